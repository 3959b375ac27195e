package pkix

import (
	"iter"
	"slices"
)

// Data is validation data: what it takes to judge certificates.
type Data struct {
	Certs []*Certificate
	CRLs  []*CRL
	OCSP  []*OCSP
}

// Add appends what d does not hold yet. Copies of d are not affected.
func (d *Data) Add(more Data) {
	more = more.Without(*d)
	d.Certs = append(slices.Clip(d.Certs), more.Certs...)
	d.CRLs = append(slices.Clip(d.CRLs), more.CRLs...)
	d.OCSP = append(slices.Clip(d.OCSP), more.OCSP...)
}

// Without returns the objects of d that are not in other, each once.
func (d Data) Without(other Data) Data {
	return Data{without(d.Certs, other.Certs), without(d.CRLs, other.CRLs), without(d.OCSP, other.OCSP)}
}

func (s *Signed) id() Fingerprint { return s.Fingerprint }

func without[T interface{ id() Fingerprint }](list, other []T) (rest []T) {
	if len(list) == 0 {
		return nil
	}
	wanted := make(map[Fingerprint]bool, len(list))
	for _, x := range list {
		wanted[x.id()] = true
	}
	for _, x := range other {
		delete(wanted, x.id())
	}
	for _, x := range list {
		if wanted[x.id()] {
			delete(wanted, x.id())
			rest = append(rest, x)
		}
	}
	return rest
}

// Len returns the number of objects.
func (d Data) Len() int { return len(d.Certs) + len(d.CRLs) + len(d.OCSP) }

// Empty reports whether d holds nothing.
func (d Data) Empty() bool { return d.Len() == 0 }

// Fingerprints yields the identity of each object, and of the certificates
// inside the OCSP responses, since what covers a response covers them.
func (d Data) Fingerprints() iter.Seq[Fingerprint] {
	return func(yield func(Fingerprint) bool) {
		more := yieldIDs(d.Certs, yield) && yieldIDs(d.CRLs, yield) && yieldIDs(d.OCSP, yield)
		for _, o := range d.OCSP {
			more = more && yieldIDs(o.Certs, yield)
		}
	}
}

func yieldIDs[T interface{ id() Fingerprint }](list []T, yield func(Fingerprint) bool) bool {
	return !slices.ContainsFunc(list, func(x T) bool { return !yield(x.id()) })
}

// Store is the validation data that a user supplied, with where it came from.
// The public pki.Pool is defined as it, so that the module can look inside.
type Store struct {
	data    Data
	sources []Source
	pinned  []Fingerprint
}

// Source is what one path, or one addition from memory, held.
type Source struct {
	Path string
	Data
	Skipped []string // the files of a folder that are of other kinds
}

// Add takes in a source.
func (s *Store) Add(source Source) {
	source.Data = source.Without(Data{})
	s.data.Add(source.Data)
	s.sources = append(s.sources, source)
}

// Data returns what the store holds. A nil Store holds nothing.
func (s *Store) Data() Data {
	if s == nil {
		return Data{}
	}
	return Data{slices.Clip(s.data.Certs), slices.Clip(s.data.CRLs), slices.Clip(s.data.OCSP)}
}

// Pin takes in a certificate of which only the fingerprint is known.
func (s *Store) Pin(id Fingerprint) { s.pinned = append(s.pinned, id) }

// Pinned returns those fingerprints.
func (s *Store) Pinned() []Fingerprint {
	if s == nil {
		return nil
	}
	return slices.Clip(s.pinned)
}

// Sources returns where the data came from, in the order of adding.
func (s *Store) Sources() []Source {
	if s == nil {
		return nil
	}
	return slices.Clip(s.sources)
}
