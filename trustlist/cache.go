package trustlist

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/durable"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/trust/listed"
)

// cache is a folder that several processes may share:
//
//	state.json     which lists are held, and what went wrong in the last update
//	lists/SHA256   each list as it was published
//	compiled/KEY   sets that were made from lists, which can be deleted at will
//
// Files are named after their content and the state is replaced whole, so a reader needs no lock.
type cache string

const (
	stateVersion = 1
	// keepUnused is how long a replaced list stays, for a process that still uses it.
	keepUnused = 7 * 24 * time.Hour
	// maxCompiled is how many sets are kept.
	maxCompiled = 8
)

type state struct {
	Version  int              `json:"version"`
	Updated  time.Time        `json:"updated"`
	Lists    []heldList       `json:"lists"`
	Problems []listed.Problem `json:"problems,omitempty"`
}

type heldList struct {
	Territory string `json:"territory"`
	OfLists   bool   `json:"ofLists,omitempty"`
	SHA256    string `json:"sha256"`
	Address   string `json:"address,omitempty"`
}

func (c cache) path(names ...string) string {
	return filepath.Join(append([]string{string(c)}, names...)...)
}

func (c cache) readState() (*state, error) {
	if c == "" {
		return nil, message.Err("trustlist.no-cache")
	}
	s, path := new(state), c.path("state.json")
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return s, nil
	}
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(data, s); err != nil {
		return nil, message.Err("trustlist.state-damaged", path, err)
	}
	if s.Version != stateVersion {
		return nil, message.Err("trustlist.state-version", path, s.Version)
	}
	return s, nil
}

// readHeld reads the lists of a state. One whose file is gone or damaged is a problem, which an update mends.
func (c cache) readHeld(ctx context.Context, s *state) (held []*document, lost []listed.Problem, err error) {
	var files []file
	var addresses []string
	for _, l := range s.Lists {
		path := c.path("lists", filepath.Base(l.SHA256))
		data, err := readFile(path)
		if err != nil || digest(data) != l.SHA256 {
			lost = append(lost, listed.Problem{Territory: l.Territory, OfLists: l.OfLists, Fault: listed.Unreadable, Detail: path})
			continue
		}
		files, addresses = append(files, file{path, data}), append(addresses, l.Address)
	}
	if held, err = readDocuments(ctx, files); err != nil {
		return nil, nil, err
	}
	for i, d := range held {
		d.address = addresses[i]
	}
	return held, lost, nil
}

// save replaces the state, once all its lists are stored.
func (c cache) save(documents []*document, problems []listed.Problem, now time.Time) error {
	if err := durable.MkdirAll(c.path("lists"), 0o700); err != nil {
		return err
	}
	s := state{Version: stateVersion, Updated: now.UTC(), Problems: problems}
	for _, d := range documents {
		path := c.path("lists", d.SHA256)
		if d.Path != path {
			if err := durable.WriteFile(path, d.file, 0o600); err != nil {
				return err
			}
		}
		s.Lists = append(s.Lists, heldList{d.Territory, d.OfLists, d.SHA256, d.address})
	}
	data, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		return err
	}
	if err := durable.WriteFile(c.path("state.json"), append(data, '\n'), 0o600); err != nil {
		return err
	}
	c.sweep(s.Lists)
	return nil
}

// sweep dates the lists that are held, and removes those that have not been for a while. A failure only wastes space.
func (c cache) sweep(held []heldList) {
	now := time.Now() // the file system's clock
	for _, f := range c.files("lists") {
		path := c.path("lists", f.Name())
		if slices.ContainsFunc(held, func(l heldList) bool { return l.SHA256 == f.Name() }) {
			os.Chtimes(path, now, now)
		} else if now.Sub(f.ModTime()) > keepUnused {
			os.Remove(path)
		}
	}
}

// files lists a folder of the cache, newest first.
func (c cache) files(folder string) (files []fs.FileInfo) {
	entries, _ := os.ReadDir(c.path(folder))
	for _, e := range entries {
		if info, err := e.Info(); err == nil {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	return files
}

// readCompiled returns nil if there is no such set, or a damaged one.
func (c cache) readCompiled(key string) *listed.Set {
	if c == "" {
		return nil
	}
	encoded, err := os.ReadFile(c.path("compiled", key))
	if err != nil {
		return nil
	}
	set, _ := listed.Decode(encoded)
	return set
}

// writeCompiled only saves time, so it works with a cache that is read-only or full.
func (c cache) writeCompiled(key string, encoded []byte) {
	if c == "" || durable.MkdirAll(c.path("compiled"), 0o700) != nil || durable.WriteFile(c.path("compiled", key), encoded, 0o600) != nil {
		return
	}
	for i, f := range c.files("compiled") {
		if i >= maxCompiled {
			os.Remove(c.path("compiled", f.Name()))
		}
	}
}
