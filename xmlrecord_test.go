package longsig_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// xmlRecord writes a record of RFC 6283 in exclusive canonical form, so that it needs no canonicalizer.
type xmlRecord struct {
	w      world
	chains []string // each without its end tag
	hash   algo.Hash
	// last is the content of the newest TimeStamp element.
	last string
}

const ersNamespace = ` xmlns="` + ers.Namespace + `"`

func (r *xmlRecord) sequence(declaration string) string {
	const end = "</ArchiveTimeStampChain>"
	return "<ArchiveTimeStampSequence" + declaration + ">" + strings.Join(r.chains, end) + end + "</ArchiveTimeStampSequence>"
}

func (r *xmlRecord) String() string {
	return `<EvidenceRecord` + ersNamespace + ` Version="1.0">` + r.sequence("") + "</EvidenceRecord>"
}

// stamp puts the values in a batch with one other document, and the authority's status beside the token.
func (r *xmlRecord) stamp(values ...[]byte) {
	encode, sibling := base64.StdEncoding.EncodeToString, r.hash.Sum([]byte("another document"))
	token := r.w.TSA.Stamp(r.hash.Crypto(), ers.Node(r.hash, [][]byte{ers.Node(r.hash, values), sibling}), testpki.TokenOptions{})
	first := ""
	for _, value := range values {
		first += "<DigestValue>" + encode(value) + "</DigestValue>"
	}
	r.last = fmt.Sprintf(`<TimeStampToken Type="RFC3161">%s</TimeStampToken><CryptographicInformationList>`+
		`<CryptographicInformation Order="1" Type="CRL">%s</CryptographicInformation></CryptographicInformationList>`,
		encode(token), encode(r.w.Root.CRL(testpki.StatusOptions{Period: 4000 * oneDay})))
	chain := &r.chains[len(r.chains)-1]
	*chain += fmt.Sprintf(`<ArchiveTimeStamp Order="%d"><HashTree><Sequence Order="2"><DigestValue>%s</DigestValue></Sequence>`+
		`<Sequence Order="1">%s</Sequence></HashTree><TimeStamp>%s</TimeStamp></ArchiveTimeStamp>`,
		1+strings.Count(*chain, "<TimeStamp>"), encode(sibling), first, r.last)
}

func (r *xmlRecord) startChain(h algo.Hash, digest []byte) {
	values := [][]byte{digest}
	if len(r.chains) > 0 {
		values = append(values, h.Sum([]byte(r.sequence(ersNamespace))))
	}
	r.hash = h
	r.chains = append(r.chains, fmt.Sprintf(`<ArchiveTimeStampChain Order="%d"><DigestMethod Algorithm="%s"></DigestMethod>`+
		`<CanonicalizationMethod Algorithm="%s"></CanonicalizationMethod>`, len(r.chains)+1, h.URI(), c14n.NamespaceExclusive))
	r.stamp(values...)
}

func (r *xmlRecord) renew() {
	r.stamp(r.hash.Sum([]byte("<TimeStamp" + ersNamespace + ">" + r.last + "</TimeStamp>")))
}

// renewedRecord is renewed in both ways, each time nine years on, under a new authority.
func renewedRecord(w *world, digest func(algo.Hash) []byte) string {
	r := &xmlRecord{w: *w}
	r.startChain(algo.SHA256, digest(algo.SHA256))
	for _, renew := range []func(){r.renew, func() { r.startChain(algo.SHA512, digest(algo.SHA512)) }} {
		w.Clock.Set(w.Clock.Now().AddDate(9, 0, 0))
		w.TSA = w.Root.NewTSA(testpki.Spec{})
		renew()
	}
	w.Clock.Advance(oneDay)
	return r.String()
}

