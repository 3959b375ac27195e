package longsig

import (
	"context"
	"io"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
)

// ExtractOptions chooses what to extract.
type ExtractOptions struct {
	// Signature is the ID of the signature whose content is wanted. Empty means the last in the file.
	Signature string
	// Content holds detached content, where the signature needs it to be checked.
	Content []*File
	// Password opens an encrypted PDF.
	Password string
}

// Item is one document, element or PDF revision that a signature covers.
type Item struct {
	// Name says what it is. It comes from the file, so it is not safe as a path.
	Name string
	// Kind is that of [report.Subject]. An XML document, element or selection comes in canonical form.
	Kind string
	// Signature is the ID of the signature that covers it.
	Signature string
	// Index counts from 0, up to Count less one.
	Index, Count int

	stream model.Stream
}

// Copy writes the item's bytes to w. It works only until Extract returns.
func (i Item) Copy(w io.Writer) error { return i.stream(w) }

// Extract calls each for everything that a signature covers, which gives exactly
// the signed bytes. It refuses a signature that is not intact, and says nothing
// about trust: verify for that.
func Extract(ctx context.Context, f *File, opts ExtractOptions, each func(Item) error) (err error) {
	op := begin(ctx, f)
	defer op.end(&err)
	doc, err := op.read(op.input(f, opts.Content, opts.Password, nil))
	if err != nil {
		return err
	}
	result, err := validate.Integrity(ctx, doc)
	if err != nil {
		return err
	}
	id, refs, err := covered(result, opts.Signature)
	if err != nil {
		return err
	}
	if len(refs) == 0 {
		return message.Err("longsig.nothing-to-extract")
	}
	for i, ref := range refs {
		if err := each(Item{Name: ref.Name, Kind: string(ref.Subject.Kind), Signature: id, Index: i, Count: len(refs), stream: ref.Open}); err != nil {
			return err
		}
	}
	return nil
}

// covered lists the documents under a signature, or under the last time-stamp of a file that has none.
func covered(result *validate.Result, id string) (_ string, refs []model.Reference, _ error) {
	doc := result.Document
	if len(doc.Signatures) == 0 && id == "" {
		if len(result.Timestamps) == 0 {
			return "", nil, nil
		}
		last := result.Timestamps[len(result.Timestamps)-1]
		if last.Matches() && last.Imprint.Open != nil {
			refs = append(refs, model.Reference{Name: "the time-stamped document", Subject: model.Subject{Kind: model.PDFRevision}, Open: last.Imprint.Open})
		}
		return "", refs, nil
	}
	if id == "" {
		id = doc.Signatures[len(doc.Signatures)-1].ID
	}
	s := result.Of(doc.Find(id))
	if s == nil {
		return "", nil, message.Err("extend.no-such-signature", id, message.List(doc.IDs()))
	}
	if !s.Intact {
		return "", nil, message.Err("longsig.not-intact", id, s.Findings.Worst().Message)
	}
	for _, ref := range s.Integrity.References {
		if ref.Role != model.Structure && ref.Match == model.Matches && ref.Open != nil {
			refs = append(refs, ref)
		}
	}
	return id, refs, nil
}
