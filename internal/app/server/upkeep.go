package server

import (
	"cmp"
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/longsig/longsig/archive"
)

// Upkeep is what the server does for its archive, unasked.
type Upkeep struct {
	// NoRenewal leaves renewing to another process.
	NoRenewal bool
	// Interval is the time between looks for what is due. Zero means a minute.
	Interval time.Duration
	// CheckInterval is the time between readings of every stored byte. Zero means never.
	CheckInterval time.Duration
	// Webhook, if it has a URL, is told when something becomes due, at risk or damaged.
	Webhook Webhook
}

// keepArchive does the upkeep until ctx ends, and begins anew whenever the trust is replaced.
func (s *Server) keepArchive(ctx context.Context) {
	k := &keeper{Server: s, nextCheck: time.Now().Add(s.opts.Upkeep.CheckInterval), told: map[string]condition{}}
	for ctx.Err() == nil {
		t := s.borrow()
		round, cancel := context.WithCancel(ctx)
		stop := context.AfterFunc(t.inUse, cancel)
		k.keep(round, t)
		stop()
		cancel()
		t.users.Done()
	}
}

// keeper holds what outlasts a change of trust.
type keeper struct {
	*Server
	nextCheck time.Time
	// told has, for each event, what the webhook knows.
	told map[string]condition
}

func (k *keeper) keep(ctx context.Context, t *trusted) {
	var tasks sync.WaitGroup
	defer tasks.Wait()
	upkeep := k.opts.Upkeep
	k.notify(ctx, t.archive) // before a renewal takes away what is due
	switch {
	case upkeep.NoRenewal:
	case k.opts.TSA == nil || t.anchors() == 0:
		k.opts.Logger.Warn("the archive is not renewed, for lack of a time-stamp authority or of trust anchors")
	default:
		tasks.Go(func() { k.repeat(ctx, func() { k.renew(ctx, t.archive) }) })
	}
	if upkeep.CheckInterval > 0 {
		tasks.Go(func() { k.repeat(ctx, func() { k.check(ctx, t.archive) }) })
	}
	k.repeat(ctx, func() { k.notify(ctx, t.archive) })
}

// repeat runs a task, and again after each interval until ctx ends.
func (k *keeper) repeat(ctx context.Context, task func()) {
	for ctx.Err() == nil {
		task()
		select {
		case <-ctx.Done():
		case <-time.After(cmp.Or(k.opts.Upkeep.Interval, time.Minute)):
		}
	}
}

// failed logs an error, unless it only comes from stopping.
func (k *keeper) failed(ctx context.Context, what string, err error) bool {
	if err != nil && ctx.Err() == nil {
		k.opts.Logger.Error(what, "cause", operator.Explain(err))
	}
	return err != nil
}

// renew returns early only if the worker cannot start.
func (k *keeper) renew(ctx context.Context, ar *archive.Archive) {
	err := ar.Work(ctx, archive.WorkOptions{Interval: k.opts.Upkeep.Interval, Report: func(r *archive.Renewal, err error) {
		if r != nil && r.Renewed+r.Waiting+r.Failed > 0 {
			k.opts.Logger.Info("renewal", "renewed", r.Renewed, "waiting", r.Waiting, "failed", r.Failed)
			k.logProblems("a document was not renewed", r.Problems)
		}
		k.failed(ctx, "a renewal failed", err)
	}})
	k.failed(ctx, "the worker could not start", err)
}

func (k *keeper) check(ctx context.Context, ar *archive.Archive) {
	if time.Now().Before(k.nextCheck) {
		return
	}
	result, err := ar.Check(ctx)
	if k.failed(ctx, "the archive could not be checked", err) {
		return
	}
	k.nextCheck = time.Now().Add(k.opts.Upkeep.CheckInterval)
	k.opts.Logger.Info("check", "problems", len(result.Problems))
	k.logProblems("the check found a problem", result.Problems)
}

// logProblems gives only the IDs, since a problem's words may hold a file's name.
func (k *keeper) logProblems(what string, problems []archive.Problem) {
	for _, p := range problems[:min(len(problems), maxNamed)] {
		k.opts.Logger.Error(what, "document", p.ID)
	}
}

// probeTimeout is within the ten seconds for which Prometheus waits.
const probeTimeout = 8 * time.Second

func (c *call) ready() (*reply, error) {
	ctx, cancel := context.WithTimeout(c.r.Context(), probeTimeout)
	defer cancel()
	if c.archive != nil {
		if err := c.archive.Ping(ctx); err != nil {
			return nil, notReady.hidden(err)
		}
	}
	return bytesReply(http.StatusOK, "text/plain; charset=utf-8", []byte("ok\n")), nil
}
