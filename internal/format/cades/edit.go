package cades

import (
	"bytes"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
)

// edit collects changes to a file, to be spliced in at once.
type edit struct {
	f        *file
	changes  cms.Changes
	added    map[*signer][][]byte // further unsigned attributes
	replaced map[slot][]byte
}

// slot is the place of one attribute value.
type slot struct {
	in    *attribute
	value int
}

func (f *file) edit() *edit {
	return &edit{f: f, added: map[*signer][][]byte{}, replaced: map[slot][]byte{}}
}

func (e *edit) add(s *signer, attributes ...[]byte) { e.added[s] = append(e.added[s], attributes...) }

func (e *edit) empty() bool {
	return len(e.added)+len(e.replaced)+len(e.changes.Signers) == 0 && e.changes.Data.Empty()
}

// apply returns the changed file, or the same one if nothing changes.
func (e *edit) apply() (*file, error) {
	f := e.f
	if e.empty() {
		return f, nil
	}
	e.changes.Replace = map[*cms.SignerInfo][]byte{}
	for _, s := range f.signers {
		if s.parent == nil {
			e.changes.Replace[s.info] = e.rebuild(s)
		}
	}
	sd, err := f.sd.With(e.changes)
	if err != nil {
		return nil, err
	}
	encoding := f.encoding(sd)
	if f.payload.message != nil {
		encoding, err = f.payload.message.around(encoding)
		if err != nil {
			return nil, err
		}
	}
	return newFile(encoding, sd, f.payload, f.cache)
}

// encoding is the file that a changed SignedData makes.
func (f *file) encoding(sd *cms.SignedData) *model.Content {
	name := f.doc.File.Name
	encap := model.NewContent(name, sd.Encap.Raw, sd.Encap.Raw.Size())
	return model.Join(name, model.Memory(name, sd.Head), encap, model.Memory(name, sd.Tail))
}

func (e *edit) document() (*model.Document, error) {
	f, err := e.apply()
	if err != nil {
		return nil, err
	}
	return f.doc, nil
}

// rebuild returns the new SignerInfo of s, or nil if it stays as it is.
func (e *edit) rebuild(s *signer) []byte {
	encodings, changed := s.info.Unsigned.Encodings(), len(e.added[s]) > 0
	wasSorted := slices.IsSortedFunc(encodings, bytes.Compare)
	for i, a := range s.unsigned {
		encoding := e.rebuildAttribute(a)
		if encoding != nil {
			encodings[i], changed = encoding, true
		}
	}
	if !changed {
		return nil
	}
	encodings = append(encodings, e.added[s]...)
	if wasSorted && !orderMatters(encodings) {
		encodings = ber.Sorted(encodings)
	}
	return s.info.WithUnsigned(encodings)
}

func (e *edit) rebuildAttribute(a *attribute) []byte {
	values, changed := make([][]byte, len(a.parts)), false
	for i, p := range a.parts {
		values[i] = e.replaced[slot{a, i}]
		if p.counter != nil {
			values[i] = e.rebuild(p.counter)
		}
		changed = changed || values[i] != nil
		if values[i] == nil {
			values[i] = p.Raw
		}
	}
	if !changed {
		return nil
	}
	return cms.Refill(a.Element, a.Type.Raw, cms.Refill(a.Set, values...))
}

// orderMatters says when DER order has to give way to the order of adding:
// verifiers of archive time-stamps rely on it, signature time-stamps are
// hashed in it, and counter-signatures are numbered by it.
func orderMatters(attributes [][]byte) bool {
	count := map[string]int{}
	for _, a := range attributes {
		count[ber.NewReader(a).Sequence().OID()]++
	}
	return count[oidArchiveV1]+count[oidArchiveV2]+count[oidArchiveV3] > 0 ||
		count[oidSignatureStamp] > 1 || count[oidCounterSignature] > 1
}

// closed reports whether s has an archive time-stamp that leaves no room for
// further attributes, other than further archive time-stamps.
func (s *signer) closed() bool { return s.has(oidArchiveV1, oidArchiveV2) }

// fieldsFrozen reports whether certificates and crls must stay as they are (EN 319 122-1 5.5.3).
func (f *file) fieldsFrozen() bool {
	return slices.ContainsFunc(f.signers, func(s *signer) bool {
		return s.closed() || s.has(oidLongTermValidation)
	})
}

// recorded returns a signer with an evidence record, which covers every byte of the file, or nil.
func (f *file) recorded() *signer {
	for _, s := range f.signers {
		if s.has(oidInternalRecord, oidExternalRecord) {
			return s
		}
	}
	return nil
}

func (f *file) mayExtend(style model.Style) error {
	s := f.recorded()
	if s != nil && !style.Force {
		return message.Err("cades.extending-breaks-record", s.sig.ID)
	}
	return nil
}

// indexes reports whether a hash index of s names one of its counter-signatures.
func (s *signer) indexes(counter *signer) bool {
	if s.indexed != nil {
		return s.indexed[counter]
	}
	s.indexed = map[*signer]bool{}
	seen := map[string]bool{}
	for _, t := range s.stamps {
		if t.oid != oidArchiveV3 || t.Token == nil {
			continue
		}
		x, _ := readIndex(t.Token) // one that is unusable protects nothing
		for _, digest := range x.digests[2] {
			if seen[string(digest)] {
				continue
			}
			seen[string(digest)] = true
			parts, _ := s.lookUp(x.lists[2], x.hash, digest)
			for i := range parts {
				s.indexed[parts[i].counter] = true
			}
		}
	}
	return s.indexed[counter]
}

// freezer returns the signer whose archive time-stamp covers the counter-signature s, or nil.
func (s *signer) freezer() *signer {
	for ; s.parent != nil; s = s.parent {
		if s.parent.closed() || s.parent.indexes(s) {
			return s.parent
		}
	}
	return nil
}

// FrozenBy implements model.Editor.
func (f *file) FrozenBy(sig *model.Signature) *model.Signature {
	s := f.bySignature[sig]
	if s != nil {
		freezer := s.freezer()
		if freezer != nil {
			return freezer.sig
		}
	}
	return nil
}
