package xmldsig

import (
	"bytes"
	"errors"
	"slices"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/xml"
)

// Reference is a ds:Reference, of a SignedInfo or a Manifest.
type Reference struct {
	Element       xml.Node
	ID, URI, Type string
	HasURI        bool
	Transforms    []xml.Node // the ds:Transform elements
	Hash          algo.Hash  // zero if unknown
	Digest        []byte
	DigestValue   xml.Node

	doc      *Document
	findings finding.List // faults of structure
	target   *xml.Node
	data     *Data
	dataErr  error
	result   *Result
}

// Reference reads a ds:Reference of the document.
func (d *Document) Reference(element xml.Node) (*Reference, error) {
	r := d.references[element]
	if r != nil {
		return r, nil
	}
	if len(d.references) == maxReferences {
		return nil, limit.Exceeded("limit.xmldsig-references", maxReferences)
	}
	r = d.pointer(element)
	parts := sequence(element, &r.findings, "Transforms?", "DigestMethod", "DigestValue")
	r.Transforms = sequence(only(parts[0]), &r.findings, "Transform*")[0]
	r.DigestValue = only(parts[2])
	r.Digest = base64Value(r.DigestValue, &r.findings)
	method := only(parts[1])
	if method.Present() {
		r.Hash = algo.HashByURI(algorithm(method))
		if r.Hash == 0 {
			r.findings.Add(unknownDigest, r.label(), algorithm(method))
		}
	}
	d.references[element] = r
	return r, d.Charge(r.findings)
}

// pointer reads the attributes of any element that refers to data by a URI.
func (d *Document) pointer(element xml.Node) *Reference {
	uri := element.Attribute("", "URI")
	return &Reference{Element: element, ID: element.Attr("Id"), URI: uri.Token(), HasURI: uri.Present(), Type: element.Attribute("", "Type").Token(), doc: d}
}

// Retrieve follows the URI attribute and any ds:Transforms of an element that
// is not a ds:Reference, such as a RetrievalMethod or a time-stamp's Include.
// The errors are those of Reference.Data.
func (d *Document) Retrieve(element xml.Node) (*Data, error) {
	return d.pointer(element).through(element.Child(Namespace, "Transforms"))
}

// RetrieveURI is Retrieve for an element that gives its URI and its transforms
// under other names, as the HashDataInfo of XAdES 1.1.1 does.
func (d *Document) RetrieveURI(element xml.Node, uri string, transforms xml.Node) (*Data, error) {
	return (&Reference{Element: element, URI: uri, HasURI: true, doc: d}).through(transforms)
}

func (r *Reference) through(transforms xml.Node) (*Data, error) {
	r.Transforms = slices.Collect(transforms.Children(Namespace, "Transform"))
	return r.Data()
}

// label names the reference in messages.
func (r *Reference) label() message.Text {
	if !r.HasURI {
		return message.New("xmldsig.reference-without-uri")
	}
	return message.New("xmldsig.reference", r.URI)
}

// External reports whether the reference is to another file. One without a
// URI is, unless it removes its own signature from the data.
func (r *Reference) External() bool {
	if !r.HasURI {
		return !slices.ContainsFunc(r.Transforms, isEnveloped)
	}
	return r.URI != "" && r.URI[0] != '#'
}

// Data returns what the reference signs: what its URI names, after its
// transforms. The error wraps ErrMissing, or is a *Fault, a limit, or the
// error of reading a file. The outcome is remembered.
func (r *Reference) Data() (*Data, error) {
	if r.data == nil && r.dataErr == nil {
		if r.External() {
			r.data, r.dataErr = r.externalData()
		} else {
			r.data, r.dataErr = r.dataIn(r.doc.XML, File{})
		}
	}
	return r.data, r.dataErr
}

func (r *Reference) dataIn(doc *xml.Document, file File) (*Data, error) {
	set, err := r.locate(doc)
	if err != nil {
		return nil, err
	}
	return r.transform(&Data{set: set, origin: set, File: file.Name, Source: file.Content})
}

func (r *Reference) externalData() (*Data, error) {
	file, err := r.doc.find(r)
	if err != nil {
		return nil, err
	}
	if file.Content == nil {
		return nil, message.Err("in", r.label(), ErrMissing)
	}
	return r.dataOf(file)
}

func (r *Reference) dataOf(file File) (*Data, error) {
	data := &Data{File: file.Name, Source: file.Content, content: file.Content, octets: file.Content.Stream}
	if r.pointsInside(file) {
		doc, err := r.parse(data)
		if err != nil {
			return nil, err
		}
		return r.dataIn(doc, file)
	}
	return r.transform(data)
}

// Match is how a digest compared. The values are in the order of the shared model's.
type Match int

const (
	// Unchecked digests could not be worked out; a finding says why.
	Unchecked Match = iota
	// Missing digests are over a file that was not given.
	Missing
	Differs
	Matches
)

// Result is the outcome of checking a reference.
type Result struct {
	Match Match
	// Name says what is covered or, where that is not known, what the URI names.
	Name string
	// Data is nil if it could not be had.
	Data     *Data
	Findings finding.List
}

// Check compares the digest. The result is remembered.
func (r *Reference) Check() (Result, error) {
	if r.result != nil {
		return *r.result, nil
	}
	result := Result{Name: detached.Unescape(r.URI), Findings: slices.Clone(r.findings)}
	if result.Name == "" {
		result.Name = r.label().String()
	}
	data, err := r.Data()
	if err == nil {
		result.Data, result.Name = data, data.String()
		if data.Empty() {
			result.Name = "the empty selection of " + r.label().String()
			result.Findings.Add(signsNothing, r.label())
		}
		if r.findings.Passes() {
			result.Match, err = r.compare(data)
		}
	}
	var f *Fault
	switch {
	case errors.As(err, &f):
		result.Data, result.Findings = nil, append(result.Findings, f.Finding)
	case errors.Is(err, ErrMissing):
		result.Match = Missing
	case err != nil:
		return Result{}, err
	}
	r.result = &result
	return result, r.doc.spend(messageWork * int64(len(result.Name)))
}

func (r *Reference) compare(data *Data) (Match, error) {
	digest, err := r.sum(data)
	switch {
	case err != nil:
		return Unchecked, err
	case bytes.Equal(digest, r.Digest):
		return Matches, nil
	}
	return Differs, nil
}

// Sum works out the digest that the reference should have, as a signer needs it.
func (r *Reference) Sum() ([]byte, error) {
	worst := r.findings.Worst()
	if !r.findings.Passes() {
		return nil, &Fault{worst}
	}
	data, err := r.Data()
	if err != nil {
		return nil, err
	}
	return r.sum(data)
}

func (r *Reference) sum(data *Data) ([]byte, error) {
	if data.content != nil {
		return data.content.Digest(r.Hash)
	}
	h := r.Hash.New()
	err := r.doc.stream(h, data)
	return h.Sum(nil), err
}
