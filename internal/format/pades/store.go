package pades

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pdf"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

const (
	maxStoreItems = 50_000
	maxStoreBytes = 128 << 20
)

// store is the document security store (ISO 32000-2, 12.8.4.3) through all revisions.
type store struct {
	// items are by the offset of their streams. One that cannot be read is empty.
	items  map[int64]pkix.Data
	layers []layer
	// written are the revisions that added to the store, in order.
	written []int
	// tokens are the TS entries of VRI, by their keys.
	tokens     map[pdf.Name][]storedToken
	bytes      int
	unreadable []error
}

// itemKind is one of the store's three lists.
type itemKind struct {
	key, vriKey pdf.Name
	parse       func(*pkix.Cache, []byte) (pkix.Data, error)
}

var itemKinds = [...]itemKind{
	{"Certs", "Cert", func(c *pkix.Cache, der []byte) (pkix.Data, error) {
		cert, err := c.Certificate(der)
		return pkix.Data{Certs: []*pkix.Certificate{cert}}, err
	}},
	{"CRLs", "CRL", func(c *pkix.Cache, der []byte) (pkix.Data, error) {
		crl, err := c.CRL(der)
		return pkix.Data{CRLs: []*pkix.CRL{crl}}, err
	}},
	{"OCSPs", "OCSP", func(c *pkix.Cache, der []byte) (pkix.Data, error) {
		response, err := c.OCSP(der)
		return pkix.Data{OCSP: []*pkix.OCSP{response}}, err
	}},
}

// firstAfter returns the first revision after the given one that added to the store.
func (s *store) firstAfter(revision int) (int, bool) {
	i, _ := slices.BinarySearch(s.written, revision+1)
	if i == len(s.written) {
		return 0, false
	}
	return s.written[i], true
}

// readStore takes the items of every revision, since a later store need not
// repeat the earlier ones.
func (f *file) readStore() error {
	s := &f.store
	s.items, s.tokens = map[int64]pkix.Data{}, map[pdf.Name][]storedToken{}
	r := storeReader{f: f, seen: map[pdf.Ref]int{}}
	for n := range f.pdf.Revisions() {
		r.View, r.grew = f.pdf.Revision(n), false
		r.read(r.Catalog()["DSS"])
		if r.grew && len(s.layers) > 0 {
			s.written = append(s.written, n)
		}
	}
	var all pkix.Data
	for _, l := range s.layers {
		all = appendData(all, l.Data)
	}
	f.doc.Data.Add(all)
	n := len(s.unreadable)
	if n > 0 {
		f.doc.Findings.Add(storeUnreadable, n, s.unreadable[0])
	}
	return cmp.Or(r.err, f.pdf.Err())
}

// storeReader reads the store of one revision after another.
type storeReader struct {
	pdf.View
	f *file
	// seen gives the revision in which an indirect object was last read.
	seen map[pdf.Ref]int
	// entries are the keys that VRI had in the revision before.
	entries pdf.Dict
	grew    bool
	err     error
}

// isNew reports whether o has not been read as it now stands.
func (r *storeReader) isNew(o pdf.Object) bool {
	ref, indirect := o.(pdf.Ref)
	if !r.File().Spend(1) || !indirect {
		return r.File().Err() == nil
	}
	if last, ok := r.seen[ref]; ok && r.SamePlace(r.File().Revision(last), ref.Num) {
		return false
	}
	r.seen[ref] = r.Revision()
	return true
}

func (r *storeReader) read(o pdf.Object) {
	dss := r.Dict(o)
	_, indirect := o.(pdf.Ref)
	if indirect && r.isNew(o) && dss != nil {
		r.grew = true
	}
	for _, kind := range itemKinds {
		r.readList(kind, dss[kind.key])
	}
	vri := r.Dict(dss["VRI"])
	var added []pdf.Name
	for key, entry := range vri {
		r.grew = r.grew || r.entries[key] == nil
		if r.isNew(entry) {
			added = append(added, key)
		}
	}
	slices.Sort(added)
	for _, key := range added {
		for _, kind := range itemKinds {
			r.readList(kind, r.Dict(vri[key])[kind.vriKey])
		}
		stream := r.Stream(r.Dict(vri[key])["TS"])
		if stream != nil {
			r.readToken(key, stream)
		}
	}
	r.entries = vri
}

