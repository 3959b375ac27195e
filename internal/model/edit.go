package model

import (
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// Editor adds unsigned material to the document that it came with. Each method
// returns the new file, read afresh and spliced from the old one with Join,
// and leaves the old one usable. No byte that is covered may change.
type Editor interface {
	// Stamp adds a time-stamp of the kind (signature, references or archive)
	// to each target. A format whose time-stamps cover the whole file adds one
	// for all of them, even if there are no targets.
	Stamp(targets []*Signature, kind Kind, stamper Stamper, style Style) (*Document, error)
	// Embed stores the validation data that the file does not hold yet where a
	// verifier of that signature looks. With nothing to add it returns the
	// same document.
	Embed(additions []Addition, style Style) (*Document, error)
	// FrozenBy returns the signature that extending s would break, or nil.
	FrozenBy(s *Signature) *Signature
}

// Stamper gets checked tokens from an authority.
type Stamper struct {
	Hash  algo.Hash
	Stamp func(digest []byte) (*rfc3161.Token, error)
	// Size gives the length of the largest token so far, or zero, for formats
	// that must reserve room. It asks no authority.
	Size func() int
}

// Addition is the validation data for one signer or one authority.
type Addition struct {
	// Signature is the one that is being extended. It is nil for a file that has only time-stamps.
	Signature *Signature
	// Timestamp is set when Data is for its authority, and may be any of the document's.
	Timestamp *Timestamp
	// Data is complete, including what the file holds already. Its first
	// certificates are the path, in order from the signer or authority.
	Data pkix.Data
	// Evidence gives, for each certificate of that path, its own revocation
	// data, as the references of CAdES-C list it.
	Evidence []pkix.Data
	// References asks for the references of the C form, unless the signature has them.
	References bool
	// NoValues leaves the data itself out, as levels C and X do.
	NoValues bool
	// Attribute says that Data is for the authority behind one of the signer's certified roles.
	Attribute bool
}

// Style chooses among a format's ways of writing the same thing. The zero
// Style is the ETSI baseline. What a signature has already goes first: a
// renewal continues the file's kind.
type Style struct {
	// Legacy writes the older forms that Japan's profiles describe: in CAdES,
	// validation data in attributes; in XAdES, the properties without V2.
	Legacy bool
	// ArchiveStamp is the CAdES kind: "v1" (RFC 3126), "v1.5.1", "v2" or "v3".
	ArchiveStamp string
	// XAdESVersion is "1.3.1" or "1.3.2".
	XAdESVersion string
	// RefsOnly makes a references time-stamp of type 2, which leaves the signature out.
	RefsOnly bool
	// Hash is for references and indexes. Zero means SHA-256.
	Hash algo.Hash
	// CertificateHash, if set, takes its place in the CAdES signing-certificate attribute.
	CertificateHash algo.Hash
	// StampData places the validation data of a XAdES or JAdES signature time-stamp.
	StampData StampData
	// SigT writes the claimed time of a JAdES signature as sigT, in place of iat.
	SigT bool
	// DataInTokensOf is a XAdES version. A signature that is in it throughout stays
	// so, and its authorities' data goes into their tokens whatever StampData says.
	DataInTokensOf string
	// Force extends a CAdES file although that breaks an evidence record inside it.
	Force bool
}

// StampData is where an authority's validation data goes. The zero value puts
// what the signature lacks into a TimeStampValidationData.
type StampData int

const (
	// WithSigner puts what is lacking among the signer's values, and always writes those.
	WithSigner StampData = iota + 1
	// InFull always writes a TimeStampValidationData, even if it repeats what is there.
	InFull
)
