package tsa

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// durationBounds are the upper bounds of the histogram's buckets, in seconds.
var durationBounds = [...]float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5}

type metrics struct {
	tokens                     [rfc3161.Archival + 1]atomic.Uint64
	rejections                 [rfc3161.SystemFailure + 1]atomic.Uint64
	confirmations              atomic.Uint64
	throttled, unauthenticated atomic.Uint64
	durations                  [len(durationBounds) + 1]atomic.Uint64
	totalDuration              atomic.Int64
}

func (m *metrics) observe(status rfc3161.Status, took time.Duration) {
	for _, f := range status.Failures {
		m.rejections[f].Add(1)
	}
	bucket, _ := slices.BinarySearch(durationBounds[:], took.Seconds())
	m.durations[bucket].Add(1)
	m.totalDuration.Add(int64(max(took, 0)))
}

// exposition writes the text format of Prometheus.
type exposition struct {
	w    io.Writer
	name string
}

func (e *exposition) family(name, kind, help string) *exposition {
	e.name = "longsig_tsa_" + name
	fmt.Fprintf(e.w, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", e.name, help, kind)
	return e
}

func (e *exposition) sample(suffix string, value any) {
	fmt.Fprintf(e.w, "%s%s %v\n", e.name, suffix, value)
}

func label(name string, value any) string { return fmt.Sprintf("{%s=%q}", name, value) }

func (a *Authority) serveMetrics(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	e := &exposition{w: w}
	a.metrics.writeCounters(e)
	a.metrics.writeDurations(e)
	e.family("log_commits_total", "counter", "Groups of tokens synced to the log.").sample("", a.log.commits.Load())
	a.writeGauges(e)
}

func (m *metrics) writeCounters(e *exposition) {
	e.family("tokens_total", "counter", "Tokens issued.")
	for mechanism := range rfc3161.Archival + 1 {
		e.sample(label("mechanism", mechanism), m.tokens[mechanism].Load())
	}
	e.family("confirmations_total", "counter", "Tokens confirmed.").sample("", m.confirmations.Load())
	e.family("rejections_total", "counter", "Requests refused.")
	for _, f := range []rfc3161.Failure{rfc3161.BadAlg, rfc3161.BadRequest, rfc3161.BadDataFormat, rfc3161.TimeNotAvailable, rfc3161.UnacceptedPolicy, rfc3161.UnacceptedExtension, rfc3161.SystemFailure} {
		e.sample(label("reason", f), m.rejections[f].Load())
	}
	e.sample(label("reason", "rateLimit"), m.throttled.Load())
	e.sample(label("reason", "unauthenticated"), m.unauthenticated.Load())
}

func (m *metrics) writeDurations(e *exposition) {
	e.family("request_duration_seconds", "histogram", "Time to answer a request, the log included.")
	var count uint64
	for i := range m.durations {
		bound := "+Inf"
		if i < len(durationBounds) {
			bound = strconv.FormatFloat(durationBounds[i], 'g', -1, 64)
		}
		count += m.durations[i].Load()
		e.sample("_bucket"+label("le", bound), count)
	}
	e.sample("_sum", time.Duration(m.totalDuration.Load()).Seconds())
	e.sample("_count", count)
}

func (a *Authority) writeGauges(e *exposition) {
	ready := 0
	if a.Ready() == nil {
		ready = 1
	}
	e.family("ready", "gauge", "Whether tokens can be issued.").sample("", ready)
	a.use.RLock()
	key, err := a.keys.at(a.options.Now())
	a.use.RUnlock()
	if err == nil {
		e.family("certificate_expiry_timestamp_seconds", "gauge", "When the certificate in use expires.").sample("", key.chain[0].NotAfter.Unix())
	}
	if a.ntp == nil {
		return
	}
	readings := a.ntp.Readings(a.options.Now())
	e.family("clock_offset_seconds", "gauge", "How far the clock is ahead of each NTP server that has answered lately.")
	for _, r := range readings {
		if r.Err == nil {
			e.sample(label("server", r.Server), r.Offset.Seconds())
		}
	}
}
