//go:build unix

package tsa_test

import (
	"bufio"
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/tsa"
)

// BenchmarkAuthority compares bare signing with issuing tokens to 64 clients
// over loopback HTTP, the log included. The clients share the cores with the
// authority, and their CPU time is counted too.
func BenchmarkAuthority(b *testing.B) {
	for _, kind := range []testpki.KeyType{testpki.RSA2048, testpki.P256, testpki.MLDSA65} {
		p := testpki.New(testpki.Options{})
		id := p.Root.NewTSA(testpki.Spec{Key: testpki.NewKey(kind)}).Identity
		b.Run(string(kind)+"/raw", func(b *testing.B) { benchmarkSigning(b, id.Key, kind) })
		b.Run(string(kind)+"/http", func(b *testing.B) { benchmarkHTTP(b, id) })
	}
}

func benchmarkSigning(b *testing.B, key crypto.Signer, kind testpki.KeyType) {
	digest, h := sha256.Sum256(nil), crypto.SHA256
	if kind == testpki.MLDSA65 {
		h = 0
	}
	sign := func() error {
		_, err := key.Sign(rand.Reader, digest[:], h)
		return err
	}
	measure(b, func() func() error { return sign })
}

func benchmarkHTTP(b *testing.B, id *testpki.Identity) {
	const clients = 64
	a := open(b, tsa.Options{StateDir: b.TempDir(), Keys: keysOf(id), Policies: []string{policy}})
	server := httptest.NewServer(a)
	defer server.Close()
	query := request().Encode()
	post := fmt.Appendf(nil, "POST / HTTP/1.1\r\nHost: tsa\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n%s", rfc3161.QueryType, len(query), query)
	b.SetParallelism(max(clients/runtime.GOMAXPROCS(0), 1))
	measure(b, func() func() error { // an http.Client would take a quarter of the cores for itself
		conn := must(net.Dial("tcp", server.Listener.Addr().String()))
		b.Cleanup(func() { conn.Close() })
		answers := bufio.NewReader(conn)
		return func() error {
			must(conn.Write(post))
			_, err := io.Copy(io.Discard, must(http.ReadResponse(answers, nil)).Body)
			return err
		}
	})
	if issued := metric(b, a, `longsig_tsa_tokens_total{mechanism="signature"}`); int(issued) != b.N {
		b.Fatalf("%v tokens for %d requests", issued, b.N)
	}
	b.ReportMetric(float64(b.N)/metric(b, a, "longsig_tsa_log_commits_total"), "tokens/commit")
}

// measure reports the rate by the wall clock, and by CPU time for a busy machine.
func measure(b *testing.B, newWorker func() (op func() error)) {
	before := cpuTime(b)
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for op := newWorker(); pb.Next(); {
			if err := op(); err != nil {
				b.Error(err)
			}
		}
	})
	b.StopTimer()
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "ops/s")
	b.ReportMetric(float64(b.N)/(cpuTime(b)-before).Seconds(), "ops/cpu-s")
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
