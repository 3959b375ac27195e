package model

import (
	"bytes"
	"io"

	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Input is a file and what may be needed to read it.
type Input struct {
	File *Content
	// Detached is the content that the user gave, to be matched to references
	// by name and then by digest.
	Detached []*Content
	// Sibling opens a relative path inside the file's own folder. It may be
	// nil, and returns nil for what is absent or outside.
	Sibling func(path string) *Content
	// Password opens an encrypted PDF.
	Password string
	Cache    *pkix.Cache
}

// Format is all that the rest of longsig knows about a format. Package format has the list of them.
type Format struct {
	// Name is the one in reports and options.
	Name string
	// Recognize says how much a file looks like a signed one of this format.
	Recognize func(file *Content, head Head) Likeness
	// Read hashes nothing that Check can hash later.
	Read func(Input) (*Document, error)
	// Levels are those to which a file can be extended.
	Levels []Level
	// Extensions are the endings that promise a kind of document (see package
	// format), and that a signed file of this format may have all the same.
	// The first is the usual one.
	Extensions []string
	// DetachedExtensions end the name of a file that lies beside its content, and is named after it.
	DetachedExtensions []string
	// ReadRecord is set for an evidence record, and reads it as proof for Input.Detached.
	ReadRecord func(Input) (*Record, error)
	// StampsDocuments says that an unsigned document can hold a time-stamp of its own.
	StampsDocuments bool
	// Container is set for a format that packs documents with their signatures.
	Container *Container

	// The rest is unset for a format that makes no signatures.

	// Suits says how much a document looks like those for which this is the default format.
	Suits func(head Head) Likeness
	// Packaging is the default for a document that the format suits, and
	// OtherPackaging for any other.
	Packaging, OtherPackaging Packaging
	// Suffixes go after a document's name, to name its signature. A packaging
	// that has none keeps the document's extension.
	Suffixes map[Packaging]string
	// EmbedsPolicy says that a signature can carry a copy of its signature policy.
	EmbedsPolicy bool
	// DigestsPolicyValue says that the digest of an ASN.1 signature policy leaves
	// out its outer tag and length and its own hash (RFC 5126 5.8.1).
	DigestsPolicyValue bool
	// Prepare works out what the key must sign. Input.File is the document to
	// sign, or a signed file that gets a further signature; Input.Detached
	// holds further documents for the same signature, or the signed file's content.
	Prepare func(Input, *Request) (*Draft, error)
	// Finish completes a draft, in any process, from the same Input. The value
	// is as crypto.Signer returns it, so DER for ECDSA. It gives the signed
	// file at level B and the new signature in it.
	Finish func(in Input, state, value []byte) (*Document, *Signature, error)
}

// Likeness is how much a file looks like something. Of two formats that find
// it alike, the one that comes first in their list has it.
type Likeness int

const (
	// Unlike rules the format out.
	Unlike Likeness = iota
	// Possible rests on a weak sign, which other files may show by chance.
	Possible
	// Likely rests on the syntax, such as XML, which files share that are not signed.
	Likely
	// Certain rests on a mark that only this format has.
	Certain
)

// Head is the start of a file.
type Head []byte

// headSize is as far as a PDF's header may lie from the start, with room for the header.
const headSize = 1024 + 8

// ReadHead returns the start of c.
func ReadHead(c *Content) (Head, error) {
	head := make(Head, min(c.Size(), headSize))
	if _, err := c.ReadAt(head, 0); err != nil && err != io.EOF {
		return nil, err
	}
	return head, nil
}

// OpensWith reports whether a text starts with one of the prefixes, after any
// byte order mark, white space and zeros of UTF-16.
func (h Head) OpensWith(prefixes ...string) bool {
	for _, mark := range []string{"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"} {
		h = bytes.TrimPrefix(h, []byte(mark))
	}
	text := bytes.TrimLeft(h, " \t\r\n\x00")
	for _, prefix := range prefixes {
		if bytes.HasPrefix(text, []byte(prefix)) {
			return true
		}
	}
	return false
}