func (r *storeReader) readList(kind itemKind, list pdf.Object) {
	for _, o := range r.Array(list) {
		if r.err != nil || !r.isNew(o) {
			continue
		}
		stream := r.Stream(o)
		if stream != nil {
			r.readItem(kind, stream)
		}
	}
}

// load returns a stream's bytes and their place in the file, or nothing for a
// stream that has been met before or cannot be read.
func (r *storeReader) load(stream *pdf.Stream) (der []byte, place pdf.Span) {
	s := &r.f.store
	_, known := s.items[stream.Start]
	if known || r.err != nil {
		return nil, place
	}
	s.items[stream.Start] = pkix.Data{}
	der, err := r.Data(stream)
	s.bytes += len(der)
	switch {
	case len(s.items) > maxStoreItems:
		err = limit.Exceeded("limit.pdf-dss-items", maxStoreItems)
	case s.bytes > maxStoreBytes:
		err = limit.Exceeded("limit.pdf-dss-bytes", maxStoreBytes)
	}
	if err != nil {
		r.fail(err)
		return nil, place
	}
	place, _ = r.Extent(stream)
	return der, place
}

func (r *storeReader) fail(err error) {
	if limit.Is(err) {
		r.err = err
	} else {
		r.f.store.unreadable = append(r.f.store.unreadable, err)
	}
}

func (r *storeReader) readItem(kind itemKind, stream *pdf.Stream) {
	der, place := r.load(stream)
	if place.End == 0 {
		return
	}
	item, err := kind.parse(r.f.in.Cache, der)
	if err != nil {
		r.fail(err)
		return
	}
	s := &r.f.store
	s.items[stream.Start], r.grew = item, true
	s.layers = append(s.layers, layer{place, model.Coverage{Data: item}})
}

// storedToken is a time-stamp token that lies in the store.
type storedToken struct {
	raw   []byte
	place pdf.Span
}

func (r *storeReader) readToken(key pdf.Name, stream *pdf.Stream) {
	der, place := r.load(stream)
	if place.End != 0 {
		key = pdf.Name(strings.ToUpper(string(key)))
		r.f.store.tokens[key] = append(r.f.store.tokens[key], storedToken{der, place})
	}
}

// adoptTokens gives the signature those tokens of its VRI entry that stamp it.
// What they are over is not laid down (table 262), so the others are passed over.
func (s *slot) adoptTokens() error {
	store := &s.f.store
	if len(store.tokens) == 0 || s.cms == nil {
		return nil
	}
	contents := []byte(s.contents.Value)
	key := vriKey(contents)
	cms, _, _ := ber.Parse(contents)
	for _, stored := range store.tokens[key] {
		t := model.NewTimestamp(model.SignatureStamp, "VRI TS", stored.raw, s.f.in.Cache, func(*rfc3161.Token) (*model.Imprint, error) {
			return &model.Imprint{Match: model.Matches, Covers: model.Coverage{Signatures: []*model.Signature{s.signature}}}, nil
		})
		if t.Err != nil || !s.f.pdf.Spend(len(contents)/8) {
			return cmp.Or(t.Err, s.f.pdf.Err())
		}
		if t.Token != nil && t.Token.Hash != 0 && slices.ContainsFunc([][]byte{s.signature.Value, contents, cms.Raw}, func(b []byte) bool {
			return len(b) > 0 && bytes.Equal(t.Token.Hash.Sum(b), t.Token.Imprint)
		}) {
			s.signature.Timestamps = append(s.signature.Timestamps, t)
			store.layers = append(store.layers, layer{stored.place, model.Coverage{Timestamps: []*model.Timestamp{t}}})
		}
	}
	delete(store.tokens, key)
	return nil
}
