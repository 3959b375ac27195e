package jades

import (
	"errors"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/jws"
)

// finder matches the URIs of sigD to files, and gives those in the form that is signed.
type finder struct {
	*detached.Resolver[*model.Content]
	encoded map[*model.Content]*model.Content
}

// digestKey is a way of digesting a file.
type digestKey struct {
	hash      algo.Hash
	unencoded bool
}

func newFinder(in model.Input) *finder {
	return &finder{in.Resolver(), map[*model.Content]*model.Content{}}
}

// signedForm returns a file as it is signed and stamped: in base64url unless b64 is false (5.2.8.3).
func (f *finder) signedForm(c *model.Content, unencoded bool) *model.Content {
	if unencoded {
		return c
	}
	if f.encoded[c] == nil {
		f.encoded[c] = model.DigestOnly(c.Name, 0, nil)
		text := jws.Encoded(c, c.Size())
		if c.Readable() {
			f.encoded[c] = model.NewContent(c.Name, text, text.Size())
		}
	}
	return f.encoded[c]
}

// join returns the files' signed forms one after another, or nil if one cannot be read.
func (f *finder) join(files []*model.Content, unencoded bool) *model.Content {
	forms := make([]*model.Content, len(files))
	for i, c := range files {
		if c == nil || !c.Readable() {
			return nil
		}
		forms[i] = f.signedForm(c, unencoded)
	}
	return model.Join("the detached content", forms...)
}

// digest returns nil for a file of which only another digest was given.
func (f *finder) digest(c *model.Content, key digestKey) ([]byte, error) {
	digest, err := f.signedForm(c, key.unencoded).Digest(key.hash)
	if errors.Is(err, model.ErrDigestOnly) {
		return nil, nil
	}
	return digest, err
}

// resolve finds a file for each URI, or nil. The digests may be nil.
func (f *finder) resolve(uris []string, key digestKey, digests [][]byte) ([]*model.Content, error) {
	sum := func(c *model.Content) ([]byte, error) { return f.signedForm(c, key.unencoded).Digest(key.hash) }
	wanted := make([]model.Wanted, len(uris))
	for i, uri := range uris {
		wanted[i].Names = detached.NamesOfURI(uri)
		if key.hash != 0 {
			wanted[i].Digest = &detached.Digest[*model.Content]{Value: digests[i], Sum: sum, Method: key}
		}
	}
	return f.FindAll(wanted)
}
