// Package model is the model that all formats share. A format reads a file into
// facts (this file) and embeds what it is handed (edit.go, sign.go). It holds
// no rule about time, trust or revocation.
package model

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// Document is one file as its format has read it. It serves one goroutine.
type Document struct {
	// Format is the name of its [Format].
	Format string
	File   *Content
	// Container is the kind of container that the file is, if it is one.
	Container string
	// Signatures are in file order, without counter-signatures.
	Signatures []*Signature
	// Timestamps belong to the file: PDF document time-stamps, a bare token,
	// or an evidence record's. They are in the order in which they were added.
	Timestamps []*Timestamp
	// Data is validation data that belongs to the file, such as a PDF's DSS.
	Data pkix.Data
	// Findings are about the file. They count against each of its signatures,
	// or against its time-stamps where it has none.
	Findings finding.List
	// Enclosed is the content that all of Signatures envelop, which may be a
	// signed file itself. It is nil where they have none in common.
	Enclosed *Content
	// Records are the evidence records that the file holds, or that were given
	// with it. Their time-stamps say what they cover, as any others do.
	Records []*Record
	// Unused lists the files of Input.Detached that nothing in the file refers
	// to. It is nil for a format that refers to none.
	Unused func() ([]*Content, error)
	// Warnings are for whoever has just signed the file. Only Format.Finish sets them.
	Warnings finding.List
	// Fields lists the places for signatures. It is nil for a format that has none.
	Fields func() []SignatureField
	// Editor is nil for a file that cannot be extended.
	Editor Editor
}

// Level is how far a signature has been extended, going by its structure alone.
type Level int

const (
	B Level = iota + 1
	T
	C // references to validation data
	X // a time-stamp over those references
	LT
	LTA
)

func (l Level) String() string { return [...]string{"", "B", "T", "C", "X", "LT", "LTA"}[l] }

// Signature is what a file says about one signature. Nothing in it is judged.
// A signature too broken to read is still listed, with a finding that fails it.
type Signature struct {
	// ID is unique in the document, counter-signatures included, and stays
	// the same when the document is extended.
	ID    string
	Level Level
	// Form is the format's own description, such as "XAdES-XL 1.3.2" or "CMS".
	Form      string
	Packaging Packaging
	// Contained is set for a signature in a container.
	Contained *Contained

	Algorithm algo.Signature
	Value     []byte
	// Signer locates the signer's certificate; any of them may be it.
	Signer []pkix.CertRef
	// Keys are bare keys that the signature offers. They can show it to be
	// intact, never to be trusted.
	Keys []*algo.PublicKey
	// Bindings are the signed statements of which certificate signed.
	Bindings []Binding
	// CheckKey, if set, says what the format has against the key that made the
	// value, as JWS ties each ECDSA algorithm to one curve.
	CheckKey func(*algo.PublicKey) finding.List

	ClaimedTime time.Time
	Policy      *PolicyRef
	Claims      Claims

	// Data is all validation data in the signature, outside its tokens.
	Data pkix.Data
	// CertRefs and RevocationRefs are those of the C form.
	CertRefs       []pkix.CertRef
	RevocationRefs []RevocationRef

	// Timestamps are in the order in which they were added, as far as the format tells.
	Timestamps        []*Timestamp
	CounterSignatures []*Signature

	// Findings are faults of structure.
	Findings finding.List
	// Check reads what is signed. An error means that it could not be read;
	// a mismatch is a result. It is never nil, and remembers its result.
	Check func() (*Integrity, error)
	// Holder gives the path of the element that holds an XML signature. It is nil for any other.
	Holder func() string
	// Outline lists the signature's elements, for profiles and for inspect. It is never nil.
	Outline func() []Element
}

// Binding is one signing-certificate attribute. The signer's certificate must
// fit one of its references.
type Binding struct {
	Name string
	Refs []pkix.CertRef
	// Issuers are further references that cannot be the signer's.
	Issuers []pkix.CertRef
}

// RevocationRef points to a CRL or an OCSP response.
type RevocationRef struct {
	OCSP   bool
	Hash   algo.Hash
	Digest []byte    // may be absent for OCSP
	Issued time.Time // thisUpdate or producedAt, if given
}

