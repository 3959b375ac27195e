package main

import (
	"bytes"
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/testpki"
)

const (
	signerCount = 20
	usualSize   = 10_000 // of a document, in bytes
)

// world is a PKI with SHA-256 and RSA-2048 signers, as HPKI has, served on
// loopback. Signers have OCSP, and the issuing CA and the authority a daily CRL.
type world struct {
	pki      *testpki.PKI
	root, ca *testpki.CA
	tsa      *testpki.TSA
	signers  []*testpki.Identity
	anchors  *pki.Pool
}

func rsaKey(bits int) crypto.Signer {
	key, err := rsa.GenerateKey(rand.Reader, bits)
	if err != nil {
		panic(err) // only for a size that is too small
	}
	return key
}

func newWorld(rootKey, caKey, tsaKey crypto.Signer) (*world, error) {
	p, err := testpki.Listen(testpki.Options{Running: true})
	if err != nil {
		return nil, err
	}
	spec := func(name string, key crypto.Signer, status testpki.Revocation) testpki.Spec {
		return testpki.Spec{Name: name, Key: key, Revocation: status}
	}
	w := &world{pki: p, root: p.NewRoot(spec("Bench Root CA", rootKey, 0)), anchors: new(pki.Pool)}
	w.root.Serves.Interval = 24 * time.Hour
	w.ca = w.root.NewCA(spec("Bench Issuing CA", caKey, testpki.CRLOnly))
	w.tsa = w.root.NewTSA(spec("Bench TSA", tsaKey, testpki.CRLOnly))
	for i := range signerCount {
		s := spec(fmt.Sprint("Bench Signer ", i), rsaKey(2048), testpki.OCSPOnly)
		s.HCRole, s.Policies = "Medical Doctor", []string{testpki.HPKIPolicy}
		w.signers = append(w.signers, w.ca.NewSigner(s))
	}
	return w, w.anchors.Add(w.root.Certificate.Raw)
}

// A format is a signature format with the documents that are signed in it.
type format struct {
	name, extension string
	// document returns about size bytes that differ with n.
	document func(n, size int) []byte
}

var (
	formats   = []format{{"CAdES", ".p7m", textDocument}, {"XAdES", ".xml", xmlDocument}, pdfFormat, {"JAdES", ".json", jsonDocument}}
	pdfFormat = format{"PAdES", ".pdf", pdfDocument}
)

// lines repeats a pattern, which takes the document's number and the line's, up to about size bytes.
func lines(pattern string, n, size int) (text []byte) {
	for i := 0; len(text) < size; i++ {
		text = fmt.Appendf(text, pattern, n, i)
	}
	return text
}

func textDocument(n, size int) []byte {
	return lines("Record %d, item %d: take five tablets a day.\n", n, size)
}

func xmlDocument(n, size int) []byte {
	items := lines("  <item record=\"%d\" n=\"%d\"><drug>tablets</drug><dose unit=\"day\">five</dose></item>\n", n, size)
	return fmt.Appendf(nil, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<referral xmlns=\"urn:example:referral\">\n%s</referral>\n", items)
}

func jsonDocument(n, size int) []byte {
	return fmt.Appendf(nil, `{"items":[%snull]}`, lines(`{"record":%d,"n":%d,"drug":"tablets","dose":"five"},`, n, size))
}

func pdfDocument(n, size int) []byte {
	text := lines("(Record %d, item %d: take five tablets a day.) '\n", n, size)
	return pdftest.File(pdftest.Letter().With(pdftest.Objects{4: pdftest.Stream("", "BT /F1 3 Tf 3.5 TL 50 780 Td\n"+string(text)+"ET")}))
}

// signLTA signs a format's nth document, with time-stamps and an OCSP response of its own.
func (w *world) signLTA(ctx context.Context, f format, n int) ([]byte, error) {
	var out bytes.Buffer
	_, err := longsig.Sign(ctx, &out, longsig.FromBytes("document", f.document(n, usualSize)), w.signers[n%signerCount].SigningKey(), longsig.SignOptions{
		Container: containers[f.name], Format: formatsInside[f.name],
		Level: longsig.LTA, TSA: w.tsa.Client(), Trust: pki.Trust{Anchors: w.anchors, Fetcher: w.pki.Fetcher()},
	})
	return out.Bytes(), err
}

// altered returns a signed file with a word of its document changed, whether
// that stands as it is or in base64.
func altered(signed []byte) []byte {
	if bytes.Contains(signed, []byte("tablets")) {
		return bytes.Replace(signed, []byte("tablets"), []byte("tabloid"), 1)
	}
	return bytes.Replace(signed, []byte("dGFibGV0"), []byte("dGFibG90"), 1) // "tablet" and "tablot"
}

func writePEM(path, label string, der []byte) error {
	return os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}), 0o600)
}

func writeKey(path string, key crypto.Signer) error {
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	return writePEM(path, "PRIVATE KEY", der)
}
