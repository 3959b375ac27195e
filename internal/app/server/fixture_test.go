package server

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"io"
	"log/slog"
	"mime"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

const letter = "<referral><patient>Test Patient</patient><drug>aspirin</drug></referral>"

// world is a server on loopback, with a PKI that is reached in process.
type world struct {
	t      *testing.T
	pki    *testpki.PKI
	doctor *testpki.Identity
	server *Server
	url    string
	log    syncBuffer
	// header goes with every request.
	header http.Header
}

type syncBuffer struct {
	sync.Mutex
	b bytes.Buffer
}

func (s *syncBuffer) Write(p []byte) (int, error) {
	s.Lock()
	defer s.Unlock()
	return s.b.Write(p)
}

func (s *syncBuffer) String() string {
	s.Lock()
	defer s.Unlock()
	return s.b.String()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// An option changes the server's options before it starts.
type option func(*world, *Options)

func newWorld(t *testing.T, options ...option) *world {
	w := &world{t: t, pki: testpki.New(testpki.Options{Start: time.Date(2027, 4, 1, 1, 30, 0, 0, time.UTC)}), header: http.Header{}}
	w.doctor = w.pki.CA.NewSigner(testpki.Spec{Name: "Test Doctor", LocalName: "試験　医師", HCRole: "Medical Doctor", Policies: []string{testpki.HPKIPolicy}})
	opts := Options{Trust: w.pki.Trust(), TSA: w.pki.TSA.Client(), Now: w.pki.Clock.Now, Logger: slog.New(slog.NewJSONHandler(&w.log, nil))}
	for _, change := range options {
		change(w, &opts)
	}
	w.server = must(New(opts))
	listening := httptest.NewServer(w.server)
	t.Cleanup(listening.Close)
	w.url = listening.URL
	return w
}

func archiveIn(dir string) option {
	return func(w *world, o *Options) {
		o.Archive = must(archive.Open(w.t.Context(), archive.Options{Dir: dir, Create: true, TSA: o.TSA, Trust: o.Trust, Now: o.Now}))
		w.t.Cleanup(func() { o.Archive.Close() })
	}
}

func withArchive(w *world, o *Options) { archiveIn(w.t.TempDir())(w, o) }

func (w *world) signAs(signer *testpki.Identity, name, content string, opts longsig.SignOptions) []byte {
	opts.TSA, opts.Trust, opts.Now = w.pki.TSA.Client(), w.pki.Trust(), w.pki.Clock.Now
	var signed bytes.Buffer
	must(longsig.Sign(context.Background(), &signed, longsig.FromBytes(name, []byte(content)), signer.SigningKey(), opts))
	return signed.Bytes()
}

func (w *world) sign(name, content string, opts longsig.SignOptions) []byte {
	return w.signAs(w.doctor, name, content, opts)
}

// samples returns a letter for each indication.
func (w *world) samples() map[report.Indication][]byte {
	good := w.sign("letter.xml", letter, longsig.SignOptions{Level: longsig.LTA})
	stranger := testpki.New(testpki.Options{Start: w.pki.Clock.Now()}).NewRoot(testpki.Spec{Name: "Other Root"}).NewSigner(testpki.Spec{Name: "Stranger"})
	return map[report.Indication][]byte{
		report.TotalPassed:   good,
		report.TotalFailed:   bytes.Replace(good, []byte("aspirin"), []byte("warfarin"), 1),
		report.Indeterminate: w.signAs(stranger, "letter.xml", letter, longsig.SignOptions{}),
	}
}

type part struct {
	field, name string
	body        []byte
}

func file(name string, body []byte) part    { return part{"file", name, body} }
func content(name string, body string) part { return part{"content", name, []byte(body)} }
func text(field, value string) part         { return part{field, "", []byte(value)} }

func encode(parts ...part) (body []byte, mediaType string) {
	var b bytes.Buffer
	form := multipart.NewWriter(&b)
	for _, p := range parts {
		if p.name == "" {
			form.WriteField(p.field, string(p.body))
		} else {
			must(form.CreateFormFile(p.field, p.name)).Write(p.body)
		}
	}
	form.Close()
	return b.Bytes(), form.FormDataContentType()
}

func (w *world) request(method, path string, parts ...part) *http.Request {
	body, mediaType := encode(parts...)
	if method == http.MethodGet {
		body = nil
	}
	r := must(http.NewRequest(method, w.url+path, bytes.NewReader(body)))
	if r.Header = w.header.Clone(); body != nil {
		r.Header.Set("Content-Type", mediaType)
	}
	return r
}

type answer struct {
	*http.Response
	t    *testing.T
	body []byte
}

// do sends a request, and holds the answer to the OpenAPI document.
func (w *world) do(r *http.Request) answer {
	w.t.Helper()
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		w.t.Fatal(err)
	}
	defer response.Body.Close()
	a := answer{response, w.t, must(io.ReadAll(response.Body))}
	checkContract(w.t, r, a)
	return a
}

func (w *world) get(path string) answer {
	w.t.Helper()
	return w.do(w.request(http.MethodGet, path))
}

func (w *world) post(path string, parts ...part) answer {
	w.t.Helper()
	return w.do(w.request(http.MethodPost, path, parts...))
}

func (w *world) verify(parts ...part) report.Report {
	w.t.Helper()
	return decode[report.Report](w.post("/v1/verify", parts...).is(200))
}

func (a answer) is(status int) answer {
	a.t.Helper()
	if a.StatusCode != status {
		a.t.Fatalf("%s: status %d, want %d: %.600s", a.Request.URL.Path, a.StatusCode, status, a.body)
	}
	return a
}

// fails demands a kind of problem, whose detail has the given words.
func (a answer) fails(k *kind, words string) problem {
	a.t.Helper()
	p := decode[problem](a.is(k.status))
	if p.Code != k.code || p.Status != k.status || !strings.Contains(p.Detail, words) || a.Header.Get("Content-Type") != problemType {
		a.t.Errorf("got %s, want %s with %q", a.body, k.code, words)
	}
	return p
}

func (a answer) savedAs() string {
	_, parameters, _ := mime.ParseMediaType(a.Header.Get("Content-Disposition"))
	return parameters["filename"]
}

func decode[T any](a answer) (value T) {
	a.t.Helper()
	if err := json.Unmarshal(a.body, &value); err != nil {
		a.t.Fatalf("%v in %.300s", err, a.body)
	}
	return value
}

var patience = flag.Duration("patience", time.Minute, "how long a test waits for what must happen")

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(*patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never: %s", what)
		}
	}
}
