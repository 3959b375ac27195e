package xades

import (
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
)

// Options is what only an XML signature can be asked for.
type Options struct {
	// Elements are the Ids of the elements to sign, in place of the whole document.
	Elements []string
	// Into names the element at whose end the signature goes: "#id", a local
	// name, or a path of local names. Empty means the document element.
	Into string
	// Manifest lists the other files in a ds:Manifest, and signs that.
	Manifest bool
	// Base is the folder to which the URIs of other files are relative. Empty
	// means the lowest one that holds them all.
	Base string
	// InlineXML makes an enveloping signature hold its documents as XML instead of base64.
	InlineXML bool
	// SignKeyInfo adds a reference to ds:KeyInfo.
	SignKeyInfo bool
	// Canonicalization is "exclusive", "inclusive" or "inclusive-1.1". Empty
	// means exclusive, except for a whole document, where inclusive signs more.
	Canonicalization string
	// Indirect puts the properties after the signature, behind a QualifyingPropertiesReference.
	Indirect bool
	// StampEach gives each document its own content time-stamp.
	StampEach bool
	// NoDataFormat leaves DataObjectFormat out.
	NoDataFormat bool
	// PolicyDocument is the request's signature policy. CanonicalPolicy digests
	// it as canonical XML, and EmbedPolicy makes the signature carry it.
	PolicyDocument               []byte
	CanonicalPolicy, EmbedPolicy bool
	// Version, if set, takes the place of the style's.
	Version string
	// Transform is how the signature leaves itself out of what it signs: "filter2"
	// or "enveloped". Empty means filter2, but enveloped for a Plain one.
	Transform string
	// Plain writes XML Signature without the properties of XAdES.
	Plain bool
	// Layout is "prescription" or "dispensing", and stands for Elements and Into.
	Layout string
}

const transformFilter2, transformEnveloped = "filter2", "enveloped"

// method returns the canonicalization of SignedInfo and of the references.
func (o Options) method() (c14n.Method, error) {
	switch o.Canonicalization {
	case "", "exclusive":
		return exclusive, nil
	case "inclusive":
		return c14n.Method{}, nil
	case "inclusive-1.1":
		return c14n.Method{Version: c14n.Inclusive11}, nil
	}
	return exclusive, message.Err("xades.canonicalization-unknown", o.Canonicalization)
}

func chooseVersion(name string) (version, error) {
	switch name {
	case "", v132.String():
		return v132, nil
	case v131.String():
		return v131, nil
	}
	return 0, message.Err("xades.version-unknown", name)
}

// refuse names the first thing in the request that cannot be honoured.
func (b *builder) refuse() error {
	r, o := b.request, b.options
	if r.Hash.URI() == "" {
		return message.Err("xades.hash-unnamed", r.Hash)
	}
	if o.Transform != "" && o.Transform != transformFilter2 && o.Transform != transformEnveloped {
		return message.Err("xades.transform-unknown", o.Transform)
	}
	hasProperties := r.Policy != nil || r.Stamper != nil || r.CounterSign != "" || o.Indirect || statesAnything(r.Claims)
	joins := r.Parallel || r.CounterSign != ""
	for _, conflict := range []struct {
		found bool
		key   string
	}{
		{o.Plain && hasProperties, "xades.plain-has-no-properties"},
		{o.Transform == transformEnveloped && o.Indirect, "xades.enveloped-not-indirect"},
		{o.Layout != "" && (joins || o.Plain || o.Manifest || o.InlineXML || o.Indirect || o.Into != "" || len(o.Elements) > 0), "xades.layout-decides"},
		{r.Claims.Reason != "", "xades.no-reason"},
		{r.Claims.Contact != "", "xades.no-contact"},
		{r.Claims.Place.Street != "" && !b.v2, "xades.no-street"},
		{o.EmbedPolicy && b.version < v132, "xades.no-policy-store"},
		{(o.CanonicalPolicy || o.EmbedPolicy) && (r.Policy == nil || len(o.PolicyDocument) == 0), "xades.no-policy-document"},
		{o.NoDataFormat && r.Claims.MediaType+r.Claims.Description != "", "xades.needs-data-format"},
		{o.StampEach && !r.StampContent, "xades.no-content-stamp"},
		{r.StampContent && r.Stamper == nil, "format.content-stamp-needs-authority"},
		{r.Packaging == model.Enveloping && !joins && (len(o.Elements) > 0 || o.Into != "" || o.Manifest), "xades.enveloping-holds-documents"},
		{o.InlineXML && (r.Packaging != model.Enveloping || joins), "xades.inline-needs-enveloping"},
		{r.Packaging == model.Detached && !joins && o.Into != "" && len(o.Elements) == 0, "xades.detached-has-no-place"},
		{r.CounterSign != "" && len(o.Elements) > 0, "xades.counter-signs-no-elements"},
		{joins && o.Manifest, "xades.joining-has-no-manifest"},
		{o.Indirect && r.CounterSign != "" && r.Packaging != model.Detached && o.Into == "", "xades.counter-not-indirect"},
	} {
		if conflict.found {
			return message.Err(conflict.key)
		}
	}
	return nil
}

func statesAnything(c model.Claims) bool {
	return len(c.Commitments)+len(c.Roles)+len(c.CertifiedRoles) > 0 || c.Place != model.Place{} || c.MediaType+c.Description != ""
}
