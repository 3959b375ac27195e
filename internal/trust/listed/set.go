package listed

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"sync"
	"sync/atomic"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Version is that of a set's encoding. It must change whenever lists would be
// read or authenticated differently, so that sets in a cache are made again.
const Version = 1

// Set is the services of all the lists in use. It is safe for concurrent use,
// and a nil Set is empty.
//
// A verification needs a few of thousands of services. So a Set stays encoded,
// with an index by subject, and decodes a provider when it is first needed.
type Set struct {
	header
	providers []func() *Provider
}

// Contents is what a [Set] is made from.
type Contents struct {
	Lists    []List
	Problems []Problem
	// Signers are the user's certificates for the signers of lists, in DER.
	Signers [][]byte
}

type header struct {
	Version int
	Contents
	Sizes []int // of the providers that follow
	// Index gives a provider and one of its services, by a hash of a subject.
	Index map[uint64][][2]int
}

func hashOf(name pkix.Name) uint64 {
	sum := sha256.Sum256([]byte(name.Key()))
	return binary.BigEndian.Uint64(sum[:])
}

// Encode returns what [Decode] reads: a line of JSON, the providers in JSON, and a checksum.
func Encode(c Contents, providers []*Provider) ([]byte, error) {
	h := header{Version: Version, Contents: c, Index: map[uint64][][2]int{}}
	var body []byte
	for i, p := range providers {
		encoded, err := json.Marshal(p)
		if err != nil {
			return nil, err
		}
		body, h.Sizes = append(body, encoded...), append(h.Sizes, len(encoded))
		for k, s := range p.Services {
			seen := map[uint64]bool{}
			for _, cert := range s.parse() {
				hash := hashOf(cert.Subject)
				if !seen[hash] {
					seen[hash], h.Index[hash] = true, append(h.Index[hash], [2]int{i, k})
				}
			}
		}
	}
	all, err := json.Marshal(h)
	all = append(append(all, '\n'), body...)
	return binary.BigEndian.AppendUint32(all, crc32.ChecksumIEEE(all)), err
}

// parse passes over a certificate that cannot be read, which can then confer nothing.
func (s *Service) parse() (certs []*pkix.Certificate) {
	for _, der := range s.Certificates {
		if cert, err := (*pkix.Cache)(nil).Certificate(der); err == nil {
			certs = append(certs, cert)
		}
	}
	return certs
}

var errDamaged = message.Err("trustlist.set-damaged")

// Decode reads what this release's [Encode] wrote, and keeps it.
func Decode(encoded []byte) (*Set, error) {
	end := len(encoded) - crc32.Size
	if end < 0 || crc32.ChecksumIEEE(encoded[:end]) != binary.BigEndian.Uint32(encoded[end:]) {
		return nil, errDamaged
	}
	line, body, _ := bytes.Cut(encoded[:end], []byte("\n"))
	set := new(Set)
	if err := json.Unmarshal(line, &set.header); err != nil || set.Version != Version {
		return nil, errDamaged
	}
	for _, size := range set.Sizes {
		if size < 0 || size > len(body) {
			return nil, errDamaged
		}
		part := body[:size]
		body = body[size:]
		set.providers = append(set.providers, sync.OnceValue(func() *Provider { return set.decodeProvider(part) }))
	}
	return set, nil
}

func (set *Set) decodeProvider(encoded []byte) *Provider {
	p := new(Provider)
	if json.Unmarshal(encoded, p) != nil || p.List < 0 || p.List >= len(set.Lists) {
		return new(Provider)
	}
	for _, s := range p.Services {
		s.provider, s.list, s.parsed = p, &set.Lists[p.List], sync.OnceValue(s.parse)
	}
	return p
}

// Entry is one certificate of a service.
type Entry struct {
	Cert *pkix.Certificate
	*Service
}

// Entries returns the service's certificates.
func (s *Service) Entries() (entries []Entry) {
	for _, cert := range s.parsed() {
		entries = append(entries, Entry{cert, s})
	}
	return entries
}

// Named returns the listed certificates with a subject.
func (set *Set) Named(subject pkix.Name) (found []Entry) {
	if set == nil {
		return nil
	}
	for _, place := range set.Index[hashOf(subject)] {
		services := set.providers[place[0]]().Services
		if place[1] >= len(services) {
			continue
		}
		for _, e := range services[place[1]].Entries() {
			if e.Cert.Subject.Equal(subject) {
				found = append(found, e)
			}
		}
	}
	return found
}

// Of returns the entries for a certificate's subject and key, by which a list identifies a service.
func (set *Set) Of(cert *pkix.Certificate) (found []Entry) {
	for _, e := range set.Named(cert.Subject) {
		if e.Cert.SameSubjectAndKey(cert) {
			found = append(found, e)
		}
	}
	return found
}

// Authorities returns the certificates of all services that now are for time-stamping. It decodes the whole set.
func (set *Set) Authorities() (certs []*pkix.Certificate) {
	if set == nil {
		return nil
	}
	for _, provider := range set.providers {
		for _, s := range provider().Services {
			if len(s.Periods) > 0 && s.Periods[0].Serves(Timestamping) {
				certs = append(certs, s.parsed()...)
			}
		}
	}
	return certs
}

// InUse returns the list, or the list of lists, that is used for a territory, or nil.
func (set *Set) InUse(territory string, ofLists bool) *List {
	for i, l := range set.Lists {
		if l.InUse && l.Territory == territory && l.OfLists == ofLists {
			return &set.Lists[i]
		}
	}
	return nil
}

// Holder has a set that can be replaced while it is in use. The public pki.Lists is defined as it.
type Holder struct{ set atomic.Pointer[Set] }

// Set returns the present set. A nil Holder has none.
func (h *Holder) Set() *Set {
	if h == nil {
		return nil
	}
	return h.set.Load()
}

// Replace puts another set in its place.
func (h *Holder) Replace(set *Set) { h.set.Store(set) }
