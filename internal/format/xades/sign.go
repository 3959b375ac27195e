package xades

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// builder makes a draft.
type builder struct {
	draft
	in      model.Input
	request *model.Request
	options Options
	// host is the document that is signed from within, or nil.
	host *file

	version  version
	v2       bool
	method   c14n.Method
	subjects []subject
	manifest string
	// envelopedAsked says that the user, and not a default, chose the enveloped-signature transform.
	envelopedAsked bool
}

func prepare(in model.Input, r *model.Request) (*model.Draft, error) {
	b, err := newBuilder(in, r)
	if err != nil {
		return nil, err
	}
	if err := b.chooseSubjects(); err != nil {
		return nil, err
	}
	if b.options.SignKeyInfo {
		b.sign("#"+b.keyInfoID(), "", "", b.canonical())
	}
	s, err := b.writeAndRead("")
	if err == nil && r.StampContent {
		var stamps string
		stamps, err = b.stampContent(s)
		if err == nil {
			s, err = b.writeAndRead(stamps)
		}
	}
	if err != nil {
		return nil, err
	}
	message, err := b.fillDigests(s)
	if err != nil {
		return nil, err
	}
	in.File.Parsed = b.host
	if b.Layout != "" || b.Unprefixed {
		b.Version = draftVersion2
	}
	state, err := json.Marshal(b.draft)
	return &model.Draft{Message: algo.Message{Bytes: message}, State: state}, err
}

func newBuilder(in model.Input, r *model.Request) (b *builder, err error) {
	b = &builder{draft: draft{Version: draftVersion, Place: placement{Kind: ownFile}}, in: in, request: r}
	b.options, _ = r.Options.(Options)
	b.version, err = chooseVersion(cmp.Or(b.options.Version, r.Style.XAdESVersion))
	if err != nil {
		return nil, err
	}
	b.method, err = b.options.method()
	if err != nil {
		return nil, err
	}
	b.v2 = b.version == v132 && !r.Style.Legacy
	b.Layout, b.envelopedAsked = b.options.Layout, b.options.Transform == transformEnveloped
	if b.options.Plain {
		// Inline XML without a namespace would fall into a default one.
		b.Unprefixed, b.options.Transform = !b.options.InlineXML, cmp.Or(b.options.Transform, transformEnveloped)
	}
	if err := b.refuse(); err != nil {
		return nil, err
	}
	if r.Algorithm.Scheme == algo.ECDSA || r.Algorithm.Scheme == algo.DSA {
		b.Key = r.Chain[0].Key.Raw
	}
	if r.Packaging == model.Enveloped || r.Parallel || r.CounterSign != "" || len(b.options.Elements) > 0 {
		b.host, err = b.loadHost(in)
		if err != nil {
			return nil, err
		}
		if err := c14n.CheckPortable(b.host.dsig.XML); err != nil && len(b.host.signatures) == 0 {
			return nil, message.Err("xades.not-portable", err)
		}
	}
	b.followLayout()
	return b, b.chooseID()
}

// loadHost reads the document that is signed from within.
func (d *draft) loadHost(in model.Input) (*file, error) {
	host, err := load(in)
	_, malformed := errors.AsType[*xml.SyntaxError](err)
	if malformed {
		return nil, message.Err("xades.host-malformed", err)
	}
	if err != nil || d.Layout == "" {
		return host, err
	}
	return host.inLayout(d.Layout)
}

// chooseID picks an Id at random, so that signed elements from several files can be put into one.
func (b *builder) chooseID() error {
	b.ID = cmp.Or(b.request.ID, layouts[b.Layout].holderName(), "sig-"+strings.ToLower(rand.Text()[:16]))
	if xml.NCName(b.ID) != b.ID {
		return message.Err("xades.bad-id", b.ID)
	}
	if b.host != nil && b.host.model.Find(b.ID) != nil {
		return errTaken(b.ID)
	}
	return nil
}

