package longsig

import (
	"bytes"
	"slices"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// A verdict is about what is signed. The checks here keep it from being taken
// for one about a file that was merely given with it.

var (
	givenNotCovered = finding.Doubt("given-content-not-covered", finding.SignedDataNotFound)
	givenSurplus    = finding.Warning("given-content-surplus")
)

// checkGiven names the given files that the document does not cover. If that is all of them, it does not pass.
func checkGiven(doc *model.Document, given []*model.Content) (err error) {
	unused := given
	if doc.Unused != nil && len(given) > 0 {
		if unused, err = doc.Unused(); err != nil {
			return err
		}
	}
	if len(unused) == 0 {
		return nil
	}
	inside, err := enclosed(doc)
	if err != nil {
		return err
	}
	var uncovered []*model.Content
	for _, c := range unused {
		if copied, err := inside.holds(c); err != nil {
			return err
		} else if !copied {
			uncovered = append(uncovered, c)
		}
	}
	kind := givenSurplus
	if len(uncovered) == len(given) {
		kind = givenNotCovered
	}
	for _, c := range uncovered {
		doc.Findings.Add(kind, c.Name)
	}
	return nil
}

// documents are the signed documents that a file holds, with their digests so far.
type documents struct {
	streams []model.Stream
	digests map[algo.Hash][][]byte
}

func enclosed(doc *model.Document) (*documents, error) {
	d := &documents{digests: map[algo.Hash][][]byte{}}
	for _, s := range doc.Signatures {
		integrity, err := s.Check()
		if err != nil {
			return nil, err
		}
		for _, ref := range integrity.References {
			if ref.Role != model.Structure && ref.Open != nil && len(d.streams) < maxCompared {
				d.streams = append(d.streams, ref.Open)
			}
		}
	}
	return d, nil
}

// maxCompared bounds the signed documents that are hashed again to recognise a copy.
const maxCompared = 16

func (d *documents) holds(c *model.Content) (bool, error) {
	h := c.AnyHash()
	if d.digests[h] == nil {
		for _, stream := range d.streams {
			digest, err := stream.Sum(h)
			if err != nil {
				return false, err
			}
			d.digests[h] = append(d.digests[h], digest)
		}
	}
	want, err := c.Digest(h)
	return slices.ContainsFunc(d.digests[h], func(digest []byte) bool { return bytes.Equal(digest, want) }), err
}
