package profile

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/cades"
	"github.com/longsig/longsig/internal/format/jades"
	"github.com/longsig/longsig/internal/format/pades"
	xadesformat "github.com/longsig/longsig/internal/format/xades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// Samples gives conforming files.
var Samples func(t *testing.T, profile, format string) [][]byte

func read(format string, file []byte) (*model.Document, error) {
	readers := map[string]func(model.Input) (*model.Document, error){
		"cades": cades.Format.Read, "xades": xadesformat.Format.Read, "pades": pades.Format.Read, "jades": jades.Format.Read,
	}
	return readers[format](model.Input{File: model.Memory("sample", file)})
}

func sampleSubjects(t *testing.T, p *Profile, format string) (subjects []*subject) {
	for _, file := range Samples(t, p.Name, format) {
		doc, err := read(format, file)
		if err != nil {
			t.Fatal(err)
		}
		subjects = append(subjects, baseline.formats[doc.Format].subject(doc, doc.Signatures[0], doc.Signatures[0].Level))
	}
	return subjects
}

// change alters the facts about a signature.
type change func(*subject)

func (s *subject) with(changes ...change) *subject {
	c, signature := *s, *s.Signature
	c.Signature, c.outline = &signature, slices.Clone(s.outline)
	for _, change := range changes {
		change(&c)
	}
	c.all = newIndex(c.outline)
	return &c
}

func remove(paths ...string) change {
	return func(s *subject) {
		for _, path := range paths {
			s.outline = slices.DeleteFunc(s.outline, func(e model.Element) bool { return strings.HasPrefix(e.Path+"/", path+"/") })
		}
	}
}

// insert puts each element first in its parent, which it makes if need be.
func insert(paths ...string) change {
	return func(s *subject) {
		for _, path := range paths {
			at := len(s.outline)
			if cut := strings.LastIndex(path, "/"); cut >= 0 {
				isParent := func(e model.Element) bool { return e.Path == path[:cut] }
				if !slices.ContainsFunc(s.outline, isParent) {
					insert(path[:cut])(s)
				}
				at = slices.IndexFunc(s.outline, isParent) + 1
			}
			s.outline = slices.Insert(s.outline, at, model.Element{Path: path})
		}
	}
}

func edit(path string, alter func(*model.Element)) change {
	return func(s *subject) {
		for i := range s.outline {
			if s.outline[i].Path == path {
				alter(&s.outline[i])
			}
		}
	}
}

func set(path, value string) change { return edit(path, func(e *model.Element) { e.Value = value }) }

func version(v string) change {
	return edit(qualifying, func(e *model.Element) { e.Namespace = xades + "/v" + v + "#" })
}

func atLevel(level model.Level) change { return func(s *subject) { s.level = level } }

// settings bring about the conditions of rows that longsig's own signatures never meet.
var settings = [][]change{
	nil,
	{remove("SignerInfo/sid/issuerAndSerialNumber"), insert("SignerInfo/sid/subjectKeyIdentifier"), set("SignerInfo/version", "3")},
	{version("1.1.1"), insert(unsignedProps+"/CompleteCertificateRefs", unsignedProps+"/CompleteRevocationRefs")},
	{insert(unsignedProps + "/ArchiveTimeStamp/EncapsulatedTimeStamp")},
}

func unsignedToken(s *subject) {
	s.Timestamps = []*model.Timestamp{{Token: &rfc3161.Token{Mechanism: rfc3161.MAC}}}
}

func otherSigner(s *subject) { s.Signer = []pkix.CertRef{{KeyID: []byte("another")}} }

func boundBy(ref pkix.CertRef) change {
	return func(s *subject) { s.Bindings = []model.Binding{{Refs: []pkix.CertRef{ref}}} }
}

// breaches holds, by element, ways to break the rules and the advice. Each rule must fall to one of them.
var breaches = map[string][][]change{
	"ArchiveTimeStamp":         {{remove(unsignedProps + "/ArchiveTimeStamp/Include")}},
	"AttributeCertificateRefs": {{insert(unsignedProps + "/AttributeCertificateRefs")}},
	"AttributeRevocationRefs":  {{insert(unsignedProps + "/AttributeRevocationRefs")}},
	"DataObjectFormat":         {{remove(objectProps)}},
	"DocTimeStamp":             {{atLevel(model.T)}},
	"ES-XL":                    {{atLevel(model.LT)}},
	"KeyInfo":                  {{remove(keyInfo + "/@Id")}, {remove(signedProps + "/SigningCertificateV2")}},
	"M":                        {{remove("Sig/M")}},
	"QualifyingProperties":     {{set(qualifying+"/@Target", "#another")}, {version("1.3.2")}},
	"Reason":                   {{insert("Sig/Reason", signedAttrs+"/commitment-type-indication")}},
	"RefsOnlyTimeStamp":        {{insert(unsignedProps + "/RefsOnlyTimeStamp")}},
	"SigAndRefsTimeStamp":      {{insert(unsignedProps + "/SigAndRefsTimeStamp")}},
	"SignaturePolicyStore":     {{insert(unsignedProps + "/SignaturePolicyStore")}},
	"SignatureTimeStamp":       {{unsignedToken}},
	"SignedInfo":               {{remove(reference), insert(reference)}},
	"certificate-values":       {{otherSigner}},
	"certificates":             {{otherSigner}},
	certificateRefs:            {{remove(unsignedAttrs + "/" + certificateRefs)}, {func(s *subject) { s.CertRefs = []pkix.CertRef{{}} }}},
	revocationRefs:             {{remove(unsignedAttrs + "/" + revocationRefs)}},
	"digestAlgorithm":          {{set("SignerInfo/digestAlgorithm", "SHA-512")}},
	"sigD":                     {{insert("payload")}},
	"sigPSt":                   {{insert(etsiU + "/sigPSt")}},
	"sigTst":                   {{unsignedToken}},
	"signature-policy-store":   {{insert(unsignedAttrs + "/signature-policy-store")}},
	"signature-time-stamp":     {{unsignedToken}},
	"signer-location":          {{insert("Sig/Location", signedAttrs+"/signer-location")}},
	"signing-certificate":      {{boundBy(pkix.CertRef{})}},
	"signing-certificate-v2":   {{boundBy(pkix.CertRef{Hash: algo.SHA1})}},
}

