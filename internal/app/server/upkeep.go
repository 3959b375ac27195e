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

// keeper does the upkeep.
type keeper struct {
	*Server
	// told has, for each event, what the webhook knows.
	told map[string]condition
}

// keepArchive does the upkeep until ctx ends.
func (s *Server) keepArchive(ctx context.Context) {
	k, upkeep := &keeper{s, map[string]condition{}}, s.opts.Upkeep
	interval := cmp.Or(upkeep.Interval, time.Minute)
	var tasks sync.WaitGroup
	defer tasks.Wait()
	k.run(ctx, k.notify) // before a renewal takes away what is due
	if !upkeep.NoRenewal {
		tasks.Go(func() {
			k.run(ctx, k.renew)
			k.repeat(ctx, min(interval, restartPause), k.renew)
		})
	}
	if upkeep.CheckInterval > 0 {
		tasks.Go(func() { k.repeat(ctx, upkeep.CheckInterval, k.check) })
	}
	k.repeat(ctx, interval, k.notify)
}

// restartPause is the time before the worker starts again, under new trust or after it could not start.
const restartPause = 5 * time.Second

// run gives a task the present trust and archive.
func (k *keeper) run(ctx context.Context, task func(context.Context, *trusted)) {
	t := k.borrow()
	defer t.users.Done()
	task(ctx, t)
}

// repeat runs a task after each pause, until ctx ends.
func (k *keeper) repeat(ctx context.Context, pause time.Duration, task func(context.Context, *trusted)) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
			k.run(ctx, task)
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

// renew runs the worker until the trust is replaced.
func (k *keeper) renew(ctx context.Context, t *trusted) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(t.inUse, stop)()
	if k.opts.TSA == nil || !t.trustsAnything() {
		k.opts.Logger.Warn("the archive is not renewed, for lack of a time-stamp authority or of trust anchors")
		<-ctx.Done()
		return
	}
	err := t.archive.Work(ctx, archive.WorkOptions{Interval: k.opts.Upkeep.Interval, Report: func(r *archive.Renewal, err error) {
		if r != nil && r.Renewed+r.Waiting+r.Failed > 0 {
			k.opts.Logger.Info("renewal", "renewed", r.Renewed, "waiting", r.Waiting, "failed", r.Failed)
			k.logProblems("a document was not renewed", r.Problems)
		}
		k.failed(ctx, "a renewal failed", err)
	}})
	k.failed(ctx, "the worker could not start", err)
}

func (k *keeper) check(ctx context.Context, t *trusted) {
	result, err := t.archive.Check(ctx)
	if k.failed(ctx, "the archive could not be checked", err) {
		return
	}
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
