package fetch

import (
	"context"
	"sync"
	"time"
)

const (
	// silenceFactor is for how many time-outs a silent host is left alone, so that
	// a batch spends a tenth of its time on one at most.
	silenceFactor = 10
	// maxPause bounds how long a Retry-After keeps a host from being asked.
	maxPause = time.Hour
)

// hosts remembers which servers are not to be asked for now. An entry lives
// while a request to it is under way, or a pause is in force.
type hosts struct {
	mu  sync.Mutex
	all map[string]*host
}

type host struct {
	users   int
	answers int   // how many requests have had the start of an answer
	paused  error // what a request gets instead of being sent
	// alive ends when the host is found silent, and with it the requests that are waiting.
	alive  context.Context
	giveUp context.CancelCauseFunc
}

// visit is one request to a host.
type visit struct {
	hosts   *hosts
	key     string
	host    *host
	answers int // the host's, when the request began
}

// begin returns an error if the host is paused. Otherwise the caller must call end.
func (h *hosts) begin(key string) (*visit, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	known := h.all[key]
	if known == nil {
		known = new(host)
		known.alive, known.giveUp = context.WithCancelCause(context.Background())
		h.all[key] = known
	}
	if known.paused != nil {
		return nil, known.paused
	}
	known.users++
	return &visit{h, key, known, known.answers}, nil
}

func (v *visit) end() {
	v.hosts.mu.Lock()
	defer v.hosts.mu.Unlock()
	v.host.users--
	if v.host.users == 0 && v.host.paused == nil {
		v.forget()
	}
}

func (v *visit) forget() {
	if v.hosts.all[v.key] == v.host {
		delete(v.hosts.all, v.key)
	}
}

// answered notes that the host has begun to answer.
func (v *visit) answered() {
	v.hosts.mu.Lock()
	defer v.hosts.mu.Unlock()
	v.host.answers++
}

// timedOut pauses the host if it has answered nobody since the request began.
func (v *visit) timedOut(timeout time.Duration, cause error) {
	v.hosts.mu.Lock()
	silent := v.host.answers == v.answers
	v.hosts.mu.Unlock()
	if silent {
		v.pause(silenceFactor*timeout, cause)
		v.host.giveUp(cause)
	}
}

func (v *visit) pause(length time.Duration, cause error) {
	v.hosts.mu.Lock()
	defer v.hosts.mu.Unlock()
	if v.host.paused != nil {
		return
	}
	v.host.paused = cause
	time.AfterFunc(min(length, maxPause), func() {
		v.hosts.mu.Lock()
		defer v.hosts.mu.Unlock()
		v.forget()
	})
}
