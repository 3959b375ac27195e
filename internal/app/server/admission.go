package server

import "sync"

// admission counts the requests under way, and keeps any one client from having them all.
type admission struct {
	mu       sync.Mutex
	max      int
	total    int
	byClient map[string]int
}

// enter lets a client in unless it already has more places than are free. So one
// client gets about half of them, a second half of the rest, and so on.
func (a *admission) enter(client string) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	free := a.max - a.total
	switch {
	case free == 0:
		return busy.because("server.all-places-taken", a.total)
	case a.byClient[client] > free:
		return busy.because("server.share-taken", a.byClient[client])
	}
	a.total++
	a.byClient[client]++
	return nil
}

func (a *admission) leave(client string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.total--
	decrement(a.byClient, client)
}

func (a *admission) count() int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.total
}

// decrement forgets a client that has nothing left.
func decrement(counts map[string]int, client string) {
	counts[client]--
	if counts[client] == 0 {
		delete(counts, client)
	}
}
