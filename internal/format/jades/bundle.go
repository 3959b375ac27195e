package jades

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/fhir"
	"github.com/longsig/longsig/internal/syntax/jws"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// A FHIR Bundle carries a JWS in Bundle.signature.data, whose detached payload
// is a canonical form of the Bundle (FHIR, "Digital Signatures").

var (
	bundleUnsupported = finding.Doubt("fhir-signature-unsupported", finding.SignedDataNotFound)
	precisionUnsigned = finding.Warning("fhir-precision-unsigned")
	narrativeUnsigned = finding.Warning("fhir-narrative-unsigned")
	elementDiffers    = finding.Warning("fhir-signature-element-differs")
)

// decimalsParameter, in the signed cty, is the digest of the form with its numbers
// as written. It protects the precision that RFC 8785 drops, while any verifier
// of FHIR can still check the signature. Its value is hashM, a dot and hashV.
const decimalsParameter = "decimals"

// bundle is one with its forms, as far as they have been needed.
type bundle struct {
	*fhir.Bundle
	forms map[fhir.Method]*fhir.Form
}

func loadBundle(c *model.Content) (*bundle, error) {
	text, err := c.Load("limit.fhir-size", fhir.MaxSize)
	if err != nil {
		return nil, err
	}
	parsed, err := fhir.Parse(text)
	return &bundle{parsed, map[fhir.Method]*fhir.Form{}}, err
}

func (b *bundle) form(m fhir.Method) *fhir.Form {
	if b.forms[m] == nil {
		b.forms[m] = b.Form(m)
	}
	return b.forms[m]
}

// readBundle finds the JWS in a signed Bundle.
func (d *document) readBundle() (err error) {
	d.bundle, err = loadBundle(d.in.File)
	if errors.Is(err, fhir.ErrNotBundle) {
		return message.Err("fhir.no-signature", model.ErrNoSignature, err)
	} else if err != nil {
		return err
	}
	data, err := d.bundle.SignatureData()
	if err != nil {
		return err
	}
	d.source, d.parser.Duplicate = model.Memory(d.in.File.Name, data), d.bundle.Duplicate
	d.message, err = d.parser.File(d.source, d.source.Size())
	if errors.Is(err, jws.ErrNotJWS) || errors.Is(err, jws.ErrInResource) {
		return message.Err("fhir.no-signature", model.ErrNoSignature, message.New("fhir.data-not-jws"))
	}
	return err
}

// around returns the Bundle with a changed JWS in it.
func (b *bundle) around(signature *model.Content) (*model.Content, error) {
	data, err := signature.Load("limit.fhir-size", fhir.MaxSize)
	if err != nil {
		return nil, err
	}
	return model.Memory(signature.Name, b.WithSignatureData(data)), nil
}

// methods lists those by which s may have been made. What is signed goes before
// targetFormat, and signers who say nothing mean one of two.
func (s *signature) methods() []fhir.Method {
	named := cmp.Or(
		s.Header.Get("canon").Text(),
		fhir.Parameter(s.Header.Get("cty").Text(), "canonicalization"),
		fhir.Parameter(s.doc.bundle.Signature.Get("targetFormat").Text(), "canonicalization"),
	)
	if named == "" {
		return []fhir.Method{fhir.Whole, fhir.Document}
	}
	return []fhir.Method{fhir.Method(named)}
}

