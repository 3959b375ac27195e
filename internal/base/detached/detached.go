// Package detached finds the files that a signature or a time-stamp refers to,
// by one rule for every format. It never fetches anything.
//
// A file that the user gave is taken by its name, then by its content, and then
// because nothing else could be meant. Only after that is the signature's own
// folder looked into. A file of the right name is taken even if it differs, so
// that files which were swapped do not pass.
package detached

import (
	"bytes"
	"cmp"
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
)

// ErrDigestOnly comes from reading a file of which only a digest was given.
var ErrDigestOnly = message.Err("detached.digest-only")

// Resolver matches the files of one verification to what refers to them. F is
// the caller's type for a file, and its zero value stands for none.
type Resolver[F comparable] struct {
	given  []F
	name   func(F) string
	beside func(path string) F

	byBase   map[string][]F
	byDigest map[any]map[string]F // for each Digest.Method
	opened   map[string]F
	used     map[F]bool
}

// New returns a resolver over the given files. beside, which may be nil, opens
// a relative path, with slashes, in the signature's folder.
func New[F comparable](given []F, name func(F) string, beside func(path string) F) *Resolver[F] {
	r := &Resolver[F]{
		given: given, name: name, beside: beside,
		byBase: map[string][]F{}, byDigest: map[any]map[string]F{}, opened: map[string]F{}, used: map[F]bool{},
	}
	for _, file := range given {
		base := path.Base(comparableName(name(file)))
		r.byBase[base] = append(r.byBase[base], file)
	}
	return r
}

// Wanted is what a signature says about one file. Every field may be empty.
type Wanted[F any] struct {
	// Names are the paths that may be meant, the likeliest first.
	Names []string
	// Guessed says that the signature stores no name, and Names follow from its
	// own. Such a name chooses among the given files, but opens no other.
	Guessed bool
	// Digest recognises the file by its digest. Fits does so by any other test.
	Digest *Digest[F]
	Fits   func(F) (bool, error)
	// Only says that the signature refers to no other file. A given file then
	// stands for it, although it is neither so named nor what was signed.
	Only bool
}

// Digest is the digest that a wanted file has.
type Digest[F any] struct {
	Value []byte
	Sum   func(F) ([]byte, error)
	// Method is any comparable value that tells one Sum from another. Each file
	// is digested once for all that is wanted by the same method.
	Method any
}

// Find returns the file for w, or none. The error is from reading a given file.
func (r *Resolver[F]) Find(w Wanted[F]) (file F, err error) {
	var none F
	if w.Only && len(r.given) == 1 {
		return r.use(r.given[0]), nil
	}
	file, err = r.amongGiven(w)
	switch {
	case err != nil:
		return none, err
	case file != none:
		return r.use(file), nil
	case w.Only && len(r.given) > 0:
		return r.use(r.given[0]), nil
	}
	return r.inFolder(w), nil
}

// FindAll is Find for all the files of one signature. If as many given files
// are left over as are still wanted, they stand for those in order.
func (r *Resolver[F]) FindAll(wanted []Wanted[F]) ([]F, error) {
	var none F
	var open []int
	files, taken := make([]F, len(wanted)), map[F]bool{}
	for i, w := range wanted {
		file, err := r.amongGiven(w)
		if err != nil {
			return nil, err
		}
		if file == none {
			open = append(open, i)
		}
		files[i], taken[file] = r.use(file), true
	}
	left := slices.DeleteFunc(slices.Clone(r.given), func(file F) bool { return taken[file] })
	for n, i := range open {
		if len(left) == len(open) {
			files[i] = r.use(left[n])
		} else {
			files[i] = r.inFolder(wanted[i])
		}
	}
	return files, nil
}

// Unused returns the given files that have not been found for anything so far.
func (r *Resolver[F]) Unused() []F {
	return slices.DeleteFunc(slices.Clone(r.given), func(file F) bool { return r.used[file] })
}

func (r *Resolver[F]) use(file F) F {
	r.used[file] = true
	return file
}

func (r *Resolver[F]) amongGiven(w Wanted[F]) (F, error) {
	named := r.named(w.Names)
	switch {
	case len(named) == 1:
		return named[0], nil
	case len(named) > 1:
		file, err := w.firstFit(named)
		return cmp.Or(file, named[0]), err
	case w.Digest != nil:
		return r.withDigest(w.Digest)
	}
	return w.firstFit(r.given)
}

// named returns the given files whose paths end as a name does or, failing that, that share its last part.
func (r *Resolver[F]) named(names []string) []F {
	for _, name := range names {
		name = comparableName(name)
		files := r.byBase[path.Base(name)]
		closer := slices.DeleteFunc(slices.Clone(files), func(file F) bool {
			return !strings.HasSuffix("/"+comparableName(r.name(file)), "/"+strings.TrimPrefix(name, "/"))
		})
		if len(closer) > 0 {
			return closer
		}
		if len(files) > 0 {
			return files
		}
	}
	return nil
}

func (w Wanted[F]) firstFit(files []F) (none F, _ error) {
	for _, file := range files {
		fits, err := w.fits(file)
		if err != nil && !errors.Is(err, ErrDigestOnly) {
			return none, err
		}
		if fits && err == nil {
			return file, nil
		}
	}
	return none, nil
}

func (w Wanted[F]) fits(file F) (bool, error) {
	switch {
	case w.Digest != nil:
		sum, err := w.Digest.Sum(file)
		return bytes.Equal(sum, w.Digest.Value), err
	case w.Fits != nil:
		return w.Fits(file)
	}
	return false, nil
}

func (r *Resolver[F]) withDigest(d *Digest[F]) (none F, _ error) {
	if r.byDigest[d.Method] == nil {
		index := map[string]F{}
		for _, file := range slices.Backward(r.given) {
			sum, err := d.Sum(file)
			if err == nil {
				index[string(sum)] = file
			} else if !errors.Is(err, ErrDigestOnly) {
				return none, err
			}
		}
		r.byDigest[d.Method] = index
	}
	return r.byDigest[d.Method][string(d.Value)], nil
}

func (r *Resolver[F]) inFolder(w Wanted[F]) (none F) {
	if r.beside == nil || w.Guessed {
		return none
	}
	for _, name := range w.Names {
		for _, spelling := range spellings(name) {
			file, known := r.opened[spelling]
			if !known {
				file = r.beside(spelling)
				r.opened[spelling] = file
			}
			if file != none {
				return file
			}
		}
	}
	return none
}
