package cli

import (
	"cmp"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/internal/base/plain"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/keys/pkcs11"
	"github.com/longsig/longsig/report"
)

func (a *app) keysCommand() *cobra.Command {
	var (
		options       pkcs11.Options
		pin           keyFlags
		login, asJSON bool
	)
	list := &cobra.Command{
		Use:   "list [URI]",
		Short: "List PKCS #11 tokens and their certificates, with the URIs that --key takes",
		Example: `  longsig keys list --module /usr/lib/softhsm/libsofthsm2.so
  longsig keys list 'pkcs11:token=JPKI?module-path=opensc-pkcs11.so' --login`,
		Args: needs("at most one URI", 0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if options.Module = cmp.Or(options.Module, os.Getenv(moduleVariable)); options.Module == "" && len(args) == 0 {
				return usageError(cmd, "no PKCS #11 library is named; give the one that came with the card or module with --module")
			}
			if login {
				options.PIN = pin.password(a, "PIN")
			}
			tokens, err := pkcs11.List(append(args, "pkcs11:")[0], options)
			if err != nil {
				return pin.explain(err)
			}
			return a.printTokens(tokens, asJSON)
		},
	}
	list.Flags().StringVar(&options.Module, "module", "", "the PKCS #11 library `file` (default "+moduleVariable+")")
	list.Flags().BoolVar(&login, "login", false, "give the PIN, for a card that hides its certificates")
	list.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a line, one line a token")
	pin.registerPassword(list)
	return group("keys", "Find keys on smart cards and hardware modules", list)
}

type tokenLine struct {
	Schema       int               `json:"schema"`
	URI          string            `json:"uri"`
	Label        string            `json:"label"`
	Manufacturer string            `json:"manufacturer"`
	Model        string            `json:"model"`
	Serial       string            `json:"serial"`
	Certificates []certificateLine `json:"certificates"`
}

type certificateLine struct {
	URI      string    `json:"uri"`
	Label    string    `json:"label"`
	Subject  string    `json:"subject,omitempty"`
	NotAfter time.Time `json:"notAfter,omitzero"`
	CA       bool      `json:"ca"`
	HCRoles  []string  `json:"hcRoles,omitempty"`
	summary  string
}

func describeStored(stored pkcs11.Certificate) certificateLine {
	line := certificateLine{URI: stored.URI, Label: stored.Label, summary: "an unreadable certificate"}
	cert, err := pkix.NewCache().Certificate(stored.Raw)
	if err != nil {
		return line
	}
	line.Subject, line.NotAfter, line.CA, line.HCRoles = cert.Subject.String(), cert.NotAfter, cert.IsCA, cert.HCRoles()
	facts := append([]string{cmp.Or(cert.LocalName(), cert.String())}, line.HCRoles...)
	if cert.IsCA {
		facts = append(facts, "a CA")
	}
	line.summary = strings.Join(append(facts, cert.Key.String(), "until "+cert.NotAfter.Format(time.DateOnly)), ", ")
	return line
}

func (a *app) printTokens(tokens []pkcs11.Token, asJSON bool) error {
	if len(tokens) == 0 {
		a.notef("no token was found; insert the card, or check the reader")
	}
	for _, t := range tokens {
		line := tokenLine{report.Schema, t.URI, t.Label, t.Manufacturer, t.Model, t.Serial, []certificateLine{}}
		for _, stored := range t.Certificates {
			line.Certificates = append(line.Certificates, describeStored(stored))
		}
		if !asJSON {
			a.printToken(line)
		} else if err := writeJSON(a.stdout, line); err != nil {
			return err
		}
	}
	return nil
}

func (a *app) printToken(t tokenLine) {
	fmt.Fprintf(a.stdout, "token %q (%s)\n  %s\n", t.Label, plain.Line(t.Manufacturer+" "+t.Model), t.URI)
	for _, c := range t.Certificates {
		fmt.Fprintf(a.stdout, "  certificate %q: %s\n    %s\n", c.Label, plain.Line(c.summary), c.URI)
	}
	if len(t.Certificates) == 0 {
		fmt.Fprintln(a.stdout, "  no certificate can be read; some cards show theirs only with --login")
	}
}