// bundlePayload is the form of the Bundle that s signs.
func (s *signature) bundlePayload() (*payload, error) {
	methods, sigD := s.methods(), s.Header.Get("sigD")
	switch {
	case !methods[0].Known():
		return unusable(bundleUnsupported, message.New("fhir.method-unknown", methods[0])), nil
	case sigD != nil && (sigD.Get("mId").Text() != byURI || len(sigD.Get("pars").Items()) != 1):
		return unusable(bundleUnsupported, message.New("fhir.other-payload")), nil
	}
	form, text, err := s.chooseForm(methods)
	if err != nil {
		return nil, err
	}
	// Some signers leave the payload in the JWS. That does no harm if it is the Bundle.
	other, err := s.carriesOtherThan(text)
	if err != nil {
		return nil, err
	}
	p := s.doc.files.bundlePayload(text, form.Omitted, s.Unencoded())
	if other {
		p.references[0].Match = model.Differs
	}
	decimals := fhir.Parameter(s.Header.Get("cty").Text(), decimalsParameter)
	switch {
	case decimals != "":
		p.checkDecimals(decimals, form)
	case !bytes.Equal(text, form.Literal):
		p.findings.Add(precisionUnsigned)
	}
	if slices.Contains(form.Omitted, fhir.Narrative) {
		p.findings.Add(narrativeUnsigned)
	}
	if s == s.doc.top[0] {
		p.findings = append(p.findings, s.compareElement(s.doc.bundle.Signature)...)
	}
	return p, nil
}

// chooseForm returns the text that the value is over or, if there is none, the
// likeliest. Before FHIR took up RFC 8785, signers left numbers as they were.
func (s *signature) chooseForm(methods []fhir.Method) (*fhir.Form, []byte, error) {
	likeliest := s.doc.bundle.form(methods[0])
	if len(methods) == 1 && bytes.Equal(likeliest.Canonical, likeliest.Literal) {
		return likeliest, likeliest.Canonical, nil
	}
	for _, m := range methods {
		form := s.doc.bundle.form(m)
		for _, text := range [][]byte{form.Canonical, form.Literal} {
			signed, err := s.signs(model.Memory("", text))
			if signed || err != nil {
				return form, text, err
			}
		}
	}
	return likeliest, likeliest.Canonical, nil
}

func (f *finder) bundlePayload(text []byte, omitted []string, unencoded bool) *payload {
	content, name := model.Memory("the Bundle", text), "the Bundle"
	if len(omitted) > 0 {
		name += " except " + strings.Join(omitted, ", ")
	}
	subject := model.Subject{Kind: model.WholeDocument, Path: "Bundle", Excluded: omitted}
	return whole(name, subject, f.signedForm(content, unencoded), content.Stream)
}

// checkDecimals adds the reference that the parameter is. What is extracted then has the decimals as written.
func (p *payload) checkDecimals(parameter string, form *fhir.Form) {
	name, encoded, _ := strings.Cut(parameter, ".")
	ref := model.Reference{
		Name: "the decimals of the Bundle as they are written", Role: model.Structure,
		Subject: model.Subject{Kind: model.Selection, Path: "Bundle"}, Hash: digestNamed(name),
	}
	if ref.Hash == 0 {
		p.findings.Add(unknownDigest, name)
	} else {
		want, _ := jws.Decode([]byte(encoded)) // a bad one differs
		ref.Match = model.Compare(ref.Hash.Sum(form.Literal), want)
	}
	if ref.Match == model.Matches {
		p.references[0].Open = model.Bytes(form.Literal)
	}
	p.references = append(p.references, ref)
}

// compareElement points out what the unsigned signature element says otherwise than the signed header.
func (s *signature) compareElement(element *jws.Value) (found finding.List) {
	when, err := time.Parse(time.RFC3339, element.Get("when").Text())
	if err == nil && !s.facts.ClaimedTime.IsZero() && when.Unix() != s.facts.ClaimedTime.Unix() {
		found.Add(elementDiffers, "when")
	}
	committed := s.facts.Claims.Commitments
	uncommitted := func(purpose *jws.Value) bool {
		return !slices.Contains(committed, strings.TrimPrefix(purpose.Get("code").Text(), "urn:oid:"))
	}
	if len(committed) > 0 && slices.ContainsFunc(element.Get("type").Items(), uncommitted) {
		found.Add(elementDiffers, "type")
	}
	who, err := pkix.ParseNameString(element.Get("who", "identifier", "value").Text())
	if err == nil && !who.Empty() && len(s.chain) > 0 && !who.Denotes(s.chain[0].Subject) {
		found.Add(elementDiffers, "who")
	}
	return found
}
