package ers

import (
	"fmt"
	"io"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/internal/syntax/xml"
)

func readXMLFile(in model.Input) (*model.Document, error) {
	source, err := in.File.Load("limit.ers-size", maxSize)
	if err != nil {
		return nil, err
	}
	doc, err := xml.Parse(source)
	if err != nil {
		return nil, message.Err("ers.reading", err)
	}
	return ReadXML(doc.Element(), in)
}

// ReadXML is [Read] for a record in XML, which may be part of a larger document.
func ReadXML(record xml.Node, in model.Input) (*model.Document, error) {
	chains, err := parseXML(record, in.Cache)
	if err != nil {
		return nil, message.Err("ers.reading", err)
	}
	r := &xmlReader{
		reader: reader{contents: contents(in), cache: in.Cache, doc: &model.Document{Format: "ers", File: in.File}},
		chains: chains, parsed: map[*model.Content]*xml.Document{},
		work: limit.Budget{What: "limit.ers-rehashed", Max: maxRehashed},
	}
	r.doc.Unused = func() ([]*model.Content, error) { return nil, nil }
	if record.Child(Namespace, "EncryptionInformation").Present() {
		r.doc.Findings.Add(encrypted)
	}
	for i, chain := range chains {
		for j := range chain.stamps {
			r.add(i, j)
		}
	}
	return r.doc, nil
}

type xmlReader struct {
	reader
	chains []xmlChain
	// parsed has each of the contents that has been tried as XML, or nil if it is none.
	parsed map[*model.Content]*xml.Document
	work   limit.Budget
}

// xmlLink is one archive time-stamp in its place.
type xmlLink struct {
	link
	of           *xmlReader
	chain, place int
}

func (r *xmlReader) add(i, j int) {
	chain := r.chains[i]
	stamp := chain.stamps[j]
	l := &xmlLink{of: r, chain: i, place: j, link: link{
		reader: &r.reader, archiveTimeStamp: archiveTimeStamp{lists: stamp.lists},
		name: fmt.Sprintf("%d.%d", i+1, j+1), earlier: slices.Clip(r.doc.Timestamps), beforeData: r.doc.Data,
	}}
	check, form := l.checkContent, "initial archive time-stamp"
	switch {
	case j > 0:
		check, form = l.checkRenewal, "time-stamp renewal"
	case i > 0:
		form = "hash-tree renewal"
	}
	t := model.NewTimestamp(model.ArchiveStamp, form, stamp.token, r.cache, check)
	// Otherwise a strong token would hide a weak link beneath it (4.1.1).
	if t.Token != nil && t.Token.Hash != chain.hash {
		t.Findings.Add(treeAlgorithm, l.name, chain.hash, t.Token.Hash)
	}
	r.doc.Timestamps, r.doc.Data = append(r.doc.Timestamps, t), joinData(r.doc.Data, stamp.data)
}

// checkRenewal checks a time-stamp renewal, which hashes the TimeStamp element before it (4.2.1).
func (l *xmlLink) checkRenewal(t *rfc3161.Token) (*model.Imprint, error) {
	imprint := l.climb(t)
	if imprint.Match == model.Differs {
		return imprint, nil
	}
	before := l.of.chains[l.chain].stamps[l.place-1]
	digest, err := l.sum(t.Hash, xml.Subtree(before.timeStamp))
	if err != nil {
		return nil, err
	}
	if !l.holds(t, digest) {
		return l.differs(previousNotCovered), nil
	}
	imprint.Covers, err = l.throughPrevious()
	if err != nil {
		return nil, err
	}
	imprint.Covers.Data = joinData(clipData(imprint.Covers.Data), before.data)
	return imprint, nil
}

func clipData(d pkix.Data) pkix.Data {
	return pkix.Data{Certs: slices.Clip(d.Certs), CRLs: slices.Clip(d.CRLs), OCSP: slices.Clip(d.OCSP)}
}

// checkContent checks the first time-stamp of a chain. After a hash-tree
// renewal, all earlier chains are one more leaf beside the documents (4.2.2).
func (l *xmlLink) checkContent(t *rfc3161.Token) (*model.Imprint, error) {
	imprint := l.climb(t)
	if imprint.Match == model.Differs {
		return imprint, nil
	}
	if len(l.contents) == 0 {
		return &model.Imprint{Match: model.Missing}, nil
	}
	values, err := l.contentDigests(t)
	if err != nil {
		return nil, err
	}
	if l.chain > 0 {
		earlier, err := l.sum(t.Hash, l.earlierChains())
		if err != nil {
			return nil, err
		}
		values = append(values, earlier)
		imprint.Covers = model.Coverage{Timestamps: l.earlier, Data: clipData(l.beforeData)}
	}
	i := l.absent(t, values)
	switch {
	case i == len(l.contents):
		return l.differs(chainsNotCovered), nil
	case i >= 0:
		return l.differs(contentNotCovered, l.contents[i].Name), nil
	}
	imprint.Covers.Files = l.contents
	return imprint, nil
}

// earlierChains is the ArchiveTimeStampSequence as it was before this chain.
func (l *xmlLink) earlierChains() xml.Set {
	var later []xml.Node
	for _, chain := range l.of.chains[l.chain:] {
		later = append(later, chain.Node)
	}
	slices.SortFunc(later, xml.Compare)
	return xml.Subtree(later[0].Parent()).Subtract(xml.Subtrees(later[0].Document(), later...))
}

// contentDigests gives each document's digest: of its bytes or, for XML whose
// bytes the time-stamp does not hold, of its canonical form (4.1.2).
func (l *xmlLink) contentDigests(t *rfc3161.Token) ([][]byte, error) {
	digests, err := l.digests(t.Hash)
	if err != nil || l.absent(t, digests) < 0 {
		return digests, err
	}
	for i, c := range l.contents {
		if l.holds(t, digests[i]) {
			continue
		}
		doc, err := l.of.asXML(c)
		if err == nil && doc != nil {
			digests[i], err = l.sum(t.Hash, xml.Subtree(doc.Root()))
		}
		if err != nil {
			return nil, err
		}
	}
	return digests, nil
}

// asXML gives nil for content that is not well-formed XML.
func (r *xmlReader) asXML(c *model.Content) (*xml.Document, error) {
	known, tried := r.parsed[c]
	if tried || !c.Readable() {
		return known, nil
	}
	r.parsed[c] = nil
	head, err := model.ReadHead(c)
	if err != nil || !head.OpensWith("<") {
		return nil, err
	}
	source, err := c.Load("limit.xml-size", xml.MaxSize)
	if err != nil {
		return nil, err
	}
	doc, err := xml.Parse(source)
	if limit.Is(err) {
		return nil, err
	}
	if err == nil {
		const renewals = 16
		r.parsed[c] = doc
		r.work.Max += renewals * c.Size()
	}
	return r.parsed[c], nil
}

// sum digests nodes in the canonical form that the link's chain names.
func (l *xmlLink) sum(h algo.Hash, nodes xml.Set) ([]byte, error) {
	top := nodes.Top()
	if !l.of.work.Spend(int64(top.End() - top.Index() + top.ScopeSize())) { // comments write nothing
		return nil, l.of.work.Err()
	}
	state := h.New()
	err := l.of.chains[l.chain].method.Write(charged{state, &l.of.work}, nodes)
	return state.Sum(nil), err
}

// charged counts what is written against a budget.
type charged struct {
	io.Writer
	budget *limit.Budget
}

func (c charged) Write(b []byte) (int, error) {
	if err := c.budget.Charge(int64(len(b))); err != nil {
		return 0, err
	}
	return c.Writer.Write(b)
}
