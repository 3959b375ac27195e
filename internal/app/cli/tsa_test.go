//go:build unix

package cli_test

import (
	"bufio"
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/json"
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/keys/pkcs11"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/timestamp"
)

// tsaDesk is a folder with tsa.pem, root.pem, crl and data, in which the command is run.
type tsaDesk struct {
	*testing.T
	pki *testpki.PKI
	dir string
	env []string
}

func newTSADesk(t *testing.T) *tsaDesk {
	d := &tsaDesk{T: t, pki: testpki.New(testpki.Options{}), dir: t.TempDir()}
	d.putKey("tsa.pem", d.pki.TSA.Identity)
	d.put("root.pem", pemOf("CERTIFICATE", d.pki.Roots()...))
	d.put("crl", d.pki.Root.CRL(testpki.StatusOptions{}))
	d.put("data", []byte("data"))
	return d
}

func (d *tsaDesk) check(err error) {
	if d.Helper(); err != nil {
		d.Fatal(err)
	}
}

func (d *tsaDesk) put(name string, content []byte) {
	d.check(os.WriteFile(filepath.Join(d.dir, name), content, 0o600))
}

func (d *tsaDesk) putKey(name string, id *testpki.Identity) {
	key, err := x509.MarshalPKCS8PrivateKey(id.Key)
	d.check(err)
	d.put(name, append(pemOf("PRIVATE KEY", key), pemOf("CERTIFICATE", id.Chain()...)...))
}

func (d *tsaDesk) command(line string, env ...string) *exec.Cmd {
	cmd := exec.Command("longsig", strings.Fields(line)...)
	cmd.Dir, cmd.Env = d.dir, slices.Concat(os.Environ(), d.env, env)
	return cmd
}

func (d *tsaDesk) run(status int, text, line string, env ...string) []byte {
	d.Helper()
	cmd := d.command(line, env...)
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != status || !bytes.Contains(out, []byte(text)) {
		d.Errorf("%s: %v, want status %d and %q in\n%s", line, err, status, text, out)
	}
	return out
}

// tsaProcess is a running `tsa serve`.
type tsaProcess struct {
	*exec.Cmd
	url    string
	output *bufio.Scanner
}

func (d *tsaDesk) serve(flags string) *tsaProcess {
	d.Helper()
	p := &tsaProcess{Cmd: d.command("tsa serve --policy 2.999.1 --state state --listen 127.0.0.1:0 " + flags)}
	pipe, err := p.StdoutPipe()
	p.Stderr, p.output = p.Stdout, bufio.NewScanner(pipe)
	d.check(errors.Join(err, p.Start()))
	d.Cleanup(p.kill)
	p.output.Scan()
	var ok bool
	if p.url, ok = strings.CutPrefix(p.output.Text(), "listening on "); !ok {
		d.Fatalf("it did not start: %s", p.output.Text())
	}
	return p
}

func (p *tsaProcess) kill() {
	p.Process.Kill()
	p.Wait()
}

func (d *tsaDesk) client(url string) *timestamp.Client {
	c, err := timestamp.NewClient(timestamp.Options{URLs: []string{url}})
	d.check(err)
	return c
}

// stampUntilKilled kills the authority while clients are in the middle of their requests.
func (d *tsaDesk) stampUntilKilled(p *tsaProcess, enough int) (tokens []*timestamp.Token) {
	var mu sync.Mutex
	var clients sync.WaitGroup
	c := d.client(p.url)
	for range 16 {
		clients.Go(func() {
			for {
				token, err := c.Stamp(d.Context(), crypto.SHA256, make([]byte, 32))
				if err != nil {
					return
				}
				mu.Lock()
				if tokens = append(tokens, token); len(tokens) == enough {
					p.Process.Signal(syscall.SIGKILL)
				}
				mu.Unlock()
			}
		})
	}
	if clients.Wait(); len(tokens) < enough {
		d.Fatalf("only %d tokens", len(tokens))
	}
	p.Wait()
	return tokens
}

