package jades

import (
	"errors"
	"io/fs"
	"net/url"
	"path"
	"strings"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/jws"
)

// finder matches the URIs of sigD to files. It never fetches one.
type finder struct {
	in       model.Input
	byName   map[string][]*model.Content
	byDigest map[digestKey]map[string]*model.Content
	encoded  map[*model.Content]*model.Content
}

// digestKey is a way of digesting a file.
type digestKey struct {
	hash      algo.Hash
	unencoded bool
}

func newFinder(in model.Input) *finder {
	f := &finder{
		in: in, byName: map[string][]*model.Content{},
		byDigest: map[digestKey]map[string]*model.Content{}, encoded: map[*model.Content]*model.Content{},
	}
	for _, c := range in.Detached {
		f.byName[baseName(c.Name)] = append(f.byName[baseName(c.Name)], c)
	}
	return f
}

func slashed(name string) string { return strings.ReplaceAll(name, `\`, "/") }

func baseName(name string) string { return path.Base(slashed(name)) }

// plainName undoes percent-encoding, where that is what a URI has.
func plainName(uri string) string {
	if name, err := url.PathUnescape(uri); err == nil {
		return name
	}
	return uri
}

// named returns the given files that have the URI's last segment as their name
// or, if some have its whole path, only those.
func (f *finder) named(uri string) []*model.Content {
	name := plainName(uri)
	all := f.byName[baseName(name)]
	if all == nil {
		return f.byName[baseName(uri)]
	}
	var exact []*model.Content
	for _, c := range all {
		if strings.HasSuffix("/"+slashed(c.Name), "/"+name) {
			exact = append(exact, c)
		}
	}
	if exact == nil {
		return all
	}
	return exact
}

func (f *finder) sibling(uri string) *model.Content {
	if name := path.Clean(plainName(uri)); f.in.Sibling != nil && fs.ValidPath(name) && !strings.Contains(name, ":") {
		return f.in.Sibling(name)
	}
	return nil
}

// signedForm returns a file as it is signed and stamped: in base64url unless b64 is false (5.2.8.3).
func (f *finder) signedForm(c *model.Content, unencoded bool) *model.Content {
	if unencoded {
		return c
	}
	if f.encoded[c] == nil {
		f.encoded[c] = model.DigestOnly(c.Name, 0, nil)
		if text := jws.Encoded(c, c.Size()); c.Readable() {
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

func (f *finder) withDigest(key digestKey, want []byte) (*model.Content, error) {
	if f.byDigest[key] == nil {
		index := map[string]*model.Content{}
		for _, c := range f.in.Detached {
			digest, err := f.digest(c, key)
			if err != nil {
				return nil, err
			}
			index[string(digest)] = c
		}
		f.byDigest[key] = index
	}
	return f.byDigest[key][string(want)], nil
}

// resolve finds a file for each URI, or nil: by name, then by digest if there
// are any, then by its place among the given files that are left. It looks
// beside the signature only if none is left, so that a file which the user gave
// is never passed over for another.
func (f *finder) resolve(uris []string, key digestKey, digests [][]byte) ([]*model.Content, error) {
	files, used := make([]*model.Content, len(uris)), map[*model.Content]bool{}
	var open []int
	for i, uri := range uris {
		candidates := f.named(uri)
		if len(candidates) > 0 {
			files[i] = candidates[0]
		}
		if len(candidates) != 1 && digests != nil && key.hash != 0 {
			if c, err := f.withDigest(key, digests[i]); err != nil {
				return nil, err
			} else if c != nil {
				files[i] = c
			}
		}
		if used[files[i]] = true; files[i] == nil {
			open = append(open, i)
		}
	}
	var left []*model.Content
	for _, c := range f.in.Detached {
		if !used[c] {
			left = append(left, c)
		}
	}
	for n, i := range open {
		if len(left) == len(open) {
			files[i] = left[n]
		} else if len(left) == 0 {
			files[i] = f.sibling(uris[i])
		}
	}
	return files, nil
}
