package cades

import (
	"bytes"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// list is one of the lists of a hash index.
type list int

const (
	certificateList list = iota
	revocationList
	valueList     // each attribute value after its type (EN 319 122-1 5.5.2)
	attributeList // whole attributes, in the two earlier versions of the index
)

// hashIndex says what an archive-time-stamp-v3 covers besides the signature.
type hashIndex struct {
	raw     []byte
	hash    algo.Hash
	lists   [3]list
	digests [3][][]byte
}

// readIndex returns the index in a token. With an error, raw may still be set.
func readIndex(token *rfc3161.Token) (x hashIndex, err error) {
	if token.CMS == nil {
		return x, message.Err("cades.index-absent")
	}
	var values []ber.Element
	x.lists = [3]list{certificateList, revocationList, valueList}
	for _, oid := range [...]string{oidIndexV3, oidIndexV2, oidIndexV1} {
		values = token.CMS.Signers[0].Unsigned.Values(oid)
		if len(values) > 0 {
			break
		}
		x.lists[2] = attributeList
	}
	if len(values) == 0 {
		return x, message.Err("cades.index-absent")
	}
	x.raw, x.hash = values[0].Raw, algo.SHA256
	r := values[0].Reader()
	fields := cms.Members(r)
	if len(fields) == 4 {
		var oid string
		x.hash, oid = algo.ParseHash(fields[0])
		if x.hash == 0 {
			return x, message.Err("cades.index-hash-unknown", oid)
		}
		fields = fields[1:]
	}
	if len(values) > 1 || len(fields) != 3 {
		return x, message.Err("cades.index-shape")
	}
	for i, field := range fields {
		for _, e := range cms.Members(r.Into(field)) {
			x.digests[i] = append(x.digests[i], ber.Decode(r, e, ber.Element.Octets))
		}
	}
	return x, r.Err()
}

// entries calls visit with the encoding of each thing that a list can name, and what it holds.
func (s *signer) entries(l list, visit func(prefix []byte, e ber.Element, parts []part)) {
	each := func(prefix []byte, parts []part) {
		for i := range parts {
			visit(prefix, parts[i].Element, parts[i:i+1])
		}
	}
	switch l {
	case certificateList:
		each(nil, s.f.certs)
	case revocationList:
		each(nil, s.f.crls)
	case valueList:
		for _, a := range s.unsigned {
			each(a.Type.Raw, a.parts)
		}
	case attributeList:
		for _, a := range s.unsigned {
			visit(nil, a.Element, a.parts)
		}
	}
}

// indexKey names a table from digests to the parts that have them.
type indexKey struct {
	owner *signer // nil for the lists that all signers share
	list  list
	hash  algo.Hash
	der   bool
}

// lookUp finds what a digest names: as written or, since producers that
// re-encode hash what they would write, in DER.
func (s *signer) lookUp(l list, h algo.Hash, digest []byte) ([]part, bool) {
	for _, der := range [...]bool{false, true} {
		if parts, ok := s.table(l, h, der)[string(digest)]; ok {
			return parts, true
		}
	}
	return nil, false
}

func (s *signer) table(l list, h algo.Hash, der bool) map[string][]part {
	key := indexKey{list: l, hash: h, der: der}
	if l >= valueList {
		key.owner = s
	}
	table := s.f.tables[key]
	if table != nil {
		return table
	}
	table = map[string][]part{}
	s.entries(l, func(prefix []byte, e ber.Element, parts []part) {
		encoding := e.Raw
		if der {
			encoding = s.f.canonical(e, false)
		}
		digest := string(h.Sum(prefix, encoding))
		table[digest] = append(table[digest], parts...) // copies are all covered
	})
	s.f.tables[key] = table
	return table
}

// resolve returns the parts that x names, and counts in each list those that are gone.
func (s *signer) resolve(x hashIndex) (named []part, gone [3]int) {
	for i, digests := range x.digests {
		seen := make(map[string]bool, len(digests))
		for _, digest := range digests {
			if parts, ok := s.lookUp(x.lists[i], x.hash, digest); !ok {
				gone[i]++
			} else if !seen[string(digest)] {
				named, seen[string(digest)] = append(named, parts...), true
			}
		}
	}
	return named, gone
}

// v3Input is that of EN 319 122-1 5.5.3.
func (s *signer) v3Input(contentDigest, index []byte, der bool) [][]byte {
	input := [][]byte{ber.OID(s.f.sd.Encap.Type), contentDigest}
	for _, e := range s.info.Fields {
		if der {
			e.Raw = s.f.canonical(e, e.Tag == ber.Context(0) && e.Constructed)
		}
		input = append(input, e.Raw)
	}
	return append(input, index)
}

func (t *stamp) checkV3(token *rfc3161.Token) (*model.Imprint, error) {
	s := t.s
	x, malformed := readIndex(token)
	if limit.Is(malformed) {
		return nil, malformed
	}
	digest, err := s.contentDigest(token.Hash)
	if digest == nil {
		return s.missing(), err
	}
	imprint := &model.Imprint{Match: model.Differs}
	for _, der := range [...]bool{false, true} {
		input := s.v3Input(digest, x.raw, der)
		if err := s.f.hash(input, 0); err != nil {
			return nil, err
		}
		if bytes.Equal(token.Hash.Sum(input...), token.Imprint) {
			imprint.Match = model.Matches
			break
		}
		if err := s.f.waste(input); err != nil {
			return nil, err
		}
	}
	if malformed != nil {
		imprint.Findings.Add(indexMalformed, malformed)
	}
	if malformed != nil || imprint.Match != model.Matches {
		return imprint, nil
	}
	named, gone := s.resolve(x)
	if gone != [3]int{} {
		imprint.Findings.Add(indexUnresolved, gone[0], gone[1], gone[2])
	}
	// The imprint's algorithm is the one that the policy judges, so it must be the weakest link.
	if x.hash.Size() < min(token.Hash.Size(), algo.SHA256.Size()) {
		imprint.Findings.Add(indexWeak, x.hash, token.Hash)
	}
	imprint.Covers = coverageOf(named)
	s.coverSigned(&imprint.Covers)
	return imprint, nil
}

// newIndex builds an ATSHashIndexV3 over all that the file holds for s.
func (s *signer) newIndex(h algo.Hash) []byte {
	fields := [][]byte{h.Identifier()}
	for _, l := range [...]list{certificateList, revocationList, valueList} {
		var digests [][]byte
		s.entries(l, func(prefix []byte, e ber.Element, _ []part) {
			digests = append(digests, ber.OctetString(h.Sum(prefix, e.Raw)))
		})
		fields = append(fields, ber.Sequence(digests...))
	}
	return ber.Sequence(fields...)
}