// writeAndRead writes the signature with the digests that are known, and reads it in
// its place, where inherited namespaces and a DTD have their effect.
func (b *builder) writeAndRead(stamps string) (_ *signature, err error) {
	// A root that travels with the signature proves nothing, and LT adds it.
	certs := slices.DeleteFunc(slices.Clone(b.request.Chain), func(c *pkix.Certificate) bool { return c != b.request.Chain[0] && c.SelfSigned() })
	b.Rest = b.ds().KeyInfo(b.keyInfoID(), certs) + b.manifest
	var references []string
	for _, s := range b.subjects {
		references = append(references, b.ds().Reference(s.Template))
	}
	if !b.options.Plain {
		if err := b.addProperties(stamps); err != nil {
			return nil, err
		}
		references = append(references, ds.Reference(xmldsig.Template{
			ID: b.ID + "-ref-properties", URI: "#" + b.signedID(), Type: b.version.signedPropertiesType(), Transforms: []string{b.canonical()}, Hash: b.request.Hash,
		}))
	}
	b.SignedInfo, err = b.ds().SignedInfo(b.method, b.request.Algorithm, references...)
	if err != nil {
		return nil, err
	}
	return b.assemble(b.in, b.host, nil)
}

// addProperties adds the ds:Object that makes an XML signature a XAdES one.
func (b *builder) addProperties(stamps string) error {
	properties, err := b.qualifyingProperties(stamps)
	if b.options.Indirect {
		b.Outside, properties = properties, property(b.version, "QualifyingPropertiesReference", "", "URI", "#"+b.qualifierID())
	}
	b.Rest += ds.Element("Object", properties)
	return err
}

// fillDigests completes SignedInfo, and returns its canonical form. A digest
// is the same text there as in the markup, so the document is not parsed again.
func (b *builder) fillDigests(s *signature) ([]byte, error) {
	worst := s.model.Findings.Worst()
	if !s.model.Findings.Passes() {
		return nil, message.Err("xades.would-be-unsound", worst.Message)
	}
	signed, namesake := s.unsignedNamesake()
	if namesake.Present() {
		return nil, message.Err("xades.sign-namesake", signed.Path(), namesake.Path())
	}
	signedInfo, err := s.Message()
	if err != nil {
		return nil, err
	}
	endOfDigest := b.ds().EndTag("DigestValue")
	markup, canonical := strings.Split(b.SignedInfo, b.ds().Element("DigestValue", "")), bytes.Split(signedInfo, []byte(">"+endOfDigest))
	if len(markup) != len(canonical) {
		return nil, message.Err("xades.signed-info-altered")
	}
	next := 0
	for _, r := range s.References {
		if len(r.Digest) > 0 {
			continue
		}
		digest, err := r.Sum()
		if err != nil {
			return nil, err
		}
		markup[next] += b.ds().Element("DigestValue", encode(digest))
		canonical[next] = slices.Concat(canonical[next], []byte(">"+encode(digest)+endOfDigest))
		next++
	}
	b.SignedInfo = join(markup...)
	return slices.Concat(canonical...), nil
}

// stampContent writes an AllDataObjectsTimeStamp, or an IndividualDataObjectsTimeStamp for each document.
func (b *builder) stampContent(s *signature) (markup string, err error) {
	name, all := allDataStamp, s.References[:len(b.subjects)]
	groups := [][]*xmldsig.Reference{all}
	if b.options.StampEach {
		documents := slices.DeleteFunc(slices.Clone(all), func(r *xmldsig.Reference) bool { return r.Target() == s.KeyInfo })
		name, groups = individualDataStamp, slices.Collect(slices.Chunk(documents, 1))
	}
	for _, references := range groups {
		var includes string
		if b.options.StampEach || b.version == v131 {
			for _, r := range references {
				includes += includeReference(r.ID)
			}
		}
		in, err := layout{references: references}.assemble(b.method, nil, nil)
		if err != nil {
			return "", err
		}
		container, err := s.stampOver(in, *b.request.Stamper, b.version, name, includes)
		if err != nil {
			return "", err
		}
		markup += container
	}
	return markup, nil
}
