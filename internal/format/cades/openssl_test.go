package cades

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/model"
)

// opensslDir holds the document, the root, and the signer's key and certificate.
func opensslDir(t *testing.T, w *world) (dir string, write func(name string, b []byte)) {
	dir = t.TempDir()
	write = func(name string, b []byte) {
		if err := os.WriteFile(filepath.Join(dir, name), b, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("document", document)
	write("root.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: w.Root.Certificate.Raw}))
	write("cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: w.Signer.Certificate.Raw}))
	write("key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(w.Signer.Key))}))
	return dir, write
}

func TestOpenSSLAcceptsEachLevelAndKind(t *testing.T) {
	for _, kind := range archiveKinds {
		for _, packaging := range []func(*model.Request){nil, detach} {
			w := newWorld(model.Style{ArchiveStamp: kind})
			dir, write := opensslDir(t, w)
			b := must(w.addSigner(must(w.addSigner(w.sign(packaging), counterSign("sig-1"))), parallel, document))
			stamped := w.stamp(b, model.SignatureStamp)
			for _, doc := range []*model.Document{b, stamped, w.embed(stamped), w.renew(w.renew(stamped))} {
				write("signed", bytesOf(doc))
				args := strings.Fields("cms -verify -cades -binary -inform DER -in signed -CAfile root.pem -no-CApath -no-CAstore -purpose any -out out")
				if packaging != nil {
					args = append(args, "-content", "document")
				}
				if testenv.Run(t, dir, "openssl", args...); !bytes.Equal(must(os.ReadFile(filepath.Join(dir, "out"))), document) {
					t.Errorf("OpenSSL took other content from %s", doc.Signatures[0].Form)
				}
			}
		}
	}
}

func TestOpenSSLsSignaturesAreReadAndExtended(t *testing.T) {
	w := newWorld(model.Style{})
	dir, _ := opensslDir(t, w)
	for _, flags := range []string{"-cades -outform DER", "-nodetach -stream -outform DER", "-nodetach -outform PEM -keyid", "-noattr -md sha384 -outform DER"} {
		testenv.Run(t, dir, "openssl", strings.Fields("cms -sign -binary -in document -signer cert.pem -inkey key.pem -out signed "+flags)...)
		for _, w.style.ArchiveStamp = range archiveKinds {
			doc := must(Format.Read(input(must(os.ReadFile(filepath.Join(dir, "signed"))), document)))
			wantSound(t, reread(w.archive(doc), document))
		}
	}
}
