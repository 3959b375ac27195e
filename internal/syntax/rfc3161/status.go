package rfc3161

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/longsig/longsig/internal/syntax/ber"
)

// The values of PKIStatus.
const (
	Granted = iota
	GrantedWithMods
	Rejection
	Waiting
	RevocationWarning
	RevocationNotification
)

// Failure is the number of a bit in PKIFailureInfo.
type Failure int

const (
	BadAlg              Failure = 0
	BadRequest          Failure = 2
	BadDataFormat       Failure = 5
	TimeNotAvailable    Failure = 14
	UnacceptedPolicy    Failure = 15
	UnacceptedExtension Failure = 16
	AddInfoNotAvailable Failure = 17
	SystemFailure       Failure = 25
)

// maxFailure is the last bit that is read; none beyond it is defined.
const maxFailure Failure = 31

var failureNames = [maxFailure + 1]string{
	BadAlg: "badAlg", BadRequest: "badRequest", BadDataFormat: "badDataFormat", TimeNotAvailable: "timeNotAvailable",
	UnacceptedPolicy: "unacceptedPolicy", UnacceptedExtension: "unacceptedExtension",
	AddInfoNotAvailable: "addInfoNotAvailable", SystemFailure: "systemFailure",
}

func (f Failure) String() string {
	if failureNames[f] == "" {
		return "failure " + strconv.Itoa(int(f))
	}
	return failureNames[f]
}

// Status is a PKIStatusInfo. The zero Status grants.
type Status struct {
	Code     int
	Text     string // the authority's own words
	Failures []Failure
}

// Reject returns a rejection with a reason for people to read.
func Reject(f Failure, format string, args ...any) Status {
	return Status{Rejection, fmt.Sprintf(format, args...), []Failure{f}}
}

// Granted reports whether a token comes with s.
func (s Status) Granted() bool { return s.Code == Granted || s.Code == GrantedWithMods }

// Reason names the failures as RFC 3161 does, or the status if there are none.
func (s Status) Reason() string {
	var names []string
	for _, f := range s.Failures {
		names = append(names, f.String())
	}
	codes := [...]string{"granted", "grantedWithMods", "rejection", "waiting", "revocationWarning", "revocationNotification"}
	switch {
	case names != nil:
		return strings.Join(names, ", ")
	case s.Code >= 0 && s.Code < len(codes):
		return codes[s.Code]
	}
	return "status " + strconv.Itoa(s.Code)
}

// String quotes the text, which is another party's and may reach a terminal.
func (s Status) String() string {
	if s.Text == "" {
		return s.Reason()
	}
	return fmt.Sprintf("%s: %.500q", s.Reason(), s.Text)
}

func readStatus(outer *ber.Reader) Status {
	r := outer.Sequence()
	s := Status{Code: r.Int()}
	var text strings.Builder
	for lines := r.Into(r.Optional(ber.TagSequence)); lines.More(); {
		text.WriteString(lines.Text() + " ")
	}
	s.Text = strings.TrimSpace(text.String())
	bits := ber.Decode(r, r.Optional(ber.TagBitString), ber.Element.Bits)
	for f := range maxFailure + 1 {
		if bits.At(int(f)) == 1 {
			s.Failures = append(s.Failures, f)
		}
	}
	r.End()
	return s
}

func (s Status) encode() []byte {
	var text, failures []byte
	if s.Text != "" {
		text = ber.Sequence(ber.UTF8String(strings.ToValidUTF8(s.Text, "?")))
	}
	if len(s.Failures) > 0 {
		body, last := make([]byte, 1+maxFailure/8+1), Failure(0)
		for _, f := range s.Failures {
			body[1+f/8] |= 0x80 >> (f % 8)
			last = max(last, f)
		}
		body[0] = byte(7 - last%8) // DER drops trailing zero bits
		failures = ber.Primitive(ber.TagBitString, body[:2+last/8])
	}
	return ber.Sequence(ber.Int(int64(s.Code)), text, failures)
}
