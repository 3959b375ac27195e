package xades

import (
	"cmp"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// A program that reads a document looks for an element by its name and place,
// and a reference looks for it by its Id. Where an unsigned element has the
// name and place of a signed one, the two can find different things.
// Names are compared without their namespaces, as many programs do.

// checkNamesakes keeps a signature from passing where an unsigned element could be taken for one that it signs.
func (c *checker) checkNamesakes() {
	signed, namesake := c.unsignedNamesake()
	if namesake.Present() {
		c.add(namesakeUnsigned, namesake.Path(), signed.Path())
		return
	}
	for _, n := range c.file.inLayoutPlaces()[prescriptionElement] {
		if !c.file.afford(objectWork) || !c.file.signedParts().text.has(n) {
			c.add(prescriptionUnsigned, n.Path())
			return
		}
	}
}

// unsignedNamesake returns an element that s signs, and another that could be taken for it. Both are absent if there is none.
func (s *signature) unsignedNamesake() (signed, namesake xml.Node) {
	parts := s.file.signedParts()
	for _, signed := range s.signedRoots() {
		namesake := cmp.Or(parts.namesakeBeside(signed), s.namesakeInLayout(signed))
		if namesake.Present() {
			return signed, namesake
		}
	}
	return xml.Node{}, xml.Node{}
}

// signedRoots returns the user's elements that a reference signs without their parents.
func (s *signature) signedRoots() (roots []xml.Node) {
	for _, data := range s.signedHere() {
		set := data.Nodes()
		for from, to := range set.Runs() {
			for from < to && s.file.afford(nodeWork) {
				n := set.Document().At(from)
				if n.Kind() == xml.Element && !set.Has(n.Parent()) && !isSignatureMarkup(n) {
					roots = append(roots, n)
				}
				from = max(n.End(), from+1)
			}
		}
	}
	return roots
}

// namesakeInLayout returns an element that stands where a Japanese layout has
// the signed one. An outer signature over it does not make it this signer's.
func (s *signature) namesakeInLayout(signed xml.Node) xml.Node {
	for _, n := range s.file.inLayoutPlaces()[signed.Local()] {
		if !s.file.afford(objectWork * int64(1+len(s.signedHere()))) {
			break
		}
		covers := func(data *xmldsig.Data) bool { return data.Nodes().Has(n) }
		if !s.file.signedParts().roots[n] && !slices.ContainsFunc(s.signedHere(), covers) {
			return n
		}
	}
	return xml.Node{}
}

// siblings are the child elements of one unsigned element, by name.
type siblings struct {
	byName map[string]*namesakes
	// content counts them all, but for signatures and what only holds those.
	content int
}

// namesakes are the children with one name.
type namesakes struct {
	count, signed, withID int
	firstUnsigned         xml.Node
}

// namesakeBeside returns an unsigned element with the name and the parent of a
// signed one, unless the two are records of a list.
func (p *signedParts) namesakeBeside(signed xml.Node) xml.Node {
	if p.text.has(signed.Parent()) { // some signer chose which of its children to leave out
		return xml.Node{}
	}
	all := p.childrenOf(signed.Parent())
	same := all.byName[signed.Local()]
	if same.isList(same.count >= all.content, p.file.holdsSignature(signed)) {
		return xml.Node{}
	}
	return same.firstUnsigned
}

// isList reports whether the elements are like records, each of which may be
// signed or not. alone says that their parent holds nothing else, and
// selfContained that the signed one carries its signature.
func (n *namesakes) isList(alone, selfContained bool) bool {
	addressable := n.withID == n.count
	return n.signed > 1 || addressable && (alone || n.count > 2) || alone && selfContained
}

func (p *signedParts) childrenOf(parent xml.Node) *siblings {
	known := p.siblings[parent]
	if known != nil {
		return known
	}
	all := &siblings{byName: map[string]*namesakes{}}
	for n := range parent.Elements() {
		same := cmp.Or(all.byName[n.Local()], &namesakes{})
		all.byName[n.Local()] = same
		same.count++
		if hasID(n) {
			same.withID++
		}
		if p.text.has(n) {
			same.signed++
		} else {
			same.firstUnsigned = cmp.Or(same.firstUnsigned, n)
		}
		if p.text.has(n) || !p.file.holdsSignature(n) {
			all.content++
		}
	}
	p.siblings[parent] = all
	return all
}

func hasID(n xml.Node) bool {
	for a := range n.Attributes() {
		if strings.EqualFold(a.Local(), "id") {
			return true
		}
	}
	return false
}
