package pades

import (
	"errors"
	"fmt"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// byteRange is what a slot says that it covers.
type byteRange struct {
	// spans are nil unless they all lie in the file, in order.
	spans []pdf.Span
	// fault says how they fail to be the whole of a revision but for the slot's
	// own Contents (ISO 32000-2, 12.8.1; EN 319 142-1, 6.3).
	fault *message.Text
	// unchained says that they are a whole revision, but not one that the file's
	// later cross-reference data builds on.
	unchained bool
}

// maxSpans is how many ranges are digested. More than two are a fault anyway.
const maxSpans = 16

func (s *slot) readByteRange() {
	s.spans = parseSpans(s.view, s.dict["ByteRange"])
	switch {
	case s.spans == nil:
		s.fault = &rangeMalformed
	case len(s.spans) != 2 || s.spans[0].Start != 0:
		s.fault = &rangeShape
	case s.gap() != s.contents.Hex || s.gap().Len() == 0:
		s.fault = &rangeGap
	default:
		signed, err := s.f.pdf.Prefix(s.end())
		switch {
		case errors.Is(err, pdf.ErrNotInChain):
			s.unchained = true
		case err != nil || signed.Revision() < s.view.Revision() || !pdf.Equal(signed.Dict(s.value), s.dict):
			s.fault = &rangeShort
		default:
			s.view = signed
		}
	}
}

func parseSpans(v pdf.View, o pdf.Object) (spans []pdf.Span) {
	numbers := v.Array(o)
	if len(numbers)%2 != 0 || len(numbers) > 2*maxSpans {
		return nil
	}
	var end pdf.Int
	for i := 0; i < len(numbers); i += 2 {
		start, ok1 := v.Resolve(numbers[i]).(pdf.Int)
		length, ok2 := v.Resolve(numbers[i+1]).(pdf.Int)
		if !ok1 || !ok2 || start < end || length < 0 || length > pdf.Int(v.File().Size())-start {
			return nil
		}
		end = start + length
		spans = append(spans, pdf.Span{Start: int64(start), End: int64(end)})
	}
	return spans
}

// gap returns what lies between the first two ranges.
func (r byteRange) gap() pdf.Span {
	if len(r.spans) < 2 {
		return pdf.Span{}
	}
	return pdf.Span{Start: r.spans[0].End, End: r.spans[1].Start}
}

func (r byteRange) end() int64 {
	if r.spans == nil {
		return 0
	}
	return r.spans[len(r.spans)-1].End
}

// signedContent returns the bytes of the spans, which the hasher digests.
func signedContent(h *hasher, name string, spans []pdf.Span) *model.Content {
	parts := make([]*model.Content, len(spans))
	for i, s := range spans {
		parts[i] = h.file.Slice(s.Start, s.End)
	}
	return model.Join(name, parts...).DigestWith(func(a algo.Hash) ([]byte, error) { return h.digest(a, spans) })
}

// coveredName says what the slot covers.
func (s *slot) coveredName() string {
	if s.fault != nil || s.unchained {
		return "the ranges in ByteRange"
	}
	return fmt.Sprintf("revision %d (the first %d bytes)", s.view.Revision()+1, s.end())
}

func (s *slot) subject() model.Subject {
	if s.fault != nil || s.unchained {
		return model.Subject{Kind: model.Selection, Path: "ByteRange"}
	}
	return model.Subject{Kind: model.PDFRevision, Revision: s.view.Revision() + 1, Size: s.end()}
}

// revision streams the signed revision as a PDF of its own, Contents included.
// It is nil where the ranges are no such thing.
func (s *slot) revision() model.Stream {
	if s.fault != nil {
		return nil
	}
	return s.f.in.File.Slice(0, s.end()).Stream
}
