package ers

import (
	"bytes"
	"slices"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Record is an evidence record to be written, oldest chain first.
type Record []Chain

// Chain is the archive time-stamps that were made under one digest algorithm.
type Chain struct {
	Hash   algo.Hash
	Stamps []Stamp
}

// Stamp is one archive time-stamp.
type Stamp struct {
	// Values are the digests that it protects. Their Node is a leaf of the tree.
	Values [][]byte
	// Path holds the siblings from that leaf up to the token's imprint.
	Path  [][]byte
	Token []byte
}

// TimestampRenewal returns the Values of the stamp that follows a chain's
// tokens. RFC 4998 5.2 asks only for the last token's digest, but Bouncy Castle
// looks for every one of them, and other verifiers take the rest for siblings.
func TimestampRenewal(h algo.Hash, tokens [][]byte) [][]byte {
	values := make([][]byte, len(tokens))
	for i, token := range tokens {
		values[i] = h.Sum(token)
	}
	return values
}

// TreeRenewal returns the Values of the first stamp in a new chain, given the
// documents' digests under its algorithm (5.2). For the first chain of all,
// those are the digests themselves.
func (r Record) TreeRenewal(h algo.Hash, digests [][]byte) [][]byte {
	if len(r) == 0 {
		return digests
	}
	earlier := h.Sum(r.sequence()...)
	values := make([][]byte, len(digests))
	for i, digest := range digests {
		values[i] = h.Sum(digest, earlier)
	}
	return values
}

// Encode returns the DER EvidenceRecord.
func (r Record) Encode() []byte {
	var algorithms [][]byte
	for i, c := range r {
		if !slices.ContainsFunc(r[:i], func(earlier Chain) bool { return earlier.Hash == c.Hash }) {
			algorithms = append(algorithms, c.Hash.Identifier())
		}
	}
	head := [][]byte{ber.Int(1), ber.Sequence(algorithms...)}
	return bytes.Join(sequenceOf(append(head, r.sequence()...)), nil)
}

// sequence returns the ArchiveTimeStampSequence in pieces, so that a renewal
// of many documents hashes their shared tokens without copying them.
func (r Record) sequence() [][]byte {
	var chains [][]byte
	for _, c := range r {
		algorithm := ber.Tagged(0, ber.OID(c.Hash.OID()))
		var stamps [][]byte
		for _, s := range c.Stamps {
			stamps = append(stamps, sequenceOf([][]byte{algorithm, s.reducedTree(), s.Token})...)
		}
		chains = append(chains, sequenceOf(stamps)...)
	}
	return sequenceOf(chains)
}

func sequenceOf(pieces [][]byte) [][]byte {
	length := 0
	for _, p := range pieces {
		length += len(p)
	}
	return slices.Insert(pieces, 0, ber.AppendHeader(nil, ber.TagSequence, true, int64(length)))
}

// reducedTree never starts with a list of one value, on which verifiers
// disagree: a lone value shares its list with its sibling, as in figure 2.
func (s Stamp) reducedTree() []byte {
	first, path := s.Values, s.Path
	if len(first) == 1 {
		if len(path) == 0 {
			return nil
		}
		first, path = [][]byte{first[0], path[0]}, path[1:]
	}
	lists := appendList(make([]byte, 0, (len(first)+len(path))*(len(first[0])+5)), ber.Sorted(first))
	for i := range path {
		lists = appendList(lists, path[i:i+1])
	}
	return ber.Tagged(2, lists)
}

// appendList appends a PartialHashtree. A digest's header takes two bytes.
func appendList(b []byte, values [][]byte) []byte {
	b = ber.AppendHeader(b, ber.TagSequence, true, int64(len(values)*(2+len(values[0]))))
	for _, v := range values {
		b = append(ber.AppendHeader(b, ber.TagOctetString, false, int64(len(v))), v...)
	}
	return b
}
