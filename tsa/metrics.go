package tsa

import (
	"net/http"
	"sync/atomic"
	"time"

	"github.com/longsig/longsig/internal/base/metrics"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// durationBounds are the upper bounds of the histogram's buckets, in seconds.
var durationBounds = []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5}

// counts is what the authority has done since it was opened.
type counts struct {
	tokens                     [rfc3161.Archival + 1]atomic.Uint64
	rejections                 [rfc3161.SystemFailure + 1]atomic.Uint64
	confirmations              atomic.Uint64
	throttled, unauthenticated atomic.Uint64
	durations                  *metrics.Durations
}

func (c *counts) observe(status rfc3161.Status, took time.Duration) {
	for _, f := range status.Failures {
		c.rejections[f].Add(1)
	}
	c.durations.Observe(took)
}

func (a *Authority) serveMetrics(w http.ResponseWriter) {
	out := &metrics.Writer{Prefix: "longsig_tsa_"}
	a.counts.write(out)
	out.Counter("log_commits_total", "Groups of tokens synced to the log.").Sample(a.log.commits.Load())
	a.writeGauges(out)
	w.Header().Set("Content-Type", metrics.ContentType)
	w.Write(out.Bytes())
}

func (c *counts) write(out *metrics.Writer) {
	tokens := out.Counter("tokens_total", "Tokens issued.")
	for mechanism := range rfc3161.Archival + 1 {
		tokens.Sample(c.tokens[mechanism].Load(), "mechanism", mechanism.String())
	}
	out.Counter("confirmations_total", "Tokens confirmed.").Sample(c.confirmations.Load())
	rejections := out.Counter("rejections_total", "Requests refused.")
	for _, f := range []rfc3161.Failure{rfc3161.BadAlg, rfc3161.BadRequest, rfc3161.BadDataFormat, rfc3161.TimeNotAvailable, rfc3161.UnacceptedPolicy, rfc3161.UnacceptedExtension, rfc3161.SystemFailure} {
		rejections.Sample(c.rejections[f].Load(), "reason", f.String())
	}
	rejections.Sample(c.throttled.Load(), "reason", "rateLimit")
	rejections.Sample(c.unauthenticated.Load(), "reason", "unauthenticated")
	out.Histogram("request_duration_seconds", "Time to answer a request, the log included.").Durations(c.durations)
}

func (a *Authority) writeGauges(out *metrics.Writer) {
	out.Gauge("ready", "Whether tokens can be issued.").Sample(a.Ready() == nil)
	a.use.RLock()
	key, err := a.keys.at(a.options.Now())
	a.use.RUnlock()
	if err == nil {
		out.Gauge("certificate_expiry_timestamp_seconds", "When the certificate in use expires.").Sample(key.chain[0].NotAfter.Unix())
	}
	if a.ntp == nil {
		return
	}
	offsets := out.Gauge("clock_offset_seconds", "How far the clock is ahead of each NTP server that has answered lately.")
	for _, r := range a.ntp.Readings(a.options.Now()) {
		if r.Err == nil {
			offsets.Sample(r.Offset.Seconds(), "server", r.Server)
		}
	}
}