// violation is a finding that a row must be able to give, and the changes of which one must bring it about.
type violation struct {
	kind *finding.Kind
	ways [][]change
}

func violations(t *table, r row) (list []violation) {
	paths := t.paths(r)
	add := func(kind *finding.Kind, changes ...change) { list = append(list, violation{kind, [][]change{changes}}) }
	if r.demand == isRequired {
		add(missing, remove(paths...))
	}
	for _, path := range paths {
		switch r.demand {
		case isForbidden:
			add(present, insert(path))
		case isAgreed:
			add(byAgreement, insert(path))
		}
		if r.single {
			add(repeated, insert(path, paths[0]))
		}
		if r.values != nil {
			add(wrongValue, remove(path), insert(path), set(path, "another"))
		}
	}
	if kind := map[demand]*finding.Kind{isRule: ruleBroken, isAdvice: adviceIgnored}[r.demand]; kind != nil {
		list = append(list, violation{kind, breaches[r.element]})
	}
	return list
}

func TestEveryRowCanBeViolated(t *testing.T) {
	count := 0
	for _, p := range all {
		for _, format := range slices.Sorted(maps.Keys(p.formats)) {
			f := p.formats[format]
			var bases []*subject
			for _, s := range sampleSubjects(t, p, format) {
				if found := p.check(f, s); !Conforms(found) {
					t.Fatal(found.Worst().Message.String())
				}
				for _, setting := range settings {
					bases = append(bases, s.with(setting...))
				}
			}
			for _, table := range f.tables {
				for _, r := range table.rows {
					for _, v := range violations(&table, r) {
						if count++; !slices.ContainsFunc(bases, func(s *subject) bool { return brings(p, f, s, &table, r, v) }) {
							t.Errorf("%v, %v: nothing gives %v for %v", p.Name, table.source.String(), v.kind.Code, r.element)
						}
					}
				}
			}
		}
	}
	t.Log(count, "violations")
}

// brings reports whether one of the ways makes the whole profile give a finding
// that it did not give before, and that names the element and the table.
func brings(p *Profile, f *Format, s *subject, t *table, r row, v violation) bool {
	gives := func(s *subject) bool {
		return slices.ContainsFunc(p.check(f, s), func(got finding.Finding) bool {
			sentence := got.Message.String()
			return got.Code == v.kind.Code && strings.Contains(sentence, fmt.Sprintf(" %v ", t.label(r.element).String())) &&
				strings.Contains(sentence, "("+t.source.String()+")") && strings.Contains(sentence, r.text.String()) && !strings.Contains(sentence+got.Message.For(message.Reader{Language: "ja"}), "%!")
		})
	}
	return slices.ContainsFunc(v.ways, func(way []change) bool {
		changed := s.with(way...)
		return t.applies(changed) && r.applies(changed) && gives(changed) && !gives(s)
	})
}

func TestWhatAClosedTableDoesNotListNeedsAnAgreement(t *testing.T) {
	for _, p := range []*Profile{jahis3, jahis2} {
		for format, f := range p.formats {
			s := sampleSubjects(t, p, format)[0]
			for _, table := range f.tables {
				if !table.closed {
					continue
				}
				var flood []string
				for i := range 100 {
					flood = append(flood, fmt.Sprint(table.in, "/unheard-of-", i))
				}
				found := p.check(f, s.with(insert(flood...)))
				about := slices.DeleteFunc(slices.Clone(found), func(f finding.Finding) bool { return !strings.Contains(f.Message.String(), "unheard-of") })
				if !Conforms(found) || len(about) != maxUnlisted || about[0].Code != byAgreement.Code {
					t.Errorf("%v, %v: %v", p.Name, table.source.String(), found)
				}
			}
		}
	}
}

func TestValidationDataBetweenArchiveTimestampsNeedsNoAgreement(t *testing.T) {
	for order, want := range map[string]bool{"": false, "A": false, "AdA": false, "AdAdA": false, "d": true, "dA": true, "Ad": true, "AdAd": true} {
		s := &subject{}
		for _, name := range order {
			s.outline = append(s.outline, model.Element{Path: string(name)})
		}
		if outsideRenewals("d", "A")(s) != want {
			t.Errorf("%q: want %v", order, want)
		}
	}
}
