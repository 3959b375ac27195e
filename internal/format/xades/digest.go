package xades

import (
	"fmt"
	"hash"
	"slices"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/xml"
)

// recipe is a way of turning parts into a digest.
type recipe struct {
	hash   algo.Hash
	method string
}

// progress is a digest of the first parts of some input.
type progress struct {
	parts []part
	state *algo.Checkpoint
}

// digester hashes an input, and charges that to the file's bound.
type digester struct {
	file    *file
	hash    algo.Hash
	state   hash.Hash
	started bool
}

func (d *digester) Write(b []byte) (int, error) {
	if err := d.file.spend(int64(len(b))); err != nil {
		return 0, err
	}
	d.started = true
	return d.state.Write(b)
}

// writeFile spares reading a signed file again where the input starts with it.
func (d *digester) writeFile(c *model.Content) error {
	if !d.started {
		state, err := c.Continue(d.hash)
		if state != nil || err != nil {
			d.state, d.started = state, true
			return err
		}
	}
	return c.Stream(d)
}

// nodeWork is what passing one node costs, in bytes of hashing.
const nodeWork = 4

func (d *digester) writeParts(in *input, parts []part) (err error) {
	for _, p := range parts {
		// Comments, ancestors and nodes that a filter leaves out cost time and write nothing.
		top := p.top()
		if top.Present() {
			if err := d.file.spend(nodeWork * int64(top.End()-top.Index()+4*top.ScopeSize())); err != nil {
				return err
			}
		}
		switch {
		case p.data != nil:
			err = p.data.StreamAs(d, in.method)
		case p.bare:
			err = in.method.Write(d, xml.Subtree(p.element).WithoutComments())
		default:
			err = in.method.WriteElement(d, p.element)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// digest hashes an input. Each archive time-stamp's input starts as the one
// before it does, so a chain of them reads the signed data once.
func (s *signature) digest(in *input, h algo.Hash) ([]byte, error) {
	d := &digester{file: s.file, hash: h, state: h.New()}
	key, shared, done := recipe{h, fmt.Sprint(in.method)}, in.parts[:in.shared], 0
	last := s.resumable[key]
	if len(last.parts) <= len(shared) && slices.Equal(last.parts, shared[:len(last.parts)]) {
		state := last.state.Resume()
		if state != nil {
			d.state, d.started, done = state, true, len(last.parts)
		}
	}
	if err := d.writeParts(in, shared[done:]); err != nil {
		return nil, err
	}
	if len(shared) > 0 {
		if s.resumable == nil {
			s.resumable = map[recipe]progress{}
		}
		s.resumable[key] = progress{shared, h.Checkpoint(d.state)}
	}
	if err := d.writeParts(in, in.parts[in.shared:]); err != nil {
		return nil, err
	}
	return d.state.Sum(nil), nil
}
