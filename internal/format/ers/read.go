package ers

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// Read reads an evidence record. It has to cover every one of Input.Detached;
// without any, the content is the sibling that is named like the record less
// its extension.
func Read(in model.Input) (*model.Document, error) {
	b, err := in.File.Load("limit.ers-size", maxSize)
	if err != nil {
		return nil, err
	}
	record, err := parse(b)
	if err != nil {
		return nil, message.Err("ers.reading", err)
	}
	r := &reader{record: record, contents: contents(in), cache: in.Cache, doc: &model.Document{Format: "ers", File: in.File}}
	r.doc.Unused = func() ([]*model.Content, error) { return nil, nil }
	if record.encrypted {
		r.doc.Findings.Add(encrypted)
	}
	// What the chains hold lies under the next hash-tree renewal; cryptoInfos never does.
	collector := &cms.Collector{Cache: in.Cache}
	for i := range record.chains {
		if err := r.chain(i, collector); err != nil {
			return nil, err
		}
	}
	if err := collect(collector, record.cryptoInfos); err != nil {
		return nil, err
	}
	r.doc.Data, err = collector.Data()
	return r.doc, err
}

func contents(in model.Input) []*model.Content {
	if len(in.Detached) > 0 {
		return in.Detached
	}
	// With no file given, nothing is read, and so nothing can fail.
	c, _ := in.Resolver().Find(model.Wanted{Names: detached.NamesBeside(in.File.Name)})
	if c != nil {
		return []*model.Content{c}
	}
	return nil
}

type reader struct {
	record   *evidenceRecord
	contents []*model.Content
	cache    *pkix.Cache
	doc      *model.Document
}

// link is one archive time-stamp in its place.
type link struct {
	*reader
	archiveTimeStamp
	name string
	// earlier holds every time-stamp before this one, and before the chains before its own.
	earlier []*model.Timestamp
	before  []archiveChain
	// beforeData is the validation data in the attributes of those chains.
	beforeData pkix.Data
}

func (r *reader) chain(i int, collector *cms.Collector) error {
	data, err := collector.Data()
	if err != nil {
		return err
	}
	stamps := r.record.chains[i].stamps
	for j, s := range stamps {
		l := &link{reader: r, archiveTimeStamp: s, earlier: slices.Clip(r.doc.Timestamps), before: r.record.chains[:i], beforeData: data}
		check, form := l.checkContent, "initial archive time-stamp"
		switch {
		case j > 0:
			check = func(t *rfc3161.Token) (*model.Imprint, error) { return l.checkRenewal(t, stamps[j-1].token) }
			form = "time-stamp renewal"
		case i > 0:
			form = "hash-tree renewal"
		}
		l.name = fmt.Sprintf("%d.%d", i+1, j+1)
		t := model.NewTimestamp(model.ArchiveStamp, form, s.token.Raw, r.cache, check)
		l.checkAlgorithm(t, j > 0)
		r.doc.Timestamps = append(r.doc.Timestamps, t)
		if err := collect(collector, s.attributes); err != nil {
			return err
		}
	}
	return nil
}

// checkAlgorithm holds a tree to its token's algorithm (4.3) and a chain to one
// algorithm (5.1). Otherwise a strong token would hide a weak link beneath it.
func (l *link) checkAlgorithm(t *model.Timestamp, renewal bool) {
	if t.Token == nil {
		return
	}
	if l.digestAlgorithm.Present() {
		h, _ := algo.ParseHash(l.digestAlgorithm)
		if h != t.Token.Hash {
			t.Findings.Add(treeAlgorithm, l.name, h, t.Token.Hash)
		}
	}
	if !renewal {
		return
	}
	previous := l.earlier[len(l.earlier)-1].Token
	if previous != nil && previous.Hash != t.Token.Hash {
		t.Findings.Add(chainAlgorithm, l.name, t.Token.Hash, previous.Hash)
	}
}

// checkRenewal checks a time-stamp renewal, which hashes only the token before
// it (5.2). Tokens further back are covered as far as that one covers them.
func (l *link) checkRenewal(t *rfc3161.Token, token ber.Element) (*model.Imprint, error) {
	imprint := l.climb(t)
	if imprint.Match == model.Differs {
		return imprint, nil
	}
	if !l.holds(t, t.Hash.Sum(token.Raw)) && !l.holds(t, t.Hash.Sum(der(token))) {
		return l.differs(previousNotCovered), nil
	}
	var err error
	imprint.Covers, err = l.throughPrevious()
	return imprint, err
}

