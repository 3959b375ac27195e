package xades_test

import (
	"crypto"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/report"
)

const (
	passed       = report.TotalPassed
	undecided    = report.Indeterminate
	failed       = report.TotalFailed
	namespace132 = `xmlns:xades="http://uri.etsi.org/01903/v1.3.2#"`
)

// fault is one change to a sound signature, and all that is then found.
type fault struct {
	pattern, with string
	// bySigner says that the signer made the change, so that the signature stays intact.
	bySigner bool
	verdict  report.Indication
	findings string
}

func runFaults(t *testing.T, o options, faults map[string]fault) {
	base := newWorld(t)
	signed := base.sign(letter, o)
	for name, f := range faults {
		t.Run(name, func(t *testing.T) {
			w := &world{fataler: t, PKI: base.PKI}
			changed := replace(signed, f.pattern, f.with)
			if f.bySigner {
				changed = w.resign(changed, "s")
			}
			w.expect(w.verify(changed), f.verdict, strings.Fields(f.findings)...)
		})
	}
}

func TestPropertiesThatAreNotTheSignedOnesNeverPass(t *testing.T) {
	const forged = `<xades:SignedProperties><xades:SignedSignatureProperties><xades:SigningTime>1999-01-01T00:00:00Z</xades:SigningTime></xades:SignedSignatureProperties></xades:SignedProperties>`
	const unbound, reference = " signer-certificate-unsigned", `<ds:Reference Id="s-ref-properties".*?</ds:Reference>`
	const filter = `<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116"><ds:XPath>not(ancestor-or-self::*[local-name()='SigningTime'])</ds:XPath></ds:Transform>`
	signedProperties := element("SignedProperties")
	runFaults(t, options{}, map[string]fault{
		"wrapped and replaced": {signedProperties, `<wrap>$0</wrap>` + forged, false, failed, "xades-properties-substituted xades-object-unsigned" + unbound},
		"wrapped":              {signedProperties, `<wrap>$0</wrap>`, false, failed, "xades-properties-substituted xades-object-unsigned" + unbound},
		"all of them wrapped":  {element("QualifyingProperties"), `<wrap>$0</wrap>`, false, failed, "xades-properties-substituted xades-object-unsigned" + unbound},
		"a second one":         {signedProperties, forged + `$0`, false, failed, "xades-signed-property-repeated" + unbound},
		"a copy with its Id":   {signedProperties, `<wrap>$0</wrap>$0`, false, failed, "xmldsig-id-ambiguous digest-unchecked xades-object-unsigned" + unbound},
		"a second set":         {`</ds:Object>`, `$0<ds:Object><xades:QualifyingProperties ` + namespace132 + ` Target="#s"/></ds:Object>`, false, failed, "xades-properties-scattered xades-object-unsigned"},
		"no reference":         {reference, ``, true, failed, "xades-properties-unsigned" + unbound},
		"signed in part":       {`URI="#s-signed-properties"><ds:Transforms>`, `$0` + filter, true, failed, "xades-properties-substituted" + unbound},
		"no Type":              {` Type="[^"]*#SignedProperties"`, ``, true, passed, "xades-properties-type-missing"},
		"another Target":       {`Target="#s"`, `Target="#dose"`, false, undecided, "xades-target-wrong"},
		"a Target without #":   {`Target="#s"`, `Target="s"`, false, passed, "xades-target-malformed"},
		"an ambiguous Target":  {`<ds:X509Data>`, `<ds:X509Data Id="s">`, false, failed, "xades-target-ambiguous"},
		"a lost reference":     {`</ds:Object>`, `<xades:QualifyingPropertiesReference ` + namespace132 + ` URI="more.xml#q"/>$0`, false, undecided, "xades-properties-not-found"},
	})
}

