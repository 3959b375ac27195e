// Tokens are set up through another binding, which needs cgo.
//go:build cgo && !static

package pkcs11

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"errors"
	"math/big"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	p11 "github.com/miekg/pkcs11"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/testpki"
)

var rsaKey = sync.OnceValue(func() crypto.Signer { return testpki.NewKey(testpki.RSA2048) })

// hsm is SoftHSM over a token folder of the test's own.
type hsm struct {
	*p11.Ctx
	options Options
}

func newHSM(t *testing.T) *hsm {
	path, dir := testenv.SoftHSM(t), t.TempDir()
	conf := filepath.Join(t.TempDir(), "softhsm2.conf")
	check(os.WriteFile(conf, []byte("directories.tokendir = "+dir+"\nlog.level = ERROR\n"), 0o600))
	t.Setenv("SOFTHSM2_CONF", conf)
	h := &hsm{p11.New(path), Options{Module: path, PIN: keys.Password(pin)}}
	check(h.Initialize())
	t.Cleanup(func() { h.Finalize() })
	return h
}

type template map[uint]any

func (h *hsm) addToken(label string, objects ...template) {
	slots := must(h.GetSlotList(true))
	free := slots[slices.IndexFunc(slots, func(id uint) bool { return must(h.GetTokenInfo(id)).Flags&p11.CKF_TOKEN_INITIALIZED == 0 })]
	check(h.InitToken(free, "officer", label))
	s := must(h.OpenSession(free, p11.CKF_SERIAL_SESSION|p11.CKF_RW_SESSION))
	check(errors.Join(h.Login(s, p11.CKU_SO, "officer"), h.InitPIN(s, pin), h.Logout(s), h.Login(s, p11.CKU_USER, pin)))
	for _, object := range objects {
		list := []*p11.Attribute{p11.NewAttribute(p11.CKA_TOKEN, true)}
		for kind, value := range object {
			list = append(list, p11.NewAttribute(kind, value))
		}
		must(h.CreateObject(s, list))
	}
	check(h.CloseSession(s))
}

func (o template) with(kind uint, value any) template {
	o[kind] = value
	return o
}

func certificate(label string, id byte, of *testpki.Identity) template {
	return template{p11.CKA_CLASS: p11.CKO_CERTIFICATE, p11.CKA_CERTIFICATE_TYPE: p11.CKC_X_509, p11.CKA_LABEL: label,
		p11.CKA_ID: []byte{id}, p11.CKA_SUBJECT: of.Certificate.RawSubject, p11.CKA_VALUE: of.Certificate.Raw, p11.CKA_PRIVATE: false}
}

var p256 = ber.OID("1.2.840.10045.3.1.7")

func privateKey(label string, id byte, of *testpki.Identity) template {
	o := template{p11.CKA_CLASS: p11.CKO_PRIVATE_KEY, p11.CKA_LABEL: label, p11.CKA_ID: []byte{id}, p11.CKA_SIGN: true, p11.CKA_PRIVATE: true}
	switch key := of.Key.(type) {
	case *rsa.PrivateKey:
		for kind, n := range map[uint]*big.Int{p11.CKA_MODULUS: key.N, p11.CKA_PUBLIC_EXPONENT: big.NewInt(int64(key.E)), p11.CKA_PRIVATE_EXPONENT: key.D,
			p11.CKA_PRIME_1: key.Primes[0], p11.CKA_PRIME_2: key.Primes[1], p11.CKA_EXPONENT_1: key.Precomputed.Dp,
			p11.CKA_EXPONENT_2: key.Precomputed.Dq, p11.CKA_COEFFICIENT: key.Precomputed.Qinv} {
			o[kind] = n.Bytes()
		}
		return o.with(p11.CKA_KEY_TYPE, p11.CKK_RSA)
	case *ecdsa.PrivateKey:
		return o.with(p11.CKA_KEY_TYPE, p11.CKK_EC).with(p11.CKA_EC_PARAMS, p256).with(p11.CKA_VALUE, must(key.Bytes()))
	}
	const ckkEdwards = 0x40
	return o.with(p11.CKA_KEY_TYPE, ckkEdwards).with(p11.CKA_EC_PARAMS, ber.OID("1.3.101.112")).with(p11.CKA_VALUE, of.Key.(ed25519.PrivateKey).Seed())
}

func publicKey(id byte, of *testpki.Identity) template {
	return template{p11.CKA_CLASS: p11.CKO_PUBLIC_KEY, p11.CKA_KEY_TYPE: p11.CKK_EC, p11.CKA_ID: []byte{id}, p11.CKA_EC_PARAMS: p256,
		p11.CKA_EC_POINT: ber.OctetString(must(of.Key.Public().(*ecdsa.PublicKey).Bytes()))}
}

