package archive_test

import (
	"fmt"
	"os"
	"regexp"
	"runtime/debug"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/archive"
)

// BenchmarkLife takes documents of 1 KiB through adding, both kinds of renewal
// and a check, with synced writes in the temporary folder. Run it with -benchtime 1x.
func BenchmarkLife(b *testing.B) {
	for _, size := range []struct{ documents, perAdd int }{{10_000, 10_000}, {100_000, 100_000}, {1_000_000, 1_000_000}, {2000, 1}} {
		b.Run(fmt.Sprintf("documents=%d/perAdd=%d", size.documents, size.perAdd), func(b *testing.B) {
			for b.Loop() {
				s := newScene(b)
				s.open()
				phase := func(name string, work func()) {
					debug.FreeOSMemory()
					os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) // Linux then measures the peak anew
					s.tokens()
					began, spent := time.Now(), cpuMicroseconds()
					work()
					b.ReportMetric(float64(size.documents)/time.Since(began).Seconds(), name+"-docs/s")
					b.ReportMetric((cpuMicroseconds()-spent)/float64(size.documents), name+"-cpu-µs/doc")
					b.ReportMetric(peakMiB(), name+"-MiB")
					b.ReportMetric(float64(s.tokens()), name+"-tokens")
				}
				phase("add", func() {
					for first := 0; first < size.documents; first += size.perAdd {
						s.addMany(first, size.perAdd)
					}
				})
				phase("renew", func() { s.renew(everything, size.documents) })
				s.opts.Hash = sha512
				phase("rehash", func() { s.renew(everything, size.documents) })
				phase("check", s.sound)
			}
		})
	}
}

// BenchmarkClients has clients add one document at a time, at the same time. Run it with -benchtime 1x.
func BenchmarkClients(b *testing.B) {
	for _, run := range []struct {
		clients, each int
		signed        bool
	}{{1, 300, false}, {64, 100, false}, {1, 100, true}, {64, 5, true}} {
		b.Run(fmt.Sprintf("clients=%d/signed=%v", run.clients, run.signed), func(b *testing.B) {
			for b.Loop() {
				s := newScene(b)
				s.open()
				documents := run.clients * run.each
				inputs := plainFiles(strings.Repeat("n", 200), documents)
				for i := 0; run.signed && i < documents; i++ {
					inputs[i] = input("signed.p7m", s.signed(fmt.Sprint(i)))
				}
				began, spent := time.Now(), cpuMicroseconds()
				s.addSingly(run.clients, inputs)
				b.ReportMetric(float64(documents)/time.Since(began).Seconds(), "docs/s")
				b.ReportMetric((cpuMicroseconds()-spent)/float64(documents), "cpu-µs/doc")
				b.ReportMetric(float64(s.tokens())/float64(documents), "tokens/doc")
			}
		})
	}
}

func (s *scene) addMany(first, n int) {
	inputs := func(yield func(archive.Input) bool) {
		for i := first; i < first+n && yield(input(fmt.Sprintf("%d.txt", i), fmt.Appendf(nil, "%-1024d", i))); i++ {
		}
	}
	for added, err := range s.ar.Add(ctx, inputs, archive.AddOptions{}) {
		if err != nil || added.State != archive.Protected {
			s.Fatalf("%+v, %v", added, err)
		}
	}
}

// peakMiB is the most resident memory that the process has had, or 0 if the system does not say.
func peakMiB() float64 {
	status, _ := os.ReadFile("/proc/self/status")
	match := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return 0
	}
	kib, _ := strconv.ParseFloat(string(match[1]), 64)
	return kib / 1024
}

// cpuMicroseconds is the user and system time so far, or 0 if the system does
// not say. Unlike the clock, it shows the cost on a busy machine too.
func cpuMicroseconds() float64 {
	stat, _ := os.ReadFile("/proc/self/stat")
	var user, system float64
	if fields := strings.Fields(string(stat)); len(fields) > 14 {
		fmt.Sscan(fields[13]+" "+fields[14], &user, &system)
	}
	return (user + system) * 10_000
}
