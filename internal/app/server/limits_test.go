package server

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/timestamp"
)

// begin sends a request's header, and none of the body that it announces.
func begin(t *testing.T, url, mediaType string, length int) (conn net.Conn, await func() answer) {
	conn = must(net.Dial("tcp", strings.TrimPrefix(url, "http://")))
	t.Cleanup(func() { conn.Close() })
	conn.SetDeadline(time.Now().Add(20 * time.Second)) // less than the server's patience
	fmt.Fprintf(conn, "POST /v1/verify HTTP/1.1\r\nHost: localhost\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n", mediaType, length)
	return conn, func() answer {
		t.Helper()
		response, err := http.ReadResponse(bufio.NewReader(conn), must(http.NewRequest(http.MethodPost, url+"/v1/verify", nil)))
		if err != nil {
			t.Fatal(err)
		}
		return answer{response, t, must(io.ReadAll(response.Body))}
	}
}

func TestATooLargeUploadIsRefusedBeforeItIsSent(t *testing.T) {
	w := newWorld(t, func(_ *world, o *Options) { o.MaxUpload = 1000 })
	for _, length := range []int{1001, 1 << 30} {
		conn, await := begin(t, w.url, "multipart/form-data; boundary=x", length)
		await().fails(tooLarge, "1000 bytes")
		conn.Close()
	}
	r := w.request(http.MethodPost, "/v1/verify", file("a", make([]byte, 2000)))
	r.ContentLength = -1
	w.do(r).fails(tooLarge, "1000 bytes")
}

func TestAClientThatSendsAllBeforeItReadsGetsItsRefusal(t *testing.T) {
	w := newWorld(t, func(_ *world, o *Options) { o.MaxUpload = 1000 })
	const size = 32 << 20
	conn, await := begin(t, w.url, "multipart/form-data; boundary=x", size)
	if _, err := conn.Write(make([]byte, size)); err != nil {
		t.Fatal(err)
	}
	await().fails(tooLarge, "1000 bytes")
}

func TestWhatStaysInMemoryIsBounded(t *testing.T) {
	w := newWorld(t)
	w.post("/v1/verify", text("password", strings.Repeat("p", maxText+1))).fails(tooLarge, "text fields")
	w.post("/v1/verify", slices.Repeat([]part{content("a", "")}, maxParts+1)...).fails(tooLarge, "parts")
}

func TestSlowUploadsHoldUpNoWorkAndTooManyGet429(t *testing.T) {
	w := newWorld(t, func(_ *world, o *Options) { o.MaxRequests, o.Jobs = 2, 1 })
	signed := file("a.xml", w.samples()[report.TotalPassed])
	body, mediaType := encode(signed)
	admitted := func(n int) {
		eventually(t, fmt.Sprint(n, " requests are under way"), func() bool { return w.server.admission.count() == n })
	}
	first, firstAnswer := begin(t, w.url, mediaType, len(body))
	admitted(1)
	w.verify(signed)
	admitted(1)
	second, _ := begin(t, w.url, mediaType, len(body))
	admitted(2)

	_, await := begin(t, w.url, mediaType, len(body))
	if a := await(); a.fails(busy, "2 requests").Code == "" || a.Header.Get("Retry-After") != "1" {
		t.Error(a.Header)
	}
	w.get("/healthz").is(200)

	second.Close()
	first.Write(body)
	firstAnswer().is(200)
	admitted(0)
}

func TestAStalledUploadIsCutOff(t *testing.T) {
	s := must(New(Options{}))
	s.maxPause = 50 * time.Millisecond
	listening := httptest.NewServer(s)
	defer listening.Close()
	_, await := begin(t, listening.URL, "multipart/form-data; boundary=x", 100)
	await().fails(stalled, "bytes a second")
}

// stuck is an authority that never answers.
type stuck chan struct{}

func (s stuck) RoundTrip(r *http.Request) (*http.Response, error) {
	s <- struct{}{}
	<-r.Context().Done()
	return nil, r.Context().Err()
}

func (s stuck) serves(_ *world, o *Options) {
	o.TSA = must(timestamp.NewClient(timestamp.Options{URLs: []string{"http://tsa.test"}, HTTPClient: &http.Client{Transport: s}, Timeout: time.Hour}))
}

