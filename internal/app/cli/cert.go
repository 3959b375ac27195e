package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/report"
)

type certFlags struct {
	options longsig.CertificateOptions
	trust   trustFlags
	json    bool
}

func (a *app) certCommand() *cobra.Command {
	var c certFlags
	cmd := &cobra.Command{
		Use:   "verify CERT",
		Short: "Validate a certificate's path and revocation status by RFC 5280",
		Example: `  longsig cert verify doctor.pem --trust roots/
  longsig cert verify doctor.pem --trust roots/ --crls crls/ --offline --at 2024-04-01 --hpki`,
		Args: needs("cli.takes.file", 1, 1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			r, err := a.verifyCertificate(cmd.Context(), &c, paths[0])
			if err != nil {
				return a.failFile(paths[0], err, c.json)
			}
			a.status = statusOf(r.Indication)
			render.RewordFindings(r.Findings, a.reader())
			if c.json {
				return writeJSON(a.stdout, r)
			}
			return r.WriteText(a.stdout, a.language())
		},
	}
	f, o := cmd.Flags(), &c.options
	f.Var((*timeValue)(&o.At), "at", "judge as of this date or RFC 3339 time (default now)")
	f.BoolVar(&c.json, "json", false, "print JSON")
	f.StringArrayVar(&o.Policies, "policy", nil, "an acceptable certificate policy `OID`; it binds once an explicit policy is required")
	f.BoolVar(&o.RequireExplicitPolicy, "require-explicit-policy", false, "demand an acceptable policy throughout the path")
	f.BoolVar(&o.InhibitPolicyMapping, "inhibit-policy-mapping", false, "allow no policy mapping")
	f.BoolVar(&o.InhibitAnyPolicy, "inhibit-any-policy", false, "do not let anyPolicy stand for other policies")
	c.trust.register(cmd)
	registerHPKI(cmd, &o.HPKI)
	registerRequire(cmd, &o.RequireQualified)
	return group("cert", "Work with certificates", cmd)
}

func (a *app) verifyCertificate(ctx context.Context, c *certFlags, path string) (*report.CertificateReport, error) {
	trust, err := c.trust.load()
	if err != nil {
		return nil, err
	}
	in := &inputs{app: a}
	defer in.close()
	f, err := in.open(path)
	if err != nil {
		return nil, err
	}
	return longsig.NewVerifier(trust).VerifyCertificate(ctx, f, c.options)
}

func (a *app) algorithmsCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "algorithms",
		Short:   "Print the default algorithm policy, as a file to edit",
		Example: "  longsig algorithms > policy.json\n  longsig verify letter.xml --trust roots/ --algorithm-policy policy.json",
		Args:    needs("cli.takes.nothing", 0, 0),
		RunE: func(*cobra.Command, []string) error {
			_, err := a.stdout.Write(algo.DefaultPolicyFile())
			return err
		},
	}
}