func TestAnXMLRecordProvesASignatureThroughBothKindsOfRenewal(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(longsig.CAdES, longsig.LT)
	text := renewedRecord(&w, func(h algo.Hash) []byte { return h.Sum(signed) })
	opts := longsig.VerifyOptions{At: w.Clock.Now(), EvidenceRecords: []*longsig.File{longsig.FromBytes("record.xml", []byte(text))}}
	r := verifyFile(t, longsig.FromBytes("sample", signed), w.offline(), opts)
	if w.expect(r, report.TotalPassed); !r.Signatures[0].ProvenTime.Equal(epoch) || r.EvidenceRecords[0].Encoding != "xml" {
		t.Errorf("proven for %v by %+v", r.Signatures[0].ProvenTime, r.EvidenceRecords)
	}

	// Each change is seen by one check, in the time-stamp of that number.
	crl := regexp.MustCompile(`Type="CRL"`).FindAllStringIndex(text, -1)
	relabel := func(n int) string { return text[:crl[n][0]] + `Type="crl"` + text[crl[n][1]:] }
	sibling := base64.StdEncoding.EncodeToString(algo.SHA512.Sum([]byte("another document")))
	for code, c := range map[string]struct {
		record  string
		content []byte
		stamp   int
	}{
		"ers-content-not-covered": {text, []byte("nine"), 0},
		"ers-renewal-mismatch":    {relabel(0), signed, 1},
		"ers-chains-not-covered":  {relabel(1), signed, 2},
		"ers-tree-mismatch":       {strings.Replace(text, sibling, "AAAA"+sibling[4:], 1), signed, 2},
		"ers-tree-algorithm":      {strings.Replace(text, algo.SHA512.URI(), algo.SHA1.URI(), 1), signed, 2},
	} {
		opts := longsig.VerifyOptions{At: w.Clock.Now(), Content: []*longsig.File{longsig.FromBytes("sample", c.content)}}
		r := verifyFile(t, longsig.FromBytes("record.xml", []byte(c.record)), w.Trust(), opts)
		if w.expect(r, report.TotalFailed); r.Timestamps[c.stamp].Findings[0].Code != code {
			t.Errorf("want %s, got %+v", code, r.Timestamps[c.stamp].Findings)
		}
	}
}

func TestAnXMLRecordHoldsXMLInCanonicalForm(t *testing.T) {
	w := newWorld(t)
	r := &xmlRecord{w: w}
	r.startChain(algo.SHA256, algo.SHA256.Sum([]byte(`<dose a="1" b="2">five</dose>`)))
	for content, want := range map[string]report.Indication{
		"<?xml version='1.0'?>\n<dose b='2'  a='1'>five</dose>\n": report.TotalPassed,
		`<dose a="1" b="2">nine</dose>`:                           report.TotalFailed,
	} {
		w.expect(verifyWith(t, w, "record.xml", []byte(r.String()), longsig.FromBytes("dose.xml", []byte(content))), want)
	}
}

func TestARecordInsideCAdESProvesIt(t *testing.T) {
	for _, packaging := range []longsig.Packaging{longsig.Enveloping, longsig.Detached} {
		w := newWorld(t)
		opts := w.signOptions(longsig.LT)
		opts.Packaging = packaging
		signed, content := w.must(w.trySign(samples[longsig.CAdES], opts)), [][]byte{}
		verify := longsig.VerifyOptions{At: epoch.AddDate(22, 0, 0)}
		if packaging == longsig.Detached {
			content, verify.Content = append(content, samples[longsig.CAdES]), []*longsig.File{longsig.FromBytes("sample", samples[longsig.CAdES])}
		}
		embed := func(file, record []byte) []byte {
			doc, err := format.Read(model.Input{File: model.Memory("sample", file)})
			w.must(nil, err)
			doc, err = doc.Editor.(model.RecordHolder).EmbedRecord(record)
			w.must(nil, err)
			return w.must(doc.File.Load("limit.ers-size", 1<<20))
		}
		w.Root.Serves.KeepExpired = true
		first := embed(signed, record(w.lastingAuthority(), testpki.TokenOptions{}, append(content, signed)...))
		w.Clock.Set(epoch.AddDate(17, 0, 0))
		w.TSA = w.Root.NewTSA(testpki.Spec{})
		second, unrelated := embed(first, record(w.TSA, testpki.TokenOptions{}, append(content, first)...)), embed(first, record(w.TSA, testpki.TokenOptions{}, signed))
		w.Clock.Set(verify.At)

		r := verifyFile(t, longsig.FromBytes("sample.p7", second), w.Trust(), verify)
		if w.expect(r, report.TotalPassed); len(r.EvidenceRecords) != 2 || r.Signatures[0].Level != report.LevelLT || !r.Signatures[0].ProvenTime.Equal(epoch) {
			t.Errorf("%s: %+v", packaging, r)
		}
		w.expect(verifyFile(t, longsig.FromBytes("sample.p7", first), w.Trust(), verify), report.Indeterminate)
		w.expect(verifyFile(t, longsig.FromBytes("sample.p7", unrelated), w.Trust(), verify), report.Indeterminate)
	}
}

