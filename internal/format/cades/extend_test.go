package cades

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/testpki"
)

var archiveKinds = []string{kindV1, kindV151, kindV2, kindV3}

func fileOf(doc *model.Document) *file { return doc.Editor.(*file) }

// withUnsigned rewrites the first signer's unsigned attributes, as another program might.
func withUnsigned(doc *model.Document, change func([][]byte) [][]byte) *model.Document {
	sd := must(cms.Parse(bytesOf(doc)))
	info := sd.Signers[0]
	encoding := info.WithUnsigned(change(info.Unsigned.Encodings()))
	return must(Format.Read(input(must(sd.With(cms.Changes{Replace: map[*cms.SignerInfo][]byte{info: encoding}})).Raw)))
}

func appending(attribute []byte) func([][]byte) [][]byte {
	return func(all [][]byte) [][]byte { return append(all, attribute) }
}

func dropping(oid string) func([][]byte) [][]byte {
	return func(all [][]byte) [][]byte {
		return slices.DeleteFunc(all, func(a []byte) bool { return ber.NewReader(a).Sequence().OID() == oid })
	}
}

func newest(doc *model.Document) *model.Timestamp {
	stamps := doc.Signatures[0].Timestamps
	return stamps[len(stamps)-1]
}

func wantLevel(t *testing.T, doc *model.Document, level model.Level, form string) {
	t.Helper()
	if s := doc.Signatures[0]; s.Level != level || s.Form != form {
		t.Errorf("it is %v %q, want %v %q", s.Level, s.Form, level, form)
	}
}

func TestBaselineLevelsUseTheFieldsAndNoReferences(t *testing.T) {
	w := newWorld(model.Style{})
	doc := w.sign(nil)
	wantLevel(t, doc, model.B, "CAdES-BES")
	doc = w.stamp(doc, model.SignatureStamp)
	wantLevel(t, doc, model.T, "CAdES-T")
	doc = w.embed(doc)
	wantLevel(t, doc, model.LT, "CAdES-LT")
	if s := doc.Signatures[0]; !s.Data.Empty() || len(s.CertRefs) > 0 || len(doc.Data.OCSP) != 2 || len(doc.Data.CRLs) != 1 {
		t.Errorf("the attributes hold %d objects and the fields %d", s.Data.Len(), doc.Data.Len())
	}
	again := must(doc.Editor.Embed([]model.Addition{{Signature: doc.Signatures[0], Data: doc.Data}}, w.style))
	if again != doc {
		t.Error("embedding what is there made a new document")
	}
	wantLevel(t, w.renew(doc), model.LTA, "CAdES-LTA")
}

func (w *world) addReferences(doc *model.Document) *model.Document {
	a := w.evidence(w.Signer)
	a.Signature, a.References, a.NoValues = doc.Signatures[0], true, true
	return must(doc.Editor.Embed([]model.Addition{a}, w.style))
}

func TestOlderFormsGoThroughCAndX(t *testing.T) {
	for _, refsOnly := range []bool{false, true} {
		w := newWorld(model.Style{Legacy: true, RefsOnly: refsOnly})
		doc := w.addReferences(w.stamp(w.sign(nil), model.SignatureStamp))
		wantLevel(t, doc, model.C, "CAdES-C")
		if s := doc.Signatures[0]; len(s.CertRefs) != 2 || !s.CertRefs[0].Matches(certificates(w.CA.Chain())[0]) || len(s.RevocationRefs) != 2 || !s.Data.Empty() {
			t.Errorf("%d and %d references, with %d values", len(s.CertRefs), len(s.RevocationRefs), s.Data.Len())
		}
		doc = w.stamp(doc, model.ReferencesStamp)
		wantLevel(t, doc, model.X, "CAdES-X")
		if covers := must(newest(doc).Check()).Covers; !covers.References || (len(covers.Signatures) == 0) != refsOnly || (len(covers.Timestamps) == 0) != refsOnly {
			t.Errorf("with RefsOnly %v it covers %+v", refsOnly, covers)
		}
		if matches(newest(withUnsigned(doc, dropping(oidRevocationRefs)))) {
			t.Error("the references time-stamp matches without the references")
		}
		a := w.evidence(w.TSA.Identity)
		a.Signature, a.Timestamp = doc.Signatures[0], doc.Signatures[0].Timestamps[0]
		doc = w.embed(must(doc.Editor.Embed([]model.Addition{a}, w.style)))
		doc = reread(w.renew(doc))
		wantLevel(t, doc, model.LTA, "CAdES-A v2")
		wantSound(t, doc)
	}
}

