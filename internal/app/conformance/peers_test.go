package conformance_test

import (
	"bytes"
	"crypto/sha1"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// Other people's programs confirm that the forged items, and no others, are
// forged, each in its own place. None of them is let near a network.

// signatureIn returns a CAdES item's signed data, and the token of its first signer.
func signatureIn(t *testing.T, dir string) (*cms.SignedData, *rfc3161.Token) {
	der := read(t, dir, "data.der")
	sd, err := cms.Read(bytes.NewReader(der), int64(len(der)))
	check(t, err)
	token, err := rfc3161.ParseToken(sd.Signers[0].Unsigned.Values("1.2.840.113549.1.9.16.2.14")[0].Raw, nil)
	check(t, err)
	return sd, token
}

func certificatesOf(t *testing.T, dir string) (signer, authority []byte) {
	sd, token := signatureIn(t, dir)
	return sd.Certificates.Body, token.Data.Certs[0].Raw
}

func TestOpenSSLFindsEachCAdESForgeryInItsPlace(t *testing.T) {
	openssl, scratch := testenv.Tool(t, "openssl"), t.TempDir()
	const wrongValue, wrongDigest = "CMS_SignerInfo_verify:", "CMS_SignerInfo_verify_content:"
	forged := map[string][2]string{"10006": {wrongValue}, "10007": {1: wrongValue}, "10008": {wrongDigest}, "10009": {1: wrongDigest}}
	for _, dir := range folders(t, "cades") {
		_, token := signatureIn(t, dir)
		tokenFile, signed := filepath.Join(scratch, "token"), []string{"-in", "data.der"}
		check(t, os.WriteFile(tokenFile, token.Raw, 0o666))
		if content := itemIn(t, dir).Content; content != "" {
			signed = append(signed, "-content", content)
		}
		for i, input := range [][]string{signed, {"-in", tokenFile}} {
			ok, out := succeeds(t, dir, openssl, append([]string{"cms", "-verify", "-noverify", "-binary", "-inform", "DER", "-out", filepath.Join(scratch, "out")}, input...)...)
			if want := forged[filepath.Base(dir)][i]; ok != (want == "") || !strings.Contains(out, want) {
				t.Errorf("%s %v: want %q, got\n%s", dir, input, want, out)
			}
		}
	}
}

func TestOpenSSLAcceptsTheTokenAndItsPath(t *testing.T) {
	dir, scratch := suite(t, "cades", "10001"), t.TempDir()
	sd, token := signatureIn(t, dir)
	check(t, os.WriteFile(filepath.Join(scratch, "token"), token.Raw, 0o666))
	for pem, der := range map[string]string{"root.pem": "tsa-root.cer", "ca.pem": "certs/tsa-ca.cer"} {
		testenv.Run(t, scratch, "openssl", "x509", "-inform", "DER", "-in", filepath.Join(dir, der), "-out", pem)
	}
	testenv.Run(t, scratch, "openssl", "ts", "-verify", "-token_in", "-in", "token", "-CAfile", "root.pem", "-untrusted", "ca.pem",
		"-auth_level", "0", "-attime", fmt.Sprint(in2006.Unix()), "-digest", fmt.Sprintf("%x", sha1.Sum(sd.Signers[0].Signature)))
	authority, err := x509.ParseCertificate(token.Data.Certs[0].Raw)
	check(t, err)
	text := strings.Join(strings.Fields(testenv.Run(t, scratch, "openssl", "ts", "-reply", "-token_in", "-in", "token", "-token_out", "-text")), " ")
	for _, want := range []string{
		"Policy OID: 0.1.2.3.4.5", fmt.Sprintf("Serial number: 0x%010X", authority.SerialNumber), "0x01F4 millis",
		"Ordering: yes", "Nonce: 0x1234567890", "CN=" + authority.Subject.CommonName,
	} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in %s", want, text)
		}
	}
}

func TestXmlsecFindsTheXAdESForgeries(t *testing.T) {
	xmlsec := testenv.Tool(t, "xmlsec1")
	for _, dir := range folders(t, "xades") {
		ok, out := succeeds(t, dir, xmlsec, "--verify", "--insecure", "--enabled-reference-uris", "same-doc,remote",
			"--url-map:TARGET_BBB.bin", "TARGET_BBB.bin", "--id-attr:Id", "SignedProperties", itemIn(t, dir).File)
		want := map[string]string{"10006": "(ok/all): 2/2", "10008": "(ok/all): 0/1"}[filepath.Base(dir)]
		if ok != (want == "") || !strings.Contains(out, want) {
			t.Errorf("%s: want %q, got\n%s", dir, want, out)
		}
	}
}

func TestPdfsigFindsThePAdESForgeries(t *testing.T) {
	pdfsig := testenv.Tool(t, "pdfsig")
	for number, want := range map[string]string{
		"10001": "Signature is Valid", "10006": "Signature is Invalid", "10007": "Signature is Valid", "10008": "Digest Mismatch", "70001": "Signature is Valid",
	} {
		if _, out := succeeds(t, suite(t, "pades", number), pdfsig, "-nocert", "-no-ocsp", "data.pdf"); !strings.Contains(out, want) {
			t.Errorf("%s: want %q, got\n%s", number, want, out)
		}
	}
}
