package ers_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/testpki"
)

var document = []byte("the document")

type fataler interface {
	Helper()
	Fatal(...any)
}

type authority struct{ *testpki.PKI }

func newAuthority() authority { return authority{testpki.New(testpki.Options{})} }

func (a authority) token(h algo.Hash, digest []byte) []byte {
	return a.TSA.Stamp(h.Crypto(), digest, testpki.TokenOptions{})
}

// stamp puts the values at a place in a tree of so many leaves.
func (a authority) stamp(h algo.Hash, values [][]byte, place, leaves int) ers.Stamp {
	all := make([][]byte, leaves)
	for i := range all {
		all[i] = h.Sum(fmt.Append(nil, i))
	}
	all[place] = ers.Node(h, values)
	tree := ers.NewTree(h, all)
	return ers.Stamp{Values: values, Path: tree.Path(place), Token: a.token(h, tree.Root())}
}

func (a authority) renewTree(r ers.Record, h algo.Hash, place, leaves int, documents ...[]byte) ers.Record {
	var digests [][]byte
	for _, d := range documents {
		digests = append(digests, h.Sum(d))
	}
	return append(r, ers.Chain{Hash: h, Stamps: []ers.Stamp{a.stamp(h, r.TreeRenewal(h, digests), place, leaves)}})
}

func (a authority) renewTimestamp(r ers.Record, place, leaves int) ers.Record {
	c := &r[len(r)-1]
	var tokens [][]byte
	for _, s := range c.Stamps {
		tokens = append(tokens, s.Token)
	}
	c.Stamps = append(c.Stamps, a.stamp(c.Hash, ers.TimestampRenewal(c.Hash, tokens), place, leaves))
	return r
}

// record has the stamps 1.1, 1.2, 2.1 and 2.2.
func (a authority) record() ers.Record {
	r := a.renewTimestamp(a.renewTree(nil, algo.SHA256, 2, 5, document), 0, 3)
	return a.renewTimestamp(a.renewTree(r, algo.SHA512, 1, 4, document), 1, 2)
}

func read(t fataler, record []byte, documents ...[]byte) *model.Document {
	t.Helper()
	in := model.Input{File: model.Memory("record.ers", record)}
	for i, d := range documents {
		in.Detached = append(in.Detached, model.Memory(fmt.Sprint("document ", i), d))
	}
	doc, err := ers.Read(in)
	if err != nil {
		t.Fatal(err)
	}
	return doc
}

func check(t fataler, stamp *model.Timestamp) *model.Imprint {
	t.Helper()
	imprint, err := stamp.Check()
	if err != nil {
		t.Fatal(err)
	}
	return imprint
}

// outcome gives for each stamp how many tokens it covers, or why it does not match, and its findings.
func outcome(t fataler, doc *model.Document) string {
	var all []string
	for _, stamp := range doc.Timestamps {
		imprint := check(t, stamp)
		s := map[model.Match]string{model.Matches: "covers", model.Missing: "missing", model.Differs: "differs"}[imprint.Match]
		s += fmt.Sprint(":", len(imprint.Covers.Timestamps))
		for _, f := range slices.Concat(stamp.Findings, imprint.Findings) {
			s += ":" + f.Code
		}
		all = append(all, s)
	}
	return fmt.Sprint(all)
}

func TestTreeHasTheShapeThatArchivesStore(t *testing.T) {
	leaf := func(b byte) []byte { return bytes.Repeat([]byte{b}, 32) }
	pair := func(a, b []byte) []byte { sum := sha256.Sum256(slices.Concat(a, b)); return sum[:] }
	tree := ers.NewTree(algo.SHA256, [][]byte{leaf(2), leaf(1), leaf(0)})
	if want := pair(leaf(0), pair(leaf(1), leaf(2))); !bytes.Equal(tree.Root(), want) {
		t.Errorf("root %x, want %x", tree.Root(), want)
	}
	if path := tree.Path(2); len(path) != 1 || !bytes.Equal(path[0], pair(leaf(1), leaf(2))) {
		t.Errorf("path of the odd leaf: %x", path)
	}
}

