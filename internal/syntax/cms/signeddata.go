// Package cms reads, builds and splices the SignedData of RFC 5652. Every part
// keeps its bytes, and the content can stay on disk.
package cms

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
)

const (
	// MaxEnvelope bounds the bytes that Read holds: all but the content.
	MaxEnvelope = 192 << 20
	// MaxSigners bounds the SignerInfos of one SignedData.
	MaxSigners = 1000
	// MaxMembers bounds the attributes of one set, the values of one
	// attribute, and the certificates or the revocation data of one list.
	MaxMembers = 10000
	// MaxAttributes bounds the attributes and their values over all signers.
	MaxAttributes = 100_000
)

// ErrNotSignedData is wrapped when a sound ContentInfo holds something else.
var ErrNotSignedData = message.Err("cms.not-signed-data")

// SignedData is a ContentInfo that holds a SignedData. Its encoding is Head,
// Encap.Raw and Tail, one after another. It is not changed after parsing.
type SignedData struct {
	// Raw is the whole encoding, without trailing bytes. Read leaves it nil.
	Raw        []byte
	Head, Tail []byte

	Version          int
	DigestAlgorithms ber.Element
	Encap            *Encap
	// Certificates and CRLs are the fields [0] and [1]; either may be absent.
	Certificates, CRLs ber.Element
	Signers            []*SignerInfo

	// frames are the ContentInfo, its [0] and the SignedData.
	frames      [3]frame
	contentType []byte // of the ContentInfo, encoded
	signerInfos ber.Element
}

// Size returns the length of the encoding.
func (sd *SignedData) Size() int64 {
	return int64(len(sd.Head)) + sd.Encap.Raw.Size() + int64(len(sd.Tail))
}

// Parse reads the ContentInfo at the start of b, and ignores what follows it.
func Parse(b []byte) (*SignedData, error) {
	sd, err := read(&cursor{r: bytes.NewReader(b), size: int64(len(b)), memory: b})
	if err != nil {
		return nil, err
	}
	sd.Raw = b[:sd.Size():sd.Size()]
	return sd, nil
}

// Read is Parse for a file whose content need not fit in memory.
func Read(r io.ReaderAt, size int64) (*SignedData, error) {
	return read(&cursor{r: r, size: size})
}

func read(c *cursor) (*SignedData, error) {
	sd := &SignedData{}
	sd.frames[0] = c.enter(ber.TagSequence)
	contentType := c.element(ber.TagOID)
	oid := decode(c, contentType, ber.Element.OID)
	if c.err == nil && oid != OIDSignedData {
		return nil, message.Err("cms.with-content-type", ErrNotSignedData, oid)
	}
	sd.contentType = contentType.Raw
	sd.frames[1] = c.enter(ber.Context(0))
	sd.frames[2] = c.enter(ber.TagSequence)
	sd.Version = decode(c, c.element(ber.TagInteger), ber.Element.Int)
	sd.DigestAlgorithms = c.element(ber.TagSet)
	sd.Head = c.load(0, c.off)
	sd.Encap = readEncap(c)

	tailStart := c.off
	for count := 0; count < 3 && c.inside(sd.frames[2]); count++ {
		c.skip(tailStart+MaxEnvelope, 0)
	}
	fieldsEnd := c.off
	for _, f := range slices.Backward(sd.frames[:]) {
		c.leave(f)
	}
	sd.Tail = c.load(tailStart, c.off)
	if c.err != nil {
		return nil, c.err
	}
	if err := sd.parseTail(sd.Tail[:fieldsEnd-tailStart]); err != nil {
		var syntax *ber.SyntaxError
		if errors.As(err, &syntax) {
			syntax.Offset += int(tailStart)
		}
		return nil, err
	}
	return sd, nil
}

// parseTail reads the fields that follow encapContentInfo.
func (sd *SignedData) parseTail(fields []byte) error {
	r := ber.NewReader(fields)
	sd.Certificates = r.Optional(ber.Context(0))
	sd.CRLs = r.Optional(ber.Context(1))
	sd.signerInfos = r.Next(ber.TagSet)
	r.End()
	members(r.Into(sd.Certificates), "limit.cms-certificates", MaxMembers)
	members(r.Into(sd.CRLs), "limit.cms-revocation-data", MaxMembers)
	sd.Signers = nil
	count := 0
	for _, e := range members(r.Into(sd.signerInfos), "signers", MaxSigners) {
		si := ber.Decode(r, e, ParseSignerInfo)
		if r.Err() != nil {
			break
		}
		count += si.AttributeCount()
		if count > MaxAttributes {
			return limit.Exceeded("limit.cms-file-attributes", MaxAttributes)
		}
		sd.Signers = append(sd.Signers, si)
	}
	return r.Err()
}

// Members reads the remaining elements of r, up to MaxMembers of them.
func Members(r *ber.Reader) []ber.Element {
	return members(r, "limit.cms-members", MaxMembers)
}

func members(r *ber.Reader, limitKey string, max int) []ber.Element {
	var all []ber.Element
	for r.More() {
		if len(all) == max {
			r.Fail(limit.Exceeded(limitKey, int64(max)))
			break
		}
		e := r.Any()
		if e.Present() {
			all = append(all, e)
		}
	}
	return all
}