func TestUnsignedPropertiesGiveNoFacts(t *testing.T) {
	w := newWorld(t)
	s := read(replace(w.sign(letter, options{}), `<ds:Reference Id="s-ref-properties".*?</ds:Reference>`, ``)).Signatures[0]
	w.equal("claimed time is absent", s.ClaimedTime.IsZero(), true)
}

func TestEachFaultInTheSignedPropertiesIsFound(t *testing.T) {
	const commitment = `<xades:CommitmentTypeIndication><xades:CommitmentTypeId><xades:Identifier>urn:x</xades:Identifier></xades:CommitmentTypeId><xades:ObjectReference>#nowhere</xades:ObjectReference></xades:CommitmentTypeIndication>`
	const hint = `<ds:X509IssuerSerial><ds:X509IssuerName>CN=Other</ds:X509IssuerName><ds:X509SerialNumber>7</ds:X509SerialNumber></ds:X509IssuerSerial>`
	const other = `<xades:Cert><xades:CertDigest><ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><ds:DigestValue>AAAA</ds:DigestValue></xades:CertDigest></xades:Cert>`
	runFaults(t, options{Packaging: longsig.Enveloping, Forms: longsig.Forms{Legacy: true}}, map[string]fault{
		"two signing times":       {element("SigningTime"), `$0$0`, true, failed, "xades-signed-property-repeated"},
		"no time":                 {`2024-04-01T09:00:00Z`, `yesterday`, true, passed, "xades-value-unreadable"},
		"another certificate":     {element("Cert"), other, true, undecided, "signer-certificate-mismatch"},
		"no certificate digest":   {element("CertDigest"), ``, true, undecided, "signer-certificate-mismatch"},
		"another serial number":   {`<ds:X509SerialNumber>`, `${0}1`, true, undecided, "signer-certificate-mismatch xades-identifier-mismatch"},
		"another issuer":          {`<ds:X509IssuerName>`, `${0}OU=Other,`, true, passed, "xades-identifier-mismatch"},
		"one outside the path":    {element("Cert"), `$0` + other, true, passed, "signing-certificate-outside-path"},
		"KeyInfo names another":   {`</ds:X509Data>`, hint + `$0`, false, passed, "xades-keyinfo-mismatch"},
		"no signing certificate":  {element("SigningCertificate"), ``, true, passed, "signer-certificate-unsigned"},
		"a format for nothing":    {`ObjectReference="#s-ref-1"`, `ObjectReference="#nowhere"`, true, passed, "xades-object-reference-unknown"},
		"a commitment to nothing": {element("DataObjectFormat"), `$0` + commitment, true, passed, "xades-object-reference-unknown"},
		"another media type":      {`Id="s-object-1"`, `$0 MimeType="text/html"`, false, passed, "xades-object-format-mismatch"},
		"an unsigned object":      {`</ds:Signature>`, `<ds:Object>take nine</ds:Object>$0`, false, passed, "xades-object-unsigned"},
		"no document":             {`<ds:Reference Id="s-ref-1".*?</ds:Reference>`, ``, true, undecided, "xades-no-data-signed xades-object-reference-unknown xades-object-unsigned"},
		"a false counter Type":    {`Type="[^"]*#Object"`, `Type="http://uri.etsi.org/01903#CountersignedSignature"`, true, passed, "xades-counter-signature-mistyped"},
	})
}

func TestASignedKeyInfoStandsInForTheSigningCertificate(t *testing.T) {
	runFaults(t, options{XAdES: &xmlOptions{SignKeyInfo: true}}, map[string]fault{
		"without the property": {element("SigningCertificateV2"), ``, true, passed, ""},
	})
}

