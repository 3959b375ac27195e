package algo

import (
	"encoding"
	"hash"
)

// Checkpoint is the saved state of a digest in the making. Inputs that start
// alike resume from it, so that their common start is hashed once.
type Checkpoint struct {
	hash  Hash
	state []byte
}

// Checkpoint saves d, which came from h.New, and leaves it usable. It returns
// nil for an algorithm whose state cannot be saved, such as RIPEMD-160.
func (h Hash) Checkpoint(d hash.Hash) *Checkpoint {
	saver, ok := d.(encoding.BinaryMarshaler)
	if !ok {
		return nil
	}
	state, err := saver.MarshalBinary()
	if err != nil {
		return nil
	}
	return &Checkpoint{h, state}
}

// Resume returns a new digest in the saved state. It can be called any number
// of times. A nil Checkpoint gives nil, and the caller then hashes from the start.
func (c *Checkpoint) Resume() hash.Hash {
	if c == nil {
		return nil
	}
	d := c.hash.New()
	loader, ok := d.(encoding.BinaryUnmarshaler)
	if !ok || loader.UnmarshalBinary(c.state) != nil {
		return nil
	}
	return d
}
