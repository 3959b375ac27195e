package jades

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/fhir"
	"github.com/longsig/longsig/internal/syntax/jws"
)

// Options are the choices that only JAdES has.
type Options struct {
	// Form is the serialization; empty means the general one.
	Form jws.Form
	// Unencoded leaves the payload out of base64url (RFC 7797). Content that is
	// detached by its digest is never encoded, so that the digest is the file's own.
	Unencoded bool
	// ByURI signs detached content itself (ObjectIdByURI), not its digests.
	ByURI bool
	// Bundle puts the signature into the FHIR Bundle that it signs.
	Bundle bool
	// PolicyDocument is a copy of the signature policy to carry, in sigPSt.
	PolicyDocument []byte
}

// state is a draft as it is stored. Its fields keep their meanings for good.
type state struct {
	Version   int      `json:"version"`
	Protected string   `json:"protected"`
	Form      jws.Form `json:"form"`
	Detached  bool     `json:"detached,omitempty"`
	Parallel  bool     `json:"parallel,omitempty"`
	Parent    string   `json:"counterSigns,omitempty"`
	Policy    []byte   `json:"policyDocument,omitempty"`
	InBundle  bool     `json:"inBundle,omitempty"`
}

// A state has the lowest version that knows all of its fields.
const stateVersion, stateVersionInBundle = 1, 2

// signing is a signature in the making.
type signing struct {
	state
	Options
	request *model.Request
	header  object
}

func prepare(in model.Input, r *model.Request) (_ *model.Draft, err error) {
	g := &signing{request: r}
	g.Options, _ = r.Options.(Options)
	g.state = state{Version: stateVersion, Form: cmp.Or(g.Options.Form, jws.General),
		Detached: r.Packaging == model.Detached, Parallel: r.Parallel, Parent: r.CounterSign, Policy: g.PolicyDocument}
	if err := g.check(); err != nil {
		return nil, err
	}
	g.header, err = newHeader(r, r.Style.Legacy || r.Style.SigT || g.Bundle)
	if err != nil {
		return nil, err
	}
	var p *payload
	switch {
	case g.Parallel || g.Parent != "":
		p, err = g.signedFile(in)
	case g.Bundle:
		p, err = g.newInBundle(in)
	default:
		p, err = g.newFile(in)
	}
	if err != nil {
		return nil, err
	}
	if p.signed == nil || r.StampContent && p.stamped == nil {
		return nil, message.Err("in", in.File.Name, model.ErrDigestOnly)
	}
	if r.StampContent {
		if err := g.stampContent(p.stamped); err != nil {
			return nil, err
		}
	}
	if g.Unencoded {
		g.header["b64"] = false
	}
	addCritical(g.header, r.Style.Legacy)
	g.Protected = string(jws.Encode(encode(g.header)))
	message, err := signingInput([]byte(g.Protected), p.signed, r.Algorithm)
	return &model.Draft{Message: message, State: encode(g.state)}, err
}

func (g *signing) check() error {
	r, form := g.request, g.state.Form
	switch {
	case r.Packaging == model.Enveloped && !g.Bundle:
		return message.Err("jades.not-enveloped")
	case r.ID != "":
		return message.Err("jades.no-id")
	case form != jws.General && form != jws.Flattened && form != jws.Compact:
		return message.Err("jades.serialization-unknown", form)
	case (g.Parallel || g.Parent != "") && (g.Options.Form != "" || g.Unencoded || g.ByURI):
		return message.Err("jades.form-fixed")
	case form == jws.Compact && (g.Policy != nil || r.Stamper != nil && !r.StampContent):
		return message.Err("jades.compact-has-no-header")
	case g.ByURI && !g.Detached:
		return message.Err("jades.by-uri-needs-detached")
	case g.Parent != "" && r.Claims.MediaType != "": // 5.1.3
		return message.Err("jades.counter-media-type")
	}
	return nil
}

func (g *signing) stampContent(content *model.Content) error {
	digest, err := content.Digest(g.request.Stamper.Hash)
	if err != nil {
		return err
	}
	token, err := g.request.Stamper.Stamp(digest)
	if err == nil {
		g.header["adoTst"] = tokenContainer(token.Raw)
	}
	return err
}

func (g *signing) setMediaType() {
	name := g.request.Claims.MediaType
	if name != "" {
		g.header["cty"] = shortMediaType(name)
	}
}

