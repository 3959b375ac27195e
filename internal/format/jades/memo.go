package jades

import (
	"hash"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// memo is what the versions of one file share. Extending reads and judges the
// file again after each edit, and no edit changes what a signature is over, so
// large content is hashed for the first version alone.
type memo struct {
	files *finder
	// checkPayload decodes an attached payload, once for all its signers.
	checkPayload func() error
	digests      map[memoKey][]byte
	states       map[memoKey]*algo.Checkpoint
}

// memoKey holds an ID, which a signature keeps in every version.
type memoKey struct {
	id   string
	hash algo.Hash
}

func newMemo(in model.Input) *memo {
	return &memo{files: newFinder(in), digests: map[memoKey][]byte{}, states: map[memoKey]*algo.Checkpoint{}}
}

// signedMessage returns the signing input, or its digest.
func (s *signature) signedMessage(p *payload) (algo.Message, error) {
	// The charge comes first, so that extending never makes a file that a fresh reading would refuse.
	if err := s.doc.pass(p.signed); err != nil {
		return algo.Message{}, err
	}
	key := memoKey{id: s.facts.ID}
	if digest := s.doc.digests[key]; digest != nil {
		return algo.Message{Digest: digest}, nil
	}
	message, err := signingInput(s.Protected, p.signed, s.facts.Algorithm)
	if err == nil {
		s.doc.digests[key] = message.Digest
	}
	return message, err
}

// hashContent returns a running digest that has taken the content, as time-stamps cover it.
func (s *signature) hashContent(p *payload, h algo.Hash) (hash.Hash, error) {
	if err := s.doc.pass(p.stamped); err != nil {
		return nil, err
	}
	key := memoKey{s.facts.ID, h}
	if d := s.doc.states[key].Resume(); d != nil {
		return d, nil
	}
	d := h.New()
	if err := p.stamped.Stream(d); err != nil {
		return nil, err
	}
	s.doc.states[key] = h.Checkpoint(d)
	return d, nil
}
