package archive

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/longsig/longsig/archive/internal/queue"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
)

// signedShards is how many jobs the signed files are spread over. All batches
// make one further job, so that they share a token.
const signedShards = 16

// WorkOptions says how a worker runs.
type WorkOptions struct {
	// Interval is the time between looks for what is due. Zero means a minute.
	Interval time.Duration
	// Report, if set, is told of each run that did or met anything, one call at a time.
	Report func(*Renewal, error)
}

// Work renews what falls due until ctx ends, and then returns nil. What fails
// is reported, and tried again after a growing pause.
//
// With PostgreSQL, any number of workers share the work through a job queue,
// and take over from one that dies.
func (a *Archive) Work(ctx context.Context, opts WorkOptions) error {
	if a.opts.TSA == nil || !a.trusts() {
		return message.Err("archive.worker-needs")
	}
	if opts.Interval < 0 {
		return message.Err("archive.negative-interval")
	}
	w := &worker{Archive: a, opts: opts}
	look := func(ctx context.Context) { w.renew(ctx, w.ready) }
	if a.store.Pool != nil {
		q, err := queue.Start(ctx, a.store.Pool, a.store.Schema, func(ctx context.Context, s int) {
			w.renew(ctx, func(u store.Unit) bool { return shard(u) == s && w.ready(u) })
		})
		if err != nil && ctx.Err() == nil {
			return err
		} else if err != nil {
			return nil
		}
		defer q.Wait()
		look = func(ctx context.Context) { w.report(ctx, &Renewal{}, w.enqueue(ctx, q)) }
	}
	for ctx.Err() == nil {
		look(ctx)
		w.report(ctx, &Renewal{}, a.keepMirrors(ctx))
		select {
		case <-ctx.Done():
		case <-time.After(w.interval()):
		}
	}
	return nil
}

type worker struct {
	*Archive
	opts      WorkOptions
	reporting sync.Mutex
}

func (w *worker) interval() time.Duration { return cmp.Or(w.opts.Interval, time.Minute) }

func (w *worker) ready(u store.Unit) bool {
	return ready(u.Trouble, w.now(), w.Archive.opts.Trust.Grace)
}

func shard(u store.Unit) int {
	if u.Native {
		return int(u.ID % signedShards)
	}
	return signedShards
}

func (w *worker) renew(ctx context.Context, wanted func(store.Unit) bool) {
	p := w.newPass(ctx, RenewOptions{})
	w.report(ctx, &p.result, p.renew(wanted))
}

func (w *worker) report(ctx context.Context, r *Renewal, err error) {
	if ctx.Err() != nil {
		err = nil
	}
	if w.opts.Report != nil && (err != nil || r.Renewed+r.Waiting+r.Failed > 0) {
		w.reporting.Lock()
		defer w.reporting.Unlock()
		w.opts.Report(r, err)
	}
}

// enqueue asks for a job on each shard that has work, or a problem to report.
func (w *worker) enqueue(ctx context.Context, q *queue.Queue) error {
	groups, err := w.survey(ctx)
	if err != nil {
		return err
	}
	shards := map[int]bool{}
	for _, g := range groups {
		if w.assessment(g.Sample).problem != nil && w.ready(g.Sample) {
			shards[shard(g.Sample)] = true
		}
	}
	for u, err := range w.dueUnits(ctx, groups, RenewOptions{}) {
		if err != nil {
			return err
		}
		if w.ready(u) {
			shards[shard(u)] = true
		}
	}
	for s := range shards {
		if err := q.Add(ctx, s, w.interval()); err != nil {
			return err
		}
	}
	return nil
}
