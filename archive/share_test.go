package archive_test

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/idle"
)

func addOne(ctx context.Context, ar *archive.Archive, in archive.Input) (added archive.Added, err error) {
	for result, failure := range ar.Add(ctx, slices.Values([]archive.Input{in}), archive.AddOptions{}) {
		if failure != nil {
			return added, failure
		}
		added = result
	}
	return added, added.Err
}

// addSingly has some clients add the inputs, each in a call of its own.
func (s *scene) addSingly(clients int, inputs []archive.Input) []archive.Added {
	all := make([]archive.Added, len(inputs))
	var wg sync.WaitGroup
	for client := range clients {
		wg.Go(func() {
			for i := client; i < len(inputs); i += clients {
				var err error
				if all[i], err = addOne(ctx, s.ar, inputs[i]); err != nil || all[i].State == archive.AtRisk {
					s.Errorf("%+v, %v", all[i], err)
				}
			}
		})
	}
	wg.Wait()
	return all
}

func TestCallsAtTheSameTimeShareATokenAndKeepTheirOwnResults(t *testing.T) {
	onBothStores(t, func(s *scene) {
		s.open()
		signed := string(s.signed("letter"))
		inputs := append(plainFiles("doc", 60), filed("secret-1", "secret text"), filed("secret-2", "secret text"), filed("a.p7m", signed), filed("b.p7m", signed))
		all := s.addSingly(len(inputs), inputs)
		if n := s.tokens(); n > 55 {
			s.Errorf("%d tokens for %d calls", n, len(all))
		}
		if all[60].Existing == all[61].Existing || all[62].Existing == all[63].Existing {
			s.Errorf("each file is new exactly once: %+v", all[60:])
		}
		s.expect(62, 0, 0, 0)
		for i, added := range all {
			if added.File != inputs[i].Name || !s.proves(added.ID).Equal(start) {
				s.Errorf("%+v", added)
			}
		}
		if n := len(s.find(archive.Filter{})); n != len(inputs) {
			s.Errorf("%d entries", n)
		}
		s.dispose(all[60].ID)
		if s.sound(); s.opts.Dir != "" {
			s.holdsNone(s.opts.Dir, "secret")
		}
	})
}

func TestACallThatIsCancelledOrStalledHoldsUpNoOther(t *testing.T) {
	s := newScene(t)
	asked, answer := make(chan struct{}), make(chan struct{})
	ar := s.openWith(func() { close(asked); <-answer })
	results := make(chan error)
	add := func(ctx context.Context, text string) {
		_, err := addOne(ctx, ar, input(text, []byte(text)))
		results <- err
	}
	go add(ctx, "stalled")
	<-asked
	joined := make(chan struct{})
	waiting := idle.Notify(ctx, func() func() { joined <- struct{}{}; return func() {} })
	cancelled, cancel := context.WithCancel(waiting)
	go add(waiting, "patient")
	go add(cancelled, "cancelled")
	<-joined
	<-joined
	cancel()
	for s.open(); len(s.find(archive.Filter{Path: "patient"})) == 0; { // it is stored while the first still waits
		time.Sleep(10 * time.Millisecond)
	}
	close(answer)
	failures := slices.DeleteFunc([]error{<-results, <-results, <-results}, func(err error) bool { return err == nil })
	if len(failures) != 1 || !errors.Is(failures[0], context.Canceled) {
		t.Error(failures)
	}
	s.sound()
}
