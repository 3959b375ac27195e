package archive

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

// A batch is stored, stamped and acknowledged when it reaches any of these.
const (
	batchDocuments = 10_000
	batchBytes     = 512 << 20
	batchSigned    = 200 // each costs requests of its own
)

// Input is a file to add.
type Input struct {
	// Name is the file's name or path. Its last element is kept.
	Name string
	// Body is read to its end before the next Input is asked for.
	Body io.Reader
	// Content is what a detached signature signs, to be kept with it. Only the
	// Name and Body of each are used.
	Content []Input
	// Folder, if set, is searched for content that the signature refers to and Content lacks.
	Folder fs.FS

	// Path is its place in the catalogue: relative, with "/" between its parts. Empty
	// means the last element of Name, unless the document has an entry and Meta is empty.
	Path string
	// Meta is set in that entry, beside what the entry has. An empty value removes its key.
	Meta map[string]string
	// RetainUntil is the date before which the document cannot be disposed of. A later one stays.
	RetainUntil time.Time
}

// AddOptions says how to treat signed files.
type AddOptions struct {
	// EvidenceRecord protects them too by evidence records, and never extends them.
	EvidenceRecord bool
	// KeepFailed stores them even if they fail, lack their content or come with
	// content that they do not sign. They then get evidence records.
	KeepFailed bool
}

// Added is what became of one Input.
type Added struct {
	// File is the Input's Name.
	File string `json:"file"`
	// Path is that of its entry in the catalogue.
	Path string `json:"path,omitempty"`
	// Document has no ID if the file was not stored.
	Document
	// Existing says that the archive held the file already.
	Existing bool `json:"existing,omitempty"`
	// Refiled says that such a file got a further entry, other metadata or a later retention date.
	Refiled bool `json:"refiled,omitempty"`
	// Findings say why a signed file does not pass.
	Findings []report.Finding `json:"findings,omitempty"`
	// Warning is what the user should know although the file was stored.
	Warning string `json:"warning,omitempty"`
	// WarningCause is the Warning before it was worded.
	WarningCause error `json:"-"`
	// Err says why the file was not stored. It wraps [ErrRefused], or a fault in
	// reading it or the copy that the archive has already.
	Err error `json:"-"`
}

// ErrRefused is wrapped by the error for a signed file that fails or has the wrong content.
var ErrRefused = message.Err("archive.not-stored")

// Add stores files and protects them as far as can be done at once. It gives
// one result for each, in order, and only when the file is durable. Adding a
// file again gives the same ID, and changes only the catalogue.
//
// Small calls that come at the same time share their commits, and their unsigned files a token.
//
// An error comes last. If it is that the authority failed, every file has been
// stored nevertheless, and the next renewal stamps it.
func (a *Archive) Add(ctx context.Context, inputs iter.Seq[Input], opts AddOptions) iter.Seq2[Added, error] {
	return func(yield func(Added, error) bool) {
		in := &intake{pass: a.newPass(ctx, RenewOptions{}), opts: opts, yield: yield, seen: map[string]*store.Document{}, filed: map[string][]store.Entry{}}
		defer in.session.Close()
		if err := in.run(inputs); err != nil && err != errStopped {
			yield(Added{}, err)
		}
	}
}

// errStopped means that the caller wants no more results. No one is shown it.
var errStopped error = &message.Error{}

// intake is one call of Add, with the batch that is being gathered.
type intake struct {
	*pass
	opts  AddOptions
	yield func(Added, error) bool

	results []Added
	seen    map[string]*store.Document // all that results refer to
	pending
	// filed has the entries of the documents in seen, as the events will leave them.
	filed map[string][]store.Entry
}

func (in *intake) run(inputs iter.Seq[Input]) error {
	if err := in.store.Poll(in.ctx); err != nil {
		return err
	}
	if err := in.store.CheckHead(in.ctx); err != nil {
		return err
	}
	for input := range inputs {
		result, err := in.take(input)
		if err != nil {
			return message.Err("archive.storing", input.Name, err)
		}
		in.results = append(in.results, result)
		if len(in.results) >= batchDocuments || in.session.Size() >= batchBytes || len(in.signed) >= batchSigned {
			if err := in.flush(); err != nil {
				return err
			}
		}
	}
	if err := in.flush(); err != nil {
		return err
	}
	return in.authorityErr
}

// take copies a file into the next pack and judges the copy, so that what was
// verified is what is stored. An error is the archive's fault, not the file's.
func (in *intake) take(input Input) (Added, error) {
	result, mark := Added{File: input.Name}, in.session.Size()
	err := in.copyAndFile(input, &result)
	if result.Err != nil || result.Existing {
		in.session.Rewind(mark)
	}
	return result, cmp.Or(err, in.fatal())
}

func (in *intake) copyAndFile(input Input, result *Added) error {
	var event store.Event
	var d *store.Document
	event, result.Err = in.filing(in.ctx, input)
	if result.Err != nil {
		return nil
	}
	d, result.Err = in.copyIn(input)
	if result.Err != nil {
		return nil
	}
	known, err := in.lookUp(d.ID)
	switch {
	case err != nil:
		return err
	case known != nil:
		result.Existing, result.Err = true, in.holds(known, d)
		d = known
	default:
		result.Err = in.admit(d, input.Folder, result)
	}
	if result.Err == nil {
		result.Err = in.file(d, event, input, result)
	}
	return nil
}

