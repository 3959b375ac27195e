package testpki_test

import (
	"bytes"
	"crypto"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ocsp"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/testpki"
)

var start = time.Date(2030, 4, 1, 9, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func verifyChain(id *testpki.Identity, at time.Time) error {
	o := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), CurrentTime: at, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}}
	for ca := id.Issuer; ca != nil; ca = ca.Issuer {
		if o.Intermediates.AddCert(ca.Certificate); ca.Issuer == nil {
			o.Roots.AddCert(ca.Certificate)
		}
	}
	_, err := id.Certificate.Verify(o)
	return err
}

func TestChainsVerifyUnderEachKeyUntilTheyExpire(t *testing.T) {
	p := testpki.New(testpki.Options{Start: start})
	for _, kind := range []testpki.KeyType{testpki.P384, testpki.P521, testpki.RSA2048, testpki.Ed25519} {
		key := testpki.NewKey(kind)
		signer := p.Root.NewCA(testpki.Spec{Key: key}).NewSigner(testpki.Spec{Key: key, Hash: crypto.SHA384, PSS: kind == testpki.RSA2048})
		if err := verifyChain(signer, start); err != nil {
			t.Errorf("%s: %v", kind, err)
		}
		if verifyChain(signer, start.AddDate(2, 0, 1)) == nil {
			t.Errorf("%s: still valid after two years", kind)
		}
	}
}

func TestCrossCertificateLeadsToTheOtherRoot(t *testing.T) {
	p := testpki.New(testpki.Options{})
	bridge := p.NewRoot(testpki.Spec{Name: "Bridge"})
	o := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool()}
	o.Roots.AddCert(bridge.Certificate)
	o.Intermediates.AddCert(bridge.CrossCertify(p.CA, testpki.Spec{}).Certificate)
	if _, err := p.Signer.Certificate.Verify(o); err != nil {
		t.Error(err)
	}
}

func TestRoleIsEncodedAsOnARealCard(t *testing.T) {
	const observed = "3034303206062881854200013128312630" + "24a0223120a00c060a2a830886910f01060101a2100c0e4d65646963616c20446f63746f72"
	cert := testpki.New(testpki.Options{}).CA.NewSigner(testpki.Spec{HCRole: "Medical Doctor", LocalName: "試験　医師", Policies: []string{testpki.HPKIPolicy}}).Certificate
	if !bytes.Contains(cert.Raw, must(hex.DecodeString(observed))) || !bytes.Contains(cert.Raw, []byte("試験　医師")) {
		t.Errorf("the role or the name is missing from %x", cert.Raw)
	}
	if cert.KeyUsage != x509.KeyUsageContentCommitment || cert.Policies[0].String() != testpki.HPKIPolicy {
		t.Errorf("key usage %v, policies %v", cert.KeyUsage, cert.Policies)
	}
}

func TestEditMakesCertificatesThatTheStandardLibraryRefuses(t *testing.T) {
	p := testpki.New(testpki.Options{})
	odd := p.CA.NewSigner(testpki.Spec{LocalName: "x", Edit: func(c *x509.Certificate) {
		c.ExtraExtensions = append(c.ExtraExtensions, c.ExtraExtensions...)
	}})
	if _, err := x509.ParseCertificate(odd.Certificate.Raw); err == nil || !strings.Contains(err.Error(), "duplicate") {
		t.Errorf("got %v, want a duplicate extension", err)
	}
	if got := must(ocsp.ParseResponse(odd.OCSP(testpki.StatusOptions{}), p.CA.Certificate)); got.Status != ocsp.Good {
		t.Errorf("status %d", got.Status)
	}
}

func TestStatusFollowsTheHistory(t *testing.T) {
	p := testpki.New(testpki.Options{Start: start})
	day := func(n int) time.Time { return start.AddDate(0, 0, n) }
	p.Signer.Revoke(day(30), testpki.KeyCompromise)
	p.Signer.Revoke(day(10), testpki.CertificateHold)
	p.Signer.Release(day(20))
	p.Signer.Release(day(40))
	for _, c := range []struct {
		day, since  int // since is 0 for a good certificate
		reason      testpki.Reason
		keepExpired bool
	}{
		{day: 9}, {10, 10, testpki.CertificateHold, false}, {day: 20},
		{30, 30, testpki.KeyCompromise, false}, {41, 30, testpki.KeyCompromise, false}, {1000, 30, testpki.KeyCompromise, true},
	} {
		o := testpki.StatusOptions{ThisUpdate: day(c.day), KeepExpired: c.keepExpired}
		crl := must(x509.ParseRevocationList(p.CA.CRL(o)))
		if err := crl.CheckSignatureFrom(p.CA.Certificate); err != nil {
			t.Fatal(err)
		}
		entries, response := crl.RevokedCertificateEntries, must(ocsp.ParseResponse(p.Signer.OCSP(o), p.CA.Certificate))
		if c.since == 0 {
			if len(entries) != 0 || response.Status != ocsp.Good {
				t.Errorf("day %d: %d entries, status %d", c.day, len(entries), response.Status)
			}
		} else if len(entries) != 1 || !entries[0].RevocationTime.Equal(day(c.since)) || entries[0].ReasonCode != int(c.reason) ||
			!response.RevokedAt.Equal(day(c.since)) || response.RevocationReason != int(c.reason) {
			t.Errorf("day %d: entries %v, response revoked at %v", c.day, entries, response.RevokedAt)
		}
	}
	if crl := must(x509.ParseRevocationList(p.CA.CRL(testpki.StatusOptions{ThisUpdate: day(1000)}))); len(crl.RevokedCertificateEntries) != 0 {
		t.Error("the CRL still lists an expired certificate")
	}
}

