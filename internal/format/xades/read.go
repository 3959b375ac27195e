package xades

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// Working out all imprints and what they cover may take baseWork bytes, and
// workPerByte more for each byte of the document and of the files that it signs.
const (
	baseWork    = 64 << 20
	workPerByte = 128
)

// file is one reading of a document. It is the document's model.Editor.
type file struct {
	in    model.Input
	dsig  *xmldsig.Document
	model *model.Document

	signatures []*signature // in document order, counter-signatures included
	byElement  map[xml.Node]*signature
	byModel    map[*model.Signature]*signature
	// claimed are the QualifyingProperties that a signature incorporates indirectly.
	claimed map[xml.Node]bool
	// objects holds what can be covered, for each document in document order.
	objects map[*xml.Document][]object

	// signedParts is what all the signatures together cover of the document.
	signedParts func() *signedParts
	// inLayoutPlaces gives the elements that stand where a national layout has a signed one, by name.
	inLayoutPlaces func() map[string][]xml.Node

	work limit.Budget
	// overLimit is the limit that was passed where no error could be returned.
	overLimit error
}

// signature is a ds:Signature with its qualifying properties.
type signature struct {
	*xmldsig.Signature
	file   *file
	model  *model.Signature
	parent *signature // of an enveloped counter-signature

	// holder is the ds:Object with the properties or the references to them.
	holder xml.Node
	// qualifiers are the QualifyingProperties, the directly incorporated one first.
	qualifiers []qualifier
	version    version
	// signed is the SignedProperties element, if the signature does sign it.
	signed xml.Node
	// unsigned are the unsigned signature properties, in order.
	unsigned   []xml.Node
	containers []*container
	signedHere func() []*xmldsig.Data
	// resumable holds the latest archive imprint in the making, for each way of computing it.
	resumable map[recipe]progress
}

func read(in model.Input) (*model.Document, error) {
	f, err := load(in)
	if err != nil {
		return nil, err
	}
	if len(f.signatures) == 0 {
		return nil, model.ErrNoSignature
	}
	return f.model, nil
}

// load reads a document that need not be signed.
func load(in model.Input) (*file, error) {
	source, err := in.File.Load("limit.xml-size", xml.MaxSize)
	if err != nil {
		return nil, err
	}
	f := &file{in: in}
	f.dsig, err = xmldsig.Load(source, f.files(), in.Cache)
	if err != nil {
		return nil, err
	}
	return f, f.read()
}

// open reads a document that is parsed already, with the other files of in.
func open(in model.Input, doc *xml.Document) (*file, error) {
	in.File = model.Memory(in.File.Name, doc.Source())
	f := &file{in: in}
	f.dsig = xmldsig.NewDocument(doc, f.files(), in.Cache)
	return f, f.read()
}

// signedFile lets an imprint continue from a file's digest.
type signedFile struct{ *model.Content }

func (c signedFile) Stream(w io.Writer) error {
	if d, ok := w.(*digester); ok {
		return d.writeFile(c.Content)
	}
	return c.Content.Stream(w)
}

func (f *file) files() (files xmldsig.Files) {
	admit := func(c *model.Content) xmldsig.Content {
		f.work.Max += workPerByte * c.Size()
		return signedFile{c}
	}
	for _, c := range f.in.Detached {
		files.Given = append(files.Given, xmldsig.File{Name: c.Name, Content: admit(c)})
	}
	if f.in.Sibling != nil {
		files.Sibling = func(path string) xmldsig.Content {
			c := f.in.Sibling(path)
			if c != nil {
				return admit(c)
			}
			return nil
		}
	}
	return files
}

func (f *file) spend(bytes int64) error { return f.work.Charge(bytes) }

// afford is spend for work that returns no error. It reports whether that may go on.
func (f *file) afford(bytes int64) bool {
	if f.overLimit == nil {
		f.overLimit = f.spend(bytes)
	}
	return f.overLimit == nil
}

// note adds a finding, unless they have become too many to keep.
func (f *file) note(list *finding.List, k *finding.Kind, args ...any) {
	if f.overLimit == nil {
		list.Add(k, args...)
		f.overLimit = f.dsig.Charge((*list)[len(*list)-1:])
	}
}

func (s *signature) report(k *finding.Kind, args ...any) { s.file.note(&s.model.Findings, k, args...) }

func (f *file) read() error {
	f.work.What = "limit.xml-timestamp-bytes"
	f.work.Max += baseWork + workPerByte*f.in.File.Size()
	f.model = &model.Document{Format: "xades", File: f.in.File, Unused: f.unused, Editor: f}
	f.byElement, f.byModel = map[xml.Node]*signature{}, map[*model.Signature]*signature{}
	f.claimed, f.objects = map[xml.Node]bool{}, map[*xml.Document][]object{}
	f.signedParts, f.inLayoutPlaces = sync.OnceValue(f.findSignedParts), sync.OnceValue(f.findInLayoutPlaces)
	all, err := f.dsig.Signatures()
	if err != nil {
		return err
	}
	taken := map[string]bool{}
	enclosing := map[xml.Node]*signature{} // by CounterSignature property
	for i, parts := range all {
		s := &signature{Signature: parts, file: f, parent: enclosing[parts.Element.Parent()]}
		s.model = &model.Signature{ID: uniqueID(parts.ID, i+1, taken)}
		if err := s.read(); err != nil {
			return err
		}
		for _, p := range s.properties("CounterSignature") {
			enclosing[p] = s
		}
		f.add(s)
	}
	for _, list := range f.objects {
		slices.SortFunc(list, func(a, b object) int { return a.node.Index() - b.node.Index() })
	}
	return nil
}

