package keys_test

import (
	"crypto/x509"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"software.sslmate.com/src/go-pkcs12"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/testpki"
)

func asPKCS12(encoder *pkcs12.Encoder, id *testpki.Identity, password string) []byte {
	var issuers []*x509.Certificate
	for _, der := range id.Chain()[1:] {
		issuers = append(issuers, must(x509.ParseCertificate(der)))
	}
	return must(encoder.Encode(id.Key, id.Certificate, issuers, password))
}

func TestPKCS12AsAnotherLibraryWritesIt(t *testing.T) {
	id := testpki.New(testpki.Options{}).Signer
	for name, encoder := range map[string]*pkcs12.Encoder{"RC2": pkcs12.LegacyRC2, "3DES": pkcs12.LegacyDES, "AES": pkcs12.Modern2023, "PBMAC1": pkcs12.Modern2026} {
		file := asPKCS12(encoder, id, "合言葉")
		if key, err := keys.Parse(file, nil, keys.Password("合言葉")); err != nil || !sameChain(key, id) {
			t.Errorf("%s: %v", name, err)
		}
		_, err := keys.Parse(file[:len(file)-9], nil, keys.Password("合言葉"))
		wantError(t, err, "cut short")
		file[len(file)/2] ^= 1
		if _, err := keys.Parse(file, nil, keys.Password("合言葉")); !errors.Is(err, keys.ErrWrongPassword) {
			t.Errorf("%s: the MAC lets a change through: %v", name, err)
		}
	}
}

func TestAPasswordThatWasWidenedByteByByteOpensTheFile(t *testing.T) {
	file := asPKCS12(pkcs12.LegacyDES, testpki.New(testpki.Options{}).Signer, "Ã©")
	if _, err := keys.Parse(file, nil, keys.Password("é")); err != nil {
		t.Error(err)
	}
}

// NSS is what Firefox exports with. It writes indefinite lengths and chunked strings.
func TestPKCS12AsNSSWritesIt(t *testing.T) {
	dir, id := t.TempDir(), testpki.New(testpki.Options{}).Signer
	must(0, os.WriteFile(filepath.Join(dir, "chain.pem"), asPEM(id), 0o600))
	testenv.Run(t, dir, "openssl", strings.Fields("pkcs12 -export -in chain.pem -name mine -passout pass:pw -out in.p12")...)
	testenv.Run(t, dir, "certutil", strings.Fields("-N -d . --empty-password")...)
	testenv.Run(t, dir, "pk12util", strings.Fields("-i in.p12 -d . -W pw")...)
	testenv.Run(t, dir, "pk12util", strings.Fields("-o out.p12 -d . -n mine -W pw")...)
	file := must(os.ReadFile(filepath.Join(dir, "out.p12")))
	if key, err := keys.Parse(file, nil, keys.Password("pw")); err != nil || !sameChain(key, id) || file[1] != 0x80 {
		t.Errorf("a file that starts with %x: %v", file[:2], err)
	}
}

func asPEM(id *testpki.Identity) []byte {
	return slices.Concat(toPEM("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(id.Key))), toPEM("CERTIFICATE", id.Chain()...))
}

func TestOfSeveralKeysTheOneForSigningIsTaken(t *testing.T) {
	p := testpki.New(testpki.Options{})
	using := func(usage x509.KeyUsage) *testpki.Identity {
		return p.CA.NewSigner(testpki.Spec{Edit: func(c *x509.Certificate) { c.KeyUsage = usage }})
	}
	decrypts, logsIn := using(x509.KeyUsageKeyAgreement), using(x509.KeyUsageDigitalSignature)
	signs, alsoSigns := using(x509.KeyUsageContentCommitment), using(x509.KeyUsageContentCommitment)
	for name, c := range map[string]struct{ first, second, named, want *testpki.Identity }{
		"beside one that decrypts": {decrypts, logsIn, nil, logsIn},
		"beside one that logs in":  {logsIn, signs, nil, signs},
		"beside its CA's":          {p.CA.Identity, logsIn, nil, logsIn},
		"the same one twice":       {signs, signs, nil, signs},
		"named by its certificate": {signs, logsIn, logsIn, logsIn},
		"two alike":                {signs, alsoSigns, nil, nil},
	} {
		var certs []byte
		if c.named != nil {
			certs = c.named.Certificate.Raw
		}
		key, err := keys.Parse(slices.Concat(asPEM(c.first), asPEM(c.second)), certs, nil)
		if c.want == nil && !errors.Is(err, keys.ErrSeveralKeys) || c.want != nil && (err != nil || !sameChain(key, c.want)) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAKeyThatStaysLockedIsNotPassedOverForAnother(t *testing.T) {
	p := testpki.New(testpki.Options{})
	file := slices.Concat(toPEM("ENCRYPTED PRIVATE KEY", encrypted(pbkdf2, []byte{2, 1, 1})), asPEM(p.Signer))
	if _, err := keys.Parse(file, nil, keys.Password("wrong")); !errors.Is(err, keys.ErrWrongPassword) {
		t.Errorf("got %v", err)
	}
	if _, err := keys.Parse(file, p.Signer.Certificate.Raw, keys.Password("wrong")); err != nil {
		t.Errorf("with the other one named: %v", err)
	}
}

func TestPEMAsWindowsSavesIt(t *testing.T) {
	id := testpki.New(testpki.Options{}).Signer
	key, certs := toPEM("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(id.Key))), toPEM("CERTIFICATE", id.Chain()...)
	marked := func(b []byte) []byte { return append([]byte("\ufeff"), b...) }
	wide := func(b []byte) []byte {
		return must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(b))
	}
	for name, files := range map[string][2][]byte{
		"with a mark":      {marked(key), marked(certs)},
		"two files joined": {slices.Concat(marked(certs), marked(key)), nil},
		"in UTF-16":        {wide(key), wide(certs)},
	} {
		if key, err := keys.Parse(files[0], files[1], nil); err != nil || !sameChain(key, id) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
