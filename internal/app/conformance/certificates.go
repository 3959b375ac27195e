package conformance

import (
	"crypto/x509"
	x509name "crypto/x509/pkix"
	"math/big"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/testpki"
)

// era is a set of algorithms.
type era struct {
	hash         algo.Hash
	rootKey, key testpki.KeyType
}

var (
	ofTheReport = era{algo.SHA1, testpki.RSA2048, testpki.RSA1024}
	// ofToday is for PAdES and JAdES, which came after SHA-1's time.
	ofToday = era{algo.SHA256, testpki.P256, testpki.P256}
)

// role chooses one of the certificate profiles of 5.3.
type role int

const (
	roleCA role = iota
	roleSigner
	roleAuthority
)

// subject is what differs between certificates of one role.
type subject struct {
	unit, name string
	serial     int64
	validity   period
}

// spec follows 5.3. Names are PrintableString, since they hold nothing else.
func (e era) spec(r role, key testpki.KeyType, s subject) testpki.Spec {
	return testpki.Spec{
		Name: s.name, NotBefore: s.validity.from, NotAfter: s.validity.until,
		Key: testpki.NewKey(key), Hash: e.hash.Crypto(), Policies: []string{}, Revocation: testpki.CRLOnly,
		Edit: func(t *x509.Certificate) {
			t.Subject.OrganizationalUnit, t.SerialNumber, t.IssuingCertificateURL = []string{s.unit}, big.NewInt(s.serial), nil
			switch r {
			case roleCA:
				t.KeyUsage = x509.KeyUsageCertSign | x509.KeyUsageCRLSign
			case roleSigner:
				addBasicConstraints(t, nil)
			case roleAuthority:
				t.BasicConstraintsValid = false
			}
		},
	}
}

// addBasicConstraints writes the extension as not critical, which crypto/x509 never does.
func addBasicConstraints(t *x509.Certificate, ca []byte) {
	t.ExtraExtensions = append(t.ExtraExtensions, x509name.Extension{Id: []int{2, 5, 29, 19}, Value: ber.Sequence(ca)})
}

// firstSerial is the lowest serial number of five bytes that starts with 01.
const firstSerial = 1 << 32

// anchors are the two roots that all items of an era share (part 1, 2.3.3).
type anchors struct {
	era
	signers, authorities *testpki.CA
}

func newAnchors(e era) *anchors {
	p := testpki.New(testpki.Options{Start: jan(1, 0), URL: "http://repository.invalid"})
	validity := period{jan(1, 0).AddDate(-1, 0, 0), lastSecond}
	root := func(name string) *testpki.CA {
		return p.NewRoot(e.spec(roleCA, e.rootKey, subject{"Conformance suite", name + " " + string(e.rootKey), firstSerial, validity}))
	}
	return &anchors{e, root("Signer Root CA"), root("TSA Root CA")}
}

// crl follows 5.3.8, whose only extension is the CRL number.
func (e era) crl(ca *testpki.CA, p period) *pkix.CRL {
	o := testpki.StatusOptions{ThisUpdate: p.from, Period: p.until.Sub(p.from), Hash: e.hash.Crypto()}
	if e == ofTheReport {
		o.Signer = withoutKeyID(ca)
	}
	return must((*pkix.Cache)(nil).CRL(ca.CRL(o)))
}

func withoutKeyID(ca *testpki.CA) *testpki.Identity {
	return &testpki.Identity{Certificate: &x509.Certificate{}, Key: ca.Key}
}

func certificate(id *testpki.Identity) *pkix.Certificate {
	return must((*pkix.Cache)(nil).Certificate(id.Certificate.Raw))
}

// signatureBy returns the algorithm with which id signs under a digest.
func signatureBy(id *testpki.Identity, h algo.Hash) algo.Signature {
	return must(certificate(id).Key.Choose(h, false))
}

func sign(id *testpki.Identity, h algo.Hash, message []byte) []byte {
	return must(algo.Sign(id.Key, signatureBy(id, h), algo.Message{Bytes: message}))
}
