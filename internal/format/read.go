package format

import (
	"errors"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Read reads a signed file of any format. The error wraps
// [model.ErrNoSignature] if it holds neither a signature nor a time-stamp.
func Read(in model.Input) (*model.Document, error) {
	f, _, err := Recognize(in.File)
	switch {
	case err != nil:
		return nil, err
	case in.File.Size() == 0:
		return nil, message.Err("format.empty", model.ErrNoSignature)
	case f == nil:
		return nil, message.Err("format.not-recognized", model.ErrNoSignature)
	}
	doc, err := f.Read(in)
	if err == model.ErrNoSignature || err == nil && len(doc.Signatures)+len(doc.Timestamps)+len(doc.Records) == 0 {
		return nil, message.Err("format.unsigned", model.ErrNoSignature)
	}
	return doc, err
}

// maxDoubtfulPart bounds content that is read, perhaps into memory, only to see whether it is signed.
const maxDoubtfulPart = 64 << 20

// ReadPart reads the content of an enveloping signature as a signed file of its
// own. Both results are nil if it is merely a document.
func ReadPart(content *model.Content, cache *pkix.Cache) (*model.Document, error) {
	f, likeness, err := Recognize(content)
	if err != nil || f == nil || f.Prepare == nil || likeness < model.Certain && content.Size() > maxDoubtfulPart {
		return nil, err
	}
	doc, err := f.Read(model.Input{File: content, Cache: cache})
	switch {
	case err == nil && len(doc.Signatures) > 0:
		return doc, nil
	case likeness < model.Certain || errors.Is(err, model.ErrNoSignature):
		return nil, nil
	}
	return nil, err
}

// ReadRecord reads an evidence record as proof for a signed file, which it may
// cover alone or in a group with that file's detached content.
func ReadRecord(record *model.Content, signed *model.Document, in model.Input) (*model.Record, error) {
	f, _, err := Recognize(record)
	if err != nil {
		return nil, message.In(record.Name, err)
	}
	if f == nil || f.ReadRecord == nil {
		return nil, message.Err("format.not-a-record", record.Name)
	}
	alone := []*model.Content{signed.File}
	read, err := f.ReadRecord(model.Input{File: record, Detached: slices.Concat(alone, in.Detached), Cache: in.Cache})
	if err == nil && len(in.Detached) > 0 && !firstImprintMatches(read.Document) {
		read, err = f.ReadRecord(model.Input{File: record, Detached: alone, Cache: in.Cache})
	}
	if err != nil {
		return nil, message.In(record.Name, err)
	}
	return read, nil
}

func firstImprintMatches(record *model.Document) bool {
	if len(record.Timestamps) == 0 {
		return false
	}
	first := record.Timestamps[0]
	if first.Token == nil || first.Token.Hash == 0 {
		return false
	}
	imprint, err := first.Check()
	return err == nil && imprint.Match == model.Matches
}
