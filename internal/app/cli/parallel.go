package cli

import (
	"context"
	"iter"
	"runtime"
)

// inOrder works on several items at once, and yields the results in the items' order.
func inOrder[In, Out any](ctx context.Context, items []In, jobs int, work func(In) Out) iter.Seq[Out] {
	if jobs <= 0 {
		jobs = runtime.GOMAXPROCS(0)
	}
	type task struct {
		item   In
		result chan Out
	}
	return func(yield func(Out) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		tasks, results := make(chan task, 16*jobs), make(chan chan Out, 16*jobs)
		for range min(jobs, len(items)) {
			go func() {
				for t := range tasks {
					t.result <- work(t.item)
				}
			}()
		}
		go func() {
			defer close(tasks)
			defer close(results)
			for _, item := range items {
				t := task{item, make(chan Out, 1)}
				select {
				case results <- t.result:
					tasks <- t
				case <-ctx.Done():
					return
				}
			}
		}()
		for result := range results {
			if out := <-result; ctx.Err() != nil || !yield(out) {
				return
			}
		}
	}
}
