package algo

import "time"

// ChooseHash returns the digest algorithm for new work that must still count at
// a time: the one that was asked for or, if that is zero, the usual one until
// it retires and then a stronger one.
func (p *Policy) ChooseHash(asked, usual Hash, at time.Time) (Hash, error) {
	if asked != 0 {
		return asked, p.CheckHash(asked, at)
	}
	for _, h := range []Hash{usual, SHA512, SHA384, SHA3_512} {
		if p.CheckHash(h, at) == nil {
			return h, nil
		}
	}
	return usual, p.CheckHash(usual, at)
}
