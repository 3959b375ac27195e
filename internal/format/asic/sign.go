package asic

import (
	"bytes"
	"cmp"
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/cades"
	"github.com/longsig/longsig/internal/format/xades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
	"github.com/longsig/longsig/internal/syntax/zip"
)

const draftVersion = 1

// draft is the stored state of a signature that lacks its value. Its fields
// keep their names and meanings for good.
type draft struct {
	Version int `json:"version"`
	// Kind is that of a new container, and is empty where the input is the container.
	Kind   string `json:"kind,omitempty"`
	Format string `json:"format"`
	// Entry is the signature's file. Within says that the format itself adds to that file.
	Entry  string `json:"entry"`
	Within bool   `json:"within,omitempty"`
	// Manifest is the name of the one that is signed, if any, and Hash the URI of its digest algorithm.
	Manifest  string    `json:"manifest,omitempty"`
	Hash      string    `json:"hash"`
	MediaType string    `json:"mediaType,omitempty"`
	Time      time.Time `json:"time"`
	// State is that of Format.
	State []byte `json:"state"`
}

// joined returns the container that a signature is to join, or nil if it goes into a new one.
// Asking for the kind that the only input has already adds a signer.
func joined(in model.Input, kind string, joins bool) (*container, error) {
	if !in.File.Readable() {
		return nil, message.Err("asic.needs-documents")
	}
	head, err := model.ReadHead(in.File)
	if err != nil || !joins && (len(in.Detached) > 0 || recognize(in.File, head) != model.Certain) {
		return nil, err
	}
	c, err := open(in)
	switch {
	case err != nil:
		return nil, err
	case joins && len(in.Detached) > 0:
		return nil, message.Err("asic.cannot-add-documents")
	case kind == "" || kind == c.kind():
		return c, nil
	case joins:
		return nil, message.Err("asic.other-kind", c.kind())
	}
	return nil, nil
}

// innerFormat chooses XAdES, unless CAdES is asked for or the container has that already.
func innerFormat(in model.Input, kind, asked string, joins bool) (*model.Format, error) {
	c, err := joined(in, kind, joins)
	if err != nil {
		return nil, err
	}
	if c != nil && len(c.parts) > 0 {
		present := &cades.Format // which time-stamps and records go with
		if slices.ContainsFunc(c.parts, func(p *part) bool { return p.format == &xades.Format }) {
			present = &xades.Format
		}
		if asked != "" && asked != present.Name {
			return nil, message.Err("asic.other-format", present.Name)
		}
		return present, nil
	}
	return formatNamed(cmp.Or(asked, xades.Format.Name))
}

func formatNamed(name string) (*model.Format, error) {
	for _, f := range []*model.Format{&xades.Format, &cades.Format} {
		if f.Name == name {
			return f, nil
		}
	}
	return nil, message.Err("asic.unknown-format", name)
}

// packUnsigned puts files into a container that is yet to get its first time-stamp.
func packUnsigned(in model.Input, kind string, h algo.Hash, now time.Time) (*model.Document, error) {
	c, err := pack(in, kind, h, now)
	if err != nil {
		return nil, err
	}
	return c.doc, nil
}

