package jades

import (
	"fmt"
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
	// digests holds those of the signing inputs by ID, which a signature keeps in every version.
	digests map[string][]byte
	states  map[contentKey]*algo.Checkpoint
}

// contentKey names a digest of content. Parallel signers over the same content share it.
type contentKey struct {
	// signer is the ID of a signature whose content is its own, and otherwise empty.
	signer string
	// files stands for the detached files, in order.
	files     string
	unencoded bool
	hash      algo.Hash
}

func (s *signature) contentKey(p *payload, h algo.Hash) contentKey {
	key := contentKey{unencoded: s.Unencoded(), hash: h}
	if s.parent != nil || s.doc.bundle != nil || s.Header.Get("sigD", "mId").Text() == httpHeaders {
		key.signer = s.facts.ID
	}
	var files []byte
	for _, c := range p.files {
		files = fmt.Appendf(files, "%p ", c)
	}
	key.files = string(files)
	return key
}

func newMemo(in model.Input) *memo {
	return &memo{files: newFinder(in), digests: map[string][]byte{}, states: map[contentKey]*algo.Checkpoint{}}
}

// signedMessage returns the signing input, or its digest.
func (s *signature) signedMessage(p *payload) (algo.Message, error) {
	// The charge comes first, so that extending never makes a file that a fresh reading would refuse.
	if err := s.doc.pass(p.signed); err != nil {
		return algo.Message{}, err
	}
	digest := s.doc.digests[s.facts.ID]
	if digest != nil {
		return algo.Message{Digest: digest}, nil
	}
	message, err := signingInput(s.Protected, p.signed, s.facts.Algorithm)
	if err == nil {
		s.doc.digests[s.facts.ID] = message.Digest
	}
	return message, err
}

// hashContent returns a running digest that has taken the content, as time-stamps cover it.
func (s *signature) hashContent(p *payload, h algo.Hash) (hash.Hash, error) {
	key := s.contentKey(p, h)
	d := s.doc.states[key].Resume()
	if d == nil || !s.doc.charged[key] {
		s.doc.charged[key] = true
		if err := s.doc.pass(p.stamped); err != nil {
			return nil, err
		}
	}
	if d != nil {
		return d, nil
	}
	d = h.New()
	if err := p.stamped.Stream(d); err != nil {
		return nil, err
	}
	s.doc.states[key] = h.Checkpoint(d)
	return d, nil
}
