package model

import (
	"sync"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

var malformedToken = finding.Failure("timestamp-malformed", finding.FormatFailure)

// NewTimestamp reads a token in its place. One that cannot be parsed is kept,
// with a finding. check runs at most once.
func NewTimestamp(kind Kind, name string, raw []byte, cache *pkix.Cache, check func(*rfc3161.Token) (*Imprint, error)) *Timestamp {
	t := &Timestamp{Kind: kind, Name: name, Raw: raw}
	token, err := rfc3161.ParseToken(raw, cache)
	if err != nil {
		t.Findings.Add(malformedToken, name, err)
		if limit.Is(err) {
			t.Err = err
		}
		return t
	}
	t.Token, t.Raw = token, token.Raw
	t.Check = sync.OnceValues(func() (*Imprint, error) { return check(token) })
	return t
}
