package validate

import (
	"slices"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// These checks of TS 101 903 annex G find things that no proof rests on, so they warn.
var (
	bindingSurplus       = finding.Warning("signing-certificate-outside-path")
	referenceSurplus     = finding.Note("reference-not-needed")
	referencesStampEarly = finding.Warning("references-timestamp-order")
)

// checkSurplus looks for references beyond the path (G.2.2.5, G.2.2.12 step 3, G.2.2.13 steps 5 and 6).
func (v *run) checkSurplus(s *Signature) {
	if !s.Answer.Anchored {
		return
	}
	// A path that ends at an intermediate anchor says nothing about what is above it.
	anchor := s.Answer.Path[len(s.Answer.Path)-1].Cert
	if anchor.SelfIssued() {
		for _, b := range s.Facts.Bindings {
			if len(b.Refs) > 1 && slices.ContainsFunc(b.Refs, func(ref pkix.CertRef) bool { return v.find(&ref, s.Answer.Used.Certs) == nil }) {
				s.Findings.Add(bindingSurplus, b.Name)
			}
		}
	}
	if len(s.Facts.CertRefs)+len(s.Facts.RevocationRefs) > 0 {
		referenced, _ := v.resolve(s.Facts, pkix.Data{}, func(algo.Hash) bool { return true })
		surplus := referenced.Without(s.Answer.Used).Len()
		if surplus > 0 {
			s.Findings.Add(referenceSurplus, surplus)
		}
	}
}

// checkReferencesOrder is G.2.2.16.2.2. A time-stamp over the references alone
// covers no other, so checkOrder does not see it.
func (s *Signature) checkReferencesOrder() {
	var first *Timestamp // the earliest sound one, as the list is by time
	for _, t := range s.Timestamps {
		kind := t.Facts.Kind
		switch {
		case !t.sound:
		case kind == model.ReferencesStamp && first == nil:
			first = t
		case first != nil && (kind == model.SignatureStamp || kind == model.ContentStamp) && provablyBefore(first.Facts.Token, t.Facts.Token):
			s.Findings.Add(referencesStampEarly, first.Label(), t.Label())
			return
		}
	}
}
