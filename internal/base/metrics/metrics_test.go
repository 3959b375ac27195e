package metrics

import (
	"testing"
	"time"
)

func TestTheTextFormat(t *testing.T) {
	durations := NewDurations(.5, 2)
	for _, took := range []time.Duration{500 * time.Millisecond, time.Second, time.Minute} {
		durations.Observe(took)
	}
	w := Writer{Prefix: "x_"}
	w.Counter("tokens_total", "Tokens.").Sample(uint64(12345678), "kind", "a\"b\\c\n日", "status", "200")
	w.Gauge("ready", "Ready.").Sample(true)
	w.Histogram("seconds", "Time.").Durations(durations, "route", "a")
	const want = `# HELP x_tokens_total Tokens.
# TYPE x_tokens_total counter
x_tokens_total{kind="a\"b\\c\n日",status="200"} 12345678
# HELP x_ready Ready.
# TYPE x_ready gauge
x_ready 1
# HELP x_seconds Time.
# TYPE x_seconds histogram
x_seconds_bucket{route="a",le="0.5"} 1
x_seconds_bucket{route="a",le="2"} 2
x_seconds_bucket{route="a",le="+Inf"} 3
x_seconds_sum{route="a"} 61.5
x_seconds_count{route="a"} 3
`
	if got := string(w.Bytes()); got != want {
		t.Errorf("got\n%s", got)
	}
}
