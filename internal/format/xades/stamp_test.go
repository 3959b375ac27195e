package xades_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/model"
)

// plain is a signature of some version over #dose, with an Id on every part.
// Its references have no transforms, so what they sign is what world.token hashes.
func (w *world) plain(version string) string {
	signed := w.sign(doseAlone, options{Forms: longsig.Forms{Legacy: true}, XAdES: &xmlOptions{Elements: []string{"dose"}, Canonicalization: "inclusive"}})
	for strings.Contains(signed, "<ds:Transforms>") {
		signed = replace(signed, `<ds:Transforms>.*?</ds:Transforms>`, ``)
	}
	signed = strings.NewReplacer("/v1.3.2#", "/v"+version+"#", "<ds:SignedInfo>", `<ds:SignedInfo Id="info">`).Replace(signed)
	return w.resign(signed, "s")
}

func includes(format string, ids ...string) (markup string) {
	for _, id := range ids {
		markup += fmt.Sprintf(format, id)
	}
	return markup
}

const (
	include      = `<xades:Include URI="#%s"/>`
	includeData  = `<xades:Include URI="#%s" referencedData="true"/>`
	hashDataInfo = `<xades:HashDataInfo uri="#%s"/>`
	namespace141 = `xmlns:xades141="http://uri.etsi.org/01903/v1.4.1#"`
)

// stamped adds a container whose token is over the elements with these Ids.
func (w *world) stamped(signed, name, id, explicit string, over ...string) string {
	return withProperty(signed, fmt.Sprintf(`<%s %s Id="%s">%s%s</%[1]s>`, name, namespace141, id, explicit, w.token(signed, over...)))
}

func TestEachVersionsArchiveTimestampIsReadByItsOwnRuleAndRenewed(t *testing.T) {
	core := []string{"dose", "s-signed-properties", "info", "s-value", "s-keyinfo", "t"}
	references := includes(includeData, "s-ref-1", "s-ref-properties")
	for name, c := range map[string]struct {
		version, signatureIncludes, container, archiveIncludes string
		objects                                                []string
		form                                                   string
	}{
		"1.1.1":                 {"1.1.1", includes(hashDataInfo, "s-value"), "xades", includes(hashDataInfo, core...), nil, "XAdES-A 1.1.1, extended with 1.4.1"},
		"1.1.1 by references":   {"1.1.1", includes(hashDataInfo, "s-value"), "xades", includes(hashDataInfo, "s-ref-1", "s-ref-properties") + includes(hashDataInfo, core[2:]...), nil, "XAdES-A 1.1.1, extended with 1.4.1"},
		"1.2.2":                 {"1.2.2", includes(include, "s-value"), "xades", references + includes(include, core[2:]...), nil, "XAdES-A 1.2.2, extended with 1.4.1"},
		"1.3.1":                 {"1.3.1", "", "xades", references, []string{"spare"}, "XAdES-A 1.3.1"},
		"1.3.2":                 {"1.3.2", "", "xades", "", []string{"spare"}, "XAdES-A 1.4.1"},
		"1.4.1":                 {"1.3.2", "", "xades141", "", []string{"spare"}, "XAdES-A 1.4.1"},
		"1.4.1 with an Include": {"1.3.2", "", "xades141", includes(include, "t"), []string{"spare"}, "XAdES-A 1.4.1"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			signed := replace(w.plain(c.version), `</ds:Signature>`, `<ds:Object Id="spare"/>$0`)
			signed = w.stamped(signed, "xades:SignatureTimeStamp", "t", c.signatureIncludes, "s-value")
			signed = w.stamped(signed, c.container+":ArchiveTimeStamp", "a", c.archiveIncludes, slices.Concat(core, c.objects)...)
			w.passes(signed)
			s := w.passesOffline(w.renew(w.extend(signed, longsig.LTA))).Signatures[0]
			w.equal("form", s.Form, c.form)
			w.equal("proven time", s.ProvenTime, epoch.Add(time.Minute))
		})
	}
}

