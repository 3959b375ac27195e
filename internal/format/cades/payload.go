package cades

import (
	"hash"
	"io"
	"path/filepath"
	"slices"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/cms"
)

// opening is how the input of a digest starts, up to the end of the content.
type opening int

const (
	// bare is the content alone.
	bare opening = iota
	// asWritten is encapContentInfo as the file has it, and then any detached content.
	asWritten
	// asDER is encapContentInfo in DER with the content inside, detached or not.
	asDER
)

// run is a digest that has taken in its opening and waits for more.
type run struct {
	opening opening
	hash    algo.Hash
}

// payload is the content that a signer signs. It outlives edits to the file,
// so that what has been read of it is never read again.
type payload struct {
	encap *cms.Encap // nil for a counter-signature's
	// files finds detached content, and content is the one in use, or nil.
	files    *detached.Resolver[*model.Content]
	content  *model.Content
	resolved bool
	fileName string
	runs     map[run]hash.Hash
	// message is the S/MIME one that holds both the content and the signature, or nil.
	message *smimeMessage
}

func newPayload(sd *cms.SignedData, in model.Input) *payload {
	p := &payload{encap: sd.Encap, files: in.Resolver(), fileName: filepath.Base(in.File.Name)}
	c := sd.Encap.Content
	if c != nil {
		p.content, p.resolved = model.NewContent(p.expectedName(), c, c.Size()), true
	}
	return p
}

func (p *payload) attached() bool { return p.encap == nil || p.encap.Content != nil }

// expectedName guesses the content's name from the signature file's, as CMS stores none.
func (p *payload) expectedName() string {
	names := detached.NamesBeside(p.fileName)
	if names != nil {
		return names[0]
	}
	return "content"
}

// subject describes the content, as far as it has been resolved.
func (p *payload) subject() model.Subject {
	switch {
	case p.attached() || p.message != nil:
		return model.Subject{Kind: model.Enclosed, Path: p.content.Name}
	case p.content == nil:
		return model.Subject{Kind: model.OtherFile, Path: p.expectedName()}
	}
	return model.Subject{Kind: model.OtherFile, Path: p.content.Name, File: p.content}
}

// resolve chooses among the given files.
func (p *payload) resolve(signers []*cms.SignerInfo) (err error) {
	if p.resolved {
		return nil
	}
	fits := func(c *model.Content) (bool, error) { return signedByAny(signers, c) }
	p.content, err = p.files.Find(model.Wanted{Names: detached.NamesBeside(p.fileName), Guessed: true, Fits: fits, Only: true})
	p.resolved = err == nil
	return err
}

func signedByAny(signers []*cms.SignerInfo, c *model.Content) (bool, error) {
	for _, info := range signers {
		want, err := info.MessageDigest()
		if err != nil || info.Hash == 0 {
			continue
		}
		got, err := c.Digest(info.Hash)
		if err != nil && c.Readable() {
			return false, err
		}
		if model.Compare(got, want) == model.Matches {
			return true, nil
		}
	}
	return false, nil
}

func (f *file) unused() ([]*model.Content, error) {
	err := f.payload.resolve(f.sd.Signers)
	return f.payload.files.Unused(), err
}

// plain names two openings that are the same bytes alike.
func (p *payload) plain(o opening) opening {
	if o == asWritten && p.attached() && p.encap.IsDER() {
		return asDER
	}
	return o
}

// prefix returns the bytes of an opening that come before the content.
func (p *payload) prefix(o opening) model.Stream {
	switch {
	case o == bare:
		return model.Bytes()
	case o == asWritten:
		return model.NewContent(p.fileName, p.encap.Raw, p.encap.Raw.Size()).Stream
	case p.attached():
		return model.Bytes(p.encap.DERHeader())
	}
	return model.Bytes(cms.EncapHeader(p.encap.Type, p.content.Size()))
}