func TestReferencesFollowNewerValuesUntilTheyAreStamped(t *testing.T) {
	w := newWorld(model.Style{})
	doc := w.addReferences(w.stamp(w.sign(nil), model.SignatureStamp))
	w.Clock.Advance(time.Hour)
	doc = w.embed(doc)
	wantLevel(t, doc, model.LT, "CAdES-XL")
	if s := doc.Signatures[0]; !referenced(s.RevocationRefs, []pkix.Data{s.Data}) || len(s.Timestamps[0].Token.Data.OCSP) != 1 {
		t.Error("the references do not name the values, or the token lacks its own")
	}
}

func TestRenewalsContinueTheKindAndCoverAllBefore(t *testing.T) {
	for _, kind := range archiveKinds {
		// Clocks that stand still or run back must not confuse the order.
		for _, step := range []time.Duration{time.Hour, 0, -time.Second} {
			for _, packaging := range []func(*model.Request){nil, detach} {
				w := newWorld(model.Style{ArchiveStamp: kind})
				w.step = step
				doc := w.archive(w.sign(packaging))
				name := newest(doc).Name
				w.style = model.Style{}
				for range 3 {
					doc = reread(w.renew(reread(doc, document)), document)
				}
				wantSound(t, doc)
				var covered []int
				for _, stamp := range fileOf(doc).signers[0].stamps[1:] {
					covered = append(covered, len(must(stamp.Check()).Covers.Timestamps))
					if stamp.Name != name || stamp.whole != (kind == kindV151 || kind == kindV2) {
						t.Errorf("%s was renewed by %s (whole SignerInfo: %v)", kind, stamp.Name, stamp.whole)
					}
				}
				if slices.Sort(covered); !slices.Equal(covered, []int{1, 2, 3, 4}) {
					t.Errorf("%s, step %v: the generations cover %v time-stamps", kind, step, covered)
				}
			}
		}
	}
}

func TestKindsMixFromOlderToNewer(t *testing.T) {
	w := newWorld(model.Style{ArchiveStamp: kindV1})
	doc := w.archive(w.sign(nil))
	fields := fileOf(doc).sd.Certificates.Raw
	for _, w.style.ArchiveStamp = range []string{kindV2, kindV3, kindV1} {
		doc = reread(w.renew(doc))
	}
	var names []string
	for _, stamp := range doc.Signatures[0].Timestamps[1:] {
		names = append(names, stamp.Name)
		if len(stamp.Token.Data.OCSP) == 0 {
			t.Errorf("the %s does not hold its authority's status", stamp.Name)
		}
	}
	if want := []string{"archive-time-stamp", "archive-time-stamp-v2", "archive-time-stamp-v3", "archive-time-stamp-v3"}; !slices.Equal(names, want) {
		t.Errorf("the stamps are %v", names)
	}
	if wantSound(t, doc); !bytes.Equal(fileOf(doc).sd.Certificates.Raw, fields) || fileOf(doc).sd.CRLs.Present() {
		t.Error("the frozen fields changed")
	}
}

func TestArchiveStampsNoticeChangedContentAndAttributes(t *testing.T) {
	for _, kind := range archiveKinds {
		w := newWorld(model.Style{ArchiveStamp: kind})
		doc := w.archive(w.sign(detach))
		if matches(newest(reread(doc, []byte("other")))) {
			t.Errorf("%s matches other content", kind)
		}
		if got := must(newest(reread(doc)).Check()).Match; got != model.Missing {
			t.Errorf("%s without content gives %v", kind, got)
		}
		bare := reread(doc)
		if _, err := bare.Editor.Stamp(bare.Signatures, model.ArchiveStamp, w.stamper(algo.SHA256), w.style); err != errNoContent {
			t.Errorf("%s is renewed without content: %v", kind, err)
		}
		cut := withUnsigned(w.archive(w.sign(nil)), dropping(oidSignatureStamp))
		if kind == kindV3 {
			wantFindings(t, cut, cut.Signatures[0], indexUnresolved)
		} else if matches(newest(cut)) {
			t.Errorf("%s matches without the signature time-stamp", kind)
		}
	}
}

