package ers

import (
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
)

const (
	maxSize   = 64 << 20
	maxStamps = 1000
	// maxValues counts lists and their digests. Some producers put a whole batch in one list.
	maxValues = 500_000
	// maxRehashed bounds the work of hash-tree renewals, each of which hashes all chains before it.
	maxRehashed = 256 << 20
)

// Recognize reports whether the head of a file is that of an evidence record: a
// version, a list of algorithm identifiers, and a further constructed field.
func Recognize(head []byte) bool {
	h, err := ber.ParseHeader(head)
	if err != nil || h.Tag != ber.TagSequence || !h.Constructed {
		return false
	}
	r := ber.NewReader(head[h.Size:])
	version := r.Int()
	for algorithms := r.Sequence(); algorithms.More(); {
		algorithms.Sequence().OID()
	}
	return version == 1 && (r.Peek(ber.TagSequence) || r.Peek(ber.Context(0)) || r.Peek(ber.Context(1)))
}

// evidenceRecord is a record as it was found.
type evidenceRecord struct {
	cryptoInfos ber.Element
	encrypted   bool
	chains      []archiveChain
}

type archiveChain struct {
	ber.Element
	stamps []archiveTimeStamp
}

type archiveTimeStamp struct {
	digestAlgorithm ber.Element
	attributes      ber.Element
	lists           [][][]byte
	token           ber.Element
}

// parser counts what a record holds against the bounds.
type parser struct{ stamps, values int }

func parse(b []byte) (*evidenceRecord, error) {
	var p parser
	var record evidenceRecord
	r := ber.NewReader(b).Sequence()
	version := r.Int()
	if version != 1 {
		r.Malformed("ers.version", version)
	}
	r.Next(ber.TagSequence) // digestAlgorithms only repeats what the chains say
	record.cryptoInfos = r.Optional(ber.Context(0))
	record.encrypted = r.Optional(ber.Context(1)).Present()
	var before, rehashed int
	for sequence := r.Sequence(); sequence.More(); {
		rehashed += before
		if rehashed > maxRehashed {
			r.Fail(limit.Exceeded("limit.ers-rehashed", maxRehashed))
		}
		c := p.chain(sequence)
		record.chains = append(record.chains, c)
		before += len(c.Raw)
	}
	if len(record.chains) == 0 {
		r.Malformed("ers.empty")
	}
	r.End()
	return &record, r.Err()
}

func (p *parser) chain(outer *ber.Reader) archiveChain {
	c := archiveChain{Element: outer.Next(ber.TagSequence)}
	r := outer.Into(c.Element)
	for r.More() {
		p.stamps++
		if p.stamps > maxStamps {
			r.Fail(limit.Exceeded("limit.ers-timestamps", maxStamps))
		}
		c.stamps = append(c.stamps, p.stamp(r.Sequence()))
	}
	if len(c.stamps) == 0 {
		r.Malformed("ers.empty-chain")
	}
	return c
}

func (p *parser) stamp(r *ber.Reader) archiveTimeStamp {
	s := archiveTimeStamp{digestAlgorithm: r.Optional(ber.Context(0)), attributes: r.Optional(ber.Context(1))}
	for tree := r.Tagged(2); tree.More(); {
		s.lists = append(s.lists, p.partialHashtree(tree.Sequence()))
	}
	s.token = r.Next(ber.TagSequence)
	r.End()
	return s
}

func (p *parser) partialHashtree(r *ber.Reader) [][]byte {
	var values [][]byte
	for p.count(r); r.More(); p.count(r) {
		values = append(values, r.Octets())
	}
	return values
}

func (p *parser) count(r *ber.Reader) {
	p.values++
	if p.values > maxValues {
		r.Fail(limit.Exceeded("limit.ers-values", maxValues))
	}
}

// collect takes the validation data from a field of attributes. One that is
// absent or malformed can only fail to help.
func collect(c *cms.Collector, field ber.Element) error {
	attributes, err := cms.ParseAttributes(field)
	if limit.Is(err) {
		return err
	}
	if err == nil {
		c.Attributes(attributes)
	}
	return nil
}
