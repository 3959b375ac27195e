package xades

import (
	"errors"
	"fmt"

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
}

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
	return exclusive, fmt.Errorf("%q is not a canonicalization; use exclusive, inclusive or inclusive-1.1", o.Canonicalization)
}

func chooseVersion(name string) (version, error) {
	switch name {
	case "", v132.String():
		return v132, nil
	case v131.String():
		return v131, nil
	}
	return 0, fmt.Errorf("XAdES %q cannot be written; use 1.3.2 or 1.3.1", name)
}

// refuse names the first thing in the request that cannot be honoured.
func (b *builder) refuse() error {
	r, o := b.request, b.options
	joins := r.Parallel || r.CounterSign != ""
	for _, conflict := range []struct {
		found  bool
		reason string
	}{
		{r.Claims.Reason != "", "XAdES has no place for a reason; state a commitment instead"},
		{r.Claims.Contact != "", "XAdES has no place for contact details; leave them out"},
		{r.Claims.Place.Street != "" && !b.v2, "the older XAdES properties have no place for a street; leave it out"},
		{o.EmbedPolicy && b.version < v132, "XAdES 1.3.1 cannot carry the policy document; use 1.3.2"},
		{(o.CanonicalPolicy || o.EmbedPolicy) && (r.Policy == nil || len(o.PolicyDocument) == 0), "there is no policy document to canonicalize or embed; give one"},
		{r.Hash.URI() == "", fmt.Sprintf("XML Signature has no identifier for %v; choose another digest algorithm", r.Hash)},
		{o.NoDataFormat && r.Claims.MediaType+r.Claims.Description != "", "a media type or description needs DataObjectFormat; do not leave that out"},
		{o.StampEach && !r.StampContent, "there is no content time-stamp to make for each document; ask for one"},
		{r.StampContent && r.Stamper == nil, "a content time-stamp needs an authority; name one"},
		{r.Packaging == model.Enveloping && !joins && (len(o.Elements) > 0 || o.Into != "" || o.Manifest), "an enveloping signature holds whole documents; for elements, a place or a manifest, choose another packaging"},
		{o.InlineXML && (r.Packaging != model.Enveloping || joins), "only a new enveloping signature can hold XML inline; choose that packaging"},
		{r.Packaging == model.Detached && !joins && o.Into != "" && len(o.Elements) == 0, "a detached signature is a file of its own, so it has no place in the document; name the elements to sign, or make it enveloped"},
		{r.CounterSign != "" && len(o.Elements) > 0, "a counter-signature signs a signature, not elements; make a further signature over them"},
		{joins && o.Manifest, "a further signature cannot bring its own manifest; sign the files afresh"},
		{o.Indirect && r.CounterSign != "" && r.Packaging != model.Detached && o.Into == "", "an enveloped counter-signature holds its own properties; give it a place, or make it detached"},
	} {
		if conflict.found {
			return errors.New(conflict.reason)
		}
	}
	return nil
}
