package ers

import (
	"bytes"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// Earlier is a record that another system made, to be continued in its own
// syntax. Its chains stay as they are, and new ones follow by hash-tree renewal.
// A nil Earlier is no record, and what follows it is a new one in ASN.1.
type Earlier struct {
	// xml is set for RFC 6283, and the other fields for RFC 4998.
	xml                *earlierXML
	algorithms, chains [][]byte
	cryptoInfos        []byte
}

// OfToken returns the record that consists of one time-stamp over a document.
func OfToken(t *rfc3161.Token) []byte {
	return Record{{Hash: t.Hash, Stamps: []Stamp{{Values: [][]byte{t.Imprint}, Token: t.Raw}}}}.Encode()
}

// ReadEarlier reads a record in either syntax. It does not check what that proves.
func ReadEarlier(b []byte) (*Earlier, error) {
	if len(b) > maxSize {
		return nil, limit.Exceeded("limit.ers-size", maxSize)
	}
	if model.Head(b).OpensWith("<") {
		x, err := readEarlierXML(b)
		return &Earlier{xml: x}, err
	}
	record, err := parse(b)
	if err != nil {
		return nil, message.Err("ers.reading", err)
	}
	e := &Earlier{cryptoInfos: record.cryptoInfos.Raw}
	for _, c := range record.chains {
		e.chains = append(e.chains, c.Raw)
	}
	r := ber.NewReader(b).Sequence()
	r.Int()
	for algorithms := r.Sequence(); algorithms.More(); {
		e.algorithms = append(e.algorithms, algorithms.Next(ber.TagSequence).Raw)
	}
	return e, r.Err()
}

// InXML reports whether the record is one of RFC 6283.
func (e *Earlier) InXML() bool { return e != nil && e.xml != nil }

// TimestampRenewal returns the Values of the stamp that follows the tokens of a new chain.
func (e *Earlier) TimestampRenewal(h algo.Hash, tokens [][]byte) [][]byte {
	if e.InXML() && len(tokens) > 0 {
		return [][]byte{h.Sum([]byte(timeStampElement(tokens[len(tokens)-1])))}
	}
	return TimestampRenewal(h, tokens)
}

// TreeRenewal is [Record.TreeRenewal] for e followed by r.
func (e *Earlier) TreeRenewal(r Record, h algo.Hash, digests [][]byte) ([][]byte, error) {
	switch {
	case e == nil:
		return r.TreeRenewal(h, digests), nil
	case e.InXML():
		earlier, err := e.xml.digestChains(r, h)
		return append(slices.Clip(digests), earlier), err
	}
	earlier := h.Sum(e.sequence(r)...)
	values := make([][]byte, len(digests))
	for i, digest := range digests {
		values[i] = h.Sum(digest, earlier)
	}
	return values, nil
}

// Encode returns the record of e followed by r.
func (e *Earlier) Encode(r Record) ([]byte, error) {
	switch {
	case e == nil:
		return r.Encode(), nil
	case e.InXML():
		return e.xml.encode(r)
	}
	algorithms := slices.Clone(e.algorithms)
	for _, c := range r {
		named := func(identifier []byte) bool { return bytes.Contains(identifier, ber.OID(c.Hash.OID())) }
		if !slices.ContainsFunc(algorithms, named) {
			algorithms = append(algorithms, c.Hash.Identifier())
		}
	}
	head := [][]byte{ber.Int(1), ber.Sequence(algorithms...), e.cryptoInfos}
	return bytes.Join(sequenceOf(append(head, e.sequence(r)...)), nil), nil
}

func (e *Earlier) sequence(r Record) [][]byte {
	return sequenceOf(slices.Concat(e.chains, r.sequence()[1:])) // without the header of r's own sequence
}