// PolicyRef is the signature policy that the signer committed to.
type PolicyRef struct {
	Implied bool
	ID      string // a dotted OID, without "urn:oid:", or a URI
	Hash    algo.Hash
	Digest  []byte // empty if the signer gave none, or all zeros
	URI     string
	Notice  string
	// Transform, if set, turns the policy document into the bytes that Digest is over.
	Transform func(document []byte) ([]byte, error)
	// Document is a copy of the policy that the signature carries.
	Document []byte
}

// Claims are the signer's own signed statements.
type Claims struct {
	Commitments    []string // OIDs or URIs
	Roles          []string
	CertifiedRoles [][]byte // DER attribute certificates
	Place          Place
	Reason         string
	Contact        string
	MediaType      string
	Description    string
}

// Place is where the signer says they were.
type Place struct{ Country, State, Locality, PostalCode, Street string }

// Element is one field, attribute, property or header that a signature has.
type Element struct {
	// Path names it from the top as its standard spells it, with "/" between
	// steps. An element that occurs twice is listed twice.
	Path  string
	Value string // where it is short and simple, such as a version or an algorithm
	// OID is that of a CMS attribute.
	OID string
	// Namespace is that of an XML element, and tells the version of a XAdES property.
	Namespace string
}

// Integrity is the outcome of reading what a signature signs.
type Integrity struct {
	// Signed is the message under the signature value, as stored. Any further
	// entries are other encodings that a signer may have meant, and pass with
	// a warning. It is empty when the message cannot be had.
	Signed     []algo.Message
	References []Reference
	// Covers is what else in the file lies under the signature: other
	// signatures, their time-stamps, and validation data in signed attributes.
	// A counter-signature covers its parent.
	Covers   Coverage
	Findings finding.List
	// Revision is set for a signature over a revision of a PDF.
	Revision *Revision
}

// Match is how a digest compared.
type Match int

const (
	// Unchecked digests could not be worked out; a finding says why.
	Unchecked Match = iota
	// Missing digests are over content that was not given.
	Missing
	Differs
	Matches
)

// Reference is one signed digest.
type Reference struct {
	// Name says exactly what is covered: a file name, an element's path, a revision.
	Name string
	// Subject is the same as a type, for whoever must decide or translate.
	Subject Subject
	Role    Role
	Hash    algo.Hash // zero where the signature value covers the data directly
	Match   Match
	// Open gives the signed bytes, for extract. It is nil if they cannot be had.
	Open Stream
}

// Subject is the thing that a reference covers.
type Subject struct {
	Kind SubjectKind
	// Path is a file's name, or an element's path.
	Path string
	// Excluded are the paths of what is left out of a document or an element.
	Excluded []string
	// Revision counts from 1, and ends after Size bytes of its PDF.
	Revision int
	Size     int64
	// File is the content that was found for a subject outside the signed file.
	File *Content
}

// SubjectKind is the sort of thing that a reference covers. The values are those of the report.
type SubjectKind string

const (
	// WholeDocument is the document that holds the signature.
	WholeDocument SubjectKind = "document"
	// XMLElement is an element of that document, with all that it contains.
	XMLElement SubjectKind = "element"
	// Selection is any other choice of its nodes.
	Selection SubjectKind = "selection"
	// PDFRevision is a PDF as it was when it was signed.
	PDFRevision SubjectKind = "revision"
	// Enclosed is content inside an enveloping signature.
	Enclosed SubjectKind = "enclosed"
	// OtherFile is detached content, an attachment, or an entry of a container.
	OtherFile SubjectKind = "file"
	// SignaturePart is a part of a signature, such as its signed properties.
	SignaturePart SubjectKind = "signature"
)

// Role is what a reference points to.
type Role int

const (
	// Data is the user's document.
	Data Role = iota
	// Structure is a part of the signature, such as its signed properties.
	Structure
	// ManifestEntry must match for the signature to pass, but not for it to be intact.
	ManifestEntry
)

// Kind is what a time-stamp is for.
type Kind string

const (
	ContentStamp    Kind = "content"
	SignatureStamp  Kind = "signature"
	ReferencesStamp Kind = "references"
	ArchiveStamp    Kind = "archive"
	DocumentStamp   Kind = "document"
)

