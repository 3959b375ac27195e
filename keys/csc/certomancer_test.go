package csc_test

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/keys/csc"
	"github.com/longsig/longsig/testpki"
)

const certomancerConfig = `
external-url-prefix: http://ca.test
keysets:
  own: {keys: {rsa: {path: rsa.pem}, ec: {path: ec.pem}}}
pki-architectures:
  test:
    keyset: own
    entities: {rsa: {common-name: RSA}, ec: {common-name: EC}}
    certs:
      rsa: {subject: rsa, issuer: rsa, validity: &valid {valid-from: "2020-01-01T00:00:00+0000", valid-to: "2099-01-01T00:00:00+0000"}}
      ec: {subject: ec, issuer: rsa, validity: *valid}
`

// startCertomancer runs another project's service of version 1, and returns its URI.
func startCertomancer(t *testing.T, scal string) string {
	program, dir := testenv.Tool(t, "certomancer-csc"), t.TempDir()
	for name, kind := range map[string]testpki.KeyType{"rsa.pem": testpki.RSA2048, "ec.pem": testpki.P256} {
		block := &pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(testpki.NewKey(kind)))}
		must(0, os.WriteFile(filepath.Join(dir, name), pem.EncodeToMemory(block), 0o600))
	}
	must(0, os.WriteFile(filepath.Join(dir, "config.yml"), []byte(certomancerConfig), 0o600))
	address := testenv.FreeAddress(t)
	_, port, _ := net.SplitHostPort(address)
	server := exec.Command(program, "config.yml", port, scal)
	server.Dir = dir
	testenv.Serve(t, server, address)
	return fmt.Sprintf("csc:http://%s/csc/v1", address)
}

func TestCertomancerSigns(t *testing.T) {
	for _, scal := range []string{"1", "2"} {
		uri := startCertomancer(t, scal)
		list := must(csc.List(t.Context(), uri, csc.Options{}))
		if len(list) != 2 {
			t.Fatalf("got %+v", list)
		}
		for _, c := range list {
			key := must(csc.Open(t.Context(), c.URI, csc.Options{Signatures: 12}))
			err := signsTogether(t.Context(), key, 12)
			if c.ID == "test/rsa" && err == nil {
				err = signs(t.Context(), key, 0, pss)
			}
			if err != nil {
				t.Errorf("SCAL %s, %s: %v", scal, c.ID, err)
			}
		}
	}
}
