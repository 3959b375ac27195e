package validate

import (
	"bytes"
	"slices"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
)

// Each list in a file is bounded by its format. The functions here charge what
// grows with the product of two lists to the file's chain.Work.

const (
	// bytesPerStep converts hashing and the comparing of names into steps.
	bytesPerStep = 8
	// lookUpSteps is for comparing a reference with a digest that is remembered.
	lookUpSteps = 4
	// proofSteps is for noting that a time-stamp covers an object, which takes memory.
	proofSteps = 16
	// listingSteps is for showing one of the file's time-stamps under a signature in the report.
	listingSteps = 1000
)

// matches is ref.Matches. Once the work is used up, nothing matches.
func (v *run) matches(ref *pkix.CertRef, cert *pkix.Certificate) bool {
	if !v.work.Spend(1) || ref.Serial != nil && ref.Serial.Cmp(cert.Serial) != 0 ||
		ref.Hash == algo.SHA256 && !bytes.Equal(ref.Digest, cert.Fingerprint[:]) ||
		ref.KeyID != nil && len(cert.SubjectKeyID) > 0 && !bytes.Equal(ref.KeyID, cert.SubjectKeyID) {
		return false
	}
	return v.work.Spend(len(cert.Raw)/bytesPerStep) && ref.Matches(cert)
}

func (v *run) anyMatches(refs []pkix.CertRef, cert *pkix.Certificate) bool {
	for i := 0; i < len(refs) && v.work.Err() == nil; i++ {
		if v.matches(&refs[i], cert) {
			return true
		}
	}
	return false
}

// find returns the first certificate that ref points to, or nil.
func (v *run) find(ref *pkix.CertRef, certs []*pkix.Certificate) *pkix.Certificate {
	i := slices.IndexFunc(certs, func(cert *pkix.Certificate) bool { return v.work.Err() != nil || v.matches(ref, cert) })
	if i >= 0 {
		return certs[i]
	}
	return nil
}

// encoding names one way of digesting a CRL or an OCSP response.
type encoding struct {
	object pkix.Fingerprint
	hash   algo.Hash
	whole  bool // the OCSPResponse around the basic one
}

// hasDigest hashes each encoding once, however many references are compared with it.
func (v *run) hasDigest(e encoding, raw func() []byte, want []byte) bool {
	if v.digests[e] == nil {
		if v.digests == nil {
			v.digests = map[encoding][]byte{}
		}
		v.digests[e] = e.hash.Sum(raw())
	}
	return bytes.Equal(v.digests[e], want)
}

// attempt accounts for trying a key on a signature value, over a message that must be hashed again if it is not the first.
func (v *run) attempt(key *algo.PublicKey, first bool, size int) bool {
	if first {
		v.work.Allow()
		size = 0
	}
	return v.work.Check(key) && v.work.Spend(size/bytesPerStep)
}

// show accounts for describing a certificate and its path in the report, where they are larger than any in real use.
func (v *run) show(holder *pkix.Certificate, answer *certpath.Answer) {
	const ordinary = 4 << 10
	excess := 0
	if holder != nil {
		excess = max(0, len(holder.Raw)-ordinary)
	}
	if answer != nil {
		for _, link := range answer.Path {
			excess += max(0, len(link.Cert.Raw)-ordinary)
		}
	}
	v.work.Spend(excess)
}
