package server

import (
	"io"
	"net/http"
	"slices"
	"time"
)

// transfer reads a request or writes an answer, and cuts off a client that is
// slower than the minimum rate.
type transfer struct {
	*call
	// credit is how long the client may now keep the server waiting. Each byte
	// earns it the time that the byte may take, up to the longest pause.
	credit time.Duration
}

func (c *call) newTransfer() *transfer { return &transfer{c, c.maxPause / 3} }

// timed moves one piece under a deadline, which is never after last.
func (t *transfer) timed(setDeadline func(time.Time) error, last time.Time, move func() (int, error)) (int, error) {
	start := time.Now()
	setDeadline(start.Add(min(t.credit, last.Sub(start))))
	n, err := move()
	earned := time.Duration(n) * time.Second / time.Duration(t.opts.MinRate)
	t.credit = min(t.credit-time.Since(start)+earned, t.maxPause)
	return n, err
}

func (t *transfer) Read(b []byte) (int, error) {
	control := http.NewResponseController(t.w)
	n, err := t.timed(control.SetReadDeadline, t.deadline, func() (int, error) { return t.r.Body.Read(b) })
	t.received += int64(n)
	if err == io.EOF {
		t.unread = false
		control.SetReadDeadline(time.Time{}) // or net/http would take its passing for a lost connection
	}
	return n, err
}

func (t *transfer) Write(b []byte) (written int, _ error) {
	control := http.NewResponseController(t.w)
	last := t.deadline.Add(t.maxPause) // there must be time left to say that time has run out
	for piece := range slices.Chunk(b, 32<<10) {
		n, err := t.timed(control.SetWriteDeadline, last, func() (int, error) { return t.w.Write(piece) })
		written += n
		if err != nil {
			return written, clientGone.from(err)
		}
	}
	return written, nil
}

// drain discards what a refused client goes on sending. Many read nothing until
// they have sent all, and would see a broken connection in place of the refusal.
func (c *call) drain() {
	if !c.unread || c.r.ProtoMajor != 1 {
		return
	}
	control := http.NewResponseController(c.w)
	if control.Flush() == nil && control.SetReadDeadline(time.Now().Add(c.maxPause/3)) == nil {
		io.CopyN(io.Discard, c.r.Body, max(2*c.opts.MaxUpload, DefaultMaxUpload))
	}
}
