package cades

import (
	"cmp"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// embedding sorts validation data into the three places that CAdES has for it:
// the fields of the SignedData, a signer's values attributes, and a token.
type embedding struct {
	*edit
	style  model.Style
	frozen bool // the fields are
	values map[*signer]pkix.Data
	tokens map[*stamp]pkix.Data
	// seen signers have had their own addition, and referenced ones got references from it.
	seen, referenced map[*signer]bool
}

// Embed implements model.Editor.
func (f *file) Embed(additions []model.Addition, style model.Style) (*model.Document, error) {
	if err := checkStyle(style); err != nil {
		return nil, err
	}
	e := &embedding{
		edit: f.edit(), style: style, frozen: f.fieldsFrozen(),
		values: map[*signer]pkix.Data{}, tokens: map[*stamp]pkix.Data{}, seen: map[*signer]bool{}, referenced: map[*signer]bool{},
	}
	for _, a := range additions {
		s, err := f.signerOf(a.Signature)
		if err != nil {
			return nil, err
		}
		if err := e.addReferences(s, a); err != nil {
			return nil, err
		}
		if !a.NoValues {
			if err := e.place(s, a); err != nil {
				return nil, err
			}
		}
	}
	if err := e.store(); err != nil {
		return nil, err
	}
	if err := f.mayExtend(style); err != nil && !e.empty() {
		return nil, err
	}
	return e.document()
}

// store turns the data that has been collected for attributes and tokens into changes.
func (e *embedding) store() error {
	for s, data := range e.values {
		e.addValues(s, cms.OIDCertificateValues, pkix.Data{Certs: data.Certs}, addCertificateValues)
		e.addValues(s, cms.OIDRevocationValues, pkix.Data{CRLs: data.CRLs, OCSP: data.OCSP}, addRevocationValues)
	}
	for t, data := range e.tokens {
		token, err := t.Token.WithData(data)
		if err != nil {
			return message.Err("cades.storing-data", t.Name, err)
		}
		if token != t.Token {
			e.replaced[slot{t.in, t.value}] = token.Raw
		}
	}
	return nil
}

// archived reports whether an archive time-stamp may cover the attributes of s.
func (s *signer) archived() bool { return s.newestArchiveStamp() != nil || s.freezer() != nil }

// usesAttributes reports whether s keeps its validation data in the older way, or is about to.
func (e *embedding) usesAttributes(s *signer) bool {
	return legacy(e.style) || e.referenced[s] || s.has(oidRevocationRefs, cms.OIDRevocationValues)
}

// addReferences acts on a signer's first addition, which is the one about its own certificate.
func (e *embedding) addReferences(s *signer, a model.Addition) error {
	if a.Timestamp != nil || e.seen[s] {
		return nil
	}
	e.seen[s] = true
	h := cmp.Or(e.style.Hash, algo.SHA256)
	if s.has(oidCertificateRefs, oidRevocationRefs) {
		e.updateReferences(s, a, h)
		return nil
	}
	if !a.References && (!legacy(e.style) || s.archived()) {
		return nil
	}
	if err := s.open(message.New("cades.references")); err != nil {
		return err
	}
	certificates, revocation := newReferences(a, h)
	e.add(s, cms.NewAttribute(oidCertificateRefs, certificates), cms.NewAttribute(oidRevocationRefs, revocation))
	e.referenced[s] = true
	return nil
}

// updateReferences keeps the references true to newer values, for as long as no time-stamp covers them.
func (e *embedding) updateReferences(s *signer, a model.Addition, h algo.Hash) {
	old := s.inOrder(oidCertificateRefs, oidRevocationRefs)
	if s.archived() || s.has(oidCStamp, oidRefsStamp) || len(old) != 2 || old[0].OID == old[1].OID || referenced(s.sig.RevocationRefs, a.Evidence) {
		return
	}
	e.replaced[slot{old[0], 0}], e.replaced[slot{old[1], 0}] = newReferences(a, h)
}

func (e *embedding) place(s *signer, a model.Addition) error {
	own := s.stampOf(a.Timestamp)
	switch {
	case !e.frozen && (s.archived() || !e.usesAttributes(s)):
		lacking := a.Data.Without(e.f.doc.Data).Without(s.sig.Data)
		if own != nil {
			lacking = lacking.Without(own.Token.Data)
		}
		e.changes.Data.Add(lacking)
	case s.archived():
		return e.placeInNewestToken(s, own, a.Data)
	case own != nil && own.Kind != model.ContentStamp && !own.underReferencesStamp():
		// Each token carries what its own authority needs, as the ECOM profile recommends.
		if !a.Data.Without(s.sig.Data).Without(own.Token.Data).Empty() {
			collect(e.tokens, own, a.Data)
		}
	default:
		collect(e.values, s, a.Data.Without(s.sig.Data))
	}
	return nil
}

// placeInNewestToken uses the one place that no time-stamp covers yet, and that the next one will.
func (e *embedding) placeInNewestToken(s *signer, own *stamp, data pkix.Data) error {
	for s.freezer() != nil {
		s = s.freezer()
	}
	newest := s.lastAdded()
	var held model.Coverage
	if newest.oid != oidArchiveV1 { // RFC 3126 leaves the fields uncovered
		held = coverageOf(e.f.certs, e.f.crls)
	}
	s.coverSigned(&held)
	coverAttributes(&held, s.unsigned)
	lacking := data.Without(held.Data)
	for _, t := range held.Timestamps {
		if t.Token != nil {
			lacking = lacking.Without(t.Token.Data)
		}
	}
	switch {
	case lacking.Empty():
	case newest.Token == nil:
		return message.Err("cades.newest-unreadable")
	case newest == own:
		collect(e.tokens, newest, data)
	default:
		collect(e.tokens, newest, lacking)
	}
	return nil
}

// lastAdded returns the archive time-stamp that no other covers. That is the
// newest, unless authorities' clocks disagree or their times tie.
func (s *signer) lastAdded() *stamp {
	covered := map[*model.Timestamp]bool{}
	for _, t := range s.stamps {
		if t.Kind != model.ArchiveStamp || !t.checkable() {
			continue
		}
		// An imprint that cannot be checked leaves only the time to go by.
		imprint, err := t.Check()
		if err == nil {
			for _, earlier := range imprint.Covers.Timestamps {
				covered[earlier] = true
			}
		}
	}
	for _, t := range slices.Backward(s.stamps) {
		if t.Kind == model.ArchiveStamp && !covered[t.Timestamp] {
			return t
		}
	}
	return s.newestArchiveStamp()
}

func collect[K comparable](places map[K]pkix.Data, place K, data pkix.Data) {
	all := places[place]
	all.Add(data)
	places[place] = all
}

// stampOf returns the signer's own readable stamp for t, or nil.
func (s *signer) stampOf(t *model.Timestamp) *stamp {
	for _, own := range s.stamps {
		if own.Timestamp == t && t.Token != nil {
			return own
		}
	}
	return nil
}

func (t *stamp) underReferencesStamp() bool { return t.oid == oidSignatureStamp && t.s.has(oidCStamp) }

// addValues extends the signer's one attribute of the type, or makes it.
func (e *embedding) addValues(s *signer, oid string, data pkix.Data, extend func(ber.Element, pkix.Data) []byte) {
	existing := s.find(oid)
	switch {
	case data.Empty():
	case len(existing) > 0 && len(existing[0].Values) > 0:
		e.replaced[slot{existing[0], 0}] = extend(existing[0].Values[0], data)
	default:
		e.add(s, cms.NewAttribute(oid, extend(ber.Element{}, data)))
	}
}