// scan works out the digests and starts the runs that are still lacking, in one pass.
func (p *payload) scan(digests []algo.Hash, runs []run) error {
	started := map[run]hash.Hash{}
	var content, raw []io.Writer
	start := func(r run) error {
		if p.runs[r] != nil || started[r] != nil {
			return nil
		}
		h := r.hash.New()
		started[r] = h
		if r.opening == asWritten && p.attached() {
			raw = append(raw, h)
			return nil
		}
		content = append(content, h)
		return p.prefix(r.opening)(h)
	}
	for _, r := range runs {
		if err := start(r); err != nil {
			return err
		}
	}
	if len(raw) > 0 {
		for _, h := range digests {
			_ = start(run{bare, h}) // an empty prefix cannot fail
		}
		if err := p.encap.Copy(io.MultiWriter(raw...), io.MultiWriter(content...)); err != nil {
			return err
		}
	} else {
		lacking := slices.DeleteFunc(slices.Clone(digests), func(h algo.Hash) bool {
			return p.runs[run{bare, h}] != nil || started[run{bare, h}] != nil
		})
		if err := p.content.Scan(lacking, content...); err != nil {
			return err
		}
	}
	if p.runs == nil {
		p.runs = map[run]hash.Hash{}
	}
	for r, h := range started {
		p.runs[r] = h
	}
	return nil
}

func (p *payload) digest(h algo.Hash) ([]byte, error) {
	d := p.runs[run{bare, h}]
	if d != nil {
		return d.Sum(nil), nil
	}
	return p.content.Digest(h)
}

// unread is how much content sum must read for a run.
func (p *payload) unread(r run) int64 {
	if p.runs[r] != nil {
		return 0
	}
	return p.content.Size()
}

// sum digests an opening followed by the rest.
func (p *payload) sum(r run, rest [][]byte) ([]byte, error) {
	if err := p.scan(nil, []run{r}); err != nil {
		return nil, err
	}
	h := p.fork(r)
	for _, b := range rest {
		h.Write(b)
	}
	return h.Sum(nil), nil
}

// fork copies a run. One whose state cannot be saved is used up, and read again if it is needed again.
func (p *payload) fork(r run) hash.Hash {
	h := p.runs[r]
	copied := r.hash.Checkpoint(h).Resume()
	if copied != nil {
		return copied
	}
	delete(p.runs, r)
	return h
}

// load finds the content, and reads it once for every digest and imprint that
// the file's signers and time-stamps need, and for the further ones.
func (f *file) load(digests []algo.Hash, runs []run) error {
	p := f.payload
	if err := p.resolve(f.sd.Signers); err != nil || p.content == nil || !p.content.Readable() {
		return err
	}
	if !f.loaded {
		digests, runs = f.needs(digests, runs)
	}
	err := p.scan(digests, runs)
	f.loaded = err == nil
	return err
}

// needs appends the digests and runs that checking the file takes.
func (f *file) needs(digests []algo.Hash, runs []run) ([]algo.Hash, []run) {
	for _, s := range f.signers {
		if s.parent != nil {
			continue
		}
		if s.info.Hash != 0 {
			digests = append(digests, s.info.Hash)
		}
		for _, t := range s.stamps {
			if !t.checkable() {
				continue
			}
			if t.oid == oidContentStamp || t.oid == oidArchiveV3 {
				digests = append(digests, t.Token.Hash)
			}
			for _, o := range f.payload.openings(t.oid) {
				runs = append(runs, run{o, t.Token.Hash})
			}
		}
	}
	return digests, runs
}

// openings lists the distinct ways in which producers start a v1 or v2 imprint.
func (p *payload) openings(oid string) []opening {
	switch oid {
	case oidArchiveV1:
		return slices.Compact([]opening{bare, asDER, p.plain(asWritten)})
	case oidArchiveV2:
		return slices.Compact([]opening{p.plain(asWritten), asDER})
	}
	return nil
}
