package winstore

import (
	"crypto"
	"crypto/x509"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/internal/device"
	"github.com/longsig/longsig/testpki"
)

func TestAURIChoosesOneSigningKey(t *testing.T) {
	ca := testpki.New(testpki.Options{}).CA
	issue := func(name string, usage x509.KeyUsage) []byte {
		return ca.NewSigner(testpki.Spec{Edit: func(c *x509.Certificate) {
			c.Subject.CommonName, c.RawSubject, c.KeyUsage = name, nil, usage
		}}).Certificate.Raw
	}
	store := parseAll([][]byte{
		issue("Ward", x509.KeyUsageKeyAgreement), issue("Ward", x509.KeyUsageDigitalSignature), []byte("junk"), issue("Pharmacy", x509.KeyUsageContentCommitment),
	})
	copied := "\u200e" + strings.ToUpper(thumbprint(store[2], algo.SHA1)[:2]) + " " + thumbprint(store[2], algo.SHA1)[2:]
	for uri, want := range map[string]*pkix.Certificate{
		"winstore:subject=ward":                                    store[1],
		"WINSTORE:thumbprint=" + copied:                            store[2],
		"winstore:thumbprint=" + thumbprint(store[1], algo.SHA256): store[1],
		new(locator).uriOf(store[2]):                               store[2],
		"winstore:":                                                nil,
		"winstore:subject=nobody":                                  nil,
	} {
		l, err := parseURI(uri)
		if err != nil {
			t.Fatal(err)
		}
		got, err := l.choose(slices.DeleteFunc(slices.Clone(store), func(c *pkix.Certificate) bool { return !l.fits(c) }))
		if got != want || (err == nil) != (want != nil) {
			t.Errorf("%s: got %v, %v", uri, got, err)
		}
	}
	for _, uri := range []string{"winstore:thumbprint=", "winstore:thumbprint=abcd", "winstore:location=here", "winstore:pin=1234"} {
		if _, err := parseURI(uri); err == nil {
			t.Errorf("%s was accepted", uri)
		}
	}
}

// card answers each PIN, and each request to sign, with a fixed result.
type card struct {
	atPIN, atSigning error
	pins             int
}

func (c *card) setPIN(string) error                 { c.pins++; return c.atPIN }
func (c *card) sign(device.Request) ([]byte, error) { return nil, c.atSigning }
func (*card) close()                                {}

func TestAPINThatMayBeWrongIsSentOnce(t *testing.T) {
	for name, c := range map[string]struct {
		card
		wantPINs int
		is       error
	}{
		"refused at once":      {card{atPIN: wrongPIN}, 1, keys.ErrWrongPassword},
		"refused when signing": {card{atSigning: wrongPIN}, 1, keys.ErrWrongPassword},
		"an unknown failure":   {card{atSigning: status(0x80090020)}, 1, status(0x80090020)},
		"no card":              {card{atPIN: noCard}, 3, noCard},
		"no such algorithm":    {card{atSigning: badAlgorithm}, 3, algo.ErrUnsupported},
	} {
		k := &signer{public: &algo.PublicKey{Scheme: algo.RSA}, pin: "1234", handle: &c.card}
		for range 3 {
			if _, err := k.Sign(nil, algo.SHA256.Sum(), crypto.SHA256); !errors.Is(err, c.is) {
				t.Errorf("%s: got %v", name, err)
			}
		}
		if c.pins != c.wantPINs {
			t.Errorf("%s: the PIN was sent %d times", name, c.pins)
		}
	}
}
