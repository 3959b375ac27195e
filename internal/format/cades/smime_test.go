package cades

import (
	"bytes"
	"crypto"
	"encoding/base64"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/testpki"
)

// signedMessage is a multipart/signed message over one line of text.
func (w *world) signedMessage(header string) string {
	const part = "Content-Type: text/plain\r\n\r\npay 100 yen\r\n"
	signature := bytesOf(must(w.trySign(w.Signer, input([]byte(part)), detach)))
	return header + "Content-Type: multipart/signed; protocol=\"application/pkcs7-signature\";\n boundary=b\n\npreamble\n--b\n" +
		strings.ReplaceAll(part, "\r", "") + "\n--b\nContent-Type: application/pkcs7-signature\nContent-Transfer-Encoding: base64\n\n" +
		base64.StdEncoding.EncodeToString(signature) + "\n--b--\n"
}

func TestASignedMessageIsReadAndStaysOneWhenExtended(t *testing.T) {
	w := newWorld(model.Style{})
	text := w.signedMessage("")
	archived := w.archive(must(Format.Read(input([]byte(text)))))
	wantSound(t, reread(archived))
	if got := string(bytesOf(archived)); !strings.Contains(got, "pay 100 yen") || !strings.HasSuffix(got, "\n--b--\n") {
		t.Errorf("extending gave %s", got)
	}
	altered := must(Format.Read(input([]byte(strings.Replace(text, "100", "900", 1)))))
	if intact(altered, altered.Signatures[0]) {
		t.Error("an altered message is intact")
	}
	mail := must(Format.Read(input([]byte(w.signedMessage("Subject: pay 900 yen\n")))))
	wantFindings(t, mail, mail.Signatures[0], headersUnsigned)
}

func TestAMessageThatCouldShowSomethingElseIsRefused(t *testing.T) {
	w := newWorld(model.Style{})
	text := w.signedMessage("")
	_, err := Format.Read(input([]byte(strings.Replace(text, "--b--", "--b\n\npay 900 yen\n--b--", 1))))
	wantError(t, err, "exactly two parts")
	const opaque = "Content-Type: application/pkcs7-mime\nContent-Transfer-Encoding: base64\n\n"
	_, err = Format.Read(input([]byte(opaque + base64.StdEncoding.EncodeToString(bytesOf(w.sign(nil))) + "\npay 900 yen")))
	wantError(t, err, "not in base64")
	// A time-stamp token would pass as a signature whatever its imprint.
	token := w.TSA.Stamp(crypto.SHA256, make([]byte, 32), testpki.TokenOptions{})
	_, err = Format.Read(input([]byte(opaque + base64.StdEncoding.EncodeToString(token))))
	wantError(t, err, "not as the type of the S/MIME message says")
	if isSMIME(model.Memory("", []byte("Content-Type: text/plain\n"+text))) {
		t.Error("a message with two types is taken for a signed one")
	}
}

func TestOpenSSLsMessagesAreExtendedAndStillAccepted(t *testing.T) {
	w := newWorld(model.Style{})
	dir, write := opensslDir(t, w)
	write("document", []byte("first line\nsecond line\n"))
	for _, flags := range []string{"-text", "-nodetach", "-binary", "-crlfeol"} {
		testenv.Run(t, dir, "openssl", strings.Fields("cms -sign -cades -in document -signer cert.pem -inkey key.pem -out signed "+flags)...)
		archived := w.archive(must(Format.Read(input(must(os.ReadFile(filepath.Join(dir, "signed")))))))
		wantSound(t, reread(archived))
		write("signed", bytesOf(archived))
		args := strings.Fields("cms -verify -cades -in signed -CAfile root.pem -no-CApath -no-CAstore -purpose any -out out")
		if flags == "-binary" {
			args = append(args, flags)
		}
		testenv.Run(t, dir, "openssl", args...)
	}
}

func FuzzSMIME(f *testing.F) {
	f.Add([]byte(newWorld(model.Style{}).signedMessage("From: a\n")))
	f.Fuzz(func(t *testing.T, text []byte) {
		m, _ := readSMIME(model.Memory("", text))
		if m == nil {
			return
		}
		again, err := readSMIME(must(m.around(model.Memory("", m.signature))))
		if err == nil && again != nil && !bytes.Equal(again.signedPart, m.signedPart) {
			t.Error("putting the signature back changed the content")
		}
	})
}
