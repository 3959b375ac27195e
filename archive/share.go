package archive

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/idle"
)

// Small calls of Add that come at the same time share their commits, and their
// unsigned files one batch and one token. While one such gathering is being
// written, the next takes all who come. A call that comes alone waits for no one.
const (
	// A call that has more than this commits by itself.
	shareBytes  = 4 << 20
	shareEvents = 100
	// gatheringShares bounds a gathering, and so its memory.
	gatheringShares = 64
	// gatheringPatience keeps a slow authority from delaying the storing of later files.
	gatheringPatience = 250 * time.Millisecond
)

// pending is what a call of Add has to commit.
type pending struct {
	batch  []store.Document
	signed []store.Addition
	events []store.Event
}

func (p *pending) commit(session *store.Session) (*store.Outcome, error) {
	additions := p.signed
	if len(p.batch) > 0 {
		additions = append(additions, store.Addition{Unit: newBatch(p.batch[0].Added), Documents: p.batch})
	}
	return session.Commit(additions, nil, p.events...)
}

// share is one call's part in a gathering.
type share struct {
	pending
	// draft holds the bytes of its documents.
	draft []byte
	// added has the unit of each document that this call was the first to bring.
	added map[string]int64
}

type gathering struct {
	shares  []*share
	waiting int // the calls that have not been cancelled
	cancel  context.CancelFunc
	done    chan struct{}

	// These are set when done is closed.
	batchUnit         int64
	err, authorityErr error
}

// gatherings orders an archive's gatherings.
type gatherings struct {
	mu sync.Mutex
	// open takes further shares. It is nil, or the same as last.
	open, last *gathering
}

// commitShared commits a share, and stamps its unsigned files. The work is cancelled
// when every call that takes part has been.
func (a *Archive) commitShared(ctx context.Context, s *share) (*gathering, error) {
	g := a.enter(s)
	defer idle.Begin(ctx)()
	select {
	case <-g.done:
		return g, g.err
	case <-ctx.Done():
	}
	a.gatherings.mu.Lock()
	g.waiting--
	abandoned := g.waiting == 0
	if abandoned {
		a.gatherings.close(g)
	}
	a.gatherings.mu.Unlock()
	if abandoned {
		g.cancel()
		<-g.done // nothing may outlive the calls, as the archive can be closed after them
	}
	return nil, ctx.Err()
}

func (q *gatherings) close(g *gathering) {
	if q.open == g {
		q.open = nil
	}
}

func (a *Archive) enter(s *share) *gathering {
	q := &a.gatherings
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.open == nil || len(q.open.shares) == gatheringShares {
		ctx, cancel := context.WithCancel(context.Background())
		g := &gathering{cancel: cancel, done: make(chan struct{})}
		go a.gather(ctx, g, q.last)
		q.open, q.last = g, g
	}
	q.open.shares = append(q.open.shares, s)
	q.open.waiting++
	return q.open
}

func (a *Archive) gather(ctx context.Context, g, before *gathering) {
	defer close(g.done)
	defer g.cancel()
	if before != nil {
		select {
		case <-before.done:
		case <-time.After(gatheringPatience):
		}
	}
	a.gatherings.mu.Lock()
	a.gatherings.close(g)
	a.gatherings.mu.Unlock()
	p := a.newPass(ctx, RenewOptions{})
	defer p.session.Close()
	g.err = g.commit(p.session)
	if g.err == nil && g.batchUnit != 0 {
		g.err = p.protect([]int64{g.batchUnit})
	}
	g.shares, g.authorityErr = nil, p.authorityErr
}

func (g *gathering) commit(session *store.Session) error {
	var all pending
	for _, s := range g.shares {
		at, err := session.AppendBytes(s.draft)
		if err != nil {
			return err
		}
		all.batch = append(all.batch, movedTo(at, s.batch)...)
		for _, addition := range s.signed {
			all.signed = append(all.signed, store.Addition{Unit: addition.Unit, Documents: movedTo(at, addition.Documents)})
		}
		all.events = append(all.events, s.events...)
	}
	outcome, err := all.commit(session)
	if err != nil {
		return err
	}
	// A document that one call brings as signed and another does not is in no batch.
	signed := map[string]bool{}
	for _, s := range g.shares {
		s.added = map[string]int64{}
		for _, addition := range s.signed {
			signed[addition.Documents[0].ID] = true
			s.claim(addition.Documents, outcome.Added)
		}
	}
	for _, s := range g.shares {
		s.claim(s.batch, outcome.Added)
		for id, unit := range s.added {
			if !signed[id] {
				g.batchUnit = unit
			}
		}
	}
	return nil
}

// claim takes from added the documents that no earlier share has taken.
func (s *share) claim(documents []store.Document, added map[string]int64) {
	for _, d := range documents {
		unit := added[d.ID]
		if unit != 0 {
			s.added[d.ID] = unit
			delete(added, d.ID)
		}
	}
}

// movedTo returns documents as they are after their draft has been copied to another place.
func movedTo(draft store.Ref, documents []store.Document) []store.Document {
	documents = slices.Clone(documents)
	for i := range documents {
		files := slices.Clone(documents[i].Files)
		for j := range files {
			files[j].Pack, files[j].Offset = draft.Pack, draft.Offset+files[j].Offset
		}
		documents[i].Files = files
	}
	return documents
}