// uniqueID names a signature by its Id or, failing that, by its position.
func uniqueID(id string, position int, taken map[string]bool) string {
	if id == "" {
		id = fmt.Sprintf("signature-%d", position)
	}
	for taken[id] {
		id = fmt.Sprintf("%s-%d", id, position)
	}
	taken[id] = true
	return id
}

func (f *file) add(s *signature) {
	f.signatures = append(f.signatures, s)
	f.byElement[s.Element], f.byModel[s.model] = s, s
	if s.parent != nil {
		s.parent.model.CounterSignatures = append(s.parent.model.CounterSignatures, s.model)
	} else {
		f.model.Signatures = append(f.model.Signatures, s.model)
	}
}

func (s *signature) read() error {
	m := s.model
	m.Algorithm, m.Value, m.Findings = s.Algorithm, s.Value, slices.Clone(s.Findings)
	m.Signer, m.Keys, m.Data = s.Keys.Candidates(), s.Keys.Bare, s.Keys.Data
	m.Holder = s.Element.Parent().Path
	m.Check, m.Outline = sync.OnceValues(s.check), s.outline
	s.signedHere = sync.OnceValue(s.findSignedHere)
	s.file.place(object{node: s.SignatureValue, signature: m})
	s.file.place(object{node: s.KeyInfo, data: s.Keys.Inline})
	for _, step := range []func() error{s.findQualifiers, s.findSignedProperties, s.readSigned, s.bindKeyInfo, s.readUnsigned} {
		if err := cmp.Or(step(), s.file.overLimit); err != nil {
			return err
		}
	}
	m.Packaging = s.packaging()
	m.Level, m.Form = s.level(), s.form()
	return s.file.overLimit
}

// properties returns the unsigned signature properties with any of the names.
func (s *signature) properties(names ...string) (found []xml.Node) {
	for _, p := range s.unsigned {
		if slices.Contains(names, nameOf(p)) {
			found = append(found, p)
		}
	}
	return found
}

func (s *signature) has(names ...string) bool { return len(s.properties(names...)) > 0 }

func (s *signature) stamped(kind model.Kind) bool {
	return slices.ContainsFunc(s.model.Timestamps, func(t *model.Timestamp) bool { return t.Kind == kind })
}

// level goes by structure. Every form above T builds on a signature time-stamp (annex B).
func (s *signature) level() model.Level {
	switch {
	case s.stamped(model.ArchiveStamp):
		return model.LTA
	case !s.stamped(model.SignatureStamp):
		return model.B
	case s.has("RevocationValues", "AnyValidationData"):
		return model.LT
	case s.stamped(model.ReferencesStamp):
		return model.X
	case s.has("CompleteCertificateRefs", "CompleteCertificateRefsV2", "CompleteRevocationRefs"):
		return model.C
	}
	return model.T
}

func (s *signature) form() string {
	if s.version == 0 {
		return "XMLDSig"
	}
	name := [...]string{model.B: "BES", model.T: "T", model.C: "C", model.X: "X", model.LT: "XL", model.LTA: "A"}[s.level()]
	if name == "BES" && s.model.Policy != nil {
		name = "EPES"
	}
	newest := s.version
	for _, p := range s.unsigned {
		newest = max(newest, versionOf(p))
	}
	if newest == s.version || s.version == v132 {
		return fmt.Sprintf("XAdES-%s %v", name, newest)
	}
	return fmt.Sprintf("XAdES-%s %v, extended with %v", name, s.version, newest)
}

// packaging goes by the first reference to the user's data, or to a manifest of it.
func (s *signature) packaging() model.Packaging {
	for _, r := range s.References {
		target := r.Target()
		switch {
		case s.role(r) != model.Data:
		case s.Element.Contains(target):
			return model.Enveloping
		case target.Contains(s.Element):
			return model.Enveloped
		default:
			return model.Detached
		}
	}
	return model.Detached
}

// obstacle sorts out why some data could not be had. What is no fault of the
// signature, such as a limit, stays an error.
func obstacle(err error) (model.Match, finding.List, error) {
	if fault, ok := errors.AsType[*xmldsig.Fault](err); ok {
		return model.Unchecked, finding.List{fault.Finding}, nil
	}
	if errors.Is(err, xmldsig.ErrMissing) || errors.Is(err, model.ErrDigestOnly) {
		return model.Missing, nil, nil
	}
	return model.Unchecked, nil, err
}

// dataOf returns what a reference signs, or nil if checking it will say why that cannot be had.
func dataOf(r *xmldsig.Reference) (*xmldsig.Data, error) {
	data, err := r.Data()
	if err != nil {
		_, _, err = obstacle(err)
		return nil, err
	}
	return data, nil
}