// throughPrevious is the time-stamp before this one, with all that it covers.
func (l *link) throughPrevious() (covers model.Coverage, err error) {
	previous := l.earlier[len(l.earlier)-1]
	if previous.Token != nil && previous.Token.Hash != 0 {
		below, err := previous.Check()
		if err != nil {
			return covers, err
		}
		covers = below.Covers
	}
	covers.Timestamps = append(slices.Clip(covers.Timestamps), previous)
	return covers, nil
}

// checkContent checks the first stamp of a chain, which is over the documents
// and, after a hash-tree renewal, all earlier chains (5.3).
func (l *link) checkContent(t *rfc3161.Token) (*model.Imprint, error) {
	imprint := l.climb(t)
	if imprint.Match == model.Differs {
		return imprint, nil
	}
	if len(l.contents) == 0 {
		return &model.Imprint{Match: model.Missing}, nil
	}
	digests, err := l.digests(t.Hash)
	if err != nil {
		return nil, err
	}
	if len(l.before) > 0 {
		imprint.Covers = model.Coverage{Timestamps: l.earlier, Data: l.beforeData}
		digests = l.renewed(t, digests, &imprint.Findings)
	}
	i := l.absent(t, digests)
	if i >= 0 {
		return l.differs(contentNotCovered, l.contents[i].Name), nil
	}
	imprint.Covers.Files = l.contents
	return imprint, nil
}

// digests reads each document once for the algorithms of all chains.
func (r *reader) digests(h algo.Hash) ([][]byte, error) {
	var all []algo.Hash
	for _, t := range r.doc.Timestamps {
		if t.Token != nil && t.Token.Hash != 0 {
			all = append(all, t.Token.Hash)
		}
	}
	digests := make([][]byte, len(r.contents))
	for i, c := range r.contents {
		var err error
		if c.Readable() {
			err = c.Scan(all)
		}
		if err == nil {
			digests[i], err = c.Digest(h)
		}
		if err != nil {
			return nil, err
		}
	}
	return digests, nil
}

// renewed joins each digest with that of the earlier chains. The text of 5.2
// puts the document first and its figure 4 sorts the two; producers follow both.
func (l *link) renewed(t *rfc3161.Token, digests [][]byte, findings *finding.List) [][]byte {
	var values [][]byte
	for _, encode := range []func(ber.Element) []byte{func(e ber.Element) []byte { return e.Raw }, der} {
		var chains [][]byte
		for _, c := range l.before {
			chains = append(chains, encode(c.Element))
		}
		earlier := t.Hash.Sum(sequenceOf(chains)...)
		var inOrder, sorted [][]byte
		for _, digest := range digests {
			inOrder = append(inOrder, t.Hash.Sum(digest, earlier))
			sorted = append(sorted, Node(t.Hash, [][]byte{digest, earlier}))
		}
		if l.absent(t, inOrder) < 0 {
			return inOrder
		}
		if l.absent(t, sorted) < 0 {
			findings.Add(sortedRenewal, l.name)
			return sorted
		}
		if values == nil {
			values = inOrder
		}
	}
	return values
}

// der returns the encoding that 5.2 hashes, or e as it is if it has none.
func der(e ber.Element) []byte {
	b, err := e.DER()
	if err == nil {
		return b
	}
	return e.Raw
}

// absent returns the index of a value that the stamp does not protect, or -1.
// A group of documents may be there one by one, or as their node.
func (l *link) absent(t *rfc3161.Token, values [][]byte) int {
	if l.holds(t, Node(t.Hash, values)) {
		return -1
	}
	return slices.IndexFunc(values, func(v []byte) bool { return !l.holds(t, v) })
}

// holds reports whether a value is in the first list or, without a tree, is the imprint.
func (l *link) holds(t *rfc3161.Token, value []byte) bool {
	if len(l.lists) == 0 {
		return bytes.Equal(value, t.Imprint)
	}
	return slices.ContainsFunc(l.lists[0], func(v []byte) bool { return bytes.Equal(v, value) })
}

// climb checks that the reduced tree leads to the imprint (4.3). Most producers
// pass a first list of one value up as it is, and some hash it.
func (l *link) climb(t *rfc3161.Token) *model.Imprint {
	leadsUp := func(node []byte) bool {
		for _, list := range l.lists[1:] {
			node = t.Hash.Sum(ber.Sorted(append(slices.Clip(list), node))...)
		}
		return bytes.Equal(node, t.Imprint)
	}
	if len(l.lists) == 0 || leadsUp(Node(t.Hash, l.lists[0])) || len(l.lists[0]) == 1 && leadsUp(t.Hash.Sum(l.lists[0][0])) {
		return &model.Imprint{Match: model.Matches}
	}
	return l.differs(treeBroken)
}

func (l *link) differs(kind *finding.Kind, args ...any) *model.Imprint {
	return &model.Imprint{Match: model.Differs, Findings: finding.List{kind.With(append([]any{l.name}, args...)...)}}
}