func get(t *testing.T, c *http.Client, url string) (int, []byte) {
	t.Helper()
	response := must(c.Get(url))
	defer response.Body.Close()
	return response.StatusCode, must(io.ReadAll(response.Body))
}

func TestServedCRLFollowsTheClockAndTheInterval(t *testing.T) {
	p := testpki.New(testpki.Options{Start: start})
	p.CA.Serves.Interval = 24 * time.Hour
	_, first := get(t, p.Client(), p.CA.CRLURL)
	p.Clock.Advance(time.Hour)
	if _, again := get(t, p.Client(), p.CA.CRLURL); !bytes.Equal(first, again) {
		t.Error("the CRL changed within its interval")
	}
	p.Clock.AdvanceDate(1, 0, 0)
	_, later := get(t, p.Client(), p.CA.CRLURL)
	if got := must(x509.ParseRevocationList(later)).ThisUpdate; !got.Equal(time.Date(2031, 4, 1, 0, 0, 0, 0, time.UTC)) {
		t.Errorf("thisUpdate %v", got)
	}
}

func TestOutageHitsOnlyItsAddressesUntilItEnds(t *testing.T) {
	p := testpki.New(testpki.Options{})
	status := func(url string) int { code, _ := get(t, p.Client(), url); return code }
	end := p.Outage(p.CA.CRLURL)
	got := []int{status(p.CA.CRLURL), status(p.Root.CRLURL)}
	end()
	got = append(got, status(p.CA.CRLURL))
	p.Outage()
	if got = append(got, status(p.Root.CRLURL)); !slices.Equal(got, []int{503, 200, 200, 503}) {
		t.Errorf("statuses %v", got)
	}
	if requests := p.Requests(); len(requests) != 4 || requests[0] != p.CA.CRLURL || len(p.Requests()) != 0 {
		t.Errorf("requests %v", requests)
	}
}

func TestClientReachesNothingElse(t *testing.T) {
	if _, err := testpki.New(testpki.Options{}).Client().Get("http://other.test/test-root-ca.crl"); err == nil {
		t.Error("another host was answered")
	}
}

func writeFiles(t *testing.T, files map[string][]byte) string {
	dir := t.TempDir()
	for name, data := range files {
		if filepath.Ext(name) == ".pem" {
			data = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: data})
		}
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestOpenSSLAcceptsADelegatedResponderOnLoopback(t *testing.T) {
	p := must(testpki.Listen(testpki.Options{Running: true}))
	defer p.Close()
	p.CA.NewResponder(testpki.Spec{})
	p.Signer.Revoke(time.Time{}, testpki.Superseded)
	dir := writeFiles(t, map[string][]byte{"root.pem": p.Root.Certificate.Raw, "ca.pem": p.CA.Certificate.Raw, "signer.pem": p.Signer.Certificate.Raw})
	out := testenv.Run(t, dir, "openssl", "ocsp", "-CAfile", "root.pem", "-issuer", "ca.pem", "-sha256", "-cert", "signer.pem", "-serial", "7", "-url", p.CA.OCSPURL)
	for _, want := range []string{"Response verify OK", "signer.pem: revoked", "superseded", "7: unknown"} {
		if !strings.Contains(out, want) || strings.Contains(out, "nonce") {
			t.Errorf("want %q and no word on nonces in:\n%s", want, out)
		}
	}
}

func TestOpenSSLAcceptsTokens(t *testing.T) {
	p := testpki.New(testpki.Options{})
	p.TSA.Serves.Accuracy = 1500 * time.Millisecond
	digest := sha256.Sum256([]byte("data"))
	dir := writeFiles(t, map[string][]byte{
		"root.pem": p.Root.Certificate.Raw, "data": []byte("data"),
		"old.tst": p.TSA.Stamp(crypto.SHA256, digest[:], testpki.TokenOptions{SHA1CertID: true, Ordering: true, Hash: crypto.SHA512}),
	})
	testenv.Run(t, dir, "openssl", "ts", "-verify", "-CAfile", "root.pem", "-data", "data", "-token_in", "-in", "old.tst")
	testenv.Run(t, dir, "openssl", "ts", "-query", "-data", "data", "-cert", "-out", "query")
	response := must(p.Client().Post(p.TSA.URL, "application/timestamp-query", bytes.NewReader(must(os.ReadFile(filepath.Join(dir, "query"))))))
	reply := filepath.Join(writeFiles(t, map[string][]byte{"reply": must(io.ReadAll(response.Body))}), "reply")
	testenv.Run(t, dir, "openssl", "ts", "-verify", "-CAfile", "root.pem", "-queryfile", "query", "-in", reply)
	if out := testenv.Run(t, dir, "openssl", "ts", "-reply", "-in", reply, "-text"); !strings.Contains(out, "0x01 seconds, 0x01F4 millis") {
		t.Errorf("wrong accuracy in:\n%s", out)
	}
}
