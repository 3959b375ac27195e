package jades_test

import (
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/testpki"
)

func TestFiftySignersOfALargeDocumentReachLTA(t *testing.T) {
	w := newWorld(t)
	payload := b64(strings.Repeat("x", 2<<20))
	signer := "{" + w.forge("", payload).members() + "}"
	signed := w.renew(fmt.Sprintf(`{"payload":%q,"signatures":[%s]}`, payload, strings.Repeat(signer+",", 49)+signer))
	r := w.verify(signed)
	w.expect(r, passed)
	if len(r.Signatures) != 50 || r.Signatures[49].Level != "LTA" {
		t.Errorf("%d signatures, the last at level %s", len(r.Signatures), r.Signatures[len(r.Signatures)-1].Level)
	}
}

func TestTwoSignersUnderALargeCRLReachLTA(t *testing.T) {
	testenv.Env(t, "LONGSIG_FULL")
	w := newWorld(t)
	padding := pkix.Extension{Id: asn1.ObjectIdentifier{2, 999, 1}, Value: ber.OctetString(make([]byte, 34_000_000))}
	template := &x509.RevocationList{Number: big.NewInt(1), ThisUpdate: w.Clock.Now(), NextUpdate: w.Clock.Now().AddDate(0, 0, 7), ExtraExtensions: []pkix.Extension{padding}}
	trust := pki.Trust{Anchors: w.Trust().Anchors, Data: new(pki.Pool)}
	for _, crl := range [][]byte{w.Root.CRL(testpki.StatusOptions{}), must(x509.CreateRevocationList(rand.Reader, template, w.CA.Certificate, w.CA.Key))} {
		if err := trust.Data.Add(crl); err != nil {
			t.Fatal(err)
		}
	}
	signed := w.sign(w.sign(document, longsig.SignOptions{}), longsig.SignOptions{Parallel: true})
	var archived strings.Builder
	must(longsig.Extend(t.Context(), &archived, file("signed", signed), longsig.ExtendOptions{Level: longsig.LTA, TSA: w.TSA.Client(), Trust: trust, Now: w.Clock.Now}))
	offline := longsig.NewVerifier(pki.Trust{Anchors: trust.Anchors})
	r := must(offline.Verify(t.Context(), file("archived", archived.String()), longsig.VerifyOptions{At: w.Clock.Now()}))
	if r.Indication != passed || archived.Len() < 120_000_000 {
		t.Errorf("%s for %d bytes", r.Indication, archived.Len())
	}
}
