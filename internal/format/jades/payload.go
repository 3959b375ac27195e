package jades

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/jws"
)

const (
	// MaxFiles bounds the files, or the HTTP headers, that one sigD names.
	MaxFiles = 10_000
	// MaxRepeats bounds how often one sigD may name the same file, as each time it is read again.
	MaxRepeats = 16
	// MaxPureSize bounds the signing input of EdDSA and ML-DSA, which need it in memory.
	MaxPureSize = 128 << 20
	// smallInput is the size up to which a signing input is handed on whole, for
	// signing services that hash it themselves.
	smallInput = 64 << 10
)

// The mechanisms of sigD (5.2.8).
const (
	byURI       = "http://uri.etsi.org/19182/ObjectIdByURI"
	byURIHash   = "http://uri.etsi.org/19182/ObjectIdByURIHash"
	httpHeaders = "http://uri.etsi.org/19182/HttpHeaders"
)

// payload is what a signature is over.
type payload struct {
	// signed follows the dot in the signing input, and stamped stands for the
	// content in a time-stamp's. Each is nil if it cannot be had.
	signed, stamped *model.Content
	files           []*model.Content // the detached ones that it is made of
	references      []model.Reference
	findings        finding.List
}

// whole is a payload that is signed and stamped as it is.
func whole(name string, subject model.Subject, form *model.Content, open model.Stream) *payload {
	if !form.Readable() {
		return missing(name, subject)
	}
	ref := model.Reference{Name: name, Subject: subject, Match: model.Matches, Open: open}
	if subject.Kind == model.SignaturePart {
		ref.Role = model.Structure
	}
	return &payload{signed: form, stamped: form, references: []model.Reference{ref}}
}

func missing(name string, subject model.Subject) *payload {
	return &payload{references: []model.Reference{{Name: name, Subject: subject, Match: model.Missing}}}
}

var enclosed = model.Subject{Kind: model.Enclosed}

func otherFile(name string, found *model.Content) model.Subject {
	return model.Subject{Kind: model.OtherFile, Path: name, File: found}
}

func valueOf(s *signature) model.Subject {
	return model.Subject{Kind: model.SignaturePart, Path: s.facts.ID}
}

func unusable(kind *finding.Kind, args ...any) *payload {
	return &payload{findings: finding.List{kind.With(args...)}}
}

func (s *signature) check() (*model.Integrity, error) {
	if s.Fault != nil {
		return &model.Integrity{}, nil
	}
	p, err := s.signed()
	if err != nil {
		return nil, err
	}
	integrity := &model.Integrity{References: p.references, Findings: p.findings}
	if p.signed == nil {
		return integrity, nil
	}
	integrity.Covers.Data.Certs = s.chain
	if s.parent != nil {
		integrity.Covers.Signatures = []*model.Signature{s.parent.facts}
	}
	message, err := s.signedMessage(p)
	integrity.Signed = []algo.Message{message}
	return integrity, err
}

