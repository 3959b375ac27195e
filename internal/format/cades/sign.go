package cades

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Options are the choices that only CAdES has. Request.Options holds the value.
type Options struct {
	// NoSigningTime leaves the signing-time attribute out, as PAdES demands.
	NoSigningTime bool
	// ContentType is the eContentType, in dotted form. Empty means id-data.
	ContentType string
	// ContentIdentifier names this signed content, for others to refer to (RFC 2634 2.7).
	ContentIdentifier []byte
	// ContentReference links this content to another signed one (RFC 2634 2.11).
	ContentReference *ContentReference
	// PolicyDocument is a copy of the signature policy for the signature to carry.
	PolicyDocument []byte
	// Attributes are further signed attributes, each in DER.
	Attributes [][]byte
}

// ContentReference points to content that was signed with a content identifier.
type ContentReference struct {
	ContentType           string
	Identifier, Signature []byte
}

// ReferenceTo points to the content of the first signature in a file that has a content identifier.
func ReferenceTo(signed *model.Content) (*ContentReference, error) {
	f, err := open(model.Input{File: signed})
	if err != nil {
		return nil, err
	}
	for _, info := range f.sd.Signers {
		id, _ := info.Signed.One(oidContentIdentifier)
		if id.Present() {
			identifier, err := id.Octets()
			return &ContentReference{f.sd.Encap.Type, identifier, info.Signature}, err
		}
	}
	return nil, message.Err("cades.no-content-identifier")
}

// job is where a new signature goes and what it is over.
type job struct {
	f           *file   // nil for a new file
	parent      *signer // set for a counter-signature
	payload     *payload
	contentType string // empty for a counter-signature
}

func newJob(in model.Input, d *draft) (*job, error) {
	if !d.parallel && d.counterSign == "" {
		if len(in.Detached) > 0 {
			return nil, message.Err("cades.one-file")
		}
		if !d.detached && !in.File.Readable() {
			return nil, message.Err("cades.enveloping-needs-content")
		}
		return &job{payload: &payload{content: in.File}, contentType: d.contentType}, nil
	}
	f, err := open(in)
	if err != nil {
		return nil, err
	}
	s := f.recorded()
	if s != nil {
		return nil, message.Err("cades.signing-breaks-record", s.sig.ID)
	}
	if d.parallel {
		return f.parallelJob()
	}
	parent := f.bySignature[f.doc.Find(d.counterSign)]
	if parent == nil {
		return nil, message.Err("cades.no-such-signature", d.counterSign)
	}
	value := &payload{content: model.Memory(parent.sig.ID, parent.info.Signature)}
	return &job{f: f, parent: parent, payload: value}, parent.open(message.New("cades.a-counter-signature"))
}

// parallelJob makes sure that the new signer signs what the others did.
func (f *file) parallelJob() (*job, error) {
	for _, sig := range f.doc.Signatures {
		integrity, err := sig.Check()
		if err != nil {
			return nil, err
		}
		ref := integrity.References[0]
		switch ref.Match {
		case model.Missing:
			return nil, message.Err("cades.parallel-needs-content")
		case model.Differs:
			return nil, message.Err("cades.parallel-content-differs", ref.Name, sig.ID)
		}
	}
	if f.payload.content == nil {
		return nil, message.Err("cades.parallel-needs-content")
	}
	return &job{f: f, payload: f.payload, contentType: f.sd.Encap.Type}, nil
}

func prepare(in model.Input, req *model.Request) (*model.Draft, error) {
	options, _ := req.Options.(Options)
	d, err := newDraft(req, options)
	if err != nil {
		return nil, err
	}
	j, err := newJob(in, d)
	if err != nil {
		return nil, err
	}
	attributes, err := signedAttributes(req, options, d.hash, j.contentType)
	if err != nil {
		return nil, err
	}
	if req.Stamper != nil && j.payload.content.Readable() {
		// An archive time-stamp will want its own digest, and this pass can give it.
		if err := j.payload.scan([]algo.Hash{d.hash, req.Stamper.Hash}, nil); err != nil {
			return nil, err
		}
	}
	digest, err := j.payload.digest(d.hash)
	if err != nil {
		return nil, message.Err("cades.digesting", d.hash, err)
	}
	if req.StampContent {
		stamp, err := j.contentStamp(req.Stamper)
		if err != nil {
			return nil, err
		}
		attributes = append(attributes, stamp)
	}
	d.attributes = cms.SignedAttributes(j.contentType, digest, attributes...)
	return &model.Draft{Message: algo.Message{Bytes: d.attributes}, State: d.marshal()}, nil
}

