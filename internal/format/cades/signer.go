package cades

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// signer is one SignerInfo in its place.
type signer struct {
	f      *file
	info   *cms.SignerInfo
	sig    *model.Signature
	parent *signer // of a counter-signature
	// payload is the file's, or the parent's signature value.
	payload *payload

	signed, unsigned []*attribute
	stamps           []*stamp         // oldest first
	lastMatch        int              // the recipe that fitted the last v1 or v2 stamp
	indexed          map[*signer]bool // the counter-signers that its hash indexes name
}

// attribute is an attribute with what each of its values holds.
type attribute struct {
	*cms.Attribute
	parts []part
}

func (f *file) readSigner(c *cms.Collector, info *cms.SignerInfo, parent *signer, id string) (*signer, error) {
	s := &signer{f: f, info: info, parent: parent, payload: f.payload}
	s.sig = &model.Signature{
		ID: id, Packaging: model.Detached, Algorithm: info.Algorithm, Value: info.Signature,
		Signer: []pkix.CertRef{info.SID}, Check: sync.OnceValues(s.check), Outline: s.outline,
	}
	if parent != nil {
		s.payload = &payload{content: model.Memory("the signature value of "+parent.sig.ID, parent.info.Signature), resolved: true}
	} else if f.payload.attached() || f.payload.message != nil {
		s.sig.Packaging = model.Enveloping
	}
	f.signers, f.bySignature[s.sig] = append(f.signers, s), s
	err := f.hold(info.AttributeCount())
	if err != nil {
		return nil, err
	}
	s.signed, err = s.readAttributes(c, info.Signed, true)
	if err != nil {
		return nil, err
	}
	s.unsigned, err = s.readAttributes(c, info.Unsigned, false)
	if err != nil {
		return nil, err
	}
	s.orderStamps()
	s.checkStructure()
	return s, s.readProperties()
}

func (s *signer) readAttributes(c *cms.Collector, set cms.Attributes, signed bool) ([]*attribute, error) {
	attributes := make([]*attribute, len(set.List))
	var held model.Coverage
	for i := range set.List {
		a := &attribute{Attribute: &set.List[i], parts: make([]part, len(set.List[i].Values))}
		attributes[i] = a
		for j, value := range a.Values {
			c.Value(a.OID, value)
			p := part{Element: value, data: c.Take()}
			cover(&held, p)
			var err error
			if kind, ok := stampKind(a.OID); ok && signed == (kind == model.ContentStamp) {
				p.stamp, err = s.readStamp(kind, a, j)
			} else if a.OID == oidCounterSignature && !signed {
				p.counter, err = s.readCounter(c, value)
			}
			if err = cmp.Or(err, c.Err()); err != nil {
				return nil, err
			}
			a.parts[j] = p
		}
	}
	s.sig.Data.Add(held.Data)
	return attributes, nil
}

// readCounter returns nil for a counter-signature that cannot be read, which is still listed.
func (s *signer) readCounter(c *cms.Collector, value ber.Element) (*signer, error) {
	if len(s.ancestors()) >= MaxCounterDepth {
		return nil, limit.Exceeded("limit.cms-counter-depth", MaxCounterDepth)
	}
	if len(s.f.bySignature) >= MaxSignatures {
		return nil, limit.Exceeded("limit.cms-signatures", MaxSignatures)
	}
	id := fmt.Sprintf("%s.%d", s.sig.ID, len(s.sig.CounterSignatures)+1)
	info, err := cms.ParseSignerInfo(value)
	if limit.Is(err) {
		return nil, err
	} else if err != nil {
		broken := &model.Signature{
			ID: id, Level: model.B, Form: "CMS", Packaging: model.Detached,
			Check:   func() (*model.Integrity, error) { return &model.Integrity{}, nil },
			Outline: func() []model.Element { return nil },
		}
		broken.Findings.Add(counterMalformed, err)
		s.sig.CounterSignatures, s.f.bySignature[broken] = append(s.sig.CounterSignatures, broken), nil
		return nil, nil
	}
	counter, err := s.f.readSigner(c, info, s, id)
	if err == nil {
		s.sig.CounterSignatures = append(s.sig.CounterSignatures, counter.sig)
	}
	return counter, err
}

// ancestors returns the signers whose attributes hold s, nearest first.
func (s *signer) ancestors() (all []*signer) {
	for p := s.parent; p != nil; p = p.parent {
		all = append(all, p)
	}
	return all
}

