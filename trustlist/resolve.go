package trustlist

import (
	"cmp"
	"slices"

	"github.com/longsig/longsig/internal/trust/listed"
)

// signers are the SHA-256 fingerprints, in hexadecimal, of certificates that may sign a list.
type signers []string

func signersOf(certs [][]byte) (s signers) {
	for _, der := range certs {
		s = append(s, digest(der))
	}
	return s
}

// journal is a notice in the Official Journal of the EU that names the signers
// of the list of lists. Each starts the chain of pivots afresh.
type journal struct {
	// from is the first sequence number that it can apply to.
	from    int
	signers signers
}

// journals are oldest first.
var journals = []journal{
	{0, signers{ // OJ C 276 of 2019
		"5400ab712c41aaf0c40b505e264d5494d8af4180f8f62955d16223b3290f97c3",
		"9c1a3b646eaf132398ef319e41c8e7ed725b64d5772580ae125d59c0f6845630",
		"59a1bf290b818b177ad61ac4b3e6dcddd46da6d5be9579f8564adea6f2cf073e",
		"8e508f03b132500c3403db66e9dd39cd78f4657c840958a77d34e7bd621468e7",
		"c1a37db48cd5e0479b97f4de32e3a7470c52aafb94c1656ef56f97503992c8a7",
		"d2064fdd70f6982dcc516b86d9d5c56aea939417c624b2e478c0b29de54f8474",
		"435504bfd802edf4db08cbd7c7729a0d45b227797b727e4e6ea1d31684166342",
		"ccd879b36bb553685becbd12901c7f41f7bd3e07f898fcbbe1eec456b03d7589",
	}},
	{379, signers{ // OJ C/2026/1944, which follows pivot 378
		"c0641c4f7d56c431b1c924742db7fce9c1eef7d7fd212113a2768486b3abcdc5",
		"e0a620fbb6747362bb933ac44169d676a553444716cf5f31605f12a22b8396b1",
		"df7e29360c34b2b8d6d5f40325c1d4d12c9922cecd33b7407674a74b2b3ca1e5",
		"b63d416744e7098bf9ec2caa596a93bc2468e37f8284ba65ecc061711bcbaa18",
		"236103f03a8031ae8f47f9059bf8de38564cdbfebedde4a597d50f8980aa653b",
		"d2064fdd70f6982dcc516b86d9d5c56aea939417c624b2e478c0b29de54f8474",
	}},
}

// slot is the place that one list at a time fills.
type slot struct {
	territory string
	ofLists   bool
}

func (d *document) slot() slot { return slot{d.Territory, d.OfLists} }

// resolution is which of some documents are trusted, and which of those are used.
type resolution struct {
	// documents has the lists of lists first, then the others by territory, each oldest first.
	documents []*document
	inUse     map[slot]*document
	own       [][]byte
}

// resolve follows the chain of trust from the user's own signers, or else from
// the Journal's, through the lists of lists to the others. It marks each document.
func resolve(documents []*document, own [][]byte) *resolution {
	r := &resolution{documents: slices.Clone(documents), inUse: map[slot]*document{}, own: own}
	slices.SortStableFunc(r.documents, func(a, b *document) int {
		if a.OfLists != b.OfLists {
			return map[bool]int{true: -1, false: 1}[a.OfLists]
		}
		return cmp.Or(cmp.Compare(a.Territory, b.Territory), cmp.Compare(a.Sequence, b.Sequence), a.Issued.Compare(b.Issued), cmp.Compare(a.SHA256, b.SHA256))
	})
	r.documents = slices.CompactFunc(r.documents, func(a, b *document) bool { return a.SHA256 == b.SHA256 })
	permitted := map[slot]signers{}
	for _, d := range r.documents {
		held := r.inUse[d.slot()]
		// A pivot is also published as the list of lists of its number, under the signers before it.
		if held == nil || held.Sequence < d.Sequence {
			permitted[d.slot()] = r.signersFor(d)
		}
		d.Fault = d.faultUnder(permitted[d.slot()])
		d.Trusted = d.Fault == ""
		if d.Trusted {
			r.inUse[d.slot()] = d
		}
	}
	for _, d := range r.documents {
		d.InUse = r.inUse[d.slot()] == d
	}
	return r
}

// signersFor returns who may sign d, by the lists that come before it.
func (r *resolution) signersFor(d *document) signers {
	if !d.OfLists {
		pointers := r.pointersTo(d.Territory)
		if len(pointers) == 0 {
			return signersOf(r.own) // a scheme that has only one list
		}
		var all signers
		for _, p := range pointers {
			all = append(all, signersOf(p.signers)...)
		}
		return all
	}
	start := journal{signers: signersOf(r.own)}
	for _, j := range journals {
		if len(r.own) == 0 && d.Territory == "EU" && d.Sequence >= j.from {
			start = j
		}
	}
	var announced signers
	for _, earlier := range r.documents {
		if earlier.slot() == d.slot() && earlier.Sequence >= start.from && earlier.Sequence < d.Sequence && earlier.Trusted {
			announced = earlier.announcedSigners(announced)
		}
	}
	if announced == nil {
		return start.signers
	}
	return announced
}

// announcedSigners returns those that a list of lists names for its successors, or else the ones so far.
func (d *document) announcedSigners(soFar signers) signers {
	for _, p := range d.pointers {
		if p.ofLists && p.territory == d.Territory && len(p.signers) > 0 {
			return signersOf(p.signers)
		}
	}
	return soFar
}

// pointers returns those to other lists in the lists of lists that are in use.
func (r *resolution) pointers() (all []pointer) {
	for _, d := range r.documents {
		if d.OfLists && r.inUse[d.slot()] == d {
			all = append(all, d.pointers...)
		}
	}
	return slices.DeleteFunc(all, func(p pointer) bool { return p.ofLists || !territoryCode.MatchString(p.territory) })
}

func (r *resolution) pointersTo(territory string) []pointer {
	return slices.DeleteFunc(r.pointers(), func(p pointer) bool { return p.territory != territory })
}

// problems adds to those of an update the lists that would be used if they were trusted, and those that are missing.
func (r *resolution) problems(known []listed.Problem) []listed.Problem {
	all := slices.Clone(known)
	add := func(p listed.Problem) {
		if !slices.ContainsFunc(all, func(q listed.Problem) bool { return q.Territory == p.Territory && q.OfLists == p.OfLists }) {
			all = append(all, p)
		}
	}
	for _, d := range slices.Backward(r.documents) {
		held := r.inUse[d.slot()]
		if !d.Trusted && (held == nil || held.Sequence <= d.Sequence) {
			add(listed.Problem{Territory: d.Territory, OfLists: d.OfLists, Fault: d.Fault, Detail: d.Path})
		}
	}
	for _, p := range r.pointers() {
		if r.inUse[slot{p.territory, false}] == nil {
			add(listed.Problem{Territory: p.territory, Fault: listed.NotGiven})
		}
	}
	return all
}

// encode makes the set that verifiers use.
func (r *resolution) encode(known []listed.Problem) ([]byte, error) {
	contents := listed.Contents{Problems: r.problems(known), Signers: r.own}
	var providers []*listed.Provider
	for i, d := range r.documents {
		contents.Lists = append(contents.Lists, d.List)
		if !d.InUse || d.OfLists {
			continue
		}
		for _, p := range d.providers {
			p.List = i
			providers = append(providers, p)
		}
	}
	return listed.Encode(contents, providers)
}
