package xades

import (
	"cmp"
	"slices"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
)

// Embed implements model.Editor.
func (f *file) Embed(additions []model.Addition, style model.Style) (*model.Document, error) {
	bySignature := map[*signature][]model.Addition{}
	for _, a := range additions {
		s := f.byModel[a.Signature]
		bySignature[s] = append(bySignature[s], a)
	}
	e := &edit{}
	for _, s := range f.signatures {
		// One that was frozen a moment ago has its data among its freezer's additions.
		list := bySignature[s]
		if len(list) > 0 && s.freezer() == nil {
			(&embedder{signature: s, edit: e, style: style}).embed(list)
		}
	}
	next, err := f.apply(e)
	if err != nil {
		return nil, err
	}
	return next.model, nil
}

// embedder adds validation data to one signature.
type embedder struct {
	*signature
	*edit
	style model.Style
	// appended are new properties, to go after all the others.
	appended string
}

func (e *embedder) embed(additions []model.Addition) {
	i := slices.IndexFunc(additions, func(a model.Addition) bool { return a.References })
	if i >= 0 {
		e.addReferences(additions[i], attributeData(additions, additions[i].Data))
	}
	additions = slices.DeleteFunc(slices.Clone(additions), func(a model.Addition) bool { return a.NoValues })
	if len(additions) > 0 {
		e.addValues(additions)
	}
	e.appendProperties(e.edit, e.appended)
}

// attributeData returns the data for the certified roles, less the signer's
// and whatever else vouches for a certificate that is in the signer's.
func attributeData(additions []model.Addition, signer pkix.Data) (data pkix.Data) {
	for _, a := range additions {
		if !a.Attribute {
			continue
		}
		shared := signer
		for i, evidence := range a.Evidence {
			if slices.ContainsFunc(signer.Certs, a.Data.Certs[i].SameSubjectAndKey) {
				shared.Add(evidence)
			}
		}
		data.Add(a.Data.Without(shared))
	}
	return data
}

// addReferences writes the properties of the C form (7.4).
func (e *embedder) addReferences(a model.Addition, attribute pkix.Data) {
	h, v := cmp.Or(e.style.Hash, algo.SHA256), e.dialect()
	if !e.has("CompleteCertificateRefs", "CompleteCertificateRefsV2") {
		// The signer's own certificate is left out, unless the list would be empty.
		path := a.Data.Certs[:max(len(a.Evidence), 1)]
		e.appended += e.certReferences("CompleteCertificateRefs", path[min(1, len(path)-1):], h)
	}
	if !e.has("CompleteRevocationRefs") {
		e.appended += e.newProperty(v, "CompleteRevocationRefs", revocationIDs(v, a.Data, h))
	}
	if len(attribute.Certs) > 0 && !e.has("AttributeCertificateRefs", "AttributeCertificateRefsV2") {
		e.appended += e.certReferences("AttributeCertificateRefs", attribute.Certs, h)
	}
	ids := revocationIDs(v, attribute, h)
	if ids != "" && !e.has("AttributeRevocationRefs") {
		e.appended += e.newProperty(v, "AttributeRevocationRefs", ids)
	}
}

// certReferences writes the V2 form in a signature whose signing certificate has it.
func (e *embedder) certReferences(name string, certs []*pkix.Certificate, h algo.Hash) string {
	if !e.style.Legacy && child(e.signed, "SignedSignatureProperties", "SigningCertificateV2").Present() {
		return e.newProperty(v141, name+"V2", xa141.Element("CertRefs", certIDs(certs, h, true)))
	}
	return e.newProperty(e.dialect(), name, xa.Element("CertRefs", certIDs(certs, h, false)))
}

