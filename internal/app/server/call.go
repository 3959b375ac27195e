package server

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"runtime"
	"runtime/debug"
	"strconv"
	"time"

	"github.com/longsig/longsig/report"
)

// call is one request on its way through the server.
type call struct {
	*Server
	w     http.ResponseWriter
	r     *http.Request
	route *route
	lang  report.Language
	form  form
	// in holds the uploads, and out the answer.
	in, out  spool
	deadline time.Time
	// unread says that some of the body is still to come.
	unread bool

	// These are for the log.
	client     string
	indication report.Indication
	received   int64
}

func (s *Server) handler(rt *route) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		start := time.Now()
		c := &call{Server: s, w: w, route: rt, lang: languageOf(r), deadline: start.Add(s.opts.Timeout)}
		ctx, cancel := context.WithDeadline(r.Context(), c.deadline)
		defer cancel()
		c.r, c.unread = r.WithContext(ctx), r.ContentLength != 0
		// Enveloping a document in base64, and then adding revocation data, makes it larger.
		c.in.max, c.out.max = s.opts.MaxUpload, 2*s.opts.MaxUpload+128<<20
		c.serve(start)
		c.linger()
	})
}

func (c *call) serve(start time.Time) {
	id := rand.Text()[:16]
	c.w.Header().Set("Longsig-Request-Id", id)
	var answer *reply
	err := c.authorize()
	if err == nil && c.route.heavy() {
		if err = c.admit(); err == nil {
			defer func() { <-c.admitted }()
		}
	}
	defer c.in.close()
	defer c.out.close()
	if err == nil {
		answer, err = c.run()
	}
	var failure *problem
	if err != nil {
		failure = c.explain(err)
		answer = c.problemReply(failure)
	}
	sendErr := c.send(answer)
	if sendErr != nil && failure == nil {
		failure = c.explain(sendErr)
	}
	c.record(id, answer.status, failure, time.Since(start))
	if sendErr != nil {
		panic(http.ErrAbortHandler) // so that part of an answer cannot pass for the whole
	}
}

// admit turns a request away before a byte of its body is read.
func (c *call) admit() error {
	if c.route.needs != nil {
		if err := c.route.needs(c.Server); err != nil {
			return err
		}
	}
	if c.r.ContentLength > c.opts.MaxUpload {
		return c.overUpload()
	}
	select {
	case c.admitted <- struct{}{}:
		return nil
	default:
		return busy.because("%d requests are under way; wait as Retry-After says, and send it again", cap(c.admitted))
	}
}

func (c *call) overUpload() error {
	return tooLarge.because("a request may have %d bytes; use the longsig command, or ask the operator to raise --max-upload", c.opts.MaxUpload)
}

// run takes a place among the jobs only when the upload is complete, and gives
// it up before the download, so that a slow client holds up no work.
func (c *call) run() (_ *reply, err error) {
	defer func() {
		if fault := recover(); fault != nil {
			if _, ok := fault.(runtime.Error); !ok {
				fault = fmt.Sprintf("a %T", fault) // its text could be the document's
			}
			err = internal.hidden(fmt.Errorf("panic: %v\n%s", fault, debug.Stack()))
		}
	}()
	if !c.route.heavy() {
		return c.route.handle(c)
	}
	if err := c.readForm(); err != nil {
		return nil, err
	}
	select {
	case c.working <- struct{}{}:
		defer func() { <-c.working }()
	case <-c.r.Context().Done():
		return nil, c.r.Context().Err()
	}
	return c.route.handle(c)
}

func (c *call) send(answer *reply) error {
	h := c.w.Header()
	maps.Copy(h, answer.header)
	h.Set("Content-Type", answer.mediaType)
	if answer.size >= 0 {
		h.Set("Content-Length", strconv.FormatInt(answer.size, 10))
	}
	if c.unread && c.r.ProtoMajor == 1 {
		h.Set("Connection", "close") // or net/http would wait for the body before it answers
	}
	c.w.WriteHeader(answer.status)
	return answer.write(paced{c})
}

// linger discards what a refused client goes on sending. Many read nothing until
// they have sent all, and would see a broken connection in place of the refusal.
func (c *call) linger() {
	if !c.unread || c.r.ProtoMajor != 1 {
		return
	}
	control := http.NewResponseController(c.w)
	if control.Flush() == nil && control.SetReadDeadline(time.Now().Add(c.patience/3)) == nil {
		io.CopyN(io.Discard, c.r.Body, max(2*c.opts.MaxUpload, DefaultMaxUpload))
	}
}

// paced reads the request and writes the answer, and cuts off a client that stalls.
type paced struct{ *call }

// next is the deadline for the next piece.
func (p paced) next(last time.Time) time.Time {
	if next := time.Now().Add(p.patience); next.Before(last) {
		return next
	}
	return last
}

func (p paced) Read(b []byte) (int, error) {
	control := http.NewResponseController(p.w)
	control.SetReadDeadline(p.next(p.deadline))
	n, err := p.r.Body.Read(b)
	if p.received += int64(n); err == io.EOF {
		p.unread = false
		control.SetReadDeadline(time.Time{}) // or net/http would take its passing for a lost connection
	}
	return n, err
}

func (p paced) Write(b []byte) (int, error) {
	// There must be time left to say that time has run out.
	http.NewResponseController(p.w).SetWriteDeadline(p.next(p.deadline.Add(p.patience)))
	n, err := p.w.Write(b)
	if err != nil {
		return n, gone.because("%v", err)
	}
	return n, nil
}

// record logs nothing that the client chose: a file's name is often a patient's.
func (c *call) record(id string, status int, failure *problem, took time.Duration) {
	c.metrics.observe(c.route.id, status, c.indication, took)
	level := slog.LevelInfo
	if !c.route.heavy() && failure == nil {
		level = slog.LevelDebug
	}
	attrs := []slog.Attr{
		slog.String("id", id), slog.String("route", c.route.id), slog.Int("status", status), slog.String("remote", c.r.RemoteAddr),
		slog.Int64("bytes", c.received), slog.Int64("ms", took.Milliseconds()),
	}
	if c.client != "" {
		attrs = append(attrs, slog.String("client", c.client))
	}
	if c.indication != "" {
		attrs = append(attrs, slog.String("indication", string(c.indication)))
	}
	if failure != nil {
		if attrs = append(attrs, slog.String("problem", failure.Code)); failure.cause != nil {
			level, attrs = slog.LevelError, append(attrs, slog.String("cause", failure.cause.Error()))
		}
	}
	c.opts.Logger.LogAttrs(context.Background(), level, "request", attrs...)
}
