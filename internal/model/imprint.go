package model

import (
	"errors"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// CompareImprints compares a token with the digests that sum gives. Once its
// imprint matches, so may the further ones of JIS X 5063-1 6.4. One of those
// that does not, or that cannot be worked out, only fails to help.
func CompareImprints(token *rfc3161.Token, sum func(algo.Hash) ([]byte, error)) (*Imprint, error) {
	digest, err := sum(token.Hash)
	if err != nil {
		return nil, err
	}
	imprint := &Imprint{Match: Compare(digest, token.Imprint)}
	tried := map[algo.Hash]bool{0: true, token.Hash: true}
	for _, further := range token.MoreImprints {
		if imprint.Match != Matches || tried[further.Hash] {
			continue
		}
		tried[further.Hash] = true
		digest, err := sum(further.Hash)
		if err != nil && !errors.Is(err, ErrDigestOnly) {
			return nil, err
		}
		if Compare(digest, further.Digest) == Matches {
			imprint.Further = append(imprint.Further, further.Hash)
		}
	}
	return imprint, nil
}
