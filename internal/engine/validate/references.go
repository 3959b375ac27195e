package validate

import (
	"slices"
	"sync"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
)

// checkReferences compares the references of the C form with the data at hand
// (TS 101 903 G.2.2.12 and G.2.2.13). They are unsigned and the verdict rests
// on the data itself, so a difference is a warning.
func (v *run) checkReferences(s *Signature) {
	if len(s.Facts.CertRefs)+len(s.Facts.RevocationRefs) == 0 {
		return
	}
	_, unresolved := v.resolve(s.Facts, s.Answer.Used, func(algo.Hash) bool { return true })
	if unresolved > 0 {
		s.Findings.Add(referenceUnresolved, unresolved)
	}
	for i, link := range s.Answer.Path {
		if i > 0 && len(s.Facts.CertRefs) > 0 && !v.anyMatches(s.Facts.CertRefs, link.Cert) {
			s.Findings.Add(certificateUnreferenced, link.Cert)
		}
		if len(s.Facts.RevocationRefs) > 0 && !v.referenced(s.Facts.RevocationRefs, link.CRLs, link.OCSP) {
			s.Findings.Add(revocationUnreferenced, link.Cert)
		}
	}
}

// referenced reports whether refs name a certificate's evidence, if it has any.
func (v *run) referenced(refs []model.RevocationRef, crls []*pkix.CRL, response *pkix.OCSP) bool {
	return len(crls) == 0 && response == nil || slices.ContainsFunc(refs, func(ref model.RevocationRef) bool {
		return response != nil && v.namesOCSP(ref, response) || len(crls) > 0 && v.namesCRL(ref, crls[0])
	})
}

func (v *run) namesCRL(ref model.RevocationRef, crl *pkix.CRL) bool {
	return !ref.OCSP && ref.Hash != 0 && v.hasDigest(encoding{crl.Fingerprint, ref.Hash, false}, func() []byte { return crl.Raw }, ref.Digest)
}

// namesOCSP accepts a digest of either the whole response or the basic one, as producers differ.
func (v *run) namesOCSP(ref model.RevocationRef, response *pkix.OCSP) bool {
	if !ref.OCSP || ref.Hash == 0 {
		return ref.OCSP && len(ref.Digest) == 0 && ref.Issued.Equal(response.ProducedAt)
	}
	return v.hasDigest(encoding{response.Fingerprint, ref.Hash, true}, response.Response, ref.Digest) ||
		v.hasDigest(encoding{response.Fingerprint, ref.Hash, false}, func() []byte { return response.Basic }, ref.Digest)
}

// resolve finds what those references point to whose digest algorithm is accepted,
// among the known data and what was fetched.
func (v *run) resolve(s *model.Signature, fetched pkix.Data, accept func(algo.Hash) bool) (found pkix.Data, unresolved int) {
	known := v.known
	known.Add(fetched)
	certs := slices.Concat(known.Certs, v.Anchors(anchors.Signing), v.Anchors(anchors.Timestamping))
	for _, response := range known.OCSP {
		certs = append(certs, response.Certs...)
	}
	if !v.work.Spend(len(certs) + lookUpSteps*(1+len(s.RevocationRefs))*(len(known.CRLs)+len(known.OCSP))) {
		return found, 0
	}
	for _, ref := range s.CertRefs {
		cert := v.find(&ref, certs)
		if cert == nil {
			unresolved++
		} else if accept(ref.Hash) {
			found.Certs = append(found.Certs, cert)
		}
	}
	for _, ref := range s.RevocationRefs {
		crl := slices.IndexFunc(known.CRLs, func(crl *pkix.CRL) bool { return v.namesCRL(ref, crl) })
		response := slices.IndexFunc(known.OCSP, func(o *pkix.OCSP) bool { return v.namesOCSP(ref, o) })
		switch {
		case crl < 0 && response < 0:
			unresolved++
		case !accept(ref.Hash):
		case crl >= 0:
			found.CRLs = append(found.CRLs, known.CRLs[crl])
		default:
			found.OCSP = append(found.OCSP, known.OCSP[response])
		}
	}
	return found, unresolved
}

// coverReferences lets a references time-stamp prove the data that the
// references point to, for as long as their digest algorithm can be relied on.
func (v *run) coverReferences() {
	reliable := func(h algo.Hash) bool { return h != 0 && !ended(v.Algorithms.HashEnd(h), v.Now) }
	for facts, s := range v.signatures {
		data := sync.OnceValue(func() pkix.Data {
			found, _ := v.resolve(facts, pkix.Data{}, reliable)
			return found
		})
		for _, t := range s.Timestamps {
			if t.Facts.Kind == model.ReferencesStamp && t.Imprint != nil && t.Imprint.Covers.References {
				t.reach.data = append(t.reach.data, data())
			}
		}
	}
}