// pack makes a container of the input's files. It digests them under h on the way.
func pack(in model.Input, kind string, h algo.Hash, now time.Time) (*container, error) {
	files := append([]*model.Content{in.File}, in.Detached...)
	switch {
	case kind == simple && len(files) > 1:
		return nil, message.Err("asic.simple-holds-one", len(files))
	case len(files) >= zip.MaxEntries:
		return nil, limit.Exceeded("limit.zip-entries", zip.MaxEntries)
	}
	mimetype, err := newEntry(model.Memory(mimetypeName, []byte(mediaTypePrefix+kind+"+zip")), now)
	if err != nil {
		return nil, err
	}
	entries := []*entry{mimetype}
	for i, name := range entryNames(files) {
		if !files[i].Readable() {
			return nil, message.Err("asic.needs-documents")
		}
		if !utf8.ValidString(name) || strings.Contains(name, `\`) || metaName(name) != "" || name == mimetypeName {
			return nil, message.Err("asic.bad-name", name)
		}
		e, err := newEntry(renamed(files[i], name), now, h)
		if err != nil {
			return nil, err
		}
		entries = append(entries, e)
	}
	c, err := assemble(model.Input{File: in.File, Cache: in.Cache}, entries, nil)
	if err != nil {
		return nil, err
	}
	return c, c.read()
}

// entryNames names each file by its path below the lowest folder that holds them all.
func entryNames(files []*model.Content) (names []string) {
	var paths [][]string
	for _, file := range files {
		name := file.Name
		if name == "" || name == "-" {
			name = "document"
		}
		absolute, err := filepath.Abs(name)
		if err == nil {
			name = absolute
		}
		paths = append(paths, strings.Split(filepath.ToSlash(name), "/"))
	}
	shared := len(paths[0]) - 1
	for _, p := range paths {
		shared = min(shared, len(p)-1)
		for !slices.Equal(p[:shared], paths[0][:shared]) {
			shared--
		}
	}
	for _, p := range paths {
		names = append(names, strings.Join(p[shared:], "/"))
	}
	return names
}

// signing is a draft with its container, and what the signature's format is given.
type signing struct {
	draft
	*container
	format   *model.Format
	input    model.Input
	manifest *model.Content
}

func prepare(in model.Input, r *model.Request) (*model.Draft, error) {
	if r.Packaging != model.Detached {
		return nil, message.Err("asic.packaging")
	}
	s := &signing{format: r.Inner, draft: draft{Version: draftVersion, Format: r.Inner.Name, Hash: r.Hash.URI(), MediaType: r.Claims.MediaType, Time: r.Time}}
	var err error
	s.container, err = joined(in, r.Container, r.Parallel || r.CounterSign != "")
	if err == nil && s.container == nil {
		s.Kind = cmp.Or(r.Container, extended)
		s.container, err = pack(in, s.Kind, r.Hash, r.Time)
	}
	if err != nil {
		return nil, err
	}
	request := *r
	if err := cmp.Or(s.checkJoinable(r), s.place(&request)); err != nil {
		return nil, err
	}
	if err := s.chooseInput(); err != nil {
		return nil, err
	}
	inner, err := s.format.Prepare(s.input, &request)
	if err != nil {
		return nil, err
	}
	s.State = inner.State
	in.File.Parsed = s
	state, err := json.Marshal(s.draft)
	return &model.Draft{Message: inner.Message, State: state}, err
}

// checkJoinable makes sure that a further signer signs what the others did.
func (s *signing) checkJoinable(r *model.Request) error {
	switch {
	case len(s.zip.Ambiguities) > 0:
		return message.Err("asic.cannot-rewrite", s.zip.Ambiguities[0])
	case len(s.documents) == 0:
		return message.Err("asic.no-documents")
	case r.ID != "" && s.doc.Find(r.ID) != nil:
		return message.Err("asic.id-taken", r.ID)
	}
	for _, other := range s.doc.Signatures {
		integrity, err := other.Check()
		if err != nil {
			return err
		}
		for _, reference := range integrity.References {
			if reference.Match == model.Differs || reference.Match == model.Missing {
				return message.Err("asic.not-as-signed", reference.Name, other.ID)
			}
		}
	}
	return nil
}

// place chooses the signature's file, and makes r the request to its format.
func (s *signing) place(r *model.Request) error {
	r.Parallel = false
	isXML := s.format == &xades.Format
	if isXML {
		options, _ := r.Options.(xades.Options)
		if !options.FitsContainer() {
			return message.Err("asic.xades-options")
		}
		options.Base = "."
		r.Options = options
	}
	switch {
	case r.CounterSign != "":
		return s.placeCounterSignature(r)
	case s.kind() == extended && isXML:
		s.Entry = s.freeName("signatures%03d.xml")
	case s.kind() == extended:
		s.Entry, s.Manifest = s.freeName("signature%03d.p7s"), s.freeName("ASiCManifest%03d.xml")
	case len(s.doc.Signatures) > 0: // a simple container has one file for all its signatures
		p := s.partOf[s.doc.Signatures[0]]
		s.Entry, s.Within, r.Parallel = p.Name, !isXML, !isXML
		_, err := p.edit()
		return err
	case len(s.parts) > 0:
		return message.Err("asic.simple-is-stamped")
	case isXML:
		s.Entry = simpleXAdES
	default:
		s.Entry = simpleCAdES
	}
	return nil
}

func (s *signing) placeCounterSignature(r *model.Request) error {
	parent := s.doc.Find(r.CounterSign)
	if parent == nil {
		return message.Err("asic.no-such-signature", r.CounterSign, message.List(s.doc.IDs()))
	}
	p := s.partOf[parent]
	e, err := p.edit()
	if err != nil {
		return err
	}
	s.Entry, s.Within, r.CounterSign = p.Name, true, e.signatures[parent].ID
	if s.format == &xades.Format {
		r.Packaging = model.Enveloped
	}
	return nil
}

func (s *signing) chooseInput() (err error) {
	documents := contents(s.documents)
	s.input = model.Input{Cache: s.in.Cache}
	existing := s.byName[s.Entry]
	switch {
	case len(documents) == 0, s.Within && (existing == nil || existing.part == nil):
		return errDamagedDraft
	case s.Within:
		s.input = existing.part.input
	case s.Manifest != "":
		s.manifest, err = writeManifest(s.Manifest, s.Entry, mediaTypeCMS, documents, nil, algo.HashByURI(s.Hash))
		s.input.File = s.manifest
	default:
		s.input.File, s.input.Detached = documents[0], documents[1:]
	}
	return err
}

var errDamagedDraft = message.Err("asic.damaged-draft")

// resume finds the work that prepare did in this process, or else does it again.
func resume(in model.Input, state []byte) (s *signing, err error) {
	var d draft
	if json.Unmarshal(state, &d) != nil || d.Version != draftVersion || !slices.Contains([]string{"", simple, extended}, d.Kind) {
		return nil, errDamagedDraft
	}
	if s, ok := in.File.Parsed.(*signing); ok && bytes.Equal(s.State, d.State) {
		return s, nil
	}
	s = &signing{draft: d}
	s.format, err = formatNamed(d.Format)
	if err != nil {
		return nil, err
	}
	if d.Kind == "" {
		s.container, err = open(in)
	} else {
		s.container, err = pack(in, d.Kind, cmp.Or(algo.HashByURI(d.Hash), algo.SHA256), d.Time)
	}
	if err != nil {
		return nil, err
	}
	return s, s.chooseInput()
}

func finish(in model.Input, state, value []byte) (*model.Document, *model.Signature, error) {
	s, err := resume(in, state)
	if err != nil {
		return nil, nil, err
	}
	inner, signature, err := s.format.Finish(s.input, s.State, value)
	if err != nil {
		return nil, nil, err
	}
	files, err := s.files(inner.File)
	if err != nil {
		return nil, nil, err
	}
	next, err := s.with(s.Time, files...)
	if err != nil {
		return nil, nil, err
	}
	for _, other := range slices.Backward(next.doc.All()) {
		if next.partOf[other].Name == s.Entry && bytes.Equal(other.Value, signature.Value) {
			return next.doc, other, nil
		}
	}
	return nil, nil, errDamagedDraft
}

// files lists what goes into the container, given the file that the signature's format has made.
func (s *signing) files(made *model.Content) ([]*model.Content, error) {
	switch {
	case s.manifest != nil:
		return []*model.Content{s.manifest, renamed(made, s.Entry)}, nil
	case s.Within || s.format != &xades.Format:
		return []*model.Content{renamed(made, s.Entry)}, nil
	}
	signatures, err := s.appendSignature(made)
	if s.kind() == extended && s.find(openDocumentIndex) == nil {
		return []*model.Content{s.writeIndex(s.MediaType), signatures}, err
	}
	return []*model.Content{signatures}, err
}

// appendSignature moves a signature that stands alone under the root of its
// file in the container. Its exclusive canonical form is the same there.
func (s *signing) appendSignature(alone *model.Content) (*model.Content, error) {
	source, err := alone.Load("limit.container-metadata", maxLoaded)
	if err != nil {
		return nil, err
	}
	_, markup, _ := strings.Cut(string(source), "?>")
	markup = strings.TrimSpace(markup)
	existing := s.byName[s.Entry]
	if existing == nil {
		root := xmldsig.Writer("asic").Element("XAdESSignatures", markup, "xmlns:asic", namespace)
		return model.Memory(s.Entry, []byte(xmlDeclaration+root+"\n")), nil
	}
	source, err = existing.Load("limit.container-metadata", maxLoaded)
	if err != nil {
		return nil, err
	}
	doc, err := xml.Parse(source)
	if err != nil {
		return nil, err
	}
	if doc.Element().Is(xmldsig.Namespace, "Signature") {
		return nil, message.Err("asic.no-room", s.Entry)
	}
	splice, err := doc.Element().Append(markup)
	if err != nil {
		return nil, err
	}
	source, err = doc.Spliced(splice)
	return model.Memory(s.Entry, source), err
}
