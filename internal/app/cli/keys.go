package cli

import (
	"cmp"
	"context"
	"errors"
	"os"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/csc"
	"github.com/longsig/longsig/keys/pkcs11"
	"github.com/longsig/longsig/keys/winstore"
	"github.com/longsig/longsig/report"
)

// keysList is `keys list`.
type keysList struct {
	*app
	key           keyFlags
	module        string
	login, asJSON bool
}

func (a *app) keysCommand() *cobra.Command {
	l := &keysList{app: a}
	list := &cobra.Command{
		Use:   "list [URI | FILE]",
		Short: "List the keys on cards, in the Windows store, at a signing service or in a file",
		Long: `List prints each certificate with the URI that --key takes or, for a file, with the fingerprint that
--key-fingerprint takes. Without an argument it lists the tokens of the PKCS #11 library, and on
Windows the user's certificate store if no library is named.`,
		Example: `  longsig keys list --module /usr/lib/softhsm/libsofthsm2.so
  longsig keys list 'pkcs11:token=JPKI?module-path=opensc-pkcs11.so' --login
  longsig keys list winstore:
  longsig keys list 'csc:https://sign.example/csc/v2?client-id=clinic'`,
		Args: needs("cli.takes.optional-key", 0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			l.module = cmp.Or(l.module, os.Getenv(moduleVariable))
			switch {
			case len(args) > 0:
				l.key.key = args[0]
			case l.module != "":
				l.key.key = "pkcs11:"
			case runtime.GOOS == "windows":
				l.key.key = "winstore:"
			default:
				return withUsage(cmd, message.Err("cli.no-module"))
			}
			return l.run(cmd.Context())
		},
	}
	list.Flags().StringVar(&l.module, "module", "", "the PKCS #11 library `file` (default "+moduleVariable+")")
	list.Flags().BoolVar(&l.login, "login", false, "give the PIN, for a card that hides its certificates")
	list.Flags().BoolVar(&l.asJSON, "json", false, "print one JSON object a line, one line a token, store, service or file")
	l.key.registerPassword(list)
	return group("keys", "Find keys on cards, in the Windows store and at signing services", list)
}

// tokenLine is a place that holds keys. Only a token has more than a URI and certificates.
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
	SHA256   string    `json:"sha256,omitempty"`
	NotAfter time.Time `json:"notAfter,omitzero"`
	CA       bool      `json:"ca"`
	HCRoles  []string  `json:"hcRoles,omitempty"`
	Disabled bool      `json:"disabled,omitempty"`
	facts    []any
}

func describeStored(uri, label string, der []byte) certificateLine {
	line := certificateLine{URI: uri, Label: label}
	cert, err := pkix.NewCache().Certificate(der)
	if err != nil {
		line.facts = []any{message.New("cli.keys-unreadable")}
		return line
	}
	line.Subject, line.SHA256, line.NotAfter = cert.Subject.String(), fingerprintOf(der), cert.NotAfter
	line.CA, line.HCRoles = cert.IsCA, cert.HCRoles()
	line.facts = []any{cmp.Or(cert.LocalName(), cert.String())}
	for _, role := range line.HCRoles {
		line.facts = append(line.facts, role)
	}
	if cert.IsCA {
		line.facts = append(line.facts, message.New("cli.keys-ca"))
	} else if !cert.Allows(pkix.DigitalSignature | pkix.NonRepudiation) {
		line.facts = append(line.facts, message.New("cli.keys-not-for-signing"))
	}
	line.facts = append(line.facts, cert.Key, message.New("cli.keys-until", cert.NotAfter))
	return line
}

func (l *keysList) run(ctx context.Context) error {
	if pkcs11.IsURI(l.key.key) {
		return l.listTokens()
	}
	certs, err := l.certificates(ctx)
	switch {
	case err != nil:
		return l.key.explain(err)
	case l.asJSON:
		return writeJSON(l.stdout, tokenLine{Schema: report.Schema, URI: l.key.key, Certificates: append([]certificateLine{}, certs...)})
	case len(certs) == 0:
		l.note(message.New("cli.keys-none", l.key.key))
	}
	for _, c := range certs {
		l.say(message.List(c.facts))
		if l.key.isURI() {
			l.say(message.Verbatim("  " + c.URI))
		} else {
			l.say(message.Verbatim("  --key-fingerprint " + c.SHA256))
		}
	}
	return nil
}

// certificates lists those of the store, a service or a file.
func (l *keysList) certificates(ctx context.Context) (lines []certificateLine, err error) {
	name := l.key.key
	switch {
	case winstore.IsURI(name):
		found, err := winstore.List(name)
		for _, c := range found {
			lines = append(lines, describeStored(c.URI, "", c.Raw))
		}
		return lines, err
	case csc.IsURI(name):
		found, err := csc.List(ctx, name, l.cscOptions())
		for _, c := range found {
			line := describeStored(c.URI, c.Description, append(c.Chain, nil)[0])
			if !c.Enabled {
				line.Disabled, line.facts = true, append(line.facts, message.New("cli.keys-disabled"))
			}
			lines = append(lines, line)
		}
		return lines, err
	}
	found, err := keys.LoadAll(name, "", l.key.filePassword(l.app))
	for _, key := range found {
		lines = append(lines, describeStored(name, "", key.Chain[0]))
	}
	return lines, err
}

func (l *keysList) listTokens() error {
	options := pkcs11.Options{Module: l.module}
	if l.login {
		options.PIN = l.key.pin(l.app)
	}
	tokens, err := pkcs11.List(l.key.key, options)
	if errors.Is(err, keys.ErrPasswordNeeded) || errors.Is(err, keys.ErrWrongPassword) {
		return l.key.explain(err)
	} else if err != nil {
		return err
	}
	if len(tokens) == 0 {
		l.note(message.New("pkcs11.no-token"))
	}
	for _, t := range tokens {
		line := tokenLine{report.Schema, t.URI, t.Label, t.Manufacturer, t.Model, t.Serial, []certificateLine{}}
		for _, c := range t.Certificates {
			line.Certificates = append(line.Certificates, describeStored(c.URI, c.Label, c.Raw))
		}
		if !l.asJSON {
			l.printToken(line)
		} else if err := writeJSON(l.stdout, line); err != nil {
			return err
		}
	}
	return nil
}

func (l *keysList) printToken(t tokenLine) {
	l.say(message.New("cli.keys-token", t.Label, t.Manufacturer, t.Model))
	l.say(message.Verbatim("  " + t.URI))
	for _, c := range t.Certificates {
		l.say(message.New("cli.keys-certificate", c.Label, message.List(c.facts)))
		l.say(message.Verbatim("    " + c.URI))
	}
	if len(t.Certificates) == 0 {
		l.say(message.New("cli.keys-hidden"))
	}
}
