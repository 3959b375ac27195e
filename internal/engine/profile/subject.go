package profile

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// subject is the signature that is being checked.
type subject struct {
	*model.Signature
	doc *model.Document
	// level is the one whose rows apply. It is above the signature's own if the profile has none so low.
	level   model.Level
	outline []model.Element
	all     index
}

func (f *Format) subject(doc *model.Document, s *model.Signature, level model.Level) *subject {
	outline := s.Outline()
	if f.rename != nil {
		outline = f.rename(outline)
	}
	return &subject{Signature: s, doc: doc, level: level, outline: outline, all: newIndex(outline)}
}

// index holds elements by path.
type index map[string][]model.Element

func newIndex(elements []model.Element) index {
	x := index{}
	for _, e := range elements {
		x[e.Path] = append(x[e.Path], e)
	}
	return x
}

func (x index) find(paths ...string) (found []model.Element) {
	for _, path := range paths {
		found = append(found, x[path]...)
	}
	return found
}

// value returns that of the first element at a path.
func (x index) value(path string) string {
	if len(x[path]) == 0 {
		return ""
	}
	return x[path][0].Value
}

// occurrences returns what lies in each element at a path.
func (s *subject) occurrences(path string) (scopes []index) {
	for i, e := range s.outline {
		if e.Path == path {
			scopes = append(scopes, newIndex(s.outline[i:after(s.outline, i)]))
		}
	}
	return scopes
}

// after returns the position behind the descendants of outline[i].
func after(outline []model.Element, i int) int {
	prefix := outline[i].Path + "/"
	for i++; i < len(outline) && strings.HasPrefix(outline[i].Path, prefix); {
		i++
	}
	return i
}

// signerAmong reports whether the signature points to one of the certificates as its signer's.
func (s *subject) signerAmong(certs []*pkix.Certificate) bool {
	return slices.ContainsFunc(s.Signer, func(ref pkix.CertRef) bool { return slices.ContainsFunc(certs, ref.Matches) })
}

// signedTokens leaves a token that cannot be read to the verdict.
func signedTokens(s *subject) bool {
	return !slices.ContainsFunc(s.Timestamps, func(t *model.Timestamp) bool { return t.Token != nil && t.Token.Mechanism != rfc3161.Signature })
}

func signedTokensOnly(element string) row {
	return rule(element, signedTokens, "profile.signed-tokens")
}

// outsideRenewals is true if validation data for a time-stamp stands anywhere
// but between two archive time-stamps, where JAHIS asks for it.
func outsideRenewals(data, archive string) condition {
	return func(s *subject) bool {
		archived, pending := false, false
		for _, e := range s.outline {
			switch {
			case e.Path == archive:
				archived, pending = true, false
			case e.Path == data && !archived:
				return true
			case e.Path == data:
				pending = true
			}
		}
		return pending
	}
}

func policyHasDigest(s *subject) bool { return s.Policy != nil && len(s.Policy.Digest) > 0 }

func policyStore(element, path string) row {
	return rule(element, policyHasDigest, "profile.policy-digest").only(has(path))
}
