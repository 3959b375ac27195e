package archive

import (
	"context"
	"iter"
	"path"
	"slices"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/report"
)

const documentsFolder = "documents"

// BundleOptions says how to write a bundle.
type BundleOptions struct {
	// Language is that of the report and of the instructions.
	Language report.Language
	// AlgorithmPolicy is the file of a policy to enclose and to judge by. Without it, the default policy judges.
	AlgorithmPolicy []byte
	// Judged, if set, is told each verdict that the report shows.
	Judged func(Verdict)
}

// Bundle gives all that someone needs who has to verify a selection without the
// archive or a network: the documents with their proofs, current revocation
// data, the roots, a manifest, the history, a report, and the command to run.
//
// The report is made from the bundle's own data. An entry that does not pass is
// in the bundle all the same, and a damaged one only in its report. An error
// comes last, and wraps [ErrNotFound] if nothing is selected.
func (a *Archive) Bundle(ctx context.Context, f Filter, opts BundleOptions) iter.Seq2[File, error] {
	return func(yield func(File, error) bool) {
		b := &bundle{reader: a.newReader(ctx), opts: opts, audit: NewAudit(f, opts.Language), yield: yield, given: map[string]bool{}}
		b.trust.seen = map[pkix.Fingerprint]bool{}
		if err := b.write(f); err != nil && err != errStopped {
			yield(File{}, err)
		}
	}
}

// bundle is one call of Bundle.
type bundle struct {
	*reader
	opts  BundleOptions
	yield func(File, error) bool

	entries []bundled
	trust   bundleTrust
	// made is the time as of which the bundle verifies.
	made time.Time
	// needsContent says that some content cannot be found by its name.
	needsContent bool
	audit        *Audit
	manifest     manifest
	given        map[string]bool // the names of the files so far
}

// bundled keeps the version for which the data was collected, whatever is renewed meanwhile.
type bundled struct {
	Entry
	version versioned
	err     error
}

func (b *bundle) write(f Filter) error {
	if !b.trusts() {
		return message.Err("archive.bundle-needs-trust", ErrInvalid)
	}
	if err := b.collect(f); err != nil {
		return err
	}
	b.made = b.now().Truncate(time.Second).Add(time.Second) // no earlier than any of the data
	trust, files, err := b.trust.enclose(b.Archive.opts.Trust, b.opts.AlgorithmPolicy)
	if err != nil {
		return err
	}
	verifier, tree := longsig.NewVerifier(trust), newFileTree()
	tree.visible = true
	for _, e := range b.entries {
		if err := b.writeEntry(e, verifier, tree); err != nil {
			return err
		}
	}
	if err := b.give(files...); err != nil {
		return err
	}
	return b.writeDescription()
}

// collect loads the entries, and gets the validation data that they need today.
func (b *bundle) collect(f Filter) error {
	var lastBatch int64
	for e, err := range b.access(b.ctx, f, ActionExport) {
		if err != nil {
			return err
		}
		v, err := b.load(e.ID, 0)
		if err == nil {
			_, err = digests(b.session, v.files())
		}
		b.entries = append(b.entries, bundled{e, v, err})
		if err != nil || !v.maybeSigned() && v.unit.ID == lastBatch { // the records of a batch rest on the same data
			continue
		}
		if !v.maybeSigned() {
			lastBatch = v.unit.ID
		}
		opts := b.validation
		opts.Now = b.now()
		result, err := v.validate(b.ctx, b.session, opts)
		if err == nil { // otherwise the report says what is wrong
			b.trust.add(result, opts.Cache)
		}
	}
	if len(b.entries) == 0 {
		return message.Err("archive.nothing-selected", ErrNotFound)
	}
	return nil
}

func (b *bundle) writeEntry(e bundled, verifier *longsig.Verifier, tree *fileTree) error {
	verdict, listed := Verdict{Entry: e.Entry, Err: e.err}, manifestEntry{ID: e.ID, Path: store.Readable(e.Path), Meta: e.Meta, Files: []manifestFile{}}
	if e.err == nil {
		verdict = b.judge(e.Entry, e.version, verifier, longsig.VerifyOptions{At: b.made})
		names := tree.place(e.Path, e.version)
		files, err := b.export(e.version, inFolder(documentsFolder, names), ExportOptions{})
		if err == nil {
			err = b.give(files...)
		}
		if err != nil {
			return err
		}
		listed.Version, listed.Files = e.version.unit.Version, describeFiles(files)
		b.needsContent = b.needsContent || !b.contentIsFound(e.version, names)
	}
	if verdict.Err != nil {
		listed.Error = verdict.Err.Error()
	} else {
		listed.Indication = verdict.Report.Indication
	}
	b.manifest.Entries = append(b.manifest.Entries, listed)
	b.audit.Add(verdict)
	if b.opts.Judged != nil {
		b.opts.Judged(verdict)
	}
	return b.ctx.Err()
}

// contentIsFound reports whether each file of a document's content lies where a verifier looks for it unasked.
func (b *bundle) contentIsFound(v versioned, names []string) bool {
	beside, detached := format.ContentName(names[0])
	if len(names) == 1 || len(names) == 2 && detached && names[1] == beside {
		return true
	}
	b.reading.Lock()
	defer b.reading.Unlock()
	var sought []string
	for _, name := range soughtContent(b.ctx, b.session, v.files()[0], b.made) {
		sought = append(sought, path.Join(path.Dir(names[0]), name))
	}
	return !slices.ContainsFunc(names[1:], func(name string) bool { return !slices.Contains(sought, name) })
}

// give hands out files, but none twice.
func (b *bundle) give(files ...File) error {
	for _, f := range files {
		if b.given[f.Name] {
			continue
		}
		b.given[f.Name] = true
		b.manifest.all = append(b.manifest.all, manifestFile{f.Name, f.Size, f.SHA256})
		if !b.yield(f, nil) {
			return errStopped
		}
	}
	return nil
}
