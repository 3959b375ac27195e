package xades

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// signAlike signs what the document's last signer did, without any narrowing by XPath.
func (b *builder) signAlike(place xml.Node) error {
	var earlier *signature
	for _, s := range b.host.signatures {
		if s.parent == nil && !slices.ContainsFunc(s.References, counterSigns) {
			earlier = s
		}
	}
	if earlier == nil {
		return message.Err("xades.nothing-to-join", model.ErrNoSignature)
	}
	for _, r := range earlier.References {
		if earlier.role(r) == model.Data || r.Target().Is(xmldsig.Namespace, "Manifest") {
			if err := b.signSame(earlier, r, place); err != nil {
				return err
			}
		}
	}
	if len(b.subjects) == 0 {
		return message.Err("xades.signs-no-document", earlier.model.ID)
	}
	return nil
}

// signSame gives its reference no Type, by which verifiers would look for the target inside the new signature.
func (b *builder) signSame(earlier *signature, r *xmldsig.Reference, place xml.Node) error {
	result, err := checkReference(r)
	switch {
	case err != nil:
		return err
	case result.Match == xmldsig.Missing:
		return message.Err("xades.content-not-in-file", result.Name)
	case result.Match != xmldsig.Matches:
		return message.Err("xades.content-differs", result.Name, earlier.model.ID)
	}
	target, data := r.Target(), result.Data
	switch {
	case r.External() && strings.Contains(r.URI, "#") && data.Top().Present():
		b.sign(r.URI, "", mediaXML, b.canonical())
	case r.External():
		b.sign(cmp.Or(r.URI, xmldsig.FileURI(path.Base(slashed(data.File)))), "", mediaTypeOf(data.File))
	case target.Kind() == xml.Root && !place.Present():
		return message.Err("xades.signs-whole-file", earlier.model.ID)
	case target.Kind() == xml.Root:
		b.signDocument()
	case data.Decoded():
		b.sign(r.URI, "", cmp.Or(earlier.model.Claims.MediaType, mediaBinary), b.ds().Transform(xmldsig.AlgorithmBase64))
	case target.Contains(place):
		b.sign(r.URI, "", mediaXML, append(b.withoutSignatures(), b.canonical())...)
	default:
		b.sign(r.URI, "", mediaXML, b.canonical())
	}
	return nil
}

// counterSign signs another signature's value (7.2.4): from within that
// signature, from a chosen place in its document, or from a file of its own.
func (b *builder) counterSign() (err error) {
	parent := b.host.model.Find(b.request.CounterSign)
	if parent == nil {
		return message.Err("format.no-such-signature", b.request.CounterSign, strings.Join(b.host.model.IDs(), ", "))
	}
	s, file := b.host.byModel[parent], ""
	if len(s.Value) == 0 {
		return message.Err("xades.no-value", parent.ID)
	}
	outer := s.freezer()
	switch {
	case b.options.Into != "":
		_, err = b.choosePlace()
	case b.request.Packaging == model.Detached:
		file = xmldsig.FileURI(path.Base(slashed(cmp.Or(b.in.File.Name, "document"))))
	case outer != nil:
		err = message.Err("xades.counter-would-break", parent.ID, outer.model.ID)
	default:
		b.Place = placement{Kind: inSignature, Element: ordinal(s.Element)}
	}
	id := s.SignatureValue.Attr("Id")
	if id != "" {
		b.sign(file+fragment(id), typeCounterSigned, "", b.canonical())
		return err
	}
	// Giving the value an Id would break its time-stamps. It is base64, so it needs no quoting.
	expression := fmt.Sprintf("/descendant::ds:SignatureValue[normalize-space()='%s']", strings.Join(strings.Fields(s.SignatureValue.Text()), " "))
	b.sign(file, typeCounterSigned, "", b.filter("intersect", expression, "xmlns:ds", xmldsig.Namespace), b.canonical())
	return err
}