// file notes the event for an input, unless the catalogue has it all already.
func (in *intake) file(d *store.Document, event store.Event, input Input, result *Added) error {
	changes, err := refile(&event, input, in.filed[d.ID])
	if err != nil {
		return err
	}
	result.ID, result.Path, result.Refiled = d.ID, string(event.Details.Path), changes && result.Existing
	if !changes {
		return nil
	}
	if !result.Existing {
		event.Details.Signers = d.Signers
	} else if d.Format != "" && len(d.Signers) == 0 { // format 1 kept none
		event.Details.Signers = in.findSigners(d)
	}
	if event.RetainUntil.After(d.RetainUntil) {
		d.RetainUntil = event.RetainUntil
	}
	event.Document = d.ID
	in.events = append(in.events, event)
	in.filed[d.ID] = append([]store.Entry{{Path: event.Details.Path, Meta: event.Details.Meta, Document: *d}}, in.filed[d.ID]...)
	return nil
}

// findSigners gives none for a file that can no longer be read as a signature.
func (in *intake) findSigners(d *store.Document) []store.Signer {
	opened := open(in.session, d.Files)
	r, _ := in.arrivals.Verify(in.ctx, opened[0], longsig.VerifyOptions{At: in.now(), Content: opened[1:]})
	return signersOf(r)
}

func (in *intake) lookUp(id string) (*store.Document, error) {
	if d, ok := in.seen[id]; ok {
		return d, nil
	}
	d, err := in.store.Document(in.ctx, id)
	if errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	if err == nil {
		in.seen[id] = &d
		in.filed[id], err = in.store.EntriesOf(in.ctx, id)
	}
	return &d, err
}

// holds makes sure that the archive has all that is given again, and has it
// undamaged: whoever is told so may delete their own copy.
func (in *intake) holds(known, given *store.Document) error {
	for _, f := range given.Files[1:] {
		if !slices.ContainsFunc(known.Files, func(k store.File) bool { return k.SHA256 == f.SHA256 }) {
			return message.Err("archive.other-content", known.ID, string(f.Name), ErrRefused)
		}
	}
	if _, err := digests(in.session, known.Files); err != nil {
		return message.Err("archive.keep-your-copy", err)
	}
	return nil
}

// admit puts a new document in line for the protection that suits it.
func (in *intake) admit(d *store.Document, folder fs.FS, result *Added) error {
	plan, err := in.assess(d, folder, result)
	if err != nil {
		return err
	}
	d.Signers = signersOf(plan.report)
	in.seen[d.ID] = d
	if plan.alone {
		in.signed = append(in.signed, store.Addition{Unit: plan.unit, Documents: []store.Document{*d}})
	} else {
		in.batch = append(in.batch, *d)
	}
	return nil
}

// flush makes the batch durable before it asks the network for anything.
func (in *intake) flush() error {
	added, stamped, err := in.commitPending()
	if err != nil {
		return err
	}
	in.pending = pending{}
	units := map[int64]store.Unit{}
	for id, d := range in.seen {
		d.Unit = added[id]
		if d.Unit == 0 { // it was there, or another writer was first
			*d, err = in.find(in.ctx, id)
			if err != nil {
				return err
			}
		}
		units[d.Unit] = store.Unit{}
	}
	ids := slices.Sorted(maps.Keys(units))
	if err := in.protect(slices.DeleteFunc(slices.Clone(ids), func(id int64) bool { return id == stamped })); err != nil {
		return err
	}
	for _, id := range ids {
		units[id], err = in.store.Unit(in.ctx, id)
		if err != nil {
			return err
		}
	}
	return in.acknowledge(units, added)
}

// commitPending returns the units of the documents that were new. If it has
// shared a batch with other calls, it also returns that, which needs no further attempt.
func (in *intake) commitPending() (added map[string]int64, stamped int64, err error) {
	mixed := len(in.batch) > 0 && len(in.signed) > 0 // their records can share a token in this call
	// Evidence says where its pieces lie, so it cannot move to another session's pack.
	fixed := slices.ContainsFunc(in.signed, func(a store.Addition) bool { return a.Unit.Evidence.Size > 0 })
	if mixed || fixed || len(in.events) == 0 || len(in.events) > shareEvents || in.session.Size() > shareBytes {
		outcome, err := in.pending.commit(in.session)
		if err != nil {
			return nil, 0, err
		}
		return outcome.Added, 0, nil
	}
	s := &share{pending: in.pending}
	s.draft, err = in.session.Drain()
	if err != nil {
		return nil, 0, err
	}
	g, err := in.commitShared(in.ctx, s)
	if err != nil {
		return nil, 0, err
	}
	if len(in.batch) > 0 && g.authorityErr != nil {
		in.authorityErr = g.authorityErr
		in.authorityFails++
	}
	return s.added, g.batchUnit, nil
}

// protect advances the units that lack protection, whether they are new or were left by an interrupted run.
func (p *pass) protect(units []int64) error {
	for _, id := range units {
		u, err := p.store.Unit(p.ctx, id)
		if err == nil && u.Stage != store.Protected && p.Archive.opts.TSA != nil {
			err = p.advance(u)
		}
		if err != nil {
			return err
		}
	}
	return p.finish()
}

func (in *intake) acknowledge(units map[int64]store.Unit, added map[string]int64) error {
	describer, err := in.newDescriber(in.ctx)
	if err != nil {
		return err
	}
	for _, result := range in.results {
		d := in.seen[result.ID]
		if d != nil {
			result.Existing = result.Existing || added[d.ID] == 0
			if result.Protection == ArchiveTimestamp && !units[d.Unit].Native {
				result.warn(message.Err("archive.takes-no-timestamps"))
			}
			result.Document = describer.describe(*d, units[d.Unit])
		}
		if !in.yield(result, nil) {
			return errStopped
		}
	}
	in.results = in.results[:0]
	clear(in.seen)
	clear(in.filed)
	return nil
}
