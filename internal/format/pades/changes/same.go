package changes

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// pair is a value of the old revision and the one in its place in the new.
type pair struct {
	old, new pdf.Object
	// key is the dictionary key that they are under.
	key pdf.Name
	// list is the key of the array that they are items of.
	list pdf.Name
}

// comparison is one call of same. It keeps its own stack, because a chain such
// as an outline's is as deep as it is long.
type comparison struct {
	*step
	stack []pair
	// assumed are the objects that were marked as unchanged in the hope of success.
	assumed []uint32
	// moved are the pairs of different references that have been met.
	moved map[[2]pdf.Ref]bool
	// uneven counts the pairs with a reference on one side only.
	uneven int
}

// maxUneven ends a loop of references that the two sides go round out of step,
// which then counts as a difference.
const maxUneven = 5000

// same reports whether two values, and all that they lead to, read alike. It
// stops at nodes, which their own rules compare. In a strict step they must
// have the same tokens, and otherwise the same meaning.
func (s *step) same(first pair) bool {
	c := comparison{step: s}
	ok := c.visit(first)
	for ok && len(c.stack) > 0 {
		p := c.stack[len(c.stack)-1]
		c.stack = c.stack[:len(c.stack)-1]
		ok = s.file.Spend(1) && c.visit(p)
	}
	if !ok {
		for _, num := range c.assumed {
			delete(s.unchanged, num)
		}
	}
	return ok
}

// sameEntry is same for the values under a key of two dictionaries.
func (s *step) sameEntry(old, new pdf.Dict, key pdf.Name) bool {
	return s.same(pair{old: old[key], new: new[key], key: key})
}

func (c *comparison) visit(p pair) bool {
	a, aIsRef := p.old.(pdf.Ref)
	b, bIsRef := p.new.(pdf.Ref)
	switch {
	case !aIsRef && !bIsRef:
		return c.values(p)
	case aIsRef && bIsRef && a == b:
		if c.new.has(a, asField) && c.old.nodes[a.Num].roles == 0 {
			return false // from now on it could change as a field may
		}
		if c.isNode(a) && !slices.Contains(tablesOfNames, p.key) {
			return true
		}
		if !c.affects(b) || c.unchanged[b.Num] || c.signsCatalog(p.key, a, b) {
			return true
		}
		c.unchanged[b.Num] = true
		c.assumed = append(c.assumed, b.Num)
	case aIsRef && bIsRef && c.signsCatalog(p.key, a, b):
		return true
	case c.strict:
		return false
	case c.old.layers[a.Num] || c.new.layers[b.Num]:
		return false // a copy of a layer is not switched with it
	case aIsRef && bIsRef:
		if c.isNode(a) || c.new.nodes[b.Num].roles != 0 {
			return false
		}
		if c.moved[[2]pdf.Ref{a, b}] {
			return true
		}
		if c.moved == nil {
			c.moved = map[[2]pdf.Ref]bool{}
		}
		c.moved[[2]pdf.Ref{a, b}] = true
	default:
		c.uneven++
		if c.uneven > maxUneven || c.new.nodes[b.Num].roles != 0 {
			return false
		}
	}
	p, ok := c.lookup(p)
	c.stack = append(c.stack, p)
	return ok
}

// tablesOfNames are the keys of dictionaries in which any name can select what
// is drawn, and of others that share a key with a field. A node that serves as
// one must not change under any key.
var tablesOfNames = []pdf.Name{
	"Font", "XObject", "ExtGState", "ColorSpace", "Pattern", "Shading", "Properties", "CharProcs", "N", "R", "D",
	"Group", "MK", "EF", "Dests",
}

func (s *step) isNode(r pdf.Ref) bool {
	return s.old.nodes[r.Num].roles&s.new.nodes[r.Num].roles != 0
}

