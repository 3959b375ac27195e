package longsig

import "github.com/longsig/longsig/internal/syntax/pkix"

// WithCache returns a verifier like v that remembers in cache, or nothing if that is nil.
func WithCache(v *Verifier, cache *pkix.Cache) *Verifier {
	other := *v
	other.options.Cache = cache
	return &other
}
