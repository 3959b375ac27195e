package longsig

import (
	"github.com/longsig/longsig/internal/format/xades"
)

// XAdESOptions are the choices that only XML signatures have.
type XAdESOptions struct {
	// Elements are the Ids of the elements to sign, in place of the whole
	// document. The signature goes into the same document.
	Elements []string
	// Into names the element at whose end the signature goes: "#id", a local
	// name, or a path of local names such as "/Document/Sign". Empty means the
	// document element. A counter-signature that is given a place stands there,
	// outside the signature that it signs.
	Into string
	// Manifest lists the signed files in a ds:Manifest. Unless the packaging or
	// Elements say otherwise, the signature is then detached.
	Manifest bool
	// Base is the folder from which the signature refers to other files. Empty
	// means the lowest one that holds them all.
	Base string
	// InlineXML makes an enveloping signature hold its documents as XML instead of base64.
	InlineXML bool
	// SignKeyInfo makes the signature cover its ds:KeyInfo too.
	SignKeyInfo bool
	// Canonicalization is "exclusive", "inclusive" or "inclusive-1.1". Empty
	// means exclusive, but inclusive for the reference to a whole document.
	Canonicalization string
	// Version is "1.3.2", with the properties of 1.4.1, or "1.3.1", as ECOM's
	// profile has it. Empty means 1.3.2. Extending continues a signature's own.
	Version string
	// IndirectProperties puts the qualifying properties after the signature,
	// which points to them with a QualifyingPropertiesReference.
	IndirectProperties bool
	// TimestampEach gives each document a content time-stamp of its own, in
	// place of the one that [SignOptions.ContentTimestamp] makes for all.
	TimestampEach bool
	// NoDataFormat leaves out DataObjectFormat, which the ETSI baseline requires.
	NoDataFormat bool
	// CanonicalPolicy digests the XML of [SignOptions.Policy] in canonical form.
	CanonicalPolicy bool

	// Transform is how an enveloped signature leaves itself out of what it signs.
	// "filter2", the default, leaves out all signatures, so that more can be
	// added. "enveloped" leaves out only this one, and every verifier has it.
	Transform string
	// Plain writes an XML signature without the properties of XAdES and without
	// a namespace prefix, at level B. Its default Transform is "enveloped".
	Plain bool
}

func (o *XAdESOptions) model(policy *SignaturePolicy, layout Layout) xades.Options {
	options := xades.Options{
		Elements: o.Elements, Into: o.Into, Manifest: o.Manifest, Base: o.Base, InlineXML: o.InlineXML,
		SignKeyInfo: o.SignKeyInfo, Canonicalization: o.Canonicalization, Version: o.Version,
		Indirect: o.IndirectProperties, StampEach: o.TimestampEach, NoDataFormat: o.NoDataFormat,
		CanonicalPolicy: o.CanonicalPolicy, Transform: o.Transform, Plain: o.Plain, Layout: string(layout),
	}
	if policy != nil {
		options.PolicyDocument, options.EmbedPolicy = policy.Document, policy.Embed
	}
	return options
}

// packaging returns the one that the options imply, or "".
func (o *XAdESOptions) packaging() Packaging {
	switch {
	case o == nil:
		return ""
	case o.InlineXML:
		return Enveloping
	case o.Manifest && len(o.Elements) == 0 && o.Into == "":
		return Detached
	}
	return ""
}
