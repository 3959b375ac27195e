package trustlist

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/trust/fetch"
	"github.com/longsig/longsig/internal/trust/listed"
	"github.com/longsig/longsig/pki"
)

// parallelDownloads bounds the lists that are fetched and parsed at once.
const parallelDownloads = 8

// update is one attempt to bring the cache up to date.
type update struct {
	Options
	ctx context.Context
	// documents are those that were held, and those that have been accepted since.
	documents []*document
	problems  []listed.Problem
	// cause is why the list of lists could not be fetched or read.
	cause error
}

// Update fetches the list of lists, its pivots and the lists that it points to,
// and keeps them in the cache. With Paths, it takes those files and fetches nothing.
//
// A list that cannot be had, cannot be trusted or is older than the one held
// leaves that one in place, and becomes one of the [pki.Lists.Problems]. It is an
// error only if the cache would stay empty.
func Update(ctx context.Context, o Options) error {
	c := cache(o.Cache)
	s, err := c.readState()
	if err != nil {
		return err
	}
	u := &update{Options: o, ctx: ctx}
	u.documents, _, err = c.readHeld(ctx, s)
	if err != nil {
		return err
	}
	switch {
	case len(o.Paths) > 0:
		err = u.takeFiles(s.Problems)
	case o.Fetcher == nil:
		err = message.Err("trustlist.update-offline")
	default:
		u.fetchListOfLists()
		u.fetchLists()
	}
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return err
	}
	if len(u.documents) == 0 {
		if u.cause != nil {
			return message.Err("trustlist.nothing-fetched", u.cause)
		}
		p := u.problems[0]
		return message.Err("trustlist.nothing-fetched", pki.ListProblem{Territory: p.Territory, Fault: string(p.Fault), Detail: p.Detail})
	}
	return c.save(u.worthKeeping(), u.problems, o.now())
}

func (u *update) resolve(more ...*document) *resolution {
	return resolve(slices.Concat(u.documents, more), u.ownSigners())
}

// worthKeeping drops each list that a trusted newer one has replaced, but for
// the pivots. What is not trusted under the present signers stays until then.
func (u *update) worthKeeping() (kept []*document) {
	r := u.resolve()
	announced := map[slot]signers{}
	for _, d := range r.documents {
		isPivot := d.OfLists && strings.Contains(d.address, "pivot")
		if d.OfLists && d.Trusted {
			next := d.announcedSigners(announced[d.slot()])
			isPivot = isPivot || !slices.Equal(next, announced[d.slot()])
			announced[d.slot()] = next
		}
		if d.InUse || isPivot || r.inUse[d.slot()] == nil {
			kept = append(kept, d)
		}
	}
	return kept
}

func (u *update) note(s slot, fault listed.Fault, detail string) {
	u.problems = append(u.problems, listed.Problem{Territory: s.territory, OfLists: s.ofLists, Fault: fault, Detail: detail})
}

// accept keeps a list if it is trusted and not older than the one held, and otherwise notes why not.
func (u *update) accept(d *document, from string) {
	r := u.resolve(d)
	held := r.inUse[d.slot()]
	same := slices.IndexFunc(r.documents, func(other *document) bool { return other.SHA256 == d.SHA256 })
	d = r.documents[same] // the copy that was judged
	switch {
	case !d.Trusted:
		u.note(d.slot(), d.Fault, from)
	case held.Sequence > d.Sequence || held.Issued.After(d.Issued):
		u.note(d.slot(), listed.RolledBack, from)
	default:
		u.documents = append(u.documents, d)
	}
}

// takeFiles serves a machine without a network. Earlier problems stay for the lists that are not among the files.
func (u *update) takeFiles(earlier []listed.Problem) error {
	files, err := readFiles(u.Paths)
	if err != nil {
		return err
	}
	given, err := readDocuments(u.ctx, files)
	if err != nil {
		return err
	}
	newest := map[slot]*document{}
	for _, d := range resolve(given, nil).documents {
		newest[d.slot()] = d
	}
	u.problems = slices.DeleteFunc(earlier, func(p listed.Problem) bool { return newest[slot{p.Territory, p.OfLists}] != nil })
	for _, d := range resolve(given, nil).documents {
		if newest[d.slot()] == d {
			u.accept(d, d.Path)
		} else {
			u.addIfTrusted(d)
		}
	}
	return nil
}

