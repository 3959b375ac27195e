package server

import (
	"bytes"
	"cmp"
	"context"
	"maps"
	"net/http"
	runtimemetrics "runtime/metrics"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/longsig/longsig/internal/base/metrics"
	"github.com/longsig/longsig/report"
)

// counters has only labels that the server chooses, so its size is bounded.
type counters struct {
	mu        sync.Mutex
	requests  map[outcome]uint64
	verdicts  map[report.Indication]uint64
	durations map[string]*metrics.Durations
}

type outcome struct {
	route  string
	status int
}

func newCounters() *counters {
	return &counters{requests: map[outcome]uint64{}, verdicts: map[report.Indication]uint64{}, durations: map[string]*metrics.Durations{}}
}

func (m *counters) observe(route string, status int, verdict report.Indication, took time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.requests[outcome{route, status}]++
	m.verdicts[verdict]++
	if status >= 300 { // prompt refusals would hide how long the work takes
		return
	}
	if m.durations[route] == nil {
		m.durations[route] = metrics.NewDurations(.005, .025, .1, .25, 1, 2.5, 10, 60)
	}
	m.durations[route].Observe(took)
}

func (m *counters) write(w *metrics.Writer) {
	m.mu.Lock()
	defer m.mu.Unlock()
	requests := w.Counter("requests_total", "Requests by route and status.")
	for _, o := range slices.SortedFunc(maps.Keys(m.requests), func(a, b outcome) int { return cmp.Or(cmp.Compare(a.route, b.route), a.status-b.status) }) {
		requests.Sample(m.requests[o], "route", o.route, "status", strconv.Itoa(o.status))
	}
	verdicts := w.Counter("verdicts_total", "Verified files by indication.")
	for _, i := range []report.Indication{report.TotalPassed, report.TotalFailed, report.Indeterminate} {
		verdicts.Sample(m.verdicts[i], "indication", string(i))
	}
	durations := w.Histogram("request_duration_seconds", "Time taken by requests that succeeded.")
	for _, route := range slices.Sorted(maps.Keys(m.durations)) {
		durations.Durations(m.durations[route], "route", route)
	}
}

func (c *call) serveMetrics() (*reply, error) {
	w := &metrics.Writer{Prefix: "longsig_serve_"}
	c.counters.write(w)
	jobs, reserved, queued := c.scheduler.load()
	memory := []runtimemetrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	runtimemetrics.Read(memory)
	w.Gauge("requests", "Requests under way.").Sample(c.admission.count())
	w.Gauge("jobs", "Requests at work, other than those that wait on the network.").Sample(jobs)
	w.Gauge("queued", "Requests that wait for a job or for memory.").Sample(queued)
	w.Gauge("memory_reserved_bytes", "Memory set aside for the work under way.").Sample(reserved)
	w.Gauge("memory_bytes", "Memory that the Go runtime holds.").Sample(memory[0].Value.Uint64() - memory[1].Value.Uint64())
	return bytesReply(http.StatusOK, metrics.ContentType, append(w.Bytes(), c.archiveMetrics()...)), nil
}

// archiveMetrics leaves the gauges out while the archive cannot be read, so that none is stale.
func (c *call) archiveMetrics() []byte {
	if c.archive == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(c.r.Context(), probeTimeout)
	defer cancel()
	var gauges bytes.Buffer
	status, err := c.archive.Status(ctx)
	if err == nil {
		err = status.WriteMetrics(&gauges)
	}
	var w metrics.Writer
	w.Gauge("longsig_archive_up", "Whether the archive's status could be read.").Sample(err == nil)
	return append(w.Bytes(), gauges.Bytes()...)
}