// signsCatalog reports whether the references are the Data of a signature,
// which names the catalog: the present one, or a former one that is left alone.
func (s *step) signsCatalog(key pdf.Name, old, new pdf.Ref) bool {
	return key == "Data" && s.catalogs[old.Num] &&
		(s.new.has(new, asCatalog) || s.catalogs[new.Num] && s.new.SamePlace(s.old.View, new.Num))
}

// lookup follows one reference on each side that has one. It fails where the
// sides are not equally sound, since viewers then differ on what they show.
func (s *step) lookup(p pair) (pair, bool) {
	var oldErr, newErr error
	a, aIsRef := p.old.(pdf.Ref)
	if aIsRef {
		p.old, oldErr = s.old.Lookup(a)
	}
	b, bIsRef := p.new.(pdf.Ref)
	if bIsRef {
		p.new, newErr = s.new.Lookup(b)
	}
	if s.strict && (a != b || s.rewrites(a)) && (aIsRef && !s.old.Strict(a.Num) || bIsRef && !s.new.Strict(b.Num)) {
		return p, false // viewers may have read other tokens than we do
	}
	// Only some viewers follow a reference to a reference.
	_, oldAgain := p.old.(pdf.Ref)
	_, newAgain := p.new.(pdf.Ref)
	if oldAgain != newAgain {
		return p, false
	}
	if oldErr == nil && newErr == nil {
		return p, true
	}
	if oldErr == nil || newErr == nil || a != b {
		return p, false
	}
	if errors.Is(oldErr, pdf.ErrDisputed) && errors.Is(newErr, pdf.ErrDisputed) {
		return p, true
	}
	s.damaged = a.Num
	return p, s.new.SamePlace(s.old.View, a.Num)
}

// dicts resolves a dictionary on each side, for a rule to compare. A reference
// to a reference is left as it is, and so is of no type that the rule accepts.
func (s *step) dicts(old, new pdf.Object) (a, b pdf.Dict, ok bool) {
	p, ok := s.lookup(pair{old: old, new: new})
	a, aOK := p.old.(pdf.Dict)
	b, bOK := p.new.(pdf.Dict)
	return a, b, ok && (aOK || p.old == nil) && (bOK || p.new == nil)
}

// arrays is dicts for arrays.
func (s *step) arrays(old, new pdf.Object) (a, b pdf.Array, ok bool) {
	p, ok := s.lookup(pair{old: old, new: new})
	a, aOK := p.old.(pdf.Array)
	b, bOK := p.new.(pdf.Array)
	return a, b, ok && (aOK || p.old == nil) && (bOK || p.new == nil)
}

func (c *comparison) values(p pair) bool {
	switch a := p.old.(type) {
	case pdf.Array:
		b, ok := p.new.(pdf.Array)
		if !ok || len(a) != len(b) {
			return false
		}
		if c.strict && isSameBox(p.key, a, b) {
			return true
		}
		for i := range a {
			if !c.push(pair{old: a[i], new: b[i], list: cmp.Or(p.key, p.list)}) {
				return false
			}
		}
		return c.file.Spend(len(a) / 8)
	case pdf.Dict:
		b, ok := p.new.(pdf.Dict)
		if ok && p.key == "Font" && !c.inDefaults {
			return c.entries(a, b, c.unusedFonts(a, b))
		}
		return ok && c.entries(a, b, nil)
	case *pdf.Stream:
		b, ok := p.new.(*pdf.Stream)
		return ok && c.streams(a, b)
	}
	return pdf.Equal(p.old, p.new) || p.sameNumber(c.strict)
}

// push compares simple values at once, and leaves the others for later.
func (c *comparison) push(p pair) bool {
	if isSimple(p.old) && isSimple(p.new) {
		return c.values(p)
	}
	c.stack = append(c.stack, p)
	return true
}

func isSimple(o pdf.Object) bool {
	switch o.(type) {
	case pdf.Ref, pdf.Array, pdf.Dict, *pdf.Stream:
		return false
	}
	return true
}