// recordedDigest is what a record in the last place of a file's one signature must cover.
func recordedDigest(w world, signed []byte, h algo.Hash) []byte {
	doc, err := xmldsig.Load(signed, xmldsig.Files{}, nil)
	w.must(nil, err)
	signatures, err := doc.Signatures()
	w.must(nil, err)
	s := signatures[0]
	var digests [][]byte
	for _, r := range s.References {
		data, err := r.Data()
		w.must(nil, err)
		var octets bytes.Buffer
		w.must(nil, data.StreamAs(&octets, s.Canonicalization))
		digests = append(digests, h.Sum(octets.Bytes()))
	}
	elements := []xml.Node{s.SignedInfo, s.SignatureValue, s.KeyInfo}
	for properties := range s.Element.Descendants("http://uri.etsi.org/01903/v1.3.2#", "UnsignedSignatureProperties") {
		elements = slices.AppendSeq(elements, properties.Elements())
	}
	for _, element := range elements {
		digests = append(digests, h.Sum(w.must(s.Canonicalization.Bytes(element))))
	}
	return ers.Node(h, digests)
}

func TestARecordInsideXAdESProvesWhatComesBeforeIt(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(longsig.XAdES, longsig.LT)
	text := renewedRecord(&w, func(h algo.Hash) []byte { return recordedDigest(w, signed, h) })
	property := `<e:SealingEvidenceRecords xmlns:e="http://uri.etsi.org/19132/v1.1.1#">` + text + `</e:SealingEvidenceRecords>`
	insert := func(before string) []byte {
		return bytes.Replace(signed, []byte(before), []byte(property+before), 1)
	}
	r := w.verify(insert("</xades:UnsignedSignatureProperties>"), w.offline())
	if w.expect(r, report.TotalPassed); !r.Signatures[0].ProvenTime.Equal(epoch) || !r.EvidenceRecords[0].Intact {
		t.Errorf("proven for %v by %+v", r.Signatures[0].ProvenTime, r.EvidenceRecords)
	}
	r = w.verify(insert("<xades:SignatureTimeStamp"), w.offline())
	if w.expect(r, report.Indeterminate); r.EvidenceRecords[0].Intact {
		t.Error("a record counts in a place where it was not made")
	}
}

func FuzzXMLRecord(f *testing.F) {
	w, content := newWorld(f), []byte("<dose>five</dose>")
	f.Add([]byte(renewedRecord(&w, func(h algo.Hash) []byte { return h.Sum(content) })))
	verifier := longsig.NewVerifier(w.offline())
	f.Fuzz(func(t *testing.T, record []byte) {
		opts := longsig.VerifyOptions{At: w.Clock.Now(), Content: []*longsig.File{longsig.FromBytes("dose.xml", []byte("<dose>nine</dose>"))}}
		r, err := verifier.Verify(t.Context(), longsig.FromBytes("record.xml", record), opts)
		if err == nil && r.Indication == report.TotalPassed {
			t.Fatal("a record passes for a document that was never time-stamped")
		}
	})
}