func TestAuthoritySurvivesKill9(t *testing.T) {
	t.Parallel()
	d := newTSADesk(t)
	var all []*timestamp.Token
	for _, enough := range []int{1, 40, 150} {
		tokens := d.stampUntilKilled(d.serve("--key tsa.pem --ordering"), enough)
		slices.SortFunc(tokens, func(a, b *timestamp.Token) int { return a.Serial.Cmp(b.Serial) })
		all = append(all, tokens...)
		d.run(0, "the log is sound", "tsa check --state state")
	}
	c := d.client(d.serve("--key tsa.pem").url)
	for i, token := range all {
		if _, err := c.Confirm(t.Context(), token.Raw); err != nil {
			t.Fatalf("token %d was sent, and is not in the log: %v", i, err)
		}
		if i > 0 && (token.Serial.Cmp(all[i-1].Serial) <= 0 || !token.Time.After(all[i-1].Time)) {
			t.Fatalf("%x at %v follows %x at %v", token.Serial, token.Time, all[i-1].Serial, all[i-1].Time)
		}
	}
	d.run(2, "another process is using it", "tsa serve --key tsa.pem --policy 2.999.1 --state state --listen 127.0.0.1:0")
}

func TestAuthorityRollsOverOnHangupAndEndsCleanlyOnTerminate(t *testing.T) {
	t.Parallel()
	d := newTSADesk(t)
	p, next := d.serve("--key tsa.pem"), d.pki.Root.NewTSA(testpki.Spec{})
	for _, step := range []struct {
		id, signer *testpki.Identity
		says       string
	}{{d.pki.Signer, d.pki.TSA.Identity, "stays in use"}, {next.Identity, next.Identity, "were read anew"}} {
		d.putKey("tsa.pem", step.id)
		d.check(p.Process.Signal(syscall.SIGHUP))
		p.output.Scan()
		token, err := d.client(p.url).Stamp(t.Context(), crypto.SHA256, make([]byte, 32))
		if d.check(err); !strings.Contains(p.output.Text(), step.says) || !bytes.Contains(token.Raw, step.signer.Certificate.Raw) {
			t.Errorf("the wrong key signed after %s", p.output.Text())
		}
	}
	d.check(errors.Join(p.Process.Signal(syscall.SIGTERM), p.Wait()))

	var log struct{ Head string }
	d.check(json.Unmarshal(d.run(0, `"tokens":2`, "tsa check --state state --json"), &log))
	d.run(0, "sound", "tsa check --state state --head "+log.Head)
	d.run(1, "cut short", "tsa check --state state --head "+strings.Repeat("1", 64))
	d.run(2, "not an authority's state folder", "tsa check --state .")
}

func TestAuthorityAndClientAuthenticateOverTLS(t *testing.T) {
	t.Parallel()
	d := newTSADesk(t)
	forTLS := testpki.Spec{Edit: func(c *x509.Certificate) {
		c.IPAddresses, c.ExtKeyUsage = []net.IP{net.IPv4(127, 0, 0, 1)}, []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth}
	}}
	d.putKey("tls.pem", d.pki.CA.NewSigner(forTLS))
	d.putKey("stranger.pem", d.pki.NewRoot(testpki.Spec{}).NewSigner(forTLS))
	d.put("clients", []byte("# wards\nward: s3cret\n"))
	d.put("secret", []byte("s3cret\n"))
	url := d.serve("--key tsa.pem --tls-key tls.pem --client-ca root.pem --clients clients").url
	stamp := "timestamp data -o data.tst --tsa-ca root.pem --tsa "

	d.run(0, "time-stamped", stamp+url, "LONGSIG_TSA_TOKEN=s3cret")
	d.run(0, "time-stamped", stamp+url+" --tsa-user ward --tsa-password-file secret")
	d.run(0, "time-stamped", stamp+url+" --tsa-key tls.pem --tsa-policy 2.999.1 --tsa-rate 5")
	d.run(0, "time-stamped", stamp+url+"elsewhere --tsa "+url, "LONGSIG_TSA_TOKEN_2=s3cret")
	d.run(2, "HTTP 401", stamp+url+"elsewhere --tsa "+url, "LONGSIG_TSA_TOKEN=s3cret")
	d.run(2, "HTTP 401", stamp+url+" --tsa-key stranger.pem")
	d.run(2, "use 2.999.1", stamp+url+" --tsa-token-file secret --tsa-policy 2.999.2")
	d.run(2, "both a user and a password", stamp+url+" --tsa-user ward")
	d.run(2, "process list", stamp+strings.Replace(url, "//", "//ward:s3cret@", 1))
	d.run(2, "unknown authority", "timestamp data -o data.tst --tsa "+url)

	d.put("clients", []byte("# nobody\n"))
	d.run(2, "names no client", "tsa serve --key tsa.pem --policy 2.999.1 --state other --clients clients")
	d.run(2, "need HTTPS", "tsa serve --key tsa.pem --policy 2.999.1 --state other --client-ca root.pem")
}

