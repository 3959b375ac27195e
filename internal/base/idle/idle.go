// Package idle lets code that waits on the network say so, to whoever shares
// out the processors among many pieces of work.
package idle

import "context"

type key struct{}

// Notify returns a context under which begin is called when a wait begins, and
// its result when that wait ends. Waits may overlap. Neither function may block,
// as the code that waits may hold a lock.
func Notify(ctx context.Context, begin func() (end func())) context.Context {
	return context.WithValue(ctx, key{}, begin)
}

// Begin says that the work under ctx only waits, until end is called:
//
//	defer idle.Begin(ctx)()
func Begin(ctx context.Context) (end func()) {
	if begin, ok := ctx.Value(key{}).(func() func()); ok {
		return begin()
	}
	return func() {}
}
