// Package sigpolicy reads signature policies, in the ASN.1 of RFC 3125 or the
// XML of ETSI TR 102 038, into one set of rules. The validation engine enforces them.
package sigpolicy

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
)

const maxSize = 16 << 20

// Policy is a policy document. One in neither form, such as a PDF, has only its Document.
type Policy struct {
	Document []byte
	// Value is what RFC 5126 5.8.1 digests of an ASN.1 policy: its contents
	// without the outer tag and length, or its own digest.
	Value []byte
	// info is the SignPolicyInfo, which some producers digest instead.
	info []byte

	ID                  string
	NotBefore, NotAfter time.Time // the signing period; the latter may be zero
	Common              Rules
	Commitments         []CommitmentRule
}

// Rules is the common rules, or those of one commitment. A nil part demands nothing.
type Rules struct {
	Signer     *SignerRules
	SignerPath *Trust
	Timestamp  *TimestampRules
	Roles      *RoleRules
	Algorithms *Algorithms
	// NotUnderstood names the rules that cannot be enforced.
	NotUnderstood []message.Text
}

// CommitmentRule holds the rules for some commitment types, where "" stands for none.
type CommitmentRule struct {
	Types []string
	Rules
}

// Extent is how much of the signer's path a rule demands.
type Extent int

const (
	None Extent = iota
	SignerOnly
	FullPath
)

// SignerRules says what a signature must hold.
type SignerRules struct {
	External *bool // whether the content must be detached, or must not be
	// Signed and Unsigned are OIDs of attributes, or names of properties.
	Signed, Unsigned   []string
	References, Values Extent
}

// Trust says where a path must end, and how it is checked.
type Trust struct {
	Points []TrustPoint
	// EndEntity and CAs are the revocation data that is demanded.
	EndEntity, CAs certpath.Check
}

// TrustPoint is an anchor with its constraints.
type TrustPoint struct {
	Cert        *pkix.Certificate
	Constraints certpath.Constraints
}

// TimestampRules is a TimestampTrustCondition.
type TimestampRules struct {
	Trust
	Names   pkix.NameConstraints
	Caution time.Duration
	// MaxDelay bounds the time from the claimed signing time to the time-stamp.
	MaxDelay *time.Duration
}

// RoleRules is an AttributeTrustCondition.
type RoleRules struct {
	Mandated           bool
	Claimed, Certified bool // which kinds will do
}

// Algorithms lists what each party may sign with. A nil list allows anything.
type Algorithms struct {
	Signer, EndEntityIssuer, CAIssuer, AttributeAuthority, TimestampAuthority []Algorithm
}

// Algorithm is a scheme, a digest algorithm or both, with a least key size.
// With neither it is unknown, and allows nothing.
type Algorithm struct {
	Scheme  algo.Scheme
	Hash    algo.Hash
	MinBits int
}

// Allows reports whether any of the list fits a signature algorithm and its key.
func Allows(list []Algorithm, s algo.Signature, key *algo.PublicKey) bool {
	return list == nil || slices.ContainsFunc(list, func(a Algorithm) bool {
		return (a.Scheme != 0 || a.Hash != 0) && key.Bits >= a.MinBits &&
			cmp.Or(a.Scheme, s.Scheme) == s.Scheme && cmp.Or(a.Hash, s.Hash) == s.Hash
	})
}

// Parse reads a policy document. One that starts as either form and is not
// sound is an error, lest its rules go unenforced.
func Parse(document []byte) (p *Policy, err error) {
	if len(document) > maxSize {
		return nil, limit.Exceeded("limit.policy-size", maxSize)
	}
	p = &Policy{Document: document}
	switch {
	case looksLikeASN1(document):
		err = p.readASN1()
	case bytes.Contains(bytes.ReplaceAll(document, []byte{0}, nil), []byte("SignatureValidationPolicy>")):
		err = p.readXML()
	}
	if err != nil {
		return nil, message.Err("sigpolicy.unreadable", err)
	}
	return p, nil
}

// Readable reports whether the policy has rules that a program can enforce.
func (p *Policy) Readable() bool { return p.ID != "" }

// Readings lists what a signer may have digested. Each holds every rule.
func (p *Policy) Readings() [][]byte {
	if p.Value == nil {
		return [][]byte{p.Document}
	}
	return [][]byte{p.Document, p.Value, p.info}
}

// RulesFor returns the sets of rules that all apply to a signature with the
// given commitments, or false if the policy does not provide for one of them.
func (p *Policy) RulesFor(commitments []string) (rules []Rules, ok bool) {
	rules = []Rules{p.Common}
	if len(p.Commitments) == 0 {
		return rules, true
	}
	if len(commitments) == 0 {
		commitments = []string{""}
	}
	for _, commitment := range commitments {
		i := slices.IndexFunc(p.Commitments, func(r CommitmentRule) bool { return slices.Contains(r.Types, PlainID(commitment)) })
		if i < 0 {
			return rules, false
		}
		rules = append(rules, p.Commitments[i].Rules)
	}
	return rules, true
}

// revocationChecks is indexed by EnuRevReq.
var revocationChecks = []certpath.Check{certpath.CheckCRL, certpath.CheckOCSP, certpath.CheckBoth, certpath.CheckEither, certpath.CheckNone}

// unknown notes a rule that cannot be enforced, which the message under key names.
func (r *Rules) unknown(key string, args ...any) {
	r.NotUnderstood = append(r.NotUnderstood, message.New(key, args...))
}

// enumerated returns list[n], or notes a value that the list does not have.
func enumerated[T any](r *Rules, key string, n int, list ...T) (value T) {
	if n < 0 || n >= len(list) {
		r.unknown(key)
		return value
	}
	return list[n]
}

func (r *Rules) roles(mandated bool, how int) {
	kinds := enumerated(r, "sigpolicy.attribute-kind", how, [2]bool{true, false}, [2]bool{false, true}, [2]bool{true, true})
	r.Roles = &RoleRules{mandated, kinds[0], kinds[1]}
}

func (r *Rules) delta(seconds, minutes, hours, days int) time.Duration {
	total := int64(seconds) + 60*int64(minutes) + 3600*int64(hours) + 86400*int64(days)
	if total < 0 || total > 100*365*86400 {
		r.unknown("sigpolicy.period", total)
	}
	return time.Duration(total) * time.Second
}

func (t *TrustPoint) accept(policy string) {
	t.Constraints.Policies, t.Constraints.RequireExplicitPolicy = append(t.Constraints.Policies, policy), true
}
