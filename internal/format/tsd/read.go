package tsd

import (
	"bytes"
	"errors"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

var (
	metaDataUncovered = finding.Note("tsd-metadata-uncovered")
	notHashedAgain    = finding.Warning("tsd-content-not-hashed-again")
	trailingBytes     = finding.Warning("tsd-trailing-bytes")
	crlUnreadable     = finding.Warning("tsd-crl-unreadable")
)

// file is an envelope in the shared model. It is its document's Editor.
type file struct {
	*envelope
	in    model.Input
	doc   *model.Document
	files *detached.Resolver[*model.Content]
	// data is the time-stamped file. It is nil if that is detached, and was not found.
	data *model.Content
}

func read(in model.Input) (*model.Document, error) {
	b, err := in.File.Load("limit.token-size", maxSize)
	if err != nil {
		return nil, err
	}
	e, err := parse(b)
	if err != nil {
		return nil, message.Err("tsd.reading", err)
	}
	f := &file{envelope: e, in: in, files: in.Resolver()}
	f.doc = &model.Document{Format: "tsd", File: in.File, Unused: func() ([]*model.Content, error) { return f.files.Unused(), nil }}
	if err := f.findData(); err != nil {
		return nil, err
	}
	if e.trailing > 0 {
		f.doc.Findings.Add(trailingBytes, e.trailing)
	}
	if e.metaData.Present() && !e.hashProtected {
		f.doc.Findings.Add(metaDataUncovered)
	}
	if e.record.Present() {
		return f.doc, f.readRecord()
	}
	f.doc.Editor = f
	return f.doc, f.readElements()
}

func (f *file) findData() (err error) {
	if !f.hasContent {
		f.data, err = f.files.Find(model.Wanted{Names: f.names, Only: true})
		return err
	}
	// The envelope's own name for it may not be covered, and so decides nothing.
	names := append(detached.NamesBeside(f.in.File.Name), "content")
	f.data = model.Memory(names[0], f.content)
	f.doc.Enclosed = f.data
	return nil
}

// stamped returns what the first time-stamp is over (section 2), or nil.
func (f *file) stamped() *model.Content {
	if f.data == nil || !f.hashProtected {
		return f.data
	}
	return model.Join(f.data.Name, model.Memory("", inDER(f.metaData)), f.data)
}

// inDER returns e as it is if it has no such form.
func inDER(e ber.Element) []byte {
	der, err := e.DER()
	if err != nil {
		return e.Raw
	}
	return der
}

func (f *file) readRecord() error {
	in := model.Input{File: model.Memory(f.in.File.Name, ber.Sequence(f.record.Body)), Cache: f.in.Cache}
	if f.data != nil {
		in.Detached = []*model.Content{f.stamped()}
	}
	record, err := ers.Format.Read(in)
	if err != nil {
		return err
	}
	f.doc.Timestamps, f.doc.Data, f.doc.Findings = record.Timestamps, record.Data, append(f.doc.Findings, record.Findings...)
	return nil
}

func (f *file) readElements() error {
	check, kind := f.checkData, model.DocumentStamp
	for _, e := range f.elements {
		t := model.NewTimestamp(kind, "TimeStampAndCRL", e.token.Raw, f.in.Cache, check)
		f.doc.Timestamps = append(f.doc.Timestamps, t)
		covers := model.Coverage{Timestamps: []*model.Timestamp{t}}
		if e.crl.Present() {
			crl, err := f.in.Cache.CRL(e.crl.Raw)
			switch {
			case limit.Is(err):
				return err
			case err != nil:
				f.doc.Findings.Add(crlUnreadable, err)
			default:
				covers.Data.CRLs = []*pkix.CRL{crl}
			}
		}
		f.doc.Data.Add(covers.Data)
		kind = model.ArchiveStamp
		check = func(token *rfc3161.Token) (*model.Imprint, error) { return f.checkRenewal(token, e, covers) }
	}
	return nil
}

func (f *file) checkData(token *rfc3161.Token) (*model.Imprint, error) {
	if f.data == nil {
		return &model.Imprint{Match: model.Missing}, nil
	}
	imprint, err := model.CompareImprints(token, f.stamped().Digest)
	if errors.Is(err, model.ErrDigestOnly) {
		return &model.Imprint{Match: model.Missing}, nil
	} else if err != nil {
		return nil, err
	}
	imprint.Covers.Files = []*model.Content{f.data}
	if imprint.Match == model.Matches && f.data.Readable() {
		imprint.Open = f.data.Stream
	}
	return imprint, nil
}

// checkRenewal is for a later token, which hashes only the element before it.
func (f *file) checkRenewal(token *rfc3161.Token, previous element, covers model.Coverage) (*model.Imprint, error) {
	input := previous.Raw
	if !bytes.Equal(token.Hash.Sum(input), token.Imprint) {
		input = inDER(previous.Element)
	}
	imprint := &model.Imprint{Match: model.Compare(token.Hash.Sum(input), token.Imprint), Covers: covers}
	first := f.doc.Timestamps[0]
	if first.Token == nil || first.Token.Hash == 0 {
		return imprint, nil
	}
	if first.Token.Hash != token.Hash {
		imprint.Findings.Add(notHashedAgain, first.Token.Hash, token.Hash)
	}
	data, err := first.Check()
	if err == nil {
		imprint.Open = data.Open
	}
	return imprint, err
}
