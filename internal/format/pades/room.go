package pades

import (
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/cades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// Contents lie inside what is signed, so their room is fixed before anything goes into them.

const (
	// maxRoom bounds the room for a new signature or token, in bytes.
	maxRoom = 4 << 20
	// minToken is less than any token needs.
	minToken = 400
	// usualToken is twice what a token with a chain of four RSA-4096 certificates
	// takes. Room is cheap, and to measure a token would cost one.
	usualToken = 16 << 10
)

func withSlack(size int) int { return size + size/16 + 256 }

// largestToken returns zero until the authority has given a token.
func largestToken(stamper *model.Stamper) int {
	if stamper.Size == nil {
		return 0
	}
	return stamper.Size()
}

func tokenRoom(stamper *model.Stamper) int {
	return max(usualToken, withSlack(largestToken(stamper)))
}

// within cuts the room that is wanted to what PDF/A allows a string, unless more than that is needed.
func within(c pdf.Conformance, wanted, needed int) int {
	if c.LongestString() == 0 || needed > c.LongestString() {
		return wanted
	}
	return min(wanted, c.LongestString())
}

// room measures a CMS made from the same request, with a value of the largest size.
func (s *signing) room() (int, error) {
	r := s.cmsRequest()
	r.StampContent, r.Stamper = false, nil
	in := model.Input{File: model.Memory("", []byte{}), Cache: s.f.in.Cache}
	trial, err := cades.Format.Prepare(in, r)
	if err != nil {
		return 0, err
	}
	cms, _, err := cades.Format.Finish(in, trial.State, make([]byte, s.Chain[0].Key.MaxSignatureSize()))
	if err != nil {
		return 0, err
	}
	const slack = 64 // for lengths that grow, and for the attributes around tokens
	needed, claims := int(cms.File.Size())+slack, s.form.conformance
	longest := claims.LongestString()
	switch {
	case longest == 0:
	case needed > longest:
		s.warn(losesPDFA)
	case needed+s.options.Reserve > longest:
		return 0, message.Err("pades.reserve-breaks-pdfa", claims.PDFA, longest-needed)
	}
	wanted := needed + s.options.Reserve
	if s.Stamper != nil {
		wanted += tokenRoom(s.Stamper)
	}
	if s.Stamper != nil && s.StampContent {
		wanted += tokenRoom(s.Stamper)
	}
	return within(claims, wanted, needed), nil
}
