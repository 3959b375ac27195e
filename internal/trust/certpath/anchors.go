package certpath

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Listing supplies the anchors that trusted lists give for one question. They
// are too many to hand over, and depend on its purpose and its time.
type Listing interface {
	Anchors(subject pkix.Name) []*pkix.Certificate
	// Responders may answer by OCSP under an anchor, in a response that provably existed by a time.
	Responders(anchor *pkix.Certificate, existed time.Time) []*pkix.Certificate
}

func (j *judge) hasAnchors() bool { return len(j.Anchors)+len(j.Pinned) > 0 || j.Listing != nil }

// anchorsNamed returns the anchors with a subject, the user's own first.
func (j *judge) anchorsNamed(subject pkix.Name) (found []*pkix.Certificate) {
	for _, a := range j.Anchors {
		if a.Subject.Equal(subject) {
			found = append(found, a)
		}
	}
	if len(j.Pinned) > 0 {
		for _, c := range j.pool.named(subject) {
			if slices.Contains(j.Pinned, c.Fingerprint) && !slices.ContainsFunc(found, same(c)) {
				found = append(found, c)
			}
		}
	}
	if j.Listing != nil {
		found = append(found, j.Listing.Anchors(subject)...)
	}
	return found
}

func (j *judge) isAnchor(c *pkix.Certificate) bool {
	return slices.Contains(j.Pinned, c.Fingerprint) || slices.ContainsFunc(j.anchorsNamed(c.Subject), same(c))
}
