package tsa

import (
	"crypto/rand"
	"encoding/binary"
	"log/slog"
	"math/big"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/tsa/internal/journal"
)

// maxInFlight bounds the tokens that have a time but are not yet on disk, and
// with that how stale the time can be when a token is sent.
const maxInFlight = 256

// maxGroup bounds how many signatures a finished token waits for.
const maxGroup = 32

// sequencer hands out numbers and times in order, lets the tokens be signed in
// parallel, and commits them in that same order, as many at once as are ready.
type sequencer struct {
	journal *journal.Journal
	logger  *slog.Logger
	room    chan struct{} // one element for each ticket
	queue   chan *ticket
	stopped chan struct{}
	commits atomic.Uint64
	failed  atomic.Bool

	mu     sync.Mutex
	number uint64
	time   time.Time
}

// ticket is a token's place in the log.
type ticket struct {
	number uint64
	time   time.Time
	token  chan []byte // takes the token, or nil if none could be made
	done   chan error  // says whether it is on disk
}

var errLog = message.Err("tsa.log-unwritable")

func newSequencer(j *journal.Journal, last time.Time, logger *slog.Logger) *sequencer {
	s := &sequencer{
		journal: j, logger: logger, number: j.Head().Number, time: last,
		room: make(chan struct{}, maxInFlight), queue: make(chan *ticket, maxInFlight), stopped: make(chan struct{}),
	}
	go s.run()
	return s
}

// take gives out the next place, at the time that next works out from the last
// token's. The caller must send to the ticket's token channel exactly once.
func (s *sequencer) take(next func(last time.Time) (time.Time, error)) (*ticket, error) {
	s.room <- struct{}{}
	s.mu.Lock()
	defer s.mu.Unlock()
	at, err := next(s.time)
	if err != nil {
		<-s.room
		return nil, err
	}
	s.number, s.time = s.number+1, at
	t := &ticket{s.number, at, make(chan []byte, 1), make(chan error, 1)}
	s.queue <- t
	return t, nil
}

func (s *sequencer) lastTime() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.time
}

func (s *sequencer) run() {
	defer close(s.stopped)
	var group []*ticket
	for t := range s.queue {
		token := <-t.token
		if token != nil && !s.failed.Load() {
			s.journal.Append(t.number, token)
		}
		if len(s.queue) == 0 {
			// A sync costs more than a P-256 signature. Yielding lets the requests
			// that are ready join this one, and delays nothing when there are none.
			runtime.Gosched()
		}
		group = append(group, t)
		if len(s.queue) == 0 || len(group) == maxGroup {
			group = s.commit(group)
		}
	}
}

// commit writes the group and returns it emptied. A failure is final: after a
// failed sync the system may report success for data that it has dropped.
func (s *sequencer) commit(group []*ticket) []*ticket {
	if len(group) > 0 && !s.failed.Load() {
		s.commits.Add(1)
		if err := s.journal.Commit(); err != nil {
			s.logger.Error(errLog.Error(), "cause", err)
			s.failed.Store(true)
		}
	}
	for _, t := range group {
		t.done <- s.err()
		<-s.room
	}
	return group[:0]
}

func (s *sequencer) err() error {
	if s.failed.Load() {
		return errLog
	}
	return nil
}

// stop ends the sequencer, once no more tickets will be taken.
func (s *sequencer) stop() {
	close(s.queue)
	<-s.stopped
}

// serial returns the ticket's number followed by 64 random bits. These keep
// serial numbers apart even when a state folder is restored from a backup, or
// when several authorities with their own folders share a key.
func (t *ticket) serial() *big.Int {
	var b [16]byte
	binary.BigEndian.PutUint64(b[:], t.number)
	rand.Read(b[8:])
	return new(big.Int).SetBytes(b[:])
}

// numberOf returns the place in the log that a serial number stands for.
func numberOf(serial *big.Int) uint64 { return new(big.Int).Rsh(serial, 64).Uint64() }
