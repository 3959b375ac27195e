package pades

import (
	"bytes"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

var errNoReferences = message.Err("pades.no-references")

// FrozenBy implements [model.Editor]. Extending a PDF only appends, and so breaks nothing.
func (f *file) FrozenBy(*model.Signature) *model.Signature { return nil }

// Stamp implements [model.Editor]. A signature that has just been made takes its
// time-stamp into its Contents, if there is room. Any other gets a document
// time-stamp, because the bytes of a file that others may hold must stay as they are.
func (f *file) Stamp(targets []*model.Signature, kind model.Kind, stamper model.Stamper, style model.Style) (*model.Document, error) {
	if kind == model.ReferencesStamp {
		return nil, errNoReferences
	}
	if kind == model.SignatureStamp && f.fresh != nil && len(targets) == 1 && targets[0] == f.fresh.signature {
		doc, err := f.stampFresh(stamper, style)
		if doc != nil || err != nil {
			return doc, err
		}
	}
	needed := largestToken(&stamper)
	room := tokenRoom(&stamper)
	// An authority's tokens can grow, as when it changes its chain.
	for range 3 {
		doc, size, err := f.stampDocument(stamper, within(f.pdf.Latest().Conformance(), room, needed))
		if doc != nil || err != nil {
			return doc, err
		}
		room, needed = withSlack(size), size
	}
	return nil, message.Err("pades.tokens-grow")
}

// stampFresh returns no document if the token does not fit.
func (f *file) stampFresh(stamper model.Stamper, style model.Style) (*model.Document, error) {
	s := f.fresh
	if len(bytes.TrimRight([]byte(s.contents.Value), "\x00"))+minToken > len(s.contents.Value) {
		return nil, nil
	}
	stamped, err := s.cms.Editor.Stamp([]*model.Signature{s.signature}, model.SignatureStamp, stamper, style)
	if err != nil {
		return nil, err
	}
	d := &draft{in: f.in, gap: s.gap(), hasher: f.hasher, base: f.pdf}
	if stamped.File.Size() > int64(d.room()) {
		return nil, nil
	}
	blob, err := stamped.File.Load("bytes of CMS", stamped.File.Size())
	if err != nil {
		return nil, err
	}
	next, err := d.fill(blob)
	if err != nil {
		return nil, err
	}
	return next.doc, nil
}

// stampDocument returns either the stamped document or the room that its token needed.
func (f *file) stampDocument(stamper model.Stamper, room int) (_ *model.Document, needed int, _ error) {
	u, err := f.newUpdate()
	if err != nil {
		return nil, 0, err
	}
	value := pdf.Dict{"Type": pdf.Name("DocTimeStamp"), "Filter": filter, "SubFilter": subFilterTimestamp}
	form := f.newForm(u)
	form.addInvisible(form.freeName("Timestamp"))["V"] = u.Add(value)
	f.declareExtension(u)
	d, err := f.newDraft(u, value, room)
	if err != nil {
		return nil, 0, err
	}
	digest, err := d.content().Digest(stamper.Hash)
	if err != nil {
		return nil, 0, err
	}
	token, err := stamper.Stamp(digest)
	if err != nil {
		return nil, 0, err
	}
	if len(token.Raw) > room {
		return nil, len(token.Raw), nil
	}
	next, err := d.fill(token.Raw)
	if err != nil {
		return nil, 0, message.Err("pades.adding-timestamp", err)
	}
	return next.doc, 0, nil
}

// declareExtension names the ETSI extensions that a PDF before 2.0 relies on (EN
// 319 142-1, 5.6). After a signature it is left, as some verifiers take it for a change.
func (f *file) declareExtension(u *pdf.Update) {
	version := max(f.pdf.Version, string(u.Name(u.Catalog()["Version"])))
	if len(f.slots) > 0 || version >= "2" || u.Dict(u.Catalog()["Extensions"])["ESIC"] != nil {
		return
	}
	u.EditEntry(u.EditCatalog(), "Extensions")["ESIC"] = pdf.Dict{"BaseVersion": pdf.Name("1.7"), "ExtensionLevel": pdf.Int(1)}
}