func (g *signing) newFile(in model.Input) (*payload, error) {
	f := newFinder(in)
	if !g.Detached {
		if len(in.Detached) > 0 {
			return nil, message.Err("jades.one-document")
		}
		g.setMediaType()
		// What Finish would refuse is refused now, before the key is used.
		_, err := writtenPayload(in.File, g.state.Form, g.Unencoded)
		return whole(in.File.Name, enclosed, f.signedForm(in.File, g.Unencoded), nil), err
	}
	files, mechanism := append([]*model.Content{in.File}, in.Detached...), byURI
	if len(files) > MaxFiles {
		return nil, limit.Exceeded("limit.jws-files", MaxFiles)
	}
	if !g.ByURI {
		mechanism, g.Unencoded = byURIHash, true
	}
	return g.detach(files, mechanism, f)
}

func (g *signing) detach(files []*model.Content, mechanism string, f *finder) (p *payload, err error) {
	key := digestKey{g.request.Hash, g.Unencoded}
	g.header["sigD"], err = newSigD(files, mechanism, f, key, g.request.Claims.MediaType)
	if err != nil {
		return nil, err
	}
	p = &payload{signed: f.join(files, g.Unencoded)}
	p.stamped = p.signed
	if mechanism == byURIHash {
		p.signed = model.Memory("", []byte{})
	}
	return p, nil
}

// signedFile finds what a parallel signer or a counter-signer signs.
func (g *signing) signedFile(in model.Input) (*payload, error) {
	d, err := read(in)
	if err != nil {
		return nil, err
	}
	if g.Bundle && d.bundle == nil {
		return nil, fhir.ErrNotBundle
	}
	if len(d.byID) >= jws.MaxSignatures {
		return nil, limit.Exceeded("limit.jws-signatures", jws.MaxSignatures)
	}
	if g.Parent != "" {
		parent, err := d.counterSignable(g.Parent)
		if err != nil {
			return nil, err
		}
		return whole("", valueOf(parent), d.files.signedForm(model.Memory("", parent.Value), false), nil), nil
	}
	first := d.top[0]
	p, err := first.signed()
	if err != nil {
		return nil, err
	}
	faults := slices.Concat(d.facts.Findings, first.facts.Findings, p.findings)
	if !faults.Passes() {
		return nil, message.Err("jades.cannot-join", faults.Worst().Message)
	}
	for _, ref := range p.references {
		if ref.Match != model.Matches {
			return nil, message.Err("jades.joining-needs-content", ref.Name)
		}
	}
	if d.bundle != nil {
		return g.overBundle(d.bundle, d.files)
	}
	g.Unencoded = first.Unencoded()
	sigD := first.Header.Get("sigD")
	if sigD == nil {
		g.setMediaType()
		return p, nil
	}
	return p, g.copySigD(sigD, p, d.files)
}

// copySigD names the same content as the first signer did, under this signer's digest algorithm.
func (g *signing) copySigD(sigD *jws.Value, p *payload, f *finder) error {
	own := object{}
	for _, name := range []string{"mId", "pars", "ctys"} {
		v := sigD.Get(name)
		if v != nil {
			own[name] = json.RawMessage(v.Raw)
		}
	}
	g.header["sigD"] = own
	if sigD.Get("mId").Text() != byURIHash {
		return nil
	}
	return addDigests(own, p.files, f, digestKey{g.request.Hash, g.Unencoded})
}

func (d *document) counterSignable(id string) (*signature, error) {
	s := d.byID[id]
	switch {
	case s == nil:
		return nil, message.Err("format.no-such-signature", id, strings.Join(d.facts.IDs(), ", "))
	case s.Fault != nil:
		return nil, s.cannotExtend(s.Fault)
	}
	return s, s.checkOpen()
}

