package server

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	runtimemetrics "runtime/metrics"
	"slices"
	"sync"
	"time"

	"github.com/longsig/longsig/report"
)

// durationBounds are the upper bounds of the histogram's buckets, in seconds.
var durationBounds = [...]float64{.005, .025, .1, .25, 1, 2.5, 10, 60}

// metrics has only labels that the server chooses, so its size is bounded.
type metrics struct {
	mu        sync.Mutex
	requests  map[outcome]uint64
	verdicts  map[report.Indication]uint64
	durations map[string]*histogram
}

type outcome struct {
	route  string
	status int
}

type histogram struct {
	buckets [len(durationBounds) + 1]uint64
	sum     float64
}

func (m *metrics) observe(route string, status int, verdict report.Indication, took time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.requests == nil {
		m.requests, m.verdicts, m.durations = map[outcome]uint64{}, map[report.Indication]uint64{}, map[string]*histogram{}
	}
	m.requests[outcome{route, status}]++
	m.verdicts[verdict]++
	if status >= 300 { // prompt refusals would hide how long the work takes
		return
	}
	if m.durations[route] == nil {
		m.durations[route] = &histogram{}
	}
	bucket, _ := slices.BinarySearch(durationBounds[:], took.Seconds())
	m.durations[route].buckets[bucket]++
	m.durations[route].sum += took.Seconds()
}

// exposition is the text format of Prometheus.
type exposition struct {
	text []byte
	name string
}

func (e *exposition) family(name, kind, help string) *exposition {
	e.name = "longsig_serve_" + name
	e.text = fmt.Appendf(e.text, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", e.name, help, kind)
	return e
}

func (e *exposition) sample(format string, args ...any) {
	e.text = fmt.Appendf(e.text, e.name+format+"\n", args...)
}

func (m *metrics) expose(e *exposition) {
	m.mu.Lock()
	defer m.mu.Unlock()
	e.family("requests_total", "counter", "Requests by route and status.")
	for _, o := range slices.SortedFunc(maps.Keys(m.requests), func(a, b outcome) int { return cmp.Or(cmp.Compare(a.route, b.route), a.status-b.status) }) {
		e.sample(`{route=%q,status="%d"} %d`, o.route, o.status, m.requests[o])
	}
	e.family("verdicts_total", "counter", "Verified files by indication.")
	for _, i := range []report.Indication{report.TotalPassed, report.TotalFailed, report.Indeterminate} {
		e.sample(`{indication=%q} %d`, i, m.verdicts[i])
	}
	e.family("request_duration_seconds", "histogram", "Time taken by requests that succeeded.")
	for _, route := range slices.Sorted(maps.Keys(m.durations)) {
		h, count := m.durations[route], uint64(0)
		for i, n := range h.buckets {
			bound := "+Inf"
			if count += n; i < len(durationBounds) {
				bound = fmt.Sprint(durationBounds[i])
			}
			e.sample(`_bucket{route=%q,le=%q} %d`, route, bound, count)
		}
		e.sample(`_sum{route=%q} %g`, route, h.sum)
		e.sample(`_count{route=%q} %d`, route, count)
	}
}

func (c *call) serveMetrics() (*reply, error) {
	var e exposition
	c.metrics.expose(&e)
	memory := []runtimemetrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	runtimemetrics.Read(memory)
	e.family("requests", "gauge", "Requests under way, which --max-requests bounds.").sample(" %d", len(c.admitted))
	e.family("jobs", "gauge", "Requests at work, which --jobs bounds.").sample(" %d", len(c.working))
	e.family("memory_bytes", "gauge", "Memory that the Go runtime holds.").sample(" %d", memory[0].Value.Uint64()-memory[1].Value.Uint64())
	return bytesReply(http.StatusOK, "text/plain; version=0.0.4; charset=utf-8", e.text), nil
}
