package server

import (
	"context"
	"strings"
	"sync"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/pki"
)

// trusted is the trust, and all that was made with it. A request keeps the one with which it began.
type trusted struct {
	trust    pki.Trust
	verifier *longsig.Verifier
	archive  *archive.Archive
	users    sync.WaitGroup
	// inUse ends when another takes its place.
	inUse  context.Context
	retire context.CancelFunc
}

func newTrusted(trust pki.Trust, ar *archive.Archive) *trusted {
	t := &trusted{trust: trust, verifier: longsig.NewVerifier(trust), archive: ar}
	t.inUse, t.retire = context.WithCancel(context.Background())
	return t
}

// borrow returns the present trust. The caller must call its users.Done.
func (s *Server) borrow() *trusted {
	s.trustLock.Lock()
	defer s.trustLock.Unlock()
	s.present.users.Add(1)
	return s.present
}

// SetTrust replaces the trust, and the archive by one that was opened with it.
// The earlier archive can be closed once wait has returned.
func (s *Server) SetTrust(trust pki.Trust, ar *archive.Archive) (wait func()) {
	next := newTrusted(trust, ar)
	s.trustLock.Lock()
	defer s.trustLock.Unlock()
	earlier := s.present
	s.present = next
	earlier.retire()
	return earlier.users.Wait
}

// anchors counts the certificates and listed services that are trusted for any purpose.
func (t *trusted) anchors() (n int) {
	for _, pool := range []*pki.Pool{t.trust.Anchors, t.trust.SignerAnchors, t.trust.TSAAnchors} {
		n += pool.Counts().Certificates + len((*pkix.Store)(pool).Pinned())
	}
	for _, list := range t.trust.Lists.Info() {
		if list.InUse {
			n += list.Services
		}
	}
	return n
}

func (t *trusted) trustsAnything() bool { return t.anchors() > 0 || t.trust.Lists != nil }

func (c *call) requireQualified() (bool, error) {
	what := c.form.get("require")
	if what != "" && !strings.EqualFold(what, "qualified") {
		return false, badRequest.because("server.in-field", "require", message.Err("cli.trust.require-unknown", what))
	}
	return what != "", nil
}