func fetchingThrough(transport http.RoundTripper) option {
	resolve := func(context.Context, string) ([]netip.Addr, error) {
		return []netip.Addr{netip.MustParseAddr("127.0.0.1")}, nil
	}
	return func(_ *world, o *Options) {
		o.Trust.Fetcher = must(pki.NewFetcher(pki.FetchOptions{Transport: transport, Resolve: resolve, AllowPrivateNetwork: true, Timeout: time.Hour}))
	}
}

func TestWorkEndsAtTheTimeout(t *testing.T) {
	w := newWorld(t, make(stuck, 1).serves, func(_ *world, o *Options) { o.Timeout = time.Second })
	w.post("/v1/timestamp", file("a", nil)).fails(timedOut, "--timeout")
}

func TestWaitingOnTheNetworkHoldsNoJob(t *testing.T) {
	const silent = 4
	for name, request := range map[string]func(*world) *http.Request{
		"authority": func(w *world) *http.Request { return w.request(http.MethodPost, "/v1/timestamp", file("a", nil)) },
		"status": func(w *world) *http.Request {
			return w.request(http.MethodPost, "/v1/verify", file("a.xml", w.sign("a.xml", letter, longsig.SignOptions{})))
		},
	} {
		t.Run(name, func(t *testing.T) {
			asked := make(stuck, 100)
			w := newWorld(t, asked.serves, fetchingThrough(asked), func(_ *world, o *Options) { o.Jobs = 1 })
			ctx, leave := context.WithCancel(t.Context())
			defer leave()
			for range silent {
				go http.DefaultClient.Do(request(w).WithContext(ctx))
			}
			eventually(t, "all wait, with memory and no job", func() bool {
				jobs, memory, _ := w.server.scheduler.load()
				return jobs == 0 && memory >= silent*baseMemory
			})
			w.post("/v1/inspect", file("a.xml", w.samples()[report.TotalPassed])).is(200)
			leave()
			eventually(t, "all are logged as gone", func() bool { return strings.Count(w.log.String(), clientGone.code) == silent })
			if jobs, memory, queued := w.server.scheduler.load(); jobs != 0 || memory != 0 || queued != 0 {
				t.Errorf("%d jobs and %d bytes stay taken, and %d wait", jobs, memory, queued)
			}
		})
	}
}

func TestOneClientCannotTakeEveryPlace(t *testing.T) {
	w := newWorld(t, withTokens)
	header := "multipart/form-data; boundary=x\r\nAuthorization: Bearer " + secretFor(scopeVerify)
	for range DefaultMaxRequests {
		begin(t, w.url, header, 1000)
	}
	eventually(t, "half are turned away", func() bool { return strings.Count(w.log.String(), busy.code) == DefaultMaxRequests/2-1 })
	w.use(scopeVerify)
	w.post("/v1/verify", file("a", nil)).fails(busy, "its share")
	w.use(scopeExtend)
	w.post("/v1/timestamp", file("a", nil)).is(200)
}

func TestATricklingUploadIsCutOffThoughItNeverPauses(t *testing.T) {
	s := must(New(Options{}))
	s.maxPause = 900 * time.Millisecond
	listening := httptest.NewServer(s)
	defer listening.Close()
	conn, await := begin(t, listening.URL, "multipart/form-data; boundary=x", 100_000)
	go func() {
		for range time.Tick(10 * time.Millisecond) {
			if _, err := conn.Write([]byte("-")); err != nil {
				return
			}
		}
	}()
	await().fails(stalled, "16384 bytes a second")
	conn.Close()
}

func TestLargeXMLWaitsForMemoryAndSmallFilesPassIt(t *testing.T) {
	asked := make(stuck, 2)
	w := newWorld(t, asked.serves, func(_ *world, o *Options) { o.MaxMemory = 128 << 20 })
	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	large := file("a.xml", append([]byte("<a>"), make([]byte, 6<<20)...))
	for range 2 {
		go http.DefaultClient.Do(w.request(http.MethodPost, "/v1/timestamp", large).WithContext(ctx))
	}
	eventually(t, "one has begun and one waits", func() bool {
		_, _, queued := w.server.scheduler.load()
		return len(asked) == 1 && queued == 1
	})
	w.verify(file("a.xml", w.samples()[report.TotalPassed]))
	if len(asked) != 1 {
		t.Error("both large files are at work")
	}
}

