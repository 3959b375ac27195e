package xades_test

import (
	"cmp"
	"crypto"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/report"
)

func TestTheEnvelopedTransformTakesThePlaceOfTheFilter(t *testing.T) {
	w := newWorld(t)
	enveloped := options{Level: longsig.LTA, XAdES: &xmlOptions{Transform: "enveloped"}}
	signed := w.sign(letter, enveloped)
	w.equal("transforms", []bool{strings.Contains(signed, "#enveloped-signature"), strings.Contains(signed, "filter2")}, []bool{true, false})
	w.expect(w.verify(replace(signed, "five", "nine")), failed, "digest-mismatch", "timestamp-imprint-mismatch", "timestamp-not-sound")
	_, err := w.trySign(signed, options{ID: "second"})
	w.refused(err, "would break the signature s")
	w.passesOffline(w.renew(signed))
}

func TestAPlainSignatureHasNothingOfXAdES(t *testing.T) {
	w := newWorld(t)
	for _, name := range []string{"enveloped", "enveloping", "enveloping inline", "detached several", "manifest", "elements"} {
		o := layouts[name]
		own := *cmp.Or(o.XAdES, &xmlOptions{})
		own.Plain, o.XAdES = true, &own
		w.give(o, letter)
		signed := w.sign(letter, o)
		w.equal(name+": XAdES or a filter", find(signed, `etsi\.org|filter2`), "")
		w.equal(name+": a prefix", strings.Contains(signed, "<ds:"), own.InlineXML)
		r := w.verify(signed)
		w.equal(name, []any{r.Indication, r.Signatures[0].Form}, []any{report.TotalPassed, "XMLDSig"})
	}
	for _, o := range []options{{Level: longsig.T}, {Claims: longsig.Claims{Roles: []string{"clerk"}}}, {Policy: &longsig.SignaturePolicy{Implied: true}}} {
		o.XAdES = &xmlOptions{Plain: true}
		_, err := w.trySign(letter, o)
		w.refused(err, "a plain XML signature has no place")
	}
}

func TestAPlaceMayBeGivenAsItIsPrinted(t *testing.T) {
	w := newWorld(t)
	const invoice = `<i xmlns:e="urn:e"><e:x><e:c/></e:x><e:x><e:c/></e:x></i>`
	_, err := w.trySign(invoice, options{XAdES: &xmlOptions{Into: "c"}})
	w.refused(err, "/i/e:x[2]/e:c")
	for _, place := range []string{"/i/e:x[2]/e:c", "x[2]/c[1]"} {
		signed := w.sign(invoice, options{XAdES: &xmlOptions{Into: place}})
		w.equal("holder", read(signed).Signatures[0].Holder(), "/i/e:x[2]/e:c")
	}
	_, err = w.trySign(invoice, options{XAdES: &xmlOptions{Into: "/i/e:x[3]/e:c"}})
	w.refused(err, "has no element")
}

func TestAPolicyMayBeGivenByItsDigestAlone(t *testing.T) {
	w := newWorld(t)
	document := []byte("the policy, which the signer does not have")
	policy := &longsig.SignaturePolicy{ID: "2.999.1", Hash: crypto.SHA1, Digest: algo.SHA1.Sum(document)}
	signed := w.sign(letter, options{Policy: policy})
	got := read(signed).Signatures[0].Policy
	w.equal("policy", []any{got.ID, got.Hash, got.Digest}, []any{policy.ID, algo.SHA1, policy.Digest})
	policy.Hash = crypto.SHA256
	_, err := w.trySign(letter, options{Policy: policy})
	w.refused(err, "a digest of that length")
}

func TestAReferenceThatSelectsNothingIsNamedAsSuch(t *testing.T) {
	w := newWorld(t)
	r := w.verify(replace(w.sign(letter, options{}), `Filter="subtract">[^<]*`, `Filter="intersect">/absent`))
	w.equal("named", strings.HasPrefix(said(r, "digest-mismatch"), "nothing"), false)
}
