package xades

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"iter"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// A draft has the lowest version that knows all of its fields.
const (
	draftVersion = 1
	// draftVersion2 added Layout and Unprefixed.
	draftVersion2 = 2
)

// maxEnveloped bounds the documents in an enveloping signature, so that it can still be read.
const maxEnveloped = xml.MaxSize / 2

// draft is the stored state of a signature that lacks its value. Its fields
// keep their names and meanings for good.
type draft struct {
	Version int    `json:"version"`
	ID      string `json:"id"`
	// SignedInfo and Rest are the markup before and after SignatureValue.
	SignedInfo string `json:"signedInfo"`
	Rest       string `json:"rest"`
	// Objects hold the input's documents, in order, after Rest.
	Objects []envelope `json:"objects,omitempty"`
	// Outside is the markup of indirect properties, which follows the signature.
	Outside string    `json:"outside,omitempty"`
	Place   placement `json:"place"`
	// Key is the SubjectPublicKeyInfo of a key whose values are written as r‖s.
	Key []byte `json:"key,omitempty"`

	// Layout names the national layout into which the document is first brought.
	Layout string `json:"layout,omitempty"`
	// Unprefixed makes XML Signature the default namespace.
	Unprefixed bool `json:"unprefixed,omitempty"`

	// emptyObjects leaves the objects empty, while only their digests are needed.
	emptyObjects bool
}

// envelope is a ds:Object around a document.
type envelope struct {
	ID     string `json:"id"`
	Inline bool   `json:"inline,omitempty"`
}

// placement is where a signature goes.
type placement struct {
	Kind string `json:"kind"`
	// Element counts the document's elements from 0, in document order.
	Element int `json:"element,omitempty"`
}

const (
	ownFile     = "file"      // a document of its own
	inElement   = "element"   // at the end of Element
	inSignature = "signature" // a CounterSignature of the signature Element
	besideRoot  = "beside"    // after the document element, under a new one
)

// wrapper is the root of a document with more than a signature. It declares no
// namespace, which the inclusive canonical form of what it holds would take in.
const wrapper = "Signatures"

func elements(doc *xml.Document) iter.Seq[xml.Node] {
	return func(yield func(xml.Node) bool) {
		for i := range doc.Len() {
			n := doc.At(i)
			if n.Kind() == xml.Element && !yield(n) {
				return
			}
		}
	}
}

func ordinal(element xml.Node) (count int) {
	for n := range elements(element.Document()) {
		if n == element {
			break
		}
		count++
	}
	return count
}

func elementAt(doc *xml.Document, ordinal int) xml.Node {
	for n := range elements(doc) {
		ordinal--
		if ordinal < 0 {
			return n
		}
	}
	return xml.Node{}
}

var (
	errOtherDocument = message.Err("xades.not-prepared-for")
	errDamagedDraft  = message.Err("xades.state-damaged")
)

func errTaken(id string) error {
	return message.Err("xades.id-taken", id)
}

// ds writes the elements of XML Signature.
func (d *draft) ds() xmldsig.Writer {
	if d.Unprefixed {
		return ""
	}
	return ds
}

func (d *draft) valueID() string { return d.ID + "-value" }

func (d *draft) keyInfoID() string { return d.ID + "-keyinfo" }

func finish(in model.Input, state, value []byte) (_ *model.Document, _ *model.Signature, err error) {
	var d draft
	if err := json.Unmarshal(state, &d); err != nil || d.Version != draftVersion && d.Version != draftVersion2 {
		return nil, nil, errDamagedDraft
	}
	if d.Key != nil {
		value, err = algo.ParsePublicKey(d.Key).Plain(value)
		if err != nil {
			return nil, nil, err
		}
	}
	host, _ := in.File.Parsed.(*file)
	in.File.Parsed = nil
	if host == nil && d.Place.Kind != ownFile {
		host, err = d.loadHost(in)
		if err != nil {
			return nil, nil, err
		}
	}
	s, err := d.assemble(in, host, value)
	if err != nil {
		return nil, nil, err
	}
	return s.file.model, s.model, nil
}

