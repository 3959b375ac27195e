// Package pki says whom to trust and where evidence about certificates comes
// from. Start with [LoadPool], and put the result into a [Trust].
package pki

import "time"

// Trust is all that certificates are judged by. Nothing is trusted by default,
// so the zero Trust lets no signature pass.
type Trust struct {
	// Anchors holds the certificates that are trusted for signers and for
	// time-stamp authorities alike: roots, intermediate CAs, or the very
	// certificates in question.
	Anchors *Pool
	// SignerAnchors and TSAAnchors are trusted too, each for its own purpose only.
	SignerAnchors, TSAAnchors *Pool
	// Lists are trusted lists. Each service on them is an anchor for its own
	// purpose, at the times when its status was good.
	Lists *Lists
	// Responders may answer by OCSP for any CA, and so may the responders that
	// they certify. Without them, only a CA and its own responders speak for it.
	Responders *Pool

	// Data holds certificates, CRLs and OCSP responses that help to build and
	// check paths. It confers no trust.
	Data *Pool

	// Fetcher gets what is missing or too old from the addresses in certificates. Nil means offline.
	Fetcher *Fetcher
	// Repository, if set, is asked in place of Fetcher.
	Repository Repository
	// Grace demands revocation data about a signer that was issued at least
	// this long after the signature provably existed.
	Grace time.Duration
	// MaxStatusAge, if set, demands of every certificate revocation data that was
	// issued no longer than this before the time at which it is judged.
	MaxStatusAge time.Duration
	// Algorithms gives each algorithm an end date. Nil means [DefaultAlgorithms].
	Algorithms *AlgorithmPolicy
}
