package keys_test

import (
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"filippo.io/mldsa"
	"pgregory.net/rapid"
	"software.sslmate.com/src/go-pkcs12"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/testpki"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

func toPEM(kind string, ders ...[]byte) (b []byte) {
	for _, der := range ders {
		b = append(b, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})...)
	}
	return b
}

func sameChain(key *keys.Key, id *testpki.Identity) bool {
	return slices.EqualFunc(key.Chain, id.Chain(), slices.Equal)
}

// folder writes an identity's key.pem and chain.pem.
func folder(t *testing.T, id *testpki.Identity) string {
	dir := t.TempDir()
	must(0, os.WriteFile(filepath.Join(dir, "key.pem"), toPEM("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(id.Key))), 0o600))
	must(0, os.WriteFile(filepath.Join(dir, "chain.pem"), toPEM("CERTIFICATE", id.Chain()...), 0o600))
	return dir
}

func TestKeysAsOpenSSLWritesThem(t *testing.T) {
	const password = "合言葉𠮷pw" // 𠮷 is beyond the BMP
	p := testpki.New(testpki.Options{})
	for kind, id := range map[string]*testpki.Identity{"ec": p.Signer, "rsa": p.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.RSA2048)})} {
		dir := folder(t, id)
		for _, command := range []string{
			"pkey -in key.pem",
			"pkey -in key.pem -traditional",
			"pkey -in key.pem -outform DER",
			"pkey -in key.pem -traditional -aes128 -passout PASS",
			"pkcs8 -topk8 -in key.pem -nocrypt -outform DER",
			"pkcs8 -topk8 -in key.pem -passout PASS",
			"pkcs8 -topk8 -in key.pem -v2 des3 -v2prf hmacWithSHA1 -outform DER -passout PASS",
			"pkcs8 -topk8 -in key.pem -v2 aes-128-cbc -v2prf hmacWithSHA512 -passout PASS",
			"pkcs8 -topk8 -in key.pem -scrypt -scrypt_N 1024 -passout PASS",
			"pkcs12 -export -inkey key.pem -in chain.pem -passout PASS",
			"pkcs12 -export -inkey key.pem -in chain.pem -legacy -passout PASS",
			"pkcs12 -export -inkey key.pem -in chain.pem -passout pass:",
			"pkcs12 -export -inkey key.pem -in chain.pem -nomac -passout PASS",
			"pkcs12 -export -inkey key.pem -in chain.pem -nomac -keypbe NONE -certpbe NONE -passout pass:",
			"pkcs12 -export -inkey key.pem -in chain.pem -macalg sha384 -passout PASS",
			"pkcs12 -export -inkey key.pem -in chain.pem -macalg sha512-224 -nomaciter -passout PASS",
			"pkcs12 -export -inkey key.pem -in chain.pem -legacy -keypbe PBE-SHA1-2DES -certpbe PBE-SHA1-RC2-128 -passout PASS",
			"pkcs12 -export -inkey key.pem -nocerts -passout PASS",
			"pkcs8 -topk8 -in key.pem -v1 PBE-SHA1-3DES -passout PASS",
			"pkcs8 -topk8 -in key.pem -v1 PBE-MD5-DES -provider legacy -provider default -passout PASS",
		} {
			t.Run(kind+" "+command, func(t *testing.T) {
				testenv.Run(t, dir, "openssl", strings.Fields(strings.Replace(command, "PASS", "pass:"+password, 1)+" -out out")...)
				out, certs := filepath.Join(dir, "out"), filepath.Join(dir, "chain.pem")
				if strings.HasPrefix(command, "pkcs12") && !strings.Contains(command, "-nocerts") {
					certs = ""
				}
				asked := false
				key, err := keys.Load(out, certs, func() (string, error) { asked = true; return password, nil })
				if err != nil || !sameChain(key, id) || asked != strings.Contains(command, "PASS") {
					t.Fatalf("asked for a password: %v; %v", asked, err)
				}
				if _, err := keys.Load(out, certs, nil); asked && !errors.Is(err, keys.ErrPasswordNeeded) {
					t.Errorf("without a password: %v", err)
				}
				if _, err := keys.Load(out, certs, keys.Password("wrong")); asked && !errors.Is(err, keys.ErrWrongPassword) {
					t.Errorf("with a wrong password: %v", err)
				}
			})
		}
	}
}

func TestKeyRestrictedToPSSLoads(t *testing.T) {
	dir := t.TempDir()
	testenv.Run(t, dir, "openssl", "req", "-x509", "-newkey", "rsa-pss", "-nodes", "-subj", "/CN=PSS", "-keyout", "key.pem", "-out", "cert.pem")
	if _, err := keys.Load(filepath.Join(dir, "key.pem"), filepath.Join(dir, "cert.pem"), nil); err != nil {
		t.Error(err)
	}
}

func TestUnsupportedKeysNameTheRemedy(t *testing.T) {
	dir := folder(t, testpki.New(testpki.Options{}).Signer)
	for command, want := range map[string]string{
		"pkcs8 -topk8 -in key.pem -v2 camellia-128-cbc -passout pass:pw":                         "with AES or 3DES",
		"genpkey -algorithm EC -pkeyopt ec_paramgen_curve:brainpoolP256r1 -aes256 -pass pass:pw": "unsupported kind",
		"genpkey -algorithm X25519":                             "not one that signs",
		"pkcs12 -export -nokeys -in chain.pem -passout pass:pw": "holds no private key",
	} {
		testenv.Run(t, dir, "openssl", strings.Fields(command+" -out out")...)
		_, err := keys.Load(filepath.Join(dir, "out"), filepath.Join(dir, "chain.pem"), keys.Password("pw"))
		wantError(t, err, want)
	}
}