func TestAnOldSignatureIsTimestampedInItsOwnVersion(t *testing.T) {
	for version, want := range map[string]string{"1.1.1": includes(hashDataInfo, "s-value"), "1.2.2": includes(include, "s-value")} {
		w := newWorld(t)
		signed := w.extend(w.plain(version), longsig.LT)
		w.equal("names the value", strings.Contains(signed, want), true)
		w.equal("form", w.passesOffline(signed).Signatures[0].Form, "XAdES-XL "+version)
		w.passesOffline(w.renew(w.extend(replace(w.plain(version), ` Id="s-value"`, ``), longsig.LTA)))
	}
}

func TestTheECOMFormNamesItsReferencesAndNeedsNoLaterProperty(t *testing.T) {
	w := newWorld(t)
	signed := w.renew(w.sign(letter, options{Level: longsig.LTA, XAdES: &xmlOptions{Version: "1.3.1"}}))
	w.equal("properties", unsignedProperties(signed), "[SignatureTimeStamp CertificateValues RevocationValues ArchiveTimeStamp ArchiveTimeStamp]")
	w.equal("Include lists", strings.Count(signed, includes(includeData, "s-ref-1", "s-ref-properties")), 2)
	w.equal("other versions", strings.Count(signed, "v1.3.2")+strings.Count(signed, "v1.4.1"), 0)
}

func TestEachFaultInWhatATimestampNamesIsFound(t *testing.T) {
	const unsound = " timestamp-not-sound"
	const unchecked = " timestamp-imprint-unchecked" + unsound
	for name, c := range map[string]struct {
		version, container, explicit string
		over                         []string
		findings                     string
	}{
		"not the value":       {"1.2.2", "SignatureTimeStamp", includes(include, "dose"), []string{"dose"}, "xades-timestamp-input-lacking xades-timestamp-include-incomplete" + unsound},
		"something left out":  {"1.2.2", "ArchiveTimeStamp", includes(include, "s-value"), []string{"s-value"}, "xades-timestamp-include-incomplete"},
		"something foreign":   {"1.3.2", "SignatureTimeStamp", includes(include, "s-value", "dose"), []string{"s-value", "dose"}, "xades-timestamp-include-foreign" + unsound},
		"an unknown Id":       {"1.2.2", "SignatureTimeStamp", includes(include, "nowhere"), nil, "xades-timestamp-include-not-found" + unchecked},
		"another document":    {"1.3.2", "SignatureTimeStamp", `<xades:Include URI="other.xml#s-value"/>`, []string{"s-value"}, "xades-timestamp-include-not-found" + unchecked},
		"an ambiguous Id":     {"1.2.2", "SignatureTimeStamp", `<xades:Include Id="letter" URI="#letter"/>`, nil, "xades-timestamp-include-ambiguous" + unchecked},
		"an unknown method":   {"1.3.2", "SignatureTimeStamp", `<ds:CanonicalizationMethod Algorithm="urn:x"/>`, []string{"s-value"}, "xades-timestamp-canonicalization-unknown" + unchecked},
		"no references":       {"1.3.2", "SigAndRefsTimeStamp", "", []string{"s-value"}, "xades-timestamp-input-lacking" + unsound},
		"nothing at all":      {"1.3.2", "RefsOnlyTimeStamp", "", nil, "xades-timestamp-input-empty" + unsound},
		"another imprint":     {"1.3.2", "SignatureTimeStamp", "", []string{"dose"}, "timestamp-imprint-mismatch" + unsound},
		"the reference alone": {"1.2.2", "ArchiveTimeStamp", includes(include, "s-ref-1", "s-value"), []string{"s-ref-1", "s-value"}, "xades-timestamp-include-incomplete"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			s := w.passes(w.stamped(w.plain(c.version), "xades:"+c.container, "t", c.explicit, c.over...), strings.Fields(c.findings)...).Signatures[0]
			w.equal("unproven", s.ProvenTime.IsZero(), strings.Contains(c.findings, unsound))
		})
	}
}