func newDraft(req *model.Request, options Options) (*draft, error) {
	d := &draft{
		detached: req.Packaging == model.Detached, parallel: req.Parallel, counterSign: req.CounterSign,
		contentType: cmp.Or(options.ContentType, cms.OIDData),
		hash:        cms.DigestFor(req.Algorithm), algorithm: req.Algorithm, chain: req.Chain,
	}
	// RFC 9882 3.3 lets ML-DSA go with any digest that is as strong as it is.
	if req.Algorithm.Scheme >= algo.MLDSA44 && req.Hash != 0 && req.Hash.Size() >= 32+16*int(req.Algorithm.Scheme-algo.MLDSA44) {
		d.hash = req.Hash
	}
	switch {
	case len(req.Chain) == 0:
		return nil, message.Err("cades.no-certificate")
	case req.Packaging == model.Enveloped:
		return nil, message.Err("cades.not-enveloped")
	case req.ID != "":
		return nil, message.Err("cades.no-id")
	case req.Parallel && req.CounterSign != "":
		return nil, message.Err("cades.parallel-and-counter")
	case options.ContentType != "" && (req.Parallel || req.CounterSign != ""):
		return nil, message.Err("cades.content-type-fixed")
	case d.hash == 0 || req.Algorithm.Identifier() == nil:
		return nil, message.Err("cades.algorithm-unnamed", req.Algorithm)
	}
	if len(options.PolicyDocument) > 0 {
		d.policyStore = newPolicyStore(options.PolicyDocument)
	}
	return d, cmp.Or(ber.CheckOID(d.contentType), checkStyle(req.Style))
}

func (j *job) contentStamp(stamper *model.Stamper) ([]byte, error) {
	if stamper == nil {
		return nil, message.Err("format.content-stamp-needs-authority")
	}
	digest, err := j.payload.digest(stamper.Hash)
	if err != nil {
		return nil, message.Err("cades.digesting", stamper.Hash, err)
	}
	token, err := stamper.Stamp(digest)
	if err != nil {
		return nil, err
	}
	return cms.NewAttribute(oidContentStamp, token.Raw), nil
}

func finish(in model.Input, state, value []byte) (*model.Document, *model.Signature, error) {
	d, err := parseDraft(state, in.Cache)
	if err != nil {
		return nil, nil, err
	}
	j, err := newJob(in, d)
	if err != nil {
		return nil, nil, err
	}
	info, err := cms.ParseSignerInfo(ber.NewReader(cms.NewSignerInfo(d.chain[0], d.hash, d.algorithm, d.attributes, value)).Any())
	if err != nil {
		return nil, nil, message.Err("cades.state-damaged", err)
	}
	digest, err := j.payload.digest(d.hash)
	if err != nil {
		return nil, nil, err
	}
	want, _ := info.MessageDigest()
	if !bytes.Equal(digest, want) {
		return nil, nil, message.Err("cades.not-prepared-for", j.payload.content.Name)
	}
	f, id, err := j.insert(in, d, info)
	if err != nil {
		return nil, nil, err
	}
	return f.doc, f.doc.Find(id), nil
}

// insert returns the file with the new signature, and that signature's ID.
func (j *job) insert(in model.Input, d *draft, info *cms.SignerInfo) (f *file, id string, err error) {
	var unsigned [][]byte
	if d.policyStore != nil {
		unsigned = append(unsigned, d.policyStore)
	}
	chain := pkix.Data{Certs: d.chain}
	if j.f == nil {
		f, err = create(in, d, info.WithUnsigned(unsigned))
		return f, "sig-1", err
	}
	e := j.f.edit()
	lacking := chain.Without(j.f.doc.Data)
	if !j.f.fieldsFrozen() {
		e.changes.Data = lacking
	} else if !lacking.Empty() {
		unsigned = append(unsigned, cms.NewAttribute(cms.OIDCertificateValues, addCertificateValues(ber.Element{}, chain)))
	}
	encoding := info.WithUnsigned(ber.Sorted(unsigned))
	if j.parent == nil {
		e.changes.Signers, e.changes.Hashes = [][]byte{encoding}, []algo.Hash{d.hash}
		id = fmt.Sprintf("sig-%d", len(j.f.sd.Signers)+1)
	} else {
		e.add(j.parent, cms.NewAttribute(oidCounterSignature, encoding))
		id = fmt.Sprintf("%s.%d", j.parent.sig.ID, len(j.parent.sig.CounterSignatures)+1)
	}
	f, err = e.apply()
	return f, id, err
}

// create builds a new file around the content, which stays where it is.
func create(in model.Input, d *draft, signerInfo []byte) (*file, error) {
	content, size, name := in.File, in.File.Size(), in.File.Name+".p7m"
	if d.detached {
		content, size, name = model.Memory("", nil), -1, in.File.Name+".p7s"
	}
	head, tail := cms.Around(d.contentType, size, d.hash, pkix.Data{Certs: d.chain}, signerInfo)
	encoding := model.Join(name, model.Memory(name, head), content, model.Memory(name, tail))
	sd, err := cms.Read(encoding, encoding.Size())
	if err != nil {
		return nil, err
	}
	// The same Content goes on, with the digests that it remembers.
	return newFile(encoding, sd, &payload{encap: sd.Encap, files: in.Resolver(), content: in.File, resolved: true, fileName: name}, in.Cache)
}
