package pades

import (
	"crypto/sha1"
	"fmt"
	"maps"
	"slices"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// vriKey names the VRI entry of a signature's or time-stamp's bytes (12.8.4.4).
func vriKey(contents []byte) pdf.Name { return pdf.Name(fmt.Sprintf("%X", sha1.Sum(contents))) }

// vriKey is worked out once, as every later signature brings data for this one.
func (s *slot) vriKey() pdf.Name {
	if s.vri == "" {
		s.vri = vriKey([]byte(s.contents.Value))
	}
	return s.vri
}

// Embed implements [model.Editor]. All the data goes into the DSS, even what a
// signature holds too, with a VRI entry for each signature and time-stamp.
func (f *file) Embed(additions []model.Addition, _ model.Style) (*model.Document, error) {
	if slices.ContainsFunc(additions, func(a model.Addition) bool { return a.NoValues }) {
		return nil, errNoReferences
	}
	u, err := f.newUpdate()
	if err != nil {
		return nil, err
	}
	w := f.newStoreWriter(u)
	lacksStore := false
	for _, a := range additions {
		w.add(f.keyFor(a), a.Data)
		s := f.slotOf(a.Signature, nil)
		if s != nil && !a.Data.Empty() {
			// Only a store that was written after a signature shows its level.
			_, stored := f.store.firstAfter(s.view.Revision())
			lacksStore = lacksStore || !stored
		}
	}
	if !w.grew && !lacksStore {
		return f.doc, f.pdf.Err()
	}
	w.finish()
	return f.appendUpdate(u)
}

// keyFor returns the VRI key of the signer or authority that the data is for.
func (f *file) keyFor(a model.Addition) pdf.Name {
	if a.Timestamp != nil {
		s := f.slotOf(nil, a.Timestamp)
		if s != nil {
			return s.vriKey()
		}
		return vriKey(a.Timestamp.Raw)
	}
	// The data may be for a signature that lies under the one being extended.
	signs := func(s *slot) bool {
		return s != nil && s.signature != nil && len(a.Data.Certs) > 0 &&
			slices.ContainsFunc(s.signature.Signer, func(r pkix.CertRef) bool { return r.Matches(a.Data.Certs[0]) })
	}
	s := f.slotOf(a.Signature, nil)
	if !signs(s) {
		i := slices.IndexFunc(f.slots, signs)
		if i >= 0 {
			s = f.slots[i]
		}
	}
	if s == nil {
		return ""
	}
	return s.vriKey()
}

// storeWriter makes the next DSS, which keeps all that the present one has.
type storeWriter struct {
	u        *pdf.Update
	dss, vri pdf.Dict
	held     map[pkix.Fingerprint]pdf.Ref
	// entries are the VRI entries that gain something.
	entries map[pdf.Name]pdf.Dict
	grew    bool
}

func (f *file) newStoreWriter(u *pdf.Update) *storeWriter {
	w := &storeWriter{u: u, dss: u.Dict(u.Catalog()["DSS"]).Clone(), held: map[pkix.Fingerprint]pdf.Ref{}, entries: map[pdf.Name]pdf.Dict{}}
	w.vri = u.Dict(w.dss["VRI"]).Clone()
	for _, kind := range itemKinds {
		for _, o := range u.Array(w.dss[kind.key]) {
			ref, _ := o.(pdf.Ref)
			stream := u.Stream(ref)
			if stream != nil {
				for id := range f.store.items[stream.Start].Fingerprints() {
					w.held[id] = ref
				}
			}
		}
	}
	return w
}

func (w *storeWriter) add(key pdf.Name, data pkix.Data) {
	for _, cert := range data.Certs {
		w.addItem(key, itemKinds[0], cert.Fingerprint, cert.Raw)
	}
	for _, crl := range data.CRLs {
		w.addItem(key, itemKinds[1], crl.Fingerprint, crl.Raw)
	}
	for _, response := range data.OCSP {
		w.addItem(key, itemKinds[2], response.Fingerprint, response.Response())
	}
}

// worthCompressing is the size from which DER shrinks by enough to matter.
const worthCompressing = 16 << 10

func (w *storeWriter) addItem(key pdf.Name, kind itemKind, id pkix.Fingerprint, der []byte) {
	ref, ok := w.held[id]
	if !ok {
		if len(der) < worthCompressing {
			ref = w.u.AddStream(nil, der)
		} else {
			ref = w.u.AddCompressed(nil, der)
		}
		w.held[id], w.grew = ref, true
		w.u.Append(w.dss, kind.key, ref)
	}
	entry := w.entries[key]
	stored := entry == nil
	if stored {
		entry = w.u.Dict(w.vri[key])
	}
	if key != "" && !slices.ContainsFunc(w.u.Array(entry[kind.vriKey]), func(o pdf.Object) bool { return pdf.Equal(ref, o) }) {
		if stored {
			entry = entry.Clone()
		}
		w.u.Append(entry, kind.vriKey, ref)
		w.entries[key] = entry
	}
}

func (w *storeWriter) finish() {
	for _, key := range slices.Sorted(maps.Keys(w.entries)) {
		w.vri[key] = w.u.Add(w.entries[key])
	}
	if len(w.vri) > 0 {
		w.dss["VRI"] = w.vri
	}
	w.dss["Type"] = pdf.Name("DSS")
	w.u.EditCatalog()["DSS"] = w.u.Add(w.dss)
}