func finish(in model.Input, stored, value []byte) (*model.Document, *model.Signature, error) {
	var st state
	if err := json.Unmarshal(stored, &st); err != nil || st.Version != stateVersion && st.Version != stateVersionInBundle {
		return nil, nil, message.Err("jades.state-damaged")
	}
	header, err := new(jws.Parser).Encoded([]byte(st.Protected))
	if err == nil {
		value, err = plainValue(header, value, in)
	}
	if err != nil {
		return nil, nil, message.Err("jades.cannot-finish", err)
	}
	var unprotected []byte
	if st.Policy != nil { // 5.3.3
		store := encodedItem(encode(object{"sigPSt": object{"sigPolDoc": st.Policy}}))
		unprotected = fmt.Appendf(nil, `{"etsiU":[%s]}`, store)
	}
	members := jws.Members([]byte(st.Protected), unprotected, jws.Encode(value))
	var d *document
	if st.Parallel || st.Parent != "" {
		d, err = st.join(in, members)
	} else {
		d, err = st.create(in, members, jws.Encode(value), header.Get("b64").Is("false"))
	}
	if err != nil {
		return nil, nil, err
	}
	siblings := d.facts.Signatures
	if st.Parent != "" {
		siblings = d.byID[st.Parent].facts.CounterSignatures
	}
	return d.facts, siblings[len(siblings)-1], nil
}

// plainValue turns an ECDSA value into r‖s, which takes the size of the signer's key.
func plainValue(header *jws.Value, value []byte, in model.Input) ([]byte, error) {
	chain, err := list(header.Get("x5c"))
	if err != nil {
		return nil, err
	}
	der, err := binary(chain[0])
	if err != nil {
		return nil, err
	}
	signer, err := in.Cache.Certificate(der)
	if err != nil {
		return nil, err
	}
	return signer.Key.Plain(value)
}

func (st *state) join(in model.Input, members []byte) (*document, error) {
	d, err := read(in)
	if err != nil {
		return nil, err
	}
	if st.Parallel {
		edits, err := d.message.AddSignature(members)
		if err != nil {
			return nil, err
		}
		return d.splice(edits)
	}
	parent, err := d.counterSignable(st.Parent)
	if err != nil {
		return nil, err
	}
	counter := object{"cSig": json.RawMessage(fmt.Appendf(nil, "{%s}", members))}
	return d.apply(map[*signature]change{parent: {add: []object{counter}}})
}

func (st *state) create(in model.Input, members, value []byte, unencoded bool) (_ *document, err error) {
	var payload *model.Content
	switch {
	case st.Detached:
		in.Detached = append([]*model.Content{in.File}, in.Detached...)
	case !st.InBundle:
		payload, err = writtenPayload(in.File, st.Form, unencoded)
		if err != nil {
			return nil, err
		}
	}
	signed := model.Join(in.File.Name, st.serialize(payload, members, value)...)
	if st.InBundle {
		signed, err = intoBundle(in, signed)
		if err != nil {
			return nil, err
		}
	}
	in.File = signed
	return read(in)
}

// serialize returns the pieces of a JWS. The payload is nil if it is detached.
func (st *state) serialize(payload *model.Content, members, value []byte) []*model.Content {
	text := func(format string, args ...any) *model.Content {
		return model.Memory("", fmt.Appendf(nil, format, args...))
	}
	if st.Form == jws.General {
		members = fmt.Appendf(nil, `"signatures":[{%s}]`, members)
	}
	switch {
	case st.Form == jws.Compact:
		return []*model.Content{text("%s.", st.Protected), cmp.Or(payload, text("")), text(".%s", value)}
	case payload == nil:
		return []*model.Content{text("{%s}\n", members)}
	}
	return []*model.Content{text(`{"payload":`), payload, text(",%s}\n", members)}
}

// writtenPayload returns a document as it stands in a JWS, with any quotes.
func writtenPayload(c *model.Content, form jws.Form, unencoded bool) (*model.Content, error) {
	if !c.Readable() {
		return nil, message.Err("in", c.Name, model.ErrDigestOnly)
	}
	if !unencoded {
		text := jws.Encoded(c, c.Size())
		encoded, quote := model.NewContent(c.Name, text, text.Size()), model.Memory("", []byte(`"`))
		if form == jws.Compact {
			return encoded, nil
		}
		return model.Join(c.Name, quote, encoded, quote), nil
	}
	quoted, err := jws.QuotePayload(io.NewSectionReader(c, 0, c.Size()))
	if err != nil || form != jws.Compact {
		return model.Memory(c.Name, quoted), err
	}
	text, err := c.Load("limit.jws-unencoded", jws.MaxUnencoded)
	if bytes.ContainsFunc(text, func(r rune) bool { return r == '.' || r < ' ' || r > '~' }) { // RFC 7797 5.2
		return nil, message.Err("jades.compact-unencoded")
	}
	return c, err
}
