package validate_test

import (
	"testing"
	"time"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/testpki"
)

// Whoever holds an old time-stamp on any signature value can work out a key
// under which that value signs what they like, but cannot have it certified for back then.
func TestATimestampOnAValueProvesWhatItSignsOnlyUnderACertifiedKey(t *testing.T) {
	for name, c := range map[string]struct {
		outer  func(*scene) *testpki.Identity
		whole  bool
		proves bool
	}{
		"certified":       {func(s *scene) *testpki.Identity { return s.CA.NewSigner(testpki.Spec{}) }, false, true},
		"home-made":       {strangerTo, false, false},
		"stamped in full": {strangerTo, true, true},
		"certified later": {func(s *scene) *testpki.Identity {
			return s.CA.NewSigner(testpki.Spec{NotBefore: start.Add(time.Hour)})
		}, false, false},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.signWith(c.outer(s), algo.SHA256)
			inner, _ := newSignature("inner", s.Signer, algo.SHA256)
			s.doc.Signatures = append(s.doc.Signatures, inner)
			s.integrity.Covers.Signatures = []*model.Signature{inner}
			s.stampNow(model.ArchiveStamp) // which counts for what it hashed, whatever its name
			stamp := s.doc.Signatures[0].Timestamps[0]
			imprint, _ := stamp.Check()
			imprint.Covers.Whole = nil
			if c.whole {
				imprint.Covers.Whole = s.doc.Signatures[:1]
			}
			stamp.Check = func() (*model.Imprint, error) { return imprint, nil }
			s.Signer.Revoke(start.Add(day), testpki.KeyCompromise)
			s.Clock.Advance(2 * day)
			if findings := s.judge().Of(inner).Findings; c.proves {
				s.expect(findings)
			} else {
				s.expect(findings, "certificate-revoked")
			}
		})
	}
}

func strangerTo(s *scene) *testpki.Identity {
	return s.NewRoot(testpki.Spec{Name: "Home-made"}).NewSigner(testpki.Spec{})
}

func TestRenewByHeedsEverySoundTimestamp(t *testing.T) {
	s := newScene(t)
	brief := s.Root.NewTSA(testpki.Spec{NotAfter: start.Add(3 * year)})
	s.stampNow(model.SignatureStamp)
	s.Clock.Advance(time.Hour)
	s.stamp(model.SignatureStamp, brief, testpki.TokenOptions{})
	s.collect()
	s.expectTime("renewBy", s.judge().RenewBy(), brief.Certificate.NotAfter)
}
