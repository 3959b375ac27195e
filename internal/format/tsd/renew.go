package tsd

import (
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// withElements reads the file that has other encodings from the last element on.
func (f *file) withElements(last ...[]byte) (*model.Document, error) {
	var elements [][]byte
	for _, e := range f.elements[:len(f.elements)-1] {
		elements = append(elements, e.Raw)
	}
	in := f.in
	in.File = model.Memory(in.File.Name, f.encode(append(elements, last...)))
	return read(in)
}

// Stamp appends a token over the last element (section 4.1).
func (f *file) Stamp(_ []*model.Signature, _ model.Kind, stamper model.Stamper, _ model.Style) (*model.Document, error) {
	last := f.elements[len(f.elements)-1].Raw
	token, err := stamper.Stamp(stamper.Hash.Sum(last))
	if err != nil {
		return nil, err
	}
	return f.withElements(last, ber.Sequence(token.Raw))
}

// Embed adds to the last element, the only one that nothing covers yet. The
// element has room for the CRL of its own authority, and its token for the rest.
func (f *file) Embed(additions []model.Addition, _ model.Style) (*model.Document, error) {
	last, crl := f.doc.Timestamps[len(f.elements)-1], f.elements[len(f.elements)-1].crl.Raw
	var needed, held pkix.Data
	held.Add(f.doc.Data)
	for _, t := range f.doc.Timestamps {
		if t.Token != nil {
			held.Add(t.Token.Data)
		}
	}
	for _, a := range additions {
		needed.Add(a.Data)
		if a.Timestamp == last && crl == nil && len(a.Evidence) > 0 && len(a.Evidence[0].CRLs) > 0 {
			crl = a.Evidence[0].CRLs[0].Raw
			held.Add(pkix.Data{CRLs: a.Evidence[0].CRLs[:1]})
		}
	}
	if last.Token == nil {
		return f.doc, nil
	}
	token, err := last.Token.WithData(needed.Without(held))
	if err != nil {
		return nil, err
	}
	if token == last.Token && len(crl) == len(f.elements[len(f.elements)-1].crl.Raw) {
		return f.doc, nil
	}
	return f.withElements(ber.Sequence(token.Raw, crl))
}

// FrozenBy finds nothing, as the envelope has no signatures of its own.
func (*file) FrozenBy(*model.Signature) *model.Signature { return nil }