// assemble puts the signature in its place, and reads the result.
func (d *draft) assemble(in model.Input, host *file, value []byte) (*signature, error) {
	parts := []string{d.SignedInfo, d.ds().Element("SignatureValue", encode(value), "Id", d.valueID()), d.Rest}
	var f *file
	var err error
	if d.Place.Kind == ownFile {
		f, err = d.standAlone(in, parts)
	} else {
		f, err = d.insert(host, d.ds().Signature(d.ID, parts...)+d.Outside)
	}
	if err != nil {
		return nil, err
	}
	for _, id := range []string{d.ID, d.valueID(), d.keyInfoID()} {
		if _, err := f.dsig.XML.ByID(id); err != nil {
			return nil, errTaken(id)
		}
	}
	element, _ := f.dsig.XML.ByID(d.ID)
	s := f.byElement[element]
	switch {
	case s == nil:
		return nil, errDamagedDraft
	case d.Place.Kind != ownFile:
		err = host.checkUnbroken(f, s)
	}
	return s, err
}

func (d *draft) insert(host *file, markup string) (*file, error) {
	doc, e := host.dsig.XML, &edit{}
	place := elementAt(doc, d.Place.Element)
	switch {
	case d.Place.Kind == besideRoot:
		e.add(doc.Element().InsertBefore("<" + wrapper + ">"))
		e.add(doc.Element().InsertAfter(markup + "</" + wrapper + ">"))
	case d.Place.Kind == inElement && place.Present():
		e.add(place.Append(markup))
	case d.Place.Kind == inSignature && host.byElement[place] != nil:
		parent := host.byElement[place]
		parent.appendProperties(e, parent.newProperty(parent.nativeVersion(), "CounterSignature", markup))
	default:
		return nil, errOtherDocument
	}
	return host.spliced(e)
}

// standAlone makes a detached or enveloping signature.
func (d *draft) standAlone(in model.Input, parts []string) (*file, error) {
	end := d.ds().EndTag("Signature")
	source := bytes.NewBufferString(`<?xml version="1.0" encoding="UTF-8"?>` + "\n")
	tail := end
	if d.Outside != "" {
		source.WriteString("<" + wrapper + ">")
		tail += d.Outside + "</" + wrapper + ">"
	}
	source.WriteString(strings.TrimSuffix(d.ds().Signature(d.ID, parts...), end))
	in.Detached, in.Sibling = append([]*model.Content{in.File}, in.Detached...), nil
	if len(d.Objects) > 0 {
		if err := d.writeObjects(source, in.Detached); err != nil {
			return nil, err
		}
		in.Detached = nil
	}
	source.WriteString(tail + "\n")
	doc, err := xml.Parse(source.Bytes())
	_, malformed := errors.AsType[*xml.SyntaxError](err)
	if malformed {
		return nil, message.Err("xades.bad-character", err)
	} else if err != nil {
		return nil, err
	}
	return open(in, doc)
}

func (d *draft) writeObjects(w *bytes.Buffer, files []*model.Content) error {
	if len(files) != len(d.Objects) {
		return message.Err("xades.document-count", len(d.Objects), len(files))
	}
	for i, object := range d.Objects {
		write, encoding := writeBase64, xmldsig.AlgorithmBase64
		if object.Inline {
			write, encoding = writeInline, ""
		}
		w.WriteString(strings.TrimSuffix(d.ds().Element("Object", "", "Id", object.ID, "Encoding", encoding), "/>") + ">")
		if files[i].Size() > maxEnveloped {
			return errOtherDocument
		}
		if !d.emptyObjects {
			if err := write(w, files[i]); err != nil {
				return err
			}
		}
		w.WriteString(d.ds().EndTag("Object"))
	}
	return nil
}

func writeBase64(w *bytes.Buffer, c *model.Content) error {
	w.Grow(base64.StdEncoding.EncodedLen(int(c.Size())) + bytes.MinRead)
	encoder := base64.NewEncoder(base64.StdEncoding, w)
	if err := c.Stream(encoder); err != nil {
		return err
	}
	return encoder.Close()
}

// writeInline writes the canonical form, which needs neither the document's DTD nor its encoding.
func writeInline(w *bytes.Buffer, c *model.Content) error {
	source, err := c.Load("limit.xml-size", xml.MaxSize)
	if err != nil {
		return err
	}
	doc, err := xml.Parse(source)
	if err != nil {
		return message.Err("xades.inline-not-xml", c.Name, err)
	}
	if err := c14n.CheckPortable(doc); err != nil {
		return message.Err("xades.inline-not-portable", c.Name, err)
	}
	for range doc.Root().Descendants(xmldsig.Namespace, "Signature") {
		return message.Err("xades.inline-signed", c.Name)
	}
	return c14n.Method{Comments: true}.Write(w, xml.Subtree(doc.Root()))
}
