package longsig

import (
	"cmp"
	"crypto"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/sigpolicy"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// SignaturePolicy identifies the rules under which a signature is made.
type SignaturePolicy struct {
	// Implied says that the context tells the policy. The other fields are then empty.
	Implied bool
	// ID is an object identifier or a URI. Empty means the one in a Document
	// that has the form of RFC 3125 or ETSI TR 102 038.
	ID string
	// Document is the policy itself, whose digest is signed.
	Document []byte
	// Digest, under Hash, stands for a Document that is not at hand. Publishers
	// of policies give it for that purpose.
	Digest []byte
	Hash   crypto.Hash
	// URI and Notice tell the verifier where the policy is, and what it means.
	URI, Notice string
	// Embed makes the signature carry a copy of Document. PAdES has no place for it.
	Embed bool
}

func (p *SignaturePolicy) reference(h algo.Hash, f *model.Format) (*model.PolicyRef, error) {
	switch {
	case p == nil:
		return nil, nil
	case p.Embed && (p.Implied || !f.EmbedsPolicy):
		return nil, message.Err("longsig.policy-not-embeddable")
	case p.Implied:
		return &model.PolicyRef{Implied: true}, nil
	case len(p.Digest) > 0:
		return p.referenceByDigest()
	}
	policy, err := sigpolicy.Parse(p.Document)
	if err != nil {
		return nil, err
	}
	id, digested := cmp.Or(p.ID, policy.ID), p.Document
	switch {
	case id == "" || len(p.Document) == 0:
		return nil, message.Err("longsig.policy-incomplete")
	case policy.Readable() && policy.ID != sigpolicy.PlainID(id):
		return nil, message.Err("longsig.policy-other-id", policy.ID, id)
	case policy.Value != nil && f.DigestsPolicyValue:
		digested = policy.Value
	}
	return &model.PolicyRef{ID: id, Hash: h, Digest: h.Sum(digested), URI: p.URI, Notice: p.Notice}, nil
}

func (p *SignaturePolicy) referenceByDigest() (*model.PolicyRef, error) {
	h := algo.HashByCrypto(p.Hash)
	if p.ID == "" || h == 0 || h.Size() != len(p.Digest) || len(p.Document) > 0 || p.Embed {
		return nil, message.Err("longsig.policy-digest")
	}
	return &model.PolicyRef{ID: p.ID, Hash: h, Digest: p.Digest, URI: p.URI, Notice: p.Notice}, nil
}

func parsePolicies(documents [][]byte) ([]*sigpolicy.Policy, error) {
	policies := make([]*sigpolicy.Policy, len(documents))
	for i, document := range documents {
		var err error
		if policies[i], err = sigpolicy.Parse(document); err != nil {
			return nil, err
		}
	}
	return policies, nil
}
