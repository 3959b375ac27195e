package cli

import (
	"context"
	"iter"
	"runtime"
	"sync"
)

// inOrder works on several items at once, and yields the results in the items'
// order. Once ctx ends it starts nothing new. It returns only when all work has
// stopped, so that no file is left half written.
func inOrder[In, Out any](ctx context.Context, items []In, jobs int, work func(In) Out) iter.Seq[Out] {
	if jobs <= 0 {
		jobs = runtime.GOMAXPROCS(0)
	}
	type job struct {
		item   In
		result chan Out
	}
	return func(yield func(Out) bool) {
		var workers sync.WaitGroup
		defer workers.Wait()
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		queue, results := make(chan job), make(chan chan Out, 16*jobs)
		for range min(jobs, len(items)) {
			workers.Go(func() {
				for j := range queue {
					j.result <- work(j.item)
				}
			})
		}
		go func() {
			defer close(queue)
			defer close(results)
			for _, item := range items {
				j := job{item, make(chan Out, 1)}
				select {
				case results <- j.result:
					queue <- j
				case <-ctx.Done():
				}
				if ctx.Err() != nil {
					return
				}
			}
		}()
		for result := range results {
			if !yield(<-result) {
				return
			}
		}
	}
}
