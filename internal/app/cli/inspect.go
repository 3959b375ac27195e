package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/report"
)

func (a *app) inspectCommand() *cobra.Command {
	var password pdfPasswordFlag
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "inspect FILE",
		Short:   "List what a signed file holds, without judging it",
		Example: "  longsig inspect letter.signed.xml\n  longsig inspect report.pdf --json",
		Args:    needs("cli.takes.file", 1, 1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			inspection, err := a.inspect(cmd.Context(), paths[0], &password)
			switch {
			case err != nil:
				return a.failFile(paths[0], err, asJSON)
			case asJSON:
				return writeJSON(a.stdout, inspection)
			}
			return inspection.WriteTextIn(a.stdout, a.language())
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, with every element of each signature")
	password.register(cmd)
	return cmd
}

func (a *app) inspect(ctx context.Context, path string, password *pdfPasswordFlag) (*report.Inspection, error) {
	in := &inputs{app: a}
	defer in.close()
	f, err := in.open(path)
	if err != nil {
		return nil, err
	}
	var options longsig.InspectOptions
	options.Password, err = password.load(a)
	if err != nil {
		return nil, err
	}
	return longsig.Inspect(ctx, f, options)
}
