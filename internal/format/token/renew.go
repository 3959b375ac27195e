package token

import (
	"hash"
	"io"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// JIS X 5063-1 4.2 renews a token with a new one over both the data and the old
// token, and leaves the layout open. Here a renewed file is its tokens end to
// end, the oldest first, and each covers the data followed by the tokens before it.

// covered returns the content that every token must cover, or nil.
func (f *file) covered() (*model.Content, error) {
	first := f.doc.Timestamps[0]
	if first.Token != nil && first.Token.Hash != 0 {
		if _, err := first.Check(); err != nil {
			return nil, err
		}
	}
	if f.content == nil || !f.content.Readable() {
		return nil, nil
	}
	return f.content, nil
}

func (f *file) checkRenewal(i int) (*model.Imprint, error) {
	matches, err := f.renewals()
	if err != nil {
		return nil, err
	}
	imprint := &model.Imprint{Match: model.Missing, Covers: model.Coverage{Timestamps: f.doc.Timestamps[:i]}}
	if matches != nil {
		imprint.Match, imprint.Covers.Files = matches[i], []*model.Content{f.content}
		imprint.Further = furtherHashes(f.doc.Timestamps[i].Token)
	}
	return imprint, nil
}

// compareRenewals reads the content once for all tokens. It returns nil without content.
func (f *file) compareRenewals() ([]model.Match, error) {
	content, err := f.covered()
	if content == nil {
		return nil, err
	}
	stamps, running := f.doc.Timestamps, map[algo.Hash]hash.Hash{}
	var all []io.Writer
	for _, t := range stamps[1:] {
		for _, m := range knownImprints(t) {
			if running[m.Hash] == nil {
				running[m.Hash] = m.Hash.New()
				all = append(all, running[m.Hash])
			}
		}
	}
	w := io.MultiWriter(all...)
	if err := content.Stream(w); err != nil {
		return nil, err
	}
	matches := make([]model.Match, len(stamps))
	for i := 1; i < len(stamps); i++ {
		w.Write(stamps[i-1].Raw)
		for _, m := range knownImprints(stamps[i]) {
			matches[i] = model.Compare(running[m.Hash].Sum(nil), m.Digest)
			if matches[i] != model.Matches {
				break
			}
		}
	}
	return matches, nil
}

func knownImprints(t *model.Timestamp) []rfc3161.MessageImprint {
	if t.Token == nil {
		return nil
	}
	return slices.DeleteFunc(t.Token.Imprints(), func(m rfc3161.MessageImprint) bool { return m.Hash == 0 })
}

func (f *file) tokens() (tokens [][]byte) {
	for _, t := range f.doc.Timestamps {
		tokens = append(tokens, t.Raw)
	}
	return tokens
}

func (f *file) replacedBy(tokens [][]byte) (*model.Document, error) {
	in := f.in
	in.File = model.Memory(in.File.Name, slices.Concat(tokens...))
	return Read(in)
}

// Stamp appends a renewal.
func (f *file) Stamp(_ []*model.Signature, _ model.Kind, stamper model.Stamper, _ model.Style) (*model.Document, error) {
	content, err := f.covered()
	if err != nil {
		return nil, err
	} else if content == nil {
		return nil, message.Err("token.renewal-needs-data")
	}
	tokens := f.tokens()
	digest, err := model.Join(content.Name, content, model.Memory("", slices.Concat(tokens...))).Digest(stamper.Hash)
	if err != nil {
		return nil, err
	}
	token, err := stamper.Stamp(digest)
	if err != nil {
		return nil, err
	}
	return f.replacedBy(append(tokens, token.Raw))
}

// Embed puts validation data into the last token, the only one that nothing covers yet.
func (f *file) Embed(additions []model.Addition, _ model.Style) (*model.Document, error) {
	var needed, held pkix.Data
	for _, a := range additions {
		needed.Add(a.Data)
	}
	for _, t := range f.doc.Timestamps {
		if t.Token != nil {
			held.Add(t.Token.Data)
		}
	}
	tokens, last := f.tokens(), f.doc.Timestamps[len(f.doc.Timestamps)-1].Token
	needed = needed.Without(held)
	if needed.Empty() || last == nil {
		return f.doc, nil
	}
	last, err := last.WithData(needed)
	if err != nil {
		return nil, err
	}
	tokens[len(tokens)-1] = last.Raw
	return f.replacedBy(tokens)
}

// FrozenBy finds nothing, as the file has no signatures.
func (*file) FrozenBy(*model.Signature) *model.Signature { return nil }
