package server

import (
	"context"
	"slices"
	"sync"
)

// scheduler starts the work of requests when there is a job and memory for it.
// Work keeps its memory until it ends, but holds no job while it waits on the network.
type scheduler struct {
	maxJobs   int
	maxMemory int64

	mu      sync.Mutex
	jobs    int
	memory  int64
	started map[string]int // by client
	queue   []*task        // oldest first
}

// task is the work of one request.
type task struct {
	*scheduler
	client string
	need   int64
	ready  chan struct{}
	// waits counts the waits on the network that are under way.
	waits int
	ended bool
}

// start returns when the work may begin. The task must then be ended.
func (s *scheduler) start(ctx context.Context, client string, need int64) (*task, error) {
	// What needs more than this runs nearly alone, and still leaves room for small requests.
	t := &task{scheduler: s, client: client, need: min(need, s.maxMemory/4*3), ready: make(chan struct{})}
	s.change(func() { s.queue = append(s.queue, t) })
	select {
	case <-t.ready:
		return t, nil
	case <-ctx.Done():
		t.end()
		return nil, ctx.Err()
	}
}

// change makes a change, and then starts whatever it allows.
func (s *scheduler) change(apply func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	apply()
	for s.jobs < s.maxJobs {
		i := s.next()
		if i < 0 {
			return
		}
		t := s.queue[i]
		s.queue = slices.Delete(s.queue, i, i+1)
		s.jobs++
		s.memory += t.need
		s.started[t.client]++
		close(t.ready)
	}
}

// next chooses, among the tasks for which there is memory, the oldest of the
// client that has the least under way. It returns -1 if there is none.
func (s *scheduler) next() int {
	best, passedOver := -1, false
	for i, t := range s.queue {
		switch {
		case !s.fits(t.need):
			passedOver = true
		case passedOver && t.need > s.maxMemory/64: // or a large task might never get its turn
		case best < 0 || s.started[t.client] < s.started[s.queue[best].client]:
			best = i
		}
	}
	return best
}

// fits leaves some memory to smaller tasks: as much again, or an eighth of all.
func (s *scheduler) fits(need int64) bool {
	return s.memory+need+min(need, s.maxMemory/8) <= s.maxMemory
}

// pause gives up the job until resume is called. Resuming takes it back at once,
// even if all are taken, since the work may hold a lock that the others wait for.
func (t *task) pause() (resume func()) {
	count := func(step int) {
		t.change(func() {
			t.jobs -= t.jobsHeld()
			t.waits += step
			t.jobs += t.jobsHeld()
		})
	}
	count(1)
	return func() { count(-1) }
}

func (t *task) jobsHeld() int {
	if t.ended || t.waits > 0 {
		return 0
	}
	return 1
}

func (t *task) end() {
	t.change(func() {
		i := slices.Index(t.queue, t)
		if i >= 0 {
			t.queue = slices.Delete(t.queue, i, i+1)
			return
		}
		t.jobs -= t.jobsHeld()
		t.memory -= t.need
		decrement(t.started, t.client)
		t.ended = true
	})
}

// load returns the jobs and the memory that are taken, and how many tasks wait for them.
func (s *scheduler) load() (jobs int, memory int64, queued int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.jobs, s.memory, len(s.queue)
}
