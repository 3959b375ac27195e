package jades

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/jws"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// component is one item of etsiU (5.3.1).
type component struct {
	item   *jws.Value // as it stands in the array
	object *jws.Value // the item itself if clear, and otherwise what it decodes to
	name   string     // of the object's only member; empty if it cannot be read
	// before is all that an archive time-stamp in this place covers.
	before   model.Coverage
	stamps   []*model.Timestamp
	counters []*signature
}

func (c *component) clear() bool { return c.item.Kind() != jws.String }

func (s *signature) has(names ...string) bool {
	return slices.ContainsFunc(s.components, named(names...))
}

func named(names ...string) func(*component) bool {
	return func(c *component) bool { return slices.Contains(names, c.name) }
}

func (s *signature) readComponents() {
	etsiU := s.Unprotected.Get("etsiU")
	if etsiU != nil && etsiU.Kind() != jws.Array {
		s.fault(ignoredComponent, "etsiU", message.Err("jades.not-an-array"))
	}
	var values pkix.Data
	clear := 0
	for i, item := range etsiU.Items() {
		if !s.doc.count(&s.doc.components) {
			return
		}
		c := &component{item: item, object: item, before: clipped(s.covered)}
		s.components = append(s.components, c)
		if c.clear() {
			clear++
		}
		var data pkix.Data
		if err := s.readComponent(i, &data); err != nil {
			s.fault(ignoredComponent, message.New("jades.etsiu-item", i+1), err)
		}
		appendData(&values, data)
		s.cover(c, data)
	}
	s.facts.Data.Add(values)
	if 0 < clear && clear < len(s.components) {
		s.facts.Findings.Add(mixedIncorporation)
	}
}

// cover adds a component's contents to what later archive time-stamps cover.
func (s *signature) cover(c *component, data pkix.Data) {
	all := &s.covered
	all.Timestamps = append(all.Timestamps, c.stamps...)
	appendData(&all.Data, data)
	for _, counter := range c.counters {
		all.Signatures = append(all.Signatures, counter.covered.Signatures...)
		all.Whole = append(all.Whole, counter.covered.Whole...)
		all.Timestamps = append(all.Timestamps, counter.covered.Timestamps...)
		appendData(&all.Data, counter.covered.Data)
	}
}

// appendData is Data.Add without its search for duplicates, which each call would repeat.
func appendData(d *pkix.Data, more pkix.Data) {
	d.Certs, d.CRLs, d.OCSP = append(d.Certs, more.Certs...), append(d.CRLs, more.CRLs...), append(d.OCSP, more.OCSP...)
}

// clipped shares c's lists, so that appending to either copy leaves the other alone.
func clipped(c model.Coverage) model.Coverage {
	return model.Coverage{
		Signatures: slices.Clip(c.Signatures), Whole: slices.Clip(c.Whole), Timestamps: slices.Clip(c.Timestamps),
		Data: pkix.Data{Certs: slices.Clip(c.Data.Certs), CRLs: slices.Clip(c.Data.CRLs), OCSP: slices.Clip(c.Data.OCSP)},
	}
}

func (s *signature) readComponent(i int, data *pkix.Data) (err error) {
	c := s.components[i]
	if !c.clear() {
		c.object, err = s.doc.parser.Encoded(c.item.Bytes())
		if err != nil {
			return err
		}
	}
	if len(c.object.Members()) != 1 {
		return message.Err("jades.not-one-member")
	}
	v := c.object.Members()[0]
	c.name = v.Name
	switch c.name {
	case "sigTst":
		c.stamps = s.readTokens(model.SignatureStamp, v, s.signatureImprint)
	case "sigRTst", "rfsTst":
		c.stamps = s.readTokens(model.ReferencesStamp, v, func(t *rfc3161.Token) (*model.Imprint, error) { return s.componentImprint(i, t) })
	case "arcTst":
		c.stamps = s.readTokens(model.ArchiveStamp, v, func(t *rfc3161.Token) (*model.Imprint, error) { return s.componentImprint(i, t) })
	case "xVals", "axVals":
		return s.readCertificates(v, data)
	case "rVals", "arVals":
		return s.readRevocation(v, data)
	case "tstVD", "anyValData":
		return cmp.Or(s.readCertificates(v.Get("xVals"), data), s.readRevocation(v.Get("rVals"), data))
	case "xRefs":
		return each(v, s.readCertificateRef)
	case "rRefs":
		return cmp.Or(s.readRevocationRefs(v.Get("crlRefs"), false), s.readRevocationRefs(v.Get("ocspRefs"), true))
	case "sigPSt":
		document := v.Get("sigPolDoc")
		if document != nil && s.facts.Policy != nil {
			s.facts.Policy.Document, err = binary(document)
		}
	case "cSig":
		return s.readCounterSignatures(i, v)
	}
	return err
}

