package cli

import (
	"context"
	"crypto/x509"
	"embed"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"software.sslmate.com/src/go-pkcs12"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/testpki"
)

const (
	testPKIAddress  = "127.0.0.1:8316"
	testPKIPassword = "test"
)

//go:embed samples
var samples embed.FS

func (a *app) testPKICommand() *cobra.Command {
	var address, bind string
	create := &cobra.Command{
		Use:   "init DIR",
		Short: "Make a test PKI with keys and sample documents",
		Long: `Init makes a root, a CA, signers and time-stamp authorities in a new or empty folder, and prints
commands to try. The keys are not protected: never trust this root for anything real.`,
		Example: "  longsig testpki init try\n  longsig testpki init try --listen 127.0.0.1:9000",
		Args:    needs("cli.takes.folder", 1, 1),
		RunE:    func(_ *cobra.Command, args []string) error { return a.initTestPKI(args[0], address) },
	}
	create.Flags().StringVar(&address, "listen", "", "the `address` that the certificates name (default "+testPKIAddress+", or a free port if that is taken)")
	serve := &cobra.Command{
		Use:     "serve DIR",
		Short:   "Serve a test PKI's CRLs, OCSP and time-stamps",
		Long:    "Serve answers at the address that init put into the certificates, until it is interrupted.",
		Example: "  longsig testpki serve try",
		Args:    needs("cli.takes.folder", 1, 1),
		RunE:    func(cmd *cobra.Command, args []string) error { return a.serveTestPKI(cmd.Context(), args[0], bind) },
	}
	serve.Flags().StringVar(&bind, "listen", "", "listen on this `address` instead, as inside a container whose port is forwarded")
	return group("testpki", "Try every command without an account anywhere", create, serve)
}

// testAddress checks the user's address, or finds a free one.
func testAddress(address string) (string, error) {
	tries := []string{testPKIAddress, "127.0.0.1:0"}
	if address != "" {
		host, port, _ := net.SplitHostPort(address)
		n, err := strconv.ParseUint(port, 10, 16)
		_, bad := url.Parse("http://" + address)
		if err != nil || bad != nil || host == "" {
			return "", message.Err("cli.bad-listen", testPKIAddress, address)
		}
		tries = []string{address}
		if n != 0 {
			return address, nil
		}
	}
	var err error
	for _, try := range tries {
		var l net.Listener
		l, err = net.Listen("tcp", try)
		if err == nil {
			return l.Addr().String(), l.Close()
		}
	}
	return "", err
}

func (a *app) initTestPKI(dir, address string) error {
	entries, _ := os.ReadDir(dir)
	if len(entries) > 0 {
		return withHint(message.Err("cli.folder-not-empty", dir), message.New("cli.hint-testpki-serve"))
	}
	address, err := testAddress(address)
	if err != nil {
		return err
	}
	p := testpki.New(testpki.Options{Running: true, URL: "http://" + address})
	p.CA.NewResponder(testpki.Spec{Name: "Test OCSP Responder"})
	next := p.Root.NewTSA(testpki.Spec{Name: "Next TSA", NotAfter: p.Clock.Now().AddDate(20, 0, 0)})
	revoked := p.CA.NewSigner(testpki.Spec{Name: "Revoked Signer"})
	revoked.Revoke(p.Clock.Now().Add(-time.Hour), testpki.KeyCompromise)
	doctor := p.CA.NewSigner(testpki.Spec{
		Name: "Test Doctor", LocalName: "試験用　医師", Key: testpki.NewKey(testpki.RSA2048),
		HCRole: "Medical Doctor", Policies: []string{testpki.HPKIPolicy}, Revocation: testpki.CRLOnly,
	})
	documents, err := fs.Sub(samples, "samples")
	if err == nil {
		err = p.Save(dir)
	}
	if err == nil {
		err = errors.Join(os.CopyFS(dir, documents), os.WriteFile(filepath.Join(dir, "root.pem"), certificatesPEM(p.Roots()), 0o644),
			writeTestKey(dir, "signer", p.Signer), writeTestKey(dir, "doctor", doctor),
			writeTestKey(dir, "revoked", revoked), writeTestKey(dir, "tsa", p.TSA.Identity))
	}
	if err != nil {
		return err
	}
	fmt.Fprint(a.stdout, a.reader().Say("cli.testpki-made", shellWord(dir), testPKIPassword))
	a.printTestCommands(dir, p.TSA.URL, next.URL)
	return nil
}

func (a *app) printTestCommands(dir, tsa, nextTSA string) {
	for _, command := range []string{
		"sign @letter.xml --key @signer.key --cert @signer.pem --level LTA --tsa " + tsa + " --trust @root.pem --allow-private-network",
		"verify @letter.signed.xml --trust @root.pem --offline",
		"extend @letter.signed.xml --level LTA --tsa " + nextTSA + " --trust @root.pem --allow-private-network --in-place",
	} {
		words := strings.Fields(command)
		for i, word := range words {
			name, isFile := strings.CutPrefix(word, "@")
			if isFile {
				word = filepath.Join(dir, name)
			}
			words[i] = shellWord(word)
		}
		fmt.Fprintf(a.stdout, "  longsig %s\n", strings.Join(words, " "))
	}
}

func certificatesPEM(ders [][]byte) (text []byte) {
	for _, der := range ders {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})...)
	}
	return text
}

func writeTestKey(dir, name string, id *testpki.Identity) error {
	var issuers []*x509.Certificate
	for ca := id.Issuer; ca != nil; ca = ca.Issuer {
		issuers = append(issuers, ca.Certificate)
	}
	bundle, err := pkcs12.Modern2023.Encode(id.Key, id.Certificate, issuers, testPKIPassword)
	if err != nil {
		return err
	}
	key, err := x509.MarshalPKCS8PrivateKey(id.Key)
	if err != nil {
		return err
	}
	path := filepath.Join(dir, name)
	return errors.Join(
		os.WriteFile(path+".p12", bundle, 0o600),
		os.WriteFile(path+".key", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600),
		os.WriteFile(path+".pem", certificatesPEM(id.Chain()), 0o644))
}

func (a *app) serveTestPKI(ctx context.Context, dir, address string) error {
	p, err := testpki.Load(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return withHint(message.Err("cli.no-testpki", dir), message.New("cli.hint-testpki-init", shellWord(dir)))
	} else if err != nil {
		return err
	}
	if address == "" {
		base, err := url.Parse(p.URL())
		if err != nil {
			return err
		}
		address = base.Host
	}
	l, err := net.Listen("tcp", address)
	if err != nil {
		return withHint(err, message.New("cli.hint-address-taken"))
	}
	// Scripts wait for the first line, so it has no translation.
	fmt.Fprintf(a.stdout, "listening on http://%s/\n%s\n", l.Addr(), a.reader().Say("cli.testpki-authority", p.TSA.URL))
	server := &http.Server{Handler: p, ReadTimeout: 15 * time.Second}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(l) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
		return drain(server)
	}
}