func TestEachFaultInTheUnsignedPropertiesIsFound(t *testing.T) {
	const end = `</xades:UnsignedSignatureProperties>`
	runFaults(t, options{Level: longsig.LT, Forms: longsig.Forms{References: true, Legacy: true}}, map[string]fault{
		"values twice":          {element("CertificateValues"), `$0$0`, false, passed, "xades-unsigned-property-repeated"},
		"two groups":            {end, `$0<xades:UnsignedSignatureProperties/>`, false, passed, "xades-unsigned-property-repeated"},
		"a damaged value":       {`</xades:CertificateValues>`, `<xades:EncapsulatedX509Certificate>AAAA</xades:EncapsulatedX509Certificate>$0`, false, passed, "xades-value-unreadable"},
		"another kind of value": {`</xades:CertificateValues>`, `<xades:OtherCertificate/>$0`, false, passed, "xades-property-not-evaluated"},
		"an unknown property":   {end, `<other xmlns="urn:x"/>$0`, false, passed, "xades-property-not-evaluated"},
		"an XML time-stamp":     {`</xades:SignatureTimeStamp>`, `<xades:XMLTimeStamp/>$0`, false, passed, "xades-property-not-evaluated"},
		"another response time": {`<xades:ProducedAt>2024`, `<xades:ProducedAt>2023`, false, passed, "xades-identifier-mismatch"},
		"another responder":     {`<xades:ResponderID>.*?</xades:ResponderID>`, `<xades:ResponderID><xades:ByName>CN=Other</xades:ByName></xades:ResponderID>`, false, passed, "xades-identifier-mismatch"},
		"a CA not referred to":  {`(<xades:CertRefs>)` + element("Cert"), `$1`, false, passed, "certificate-not-referenced"},
		"a damaged token":       {`<xades:EncapsulatedTimeStamp>`, `$0*`, false, passed, "timestamp-malformed timestamp-not-sound"},
	})
}

func TestACRLReferenceMustDescribeItsCRL(t *testing.T) {
	w := newWorld(t)
	w.onlyCRLs()
	signed := w.sign(letter, options{Level: longsig.LT, Forms: longsig.Forms{References: true}})
	w.passesOffline(signed)
	for pattern, with := range map[string]string{`<xades:Issuer>`: `${0}OU=Other,`, `<xades:IssueTime>2024`: `<xades:IssueTime>2023`, `<xades:Number>`: `${0}1`} {
		w.passesOffline(replace(signed, pattern, with), "xades-identifier-mismatch")
	}
}

func TestAReferenceToDataThatThePathDoesNotNeedIsNoted(t *testing.T) {
	w := newWorld(t)
	w.onlyCRLs()
	signed := w.sign(letter, options{Level: longsig.C})
	surplus := replace(find(signed, `<xades:Cert>.*?</xades:CertDigest>`), `<ds:DigestValue>[^<]*`, `<ds:DigestValue>`+encode(algo.SHA256.Sum(w.TSA.Certificate.Raw)))
	w.passes(replace(signed, `</xades141:CertRefs>`, surplus+`</xades:Cert>$0`), "reference-not-needed")
}

func TestACounterSignatureMustSignTheSignatureThatHoldsIt(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(w.sign(letter, options{}), options{ID: "c", CounterSign: "s"})
	w.expect(w.verify(w.resign(replace(signed, `URI="#s-value"`, `URI="#dose"`), "c")), failed, "xades-counter-signature-unbound", "counter-signature-not-passed")
}

func TestAManifestEntryKeepsASignatureFromPassingButNotFromBeingIntact(t *testing.T) {
	w := newWorld(t)
	signed := w.done(w.trySignFile(scans[0], options{Content: scans[1:], XAdES: &xmlOptions{Manifest: true}}))
	w.content = scans[:1]
	w.equal("intact", w.expect(w.verify(signed), undecided, "content-missing").Signatures[0].Intact, true)
	w.content = []*longsig.File{scans[0], file("2.jpg", "another page")}
	w.equal("intact", w.expect(w.verify(signed), failed, "digest-mismatch").Signatures[0].Intact, true)
}