func TestUploadsLeaveNoFileAndAFullDiskIsTheServersFault(t *testing.T) {
	w, dir := newWorld(t), t.TempDir()
	large := file("a.txt", make([]byte, 2*spoolMemory))
	t.Setenv("TMPDIR", dir)
	w.post("/v1/timestamp", large).is(200)
	eventually(t, "the folder is empty", func() bool { return len(must(os.ReadDir(dir))) == 0 })
	t.Setenv("TMPDIR", filepath.Join(dir, "absent"))
	if a := w.post("/v1/timestamp", file("a.txt", make([]byte, spoolMemory+1))); a.fails(internal, "log").Code == "" || bytes.Contains(a.body, []byte(dir)) {
		t.Errorf("got %s", a.body)
	}
}

func TestAPanicCostsOneRequest(t *testing.T) {
	w := newWorld(t, func(_ *world, o *Options) { o.Jobs, o.Now = 1, func() time.Time { panic("Test Patient") } })
	for range 2 {
		w.post("/v1/verify", file("a", nil)).fails(internal, "log")
	}
	eventually(t, "the stack is logged", func() bool { return strings.Contains(w.log.String(), "validationTime") })
	if strings.Contains(w.log.String(), "Test Patient") {
		t.Error("the panic's text was logged")
	}
}

func TestStoppingFinishesTheRequestsUnderWay(t *testing.T) {
	w := newWorld(t)
	l := must(w.server.Listen("127.0.0.1:0"))
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error, 1)
	go func() { stopped <- w.server.Serve(ctx, l) }()
	body, mediaType := encode(file("a.xml", w.samples()[report.TotalPassed]))
	conn, await := begin(t, "http://"+l.Addr().String(), mediaType, len(body))
	eventually(t, "it is let in", func() bool { return w.server.admission.count() == 1 })
	stop()
	eventually(t, "the server is stopping", func() bool { return strings.Contains(w.log.String(), "stopping") })
	if conn.Write(body); decode[report.Report](await().is(200)).Indication != report.TotalPassed {
		t.Error("the verdict is wrong")
	}
	if err := <-stopped; err != nil {
		t.Error(err)
	}
}

func TestLogsAndMetricsCountRequestsAndHoldNothingOfThem(t *testing.T) {
	w := newWorld(t, withTokens)
	w.use(scopeVerify)
	var id string
	for _, signed := range w.samples() {
		id = w.post("/v1/verify", file("Test Patient.xml", signed), text("password", "Test Patient")).is(200).Header.Get("Longsig-Request-Id")
	}
	w.post("/v1/verify", file("Test Patient.xml", []byte("<Patient></a>"))).is(422)
	w.get("/Patient?Patient").is(404)
	eventually(t, "five lines are logged", func() bool { return strings.Count(w.log.String(), "\n") == 5 })
	w.use(scopeMetrics)
	metrics, log := string(w.get("/metrics").is(200).body), w.log.String()
	for _, private := range []string{"Patient", "aspirin", "Doctor", secretFor("")} {
		if strings.Contains(log+metrics, private) {
			t.Errorf("%q is in %s%s", private, log, metrics)
		}
	}
	for _, want := range []string{
		`"id":"` + id + `","route":"verify","status":200`, `"client":"client-verify","indication":"TOTAL_FAILED"`, `"problem":"not-found"`,
		"longsig_serve_requests_total{route=\"verify\",status=\"200\"} 3\n", "longsig_serve_verdicts_total{indication=\"TOTAL_FAILED\"} 1\n",
		"longsig_serve_request_duration_seconds_bucket{route=\"verify\",le=\"+Inf\"} 3\n",
	} {
		if !strings.Contains(log+metrics, want) {
			t.Errorf("%s is not in %s%s", want, log, metrics)
		}
	}
}

func FuzzForm(f *testing.F) {
	body, mediaType := encode(file("a.xml", []byte(letter)), content("b", "c"), text("at", "2030-01-01"))
	_, boundary, _ := strings.Cut(mediaType, "boundary=")
	f.Add(bytes.ReplaceAll(body, []byte(boundary), []byte("x")))
	s := must(New(Options{}))
	f.Fuzz(func(t *testing.T, body []byte) {
		r, recorded := httptest.NewRequest(http.MethodPost, "http://localhost/v1/verify", bytes.NewReader(body)), httptest.NewRecorder()
		r.RemoteAddr, r.Header = "127.0.0.1:1", http.Header{"Content-Type": {"multipart/form-data; boundary=x"}}
		if s.ServeHTTP(recorded, r); recorded.Code >= 500 || s.admission.count() > 0 {
			t.Errorf("status %d: %s", recorded.Code, recorded.Body)
		}
	})
}
