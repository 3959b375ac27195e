package cli

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/csc"
	"github.com/longsig/longsig/keys/pkcs11"
	"github.com/longsig/longsig/keys/winstore"
)

// moduleVariable names the PKCS #11 library for URIs that do not.
const moduleVariable = "LONGSIG_PKCS11_MODULE"

// keyFlags are the flags that name a private key.
type keyFlags struct {
	key, cert, passwordFile string
	fingerprint             string
	prefix                  string // of the flags' names, for a command that takes several keys
}

func (k *keyFlags) register(cmd *cobra.Command) { k.registerAs(cmd, "", "the private key") }

func (k *keyFlags) registerAs(cmd *cobra.Command, prefix, what string) {
	f := cmd.Flags()
	k.prefix = prefix
	f.StringVar(&k.key, prefix+"key", "", what+": a PKCS #12, PEM or DER `file`, or a pkcs11:, winstore: or csc: URI")
	f.StringVar(&k.cert, prefix+"cert", "", "the `file` with the certificate for --"+prefix+"key, and perhaps its chain")
	f.StringVar(&k.fingerprint, prefix+"key-fingerprint", "", "of several keys in the file, take the one whose certificate's SHA-256 starts with `hex`")
	f.Lookup(prefix + "key-fingerprint").Hidden = prefix != "" // the error that calls for it names it
	k.registerPassword(cmd)
}

func (k *keyFlags) registerPassword(cmd *cobra.Command) {
	cmd.Flags().StringVar(&k.passwordFile, k.prefix+"key-password-file", "", "read the password or PIN from `file`, instead of "+k.variable())
}

func (k *keyFlags) variable() string {
	return "LONGSIG_" + strings.ToUpper(strings.ReplaceAll(k.prefix, "-", "_")) + "KEY_PASSWORD"
}

// password does not ask on the terminal if the prompt is zero.
func (k *keyFlags) password(a *app, prompt message.Text) keys.PasswordFunc {
	return func() (string, error) {
		password, ok, err := a.secret(k.passwordFile, k.variable(), prompt.For(a.reader()))
		if err == nil && !ok {
			err = keys.ErrPasswordNeeded
		}
		return password, err
	}
}

func (k *keyFlags) filePassword(a *app) keys.PasswordFunc {
	return k.password(a, message.New("cli.prompt-password", k.key))
}

func (k *keyFlags) pin(a *app) keys.PasswordFunc { return k.password(a, message.Verbatim("PIN")) }

func (k *keyFlags) isURI() bool {
	return pkcs11.IsURI(k.key) || winstore.IsURI(k.key) || csc.IsURI(k.key)
}

// load opens a key that will make any number of signatures.
func (k *keyFlags) load(a *app) (*keys.Key, error) { return k.loadFor(context.Background(), a, 0) }

// loadFor opens a key that is about to make so many signatures, which a remote service can authorize at once.
func (k *keyFlags) loadFor(ctx context.Context, a *app, signatures int) (key *keys.Key, err error) {
	switch {
	case k.key == "":
		return nil, withHint(message.Err("cli.no-key", k.prefix), message.New("cli.hint-test-keys"))
	case k.isURI():
		key, err = k.openURI(ctx, a, signatures)
	case k.fingerprint != "":
		key, err = k.loadByFingerprint(a)
	default:
		key, err = keys.Load(k.key, k.cert, k.filePassword(a))
	}
	return key, k.explain(err)
}

func (k *keyFlags) openURI(ctx context.Context, a *app, signatures int) (_ *keys.Key, err error) {
	if k.fingerprint != "" {
		return nil, message.Err("cli.fingerprint-with-uri", k.prefix)
	}
	var certs []byte
	if k.cert != "" {
		certs, err = os.ReadFile(k.cert)
		if err != nil {
			return nil, err
		}
	}
	switch {
	case winstore.IsURI(k.key): // Windows has a dialog of its own for the PIN
		return winstore.Open(k.key, winstore.Options{PIN: k.password(a, message.Text{}), Certificates: certs})
	case csc.IsURI(k.key):
		options := a.cscOptions()
		options.PIN, options.Certificates, options.Signatures = k.pin(a), certs, signatures
		return csc.Open(ctx, k.key, options)
	}
	return pkcs11.Open(k.key, pkcs11.Options{Module: os.Getenv(moduleVariable), PIN: k.pin(a), Certificates: certs})
}

func (a *app) cscOptions() csc.Options {
	ask := func(variable string, prompt message.Text) (string, error) {
		value, _, err := a.secret("", variable, prompt.For(a.reader()))
		return value, err
	}
	return csc.Options{
		Token: os.Getenv("LONGSIG_CSC_TOKEN"),
		ClientSecret: func() (string, error) {
			return ask("LONGSIG_CSC_CLIENT_SECRET", message.New("cli.prompt-client-secret"))
		},
		OTP: func(_ context.Context, challenge string) (string, error) {
			if challenge != "" {
				return ask("LONGSIG_CSC_OTP", message.New("cli.prompt-challenge", challenge))
			}
			return ask("LONGSIG_CSC_OTP", message.New("cli.prompt-otp"))
		},
	}
}

// jobsFor is how many files must be signed at once for a remote key to need
// the fewest authorizations, or zero if the usual number will do.
func jobsFor(key *keys.Key) int {
	const most = 100 // each file that waits for its signature holds memory
	if remote, ok := key.Signer.(interface{ CallsAtOnce() int }); ok && remote.CallsAtOnce() > 1 {
		return min(remote.CallsAtOnce(), most)
	}
	return 0
}

func fingerprintOf(cert []byte) string { return fmt.Sprintf("%x", sha256.Sum256(cert)) }

func (k *keyFlags) loadByFingerprint(a *app) (*keys.Key, error) {
	all, err := keys.LoadAll(k.key, k.cert, k.filePassword(a))
	if err != nil {
		return nil, err
	}
	start := strings.ToLower(strings.ReplaceAll(k.fingerprint, ":", ""))
	all = slices.DeleteFunc(all, func(key *keys.Key) bool { return !strings.HasPrefix(fingerprintOf(key.Chain[0]), start) })
	if len(all) != 1 {
		return nil, withHint(message.Err("cli.fingerprint-count", k.key, len(all), k.fingerprint), message.New("cli.hint-list-keys", k.key))
	}
	return all[0], nil
}

func (k *keyFlags) explain(err error) error {
	switch {
	case errors.Is(err, keys.ErrPasswordNeeded), errors.Is(err, keys.ErrWrongPassword):
		return withHint(err, message.New("cli.hint-password", k.variable(), k.prefix))
	case errors.Is(err, keys.ErrNoCertificate):
		return withHint(err, message.New("cli.hint-certificate", k.prefix))
	case errors.Is(err, keys.ErrSeveralKeys) && !k.isURI():
		return withHint(err, message.New("cli.hint-choose-key", k.prefix))
	case err != nil && pkcs11.IsURI(k.key) && !errors.Is(err, pkcs11.ErrUnavailable):
		return withHint(err, message.New("cli.hint-list-keys", "--module FILE"))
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
