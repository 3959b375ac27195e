package xades

import (
	"fmt"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// subject is something that a new signature signs.
type subject struct {
	xmldsig.Template
	// mediaType is empty for what has no DataObjectFormat.
	mediaType string
}

const (
	mediaXML    = "text/xml"
	mediaBinary = "application/octet-stream"
)

// mediaTypeOf has its own table, since the system's would make the signature depend on the machine.
func mediaTypeOf(name string) string {
	extension := strings.ToLower(strings.TrimPrefix(path.Ext(name), "."))
	switch extension {
	case "xml":
		return mediaXML
	case "txt":
		return "text/plain"
	case "csv", "html":
		return "text/" + extension
	case "pdf", "json", "zip":
		return "application/" + extension
	case "png", "gif", "jpeg", "tiff":
		return "image/" + extension
	case "jpg":
		return "image/jpeg"
	case "tif":
		return "image/tiff"
	case "dcm":
		return "application/dicom"
	}
	return mediaBinary
}

func (b *builder) sign(uri, kind, mediaType string, transforms ...string) {
	b.subjects = append(b.subjects, subject{xmldsig.Template{
		ID: fmt.Sprintf("%s-ref-%d", b.ID, len(b.subjects)+1), URI: uri, Type: kind, Transforms: transforms, Hash: b.request.Hash,
	}, mediaType})
}

func (b *builder) canonical() string { return b.ds().Canonicalization("Transform", b.method) }

// chooseSubjects decides what is signed and where the signature goes.
func (b *builder) chooseSubjects() error {
	r, files := b.request, append([]*model.Content{b.in.File}, b.in.Detached...)
	switch {
	case r.CounterSign != "":
		return b.counterSign()
	case b.host == nil && r.Packaging == model.Enveloping:
		return b.signObjects(files)
	case b.host == nil:
		return b.signFiles(files)
	}
	place, err := b.choosePlace()
	if err != nil {
		return err
	}
	for _, id := range b.options.Elements {
		if err := b.signElement(strings.TrimPrefix(id, "#"), place); err != nil {
			return err
		}
	}
	switch {
	case r.Parallel && len(b.options.Elements) > 0:
		return nil
	case r.Parallel:
		return b.signAlike(place)
	case len(b.options.Elements) == 0 && b.host.onlySignatures():
		err := b.signAlike(place)
		if place.Present() && b.host.rootSaysSomething() && !slices.ContainsFunc(b.subjects, func(s subject) bool { return s.URI == "" }) {
			b.signDocument()
		}
		return err
	case len(b.options.Elements) == 0:
		b.signDocument()
	}
	return b.signFiles(b.host.in.Detached)
}

// onlySignatures reports whether the document has no element outside its signatures.
func (f *file) onlySignatures() bool {
	root := f.dsig.XML.Element()
	for n := range root.Elements() {
		if f.byElement[n] == nil && nameOf(n) != "QualifyingProperties" {
			return f.byElement[root] != nil
		}
	}
	return len(f.signatures) > 0 && slices.ContainsFunc(f.signatures, func(s *signature) bool { return s.model.Packaging != model.Enveloped })
}

// rootSaysSomething reports whether the document element has attributes or text of its own.
func (f *file) rootSaysSomething() bool {
	root := f.dsig.XML.Element()
	for range root.Attributes() {
		return true
	}
	for n := root.FirstChild(); n.Present(); n = n.Next() {
		if n.Kind() == xml.Text && n.Token() != "" {
			return true
		}
	}
	return false
}

func fragment(id string) string {
	if xml.NCName(id) == id {
		return "#" + id
	}
	return "#" + url.PathEscape(id)
}

// withoutSignatures leaves out every signature, so that others can be added and
// all can be extended. Indirect properties grow too, and are left out with them.
// The enveloped-signature transform, which every verifier has, leaves out only this one.
func (b *builder) withoutSignatures() []string {
	if b.options.Transform == transformEnveloped {
		return []string{b.ds().Transform(xmldsig.AlgorithmEnveloped)}
	}
	transforms := []string{b.ds().WithoutSignatures()}
	if b.options.Indirect {
		transforms = append(transforms, b.filter("subtract", fmt.Sprintf("/descendant::xades:QualifyingProperties[@Id='%s']", b.qualifierID()), "xmlns:xades", namespaces[b.version]))
	}
	return transforms
}

// filter writes an XPath Filter 2.0 transform.
func (b *builder) filter(operation, expression string, declarations ...string) string {
	xpath := xmldsig.Writer("dsf").Element("XPath", xml.Escape(expression), append(declarations, "xmlns:dsf", xmldsig.NamespaceFilter2, "Filter", operation)...)
	return b.ds().Element("Transform", xpath, "Algorithm", xmldsig.AlgorithmFilter2)
}

// signDocument signs the whole document. Unlike the exclusive form, the
// inclusive one also signs prefixes that occur only in values, as in xsi:type.
func (b *builder) signDocument() {
	method := b.method
	if b.options.Canonicalization == "" {
		method = c14n.Method{}
	}
	b.sign("", "", mediaXML, append(b.withoutSignatures(), b.ds().Canonicalization("Transform", method))...)
}

func (b *builder) signElement(id string, place xml.Node) error {
	element, err := elementByID(b.host.dsig.XML, id)
	if err != nil {
		return err
	}
	var transforms []string
	// NF-e wants the transform even where the signature lies beside the element.
	if element.Contains(place) || b.envelopedAsked {
		transforms = b.withoutSignatures()
	}
	b.sign(fragment(id), "", mediaXML, append(transforms, b.canonical())...)
	return nil
}

// signObjects puts each document into a ds:Object.
func (b *builder) signObjects(files []*model.Content) (err error) {
	var total int64
	for _, file := range files {
		total += file.Size()
		if total > maxEnveloped {
			return message.Err("xades.too-large-to-envelop", limit.Exceeded("limit.xades-enveloped", maxEnveloped))
		}
		if !file.Readable() {
			return message.Err("in", file.Name, model.ErrDigestOnly)
		}
	}
	b.emptyObjects = !b.options.InlineXML && !b.request.StampContent
	for i, file := range files {
		object := envelope{ID: fmt.Sprintf("%s-object-%d", b.ID, i+1), Inline: b.options.InlineXML}
		b.Objects = append(b.Objects, object)
		if object.Inline {
			b.sign("#"+object.ID, xmldsig.TypeObject, mediaXML, b.canonical())
			continue
		}
		b.sign("#"+object.ID, xmldsig.TypeObject, mediaTypeOf(file.Name), b.ds().Transform(xmldsig.AlgorithmBase64))
		b.subjects[i].Digest, err = file.Digest(b.request.Hash)
		if err != nil {
			return err
		}
	}
	return nil
}

// choosePlace returns the element that gets the signature. It is absent where
// the document is itself a signature, and a new root has to hold both.
func (b *builder) choosePlace() (xml.Node, error) {
	doc := b.host.dsig.XML
	place := doc.Element()
	into := b.options.Into
	if into != "" {
		var err error
		place, err = locate(doc, into)
		if err != nil {
			return place, err
		}
		if place.Is(xmldsig.Namespace, "Signature") || place.Ancestor(xmldsig.Namespace, "Signature").Present() {
			return place, message.Err("xades.place-in-signature", place.Path())
		}
	}
	if b.host.byElement[place] != nil {
		b.Place = placement{Kind: besideRoot}
		return xml.Node{}, nil
	}
	b.Place = placement{Kind: inElement, Element: ordinal(place)}
	return place, nil
}

// locate finds the one element that "#id", "name", "parent[2]/name" or "/root/name" means.
func locate(doc *xml.Document, where string) (xml.Node, error) {
	if id, ok := strings.CutPrefix(where, "#"); ok {
		return elementByID(doc, id)
	}
	steps := strings.Split(where, "/")
	var found []xml.Node
	for n := range elements(doc) {
		at, fits := n, true
		for _, step := range slices.Backward(steps) {
			fits = step == "" && at.Kind() == xml.Root || at.IsStep(step)
			if !fits {
				break
			}
			at = at.Parent()
		}
		if fits {
			found = append(found, n)
		}
	}
	switch len(found) {
	case 0:
		return xml.Node{}, message.Err("xades.place-absent", where)
	case 1:
		return found[0], nil
	}
	return xml.Node{}, message.Err("xades.place-ambiguous", where, found[0].Path(), found[1].Path())
}

func elementByID(doc *xml.Document, id string) (xml.Node, error) {
	n, err := doc.ByID(id)
	if err != nil {
		return n, message.Err("xades.element-without-id", id, err)
	}
	return n, nil
}
