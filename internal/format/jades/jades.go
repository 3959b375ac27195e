// Package jades reads, signs and extends JAdES (ETSI TS 119 182-1, JAHIS 6.6):
// JSON Web Signatures with signed properties in the protected header, and
// time-stamps and validation data in the array etsiU of the unprotected one.
// Clause numbers are those of TS 119 182-1.
package jades

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/jws"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

const (
	// MaxTokens bounds the time-stamp tokens of a file.
	MaxTokens = 2000
	// MaxObjects bounds a file's certificates, CRLs and OCSP responses, with the references to them.
	MaxObjects = 20_000
	// MaxComponents bounds the items in all of a file's etsiU arrays.
	MaxComponents = 10_000
	// MaxPasses bounds how often large content is hashed, once that comes to more
	// than freePassBytes: once for each signer, and for each digest algorithm of the time-stamps.
	MaxPasses     = jws.MaxSignatures + 28
	freePassBytes = 256 << 20
	// MaxCounterDepth bounds counter-signatures on counter-signatures.
	MaxCounterDepth = 8
)

// document is a file as read. It is the model.Editor of its facts.
type document struct {
	in    model.Input
	facts *model.Document
	// source is the JWS: the file itself, or what lies in its bundle.
	source  *model.Content
	bundle  *bundle
	parser  jws.Parser
	message *jws.Message
	top     []*signature
	byID    map[string]*signature
	*memo
	// charged holds the content that this reading has paid for hashing.
	charged map[contentKey]bool

	tokens, objects, components limit.Budget
	passes                      int
	hashed                      int64
	err                         error // the first limit that was passed
}

// signature is one signature or counter-signature.
type signature struct {
	*jws.Signature
	doc     *document
	message *jws.Message
	facts   *model.Signature

	parent *signature // set for a counter-signature,
	holder int        // with the index of the component that holds it
	depth  int

	chain      []*pkix.Certificate // the signed x5c
	components []*component
	// signed is what the signature is over, worked out on first use.
	signed func() (*payload, error)
	// covered grows with each component, which remembers how far it had got.
	covered  model.Coverage
	imprints map[imprintKey][][]byte
}

// Read reads a JWS in any serialization.
func Read(in model.Input) (*model.Document, error) {
	d, err := read(in)
	if err != nil {
		return nil, err
	}
	return d.facts, nil
}

func read(in model.Input) (*document, error) { return readWith(in, newMemo(in)) }

func readWith(in model.Input, m *memo) (*document, error) {
	d := &document{
		in: in, source: in.File, byID: map[string]*signature{}, memo: m, charged: map[contentKey]bool{},
		tokens:     limit.Budget{What: "limit.jws-tokens", Max: MaxTokens},
		objects:    limit.Budget{What: "limit.jws-objects", Max: MaxObjects},
		components: limit.Budget{What: "limit.jws-components", Max: MaxComponents},
	}
	var err error
	d.message, err = d.parser.File(in.File, in.File.Size())
	if errors.Is(err, jws.ErrInResource) {
		err = d.readBundle()
	}
	if errors.Is(err, jws.ErrNotJWS) {
		return nil, message.Err("jades.not-jws", model.ErrNoSignature, message.Of(err))
	} else if err != nil {
		return nil, err
	}
	text := d.message.Payload
	if m.checkPayload == nil {
		m.checkPayload = sync.OnceValue(func() error { return jws.DecodeTo(io.Discard, text) })
	}
	d.facts = &model.Document{Format: "jades", File: in.File, Unused: d.unused, Editor: d}
	for i, raw := range d.message.Signatures {
		s := d.readSignature(&signature{Signature: raw, message: d.message}, "sig-"+strconv.Itoa(i+1))
		d.top, d.facts.Signatures = append(d.top, s), append(d.facts.Signatures, s.facts)
	}
	name := d.parser.Duplicate
	if name != nil {
		d.facts.Findings.Add(duplicateMember, *name)
	}
	d.checkStrayMembers()
	for _, s := range d.top {
		// RFC 7797 3: otherwise the signers would have signed different documents.
		if s.Fault == nil && d.top[0].Fault == nil && s.Unencoded() != d.top[0].Unencoded() && d.message.Payload.Size() > 0 {
			d.facts.Findings.Add(mixedEncoding)
			break
		}
	}
	return d, d.err
}

func (d *document) readSignature(s *signature, id string) *signature {
	s.doc, d.byID[id] = d, s
	s.signed = sync.OnceValues(s.findPayload)
	s.facts = &model.Signature{
		ID: id, Value: s.Value, Algorithm: s.Algorithm().Signature, Packaging: model.Enveloping,
		Check: sync.OnceValues(s.check), Outline: s.outline,
	}
	if s.message.Payload.Size() == 0 {
		s.facts.Packaging = model.Detached
	}
	if d.bundle != nil && s.parent == nil {
		s.facts.Packaging = model.Enveloped
	}
	if s.Fault != nil {
		s.facts.Findings.Add(malformedSignature, s.Fault)
	} else {
		s.readHeaders()
		s.readComponents()
	}
	s.facts.Level = s.level()
	s.facts.Form = s.form()
	return s
}

// level goes by the components that are present (6.3, annex A).
func (s *signature) level() model.Level {
	switch {
	case s.has("arcTst"):
		return model.LTA
	case !s.has("sigTst"):
		return model.B
	case s.has("xVals", "rVals", "anyValData"):
		return model.LT
	case s.has("sigRTst", "rfsTst"):
		return model.X
	case s.has("xRefs", "rRefs"):
		return model.C
	}
	return model.T
}

func (s *signature) form() string {
	name := fmt.Sprintf("JAdES-%v (%s)", s.facts.Level, s.message.Form)
	if s.facts.Level == model.B && len(s.facts.Bindings) == 0 {
		name = fmt.Sprintf("JWS (%s)", s.message.Form)
	}
	if s.doc.bundle != nil {
		name += " in a FHIR Bundle"
	}
	return name
}

// count charges one more of something to its budget, and reports whether reading may go on.
func (d *document) count(b *limit.Budget) bool {
	d.err = cmp.Or(d.err, b.Charge(1))
	return d.err == nil
}

// pass charges one reading of content. Each signature needs its own, so a small
// file could otherwise ask for hours of hashing.
func (d *document) pass(c *model.Content) error {
	if c.Size() > smallInput {
		d.passes, d.hashed = d.passes+1, d.hashed+c.Size()
	}
	if d.passes > MaxPasses && d.hashed > freePassBytes {
		return limit.Exceeded("limit.jws-passes", MaxPasses)
	}
	return nil
}

// fault reports that something could not be read, unless a limit is the cause.
func (s *signature) fault(kind *finding.Kind, name any, err error) {
	switch {
	case err == nil || s.doc.err != nil:
	case limit.Is(err):
		s.doc.err = err
	case !s.facts.Findings.Has(kind.Code): // one example is enough, and a file may hold thousands
		s.facts.Findings.Add(kind, name, err)
	}
}
