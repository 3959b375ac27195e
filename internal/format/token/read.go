// Package token reads a bare time-stamp token or response into the model,
// and renews it.
package token

import (
	"sync"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// maxSize leaves room for CRLs inside a token.
const maxSize = 256 << 20

// maxTokens allows for a renewal every month for 80 years.
const maxTokens = 1000

// Read gives a document with the file's time-stamps, over any one of in.Detached.
func Read(in model.Input) (*model.Document, error) {
	raw, err := in.File.Load("limit.token-size", maxSize)
	if err != nil {
		return nil, err
	}
	tokens, err := split(raw)
	if err != nil {
		return nil, err
	}
	f := &file{in: in, files: in.Resolver()}
	f.renewals = sync.OnceValues(f.compareRenewals)
	f.doc = &model.Document{Format: "timestamp", File: in.File, Unused: f.unused, Editor: f}
	f.doc.Timestamps = append(f.doc.Timestamps, model.NewTimestamp(model.DocumentStamp, "time-stamp token", tokens[0], in.Cache, f.checkFirst))
	for i, token := range tokens[1:] {
		check := func(*rfc3161.Token) (*model.Imprint, error) { return f.checkRenewal(i + 1) }
		f.doc.Timestamps = append(f.doc.Timestamps, model.NewTimestamp(model.ArchiveStamp, "renewal token", token, in.Cache, check))
	}
	return f.doc, nil
}

// file is a time-stamp file that has been read.
type file struct {
	in       model.Input
	files    *detached.Resolver[*model.Content]
	doc      *model.Document
	content  *model.Content // what the first token covers, once it has been checked
	renewals func() ([]model.Match, error)
}

// split returns at least one token. What follows the last one and does not start like a token is padding.
func split(raw []byte) (tokens [][]byte, err error) {
	if rfc3161.IsResponse(raw) {
		response, err := rfc3161.ParseResponse(raw)
		if err != nil {
			return nil, err
		}
		if !response.Status.Granted() || response.Token == nil {
			return nil, message.Err("token.refusal", model.ErrNoSignature, response.Status)
		}
		return [][]byte{response.Token}, nil
	}
	for len(tokens) == 0 || len(raw) > 0 && raw[0] == 0x30 {
		if len(tokens) == maxTokens {
			return nil, limit.Exceeded("limit.token-count", maxTokens)
		}
		token, rest, err := ber.Parse(raw)
		if err != nil {
			return append(tokens, raw), nil // to be reported as a damaged token
		}
		tokens, raw = append(tokens, token.Raw), rest
	}
	return tokens, nil
}

func (f *file) unused() ([]*model.Content, error) {
	_, err := f.covered()
	return f.files.Unused(), err
}

func (f *file) checkFirst(token *rfc3161.Token) (_ *model.Imprint, err error) {
	fits := func(c *model.Content) (bool, error) {
		match, err := compare(token, c)
		return match == model.Matches, err
	}
	f.content, err = f.files.Find(model.Wanted{Names: detached.NamesBeside(f.in.File.Name), Guessed: true, Fits: fits, Only: true})
	if f.content == nil {
		return &model.Imprint{Match: model.Missing}, err
	}
	imprint := &model.Imprint{Covers: model.Coverage{Files: []*model.Content{f.content}}}
	imprint.Match, err = compare(token, f.content)
	if f.content.Readable() {
		imprint.Further = furtherHashes(token)
	}
	return imprint, err
}

// furtherHashes lists the known algorithms of a token's further imprints. Here
// all of those are compared, and the token matches only if each does.
func furtherHashes(token *rfc3161.Token) (hashes []algo.Hash) {
	for _, m := range token.MoreImprints {
		if m.Hash != 0 {
			hashes = append(hashes, m.Hash)
		}
	}
	return hashes
}

// compare checks the imprint and the further ones of JIS X 5063-1 6.4, where
// their algorithms are known.
func compare(token *rfc3161.Token, content *model.Content) (model.Match, error) {
	imprints := token.Imprints()
	if !content.Readable() {
		imprints = imprints[:1]
	}
	var hashes []algo.Hash
	for _, m := range imprints {
		if m.Hash != 0 {
			hashes = append(hashes, m.Hash)
		}
	}
	if err := content.Scan(hashes); err != nil {
		return model.Unchecked, err
	}
	for _, m := range imprints {
		if m.Hash == 0 {
			continue
		}
		digest, err := content.Digest(m.Hash)
		if err != nil || model.Compare(digest, m.Digest) != model.Matches {
			return model.Differs, err
		}
	}
	return model.Matches, nil
}