func TestEachKindOfKeySignsWithItsChain(t *testing.T) {
	h, p := newHSM(t), testpki.New(testpki.Options{})
	r, ed := p.CA.NewSigner(testpki.Spec{Key: rsaKey()}), p.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.Ed25519)})
	h.addToken("module", certificate("root", 8, p.Root.Identity), certificate("ca", 9, p.CA.Identity),
		privateKey("rsa", 1, r), certificate("rsa cert", 7, r), // not even the identifiers agree
		privateKey("ec", 2, p.Signer), certificate("ec cert", 2, p.Signer), privateKey("ed", 3, ed), certificate("ed", 3, ed))
	for _, c := range []struct {
		uri  string
		id   *testpki.Identity
		opts crypto.SignerOpts
	}{
		{"pkcs11:object=rsa", r, crypto.SHA256},
		{"pkcs11:object=rsa%20cert;type=cert", r, pss},
		{"pkcs11:token=module;id=%02", p.Signer, crypto.SHA256},
		{"pkcs11:object=ed", ed, crypto.Hash(0)},
	} {
		key := must(Open(c.uri, h.options))
		if err := signs(key, c.id.Key.Public(), c.opts); err != nil || !slices.EqualFunc(key.Chain, c.id.Chain(), slices.Equal) {
			t.Errorf("%s: a chain of %d: %v", c.uri, len(key.Chain), err)
		}
		check(key.Close())
		wantError(t, signs(key, c.id.Key.Public(), c.opts), "closed")
	}
	_, err := Open("pkcs11:", h.options)
	wantError(t, err, "several keys")
	_, err = Open("pkcs11:object=absent", h.options)
	wantError(t, err, "id=%01;object=rsa")
	_, err = Open("pkcs11:token=absent", h.options)
	wantError(t, err, "present: pkcs11:token=module;serial=")
}

func TestCertificateCanComeFromAFile(t *testing.T) {
	h, p := newHSM(t), testpki.New(testpki.Options{})
	other := p.CA.NewSigner(testpki.Spec{})
	h.addToken("pairs", privateKey("a", 1, other), publicKey(1, other), privateKey("b", 2, p.Signer), publicKey(2, p.Signer))
	h.addToken("bare", privateKey("a", 1, other))
	_, err := Open("pkcs11:token=pairs;object=b", h.options)
	wantError(t, err, "no certificate belongs")

	h.options.Certificates = slices.Concat(p.CA.Certificate.Raw, p.Signer.Certificate.Raw)
	if err := signs(must(Open("pkcs11:token=pairs", h.options)), p.Signer.Key.Public(), crypto.SHA256); err != nil {
		t.Error(err)
	}
	wantError(t, signs(must(Open("pkcs11:token=bare", h.options)), p.Signer.Key.Public(), crypto.SHA256), "does not fit the certificate")
}

func TestListedURIsOpenTheirKeys(t *testing.T) {
	h, p := newHSM(t), testpki.New(testpki.Options{})
	h.addToken("職員証 a;b", privateKey("key", 1, p.Signer), certificate("山田 & co?", 1, p.Signer))
	h.addToken("shy", privateKey("key", 1, p.TSA.Identity), certificate("hidden", 1, p.TSA.Identity).with(p11.CKA_PRIVATE, true))
	tokens := must(List("pkcs11:", Options{Module: h.options.Module}))
	if len(tokens) != 2 || len(tokens[0].Certificates) != 1 || len(tokens[1].Certificates) != 0 {
		t.Fatalf("got %+v", tokens)
	}
	hidden := must(List(tokens[1].URI, Options{PIN: keys.Password(pin)}))[0].Certificates
	for _, c := range []Certificate{tokens[0].Certificates[0], hidden[0]} {
		if key := must(Open(c.URI, Options{PIN: keys.Password(pin)})); !slices.Equal(key.Chain[0], c.Raw) {
			t.Errorf("%s opens another certificate", c.URI)
		}
	}
}

func TestPINIsNotTriedWhereTheTokenIsInDoubt(t *testing.T) {
	h, p := newHSM(t), testpki.New(testpki.Options{})
	h.addToken("one", privateKey("key", 1, p.Signer), certificate("mine", 1, p.Signer))
	h.addToken("two")
	wary := Options{Module: h.options.Module, PIN: func() (string, error) { t.Error("the PIN was asked for"); return pin, nil }}
	_, err := Open("pkcs11:", wary)
	wantError(t, err, "several tokens")
	_, err = List("pkcs11:", wary)
	wantError(t, err, "several tokens")
	if _, err := Open("pkcs11:object=mine", h.options); err != nil {
		t.Errorf("the certificate's label tells the tokens apart: %v", err)
	}
}

func TestModuleStaysLoggedInAndRecoversFromALostSession(t *testing.T) {
	h, p := newHSM(t), testpki.New(testpki.Options{})
	h.addToken("module", privateKey("key", 1, p.Signer), certificate("cert", 1, p.Signer))
	m := &counter{module: must(load(h.options.Module))}
	key := must(openIn(m, must(parseURI("pkcs11:", h.options)), nil))
	for round := range 2 {
		var wg sync.WaitGroup
		for range 8 {
			wg.Go(func() {
				if err := signs(key, p.Signer.Key.Public(), crypto.SHA256); err != nil {
					t.Error(err)
				}
			})
		}
		if wg.Wait(); m.logins != round+1 {
			t.Errorf("%d logins in round %d", m.logins, round)
		}
		check(h.CloseAllSessions(must(h.GetSlotList(true))[0]))
	}
}

func TestMissingModuleIsExplained(t *testing.T) {
	_, err := Open("pkcs11:", Options{})
	wantError(t, err, "module-path")
	_, err = List("pkcs11:", Options{Module: filepath.Join(t.TempDir(), "absent.so")})
	wantError(t, err, "cannot be loaded")
}
