package xades

import (
	"bytes"
	"cmp"
	"fmt"
	"path"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
)

// nationalLayout says where one of Japan's electronic prescription documents has what is signed, and its signature.
type nationalLayout struct {
	signed, holder string
	// embeds says that a signed prescription is part of what is signed.
	embeds bool
}

var layouts = map[string]*nationalLayout{
	"prescription": {signed: prescriptionPath + "/" + prescriptionElement, holder: prescriptionPath + "/PrescriptionSign"},
	"dispensing":   {signed: dispensingPath, holder: "Document/DispensingSign", embeds: true},
}

// holderName is also the Id of the signature. It is empty without a layout.
func (l *nationalLayout) holderName() string {
	if l == nil {
		return ""
	}
	return path.Base(l.holder)
}

// followLayout chooses the element and the place in a host from inLayout.
func (b *builder) followLayout() {
	l := layouts[b.Layout]
	if l != nil {
		b.options.Elements, b.options.Into = []string{elementsAt(b.host.dsig.XML, l.signed)[0].Attr("id")}, "/"+l.holder
	}
}

// theElementAt returns the one element at a path that the layout demands.
func (f *file) theElementAt(place string) (xml.Node, error) {
	found := elementsAt(f.dsig.XML, place)
	if len(found) != 1 {
		return xml.Node{}, message.Err("xades.layout-element", "/"+place, len(found))
	}
	return found[0], nil
}

// inLayout returns the document ready for the layout's signature: with an id on
// what is signed, an empty holder, and the prescription that was given with it.
func (f *file) inLayout(name string) (_ *file, err error) {
	l := layouts[name]
	if l == nil {
		return nil, errDamagedDraft
	}
	signed, err := f.theElementAt(l.signed)
	if err != nil {
		return nil, err
	}
	e := &edit{}
	if signed.Attr("id") == "" {
		e.add(signed.AddAttributes(fmt.Sprintf(` id="%s"`, signed.Local())))
	}
	holders := elementsAt(f.dsig.XML, l.holder)
	switch {
	case len(holders) == 0:
		e.add(signed.Parent().Append("<" + l.holderName() + "/>"))
	case f.holdsSignature(holders[0]):
		return nil, message.Err("xades.layout-signed", holders[0].Path())
	}
	f, err = f.apply(e)
	switch {
	case err != nil:
		return nil, err
	case l.embeds:
		return f.withPrescription()
	case len(f.in.Detached) > 0:
		return nil, message.Err("xades.layout-no-attachments")
	}
	return f, nil
}

// withPrescription returns a dispensing record that holds a signed prescription: its own, or the given one.
func (f *file) withPrescription() (*file, error) {
	given, references := f.in.Detached, elementsAt(f.dsig.XML, referencePath)
	hasOne := len(references) > 0 && references[0].FirstElement().Present()
	switch {
	case len(given) == 0 && (!hasOne || !f.holdsSignature(references[0])):
		return nil, message.Err("xades.layout-needs-prescription")
	case len(given) == 0:
		return f, f.checkIntact(f.in.File.Name)
	case len(given) > 1 || hasOne:
		return nil, message.Err("xades.layout-one-prescription")
	}
	source, prescription, err := loadPrescription(given[0], f.in.Cache)
	if err != nil {
		return nil, message.In(given[0].Name, err)
	}
	record, err := f.embedding(prescription)
	if err != nil {
		return nil, err
	}
	return record, source.checkCopied(record)
}

func loadPrescription(c *model.Content, cache *pkix.Cache) (*file, xml.Node, error) {
	source, err := load(model.Input{File: c, Cache: cache})
	if err != nil {
		return nil, xml.Node{}, err
	}
	prescription, err := source.theElementAt(prescriptionPath)
	if err == nil && !source.holdsSignature(prescription) {
		err = model.ErrNoSignature
	}
	return source, prescription, cmp.Or(err, source.checkIntact(c.Name))
}

// embedding copies a prescription's children, as they are written, into the
// record. They bring the namespaces that an inclusive digest of them took in.
func (f *file) embedding(prescription xml.Node) (*file, error) {
	dispensing := elementsAt(f.dsig.XML, dispensingPath)[0]
	reference := dispensing.Child("", path.Base(referencePath))
	var children, declarations string
	for n := range prescription.Elements() {
		markup, err := n.Markup()
		if err != nil {
			return nil, err
		}
		children += markup
	}
	for _, namespace := range prescription.Namespaces() {
		prefix := namespace.Local()
		if prefix != "" && cmp.Or(reference, dispensing).Resolve(prefix) == "" {
			declarations += fmt.Sprintf(` xmlns:%s="%s"`, prefix, xml.Escape(namespace.Text()))
		}
	}
	e := &edit{}
	if reference.Present() {
		e.add(reference.AddAttributes(declarations))
		e.add(reference.Append(children))
	} else {
		e.add(dispensing.Prepend(fmt.Sprintf("<%s%s>%s</%[1]s>", path.Base(referencePath), declarations, children)))
	}
	without := *f
	without.in.Detached = nil // it is in the record from here on
	return without.spliced(e)
}

// checkIntact refuses a file in which something that is signed has changed.
func (f *file) checkIntact(name string) error {
	for _, s := range f.signatures {
		integrity, err := s.model.Check()
		if err != nil {
			return err
		}
		differs := func(r model.Reference) bool { return r.Match != model.Matches }
		if slices.ContainsFunc(integrity.References, differs) || !integrity.Findings.Passes() {
			return message.Err("xades.layout-prescription-altered", name)
		}
	}
	return nil
}

// checkCopied makes sure that the signatures of f are as good in the record as they were.
func (f *file) checkCopied(record *file) error {
	for _, before := range f.signatures {
		after := record.byModel[record.model.Find(before.model.ID)]
		if after == nil {
			return message.Err("xades.layout-copy-breaks", before.model.ID)
		}
		what, err := before.brokenIn(after)
		was, errBefore := before.Message()
		is, errAfter := after.Message()
		if err := cmp.Or(err, errBefore, errAfter); err != nil {
			return err
		}
		if !what.IsZero() || !bytes.Equal(was, is) {
			return message.Err("xades.layout-copy-breaks", before.model.ID)
		}
	}
	return nil
}