func (c *comparison) entries(a, b pdf.Dict, except []pdf.Name) bool {
	shared := 0
	for key, value := range a {
		other := b[key]
		if other != nil {
			shared++
		}
		if !slices.Contains(except, key) && !c.push(pair{old: value, new: other, key: key}) {
			return false
		}
	}
	if shared < len(b) {
		for key, value := range b {
			if a[key] == nil && !slices.Contains(except, key) && !c.push(pair{new: value, key: key}) {
				return false
			}
		}
	}
	return c.file.Spend(len(a) / 4)
}

var encodingKeys = []pdf.Name{"Length", "Filter", "DecodeParms", "DL"}

func (c *comparison) streams(a, b *pdf.Stream) bool {
	if a.Start == b.Start {
		// A Length that reaches past the signed bytes would take in later ones.
		if c.old.Int(a.Dict["Length"]) > c.old.End()-a.Start {
			before, _ := c.old.Extent(a)
			after, _ := c.new.Extent(b)
			if before != after {
				return false
			}
		}
		return c.entries(a.Dict, b.Dict, nil)
	}
	before, err1 := c.old.Encoded(a)
	after, err2 := c.new.Encoded(b)
	if err1 == nil && err2 == nil && bytes.Equal(before, after) && c.old.Measured(a) && c.new.Measured(b) &&
		pdf.Equal(a.Dict["Filter"], b.Dict["Filter"]) && pdf.Equal(a.Dict["DecodeParms"], b.Dict["DecodeParms"]) {
		return c.entries(a.Dict, b.Dict, []pdf.Name{"Length"})
	}
	if c.strict && (a.Dict["DecodeParms"] != nil || b.Dict["DecodeParms"] != nil || !c.old.Complete(a) || !c.new.Complete(b)) {
		return false
	}
	before, err1 = c.old.Exact(a)
	after, err2 = c.new.Exact(b)
	return err1 == nil && err2 == nil && bytes.Equal(before, after) && c.entries(a.Dict, b.Dict, encodingKeys)
}

// differing returns, in order, the keys whose values are not the same.
func (s *step) differing(old, new pdf.Dict, except ...pdf.Name) (keys []pdf.Name) {
	for key := range old {
		if !slices.Contains(except, key) && !(key == pdf.Repeated && dropsRepeats(old, new)) && !s.sameEntry(old, new, key) {
			keys = append(keys, key)
		}
	}
	for key := range new {
		if old[key] == nil && !slices.Contains(except, key) && !s.sameEntry(old, new, key) {
			keys = append(keys, key)
		}
	}
	s.file.Spend(len(old))
	slices.Sort(keys)
	return keys
}

// dropsRepeats reports whether a dictionary was written anew without its
// repeated keys, and had no other fault. That settles nothing that we compare.
func dropsRepeats(old, new pdf.Dict) bool {
	faults, _ := old[pdf.Repeated].(pdf.Array)
	return new[pdf.Repeated] == nil && !slices.ContainsFunc(faults, func(o pdf.Object) bool {
		_, isKey := o.(pdf.Name)
		return !isKey
	})
}

// unreadable stands for every key of a node that cannot be compared.
const unreadable pdf.Name = "\x00\x00"

// differingNode is differing for a node that is in both revisions.
func (s *step) differingNode(r pdf.Ref, except ...pdf.Name) (old, new pdf.Dict, keys []pdf.Name) {
	if !s.affects(r) {
		return nil, nil, nil
	}
	old, new, ok := s.dicts(r, r)
	if ok {
		return old, new, s.differing(old, new, except...)
	}
	// No rule applies to a node that is no plain dictionary, so all of it must stay.
	p, ok := s.lookup(pair{old: r, new: r})
	if ok && s.same(p) {
		return nil, nil, nil
	}
	return old, new, []pdf.Name{unreadable}
}

// label spells a key for a message.
func label(key pdf.Name) message.Text {
	switch key {
	case pdf.Repeated:
		return message.New("change.faulty-key")
	case unreadable:
		return message.New("change.dictionary")
	}
	return message.Verbatim(string(key[:min(len(key), 64)]))
}