func TestEveryHistoryOfRenewalsVerifies(t *testing.T) {
	a := newAuthority()
	rapid.Check(t, func(t *rapid.T) {
		documents := rapid.SliceOfN(rapid.SliceOf(rapid.Byte()), 1, 3).Draw(t, "documents")
		var r ers.Record
		var want []string
		for i := range rapid.IntRange(1, 5).Draw(t, "stamps") {
			leaves := rapid.IntRange(1, 40).Draw(t, "leaves")
			place := rapid.IntRange(0, leaves-1).Draw(t, "place")
			if i == 0 || rapid.Bool().Draw(t, "new chain") {
				h := rapid.SampledFrom([]algo.Hash{algo.SHA256, algo.SHA384, algo.SHA512}).Draw(t, "hash")
				r = a.renewTree(r, h, place, leaves, documents...)
			} else {
				r = a.renewTimestamp(r, place, leaves)
			}
			want = append(want, fmt.Sprint("covers:", i))
		}
		for _, given := range [][][]byte{documents, documents[:1]} {
			if got := outcome(t, read(t, r.Encode(), given...)); got != fmt.Sprint(want) {
				t.Fatal(got)
			}
		}
	})
}

func TestEachBrokenLinkIsNamedAndCoversNothing(t *testing.T) {
	a := newAuthority()
	other := []byte("another document")
	for name, c := range map[string]struct {
		edit      func(ers.Record)
		documents [][]byte
		want      string
	}{
		"other content": {nil, [][]byte{other},
			"[differs:0:ers-content-not-covered covers:1 differs:0:ers-content-not-covered covers:1]"},
		"one file too many": {nil, [][]byte{document, other},
			"[differs:0:ers-content-not-covered covers:1 differs:0:ers-content-not-covered covers:1]"},
		"no content": {nil, nil, "[missing:0 covers:1 missing:0 covers:1]"},
		"changed sibling": {func(r ers.Record) { r[1].Stamps[0].Path[1] = algo.SHA512.Sum(other) }, [][]byte{document},
			"[covers:0 covers:1 differs:0:ers-tree-mismatch covers:1]"},
		"changed sibling in a renewal": {func(r ers.Record) { r[1].Stamps[1].Path[0] = algo.SHA512.Sum(other) }, [][]byte{document},
			"[covers:0 covers:1 covers:2 differs:0:ers-tree-mismatch]"},
		"replaced token": {func(r ers.Record) { r[1].Stamps[0] = a.stamp(algo.SHA512, r[1].Stamps[0].Values, 0, 1) }, [][]byte{document},
			"[covers:0 covers:1 covers:2 differs:0:ers-renewal-mismatch]"},
		"stamp dropped from an earlier chain": {func(r ers.Record) { r[0].Stamps = r[0].Stamps[:1] }, [][]byte{document},
			"[covers:0 differs:0:ers-content-not-covered covers:1]"},
		"tree under another algorithm": {func(r ers.Record) { r[1].Hash = algo.SHA3_512 }, [][]byte{document},
			"[covers:0 covers:1 covers:2:ers-tree-algorithm covers:3:ers-tree-algorithm]"},
	} {
		r := a.record()
		if c.edit != nil {
			c.edit(r)
		}
		if got := outcome(t, read(t, r.Encode(), c.documents...)); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

// written builds a record from the encoded fields that follow digestAlgorithms.
func written(fields ...[]byte) []byte {
	return ber.Sequence(ber.Int(1), ber.Sequence(algo.SHA256.Identifier()), slices.Concat(fields...))
}

func TestOtherWaysOfWritingARecord(t *testing.T) {
	a := newAuthority()
	seq, h := ber.Sequence, algo.SHA256
	digest := h.Sum(document)
	token := a.token(h, digest)
	first := seq(seq(token))
	lone := ber.Tagged(2, seq(ber.OctetString(digest)))
	element, _, _ := ber.Parse(token)
	indefinite := slices.Concat([]byte{0x30, 0x80}, element.Body, []byte{0, 0})
	// The two orders differ only if the earlier chains' digest is the smaller.
	for bytes.Compare(h.Sum(seq(first)), digest) > 0 {
		first = seq(seq(a.token(h, digest)))
	}
	for name, c := range map[string]struct {
		chains []byte
		want   string
	}{
		"lone value passed up": {seq(seq(lone, token)), "[covers:0]"},
		"lone value hashed":    {seq(seq(lone, a.token(h, h.Sum(digest)))), "[covers:0]"},
		"value above the first list": {
			seq(seq(ber.Tagged(2, seq(ber.OctetString(h.Sum(nil))), seq(ber.OctetString(digest))), a.token(h, ers.Node(h, [][]byte{digest, h.Sum(nil)})))),
			"[differs:0:ers-content-not-covered]"},
		"renewal over the DER form":  {seq(seq(indefinite), seq(a.token(h, h.Sum(token)))), "[covers:0 covers:1]"},
		"renewal over BER as stored": {seq(seq(indefinite), seq(a.token(h, h.Sum(indefinite)))), "[covers:0 covers:1]"},
		"new chain over the DER form": {
			slices.Concat(seq(seq(indefinite)), seq(seq(a.token(h, h.Sum(digest, h.Sum(seq(seq(seq(token))))))))), "[covers:0 covers:1]"},
		"sorted hash-tree renewal": {
			slices.Concat(first, seq(seq(a.token(h, h.Sum(h.Sum(seq(first)), digest))))), "[covers:0 covers:1:ers-renewal-sorted]"},
		"algorithm changed within a chain": {
			seq(seq(token), seq(a.token(algo.SHA512, algo.SHA512.Sum(token)))), "[covers:0 covers:1:ers-chain-algorithm]"},
	} {
		if got := outcome(t, read(t, written(seq(c.chains)), document)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestOnlyDataUnderAnImprintIsCovered(t *testing.T) {
	a := newAuthority()
	seq, h := ber.Sequence, algo.SHA256
	certValues := func(id *testpki.Identity) []byte {
		return cms.NewAttribute("1.2.840.113549.1.9.16.2.23", seq(id.Certificate.Raw))
	}
	token := a.token(h, h.Sum(document))
	first := seq(seq(ber.Tagged(1, certValues(a.CA.Identity)), token), seq(a.token(h, h.Sum(token))))
	second := seq(seq(ber.Tagged(1, certValues(a.Signer)), a.token(h, h.Sum(h.Sum(document), h.Sum(seq(first))))))
	doc := read(t, written(ber.Tagged(0, certValues(a.Root.Identity)), ber.Tagged(1, ber.OID("2.999"), ber.Null()), seq(first, second)), document)
	if len(doc.Data.Certs) != 3 || !doc.Findings.Has("ers-encrypted") {
		t.Errorf("%d certificates, findings %v", len(doc.Data.Certs), doc.Findings)
	}
	if covered := check(t, doc.Timestamps[1]).Covers.Data; !covered.Empty() {
		t.Errorf("a time-stamp renewal covers %v", covered)
	}
	if certs := check(t, doc.Timestamps[2]).Covers.Data.Certs; len(certs) != 1 || !bytes.Equal(certs[0].Raw, a.CA.Certificate.Raw) {
		t.Errorf("a hash-tree renewal covers %v", certs)
	}
}

func TestContentIsFoundBesideTheRecord(t *testing.T) {
	doc, err := ers.Read(model.Input{
		File: model.Memory("folder/letter.txt.ers", newAuthority().record().Encode()),
		Sibling: func(path string) *model.Content {
			return map[string]*model.Content{"letter.txt": model.Memory(path, document)}[path]
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	if got := outcome(t, doc); got != "[covers:0 covers:1 covers:2 covers:3]" {
		t.Error(got)
	}
}

func TestMalformedAndOversizedRecordsAreRefused(t *testing.T) {
	seq := ber.Sequence
	stamp := seq(seq())
	for name, c := range map[string]struct {
		record []byte
		limit  bool
	}{
		"no chain":      {written(seq()), false},
		"empty chain":   {written(seq(seq())), false},
		"later version": {seq(ber.Int(2), seq(), seq(seq(stamp))), false},
		"stamps":        {written(seq(seq(bytes.Repeat(stamp, 1001)))), true},
		"values":        {written(seq(seq(seq(ber.Tagged(2, seq(bytes.Repeat([]byte{4, 0}, 500_001))), seq())))), true},
		"rehashing":     {written(seq(seq(seq(seq(make([]byte, 1<<20)))), bytes.Repeat(seq(stamp), 300))), true},
	} {
		if _, err := ers.Read(model.Input{File: model.Memory("r", c.record)}); err == nil || limit.Is(err) != c.limit {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(newAuthority().record().Encode())
	f.Fuzz(func(t *testing.T, record []byte) {
		in := model.Input{File: model.Memory("r", record), Detached: []*model.Content{model.Memory("d", []byte("never stamped"))}}
		ers.Recognize(record)
		doc, err := ers.Read(in)
		if err != nil {
			return
		}
		for i, stamp := range doc.Timestamps {
			if stamp.Token != nil && stamp.Token.Hash != 0 && check(t, stamp).Match == model.Matches && i == 0 {
				t.Error("the record proves a document that it never saw")
			}
		}
	})
}
