package cli

import (
	"cmp"
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/timestamp"
)

// tsaFlags are the flags that say where time-stamps come from.
type tsaFlags struct {
	options                       timestamp.Options
	user, passwordFile, tokenFile string
	caFile                        string
	key                           keyFlags
}

func (t *tsaFlags) register(cmd *cobra.Command) {
	defer section(cmd, "Time-stamp authority")()
	t.registerAccess(cmd, "the time-stamp authority's `URL`; given more than once, the next is tried when one fails")
	cmd.Flags().StringVar(&t.options.Policy, "tsa-policy", "", "ask for time-stamps under the policy `OID`, and accept no other")
}

// registerForConfirming is for a command that seldom needs an authority, so its help shows only --tsa.
func (t *tsaFlags) registerForConfirming(cmd *cobra.Command) {
	t.registerAccess(cmd, "ask the authority at `URL` to confirm its MAC and archival tokens; the --tsa-* flags of timestamp apply")
	cmd.Flags().VisitAll(func(f *pflag.Flag) { f.Hidden = f.Hidden || strings.HasPrefix(f.Name, "tsa-") })
}

func (t *tsaFlags) registerAccess(cmd *cobra.Command, usage string) {
	f := cmd.Flags()
	f.StringArrayVar(&t.options.URLs, "tsa", nil, usage)
	f.StringVar(&t.user, "tsa-user", "", "the `name` for basic authentication at the first authority")
	f.StringVar(&t.passwordFile, "tsa-password-file", "", "read that user's password from `file`, instead of LONGSIG_TSA_PASSWORD")
	f.StringVar(&t.tokenFile, "tsa-token-file", "", "read a bearer token for the first authority from `file`, instead of LONGSIG_TSA_TOKEN")
	t.key.registerAs(cmd, "tsa-", "the key of a TLS client certificate")
	f.StringVar(&t.caFile, "tsa-ca", "", "trust the certificates in `file` for the authority's HTTPS, instead of the system's")
	f.Float64Var(&t.options.Rate, "tsa-rate", 0, "send each authority at most `n` requests a second")
	f.Var((*durationValue)(&t.options.Timeout), "tsa-timeout", "the longest wait for one answer (default 30s)")
	f.Var((*durationValue)(&t.options.MaxWait), "tsa-max-wait", "the longest wait for an authority that asks for a pause (default 1m)")
}

// client is nil if no authority was named.
func (t *tsaFlags) client() (_ *timestamp.Client, err error) {
	if len(t.options.URLs) == 0 {
		return nil, nil
	}
	o, unattended := t.options, new(app) // it has no terminal to prompt on
	o.Accounts = map[string]timestamp.Account{}
	for i, address := range o.URLs {
		u, err := url.Parse(address)
		if err == nil && u.User != nil {
			return nil, message.Err("cli.tsa-url-has-credentials")
		}
		o.Accounts[address], err = t.account(unattended, i)
		if err != nil {
			return nil, err
		}
	}
	o.TLS, err = t.tlsConfig(unattended)
	if err != nil {
		return nil, err
	}
	return timestamp.NewClient(o)
}

// account keeps authorities' credentials apart. The flags and LONGSIG_TSA_TOKEN
// and its like are the first one's; LONGSIG_TSA_TOKEN_2 is the second's.
func (t *tsaFlags) account(a *app, i int) (timestamp.Account, error) {
	flags, suffix := t, ""
	if i > 0 {
		flags, suffix = new(tsaFlags), fmt.Sprint("_", i+1)
	}
	password, hasPassword, err1 := a.secret(flags.passwordFile, "LONGSIG_TSA_PASSWORD"+suffix, "")
	token, _, err2 := a.secret(flags.tokenFile, "LONGSIG_TSA_TOKEN"+suffix, "")
	account := timestamp.Account{
		Username: cmp.Or(flags.user, os.Getenv("LONGSIG_TSA_USER"+suffix)), Password: password, BearerToken: token,
		Policy: cmp.Or(flags.options.Policy, os.Getenv("LONGSIG_TSA_POLICY"+suffix)),
	}
	if err := cmp.Or(err1, err2); err != nil || hasPassword == (account.Username != "") {
		return account, err
	}
	return account, message.Err("cli.tsa-user-and-password", suffix)
}

func (t *tsaFlags) tlsConfig(a *app) (config *tls.Config, err error) {
	config = new(tls.Config)
	if t.caFile != "" {
		config.RootCAs, err = loadTLSRoots(t.caFile)
		if err != nil {
			return nil, message.In("--tsa-ca", err)
		}
	}
	if t.key.given() {
		cert, err := t.key.loadTLS(a)
		if err != nil {
			return nil, err
		}
		config.Certificates = []tls.Certificate{*cert}
	}
	return config, nil
}

func loadTLSRoots(path string) (*x509.CertPool, error) {
	b, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	data, err := pkix.Decode(b, nil)
	if err != nil {
		return nil, message.In(path, err)
	}
	pool := x509.NewCertPool()
	for _, c := range data.Certs {
		cert, err := x509.ParseCertificate(c.Raw)
		if err != nil {
			return nil, message.Err("cli.not-for-tls", c, err)
		}
		pool.AddCert(cert)
	}
	return pool, nil
}

// mechanismValue is a flag that names a token mechanism.
type mechanismValue timestamp.Mechanism

func (v *mechanismValue) Type() string   { return "signature|mac|archival" }
func (v *mechanismValue) String() string { return strings.ToLower(timestamp.Mechanism(*v).String()) }

func (v *mechanismValue) Set(s string) error {
	m, err := parseMechanism(s)
	*v = mechanismValue(m)
	return err
}

func parseMechanism(s string) (timestamp.Mechanism, error) {
	for m := range timestamp.Archival + 1 {
		if strings.EqualFold(s, m.String()) {
			return m, nil
		}
	}
	return 0, message.Err("cli.unknown-mechanism")
}

func parseHash(s string) (crypto.Hash, error) {
	var h hashValue
	err := h.Set(s)
	return crypto.Hash(h), err
}

// listValue is a flag that may be repeated, or list its values with commas.
type listValue[T any] struct {
	list  *[]T
	parse func(string) (T, error)
}

func listOf[T any](list *[]T, parse func(string) (T, error)) pflag.Value {
	return listValue[T]{list, parse}
}

func (v listValue[T]) Type() string   { return "list" }
func (v listValue[T]) String() string { return strings.Trim(fmt.Sprint(*v.list), "[]") }

func (v listValue[T]) Set(s string) error {
	for text := range strings.SplitSeq(s, ",") {
		value, err := v.parse(text)
		if err != nil {
			return err
		}
		*v.list = append(*v.list, value)
	}
	return nil
}
