package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/app/filename"
	"github.com/longsig/longsig/internal/base/plain"
)

type timestampFlags struct {
	options  longsig.TimestampOptions
	tsa      tsaFlags
	password pdfPasswordFlag
	output   outputFlags
}

func (a *app) timestampCommand() *cobra.Command {
	var t timestampFlags
	cmd := &cobra.Command{
		Use:   "timestamp FILE --tsa URL",
		Short: "Get proof that a file exists now",
		Example: `  longsig timestamp ledger.csv --tsa https://tsa.example
  longsig verify ledger.csv.tst --content ledger.csv --trust roots/
  longsig extend ledger.csv.tst --content ledger.csv --level LTA --tsa https://tsa.example --trust roots/
  longsig timestamp report.pdf --embed --tsa https://tsa.example -o report.stamped.pdf`,
		Args: needs("cli.takes.file", 1, 1),
		RunE: func(cmd *cobra.Command, paths []string) error { return a.timestamp(cmd.Context(), &t, paths[0]) },
	}
	cmd.Flags().Var((*hashValue)(&t.options.Hash), "hash", "the digest algorithm (default sha256)")
	cmd.Flags().BoolVar(&t.options.Embed, "embed", false, "add a document time-stamp to a PDF, instead of writing a bare token")
	cmd.Flags().Var(listOf(&t.options.FurtherHashes, parseHash), "also-hash", "put a further digest by the algorithm `name` into the token (JIS X 5063-1)")
	cmd.Flags().Var((*mechanismValue)(&t.tsa.options.Mechanism), "mechanism", "the kind of token (JIS X 5063-1); only their authority can confirm mac and archival ones")
	t.tsa.register(cmd)
	t.password.register(cmd)
	t.output.register(cmd, "NAME.tst beside the input")
	t.output.registerInPlace(cmd)
	return cmd
}

func (a *app) timestamp(ctx context.Context, t *timestampFlags, path string) (err error) {
	if t.output.inPlace && !t.options.Embed {
		return errors.New("--in-place would replace the file with its token; it goes with --embed")
	}
	if t.options.TSA, err = t.tsa.client(); err != nil {
		return err
	}
	if t.options.Password, err = t.password.load(a); err != nil {
		return err
	}
	if err := t.output.plan([]string{path}); err != nil {
		return err
	}
	in := &inputs{app: a}
	defer in.close()
	f, err := in.open(path)
	if err != nil {
		return err
	}
	bar := a.startProgress(1)
	bar.watch(f)
	var stamped time.Time
	written, err := t.output.write(a, path, func(w io.Writer) (name string, err error) {
		defer in.close() // Windows cannot replace a file that is open
		if stamped, err = longsig.Timestamp(ctx, w, f, t.options); t.options.Embed {
			return filename.Tagged(path, "stamped"), err
		}
		return filepath.Base(path) + ".tst", err
	})
	if bar.stop(); err == nil && written != "-" {
		fmt.Fprintf(a.stdout, "%s: time-stamped at %s\n", plain.Line(written), stamped.Format(time.RFC3339))
	}
	return err
}
