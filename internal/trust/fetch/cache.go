package fetch

import (
	"container/list"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/longsig/longsig/internal/base/idle"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

const (
	// entryOverhead is charged to each entry, so that small ones are bounded in number too.
	entryOverhead = 1 << 10
	// timeoutMemory is how long an address that timed out is not asked again,
	// even if its host answers others.
	timeoutMemory = time.Minute
)

// entry is what one address gave.
type entry struct {
	key  string
	data pkix.Data
	size int64
	at   time.Time // the validation time for which it was fetched
	// downloaded is used only through its monotonic reading.
	downloaded time.Time
}

// pending is a download under way, which everyone who needs it shares.
type pending struct {
	done      chan struct{}
	entry     *entry
	err       error
	abandoned bool // its caller gave up, which says nothing of the server
}

// cache keeps the most recently used entries, up to a total size.
type cache struct {
	mu            sync.Mutex
	size, maxSize int64
	recent        list.List // of *entry, newest first
	entries       map[string]*list.Element
	downloads     map[string]*pending
}

func newCache(maxSize int64) *cache {
	return &cache{maxSize: maxSize, entries: map[string]*list.Element{}, downloads: map[string]*pending{}}
}

// get returns what is kept under key if it is usable, and otherwise what load gives.
func (c *cache) get(ctx context.Context, key string, usable func(*entry) bool, load func() (*entry, error)) (pkix.Data, error) {
	for waited := false; ; waited = true {
		e, f, mine := c.claim(key, usable)
		if e != nil {
			return e.data, nil
		}
		end := idle.Begin(ctx)
		if mine {
			c.run(ctx, key, f, load)
		}
		select {
		case <-f.done:
		case <-ctx.Done():
		}
		end()
		switch {
		case ctx.Err() != nil:
			return pkix.Data{}, ctx.Err()
		case f.abandoned:
		case f.err != nil:
			return pkix.Data{}, f.err
		// Another's download may have begun too early for us, but the next cannot have.
		case mine || waited || usable(f.entry):
			return f.entry.data, nil
		}
	}
}

// claim returns a usable entry, or else a download, which the caller must run if it is new.
func (c *cache) claim(key string, usable func(*entry) bool) (e *entry, f *pending, isNew bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	kept := c.entries[key]
	if kept != nil && usable(kept.Value.(*entry)) {
		c.recent.MoveToFront(kept)
		return kept.Value.(*entry), nil, false
	}
	f = c.downloads[key]
	if f != nil {
		return nil, f, false
	}
	f = &pending{done: make(chan struct{}), abandoned: true}
	c.downloads[key] = f
	return nil, f, true
}

func (c *cache) run(ctx context.Context, key string, f *pending, load func() (*entry, error)) {
	forget := func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.downloads, key)
	}
	defer func() {
		if !f.abandoned && errors.Is(f.err, errTimeout) {
			time.AfterFunc(timeoutMemory, forget)
		} else {
			forget()
		}
		close(f.done)
	}()
	f.entry, f.err = load()
	f.abandoned = f.err != nil && ctx.Err() != nil
	if f.err == nil {
		c.put(key, f.entry)
	}
}

func (c *cache) has(key string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries[key] != nil
}

func (c *cache) put(key string, e *entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	old := c.entries[key]
	if old != nil {
		c.remove(old)
	}
	e.downloaded = time.Now()
	e.key, e.size = key, e.size+int64(len(key))+entryOverhead
	if e.size > c.maxSize {
		return
	}
	c.entries[key] = c.recent.PushFront(e)
	for c.size += e.size; c.size > c.maxSize; {
		c.remove(c.recent.Back())
	}
}

func (c *cache) remove(element *list.Element) {
	e := c.recent.Remove(element).(*entry)
	delete(c.entries, e.key)
	c.size -= e.size
}