func TestATimestampCoversWhatWasHashedAndNothingElse(t *testing.T) {
	w := newWorld(t)
	signed := w.renew(w.sign(letter, options{Level: longsig.LTA, ContentTimestamp: true, Forms: longsig.Forms{ReferencesTimestamp: 1}}))
	s := read(signed).Signatures[0]
	var got []string
	for _, stamp := range s.Timestamps {
		c := must(stamp.Check()).Covers
		got = append(got, fmt.Sprint(stamp.Kind, " ", len(c.Signatures), len(c.Timestamps), c.References, !c.Data.Empty()))
	}
	w.equal("signatures, time-stamps, references, data", strings.Join(got, "; "),
		"content 0 0 false false; signature 1 0 false false; references 1 1 true false; archive 1 3 false true; archive 1 4 false true")

	// The last authority's data follows its time-stamp, which therefore does not prove it.
	uncovered := s.Data.Without(must(s.Timestamps[4].Check()).Covers.Data)
	last := signed[strings.LastIndex(signed, "</xades141:ArchiveTimeStamp>"):]
	w.equal("uncovered values", uncovered.Len(), strings.Count(last, "<xades:Encapsulated"))
	w.equal("there are some", uncovered.Empty(), false)
}

func TestChangingWhatAnArchiveTimestampCoversBreaksIt(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, options{Level: longsig.LTA, Packaging: longsig.Enveloping})
	for _, tag := range []string{"ds:KeyInfo", "xades:CertificateValues", "xades:SignatureTimeStamp", `ds:Object Id="s-object-1"`} {
		w.passes(replace(signed, "<"+tag, `$0 extra="1"`), "timestamp-imprint-mismatch", "timestamp-not-sound")
	}
}

func TestTheFormsBetweenTAndLTAreWrittenInOrder(t *testing.T) {
	for want, forms := range map[string]longsig.Forms{
		"CompleteCertificateRefsV2 CompleteRevocationRefs SigAndRefsTimeStampV2": {},
		"CompleteCertificateRefsV2 CompleteRevocationRefs RefsOnlyTimeStampV2":   {ReferencesTimestamp: 2},
		"CompleteCertificateRefs CompleteRevocationRefs SigAndRefsTimeStamp":     {Legacy: true},
		"CompleteCertificateRefs CompleteRevocationRefs RefsOnlyTimeStamp":       {Legacy: true, ReferencesTimestamp: 2},
	} {
		w := newWorld(t)
		w.onlyCRLs()
		signed := w.sign(letter, options{Level: longsig.C, Forms: forms})
		w.equal("level", w.passes(signed).Signatures[0].Level, "C")
		signed = w.done(w.tryExtend(signed, longsig.ExtendOptions{Level: longsig.X, Forms: forms}))
		w.equal("level", w.passes(signed).Signatures[0].Level, "X")
		w.equal("properties", unsignedProperties(signed), "[SignatureTimeStamp "+want+"]")
		w.passesOffline(w.renew(w.extend(signed, longsig.LTA)))
	}
}

func TestATimestampOverTheReferencesMustNotPrecedeTheSignatures(t *testing.T) {
	w := newWorld(t)
	w.onlyCRLs()
	w.Clock.Advance(2 * time.Minute) // little enough for the late authority's clock to be accepted
	signed := w.sign(letter, options{Level: longsig.C})
	w.TSA.Serves.Time = epoch
	signed = w.done(w.tryExtend(signed, longsig.ExtendOptions{Level: longsig.X, Forms: longsig.Forms{ReferencesTimestamp: 2}}))
	w.passes(signed, "references-timestamp-order")
}

func TestEachAuthoritysDataFollowsItsTimestamp(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, options{Level: longsig.LT})
	w.equal("extended again", w.extend(signed, longsig.LT), signed)
	signed = w.renew(w.renew(w.extend(signed, longsig.LTA)))
	w.equal("properties", unsignedProperties(signed), "[SignatureTimeStamp TimeStampValidationData CertificateValues RevocationValues"+
		strings.Repeat(" ArchiveTimeStamp TimeStampValidationData", 3)+"]")
	s := read(signed).Signatures[0]
	w.equal("values, each once", strings.Count(signed, "<xades:Encapsulated")+strings.Count(signed, "<ds:X509Certificate>")-len(s.Timestamps), s.Data.Len())
}