// addValues puts each item in one place: a signer's in CertificateValues and
// RevocationValues, and an authority's beside its time-stamp (8.1.1). What
// belongs in a place that an archive time-stamp covers goes with the last of those.
func (e *embedder) addValues(additions []model.Addition) {
	var last *container
	for _, c := range e.containers {
		if c.kind == model.ArchiveStamp && e.changeable(c.Node) {
			last = c
		}
	}
	// The signers' data comes first, since theirs must not depend on a token.
	forStamp := func(a model.Addition) bool { return a.Timestamp != nil }
	additions = slices.Concat(
		slices.DeleteFunc(slices.Clone(additions), forStamp),
		slices.DeleteFunc(additions, func(a model.Addition) bool { return !forStamp(a) }),
	)
	held, nearby := e.model.Data, e.nearby()
	lacking := map[*container]*pkix.Data{} // nil stands for the signer's properties
	var attribute pkix.Data
	for i, a := range additions {
		data := a.Data.Without(held)
		if i > 0 && !a.Attribute {
			data = data.Without(nearby)
		}
		if e.style.StampData == model.InFull && a.Timestamp != nil && !e.has("TimeStampValidationData") {
			data = a.Data
		}
		held.Add(data)
		if a.Attribute && last == nil && !e.has("AttrAuthoritiesCertValues", "AttributeRevocationValues") {
			gather(&attribute, data)
			continue
		}
		place := e.placeFor(a.Timestamp, last)
		if lacking[place] == nil {
			lacking[place] = &pkix.Data{}
		}
		gather(lacking[place], data)
	}
	for _, c := range e.containers {
		data := lacking[c]
		if data != nil && !data.Empty() {
			e.addForStamp(c, *data)
		}
	}
	if last == nil {
		e.addForSigner(*cmp.Or(lacking[nil], &pkix.Data{}))
		e.addForAttributes(encodeData(attribute))
	}
}

// addForAttributes writes what the signer's own values lack for the certified roles (7.6.3 and 7.6.4).
func (e *embedder) addForAttributes(values encoded) {
	v := e.dialect()
	markup := values.certValues(xa)
	if markup != "" {
		e.appended += e.newProperty(v, "AttrAuthoritiesCertValues", markup)
	}
	markup = values.revocationValues(xa)
	if markup != "" {
		e.appended += e.newProperty(v, "AttributeRevocationValues", markup)
	}
}

// nearby returns the validation data that the next archive time-stamp will
// cover although it is not among the signature's own values: that of its
// tokens, and of the signatures within and under it.
func (e *embedder) nearby() (data pkix.Data) {
	covered := model.Coverage{Timestamps: slices.Clone(e.model.Timestamps)}
	for _, counter := range (&model.Document{Signatures: e.model.CounterSignatures}).All() {
		covered.Timestamps = append(covered.Timestamps, counter.Timestamps...)
		gather(&data, counter.Data)
	}
	integrity, err := e.model.Check()
	if err != nil {
		e.err = cmp.Or(e.err, err)
	} else {
		covered.Timestamps = append(covered.Timestamps, integrity.Covers.Timestamps...)
		gather(&data, integrity.Covers.Data)
	}
	for _, t := range covered.Timestamps {
		if t.Token != nil {
			gather(&data, t.Token.Data)
		}
	}
	return data
}

// placeFor returns the container beside which the data for a time-stamp goes,
// or nil for the signer's properties.
func (e *embedder) placeFor(t *model.Timestamp, last *container) *container {
	i := slices.IndexFunc(e.containers, func(c *container) bool {
		return slices.ContainsFunc(c.tokens, func(o object) bool { return o.stamp == t })
	})
	// Before 1.4.1 there is no TimeStampValidationData, and older signatures get none until they must.
	if i < 0 || e.keepsDataInTokens(e.style) || last == nil && e.keepsStampDataWithSigner() {
		return last
	}
	c := e.containers[i]
	switch {
	case c.kind == model.ContentStamp && last == nil && c.Attr("Id") != "":
		return c
	case c.kind != model.ContentStamp && e.changeable(c.Node):
		return c
	}
	return last
}

