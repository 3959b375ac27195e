package pades

import (
	"cmp"
	"slices"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// layer is something in the file, and the bytes in which it lies.
type layer struct {
	pdf.Span
	model.Coverage
}

// coverage holds, for each layer in order, that layer with all before it. The
// lists share their memory.
type coverage []layer

// listHeld notes what a signature's Contents hold.
func (s *slot) listHeld() {
	s.held.Signatures = (&model.Document{Signatures: []*model.Signature{s.signature}}).All()
	if s.spans != nil {
		// Its layer reaches to the end of its ranges, so what covers the layer hashes all that was signed.
		s.held.Whole = s.held.Signatures
	}
	if s.cms == nil {
		return // its certificates are in Cert, which may refer to strings that lie elsewhere
	}
	for _, sig := range s.held.Signatures {
		s.held = appendCoverage(s.held, model.Coverage{Timestamps: sig.Timestamps, Data: sig.Data})
	}
}

func (f *file) layOut() *coverage {
	layers := slices.Clone(f.store.layers)
	for _, s := range f.slots {
		if s.contents.Hex != (pdf.Span{}) { // else where it lies is not known
			layers = append(layers, layer{pdf.Span{Start: s.contents.Hex.Start, End: max(s.end(), s.contents.Hex.End)}, s.held})
		}
	}
	slices.SortStableFunc(layers, func(a, b layer) int { return cmp.Compare(a.End, b.End) })
	var all model.Coverage
	// Each signature repeats the same certificates, and each later one covers them all.
	seen := map[pkix.Fingerprint]bool{}
	repeats := func(id pkix.Fingerprint) bool {
		defer func() { seen[id] = true }()
		return seen[id]
	}
	for i, l := range layers {
		l.Data.Certs = slices.DeleteFunc(slices.Clone(l.Data.Certs), func(c *pkix.Certificate) bool { return repeats(c.Fingerprint) })
		all = appendCoverage(all, l.Coverage)
		layers[i].Coverage = all
	}
	return (*coverage)(&layers)
}

// covers lists what lies wholly in the slot's ranges. Of faulty ranges, only a
// first one that starts the file counts.
func (s *slot) covers() model.Coverage {
	var end int64
	if s.fault == nil {
		end = s.end()
	} else if s.spans != nil && s.spans[0].Start == 0 {
		end = min(s.spans[0].End, s.contents.Hex.Start)
	}
	layers := *s.f.coverage()
	// The slot's own layer ends at end, and so is left out.
	n, _ := slices.BinarySearchFunc(layers, end, func(l layer, end int64) int { return cmp.Compare(l.End, end) })
	// So is one that reaches into the gap, which was not hashed, and all after it.
	for i, gap := n-1, s.gap(); i >= 0 && s.fault == nil && layers[i].End > gap.Start; i-- {
		if layers[i].Start < gap.End {
			n = i
		}
	}
	if n == 0 {
		return model.Coverage{}
	}
	c := layers[n-1].Coverage
	return model.Coverage{
		Signatures: slices.Clip(c.Signatures), Whole: slices.Clip(c.Whole), Timestamps: slices.Clip(c.Timestamps),
		Data: pkix.Data{Certs: slices.Clip(c.Data.Certs), CRLs: slices.Clip(c.Data.CRLs), OCSP: slices.Clip(c.Data.OCSP)},
	}
}

func appendCoverage(c, more model.Coverage) model.Coverage {
	c.Signatures, c.Timestamps = append(c.Signatures, more.Signatures...), append(c.Timestamps, more.Timestamps...)
	c.Whole, c.Data = append(c.Whole, more.Whole...), appendData(c.Data, more.Data)
	return c
}

// appendData does not look for duplicates, which do no harm in a coverage.
func appendData(d, more pkix.Data) pkix.Data {
	return pkix.Data{Certs: append(d.Certs, more.Certs...), CRLs: append(d.CRLs, more.CRLs...), OCSP: append(d.OCSP, more.OCSP...)}
}