func (s *signer) root() *signer {
	for s.parent != nil {
		s = s.parent
	}
	return s
}

// coverSigned adds what lies under a digest of the signature value, the signed
// attributes and the content. A counter-signature's content is its parent's value.
func (s *signer) coverSigned(c *model.Coverage) {
	c.Signatures, c.Whole = append(c.Signatures, s.sig), append(c.Whole, s.sig)
	coverAttributes(c, s.signed)
}

// find returns the unsigned attributes of the given types, in file order.
func (s *signer) find(oids ...string) (found []*attribute) {
	for _, a := range s.unsigned {
		if slices.Contains(oids, a.OID) {
			found = append(found, a)
		}
	}
	return found
}

func (s *signer) has(oids ...string) bool { return len(s.find(oids...)) > 0 }

func (s *signer) checkStructure() {
	if s.parent == nil && s.info.CheckContentType(s.f.sd.Encap.Type) != nil {
		s.sig.Findings.Add(contentTypeWrong, s.f.sd.Encap.Type)
	} else if s.parent != nil && s.info.CheckContentType("") != nil {
		s.sig.Findings.Add(counterHasType)
	}
	if s.info.CheckProtection() != nil {
		s.sig.Findings.Add(protectionDiffers)
	}
	unused := s.find(oidLongTermValidation)
	if len(unused) > 0 {
		s.sig.Findings.Add(protectionUnused, attributeName(unused[0].OID))
	}
}

// classify goes by structure alone.
func (s *signer) classify() (model.Level, string) {
	stamped := s.has(oidSignatureStamp)
	references := s.has(oidCertificateRefs) && s.has(oidRevocationRefs)
	level, form := model.B, "CAdES-BES"
	archive := s.newestArchiveStamp()
	switch {
	case archive != nil && archive.oid == oidArchiveV3 && !references:
		level, form = model.LTA, "CAdES-LTA"
	case archive != nil:
		level, form = model.LTA, "CAdES-A "+archive.version()
	case stamped && s.freezer() != nil && s.freezer().has(oidArchiveV2, oidArchiveV3):
		level, form = model.LTA, "CAdES-T under an archive time-stamp"
	case stamped && references && s.has(cms.OIDRevocationValues):
		level, form = model.LT, "CAdES-XL"
	case stamped && s.holdsRevocationData():
		level, form = model.LT, "CAdES-LT"
	case stamped && references && s.has(oidCStamp, oidRefsStamp):
		level, form = model.X, "CAdES-X"
	case stamped && references:
		level, form = model.C, "CAdES-C"
	case stamped:
		level, form = model.T, "CAdES-T"
	case s.sig.Policy != nil:
		form = "CAdES-EPES"
	}
	if len(s.sig.Bindings) == 0 {
		form = "CMS"
	}
	return level, form
}

// holdsRevocationData looks, where signers share crls, for an item about this one.
func (s *signer) holdsRevocationData() bool {
	shared := s.f.doc.Data
	if len(s.sig.Data.CRLs)+len(s.sig.Data.OCSP) > 0 && s.has(cms.OIDRevocationValues) {
		return true
	}
	if len(shared.CRLs)+len(shared.OCSP) == 0 {
		return false
	}
	i := slices.IndexFunc(shared.Certs, s.info.SID.Matches)
	if i < 0 || len(s.f.signers) == 1 {
		return true
	}
	cert := shared.Certs[i]
	return s.f.answersFor(cert) || slices.ContainsFunc(shared.CRLs, func(crl *pkix.CRL) bool { return crl.Issuer.Equal(cert.Issuer) })
}

// answersFor reports whether an OCSP response in crls mentions the certificate's serial number.
func (f *file) answersFor(cert *pkix.Certificate) bool {
	if f.serials == nil {
		f.serials = map[string]bool{}
		for _, o := range f.doc.Data.OCSP {
			for _, a := range o.Answers {
				f.serials[string(a.Serial.Bytes())] = true
			}
		}
	}
	return f.serials[string(cert.Serial.Bytes())]
}

// contentDigest returns the digest of what s signs. It is nil if that is not at hand.
func (s *signer) contentDigest(h algo.Hash) ([]byte, error) {
	if s.parent == nil {
		if err := s.f.load([]algo.Hash{h}, nil); err != nil || s.payload.content == nil {
			return nil, err
		}
	}
	digest, err := s.payload.digest(h)
	if !s.payload.content.Readable() {
		return digest, nil
	}
	return digest, err
}
