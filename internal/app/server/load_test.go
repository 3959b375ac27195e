package server

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"regexp"
	runtimemetrics "runtime/metrics"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/report"
)

var loadTime = flag.Duration("load", 3*time.Second, "how long the load test runs")

// loadCase is a request with the verdict that it must get.
type loadCase struct {
	name, mediaType string
	body            []byte
	want            report.Indication
}

func loadCases(w *world) (cases []loadCase) {
	add := func(want report.Indication, extension string, signed []byte, more ...part) {
		name := fmt.Sprint(len(cases), extension)
		body, mediaType := encode(append(more, file(name, signed))...)
		cases = append(cases, loadCase{name, mediaType, body, want})
	}
	for want, signed := range w.samples() {
		add(want, ".xml", signed)
	}
	lta := longsig.SignOptions{Level: longsig.LTA}
	add(report.TotalPassed, ".pdf", w.sign("a.pdf", string(pdftest.File(pdftest.Letter())), lta))
	add(report.TotalPassed, ".json", w.sign("a.json", "{}", lta))
	scan := strings.Repeat("scan", 1<<20)
	lta.Packaging = longsig.Detached
	signature := w.sign("scan", scan, lta)
	add(report.TotalPassed, ".p7s", signature, content("scan", scan))
	add(report.TotalFailed, ".p7s", signature, content("scan", scan[1:]))
	return cases
}

// send reports whether the request was turned away. Any other answer than the right one is an error.
func (c loadCase) send(client *http.Client, url string) (turnedAway bool, err error) {
	r := must(http.NewRequest(http.MethodPost, url+"/v1/verify", bytes.NewReader(c.body)))
	r.Header.Set("Content-Type", c.mediaType)
	response, err := client.Do(r)
	if err != nil {
		return false, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode == http.StatusTooManyRequests {
		return true, err
	}
	var got struct {
		File       string
		Indication report.Indication
	}
	if json.Unmarshal(body, &got); response.StatusCode != 200 || got.File != c.name || got.Indication != c.want {
		return false, fmt.Errorf("status %d: %.200s", response.StatusCode, body)
	}
	return false, nil
}

// The clients share the server's process, so the memory is theirs too. If
// the server held the uploads of 4 MiB, 64 of them would pass the bound.
func TestTwoHundredClientsGetRightAnswersOr429(t *testing.T) {
	const clients, bound = 200, 128 << 20
	w := newWorld(t, func(_ *world, o *Options) { o.Jobs, o.Logger = 4, slog.New(slog.NewJSONHandler(io.Discard, nil)) })
	cases := loadCases(w)
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: clients}}
	defer client.CloseIdleConnections()

	var verdicts, turnedAway atomic.Int64
	var running sync.WaitGroup
	start := time.Now()
	for i := range clients {
		running.Go(func() {
			for n := i; time.Since(start) < *loadTime && !t.Failed(); n++ {
				c := cases[n%len(cases)]
				switch away, err := c.send(client, w.url); {
				case err != nil:
					t.Errorf("%s: %v", c.name, err)
				case away:
					turnedAway.Add(1)
					time.Sleep(100 * time.Millisecond) // much sooner than it was told to
				default:
					verdicts.Add(1)
				}
			}
		})
	}
	var peaks [2]uint64 // in each half of the run
	live := []runtimemetrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for ; time.Since(start) < *loadTime; time.Sleep(20 * time.Millisecond) {
		runtimemetrics.Read(live)
		half := min(1, 2*time.Since(start) / *loadTime)
		peaks[half] = max(peaks[half], live[0].Value.Uint64())
	}
	running.Wait()
	status, _ := os.ReadFile("/proc/self/status")
	t.Logf("%d right verdicts and %d times 429 in %v; live heap at most %d MiB and then %d MiB; %s",
		verdicts.Load(), turnedAway.Load(), time.Since(start).Round(time.Second), peaks[0]>>20, peaks[1]>>20, regexp.MustCompile(`VmHWM.*`).Find(status))
	if verdicts.Load() < int64(len(cases)) || max(peaks[0], peaks[1]) > bound {
		t.Error("too few verdicts, or too much memory")
	}
	eventually(t, "every place is free again", func() bool { return w.server.admission.count()+w.server.scheduler.jobs == 0 })
}
