package validate

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/trust/certpath"
)

var (
	algorithmTolerated = finding.Warning("algorithm-tolerated")
	contentDigestEnded = finding.Warning("content-digest-retired")
)

// An algorithm serves for whatever provably existed before its end date.

func (v *run) checkHash(findings *finding.List, object message.Text, h algo.Hash, existed time.Time) {
	if h == 0 {
		return
	}
	end, advisedEnd := v.Algorithms.HashEnd(h), v.Advised.HashEnd(h)
	if ended(end, existed) {
		findings.Add(algorithmEnded, object, h, end, existed)
	} else if ended(advisedEnd, existed) {
		findings.Add(algorithmTolerated, object, h, advisedEnd)
	}
}

func (v *run) checkKey(findings *finding.List, object message.Text, alg algo.Signature, key *algo.PublicKey, existed time.Time) {
	end, name := v.Algorithms.SignatureEnd(alg, key)
	if ended(end, existed) {
		findings.Add(algorithmEnded, object, name, end, existed)
		return
	}
	end, name = v.Advised.SignatureEnd(alg, key)
	if ended(end, existed) {
		findings.Add(algorithmTolerated, object, name, end)
	}
}

// advisePath warns of certificates that count only because the algorithm policy was relaxed.
func (v *run) advisePath(findings *finding.List, answer *certpath.Answer, at time.Time) {
	if v.Advised == nil || !answer.Findings.Passes() {
		return
	}
	for i := 1; i < len(answer.Path); i++ {
		cert := answer.Path[i-1].Cert
		end, name := v.Advised.SignatureEnd(cert.Algorithm, answer.Path[i].Cert.Key)
		if ended(end, at) {
			findings.Add(algorithmTolerated, message.New("validate.the-certificate", cert), name, end)
		}
	}
}

func ended(end, at time.Time) bool { return !end.IsZero() && !at.Before(end) }

func (v *run) checkAlgorithms(findings *finding.List, s *Signature, existed time.Time) {
	if s.key == nil {
		return
	}
	v.checkKey(findings, theSignature, s.Facts.Algorithm, s.key, existed)
	for _, h := range s.contentHashes() {
		v.checkHash(findings, theSignature, h, existed)
	}
}

// contentHashes lists the digest algorithms in use beside the signature algorithm's own.
func (s *Signature) contentHashes() []algo.Hash {
	var hashes []algo.Hash
	for _, ref := range s.Integrity.References {
		if ref.Hash != 0 && ref.Hash != s.Facts.Algorithm.Hash && !slices.Contains(hashes, ref.Hash) {
			hashes = append(hashes, ref.Hash)
		}
	}
	return hashes
}

// weakestDigest returns the first to end of the digests that bind the signature
// value to the content, and its end.
func (v *run) weakestDigest(s *Signature) (weakest algo.Hash, end time.Time) {
	for _, h := range append(s.contentHashes(), s.Facts.Algorithm.Hash) {
		if h == 0 {
			continue
		}
		own := v.Algorithms.HashEnd(h)
		if !earliest(own, end).Equal(end) {
			weakest, end = h, own
		}
	}
	return weakest, end
}

// rehashed returns the earliest sound time-stamp that hashed the signed bytes
// themselves, as an archive time-stamp does, or nil.
func (s *Signature) rehashed() (first *Timestamp) {
	for _, t := range s.proof.by {
		if t.reach.whole[s] && (first == nil || t.proves.Before(first.proves)) {
			first = t
		}
	}
	return first
}

// checkContentDigests warns once only a retired digest ties the content to the
// signature. A time-stamp over the value rules out a collision that was made
// later, but not a second preimage.
func (v *run) checkContentDigests(s *Signature) {
	if !s.Intact || !s.Findings.Passes() {
		return
	}
	until := v.Now
	t := s.rehashed()
	if t != nil {
		until = t.proves
	}
	h, end := v.weakestDigest(s)
	if ended(end, until) {
		s.Findings.Add(contentDigestEnded, h, end)
	}
}

// imprintHash is the longest-lived algorithm under which a token was found to match (JIS X 5063-1 6.4),
// or that of its manifest if it ends sooner.
func (v *run) imprintHash(t *Timestamp) algo.Hash {
	best := t.Facts.Token.Hash
	if !t.Matches() {
		return best
	}
	for _, h := range t.Imprint.Further {
		bestEnd, end := v.Algorithms.HashEnd(best), v.Algorithms.HashEnd(h)
		if !bestEnd.IsZero() && (end.IsZero() || end.After(bestEnd)) {
			best = h
		}
	}
	for _, h := range t.Imprint.Through {
		bestEnd, end := v.Algorithms.HashEnd(best), v.Algorithms.HashEnd(h)
		if !end.IsZero() && (bestEnd.IsZero() || end.Before(bestEnd)) {
			best = h
		}
	}
	return best
}
