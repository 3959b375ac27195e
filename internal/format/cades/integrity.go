package cades

import (
	"cmp"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
)

const (
	// MaxPureContent bounds content that EdDSA or ML-DSA signs without signed
	// attributes, which those algorithms need in memory.
	MaxPureContent = 64 << 20
	// maxAttributesSize is the largest content that is tested for being signed attributes.
	maxAttributesSize = 4 << 20
)

// check compares the content with the message digest (RFC 5652 5.6).
func (s *signer) check() (*model.Integrity, error) {
	result := &model.Integrity{Signed: s.info.Messages()}
	coverAttributes(&result.Covers, s.signed)
	if len(result.Signed) > 1 {
		result.Findings.Add(attributesUnsorted)
	}
	ref, err := s.checkContent(result)
	if err != nil {
		return nil, err
	}
	if s.parent != nil {
		ref.Role, ref.Subject = model.Structure, model.Subject{Kind: model.SignaturePart, Path: s.parent.sig.ID}
		if ref.Match == model.Matches {
			result.Covers.Signatures = append(result.Covers.Signatures, s.parent.sig)
		}
	}
	result.References = []model.Reference{ref}
	if s.info.CheckHashes() != nil {
		result.Signed = nil
		result.Findings.Add(hashesDiffer, s.info.Hash, s.info.Algorithm)
	}
	return result, nil
}

func (s *signer) checkContent(result *model.Integrity) (model.Reference, error) {
	ref := model.Reference{Name: s.f.payload.expectedName(), Subject: s.f.payload.subject(), Hash: s.info.Hash}
	if ref.Hash == 0 {
		result.Findings.Add(hashUnknown, s.info.HashOID)
		return ref, nil
	}
	got, err := s.contentDigest(ref.Hash)
	if err != nil {
		return ref, err
	}
	content := s.payload.content
	if content != nil {
		ref.Name, ref.Subject = content.Name, s.f.payload.subject()
		if content.Readable() {
			ref.Open = content.Stream
		} else if got == nil {
			result.Findings.Add(contentNeeded, content.Name)
		}
	}
	want, malformed := s.info.MessageDigest()
	attributes := s.info.Signed.Element.Present()
	switch {
	case attributes && malformed != nil:
		result.Findings.Add(digestAttributeWrong)
	case got == nil:
		ref.Match = model.Missing
	case attributes:
		ref.Match = model.Compare(got, want)
	default:
		ref.Match, err = s.signDirectly(result, got)
	}
	return ref, err
}

// signDirectly sets the message of a signature that has no signed attributes.
func (s *signer) signDirectly(result *model.Integrity, digest []byte) (_ model.Match, err error) {
	content, message := s.payload.content, algo.Message{Digest: digest}
	if s.info.Algorithm.Scheme.Pure() {
		if !content.Readable() {
			return model.Missing, nil
		}
		message = algo.Message{}
		message.Bytes, err = content.Load("limit.cms-pure-content", MaxPureContent)
		if err != nil {
			return model.Unchecked, err
		}
	}
	result.Signed = []algo.Message{message}
	if looksLikeAttributes(content) {
		result.Findings.Add(signsAttributes)
	}
	return model.Matches, nil
}

// looksLikeAttributes catches a signature whose signed attributes were moved
// into its content: the value still verifies, over something never signed as a document.
func looksLikeAttributes(content *model.Content) bool {
	var first [1]byte
	n, _ := content.ReadAt(first[:], 0)
	if n == 0 || first[0] != 0x31 {
		return false
	}
	b, unread := content.Load("limit.cms-attribute-bytes", maxAttributesSize)
	set, rest, malformed := ber.Parse(b)
	attributes, err := cms.ParseAttributes(set)
	return cmp.Or(unread, malformed, err) == nil && len(rest) == 0 && attributes.Has(cms.OIDMessageDigest)
}