func TestWhatIsAddedAfterAnArchiveStampIsNotCovered(t *testing.T) {
	for _, kind := range archiveKinds {
		w := newWorld(model.Style{ArchiveStamp: kind})
		doc := w.stamp(w.embed(w.stamp(w.sign(nil), model.SignatureStamp)), model.ArchiveStamp)
		late := w.evidence(w.CA.NewSigner(testpki.Spec{})).Data.Without(doc.Data).Without(doc.Signatures[0].Data)
		token := must(w.stamper(algo.SHA256).Stamp(algo.SHA256.Sum(doc.Signatures[0].Value)))
		doc = withUnsigned(doc, func(all [][]byte) [][]byte {
			return append(all, cms.NewAttribute(cms.OIDRevocationValues, addRevocationValues(ber.Element{}, late)), cms.NewAttribute(oidSignatureStamp, token.Raw))
		})
		imprint := must(newest(doc).Check())
		if imprint.Match != model.Matches || len(imprint.Covers.Timestamps) != 1 || len(imprint.Covers.Data.OCSP) == 0 || late.Without(imprint.Covers.Data).Len() != late.Len() {
			t.Errorf("%s: match %v, over %d time-stamps and %d objects", kind, imprint.Match, len(imprint.Covers.Timestamps), imprint.Covers.Data.Len())
		}
	}
}

func TestOnlyTheKindsThatHashTheFieldsCoverThem(t *testing.T) {
	for kind, want := range map[string]bool{kindV1: false, kindV2: true, kindV3: true} {
		w := newWorld(model.Style{})
		doc := w.embed(w.stamp(w.sign(nil), model.SignatureStamp))
		w.style.ArchiveStamp = kind
		doc = w.stamp(doc, model.ArchiveStamp)
		before := len(must(newest(doc).Check()).Covers.Data.CRLs) > 0
		w.Clock.Advance(time.Hour)
		late := w.evidence(w.Signer).Evidence[1]
		doc = must(Format.Read(input(must(must(cms.Parse(bytesOf(doc))).With(cms.Changes{Data: late})).Raw)))
		if after := late.Without(must(newest(doc).Check()).Covers.Data).Empty(); before != want || after {
			t.Errorf("%s covers a CRL from before: %v, and from after: %v", kind, before, after)
		}
		if matches(newest(doc)) == (kind == kindV2) {
			t.Errorf("%s is wrong about a CRL added to the fields", kind)
		}
	}
}

func TestEachReadingOfV1AndV2IsRecognised(t *testing.T) {
	w := newWorld(model.Style{Legacy: true})
	doc := w.embed(w.stamp(w.sign(nil), model.SignatureStamp))
	doc = must(Format.Read(input(chunked(bytesOf(withUnsigned(doc, func(all [][]byte) [][]byte { slices.Reverse(all); return all })), 5))))
	s := fileOf(doc).signers[0]
	for _, oid := range []string{oidArchiveV1, oidArchiveV2} {
		for _, r := range s.payload.recipes(oid) {
			rest, _ := s.archiveInput(r, s.unsigned)
			token := must(w.stamper(algo.SHA256).Stamp(must(s.payload.sum(run{r.opening, algo.SHA256}, rest))))
			if !matches(newest(withUnsigned(doc, appending(cms.NewAttribute(oid, token.Raw))))) {
				t.Errorf("%s by %+v is not recognised", oid, r)
			}
		}
	}
}

