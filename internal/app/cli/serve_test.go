//go:build unix

package cli_test

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"mime/multipart"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/longsig/longsig/testpki"
)

func TestServeRefusesUnsafeOrBrokenSettings(t *testing.T) {
	t.Parallel()
	d := newTSADesk(t)
	d.put("tokens", []byte("ward:"+strings.Repeat("a", 32)+":verify\n"))
	d.run(2, "add --tokens", "serve --listen :0")
	d.run(2, "add --tls-key", "serve --listen :0 --tokens tokens")
	d.run(2, "data: line 1: write NAME:SECRET", "serve --listen 127.0.0.1:0 --tokens data")
	d.run(2, "without a scheme", "serve --listen 127.0.0.1:0 --host https://verify.example")
	d.run(2, "negative", "serve --listen 127.0.0.1:0 --jobs -1")
}

func TestServeGivesTheCommandsJSONOverTLSAndFollowsSignals(t *testing.T) {
	t.Parallel()
	d := newTSADesk(t)
	d.putKey("signer.pem", d.pki.Signer)
	d.putKey("tls.pem", d.pki.CA.NewSigner(testpki.Spec{Edit: func(c *x509.Certificate) {
		c.IPAddresses, c.ExtKeyUsage = []net.IP{net.IPv4(127, 0, 0, 1)}, []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}
	}}))
	first, second := strings.Repeat("a", 32), strings.Repeat("b", 32)
	d.put("tokens", []byte("ward:"+first+":verify\n"))
	d.run(0, "", "sign data --key signer.pem")
	want := d.run(3, "INDETERMINATE", "verify data.p7m --trust root.pem --offline --json --lang ja --at 2099-01-01")

	cmd := d.command("serve --listen 127.0.0.1:0 --trust root.pem --offline --tls-key tls.pem --tokens tokens --store vault")
	pipe, err := cmd.StdoutPipe()
	cmd.Stderr = cmd.Stdout
	d.check(errors.Join(err, cmd.Start()))
	defer cmd.Process.Kill()
	output := bufio.NewScanner(pipe)
	await := func(words string) string {
		for output.Scan() {
			if _, rest, ok := strings.Cut(output.Text(), words); ok {
				return rest
			}
		}
		t.Fatalf("it never printed %q", words)
		return ""
	}
	url := await("listening on ")

	roots := x509.NewCertPool()
	roots.AddCert(d.pki.Root.Certificate)
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true}}
	verify := func(token string, status int) []byte {
		t.Helper()
		var body bytes.Buffer
		form := multipart.NewWriter(&body)
		signed, _ := os.ReadFile(filepath.Join(d.dir, "data.p7m"))
		part, _ := form.CreateFormFile("file", "data.p7m")
		part.Write(signed)
		d.check(errors.Join(form.WriteField("at", "2099-01-01"), form.Close()))
		r, _ := http.NewRequest(http.MethodPost, url+"v1/verify?lang=ja", &body)
		r.Header = http.Header{"Content-Type": {form.FormDataContentType()}, "Authorization": {"Bearer " + token}}
		response, err := client.Do(r)
		d.check(err)
		defer response.Body.Close()
		answer, _ := io.ReadAll(response.Body)
		if response.StatusCode != status {
			t.Errorf("status %d, want %d: %s", response.StatusCode, status, answer)
		}
		return answer
	}
	remedies := regexp.MustCompile(`"message":"(?:[^"\\]|\\.)*"`) // each face has its own
	if got := verify(first, 200); !bytes.Equal(remedies.ReplaceAll(got, nil), remedies.ReplaceAll(want, nil)) {
		t.Errorf("the service gives\n%sand the command\n%s", got, want)
	}

	d.put("tokens", nil)
	cmd.Process.Signal(syscall.SIGHUP)
	await("stay in use")
	verify(first, 200)
	d.put("tokens", []byte("ward:"+second+":verify\n"))
	cmd.Process.Signal(syscall.SIGHUP)
	await("were read anew")
	verify(first, 401)
	verify(second, 200)

	const unknownIssuer = "NO_CERTIFICATE_CHAIN_FOUND"
	before := verify(second, 200)
	d.put("root.pem", []byte("damaged"))
	cmd.Process.Signal(syscall.SIGHUP)
	await("the earlier one is kept")
	await("were read anew")
	if !bytes.Equal(verify(second, 200), before) || bytes.Contains(before, []byte(unknownIssuer)) {
		t.Error("the earlier trust was not kept")
	}
	d.put("root.pem", d.pki.NewRoot(testpki.Spec{Name: "Other Root"}).Certificate.Raw)
	cmd.Process.Signal(syscall.SIGHUP)
	await("were read anew")
	if !bytes.Contains(verify(second, 200), []byte(unknownIssuer)) {
		t.Error("the root that was taken away is still trusted")
	}

	cmd.Process.Signal(syscall.SIGTERM)
	await("stopping")
	d.check(cmd.Wait())
	d.run(0, "0 documents", "archive status --store vault")
}

func TestTheSampleSettingsStartAService(t *testing.T) {
	t.Parallel()
	d := newTSADesk(t)
	sample, err := os.ReadFile("../../../deploy/longsig.toml")
	d.check(err)
	here := strings.NewReplacer("/etc/longsig/trust", "root.pem", "/etc/longsig/web.key", "tls.pem", "/etc/longsig/web.crt", "tls.pem",
		"/etc/longsig/", "", "/var/lib/longsig/", "", ":8443", "127.0.0.1:0", "https://tsa.example", "http://127.0.0.1:1")
	d.put("longsig.toml", []byte(here.Replace(string(sample))))
	d.putKey("tls.pem", d.pki.Signer)
	d.put("tokens.txt", []byte("ward:"+strings.Repeat("a", 32)+":verify\n"))
	cmd := d.command("serve --config longsig.toml --offline")
	var log bytes.Buffer
	cmd.Stderr = &log
	pipe, err := cmd.StdoutPipe()
	d.check(errors.Join(err, cmd.Start()))
	line, _ := bufio.NewReader(pipe).ReadString('\n')
	cmd.Process.Signal(syscall.SIGTERM)
	if err := cmd.Wait(); err != nil || !strings.HasPrefix(line, "listening on https://") {
		t.Fatalf("%v: %s%s", err, line, &log)
	}
	d.run(0, "0 documents", "archive status --config longsig.toml --offline")
}
