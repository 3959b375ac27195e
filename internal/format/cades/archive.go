package cades

import (
	"slices"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// The standards behind archive time-stamps v1 and v2 left their input open to
// several readings, and producers took them all. Each reading hashes the same
// objects whole, so trying one after another weakens nothing.

// recipe is one reading.
type recipe struct {
	opening opening
	// form is set for the method of RFC 3126, which takes listed attributes.
	// The rest is for the method of v1.5.1 and v2, which takes the whole SignerInfo.
	form attributeForm
	// skipX leaves out references time-stamps, as the ECOM profile does.
	skipX bool

	frame  framing
	sorted bool // unsignedAttrs are put in DER order
	der    bool // every element is encoded afresh
}

// framing is what surrounds the unsigned attributes.
type framing int

const (
	implicitTag framing = iota // [1] and a length, as in the SignerInfo
	noFrame
	setTag
	// signerInfo keeps the SignerInfo's own header too, and has SET for the tags of certificates and crls.
	signerInfo
)

// recipes lists the readings for a kind of stamp, the commonest first.
func (p *payload) recipes(oid string) (all []recipe) {
	for _, o := range p.openings(oid) {
		if o == bare {
			for _, form := range [...]attributeForm{typeAndValues, valuesAlone} {
				all = append(all, recipe{form: form}, recipe{form: form, skipX: true})
			}
			continue
		}
		for _, frame := range [...]framing{implicitTag, noFrame, setTag, signerInfo} {
			all = append(all, recipe{opening: o, frame: frame}, recipe{opening: o, frame: frame, sorted: true})
		}
		all = append(all, recipe{opening: o, sorted: true, der: true}, recipe{opening: o, frame: noFrame, sorted: true, der: true})
	}
	return all
}

// candidates lists the sets of attributes that may have been there when t was
// made: those that are not later archive time-stamps, by time or, as clocks
// differ and seconds tie, by their place in the file.
func (t *stamp) candidates() [][]*attribute {
	without := func(later func(*stamp) bool) []*attribute {
		return slices.DeleteFunc(slices.Clone(t.s.unsigned), func(a *attribute) bool {
			newest := a.newest()
			return a == t.in || newest != nil && newest.Kind == model.ArchiveStamp && later(newest)
		})
	}
	return distinct(
		without(func(other *stamp) bool { return other.rank > t.rank }),
		t.s.unsigned[:slices.Index(t.s.unsigned, t.in)],
		without(func(other *stamp) bool { return !other.time().Before(t.time()) }),
		without(func(other *stamp) bool { return other.time().After(t.time()) }),
	)
}

func (t *stamp) checkArchive(token *rfc3161.Token) (*model.Imprint, error) {
	s := t.s
	if err := s.f.load(nil, nil); err != nil {
		return nil, err
	}
	c := s.f.payload.content
	if c == nil || !c.Readable() {
		return s.missing(), nil
	}
	recipes := s.f.payload.recipes(t.oid)
	for _, attributes := range t.candidates() {
		for i := range recipes {
			// A file's stamps mostly come from one producer, so start with what fitted last.
			i = (i + s.lastMatch) % len(recipes)
			r := recipes[i]
			input, used := s.archiveInput(r, attributes)
			imprint, err := model.CompareImprints(token, func(h algo.Hash) ([]byte, error) {
				p, start := s.payloadFor(r), run{r.opening, h}
				if err := s.f.hash(input, p.unread(start)); err != nil {
					return nil, err
				}
				return p.sum(start, input)
			})
			if err != nil {
				return nil, err
			}
			if imprint.Match == model.Matches {
				s.lastMatch, t.whole = i, r.form == nil
				imprint.Covers = s.archiveCoverage(r, used)
				return imprint, nil
			}
			if err := s.f.waste(input); err != nil {
				return nil, err
			}
		}
	}
	return &model.Imprint{Match: model.Differs}, nil
}

// payloadFor returns the content that opens the input. Only a counter-signature's differs.
func (s *signer) payloadFor(r recipe) *payload {
	if r.opening == bare {
		return s.payload
	}
	return s.f.payload
}

func (s *signer) archiveCoverage(r recipe, attributes []*attribute) (c model.Coverage) {
	if r.form == nil {
		c = coverageOf(s.f.certs, s.f.crls)
	}
	s.coverSigned(&c)
	if s.payloadFor(r) != s.payload { // the file's content was hashed in place of a counter-signature's own
		c.Whole = nil
	}
	coverAttributes(&c, attributes)
	return c
}

// archiveInput returns what follows the opening, and those of the attributes that are in it.
func (s *signer) archiveInput(r recipe, attributes []*attribute) (input [][]byte, used []*attribute) {
	if r.form == nil {
		return s.wholeInput(r, attributes), attributes
	}
	// RFC 3126 4.4.1, with the signed attributes in DER order as the ECOM profile says.
	used = listed(attributes, r.skipX)
	input = append(ber.Sorted(s.info.Signed.Encodings()), s.info.Signature)
	return append(input, r.form.of(used)...), used
}

// listed picks the attributes that RFC 3126 names, in its order.
func listed(attributes []*attribute, skipX bool) (picked []*attribute) {
	for _, oid := range rfc3126Order {
		if skipX && (oid == oidCStamp || oid == oidRefsStamp) {
			continue
		}
		start := len(picked)
		for _, a := range attributes {
			if a.OID == oid && len(a.parts) > 0 {
				picked = append(picked, a)
			}
		}
		if oid == oidArchiveV1 {
			slices.SortFunc(picked[start:], func(a, b *attribute) int { return a.newest().rank - b.newest().rank })
		}
	}
	return picked
}

// wholeInput is that of RFC 5126 6.4.1, and of the ECOM report's method for v1.5.1.
func (s *signer) wholeInput(r recipe, attributes []*attribute) (input [][]byte) {
	encode := func(e ber.Element, isSet bool) []byte {
		if r.der && e.Present() {
			return s.f.canonical(e, isSet)
		}
		return e.Raw
	}
	for _, field := range [...]ber.Element{s.f.sd.Certificates, s.f.sd.CRLs} {
		if r.frame == signerInfo && field.Present() {
			input = append(input, ber.AppendHeader(nil, ber.TagSet, true, int64(len(field.Body))), field.Body)
		} else {
			input = append(input, encode(field, true))
		}
	}
	var fields, unsigned [][]byte
	for _, e := range s.info.Fields {
		fields = append(fields, encode(e, e.Tag == ber.Context(0) && e.Constructed))
	}
	for _, a := range attributes {
		unsigned = append(unsigned, encode(a.Element, false))
	}
	if r.sorted {
		unsigned = ber.Sorted(unsigned)
	}
	switch {
	case len(unsigned) == 0 || r.frame == noFrame:
	case r.frame == setTag:
		unsigned = framed(ber.TagSet, unsigned)
	default:
		unsigned = framed(ber.Context(1), unsigned)
	}
	fields = append(fields, unsigned...)
	if r.frame == signerInfo {
		fields = framed(ber.TagSequence, fields)
	}
	return append(input, fields...)
}

// framed puts a header before the parts, without copying them.
func framed(tag ber.Tag, parts [][]byte) [][]byte {
	return append([][]byte{ber.AppendHeader(nil, tag, true, totalSize(parts))}, parts...)
}

// canonical returns e in DER, or as it is if it has no such form. isSet says
// that it is an implicitly tagged SET OF.
func (f *file) canonical(e ber.Element, isSet bool) []byte {
	der := f.reencoded[&e.Raw[0]]
	if der != nil {
		return der
	}
	if f.inDER+len(e.Raw) > maxReencoded {
		return e.Raw
	}
	f.inDER += len(e.Raw)
	plain := e
	if isSet {
		plain.Tag = ber.TagSet
	}
	der, err := plain.DER()
	if err != nil {
		der = e.Raw
	} else if isSet {
		der[0] = e.Raw[0]
	}
	f.reencoded[&e.Raw[0]] = der
	return der
}
