// Package trustlist loads trusted lists (ETSI TS 119 612), such as those by which
// the states of the EU publish their certification and time-stamp authorities.
//
// [Load] gives a value for [pki.Trust].Lists. Each list is authenticated: a list
// of lists from the signers in the Official Journal, through its pivots, and
// every other from its pointer there. [Update] brings the cache up to date, and
// [Refresh] does so for lists that are in use.
package trustlist

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/listed"
	"github.com/longsig/longsig/pki"
)

// EUAddress is where the European Commission publishes the list of lists.
const EUAddress = "https://ec.europa.eu/tools/lotl/eu-lotl.xml"

// maxLists bounds the files that are given, and the pivots and pointers that are followed.
const maxLists = 256

// Options say which lists to use, and whom to believe about them.
type Options struct {
	// EU uses the lists that [Update] keeps in the cache.
	EU bool
	// Paths are lists in XML, gzipped or not, in any order. Of a folder, the
	// files that end in .xml, .xtsl or .gz are taken.
	Paths []string
	// Signers replaces the certificates from the Official Journal. They may sign
	// a list of lists, or a list to which none points.
	Signers *pki.Pool

	// Cache is a folder that only this user can write to. EU needs one. For
	// Paths, it spares checking the same lists again.
	Cache string
	// Fetcher downloads the lists. Nil means offline.
	Fetcher *pki.Fetcher
	// Address is that of the list of lists. The default is [EUAddress].
	Address string
	// Now is the clock. The default is the system's.
	Now func() time.Time
}

func (o Options) now() time.Time {
	if o.Now == nil {
		return time.Now()
	}
	return o.Now()
}

func (o Options) ownSigners() (certs [][]byte) {
	for _, c := range (*pkix.Store)(o.Signers).Data().Certs {
		certs = append(certs, c.Raw)
	}
	return certs
}

// ErrEmpty means that the cache has no lists, and that none could be fetched.
var ErrEmpty = message.Err("trustlist.cache-empty")

// Load reads and authenticates lists. With EU it fills an empty cache if it has
// a Fetcher, and otherwise uses no network. A list that cannot be trusted is no
// error: it confers nothing, and [pki.Lists.Problems] and the verdicts name it.
func Load(ctx context.Context, o Options) (*pki.Lists, error) {
	set, err := load(ctx, o)
	if err != nil {
		return nil, err
	}
	holder := new(listed.Holder)
	holder.Replace(set)
	return (*pki.Lists)(holder), nil
}

// Refresh updates the cache if its last update is older than maxAge, and loads
// the lists again into the value that verifiers are using. Call it from time to
// time in a program that runs for long. After an error the lists are as they were.
func Refresh(ctx context.Context, lists *pki.Lists, o Options, maxAge time.Duration) error {
	if o.EU && o.Fetcher != nil {
		s, err := cache(o.Cache).readState()
		if err == nil && o.now().Sub(s.Updated).Abs() >= maxAge {
			fetching := o
			fetching.Paths = nil
			err = Update(ctx, fetching)
		}
		if err != nil {
			return err
		}
	}
	set, err := load(ctx, o)
	if err == nil {
		(*listed.Holder)(lists).Replace(set)
	}
	return err
}

func load(ctx context.Context, o Options) (*listed.Set, error) {
	c, s := cache(o.Cache), new(state)
	given, err := readFiles(o.Paths)
	if err == nil && o.EU {
		s, err = filledState(ctx, o)
	}
	if err != nil {
		return nil, err
	}
	key := compiledKey(o, s, given)
	set := c.readCompiled(key)
	if set != nil {
		return set, nil
	}
	documents, err := readDocuments(ctx, given)
	if err != nil {
		return nil, err
	}
	held, lost, err := c.readHeld(ctx, s)
	if err != nil {
		return nil, err
	}
	encoded, err := resolve(slices.Concat(held, documents), o.ownSigners()).encode(slices.Concat(s.Problems, lost))
	if err != nil {
		return nil, err
	}
	if len(lost) == 0 {
		c.writeCompiled(key, encoded)
	}
	return listed.Decode(encoded)
}

func filledState(ctx context.Context, o Options) (*state, error) {
	s, err := cache(o.Cache).readState()
	switch {
	case err != nil || len(s.Lists) > 0:
		return s, err
	case o.Fetcher == nil:
		return nil, ErrEmpty
	}
	o.Paths = nil
	if err := Update(ctx, o); err != nil {
		return nil, err
	}
	return cache(o.Cache).readState()
}

// compiledKey names all that a set depends on.
func compiledKey(o Options, s *state, given []file) string {
	key := fmt.Sprintf("%d %q %q %v %v", listed.Version, o.Cache, signersOf(o.ownSigners()), journals, s.Lists)
	for _, p := range s.Problems {
		key += fmt.Sprintf(" %q %v %q %q", p.Territory, p.OfLists, p.Fault, p.Detail)
	}
	for _, f := range given {
		key += fmt.Sprintf(" %q %s", f.path, digest(f.data))
	}
	return digest([]byte(key))
}

type file struct {
	path string
	data []byte
}

func readFiles(paths []string) (files []file, err error) {
	for _, path := range paths {
		members, err := expand(path)
		if err != nil {
			return nil, err
		}
		for _, member := range members {
			if len(files) == maxLists {
				return nil, limit.Exceeded("limit.trust-lists", maxLists)
			}
			data, err := readFile(member)
			if err != nil {
				return nil, err
			}
			files = append(files, file{member, data})
		}
	}
	return files, nil
}

// expand returns the lists in a folder, or the path of a file.
func expand(path string) (paths []string, err error) {
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		return []string{path}, err
	}
	entries, err := os.ReadDir(path)
	for _, e := range entries {
		if !e.IsDir() && !strings.HasPrefix(e.Name(), ".") && slices.Contains([]string{".xml", ".xtsl", ".gz"}, strings.ToLower(filepath.Ext(e.Name()))) {
			paths = append(paths, filepath.Join(path, e.Name()))
		}
	}
	if err == nil && len(paths) == 0 {
		err = message.Err("trustlist.folder-empty", path)
	}
	return paths, err
}

func readFile(path string) ([]byte, error) {
	info, err := os.Stat(path)
	if err == nil && info.Size() > maxListSize {
		return nil, message.In(path, limit.Exceeded("limit.trust-list-size", maxListSize))
	}
	return os.ReadFile(path)
}

func readDocuments(ctx context.Context, files []file) ([]*document, error) {
	documents := make([]*document, len(files))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, f := range files {
		group.Go(func() (err error) {
			documents[i], err = readDocument(ctx, f.path, f.data)
			if err != nil {
				return message.In(f.path, err)
			}
			return nil
		})
	}
	return documents, group.Wait()
}
