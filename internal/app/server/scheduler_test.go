package server

import (
	"context"
	"testing"

	"pgregory.net/rapid"
)

// enqueue adds a task without waiting for it to start.
func (s *scheduler) enqueue(client string, need int64) *task {
	t := &task{scheduler: s, client: client, need: need, ready: make(chan struct{})}
	s.change(func() { s.queue = append(s.queue, t) })
	return t
}

func (t *task) hasStarted() bool {
	select {
	case <-t.ready:
		return true
	default:
		return false
	}
}

func TestAFreeJobGoesToTheClientWithTheLeastUnderWay(t *testing.T) {
	s := &scheduler{maxJobs: 2, maxMemory: 6400, started: map[string]int{}}
	first, _, third := s.enqueue("a", 1), s.enqueue("a", 1), s.enqueue("a", 1)
	other := s.enqueue("b", 1)
	first.end()
	if third.hasStarted() || !other.hasStarted() {
		t.Error("the client that came last waits behind the other's queue")
	}
}

func TestOnlySmallTasksPassOneThatWaitsForMemory(t *testing.T) {
	s := &scheduler{maxJobs: 9, maxMemory: 6400, started: map[string]int{}}
	first, large, medium, small := s.enqueue("a", 3000), s.enqueue("a", 4000), s.enqueue("a", 500), s.enqueue("a", 100)
	if large.hasStarted() || medium.hasStarted() || !small.hasStarted() {
		t.Error("the wrong ones began")
	}
	first.end()
	if !large.hasStarted() || !medium.hasStarted() {
		t.Error("they still wait")
	}
}

func TestATaskLargerThanTheBudgetRunsAlone(t *testing.T) {
	s := &scheduler{maxJobs: 9, maxMemory: 6400, started: map[string]int{}}
	must(s.start(t.Context(), "a", 1<<40))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.start(ended, "a", 1<<40); err == nil || len(s.queue) != 0 {
		t.Error("a second began, or stays in the queue")
	}
}

func TestTheBudgetHoldsAndEveryTaskGetsItsTurn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := &scheduler{maxJobs: rapid.IntRange(1, 4).Draw(t, "jobs"), maxMemory: 6400, started: map[string]int{}}
		var tasks []*task
		var resumes []func()
		for range rapid.IntRange(1, 30).Draw(t, "tasks") {
			tasks = append(tasks, s.enqueue(rapid.SampledFrom([]string{"a", "b"}).Draw(t, "client"), rapid.Int64Range(1, 4800).Draw(t, "need")))
			if some := rapid.SampledFrom(tasks).Draw(t, "waits"); some.hasStarted() {
				resumes = append(resumes, some.pause())
			}
		}
		for range tasks {
			for _, task := range tasks {
				if s.memory > s.maxMemory {
					t.Fatalf("%d bytes are taken", s.memory)
				}
				if task.hasStarted() && !task.ended {
					task.end()
				}
			}
		}
		for _, resume := range resumes {
			resume()
		}
		if s.jobs != 0 || s.memory != 0 || len(s.queue)+len(s.started) != 0 {
			t.Fatalf("%d jobs and %d bytes stay taken, and %d wait", s.jobs, s.memory, len(s.queue))
		}
	})
}
