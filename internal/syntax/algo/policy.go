package algo

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/longsig/longsig/internal/base/message"
)

// Policy gives each algorithm and key size an end date. A nil Policy retires nothing.
type Policy struct {
	rules []rule
	any   bool
}

// AnyPolicy returns a policy that retires nothing, for where nil means the default.
func AnyPolicy() *Policy { return &Policy{any: true} }

// rule is one row. Of the rows for a scheme, the one with the greatest
// minBits that the key reaches applies.
type rule struct {
	hash    Hash
	scheme  Scheme
	minBits int
	term
}

// term is when signing with an algorithm stops, and when relying on it stops.
// A zero time is never.
type term struct{ signUntil, end time.Time }

// unlisted is the term of what a policy leaves out: it was never acceptable.
var unlisted = term{time.Unix(0, 0).UTC(), time.Unix(0, 0).UTC()}

//go:embed policy.json
var defaultPolicyFile []byte

// DefaultPolicyFile returns the default policy as a file that users can edit.
func DefaultPolicyFile() []byte { return bytes.Clone(defaultPolicyFile) }

// DefaultPolicy returns the policy that docs/algorithms.md describes.
var DefaultPolicy = sync.OnceValue(func() *Policy {
	p, err := ParsePolicy(defaultPolicyFile)
	if err != nil {
		panic(err)
	}
	return p
})

type policyRow struct {
	Name      string `json:"name"`
	MinBits   int    `json:"minBits"`
	SignUntil string `json:"signUntil"`
	End       string `json:"end"`
}

// ParsePolicy reads a policy file.
func ParsePolicy(file []byte) (*Policy, error) {
	var doc struct {
		Version    int         `json:"version"`
		Algorithms []policyRow `json:"algorithms"`
	}
	d := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(file, []byte("\ufeff"))))
	d.DisallowUnknownFields() // a misspelt "end" must not mean "no end"
	if err := d.Decode(&doc); err != nil {
		return nil, err
	}
	if doc.Version != 1 {
		return nil, message.Err("algo.policy-no-version")
	}
	p := &Policy{}
	for _, row := range doc.Algorithms {
		r, err := row.rule()
		if err != nil {
			return nil, message.Err("algo.policy-row", row.Name, err)
		}
		for _, earlier := range p.rules {
			if earlier.hash == r.hash && earlier.scheme == r.scheme && earlier.minBits == r.minBits {
				return nil, message.Err("algo.policy-row-twice", row.Name)
			}
		}
		p.rules = append(p.rules, r)
	}
	return p, nil
}

func (row policyRow) rule() (r rule, err error) {
	r.hash, r.minBits = HashByName(row.Name), row.MinBits
	for s := RSA; s <= MLDSA87; s++ {
		if plainName(s.String()) == plainName(row.Name) {
			r.scheme = s
		}
	}
	if r.hash == 0 && r.scheme == 0 {
		return r, message.Err("algo.policy-unknown-name")
	}
	r.end, err = parseDate(row.End)
	if err != nil {
		return r, err
	}
	r.signUntil, err = parseDate(row.SignUntil)
	r.signUntil = earlier(r.signUntil, r.end)
	return r, err
}

func parseDate(s string) (time.Time, error) {
	if s == "" {
		return time.Time{}, nil
	}
	t, err := time.Parse(time.DateOnly, s)
	if err != nil {
		return t, message.Err("algo.policy-bad-date", s)
	}
	return t, nil
}

// earlier returns the earlier of two dates, where zero is never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func (p *Policy) find(h Hash, s Scheme, bits int) term {
	if p == nil || p.any {
		return term{}
	}
	found, best := unlisted, -1
	for _, r := range p.rules {
		if r.hash == h && r.scheme == s && r.minBits <= bits && r.minBits > best {
			found, best = r.term, r.minBits
		}
	}
	if best < 0 && s == RSAPSS {
		return p.find(0, RSA, bits)
	}
	return found
}

// Keeping returns a copy of p that never retires h, nor the scheme's keys of the given size.
func (p *Policy) Keeping(h Hash, s Scheme, bits int) *Policy {
	// Of two rules with the same minBits, the first applies.
	return &Policy{rules: append([]rule{{hash: h}, {scheme: s, minBits: bits}}, p.rules...)}
}

// HashEnd returns the moment from which h is not relied on, or zero.
func (p *Policy) HashEnd(h Hash) time.Time { return p.find(h, 0, 0).end }

// SignatureEnd returns the moment from which values by this algorithm and key
// are not relied on, or zero, and the name of the part that ends first.
func (p *Policy) SignatureEnd(s Signature, key *PublicKey) (end time.Time, name string) {
	end = p.find(0, s.Scheme, key.Bits).end
	if s.Hash != 0 && !s.Scheme.Pure() {
		first := earlier(end, p.HashEnd(s.Hash))
		if !first.Equal(end) {
			return first, s.Hash.String()
		}
	}
	if end.IsZero() {
		return end, ""
	}
	return end, key.String()
}

// RetiredError is an algorithm that may no longer make new signatures.
type RetiredError struct {
	Name  string
	Since time.Time
}

func (e *RetiredError) Error() string { return e.Message().String() }

// Message implements [message.Source].
func (e *RetiredError) Message() message.Text {
	if e.Since.Equal(unlisted.end) {
		return message.New("algo.not-listed", e.Name)
	}
	return message.New("algo.retired", e.Name, e.Since.Format(time.DateOnly))
}

func (t term) checkSigning(name fmt.Stringer, now time.Time) error {
	if !t.signUntil.IsZero() && !now.Before(t.signUntil) {
		return &RetiredError{name.String(), t.signUntil}
	}
	return nil
}

// CheckHash returns a *RetiredError if h may not be used for anything new.
func (p *Policy) CheckHash(h Hash, now time.Time) error { return p.find(h, 0, 0).checkSigning(h, now) }

// CheckKey returns a *RetiredError if the key may not sign.
func (p *Policy) CheckKey(s Signature, key *PublicKey, now time.Time) error {
	return p.find(0, s.Scheme, key.Bits).checkSigning(key, now)
}