func TestValuesJoinTheListsThatAnotherProducerLeftIncomplete(t *testing.T) {
	const other = `xmlns="http://uri.etsi.org/01903/v1.3.2#"`
	for _, lists := range []string{
		`<CertificateValues ` + other + `/><RevocationValues ` + other + `/>`,
		`<RevocationValues ` + other + `><CRLValues/></RevocationValues>`,
		`<RevocationValues ` + other + `><OCSPValues/></RevocationValues>`,
	} {
		w := newWorld(t)
		end := w.Outage(w.Root.OCSPURL)
		signed := w.extend(withProperty(w.sign(letter, options{}), lists), longsig.LT)
		end()
		w.passesOffline(signed)
		w.equal("CRLs come first", strings.Index(signed, "<EncapsulatedCRLValue>") < strings.Index(signed, "<EncapsulatedOCSPValue>"), true)
	}
}

func TestWhatAnEvidenceRecordCoversIsLeftAlone(t *testing.T) {
	w := newWorld(t)
	signed := withProperty(w.sign(letter, options{Level: longsig.T}), `<xades:CertificateValues/><SealingEvidenceRecords xmlns="http://uri.etsi.org/19132/v1.1.1#"/>`)
	extended := w.extend(signed, longsig.LT)
	w.equal("unchanged", strings.HasPrefix(extended, find(signed, `.*<SealingEvidenceRecords`)), true)
	w.passesOffline(extended, "xades-property-not-evaluated")
}

func TestAPlainXMLSignatureGetsPropertiesWhenItIsExtended(t *testing.T) {
	w := newWorld(t)
	signed := replace(w.sign(letter, options{XAdES: &xmlOptions{SignKeyInfo: true}}), `<ds:Object>.*</ds:Object>`, ``)
	signed = w.resign(replace(signed, `<ds:Reference Id="s-ref-properties".*?</ds:Reference>`, ``), "s")
	w.equal("form", w.passes(signed).Signatures[0].Form, "XMLDSig")
	_, err := w.tryExtend(replace(signed, ` Id="s"`, ``), longsig.ExtendOptions{Level: longsig.T})
	w.refused(err, "has no Id")
	w.passesOffline(w.renew(w.extend(signed, longsig.LTA)))
}

func TestPropertiesInAnotherFileAreReadAndArchivedWithIncludes(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, options{Level: longsig.T})
	properties := strings.Replace(find(signed, element("QualifyingProperties")), `Target="#s"`, `Id="q" Target="signed.xml#s"`, 1)
	stamp := find(properties, element("UnsignedProperties"))
	w.content = []*longsig.File{file("more.xml", replace(properties, element("SignedProperties"), ""))}
	signed = strings.Replace(signed, stamp+"</xades:QualifyingProperties>", `</xades:QualifyingProperties><xades:QualifyingPropertiesReference `+namespace132+` URI="more.xml#q"/>`, 1)
	w.equal("level", w.passes(signed).Signatures[0].Level, "T")

	archived := w.renew(w.extend(signed, longsig.LTA))
	w.equal("names the other file", strings.Contains(archived, `<xades:Include URI="more.xml#ts-`), true)
	w.equal("proven time", w.passesOffline(archived).Signatures[0].ProvenTime, epoch)
}

func TestSignedPropertiesMayLieInAnotherFile(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(doseAlone, options{XAdES: &xmlOptions{IndirectProperties: true, Elements: []string{"dose"}}})
	properties := find(signed, `<xades:QualifyingProperties .*</xades:QualifyingProperties>`)
	signed = strings.NewReplacer(properties, "", `URI="#s-properties"`, `URI="p.xml#s-properties"`, `URI="#s-signed-properties"`, `URI="p.xml#s-signed-properties"`).Replace(signed)
	signed = w.resign(signed, "s")
	w.content = []*longsig.File{file("p.xml", properties)}
	w.equal("claimed time", w.passesOffline(w.extend(signed, longsig.LTA)).Signatures[0].ClaimedTime, epoch)
	w.content = nil
	w.expect(w.verify(signed), undecided, "xades-properties-not-found", "content-missing", "signer-certificate-unsigned")
}

func TestAContentTimestampWithoutIncludesCoversNothing(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, options{ContentTimestamp: true, XAdES: &xmlOptions{TimestampEach: true}})
	w.equal("kind", read(signed).Signatures[0].Timestamps[0].Kind, model.ContentStamp)
	w.passes(w.resign(replace(signed, `<xades:Include [^>]*>`, ``), "s"), "xades-timestamp-input-empty", "timestamp-imprint-unchecked", "timestamp-not-sound")
}
