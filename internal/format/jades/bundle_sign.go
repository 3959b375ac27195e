package jades

import (
	"cmp"
	"fmt"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/fhir"
	"github.com/longsig/longsig/internal/syntax/jws"
)

// newInBundle finds what the first signer of a Bundle signs. The JWS is compact,
// as FHIR's verifiers expect, unless it needs an unprotected header.
func (g *signing) newInBundle(in model.Input) (*payload, error) {
	b, err := loadBundle(in.File)
	switch {
	case err != nil:
		return nil, err
	case b.Signature != nil:
		return nil, message.Err("fhir.signed-already")
	case b.Duplicate != nil:
		return nil, message.Err("fhir.duplicate-member", *b.Duplicate)
	case len(in.Detached) > 0:
		return nil, message.Err("fhir.fixed-form")
	}
	g.Version, g.InBundle, g.state.Form = stateVersionInBundle, true, cmp.Or(g.Options.Form, jws.Compact)
	if g.Options.Form == "" && g.Policy != nil {
		g.state.Form = jws.Flattened
	}
	return g.overBundle(b, newFinder(in))
}

// overBundle leaves out what a server sets anew, and says so in the signed cty.
func (g *signing) overBundle(b *bundle, f *finder) (*payload, error) {
	if g.Unencoded || g.ByURI || g.request.Claims.MediaType != "" {
		return nil, message.Err("fhir.fixed-form")
	}
	form, h := b.form(fhir.Document), g.request.Hash
	g.header["cty"] = fmt.Sprintf("%s;canonicalization=%q;%s=%s.%s", fhir.MediaType, fhir.Document, decimalsParameter, digestName(h), jws.Encode(h.Sum(form.Literal)))
	if g.header["srCms"] == nil { // FHIR demands a purpose
		push(g.header, "srCms", object{"commId": object{"id": "urn:oid:" + fhir.AuthorsSignature}})
	}
	return f.bundlePayload(form.Canonical, form.Omitted, false), nil
}

// intoBundle returns the Bundle with a new JWS, and with what FHIR wants repeated from its header.
func intoBundle(in model.Input, signature *model.Content) (*model.Content, error) {
	b, err := loadBundle(in.File)
	if err != nil {
		return nil, err
	}
	if b.Signature != nil {
		return nil, message.Err("fhir.signed-already")
	}
	alone, err := read(model.Input{File: signature, Cache: in.Cache})
	if err != nil {
		return nil, err
	}
	s := alone.top[0]
	if len(s.chain) == 0 {
		return nil, message.Err("jades.state-damaged")
	}
	element := fhir.Signature{When: timeText(s.facts.ClaimedTime), TargetFormat: fhir.Document.TargetFormat(), SigFormat: "application/jose"}
	element.Who.Identifier.Value, element.Who.Display = s.chain[0].Subject.Portable(), s.chain[0].Subject.Short()
	for _, commitment := range s.facts.Claims.Commitments {
		element.Type = append(element.Type, fhir.Purpose(commitment))
	}
	element.Data, err = signature.Load("limit.fhir-size", fhir.MaxSize)
	return model.Memory(in.File.Name, b.WithSignature(element)), err
}
