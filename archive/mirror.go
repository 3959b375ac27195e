package archive

import (
	"context"
	"errors"
	"net/url"
	"path/filepath"
	"slices"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
)

// Mirrored is what [Archive.Mirror] did.
type Mirrored struct {
	// Created says that there was no mirror at that place before.
	Created bool `json:"created,omitempty"`
	// Entries counts the journal entries that were copied, and Packs and Bytes the rest.
	Entries int   `json:"entries"`
	Packs   int   `json:"packs"`
	Bytes   int64 `json:"bytes"`
	// Problems has the damaged packs of the source, which were not copied.
	Problems []Problem `json:"problems"`
}

// MirrorState is a mirror that the archive has written to.
type MirrorState struct {
	// Place is the folder, or the bucket's URL.
	Place string `json:"place"`
	// Behind counts the journal entries that it lacks.
	Behind int64 `json:"behind"`
}

// Mirror brings a second copy up to date, disposals included, or starts one. The
// copy opens as an archive, and stops being a mirror when it is first changed.
//
// Mirror writes only what matches its digest, and refuses a copy whose journal
// the archive's does not continue, so a damaged or emptied archive cannot harm it.
func (a *Archive) Mirror(ctx context.Context, to Location) (*Mirrored, error) {
	return a.mirror(ctx, to, true, true)
}

func (a *Archive) mirror(ctx context.Context, to Location, create, thorough bool) (*Mirrored, error) {
	a.mirroring.Lock()
	defer a.mirroring.Unlock()
	source := a.opts.location().canonical()
	if to.canonical() == source {
		return nil, message.Err("archive.own-mirror", to.String())
	}
	blobs, created, err := to.open(ctx, create)
	if err != nil {
		return nil, err
	}
	records, _, err := a.store.Mirrors(ctx, source)
	if err != nil {
		return nil, err
	}
	record := store.MirrorRecord{Place: to.canonical()}
	i := slices.IndexFunc(records, func(r store.MirrorRecord) bool { return r.Place == record.Place })
	if i >= 0 {
		record = records[i]
	} else if created { // noted first, so that a disposal reaches a mirror that was cut off half way
		a.noteMirror(ctx, record)
	}
	copied, err := a.store.Mirror(ctx, blobs, record.Number, thorough)
	if err != nil {
		return nil, message.Err("archive.mirroring", to.String(), err)
	}
	record.Number = copied.Number
	a.noteMirror(ctx, record)
	m := &Mirrored{Created: created, Entries: copied.Entries, Packs: copied.Packs, Bytes: copied.Bytes, Problems: []Problem{}}
	for _, fault := range copied.Skipped {
		m.Problems = append(m.Problems, newProblem(fault, 0, ""))
	}
	return m, nil
}

// noteMirror only warns of a failure, as a read-only archive can be mirrored too.
func (a *Archive) noteMirror(ctx context.Context, record store.MirrorRecord) {
	if err := a.store.NoteMirror(ctx, a.opts.location().canonical(), record); err != nil && !store.IsUnwritable(err) {
		a.warn(message.Err("archive.mirror-not-noted", record.Place, err))
	}
}

// ForgetMirror stops [Archive.Status] from listing a mirror, and disposals from reaching it.
func (a *Archive) ForgetMirror(ctx context.Context, mirror Location) error {
	states, err := a.mirrorStates(ctx)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(states, func(s MirrorState) bool { return s.Place == mirror.canonical() }) {
		return message.Err("archive.no-such-mirror", mirror.String(), ErrNotFound)
	}
	return a.store.ForgetMirror(ctx, a.opts.location().canonical(), mirror.canonical())
}

func (a *Archive) mirrorStates(ctx context.Context) (states []MirrorState, err error) {
	records, last, err := a.store.Mirrors(ctx, a.opts.location().canonical())
	for _, r := range records {
		states = append(states, MirrorState{r.Place, max(last-r.Number, 0)})
	}
	return states, err
}

// keepMirrors is a worker's care for Options.Mirrors, and for a disposal that was cut off.
func (a *Archive) keepMirrors(ctx context.Context) error {
	failures := []error{a.store.Erase(ctx)}
	states, err := a.mirrorStates(ctx)
	if err != nil {
		return err
	}
	for _, to := range a.opts.Mirrors {
		i := slices.IndexFunc(states, func(s MirrorState) bool { return s.Place == to.canonical() })
		_, searched := a.mirrorsSearched.Load(to.canonical())
		if i >= 0 && states[i].Behind == 0 && searched {
			continue
		}
		// One that has vanished is not started anew: its disk may only be unmounted.
		m, err := a.mirror(ctx, to, i < 0, !searched)
		if err != nil {
			failures = append(failures, err)
			continue
		}
		a.mirrorsSearched.Store(to.canonical(), true)
		for _, p := range m.Problems {
			failures = append(failures, message.Err("archive.mirroring", to.String(), p.Cause))
		}
	}
	return errors.Join(failures...)
}

// reachMirrors brings every mirror that the archive knows of up to date, and says why any could not be.
func (a *Archive) reachMirrors(ctx context.Context) (failures []Problem, err error) {
	states, err := a.mirrorStates(ctx)
	if err != nil {
		return nil, err
	}
	mirrors := slices.Clone(a.opts.Mirrors)
	for _, s := range states {
		if slices.ContainsFunc(mirrors, func(l Location) bool { return l.canonical() == s.Place }) {
			continue
		}
		if to, ok := a.locate(s.Place); ok {
			mirrors = append(mirrors, to)
		} else {
			failures = append(failures, newProblem(message.Err("archive.mirror-not-given", s.Place), 0, ""))
		}
	}
	for _, to := range mirrors {
		if _, err := a.mirror(ctx, to, false, false); err != nil {
			failures = append(failures, newProblem(message.Err("archive.mirror-behind", to.String(), err), 0, ""))
		}
	}
	return failures, nil
}

// locate lends the archive's own credentials only to a bucket at the same endpoint.
func (a *Archive) locate(place string) (Location, bool) {
	if filepath.IsAbs(place) {
		return Location{Dir: place}, true
	}
	if a.opts.Bucket == nil || endpoint(place) != endpoint(a.opts.Bucket.URL) {
		return Location{}, false
	}
	bucket := *a.opts.Bucket
	bucket.URL = place
	return Location{Bucket: &bucket}, true
}

func endpoint(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return address
	}
	return u.Scheme + "://" + u.Host
}
