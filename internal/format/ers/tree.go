// Package ers is the Evidence Record Syntax of RFC 4998 and 6283: hash trees that let
// one time-stamp serve many documents, and the records that prove one of them.
// It holds no rule about time or trust.
package ers

import (
	"bytes"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Node returns the value of a node with the given children: the digest of
// them in ascending order (4.2). An only child stands for itself.
func Node(h algo.Hash, children [][]byte) []byte {
	if len(children) == 1 {
		return children[0]
	}
	return h.Sum(ber.Sorted(children)...)
}

// Tree is a binary hash tree. Its shape follows from the order of the leaves
// alone, and stored archives rely on that shape: neighbours are paired, and a
// last node without a partner moves up as it is.
type Tree struct {
	size   int      // of one value
	levels [][]byte // the values of each level end to end, leaves first
}

// NewTree builds the tree over one or more digests under h.
func NewTree(h algo.Hash, leaves [][]byte) *Tree {
	d := h.New()
	t := &Tree{size: d.Size()}
	level := bytes.Join(leaves, nil)
	for {
		t.levels = append(t.levels, level)
		if len(level) <= t.size {
			return t
		}
		above := make([]byte, 0, len(level)/2+t.size)
		for ; len(level) >= 2*t.size; level = level[2*t.size:] {
			low, high := level[:t.size], level[t.size:2*t.size]
			if bytes.Compare(low, high) > 0 {
				low, high = high, low
			}
			d.Reset()
			d.Write(low)
			d.Write(high)
			above = d.Sum(above)
		}
		level = append(above, level...)
	}
}

// Root returns the value to be time-stamped.
func (t *Tree) Root() []byte { return t.levels[len(t.levels)-1] }

// Path reduces the tree to the siblings on the way from a leaf to the root.
func (t *Tree) Path(leaf int) [][]byte {
	path := make([][]byte, 0, len(t.levels))
	for _, level := range t.levels {
		start := (leaf ^ 1) * t.size
		if start < len(level) {
			path = append(path, level[start:start+t.size:start+t.size])
		}
		leaf /= 2
	}
	return path
}
