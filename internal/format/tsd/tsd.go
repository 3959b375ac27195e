// Package tsd reads and renews the TimeStampedData of RFC 5544: a file, which
// may be a signed one, in one envelope with its time-stamps.
package tsd

import (
	"bytes"
	"slices"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Format is TimeStampedData.
var Format = model.Format{
	Name: "tsd", Recognize: recognize, Read: read,
	Levels: []model.Level{model.T, model.C, model.X, model.LT, model.LTA},
}

const (
	maxSize   = 256 << 20
	maxTokens = 1000
)

var contentType = ber.OID("1.2.840.113549.1.9.16.1.31")

func recognize(_ *model.Content, head model.Head) model.Likeness {
	header, err := ber.ParseHeader(head)
	if err == nil && header.Tag == ber.TagSequence && bytes.HasPrefix(head[header.Size:], contentType) {
		return model.Certain
	}
	return model.Unlike
}

// envelope is a TimeStampedData as it was found.
type envelope struct {
	// opening is the encoding of the fields before the evidence.
	opening  []byte
	metaData ber.Element
	// hashProtected says that the first time-stamp covers metaData too.
	hashProtected bool
	// names are what the envelope calls its content.
	names      []string
	content    []byte
	hasContent bool
	// The evidence is either elements or an evidence record.
	elements []element
	record   ber.Element
	trailing int
}

// element is a TimeStampAndCRL.
type element struct {
	ber.Element
	token, crl ber.Element
}

func parse(b []byte) (*envelope, error) {
	top := ber.NewReader(b)
	whole := top.Next(ber.TagSequence)
	contentInfo := top.Into(whole)
	contentInfo.OID()
	r := contentInfo.Tagged(0).Sequence()
	version := r.Next(ber.TagInteger)
	if !bytes.Equal(version.Body, []byte{1}) {
		r.Malformed("tsd.version")
	}
	uri, metaData, content := r.Optional(ber.TagIA5String), r.Optional(ber.TagSequence), r.Optional(ber.TagOctetString)
	e := &envelope{
		opening: slices.Concat(version.Raw, uri.Raw, metaData.Raw, content.Raw), metaData: metaData,
		content: ber.Decode(r, content, ber.Element.Octets), hasContent: content.Present(), trailing: len(b) - len(whole.Raw),
	}
	fields := r.Into(metaData)
	e.hashProtected = fields.Flag()
	if fields.Peek(ber.TagUTF8String) {
		e.names = []string{fields.Text()}
	}
	if uri.Present() {
		e.names = append(e.names, detached.NamesOfURI(string(uri.Body))...)
	}
	e.readEvidence(r)
	r.End()
	contentInfo.End()
	return e, r.Err()
}

func (e *envelope) readEvidence(r *ber.Reader) {
	e.record = r.Optional(ber.Context(1))
	for list := r.Tagged(0); list.More(); {
		whole := list.Next(ber.TagSequence)
		fields := list.Into(whole)
		e.elements = append(e.elements, element{whole, fields.Next(ber.TagSequence), fields.Optional(ber.TagSequence)})
		fields.End()
		if len(e.elements) > maxTokens {
			r.Fail(limit.Exceeded("limit.token-count", maxTokens))
		}
	}
	if e.record.Present() == (len(e.elements) > 0) {
		r.Malformed("tsd.evidence")
	}
}

// encode returns the file with other elements.
func (e *envelope) encode(elements [][]byte) []byte {
	return ber.Sequence(contentType, ber.Tagged(0, ber.Sequence(e.opening, ber.Tagged(0, elements...))))
}
