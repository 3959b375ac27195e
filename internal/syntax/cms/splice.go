package cms

import (
	"bytes"
	"slices"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Changes are additions to a SignedData.
type Changes struct {
	// Data goes into certificates and crls, unless it is there already.
	Data pkix.Data
	// Hashes go into digestAlgorithms, unless they are there already.
	Hashes []algo.Hash
	// Replace maps signers to their new encodings.
	Replace map[*SignerInfo][]byte
	// Signers are further SignerInfos. They go last, so that the others keep their places.
	Signers [][]byte
}

// With returns sd with the changes spliced in. Every member that was there
// keeps its bytes, and the result shares sd's content.
func (sd *SignedData) With(changes Changes) (*SignedData, error) {
	certs, crls := fieldMembers(changes.Data)
	version := sd.Version
	if len(changes.Data.OCSP) > 0 {
		version = 5 // RFC 5652 5.1
	}
	var signers [][]byte
	for _, si := range sd.Signers {
		replacement := changes.Replace[si]
		if replacement != nil {
			signers = append(signers, replacement)
		} else {
			signers = append(signers, si.Element.Raw)
		}
	}
	digests := insert(sd.DigestAlgorithms, ber.TagSet, sd.lacking(changes.Hashes))
	fields := slices.Concat(insert(sd.Certificates, ber.Context(0), certs), insert(sd.CRLs, ber.Context(1), crls),
		Refill(sd.signerInfos, append(signers, changes.Signers...)...))
	if len(fields) > MaxEnvelope {
		return nil, errEnvelope()
	}
	head, tail := wrap(sd.frames, sd.contentType, slices.Concat(ber.Int(int64(version)), digests), sd.Encap.Raw.Size(), fields)
	if sd.Raw != nil {
		return Parse(slices.Concat(head, sd.Raw[len(sd.Head):len(sd.Raw)-len(sd.Tail)], tail))
	}
	next := *sd
	next.Head, next.Tail, next.Version = head, tail, version
	next.DigestAlgorithms = ber.NewReader(digests).Any()
	if err := next.parseTail(tail[:len(fields)]); err != nil {
		return nil, err
	}
	return &next, nil
}

// Hashes returns the known algorithms in digestAlgorithms.
func (sd *SignedData) Hashes() []algo.Hash {
	var hashes []algo.Hash
	for r := sd.DigestAlgorithms.Reader(); r.More(); {
		h, _ := algo.ParseHash(r.Any())
		if h != 0 && !slices.Contains(hashes, h) {
			hashes = append(hashes, h)
		}
	}
	return hashes
}

func (sd *SignedData) lacking(hashes []algo.Hash) (identifiers [][]byte) {
	listed := sd.Hashes()
	for _, h := range hashes {
		if !slices.Contains(listed, h) {
			identifiers = append(identifiers, h.Identifier())
		}
	}
	return identifiers
}

// WithUnsigned returns the encoding of si with other unsigned attributes, in
// the given order. The other fields keep their bytes.
func (si *SignerInfo) WithUnsigned(attributes [][]byte) []byte {
	var fields [][]byte
	for _, f := range si.Fields {
		fields = append(fields, f.Raw)
	}
	if si.Unsigned.Element.Present() {
		fields = append(fields, Refill(si.Unsigned.Element, attributes...))
	} else if len(attributes) > 0 {
		fields = append(fields, ber.Tagged(1, attributes...))
	}
	return Refill(si.Element, fields...)
}

// Encodings returns each attribute as written.
func (as Attributes) Encodings() [][]byte {
	encodings := make([][]byte, len(as.List))
	for i := range as.List {
		encodings[i] = as.List[i].Element.Raw
	}
	return encodings
}

// Refill returns the constructed element e with other contents. A length that
// is indefinite or still right keeps its bytes.
func Refill(e ber.Element, parts ...[]byte) []byte {
	size := 0
	for _, p := range parts {
		size += len(p)
	}
	trailer := e.Raw[len(e.Header())+len(e.Body):]
	if len(trailer) == 0 && size != len(e.Body) {
		return ber.Constructed(e.Tag, parts...)
	}
	return slices.Concat(slices.Concat([][]byte{e.Header()}, parts, [][]byte{trailer})...)
}

// insert adds to a SET OF, which may be absent, the members that it lacks.
// A set that is in DER order stays so; otherwise they go last.
func insert(set ber.Element, tag ber.Tag, additions [][]byte) []byte {
	if len(additions) == 0 {
		return set.Raw
	}
	var all [][]byte
	held := map[string]bool{}
	for _, e := range set.Reader().All() {
		all, held[string(e.Raw)] = append(all, e.Raw), true
	}
	sorted := slices.IsSortedFunc(all, bytes.Compare)
	for _, a := range additions {
		if !held[string(a)] {
			all, held[string(a)] = append(all, a), true
		}
	}
	if sorted {
		all = ber.Sorted(all)
	}
	if !set.Present() {
		return ber.Constructed(tag, all...)
	}
	return Refill(set, all...)
}