// Timestamp is one token in its place.
type Timestamp struct {
	Kind Kind
	// Name is the format's name for it, such as "archive-time-stamp-v3".
	Name string
	// Token is nil if Raw could not be parsed; Findings then says why.
	Token    *rfc3161.Token
	Raw      []byte
	Findings finding.List
	// Err is set when the token passes a limit, which ends the work on the file.
	Err error
	// Check compares the imprint, as Signature.Check does digests. It is
	// called only with a Token whose Hash is known.
	Check func() (*Imprint, error)
}

// Imprint is the outcome of comparing a token with what it should cover.
type Imprint struct {
	Match Match
	// Covers is what went into the imprint. Every proof of existence follows
	// from it, so it must never list what merely sits in the file.
	Covers Coverage
	// Further are the algorithms of the token's further imprints (JIS X 5063-1 6.4)
	// that were compared and match. The imprint holds while any of them, or its own, does.
	Further []algo.Hash
	// Through are the algorithms of a manifest between the imprint and what it covers. The proof needs each of them.
	Through []algo.Hash
	// Findings can keep a time-stamp from passing although its imprint matches.
	Findings finding.List
	// Open, if set, gives the covered document, for extract.
	Open Stream
	// Revision is set for a time-stamp over a revision of a PDF.
	Revision *Revision
}

// Coverage lists objects that lie under a digest.
type Coverage struct {
	// Signatures have their value covered, and with it whatever they sign.
	Signatures []*Signature
	// Whole are those of Signatures whose signed attributes and content went
	// into the digest too, as bytes. They do not rest on their own key and
	// digest algorithm to be what they were.
	Whole []*Signature
	// Files went into the digest in full, and with them all that they hold.
	// They are among Input.Detached, or are a Document's Enclosed.
	Files []*Content
	// Timestamps have their whole token covered, with the data inside it.
	Timestamps []*Timestamp
	Data       pkix.Data
	// References says that all of the signature's CertRefs and RevocationRefs
	// are covered. It is read only for a references time-stamp.
	References bool
}

// All returns every signature, each before its counter-signatures.
func (d *Document) All() []*Signature {
	var all []*Signature
	var walk func([]*Signature)
	walk = func(list []*Signature) {
		for _, s := range list {
			all = append(all, s)
			walk(s.CounterSignatures)
		}
	}
	walk(d.Signatures)
	return all
}

// Find returns the signature or counter-signature with the ID, or nil.
func (d *Document) Find(id string) *Signature {
	for _, s := range d.All() {
		if s.ID == id {
			return s
		}
	}
	return nil
}

// IDs lists the IDs of every signature.
func (d *Document) IDs() []string {
	var ids []string
	for _, s := range d.All() {
		ids = append(ids, s.ID)
	}
	return ids
}

// Everything is the coverage of a digest over all the document's bytes. A
// signature over other files is whole only if those are among also.
func (d *Document) Everything(also []*Content) (Coverage, error) {
	c := Coverage{Signatures: d.All(), Timestamps: slices.Clone(d.Timestamps)}
	data := []pkix.Data{d.Data}
	for _, s := range c.Signatures {
		integrity, err := s.Check()
		if err != nil {
			return Coverage{}, err
		}
		outside := func(r Reference) bool {
			isOther := r.Subject.Kind == OtherFile || r.Subject.Kind == "" && r.Role != Structure && s.Packaging == Detached
			return isOther && !slices.Contains(also, r.Subject.File)
		}
		if !slices.ContainsFunc(integrity.References, outside) {
			c.Whole = append(c.Whole, s)
		}
		c.Timestamps = append(c.Timestamps, s.Timestamps...)
		data = append(data, s.Data)
	}
	for _, more := range data {
		c.Data.Certs = append(c.Data.Certs, more.Certs...)
		c.Data.CRLs = append(c.Data.CRLs, more.CRLs...)
		c.Data.OCSP = append(c.Data.OCSP, more.OCSP...)
	}
	if d.Enclosed != nil {
		c.Files = []*Content{d.Enclosed}
	}
	return c, nil
}
