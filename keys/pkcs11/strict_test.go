// The library reads its folder from the C environment, which Go sets only with cgo or purego.
//go:build linux && !static

package pkcs11

import (
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/testpki"
)

// reader holds the card of testdata/card.c.
type reader struct {
	dir string
	ca  *testpki.CA
}

func (r reader) write(name string, content []byte) {
	check(os.WriteFile(filepath.Join(r.dir, name), content, 0o600))
}

// insert puts a new doctor's card in, and returns a function that puts it back.
func (r reader) insert(pin string) (doctor *testpki.Identity, again func()) {
	doctor = r.ca.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.RSA1024)})
	again = func() {
		r.write("removed", nil)
		r.write("pin", []byte(pin))
		r.write("key.der", x509.MarshalPKCS1PrivateKey(doctor.Key.(*rsa.PrivateKey)))
		for i, cert := range doctor.Chain() {
			r.write(fmt.Sprint(i+1, ".der"), cert)
		}
	}
	again()
	return doctor, again
}

func (r reader) logins() string {
	lines, _ := os.ReadFile(filepath.Join(r.dir, "logins"))
	return strings.Join(strings.Fields(string(lines)), " ")
}

func TestALibraryThatKeepsStrictlyToTheHPKIGuideline(t *testing.T) {
	library := filepath.Join(t.TempDir(), "card.so")
	testenv.Run(t, ".", "go", "mod", "download", "github.com/miekg/pkcs11")
	headers := strings.TrimSpace(testenv.Run(t, ".", "go", "list", "-m", "-f", "{{.Dir}}", "github.com/miekg/pkcs11"))
	testenv.Run(t, ".", "cc", "-O1", "-shared", "-fPIC", "-I", headers, "-o", library, "testdata/card.c")
	run := func(name string, test func(*testing.T, reader, Options)) {
		t.Run(name, func(t *testing.T) {
			r := reader{t.TempDir(), testpki.New(testpki.Options{}).CA}
			t.Setenv("TEST_CARD", r.dir)
			test(t, r, Options{Module: library, PIN: keys.Password(pin)})
		})
	}
	run("signs with one login each", func(t *testing.T, r reader, o Options) {
		doctor, _ := r.insert(pin)
		r.write("pin.txt", []byte("\xff\xfe1\x002\x003\x004\x005\x006\x00\r\x00\n\x00"))
		uri := must(List("pkcs11:library-version=3.1;model=Card", Options{Module: library}))[0].Certificates[0].URI
		key := must(Open(uri+"&pin-source="+filepath.Join(r.dir, "pin.txt"), Options{}))
		check(signs(key, doctor.Key.Public(), crypto.SHA256))
		check(signs(key, doctor.Key.Public(), crypto.SHA256))
		if r.logins() != "right right" || !slices.EqualFunc(key.Chain, doctor.Chain(), slices.Equal) {
			t.Errorf("the logins %q, and a chain of %d", r.logins(), len(key.Chain))
		}
	})
	run("swapped between signatures", func(t *testing.T, r reader, o Options) {
		doctor, putBack := r.insert(pin)
		key := must(Open("pkcs11:", o))
		r.insert("9999")
		wantError(t, signs(key, doctor.Key.Public(), crypto.SHA256), "another token")
		putBack()
		if err := signs(key, doctor.Key.Public(), crypto.SHA256); err != nil || r.logins() != "right right" {
			t.Errorf("after the logins %q: %v", r.logins(), err)
		}
	})
	run("swapped at the prompt, unnoticed by the library", func(t *testing.T, r reader, o Options) {
		r.insert(pin)
		o.PIN = func() (string, error) {
			r.insert("9999")
			return pin, os.Remove(filepath.Join(r.dir, "removed"))
		}
		_, err := Open("pkcs11:", o)
		wantError(t, err, "another token")
		if r.logins() != "" {
			t.Errorf("the logins %q", r.logins())
		}
	})
	run("swapped, and its certificate is hidden", func(t *testing.T, r reader, o Options) {
		doctor, _ := r.insert(pin)
		r.write("hidden", nil)
		key := must(Open("pkcs11:", o))
		check(signs(key, doctor.Key.Public(), crypto.SHA256))
		check(signs(key, doctor.Key.Public(), crypto.SHA256))
		r.insert("9999")
		for range 2 {
			wantError(t, signs(key, doctor.Key.Public(), crypto.SHA256), "not sent again")
		}
		if r.logins() != "right right" {
			t.Errorf("the logins %q", r.logins())
		}
	})
}
