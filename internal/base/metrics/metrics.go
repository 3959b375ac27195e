// Package metrics writes counters, gauges and histograms in the text format of Prometheus.
package metrics

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

// ContentType is the media type of what a [Writer] makes.
const ContentType = "text/plain; version=0.0.4; charset=utf-8"

// Writer collects metrics, one family after another.
type Writer struct {
	// Prefix goes before the name of each family, as in "longsig_tsa_".
	Prefix string
	text   []byte
}

// Bytes returns all that has been written.
func (w *Writer) Bytes() []byte { return w.text }

// Family takes the samples of one metric, until the next family begins.
type Family struct {
	w    *Writer
	name string
}

// Counter begins a family of values that only rise.
func (w *Writer) Counter(name, help string) Family { return w.family(name, "counter", help) }

// Gauge begins a family of values that rise and fall.
func (w *Writer) Gauge(name, help string) Family { return w.family(name, "gauge", help) }

// Histogram begins a family whose samples are written by [Family.Durations].
func (w *Writer) Histogram(name, help string) Family { return w.family(name, "histogram", help) }

func (w *Writer) family(name, kind, help string) Family {
	name = w.Prefix + name
	w.text = fmt.Appendf(w.text, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", name, help, kind)
	return Family{w, name}
}

var escaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// Sample writes a number, or a bool as 0 or 1. The labels are names and values in turn.
func (f Family) Sample(value any, labels ...string) {
	switch value {
	case true:
		value = 1
	case false:
		value = 0
	}
	var pairs []string
	for pair := range slices.Chunk(labels, 2) {
		pairs = append(pairs, pair[0]+`="`+escaper.Replace(pair[1])+`"`)
	}
	name := f.name
	if pairs != nil {
		name += "{" + strings.Join(pairs, ",") + "}"
	}
	f.w.text = fmt.Appendf(f.w.text, "%s %v\n", name, value)
}

// Durations counts how long things took. It is safe for concurrent use.
type Durations struct {
	bounds  []float64
	buckets []atomic.Uint64
	total   atomic.Int64
}

// NewDurations takes the upper bounds of the buckets, in seconds and in rising order.
func NewDurations(bounds ...float64) *Durations {
	return &Durations{bounds: bounds, buckets: make([]atomic.Uint64, len(bounds)+1)}
}

// Observe counts one duration.
func (d *Durations) Observe(took time.Duration) {
	bucket, _ := slices.BinarySearch(d.bounds, took.Seconds())
	d.buckets[bucket].Add(1)
	d.total.Add(int64(max(took, 0)))
}

// Durations writes the buckets, the sum and the count of a histogram.
func (f Family) Durations(d *Durations, labels ...string) {
	var count uint64
	for i := range d.buckets {
		bound := "+Inf"
		if i < len(d.bounds) {
			bound = strconv.FormatFloat(d.bounds[i], 'g', -1, 64)
		}
		count += d.buckets[i].Load()
		Family{f.w, f.name + "_bucket"}.Sample(count, slices.Concat(labels, []string{"le", bound})...)
	}
	Family{f.w, f.name + "_sum"}.Sample(time.Duration(d.total.Load()).Seconds(), labels...)
	Family{f.w, f.name + "_count"}.Sample(count, labels...)
}
