package ntp

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/longsig/longsig/internal/base/message"
)

const (
	queryTimeout = 2 * time.Second
	// retryInterval is how soon a server that did not answer is asked again.
	retryInterval = 16 * time.Second
	// A sample serves for this many intervals, so a lost packet stops nothing.
	sampleLife = 8
	// driftPPM is the frequency tolerance of RFC 5905 7.2, in parts per million.
	driftPPM = 15
)

// Monitor keeps a recent sample from each server.
type Monitor struct {
	servers  []*server
	interval time.Duration
	stop     context.CancelFunc
	polling  sync.WaitGroup
}

type server struct {
	address string
	state   atomic.Pointer[state]
}

type state struct {
	sample       // the last good one
	err    error // of the last query
}

// Start asks each server once, and then goes on in the background until Stop.
func Start(ctx context.Context, addresses []string, interval time.Duration) *Monitor {
	background, stop := context.WithCancel(context.Background())
	m := &Monitor{interval: interval, stop: stop}
	var first sync.WaitGroup
	for _, address := range addresses {
		s := &server{address: address}
		m.servers = append(m.servers, s)
		first.Add(1)
		m.polling.Go(func() {
			pause, again := s.poll(ctx, interval)
			first.Done()
			for again {
				select {
				case <-time.After(pause):
					pause, again = s.poll(background, interval)
				case <-background.Done():
					return
				}
			}
		})
	}
	first.Wait()
	return m
}

// Stop ends the polling.
func (m *Monitor) Stop() {
	m.stop()
	m.polling.Wait()
}

// poll queries the server, and says whether and when it should be asked again.
func (s *server) poll(ctx context.Context, interval time.Duration) (pause time.Duration, again bool) {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	got, err := query(ctx, s.address)
	old := s.state.Load()
	if err != nil && old != nil {
		got = old.sample
	}
	s.state.Store(&state{got, err})
	switch {
	case errors.Is(err, errDenied):
		return 0, false
	case errors.Is(err, errSlowDown):
		return sampleLife / 2 * interval, true
	case err != nil:
		return min(interval, retryInterval), true
	}
	return interval, true
}

// Reading is what one server implies about a clock.
type Reading struct {
	Server              string
	Offset, Uncertainty time.Duration // a positive offset: the clock is ahead
	Err                 error         // why there is no recent sample
}

// Message implements [message.Source].
func (r Reading) Message() message.Text {
	if r.Err != nil {
		return message.New("in", r.Server, r.Err)
	}
	return message.New("ntp.offset", r.Server, r.Offset.Round(time.Microsecond), r.Uncertainty.Round(time.Microsecond))
}

// Readings compares a time that has just been read from the clock with each
// server's. Samples are carried forward by the monotonic clock, so a clock that
// jumps between two queries is noticed at once.
func (m *Monitor) Readings(now time.Time) []Reading {
	readings := make([]Reading, len(m.servers))
	for i, server := range m.servers {
		s, r := server.state.Load(), &readings[i]
		r.Server = server.address
		age := time.Since(s.taken)
		switch {
		case !s.taken.IsZero() && age <= sampleLife*m.interval:
			r.Offset, r.Uncertainty = now.Sub(s.time.Add(age)), s.uncertainty+age/1e6*driftPPM
		case s.err != nil:
			r.Err = s.err
		default:
			r.Err = message.Err("ntp.no-recent-answer")
		}
	}
	return readings
}

// Check demands that more than half of all the servers put now within
// accuracy of the true time, their own uncertainty included.
func (m *Monitor) Check(now time.Time, accuracy time.Duration) error {
	readings, agree := m.Readings(now), 0
	for _, r := range readings {
		if r.Err == nil && r.Offset.Abs() <= accuracy-r.Uncertainty {
			agree++
		}
	}
	if 2*agree > len(readings) {
		return nil
	}
	return message.Err("ntp.no-majority", agree, len(readings), accuracy, message.List(readings))
}
