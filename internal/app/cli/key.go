package cli

import (
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/pkcs11"
)

// moduleVariable names the PKCS #11 library for URIs that do not.
const moduleVariable = "LONGSIG_PKCS11_MODULE"

// keyFlags are the flags that name a private key.
type keyFlags struct {
	key, cert, passwordFile string
	prefix                  string // of the flags' names, for a command that takes several keys
}

func (k *keyFlags) register(cmd *cobra.Command) { k.registerAs(cmd, "", "the private key") }

func (k *keyFlags) registerAs(cmd *cobra.Command, prefix, what string) {
	f := cmd.Flags()
	k.prefix = prefix
	f.StringVar(&k.key, prefix+"key", "", what+": a PKCS #12, PEM or DER `file`, or a pkcs11: URI")
	f.StringVar(&k.cert, prefix+"cert", "", "the `file` with the certificate for --"+prefix+"key, and perhaps its chain")
	k.registerPassword(cmd)
}

func (k *keyFlags) registerPassword(cmd *cobra.Command) {
	cmd.Flags().StringVar(&k.passwordFile, k.prefix+"key-password-file", "", "read the password or PIN from `file`, instead of "+k.variable())
}

func (k *keyFlags) variable() string {
	return "LONGSIG_" + strings.ToUpper(strings.ReplaceAll(k.prefix, "-", "_")) + "KEY_PASSWORD"
}

func (k *keyFlags) password(a *app, prompt string) keys.PasswordFunc {
	return func() (string, error) {
		password, ok, err := a.secret(k.passwordFile, k.variable(), prompt)
		if err == nil && !ok {
			err = keys.ErrPasswordNeeded
		}
		return password, err
	}
}

func (k *keyFlags) load(a *app) (key *keys.Key, err error) {
	switch {
	case k.key == "":
		return nil, withHint(fmt.Errorf("no key was given; name one with --%skey", k.prefix), "`longsig testpki init DIR` makes keys to try things with")
	case pkcs11.IsURI(k.key):
		key, err = k.openToken(a)
	default:
		key, err = keys.Load(k.key, k.cert, k.password(a, "Password for "+k.key))
	}
	return key, k.explain(err)
}

func (k *keyFlags) openToken(a *app) (_ *keys.Key, err error) {
	options := pkcs11.Options{Module: os.Getenv(moduleVariable), PIN: k.password(a, "PIN")}
	if k.cert != "" {
		if options.Certificates, err = os.ReadFile(k.cert); err != nil {
			return nil, err
		}
	}
	return pkcs11.Open(k.key, options)
}

func (k *keyFlags) explain(err error) error {
	switch {
	case errors.Is(err, keys.ErrPasswordNeeded), errors.Is(err, keys.ErrWrongPassword):
		return withHint(err, fmt.Sprintf("the password or PIN comes from %s, --%skey-password-file or, on a terminal, a prompt", k.variable(), k.prefix))
	case errors.Is(err, keys.ErrNoCertificate):
		return withHint(err, fmt.Sprintf("--%scert names the file with the key's certificate", k.prefix))
	case err != nil && pkcs11.IsURI(k.key) && !errors.Is(err, pkcs11.ErrUnavailable):
		return withHint(err, "`longsig keys list --module FILE` shows the tokens and their URIs")
	}
	return err
}

// loadTLS gives the key as crypto/tls takes it. It stays open until the process ends.
func (k *keyFlags) loadTLS(a *app) (*tls.Certificate, error) {
	key, err := k.load(a)
	if err != nil {
		return nil, err
	}
	return &tls.Certificate{Certificate: key.Chain, PrivateKey: key.Signer}, nil
}

// given reports whether the user has begun to name this key.
func (k *keyFlags) given() bool { return k.key != "" || k.cert != "" }
