// Package certpath judges one certificate at one time: it builds paths to an
// anchor, validates them by RFC 5280, and establishes revocation status.
package certpath

import (
	"context"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Fetcher gets what is missing from the addresses in a certificate.
type Fetcher interface {
	// Issuers follows the caIssuers addresses.
	Issuers(ctx context.Context, cert *pkix.Certificate) ([]*pkix.Certificate, error)
	// OCSP asks the certificate's responders. Both results are nil if it names none.
	OCSP(ctx context.Context, cert, issuer *pkix.Certificate, want Freshness) (*pkix.OCSP, error)
	// CRLs follows the distribution points, and those of delta CRLs.
	CRLs(ctx context.Context, cert *pkix.Certificate, want Freshness) ([]*pkix.CRL, error)
}

// Searcher is a Fetcher that can look for certificates beyond a certificate's own addresses.
type Searcher interface {
	// SearchesDirectories reports whether Issuers serves certificates without caIssuers addresses too.
	SearchesDirectories() bool
	// CRLSigners looks for the certificate of whoever signed a CRL that was meant for cert.
	CRLSigners(ctx context.Context, crl *pkix.CRL, cert *pkix.Certificate) ([]*pkix.Certificate, error)
}

// Freshness tells a Fetcher when something that it remembers will do.
type Freshness struct {
	Now         time.Time // it must still be current then
	IssuedAfter time.Time // and, if this is set, issued no earlier
	// AskedAfter, if set, demands that it was issued or downloaded no earlier.
	AskedAfter time.Time
}

// Constraints are the inputs of RFC 5280 6.1.1, and what a signature policy adds.
type Constraints struct {
	Policies              []string // empty means anyPolicy
	RequireExplicitPolicy bool
	InhibitPolicyMapping  bool
	InhibitAnyPolicy      bool

	// The rest is a CertificateTrustPoint and a CertRevReq of RFC 3125. A nil
	// count constrains nothing.

	// MaxPathLength is the most CA certificates that may follow the anchor.
	MaxPathLength *int
	Names         pkix.NameConstraints
	// The certificates that may follow the anchor before an explicit policy is
	// required, and before policy mapping is inhibited.
	ExplicitPolicyAfter, InhibitMappingAfter *int
	// The revocation data that is demanded for Cert, and for the CAs above it.
	EndEntityCheck, CACheck Check
}

// Check says which kinds of revocation data must vouch for a certificate. A
// revocation counts in whatever kind of data it is found.
type Check int

// The values of RFC 3125's EnuRevReq, but for the default coming first.
const (
	CheckEither Check = iota
	CheckCRL
	CheckOCSP
	CheckBoth
	CheckNone
)

// Question is a certificate and all that bears on judging it.
type Question struct {
	Cert *pkix.Certificate
	// Role says whose certificate it is, for messages: "the signer".
	Role message.Text
	// At is when the certificate must have been good: the time that a time-stamp proves, or Now.
	At time.Time
	// Now is the validation time. Data issued after it vouches for nothing.
	Now time.Time
	// Grace, if set, demands revocation data for Cert issued that long after At.
	Grace time.Duration
	// MaxStatusAge, if set, demands of every certificate data that was issued no
	// longer than that before the time at which it is judged.
	MaxStatusAge time.Duration
	// StatusOptional lets a certificate pass without revocation data. What can be had still counts against it.
	StatusOptional bool
	// OfSigner says that Cert is a signer's, whose blind interval deserves a warning.
	OfSigner bool
	// TokenTime is set for a time-stamp authority whose tokens may outlast its
	// closing in good order (RFC 3161 4). It is the latest that the token can be.
	TokenTime time.Time
	// Began is the start of a job that gets time-stamps itself, or zero.
	Began time.Time

	Anchors []*pkix.Certificate
	// Pinned are anchors too, wherever their certificates are found.
	Pinned  []pkix.Fingerprint
	Listing Listing // may be nil
	// Responders may sign OCSP responses about any certificate, and so may the responders that they certify.
	Responders  []*pkix.Certificate
	Pool        *Pool
	Constraints Constraints
	Algorithms  *algo.Policy
	// Existed gives the earliest time at which a certificate, CRL or OCSP
	// response provably existed. It is Now for what nothing proves, and for
	// everything if Existed is nil.
	Existed func(pkix.Fingerprint) time.Time

	Fetcher Fetcher // nil when offline
	Cache   *pkix.Cache
	// Work is shared by the questions about one file. It is nil for one that stands alone.
	Work *Work
}

// Answer is the judgment on the best path that was found.
type Answer struct {
	// Findings passes only if the whole path is good and known not to be revoked.
	Findings finding.List
	// Path runs from the certificate to the anchor, or as far as it could be built.
	Path     []Link
	Anchored bool
	// Policies is the user-constrained policy set.
	Policies []string
	// Used is all that another verifier needs to reach the same answer: the
	// path with its anchor, the revocation data, and the paths of its issuers.
	Used pkix.Data
	// RetryAt is set when revocation data is all that is lacking, and is when
	// data that is recent enough can be expected.
	RetryAt time.Time
	// Deadlines are the dates by which parts of Used must provably have existed.
	Deadlines []Deadline
	// Statuses has each certificate that needed revocation data: those of Path,
	// and the responders and CRL issuers that their data rests on.
	Statuses []Status
	// ClosedAt is when the time-stamp authority closed in good order, if that was by At.
	ClosedAt time.Time
}

// Link is one certificate of a path, with the evidence of its status.
type Link struct {
	Cert *pkix.Certificate
	CRLs []*pkix.CRL
	OCSP *pkix.OCSP
	// Newer is more recent data, where the above is older than the time in question.
	Newer     pkix.Data
	RevokedAt time.Time // zero unless it is known to be revoked, before or after At, or on hold at At
	Reason    int       // the CRLReason, with RevokedAt
}

// Status names the CRLs and OCSP responses that let one certificate pass.
type Status struct {
	Cert     *pkix.Certificate
	Evidence []pkix.Fingerprint
}

// Deadline says that an object stops counting at a date, unless a time-stamp
// has covered it by then.
type Deadline struct {
	Object pkix.Fingerprint
	Date   time.Time
	Cause  message.Text // what happens at Date
	// Expiry says that Date ends the certificate of its issuer, and not an algorithm.
	Expiry bool
	// Fetched says that the object came from the network for this question.
	Fetched bool
}