func (e *embedder) keepsStampDataWithSigner() bool {
	return e.style.StampData == model.WithSigner || e.style.StampData == 0 && e.nativeVersion() < v132
}

func (e *embedder) addForSigner(data pkix.Data) {
	v, values := e.nativeVersion(), encodeData(data)
	var unplaced encoded
	existing := e.properties("CertificateValues")
	switch {
	case len(existing) == 0:
		e.appended += e.newProperty(v, "CertificateValues", values.certValues(xa))
	case e.changeable(existing[0]):
		e.addCerts(existing[0], values)
	default:
		unplaced.certs = values.certs
	}
	existing = e.properties("RevocationValues")
	switch {
	case len(existing) == 0:
		e.appended += e.newProperty(v, "RevocationValues", values.revocationValues(xa))
	case e.changeable(existing[0]):
		e.addRevocation(existing[0], values)
	default:
		unplaced.crls, unplaced.responses = values.crls, values.responses
	}
	e.appended += e.validationData(unplaced, "")
}

// validationData writes a TimeStampValidationData, or nothing if it would be empty.
func (e *embedder) validationData(values encoded, uri string) string {
	markup := optional("CertificateValues", values.certValues(xa)) + optional("RevocationValues", values.revocationValues(xa))
	if markup == "" {
		return ""
	}
	return e.newProperty(v141, "TimeStampValidationData", markup, "URI", uri)
}

func (e *embedder) addForStamp(c *container, data pkix.Data) {
	values := encodeData(data)
	next := c.NextElement()
	switch {
	case c.kind == model.ContentStamp:
		e.appended += e.validationData(values, "#"+c.Attr("Id"))
	case e.keepsDataInTokens(e.style) && len(c.tokens) > 0 && c.tokens[0].stamp.Token != nil:
		token, err := c.tokens[0].stamp.Token.WithData(data)
		e.err = cmp.Or(e.err, err)
		if err == nil {
			e.add(c.tokens[0].node.ReplaceContent(encode(token.Raw)))
		}
	case nameOf(next) == "TimeStampValidationData" && next.FirstElement().Present():
		e.addToValidationData(next, values)
	default:
		e.add(c.InsertAfter(e.validationData(values, "")))
	}
}

func (e *embedder) addToValidationData(p xml.Node, values encoded) {
	list := child(p, "CertificateValues")
	if list.Present() {
		e.addCerts(list, values)
	} else if len(values.certs) > 0 {
		e.add(p.Prepend(property(v132, "CertificateValues", values.certValues(xa))))
	}
	list = child(p, "RevocationValues")
	if list.Present() {
		e.addRevocation(list, values)
	} else if len(values.crls)+len(values.responses) > 0 {
		e.add(p.Append(property(v132, "RevocationValues", values.revocationValues(xa))))
	}
}

func (e *embedder) addCerts(list xml.Node, values encoded) {
	if len(values.certs) > 0 {
		e.add(list.Append(values.certValues(writerIn(list))))
	}
}

// addRevocation keeps the schema's order: CRLValues, OCSPValues, OtherValues.
func (e *embedder) addRevocation(list xml.Node, values encoded) {
	w, crls, responses := writerIn(list), child(list, "CRLValues"), child(list, "OCSPValues")
	var created string
	if !crls.Present() {
		created = group(w, "CRLValues", "EncapsulatedCRLValue", values.crls)
	} else if len(values.crls) > 0 {
		e.add(crls.Append(each(writerIn(crls), "EncapsulatedCRLValue", values.crls)))
	}
	if !responses.Present() {
		created += group(w, "OCSPValues", "EncapsulatedOCSPValue", values.responses)
	} else if len(values.responses) > 0 {
		e.add(responses.Append(each(writerIn(responses), "EncapsulatedOCSPValue", values.responses)))
	}
	switch {
	case created == "":
	case crls.Present():
		e.add(crls.InsertAfter(created))
	default:
		e.add(list.Prepend(created))
	}
}