func (d *document) unused() ([]*model.Content, error) {
	used := map[*model.Content]bool{}
	for _, s := range d.top {
		if s.Fault != nil {
			continue
		}
		p, err := s.signed()
		if err != nil || p.signed == nil { // what it means is unknown, and it does not pass
			return nil, err
		}
		for _, c := range p.files {
			used[c] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(d.in.Detached), func(c *model.Content) bool { return used[c] }), nil
}

// signingInput is that of RFC 7515 5.1.
func signingInput(protected []byte, payload *model.Content, alg algo.Signature) (m algo.Message, err error) {
	input := model.Join("the signing input", model.Memory("", protected), model.Memory("", []byte(".")), payload)
	switch {
	case alg.Scheme == 0: // it will not be verified
	case alg.Scheme.Pure() || payload.Size() <= smallInput:
		m.Bytes, err = input.Load("limit.jws-pure", MaxPureSize)
	default:
		m.Digest, err = input.Digest(alg.Hash)
	}
	return m, err
}

func (s *signature) findPayload() (*payload, error) {
	sigD, attached := s.Header.Get("sigD"), s.message.Payload.Size() > 0
	switch {
	case s.doc.bundle != nil && s.parent == nil:
		return s.bundlePayload()
	case sigD != nil && (attached || s.parent != nil):
		return unusable(malformedHeader, "sigD", message.New("jades.two-contents")), nil
	case s.parent != nil:
		return s.parentPayload()
	case sigD != nil:
		return s.referencedPayload(sigD)
	case attached:
		return s.doc.attachedPayload(s.Unencoded())
	}
	return s.detachedPayload()
}

func (d *document) attachedPayload(unencoded bool) (*payload, error) {
	text := d.message.Payload
	form := model.NewContent(d.in.File.Name, text, text.Size())
	if unencoded {
		return whole("the payload", enclosed, form, form.Stream), nil
	}
	p := whole("the payload", enclosed, form, func(w io.Writer) error { return jws.DecodeTo(w, text) })
	err := d.checkPayload()
	if errors.Is(err, jws.ErrBase64) { // RFC 7515 5.2
		p.references[0].Open, err = nil, nil
		p.findings.Add(malformedSignature, message.New("jades.payload-not-base64url"))
	}
	return p, err
}

// parentPayload is the value of the signature that is counter-signed (5.3.2).
func (s *signature) parentPayload() (*payload, error) {
	value := model.Memory("", s.parent.Value)
	form := s.doc.files.signedForm(value, s.Unencoded())
	p := whole("the value of the signature "+s.parent.facts.ID, valueOf(s.parent), form, nil)
	other, err := s.carriesOtherThan(s.parent.Value)
	if other {
		p.references[0].Match = model.Differs
	}
	return p, err
}

// carriesOtherThan is for a JWS whose content is known from elsewhere. It may carry a copy.
func (s *signature) carriesOtherThan(content []byte) (bool, error) {
	text, err := io.ReadAll(io.NewSectionReader(s.message.Payload, 0, s.message.Payload.Size()))
	return len(text) > 0 && !bytes.Equal(text, content) && !bytes.Equal(text, jws.Encode(content)), err
}

// detachedPayload is for a JWS that says nothing of its content (RFC 7515 appendix F).
// Only the signature value can tell which of several files that is, and an
// empty payload from a detached one.
func (s *signature) detachedPayload() (*payload, error) {
	c, err := s.doc.files.Find(model.Wanted{Fits: s.signs, Only: len(s.doc.in.Detached) == 1})
	if err != nil {
		return nil, err
	}
	if c != nil {
		p := whole(c.Name, otherFile(c.Name, c), s.doc.files.signedForm(c, s.Unencoded()), c.Stream)
		p.files = []*model.Content{c}
		return p, nil
	}
	empty := model.Memory("the payload", []byte{})
	signed, err := s.signs(empty)
	if err != nil || signed && len(s.doc.in.Detached) == 0 {
		return whole(empty.Name, enclosed, empty, empty.Stream), err
	}
	return missing("the detached payload", otherFile("", nil)), nil
}

// signs reports whether the value, under the key in x5c, is over c as the payload.
func (s *signature) signs(c *model.Content) (bool, error) {
	if len(s.chain) == 0 || !c.Readable() {
		return false, nil
	}
	input, err := signingInput(s.Protected, s.doc.files.signedForm(c, s.Unencoded()), s.facts.Algorithm)
	return err == nil && s.chain[0].Key.Verify(s.facts.Algorithm, input, s.Value) == nil, err
}

func (s *signature) referencedPayload(sigD *jws.Value) (*payload, error) {
	var pars []string
	err := each(sigD.Get("pars"), func(v *jws.Value) error {
		pars = append(pars, v.Text())
		if v.Kind() != jws.String {
			return message.Err("jades.item-not-string")
		}
		return nil
	})
	mechanism := sigD.Get("mId").Text()
	switch {
	case len(pars) > MaxFiles:
		return nil, limit.Exceeded("limit.jws-files", MaxFiles)
	case mechanism != byURI && mechanism != byURIHash && mechanism != httpHeaders:
		return unusable(unknownMechanism, mechanism), nil
	case err != nil:
		return unusable(malformedHeader, "sigD/pars", err), nil
	case mechanism == httpHeaders:
		return s.httpPayload(pars)
	case mechanism == byURIHash:
		return s.hashedFiles(sigD, pars)
	}
	files, err := s.doc.files.resolve(pars, digestKey{}, nil)
	if err != nil {
		return nil, err
	}
	p, err := s.joinFiles(pars, files)
	if err == nil && len(files) > 1 {
		p.findings.Add(joinedContent, len(files))
	}
	return p, err
}

// joinFiles makes the payload of ObjectIdByURI (5.2.8.3.2).
func (s *signature) joinFiles(uris []string, files []*model.Content) (*payload, error) {
	joined := s.doc.files.join(files, s.Unencoded())
	p, repeats := &payload{signed: joined, stamped: joined, files: files}, map[*model.Content]int{}
	for i, c := range files {
		name := detached.Unescape(uris[i])
		ref := model.Reference{Name: name, Subject: otherFile(name, c), Match: model.Missing}
		if c != nil && c.Readable() {
			repeats[c]++
			if repeats[c] > MaxRepeats && c.Size() > smallInput {
				return nil, limit.Exceeded("limit.jws-repeats", MaxRepeats)
			}
			ref.Match, ref.Open = model.Matches, c.Stream
		}
		p.references = append(p.references, ref)
	}
	return p, nil
}

// hashedFiles is ObjectIdByURIHash (5.2.8.3.3): the signature covers the files by
// their digests, while a time-stamp covers the files themselves.
func (s *signature) hashedFiles(sigD *jws.Value, uris []string) (*payload, error) {
	var digests [][]byte
	err := each(sigD.Get("hashV"), func(v *jws.Value) error {
		digest, err := binary(v)
		digests = append(digests, digest)
		return err
	})
	if err != nil || len(digests) != len(uris) {
		return unusable(malformedHeader, "sigD/hashV", message.New("jades.digest-count")), nil
	}
	key := digestKey{digestAlgorithm(sigD.Get("hashM")), s.Unencoded()}
	files, err := s.doc.files.resolve(uris, key, digests)
	if err != nil {
		return nil, err
	}
	p, err := s.joinFiles(uris, files)
	if err != nil {
		return nil, err
	}
	p.signed = model.Memory("", []byte{})
	if key.hash == 0 {
		p.findings.Add(unknownDigest, sigD.Get("hashM").Text())
	}
	for i, c := range files {
		ref := &p.references[i]
		ref.Hash = key.hash
		if key.hash == 0 {
			ref.Match = model.Unchecked
		} else if c != nil {
			digest, err := s.doc.files.digest(c, key)
			if err != nil {
				return nil, err
			}
			if digest != nil {
				ref.Match = model.Compare(digest, digests[i])
			}
		}
	}
	return p, nil
}
