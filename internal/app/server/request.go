package server

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/netip"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"time"

	"github.com/longsig/longsig/internal/base/idle"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

// call is one request on its way through the server.
type call struct {
	*Server
	*trusted
	w      http.ResponseWriter
	r      *http.Request
	route  *route
	reader message.Reader
	form   form
	// in holds the uploads, and out the answer.
	in, out  spool
	deadline time.Time
	// unread says that some of the body is still to come.
	unread bool
	// cleanup is done when the answer has been sent, the last first.
	cleanup []func()

	// client is the name of the token, and scopes are what the caller may do.
	client string
	scopes []Scope

	// These are for the log.
	indication report.Indication
	received   int64
}

func (s *Server) handler(rt *route) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		start := time.Now()
		c := &call{Server: s, trusted: s.borrow(), w: w, route: rt, reader: readerOf(r), deadline: start.Add(s.opts.Timeout)}
		defer c.users.Done()
		ctx, cancel := context.WithDeadline(r.Context(), c.deadline)
		defer cancel()
		c.r, c.unread = r.WithContext(ctx), r.ContentLength != 0
		// Enveloping a document in base64, and then adding revocation data, makes it larger.
		c.in.max, c.out.max = s.opts.MaxUpload, 2*s.opts.MaxUpload+128<<20
		c.serve(start)
		c.drain()
	})
}

func (c *call) serve(start time.Time) {
	id := rand.Text()[:16]
	c.w.Header().Set("Longsig-Request-Id", id)
	var answer *reply
	err := c.authorize()
	if err == nil && c.route.inAPI() {
		if err = c.admit(); err == nil {
			defer c.admission.leave(c.clientKey())
		}
	}
	defer c.in.close()
	defer c.out.close()
	defer c.cleanUp()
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

func (c *call) cleanUp() {
	for _, do := range slices.Backward(c.cleanup) {
		do()
	}
}

// admit turns a request away before a byte of its body is read.
func (c *call) admit() error {
	if c.route.needs != nil {
		if err := c.route.needs(c); err != nil {
			return err
		}
	}
	if c.r.ContentLength > c.opts.MaxUpload {
		return c.overUpload()
	}
	return c.admission.enter(c.clientKey())
}

// clientKey tells clients apart: by their token, or without tokens by their address.
func (c *call) clientKey() string {
	if c.client != "" {
		return c.client
	}
	peer, _ := netip.ParseAddrPort(c.r.RemoteAddr)
	return peer.Addr().String()
}

func (c *call) overUpload() error { return tooLarge.because("server.over-upload", c.opts.MaxUpload) }

// run takes a job and memory only when the upload is complete, and gives
// them up before the download, so that a slow client holds up no work.
func (c *call) run() (_ *reply, err error) {
	defer func() {
		fault := recover()
		if fault != nil {
			if _, ok := fault.(runtime.Error); !ok {
				fault = fmt.Sprintf("a %T", fault) // its text could be the document's
			}
			err = internal.hidden(fmt.Errorf("panic: %v\n%s", fault, debug.Stack()))
		}
	}()
	if !c.route.inAPI() {
		return c.route.handle(c)
	}
	if err := c.readForm(); err != nil {
		return nil, err
	}
	if c.route.inArchive {
		if err := checkIDs(append(c.form.values["id"], c.r.PathValue("id"))...); err != nil {
			return nil, err
		}
	}
	if c.route.light {
		return c.route.handle(c)
	}
	work, err := c.scheduler.start(c.r.Context(), c.clientKey(), c.memoryNeed())
	if err != nil {
		return nil, err
	}
	if c.route.streams {
		c.cleanup = append(c.cleanup, work.end)
	} else {
		defer work.end()
	}
	if c.route.inArchive {
		work.pause() // it mostly waits: for the database, the store, or another writer
	}
	c.r = c.r.WithContext(idle.Notify(c.r.Context(), work.pause))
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
	return answer.write(c.newTransfer())
}

// operator is who reads the log.
var operator = message.Reader{Face: message.Command}

// record logs nothing that the client chose: a file's name is often a patient's.
func (c *call) record(id string, status int, failure *problem, took time.Duration) {
	c.counters.observe(c.route.id, status, c.indication, took)
	level := slog.LevelInfo
	if !c.route.inAPI() && failure == nil {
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
		attrs = append(attrs, slog.String("problem", failure.Code))
	}
	if failure != nil && failure.cause != nil {
		level = slog.LevelError
		attrs = append(attrs, slog.String("cause", operator.Explain(failure.cause)))
	}
	c.opts.Logger.LogAttrs(context.Background(), level, "request", attrs...)
}