func TestAStrongerArchiveTimestampRenewsTheDigestsOfAManifest(t *testing.T) {
	for name, legacy := range map[string]bool{"RenewedDigestsV2": false, "RenewedDigests": true} {
		w := newWorld(t)
		w.content = scans
		signed := w.done(w.trySignFile(scans[0], options{Level: longsig.LTA, Content: scans[1:], XAdES: &xmlOptions{Manifest: true}}))
		stronger := longsig.ExtendOptions{Level: longsig.LTA, Forms: longsig.Forms{TimestampHash: crypto.SHA512, Legacy: legacy}}
		signed = w.done(w.tryExtend(w.done(w.tryExtend(signed, stronger)), stronger))
		properties := unsignedProperties(signed)
		w.equal("last properties", properties[slices.Index(properties, name):], []string{name, "ArchiveTimeStamp", "ArchiveTimeStamp"})
		w.passesOffline(signed)

		// A file with the same old digest cannot be made, so the new digest is changed instead.
		unsealed := replace(signed, `(</xades141:`+name+`>).*(</xades:UnsignedSignatureProperties>)`, `$1$2`)
		second := encode(algo.SHA512.Sum([]byte("second page")))
		w.equal("has the new digest", strings.Contains(unsealed, second), true)
		w.expect(w.verify(strings.Replace(unsealed, second, encode(algo.SHA512.Sum(nil)), 1)), failed, "xades-renewed-digest-mismatch")
		w.passes(replace(unsealed, `(<xades141:OriginalRefDigest>|Order=")`, `${1}9999`), "xades-renewed-digest-unusable")
	}
}

func TestSignaturesWithoutAnIdOfTheirOwnAreToldApart(t *testing.T) {
	const signature = `<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"`
	doc := read(`<a>` + signature + `/>` + signature + ` Id="x"/>` + signature + ` Id="x"/></a>`)
	newWorld(t).equal("IDs", doc.IDs(), []string{"signature-1", "x", "x-3"})
}

func TestTheOutlineListsTheSignatureButNotItsDocument(t *testing.T) {
	w := newWorld(t)
	for _, o := range []options{layouts["enveloping inline"], layouts["indirect"]} {
		o.Level = longsig.LTA
		outline := read(w.sign(w.sign(letter, o), options{ID: "c", CounterSign: "s"})).Signatures[0].Outline()
		const properties = "Signature/Object/QualifyingProperties/"
		for _, want := range []model.Element{
			{Path: "Signature/SignedInfo/CanonicalizationMethod/@Algorithm", Value: "http://www.w3.org/2001/10/xml-exc-c14n#"},
			{Path: properties + "@Target", Value: "#s"},
			{Path: properties + "UnsignedProperties/UnsignedSignatureProperties/ArchiveTimeStamp", Namespace: "http://uri.etsi.org/01903/v1.4.1#"},
		} {
			w.equal("has "+want.Path, slices.Contains(outline, want), true)
		}
		w.equal("has foreign content", slices.ContainsFunc(outline, func(e model.Element) bool {
			return strings.Contains(e.Path, "dose") || strings.Contains(e.Path, "CounterSignature/Signature/")
		}), false)
	}
}

func TestASignatureCannotBorrowAnothersProperties(t *testing.T) {
	for name, id := range map[string]string{"enveloped": "q", "indirect": "s-properties"} {
		w := newWorld(t)
		signed := strings.Replace(w.sign(letter, layouts[name]), ` Target="#s"`, ` ID="q" Target="#s"`, 1)
		borrowing := `<xades:QualifyingPropertiesReference ` + namespace132 + ` URI="#` + id + `"/><xades:QualifyingProperties ${1}Target="#p"`
		signed = w.sign(signed, options{ID: "p", XAdES: &xmlOptions{Elements: []string{"dose"}}})
		w.expect(w.verify(replace(signed, `<xades:QualifyingProperties ([^>]*)Target="#p"`, borrowing)), failed, "xades-properties-shared")
	}
}