func TestMLDSAKeysLoadFromTheirSeed(t *testing.T) {
	id := testpki.New(testpki.Options{}).CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.MLDSA65)})
	seed, expanded := id.Key.(*mldsa.PrivateKey).Bytes(), ber.OctetString(make([]byte, 4032))
	parse := func(form []byte) error {
		der := ber.Sequence(ber.Int(0), ber.Sequence(ber.OID("2.16.840.1.101.3.4.3.18")), ber.OctetString(form))
		_, err := keys.Parse(der, id.Certificate.Raw, nil)
		return err
	}
	if err := errors.Join(parse(ber.Primitive(ber.Context(0), seed)), parse(ber.Sequence(ber.OctetString(seed), expanded))); err != nil {
		t.Error(err)
	}
	wantError(t, parse(expanded), "lacks its seed")
}

// opaque hides a key's type, as a key service does.
type opaque struct{ crypto.Signer }

func TestChainIsPutInOrderAndStrangersAreLeftOut(t *testing.T) {
	p := testpki.New(testpki.Options{})
	namesake := p.Root.NewCA(testpki.Spec{Edit: func(c *x509.Certificate) { c.RawSubject = p.CA.Certificate.RawSubject }})
	all := append(p.Signer.Chain(), namesake.Certificate.Raw, p.TSA.Certificate.Raw, p.Root.Certificate.Raw)
	rapid.Check(t, func(t *rapid.T) {
		key, err := keys.New(opaque{p.Signer.Key}, toPEM("CERTIFICATE", rapid.Permutation(all).Draw(t, "order")...))
		if err != nil || !sameChain(key, p.Signer) {
			t.Fatal(err)
		}
	})
}

func TestRenewedCertificateWinsOverTheOneWithTheKey(t *testing.T) {
	p := testpki.New(testpki.Options{})
	renewed := p.CA.NewSigner(testpki.Spec{Key: p.Signer.Key})
	file := slices.Concat(toPEM("CERTIFICATE", p.Signer.Chain()...), toPEM("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(p.Signer.Key))))
	if !sameChain(must(keys.Parse(file, nil, nil)), p.Signer) || !sameChain(must(keys.Parse(file, renewed.Certificate.Raw, nil)), renewed) {
		t.Error("the wrong certificate was taken")
	}
}

func TestMixUpsAreExplained(t *testing.T) {
	p := testpki.New(testpki.Options{})
	key, cert := toPEM("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(p.Signer.Key))), p.Signer.Certificate.Raw
	for want, files := range map[string][2][]byte{
		"does not match":           {key, p.TSA.Certificate.Raw},
		"file that holds it":       {key, nil},
		"holds no private key":     {cert, key},
		"give a PKCS #12 file":     {toPEM("CERTIFICATE", cert), nil},
		"reading the certificates": {key, key},
	} {
		_, err := keys.Parse(files[0], files[1], nil)
		wantError(t, err, want)
	}
}

func encrypted(kdf string, params ...[]byte) []byte {
	derivation := ber.Sequence(ber.OID(kdf), ber.Sequence(ber.OctetString([]byte("salt")), slices.Concat(params...)))
	cipher := ber.Sequence(ber.OID("2.16.840.1.101.3.4.1.42"), ber.OctetString(make([]byte, 16)))
	return ber.Sequence(ber.Sequence(ber.OID("1.2.840.113549.1.5.13"), ber.Sequence(derivation, cipher)), ber.OctetString(make([]byte, 32)))
}

const pbkdf2, scrypt = "1.2.840.113549.1.5.12", "1.3.6.1.4.1.11591.4.11"

func TestWorkThatAFileAsksForIsBounded(t *testing.T) {
	pfx := ber.Sequence(ber.Int(3), ber.Sequence(ber.OID("1.2.840.113549.1.7.1"), ber.Tagged(0, ber.OctetString(ber.Sequence()))),
		ber.Sequence(ber.Sequence(ber.Sequence(ber.OID("1.3.14.3.2.26")), ber.OctetString(make([]byte, 20))), ber.OctetString([]byte("salt")), ber.Int(1<<30)))
	for _, file := range [][]byte{encrypted(pbkdf2, ber.Int(1<<30)), encrypted(scrypt, ber.Int(1<<20), ber.Int(8), ber.Int(1)), pfx} {
		if _, err := keys.Parse(file, nil, keys.Password("pw")); !limit.Is(err) {
			t.Errorf("got %v", err)
		}
	}
}

func FuzzParse(f *testing.F) {
	p := testpki.New(testpki.Options{})
	f.Add(must(x509.MarshalPKCS8PrivateKey(p.Signer.Key)))
	f.Add(must(pkcs12.LegacyRC2.WithIterations(1).Encode(p.Signer.Key, p.Signer.Certificate, nil, "pw")))
	f.Add(must(pkcs12.Passwordless.Encode(p.Signer.Key, p.Signer.Certificate, nil, "")))
	f.Add(encrypted(pbkdf2, ber.Int(1)))
	f.Add(encrypted(scrypt, ber.Int(2), ber.Int(1), ber.Int(1)))
	f.Fuzz(func(t *testing.T, b []byte) {
		if key, err := keys.Parse(b, p.Signer.Certificate.Raw, keys.Password("pw")); err == nil && (key.Signer == nil || len(key.Chain) == 0) {
			t.Error("an incomplete key")
		}
	})
}