// The corpus has no id-aa-27 stamp that any reading reproduces, so these two
// inputs are spelled out from the specifications.
func TestV1ImprintsAreThoseOfRFC3126AndTheECOMReport(t *testing.T) {
	for _, kind := range []string{kindV1, kindV151} {
		w := newWorld(model.Style{ArchiveStamp: kind})
		doc := w.embed(w.stamp(w.sign(detach), model.SignatureStamp))
		sd := must(cms.Parse(bytesOf(doc)))
		info := sd.Signers[0]
		want := slices.Concat(document, info.Signed.Element.Body, info.Signature)
		for _, n := range []string{"14", "21", "22", "23", "24"} {
			want = slices.Concat(want, ber.OID(smime+n), ber.SetOf(info.Unsigned.Values(smime + n)[0].Raw))
		}
		if kind == kindV151 {
			want = slices.Concat(ber.Sequence(ber.OID(cms.OIDData), ber.Tagged(0, ber.OctetString(document))), sd.Certificates.Raw, info.Element.Body)
		}
		if got := newest(w.stamp(doc, model.ArchiveStamp)).Token.Imprint; !bytes.Equal(got, algo.SHA256.Sum(want)) {
			t.Errorf("the %s imprint is over something else", kind)
		}
	}
}

func TestUnusableHashIndexesKeepAStampFromPassing(t *testing.T) {
	w := newWorld(model.Style{})
	doc := w.stamp(w.sign(nil), model.SignatureStamp)
	s := fileOf(doc).signers[0]
	stampWith := func(index []byte) *model.Document {
		token := must(w.stamper(algo.SHA256).Stamp(algo.SHA256.Sum(s.v3Input(algo.SHA256.Sum(document), index, false)...)))
		return withUnsigned(doc, appending(cms.NewAttribute(oidArchiveV3, must(withIndex(token, index)))))
	}
	weak, malformed := stampWith(s.newIndex(algo.SHA1)), stampWith(ber.Sequence(ber.Sequence()))
	wantFindings(t, weak, weak.Signatures[0], indexWeak)
	wantFindings(t, malformed, malformed.Signatures[0], indexMalformed)
	wantSound(t, stampWith(s.newIndex(algo.SHA512)))
}

func TestAnEvidenceRecordIsBrokenOnlyOnRequest(t *testing.T) {
	w := newWorld(model.Style{})
	doc := withUnsigned(w.sign(nil), appending(cms.NewAttribute(oidInternalRecord, ber.Sequence())))
	wantFindings(t, doc, doc.Signatures[0], protectionUnused)
	_, err := doc.Editor.Stamp(doc.Signatures, model.SignatureStamp, w.stamper(algo.SHA256), w.style)
	wantError(t, err, "evidence record")
	_, err = doc.Editor.Embed([]model.Addition{{Signature: doc.Signatures[0], Data: w.evidence(w.Signer).Data}}, w.style)
	wantError(t, err, "evidence record")
	_, err = w.addSigner(doc, parallel)
	wantError(t, err, "evidence record")
	w.style.Force = true
	wantLevel(t, w.stamp(doc, model.SignatureStamp), model.T, "CAdES-T")
}

func TestNoAttributeIsAddedBehindAV2Stamp(t *testing.T) {
	w := newWorld(model.Style{ArchiveStamp: kindV2})
	doc := w.archive(w.sign(nil))
	_, err := doc.Editor.Stamp(doc.Signatures, model.SignatureStamp, w.stamper(algo.SHA256), w.style)
	wantError(t, err, "would break an archive time-stamp")
}

func TestOneSignersRevocationDataDoesNotRaiseAnothersLevel(t *testing.T) {
	w := newWorld(model.Style{})
	other := w.NewRoot(testpki.Spec{Name: "Other root"}).NewSigner(testpki.Spec{})
	doc := must(w.trySign(other, input(bytesOf(w.embed(w.stamp(w.sign(nil), model.SignatureStamp)))), parallel))
	doc = w.stamp(doc, model.SignatureStamp)
	if first, second := doc.Signatures[0].Level, doc.Signatures[1].Level; first != model.LT || second != model.T {
		t.Errorf("the levels are %v and %v", first, second)
	}
}