// readTokens reads a tstContainer (5.4.3.3). One without a token stands as a
// token that cannot be read, so that its loss is noticed.
func (s *signature) readTokens(kind model.Kind, v *jws.Value, check func(*rfc3161.Token) (*model.Imprint, error)) (stamps []*model.Timestamp) {
	tokens := v.Get("tstTokens").Items()
	if len(tokens) == 0 {
		tokens = []*jws.Value{v}
	}
	for _, token := range tokens {
		if !s.doc.count(&s.doc.tokens) {
			break
		}
		der, err := binary(token.Get("val"))
		if err != nil {
			der = token.Raw
		}
		stamps = append(stamps, model.NewTimestamp(kind, v.Name, der, s.doc.in.Cache, check))
	}
	s.facts.Timestamps = append(s.facts.Timestamps, stamps...)
	return stamps
}

// readObject appends a certificate, CRL or OCSP response given in base64.
func readObject[T any](s *signature, v *jws.Value, parse func([]byte) (T, error), to *[]T) error {
	if !s.doc.count(&s.doc.objects) {
		return s.doc.err
	}
	der, err := binary(v)
	if err != nil {
		return err
	}
	parsed, err := parse(der)
	if err == nil {
		*to = append(*to, parsed)
	} else if limit.Is(err) {
		s.doc.err = err
	}
	return err
}

func (s *signature) readCertificates(xVals *jws.Value, data *pkix.Data) (first error) {
	for _, item := range xVals.Items() {
		cert := item.Get("x509Cert")
		if cert != nil {
			first = cmp.Or(first, readObject(s, cert.Get("val"), s.doc.in.Cache.Certificate, &data.Certs))
		}
	}
	return first
}

func (s *signature) readRevocation(rVals *jws.Value, data *pkix.Data) (first error) {
	for _, item := range rVals.Get("crlVals").Items() {
		first = cmp.Or(first, readObject(s, item.Get("val"), s.doc.in.Cache.CRL, &data.CRLs))
	}
	for _, item := range rVals.Get("ocspVals").Items() {
		first = cmp.Or(first, readObject(s, item.Get("val"), s.doc.in.Cache.OCSP, &data.OCSP))
	}
	return first
}

func (s *signature) readCertificateRef(v *jws.Value) error {
	ref, err := certificateDigest(v)
	if s.doc.count(&s.doc.objects) && err == nil {
		s.facts.CertRefs = append(s.facts.CertRefs, ref)
	}
	return err
}

func (s *signature) readRevocationRefs(refs *jws.Value, ocsp bool) error {
	for _, v := range refs.Items() {
		digest, err := binary(v.Get("digVal"))
		if !s.doc.count(&s.doc.objects) || err != nil {
			return err
		}
		// The time only helps to find the object, so a bad one is left out.
		issued, _ := time.Parse(time.RFC3339, cmp.Or(v.Get("crlId", "issueTime"), v.Get("ocspId", "producedAt")).Text())
		s.facts.RevocationRefs = append(s.facts.RevocationRefs,
			model.RevocationRef{OCSP: ocsp, Hash: digestAlgorithm(v.Get("digAlg")), Digest: digest, Issued: issued})
	}
	return nil
}

// readCounterSignatures reads cSig (5.3.2).
func (s *signature) readCounterSignatures(holder int, v *jws.Value) error {
	if s.depth == MaxCounterDepth {
		return limit.Exceeded("limit.jws-counter-depth", MaxCounterDepth)
	}
	message, err := s.doc.parser.Nested(v)
	if err != nil {
		return err
	}
	c := s.components[holder]
	for _, raw := range message.Signatures {
		id := fmt.Sprintf("%s.%d", s.facts.ID, len(s.facts.CounterSignatures)+1)
		counter := s.doc.readSignature(&signature{Signature: raw, message: message, parent: s, holder: holder, depth: s.depth + 1}, id)
		c.counters = append(c.counters, counter)
		s.facts.CounterSignatures = append(s.facts.CounterSignatures, counter.facts)
	}
	return nil
}
