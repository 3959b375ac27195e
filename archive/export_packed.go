package archive

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
)

// checkPacking finds a kind of container that does not exist before anything is read.
func (o ExportOptions) checkPacking() error {
	if o.Container == "" {
		return nil
	}
	if _, err := format.ForContainer(o.Container); err != nil {
		return message.Err("verbatim", err, ErrInvalid)
	}
	return nil
}

// packed turns a document's files, of which the last is its record, into as few as the options ask for.
func (r *reader) packed(v versioned, files []File, opts ExportOptions) ([]File, error) {
	if !v.batch.hasRecord() || !opts.Embed && opts.Container == "" {
		return files, nil
	}
	r.reading.Lock()
	defer r.reading.Unlock()
	if _, err := digests(r.session, v.files()); err != nil {
		return nil, err
	}
	record, err := v.batch.encode(v.Position)
	if err != nil {
		return nil, err
	}
	if opts.Container == "" && !v.batch.earlier.InXML() {
		signature := r.embed(v, record)
		if signature != nil {
			f, err := r.fileOfContent(files[0].Name, signature)
			return append([]File{f}, files[1:len(files)-1]...), err
		}
	}
	f, err := r.pack(v, files[:len(files)-1], record, opts.Container)
	return []File{f}, err
}

// embed returns the signature with its record inside, or nil if the record would not hold there.
func (r *reader) embed(v versioned, record []byte) *model.Content {
	doc, err := format.Read(contentsOf(r.session, v.files(), r.validation.Cache))
	if err != nil {
		return nil
	}
	holder, ok := doc.Editor.(model.RecordHolder)
	if !ok {
		return nil
	}
	doc, err = holder.EmbedRecord(record)
	if err != nil || !r.recordsHold(doc) {
		return nil
	}
	return doc.File
}

func (r *reader) pack(v versioned, files []File, record []byte, kind string) (File, error) {
	stored, folder := v.files(), path.Dir(files[0].Name)+"/"
	contents := make([]*model.Content, len(files))
	for i, f := range files {
		contents[i] = model.NewContent(portablePath(strings.TrimPrefix(f.Name, folder)), r.session.Open(stored[i].Ref), f.Size)
	}
	f, err := format.ForContainer(cmp.Or(kind, format.ContainerKinds()[0]))
	if err != nil {
		return File{}, err
	}
	in := model.Input{File: contents[0], Detached: contents[1:], Cache: r.validation.Cache}
	doc, kind, err := f.Container.PackWithRecord(in, kind, record, v.unit.Made)
	if err != nil {
		return File{}, err
	}
	if !r.recordsHold(doc) {
		return File{}, message.Err("archive.record-covers-not")
	}
	name := exportName(files[0].Name+f.Suffixes[model.Packaging(kind)], maxElement)
	return r.fileOfContent(name, doc.File)
}

// recordsHold has the verifier read a file that is about to be given out.
func (r *reader) recordsHold(doc *model.Document) bool {
	result, err := validate.Integrity(r.ctx, doc)
	return err == nil && len(result.Records) > 0 && !slices.ContainsFunc(result.Records, func(r *validate.Record) bool { return !r.Intact() })
}

// fileOfContent reads the content now for its digest, and again when the file is copied.
func (r *reader) fileOfContent(name string, content *model.Content) (File, error) {
	digest := sha256.New()
	err := content.Stream(digest)
	sum := fmt.Sprintf("%x", digest.Sum(nil))
	return File{name, content.Size(), sum, func(w io.Writer) error {
		r.reading.Lock()
		defer r.reading.Unlock()
		again := sha256.New()
		if err := content.Stream(io.MultiWriter(w, again)); err != nil {
			return err
		}
		if fmt.Sprintf("%x", again.Sum(nil)) != sum {
			return message.In(name, ErrDamaged)
		}
		return nil
	}}, err
}