// addIfTrusted takes a pivot or an older list, of which nothing is expected.
func (u *update) addIfTrusted(documents ...*document) {
	u.resolve(documents...)
	for _, d := range documents {
		if d.Trusted {
			u.documents = append(u.documents, d)
		}
	}
}

// download is the outcome for one address.
type download struct {
	*document
	fault listed.Fault
	err   error
}

func (u *update) downloadAll(addresses []string) []download {
	results := make([]download, len(addresses))
	var group errgroup.Group
	group.SetLimit(parallelDownloads)
	for i, address := range addresses {
		group.Go(func() error {
			results[i] = u.download(address)
			return nil
		})
	}
	group.Wait()
	return results
}

func (u *update) download(address string) download {
	data, err := (*fetch.Client)(u.Fetcher).Document(u.ctx, address, maxListSize)
	if err != nil {
		return download{fault: listed.Unreachable, err: message.In(address, err)}
	}
	d, err := readDocument(u.ctx, address, data)
	if err != nil {
		return download{fault: listed.Unreadable, err: message.In(address, err)}
	}
	d.address = address
	return download{document: d}
}

func (u *update) fetchListOfLists() {
	address := cmp.Or(u.Address, EUAddress)
	got := u.download(address)
	if got.document == nil {
		// Without the list, its territory is known only from an earlier update.
		s := slot{"EU", true}
		i := slices.IndexFunc(u.documents, func(d *document) bool { return d.address == address })
		if i >= 0 {
			s = u.documents[i].slot()
		}
		u.cause = got.err
		u.note(s, got.fault, got.err.Error())
		return
	}
	if got.Intact {
		current, all := pivotsOf(got.addresses)
		u.fetchPivots(current)
		u.resolve(got.document)
		if got.Fault == listed.ForeignSigner {
			u.fetchPivots(all) // our signers are from an earlier notice than the list's
		}
	}
	u.accept(got.document, address)
}

// pivotsOf returns the pivots that follow the newest notice in the Journal, and all of them. The newest comes first.
func pivotsOf(addresses []string) (current, all []string) {
	noticeSeen := false
	for _, address := range addresses {
		if !strings.HasSuffix(strings.TrimSuffix(address, ".gz"), ".xml") {
			noticeSeen = true
			continue
		}
		if len(all) == maxLists {
			break
		}
		all = append(all, address)
		if !noticeSeen {
			current = append(current, address)
		}
	}
	return current, all
}

// fetchPivots gets those that are not held, as a pivot never changes. One that is
// missing matters only if it changed the signers, and then the list of lists is not trusted.
func (u *update) fetchPivots(addresses []string) {
	addresses = slices.DeleteFunc(slices.Clone(addresses), func(address string) bool {
		return slices.ContainsFunc(u.documents, func(d *document) bool { return d.address == address })
	})
	var pivots []*document
	for _, got := range u.downloadAll(addresses) {
		if got.document != nil && got.OfLists {
			pivots = append(pivots, got.document)
		}
	}
	u.addIfTrusted(pivots...)
}

func (u *update) fetchLists() {
	pointers := u.resolve().pointers()
	pointers = pointers[:min(len(pointers), maxLists)]
	var addresses []string
	for _, p := range pointers {
		addresses = append(addresses, p.address)
	}
	for i, got := range u.downloadAll(addresses) {
		want := slot{pointers[i].territory, false}
		switch {
		case got.document == nil:
			u.note(want, got.fault, got.err.Error())
		case got.slot() != want:
			u.note(want, listed.ForeignSigner, addresses[i])
		default:
			u.accept(got.document, addresses[i])
		}
	}
}