func TestTokensOfEachMechanismAreConfirmedAndRenewed(t *testing.T) {
	t.Parallel()
	d := newTSADesk(t)
	tsa, stranger := " --tsa "+d.serve("--key tsa.pem").url, " --tsa "+newTSADesk(t).serve("--key tsa.pem").url
	const offline = " --content data --trust root.pem --crls crl --offline"
	for mechanism, unaided := range map[string]int{"signature": 0, "mac": 3, "archival": 3} {
		d.run(0, "time-stamped", "timestamp data -o data.tst --also-hash sha3-256 --mechanism "+mechanism+tsa)
		d.run(unaided, "", "verify data.tst"+offline)
		d.run(0, "", "verify data.tst"+offline+tsa)
		d.run(0, "confirmed by", "tsa confirm data.tst"+tsa)
		d.run(1, "did not issue", "tsa confirm data.tst"+stranger)
		d.run(0, "renew by", "extend data.tst --level LTA -o renewed.tst"+offline+tsa)
		d.run(0, `"kind":"archive"`, "verify renewed.tst --json"+offline+tsa)
	}
}

func TestKeyOnATokenIsListedSignsAndServes(t *testing.T) {
	t.Parallel()
	if _, err := pkcs11.List("pkcs11:", pkcs11.Options{}); errors.Is(err, pkcs11.ErrUnavailable) {
		t.Skip("a static build loads no libraries")
	}
	d, module := newTSADesk(t), testenv.SoftHSM(t)
	d.put("softhsm2.conf", []byte("directories.tokendir = "+t.TempDir()+"\n"))
	d.env = []string{"SOFTHSM2_CONF=" + filepath.Join(d.dir, "softhsm2.conf"), "LONGSIG_KEY_PASSWORD=123456"}
	d.putKey("signer.pem", d.pki.Signer)
	for _, line := range []string{"--init-token --free --label card --so-pin officer",
		"--import signer.pem --token card --label signer --id 01", "--import tsa.pem --token card --label tsa --id 02"} {
		testenv.Run(t, d.dir, "env", slices.Concat(d.env[:1], []string{testenv.Tool(t, "softhsm2-util"), "--pin", "123456"}, strings.Fields(line))...)
	}
	var token struct{ URI string }
	d.run(0, `token "card"`, "keys list", "LONGSIG_PKCS11_MODULE="+module)
	d.check(json.Unmarshal(d.run(0, "", "keys list --json --module "+module), &token))

	url := d.serve("--cert tsa.pem --key " + token.URI).url
	sign := "sign data -o data.p7m --level T --tsa " + url + " --key " + token.URI
	d.run(2, "--cert names the file", sign)
	d.run(2, "not tried again", sign+" --cert signer.pem", "LONGSIG_KEY_PASSWORD=654321")
	d.run(0, "signed as cades", sign+" --cert signer.pem")
	d.put("ca.crl", d.pki.CA.CRL(testpki.StatusOptions{}))
	d.run(0, `"provenTime"`, "verify data.p7m --json --offline --trust root.pem --crls crl --crls ca.crl")
}
