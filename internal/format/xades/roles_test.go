package xades_test

import (
	"crypto/rand"
	"crypto/x509"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// grant describes an attribute certificate, and what is published about it.
type grant struct {
	authority, signedBy, holder *testpki.Identity
	byName                      bool
	until                       time.Time
	extension                   []byte
	listed                      int64 // the serial number on the authority's CRL; zero for no CRL
}

func (w *world) newGrant() *grant {
	authority := w.CA.NewSigner(testpki.Spec{Name: "Medical Board", Edit: func(c *x509.Certificate) {
		c.KeyUsage, c.SubjectKeyId = c.KeyUsage|x509.KeyUsageCRLSign, []byte{1}
	}})
	return &grant{authority: authority, signedBy: authority, holder: w.Signer, until: epoch.AddDate(1, 0, 0), listed: 99}
}

// certify issues the certificate with serial number 7, and hands the world its validation data.
func (w *world) certify(g *grant) longsig.Claims {
	holder := ber.Tagged(0, ber.Sequence(ber.Tagged(4, g.holder.Certificate.RawIssuer)), ber.BigInt(g.holder.Certificate.SerialNumber))
	if g.byName {
		holder = ber.Tagged(1, ber.Tagged(4, g.holder.Certificate.RawSubject))
	}
	algorithm := algo.Signature{Scheme: algo.ECDSA, Hash: algo.SHA256}
	role := ber.Sequence(ber.OID("2.5.4.72"), ber.SetOf(ber.Sequence(ber.Tagged(1, ber.Primitive(ber.Context(6), []byte("urn:example:surgeon"))))))
	info := ber.Sequence(ber.Int(1), ber.Sequence(holder), ber.Tagged(0, ber.Sequence(ber.Tagged(4, g.authority.Certificate.RawSubject))),
		algorithm.Identifier(), ber.Int(7), ber.Sequence(ber.GeneralizedTime(epoch.AddDate(0, -1, 0)), ber.GeneralizedTime(g.until)), ber.Sequence(role), g.extension)
	value := must(algo.Sign(g.signedBy.Key, algorithm, algo.Message{Bytes: info}))

	w.extra = &pki.Pool{}
	w.done("", w.extra.Add(g.authority.Certificate.Raw))
	if g.listed != 0 {
		w.done("", w.extra.Add(must(x509.CreateRevocationList(rand.Reader, &x509.RevocationList{
			Number: big.NewInt(1), ThisUpdate: epoch, NextUpdate: epoch.AddDate(0, 0, 7),
			RevokedCertificateEntries: []x509.RevocationListEntry{{SerialNumber: big.NewInt(g.listed), RevocationTime: epoch.Add(-2 * time.Hour)}},
		}, g.authority.Certificate, g.authority.Key))))
	}
	return longsig.Claims{CertifiedRoles: [][]byte{ber.Sequence(info, algorithm.Identifier(), ber.BitString(value))}}
}

func extension(oid string, critical []byte) []byte {
	return ber.Sequence(ber.Sequence(ber.OID(oid), critical, ber.OctetString(ber.Null())))
}

func TestACertifiedRoleCountsOnlyIfItsCertificateIsSound(t *testing.T) {
	for cause, change := range map[string]func(*world, *grant){
		`role "urn:example:surgeon"`: func(*world, *grant) {},
		"Medical Board certifies":    func(_ *world, g *grant) { g.byName, g.listed, g.extension = true, 0, extension("2.5.29.56", nil) },
		"issued to someone else":     func(_ *world, g *grant) { g.holder = g.authority },
		"to someone else;":           func(_ *world, g *grant) { g.holder, g.byName = g.authority, true },
		"it is valid from":           func(_ *world, g *grant) { g.until = epoch.Add(-time.Hour) },
		"critical extension":         func(_ *world, g *grant) { g.extension = extension("2.5.29.55", ber.True()) },
		"no certificate at hand":     func(w *world, g *grant) { g.signedBy = w.Signer },
		"the signer issued it":       func(w *world, g *grant) { g.authority, g.signedBy, g.listed = w.Signer, w.Signer, 0 },
		"the attribute authority":    func(_ *world, g *grant) { g.authority.Revoke(epoch.Add(-time.Hour), testpki.KeyCompromise) },
		"revokes it":                 func(_ *world, g *grant) { g.listed = 7 },
		"no CRL of its authority":    func(_ *world, g *grant) { g.listed = 0 },
	} {
		w := newWorld(t)
		g := w.newGrant()
		change(w, g)
		code := "role-not-certified"
		if strings.Contains(cause, "surgeon") || strings.Contains(cause, "certifies") {
			code = "role-certified"
		}
		message := w.passes(w.sign(letter, options{Claims: w.certify(g)}), code).Signatures[0].Findings[0].Message
		w.equal(message+" has "+cause, strings.Contains(message, cause), true)
	}
	w := newWorld(t)
	w.passes(w.sign(letter, options{Claims: longsig.Claims{CertifiedRoles: [][]byte{ber.Null()}}}), "role-not-certified")
}

func TestACertifiedRoleIsArchivedWithItsReferencesAndValues(t *testing.T) {
	for refs, legacy := range map[string]bool{"AttributeCertificateRefsV2": false, "AttributeCertificateRefs": true} {
		w := newWorld(t)
		signed := w.sign(letter, options{Claims: w.certify(w.newGrant()), Level: longsig.LT, Forms: longsig.Forms{Legacy: legacy, ReferencesTimestamp: 1}})
		for _, name := range []string{refs, "AttributeRevocationRefs", "AttrAuthoritiesCertValues", "AttributeRevocationValues"} {
			w.equal("has "+name, slices.Contains(unsignedProperties(signed), name), true)
		}
		w.passes(replace(signed, `(<xades:AttrAuthoritiesCertValues[^>]*>)`+element("EncapsulatedX509Certificate"), `$1`), "role-certified", "xades-attribute-value-missing")
		w.extra = nil
		w.passesOffline(w.renew(w.extend(signed, longsig.LTA)), "role-certified")
	}
}

func TestAnAttributeCertificatesOldStatusIsNotedOrRefused(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, options{Claims: w.certify(w.newGrant())})
	w.Clock.Advance(3 * time.Hour)
	w.passes(signed, "role-certified", "status-predates-use")
	trust := w.trust()
	trust.MaxStatusAge = time.Hour
	w.expect(w.verifyWith(signed, trust), report.TotalPassed, "role-not-certified")
}
