package cades

import (
	"cmp"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// stamp is one time-stamp token in its attribute.
type stamp struct {
	*model.Timestamp
	s     *signer
	oid   string
	in    *attribute
	value int // its place among the attribute's values
	rank  int // its place among the signer's stamps, oldest first
	// whole says that an id-aa-27 stamp matched by the method of v1.5.1.
	whole bool
}

func stampKind(oid string) (model.Kind, bool) {
	switch oid {
	case oidContentStamp:
		return model.ContentStamp, true
	case oidSignatureStamp:
		return model.SignatureStamp, true
	case oidCStamp, oidRefsStamp:
		return model.ReferencesStamp, true
	case oidArchiveV1, oidArchiveV2, oidArchiveV3:
		return model.ArchiveStamp, true
	}
	return "", false
}

func (s *signer) readStamp(kind model.Kind, a *attribute, value int) (*stamp, error) {
	if err := s.f.tokens.Charge(1); err != nil {
		return nil, err
	}
	raw := a.Values[value].Raw
	e := a.Values[value]
	if e.Tag == ber.TagOctetString && !e.Constructed {
		raw = e.Body // one producer wraps its tokens
	}
	t := &stamp{s: s, oid: a.OID, in: a, value: value}
	t.Timestamp = model.NewTimestamp(kind, attributeName(a.OID), raw, s.f.cache, t.check)
	s.stamps = append(s.stamps, t)
	if t.Token != nil && t.Token.CMS != nil {
		return t, s.f.hold(t.Token.CMS.Signers[0].AttributeCount())
	}
	return t, t.Err
}

// orderStamps goes by kind and then by time, because producers that sort their
// attributes leave no other trace of the order.
func (s *signer) orderStamps() {
	kinds := []model.Kind{model.ContentStamp, model.SignatureStamp, model.ReferencesStamp, model.ArchiveStamp}
	slices.SortStableFunc(s.stamps, func(a, b *stamp) int {
		return cmp.Or(slices.Index(kinds, a.Kind)-slices.Index(kinds, b.Kind), a.time().Compare(b.time()))
	})
	for i, t := range s.stamps {
		t.rank = i
		s.sig.Timestamps = append(s.sig.Timestamps, t.Timestamp)
	}
}

func (t *stamp) time() time.Time {
	if t.Token == nil {
		return time.Time{}
	}
	return t.Token.Time
}

func (t *stamp) checkable() bool { return t.Token != nil && t.Token.Hash != 0 }

func (t *stamp) version() string {
	switch t.oid {
	case oidArchiveV1:
		return "v1"
	case oidArchiveV2:
		return "v2"
	}
	return "v3"
}

func (s *signer) newestArchiveStamp() *stamp {
	n := len(s.stamps)
	if n > 0 && s.stamps[n-1].Kind == model.ArchiveStamp {
		return s.stamps[n-1]
	}
	return nil
}

func (t *stamp) check(token *rfc3161.Token) (*model.Imprint, error) {
	imprint, err := t.compare(token)
	if err != nil {
		return nil, err
	}
	return imprint, t.s.f.countCovered(imprint.Covers)
}

func (t *stamp) compare(token *rfc3161.Token) (*model.Imprint, error) {
	s := t.s
	switch t.oid {
	case oidContentStamp:
		digest, err := s.contentDigest(token.Hash)
		if digest == nil {
			return s.missing(), err
		}
		return model.CompareImprints(token, s.contentDigest)
	case oidSignatureStamp:
		imprint, _ := model.CompareImprints(token, model.Bytes(s.info.Signature).Sum) // bytes at hand cannot fail
		imprint.Covers.Signatures = []*model.Signature{s.sig}
		return imprint, nil
	case oidCStamp, oidRefsStamp:
		return t.checkReferences(token)
	case oidArchiveV3:
		return t.checkV3(token)
	}
	return t.checkArchive(token)
}

// missing is the outcome for an imprint over content that is not at hand.
func (s *signer) missing() *model.Imprint {
	imprint := &model.Imprint{Match: model.Missing}
	c := s.payload.content
	if c != nil {
		imprint.Findings.Add(contentNeeded, c.Name)
	}
	return imprint
}

// An attributeForm is a reading of "the attribute, without its type and
// length", as RFC 3126 puts it. The first is the one that EN 319 122-1 settled on.
type attributeForm func(*attribute) []byte

func typeAndValues(a *attribute) []byte { return a.Element.Body }
func valuesAlone(a *attribute) []byte   { return a.Set.Body }

func (form attributeForm) of(attributes []*attribute) [][]byte {
	input := make([][]byte, len(attributes))
	for i, a := range attributes {
		input[i] = form(a)
	}
	return input
}

// inOrder returns the unsigned attributes of the given types, type by type.
func (s *signer) inOrder(oids ...string) (found []*attribute) {
	for _, oid := range oids {
		found = append(found, s.find(oid)...)
	}
	return found
}

// referencesParts returns what a references time-stamp is over (RFC 5126 6.3.5 and 6.3.6).
func (s *signer) referencesParts(oid string) (signature []byte, types []string) {
	if oid == oidCStamp {
		return s.info.Signature, []string{oidSignatureStamp, oidCertificateRefs, oidRevocationRefs}
	}
	return nil, []string{oidCertificateRefs, oidRevocationRefs}
}

func (s *signer) referencesDigest(oid string, h algo.Hash) []byte {
	signature, types := s.referencesParts(oid)
	return h.Sum(append([][]byte{signature}, attributeForm(typeAndValues).of(s.inOrder(types...))...)...)
}

// checkReferences tries the attributes in the standard's order and in the
// file's, with and without signature time-stamps that came later.
func (t *stamp) checkReferences(token *rfc3161.Token) (*model.Imprint, error) {
	signature, types := t.s.referencesParts(t.oid)
	standard := t.s.inOrder(types...)
	earlier := slices.DeleteFunc(slices.Clone(standard), func(a *attribute) bool {
		return a.newest() != nil && a.newest().time().After(t.time())
	})
	for _, attributes := range distinct(standard, t.s.find(types...), earlier) {
		for _, form := range [...]attributeForm{typeAndValues, valuesAlone} {
			input := append([][]byte{signature}, form.of(attributes)...)
			if err := t.s.f.hash(input, 0); err != nil {
				return nil, err
			}
			if model.Compare(token.Hash.Sum(input...), token.Imprint) == model.Matches {
				imprint := &model.Imprint{Match: model.Matches, Covers: model.Coverage{References: true}}
				coverAttributes(&imprint.Covers, attributes)
				if t.oid == oidCStamp {
					imprint.Covers.Signatures = []*model.Signature{t.s.sig}
				}
				return imprint, nil
			}
			if err := t.s.f.waste(input); err != nil {
				return nil, err
			}
		}
	}
	return &model.Imprint{Match: model.Differs}, nil
}

// newest returns the latest of an attribute's time-stamps, or nil.
func (a *attribute) newest() (newest *stamp) {
	for _, p := range a.parts {
		if p.stamp != nil && (newest == nil || p.stamp.rank > newest.rank) {
			newest = p.stamp
		}
	}
	return newest
}

func distinct(lists ...[]*attribute) (kept [][]*attribute) {
	for _, list := range lists {
		if !slices.ContainsFunc(kept, func(k []*attribute) bool { return slices.Equal(k, list) }) {
			kept = append(kept, list)
		}
	}
	return kept
}
