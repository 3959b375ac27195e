package ers

import (
	"errors"
	"slices"
	"sync"

	"github.com/longsig/longsig/internal/model"
)

// MaxEmbedded bounds the records in one signed file, each of which may hash all of it.
const MaxEmbedded = 32

// StandFor says what a record proves by covering object, one of the files that
// it was read with. It is for a record inside a signature, where that file is
// only a digest of the signature's other parts.
func StandFor(record *model.Document, object *model.Content, parts func() (model.Coverage, error)) {
	parts = sync.OnceValues(parts)
	for _, t := range record.Timestamps {
		check := t.Check
		if check == nil {
			continue
		}
		t.Check = sync.OnceValues(func() (*model.Imprint, error) {
			imprint, err := check()
			if errors.Is(err, model.ErrDigestOnly) {
				return &model.Imprint{Match: model.Missing}, nil
			}
			if err != nil || !slices.Contains(imprint.Covers.Files, object) {
				return imprint, err
			}
			own := imprint.Covers
			imprint.Covers, err = parts()
			imprint.Covers.Timestamps = slices.Concat(imprint.Covers.Timestamps, own.Timestamps)
			imprint.Covers.Data = joinData(clipData(imprint.Covers.Data), own.Data)
			return imprint, err
		})
	}
}
