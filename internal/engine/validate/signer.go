package validate

import (
	"errors"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
)

// maxCandidates bounds the keys tried on one signature value.
const maxCandidates = 100

// signing holds the key usages of which a signer needs one.
const signing = pkix.DigitalSignature | pkix.NonRepudiation

// checkIntegrity makes the checks that need neither trust nor a time: the
// digests (EN 319 102-1 5.2.7), the signature value, and whose it is (5.2.3).
func (v *run) checkIntegrity(s *Signature) (err error) {
	if err := v.ctx.Err(); err != nil {
		return err
	}
	s.Integrity, err = s.Facts.Check()
	if err != nil {
		return err
	}
	s.Findings = slices.Concat(v.doc.Findings, s.Facts.Findings, s.Integrity.Findings)
	s.judgeChanges()
	digests := s.checkDigests()
	value, err := v.checkValue(s)
	s.Intact = digests && value
	return err
}

// checkDigests reports whether the digests that make a signature intact all match.
func (s *Signature) checkDigests() bool {
	intact := true
	for _, ref := range s.Integrity.References {
		switch ref.Match {
		case model.Matches:
			continue
		case model.Differs:
			s.Findings.Add(digestDiffers, nameOf(ref))
		case model.Missing:
			s.Findings.Add(contentMissing, nameOf(ref))
		default:
			s.Findings.Add(digestUnchecked, nameOf(ref))
		}
		intact = intact && ref.Role == model.ManifestEntry
	}
	return intact
}

// nameOf names what a reference covers, in the reader's language.
func nameOf(ref model.Reference) message.Text {
	return coveredReports([]model.Reference{ref})[0].Message()
}

// candidates returns the certificates that any of refs points to, those that
// are preferred first.
func (v *run) candidates(refs []pkix.CertRef, trusted []*pkix.Certificate, preferred func(*pkix.Certificate) bool) ([]*pkix.Certificate, error) {
	var first, rest []*pkix.Certificate
	seen := map[pkix.Fingerprint]bool{}
	for _, certs := range [][]*pkix.Certificate{v.known.Certs, trusted} {
		for _, cert := range certs {
			if !v.anyMatches(refs, cert) || seen[cert.Fingerprint] {
				continue
			}
			seen[cert.Fingerprint] = true
			if len(seen) > maxCandidates {
				return nil, limit.Exceeded("limit.signer-candidates", maxCandidates)
			} else if preferred(cert) {
				first = append(first, cert)
			} else {
				rest = append(rest, cert)
			}
		}
	}
	return append(first, rest...), nil
}

// unmetBinding returns the first signing-certificate attribute that does not name cert, or nil.
func (v *run) unmetBinding(s *model.Signature, cert *pkix.Certificate) *model.Binding {
	for i, b := range s.Bindings {
		if !v.anyMatches(b.Refs, cert) {
			return &s.Bindings[i]
		}
	}
	return nil
}

func (v *run) signerCandidates(s *model.Signature) ([]*pkix.Certificate, error) {
	refs := slices.Clone(s.Signer)
	for _, b := range s.Bindings {
		refs = append(refs, b.Refs...)
	}
	if len(s.Keys) > maxCandidates {
		return nil, limit.Exceeded("limit.signer-keys", maxCandidates)
	}
	if !v.work.Spend(len(v.known.Certs) * (1 + len(s.Keys))) {
		return nil, v.work.Err()
	}
	for _, cert := range slices.Concat(v.known.Certs, v.Anchors(anchors.Signing)) {
		// A signature that names no certificate may be any supplied one's.
		anonymous := len(s.Signer)+len(s.Bindings)+len(s.Keys) == 0 && len(refs) < maxCandidates
		if anonymous || slices.ContainsFunc(s.Keys, cert.Key.Equal) {
			refs = append(refs, cert.Ref(algo.SHA256))
		}
	}
	return v.candidates(refs, v.Anchors(anchors.Signing), func(cert *pkix.Certificate) bool { return v.unmetBinding(s, cert) == nil })
}

// checkValue finds the signer, and reports whether their key made the value.
func (v *run) checkValue(s *Signature) (bool, error) {
	candidates, err := v.signerCandidates(s.Facts)
	if err != nil {
		return false, err
	}
	named := len(s.Facts.Signer)+len(s.Facts.Bindings)+len(s.Facts.Keys) > 0
	if len(candidates) > 0 && named && v.unmetBinding(s.Facts, candidates[0]) == nil {
		s.Signer = candidates[0] // until the value tells otherwise
	}
	if len(s.Integrity.Signed) == 0 {
		if s.Findings.Passes() {
			s.Findings.Add(valueUnchecked)
		}
		return false, nil
	}
	var cause error
	for _, cert := range candidates {
		key := v.keyOf(cert)
		err := v.verify(s, key)
		if err == nil {
			s.Signer, s.key = cert, key
			v.checkBindings(s)
			return true, nil
		}
		if cause == nil {
			cause = err
		}
	}
	for _, key := range s.Facts.Keys {
		cause = v.verify(s, key)
		if cause == nil {
			s.Signer, s.key = nil, key
			s.Findings.Add(signerNotFound)
			return true, nil
		}
	}
	switch {
	case s.Signer == nil && len(s.Facts.Keys) == 0:
		s.Findings.Add(signerNotFound)
	case errors.Is(cause, algo.ErrUnsupported):
		s.Findings.Add(algorithmUnsupported, theSignature, cause)
	default:
		s.Findings.Add(valueDiffers, cause)
	}
	return false, nil
}

// keyOf completes a DSA key that takes its parameters from its issuer.
func (v *run) keyOf(cert *pkix.Certificate) *algo.PublicKey {
	if cert.Key.Scheme != algo.DSA || cert.Key.Bits > 0 {
		return cert.Key
	}
	v.work.Spend(len(v.known.Certs))
	for _, issuer := range slices.Concat(v.Anchors(anchors.Signing), v.known.Certs) {
		// Parameters from anyone but the real issuer could make the key anyone's.
		if issuer.Subject.Equal(cert.Issuer) && issuer.Key.Scheme == algo.DSA && v.work.Verify(v.Cache, issuer.Key, &cert.Signed) == nil {
			return cert.Key.Inherit(issuer.Key)
		}
	}
	return cert.Key
}

func (v *run) verify(s *Signature, key *algo.PublicKey) (err error) {
	for i, message := range s.Integrity.Signed {
		if !v.attempt(key, !s.tried, len(message.Bytes)) {
			return v.work.Err()
		}
		s.tried = true
		if err = key.Verify(s.Facts.Algorithm, message, s.Facts.Value); err == nil {
			if i > 0 {
				s.Findings.Add(reencoded)
			}
			if s.Facts.CheckKey != nil {
				s.Findings = append(s.Findings, s.Facts.CheckKey(key)...)
			}
			return nil
		}
	}
	return err
}

func (v *run) checkBindings(s *Signature) {
	unmet := v.unmetBinding(s.Facts, s.Signer)
	switch {
	case len(s.Facts.Bindings) == 0:
		s.Findings.Add(signerUnbound)
	case unmet != nil:
		s.Findings.Add(signerMismatch, unmet.Name, s.Signer)
	default:
		s.bound = true
	}
}
