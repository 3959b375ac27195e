package xades

import (
	"slices"
	"sort"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// objectWork is what considering one object costs, in bytes of hashing.
const objectWork = 256

// object is an element that holds something whose existence can be proved: a
// signature value, a token, or validation data.
type object struct {
	node      xml.Node
	signature *model.Signature
	stamp     *model.Timestamp
	data      pkix.Data
}

func (f *file) place(o object) {
	doc := o.node.Document()
	if o.node.Present() {
		f.objects[doc] = append(f.objects[doc], o)
	}
}

// part is a piece of what is hashed: an element, or what a reference signs.
type part struct {
	element xml.Node
	data    *xmldsig.Data
	// bare says that the element was named by its Id, which drops comments (7.1.4.3.1).
	bare bool
}

func (p part) top() xml.Node {
	if p.data != nil {
		return p.data.Top()
	}
	return p.element
}

// covers reports whether all of the element n goes into the digest.
func (p part) covers(n xml.Node) bool {
	if p.data != nil {
		return p.data.Covers(n)
	}
	return p.element.Contains(n)
}

func anyCovers(parts []part, n xml.Node) bool {
	return slices.ContainsFunc(parts, func(p part) bool { return p.covers(n) })
}

// coverage lists the objects that lie whole within the parts. It goes by the
// nodes that were hashed, never by what a kind of property ought to cover.
func (f *file) coverage(parts []part) (c model.Coverage, err error) {
	seen := map[*object]bool{}
	for _, p := range parts {
		top := p.top()
		if !top.Present() {
			continue
		}
		list := f.objects[top.Document()]
		from := func(index int) int {
			return sort.Search(len(list), func(i int) bool { return list[i].node.Index() >= index })
		}
		within := list[from(top.Index()):from(top.End())]
		if err := f.spend(objectWork * int64(1+len(within))); err != nil {
			return c, err
		}
		for i := range within {
			o := &within[i]
			if seen[o] || !p.covers(o.node) {
				continue
			}
			seen[o] = true
			switch {
			case o.signature != nil:
				c.Signatures = append(c.Signatures, o.signature)
			case o.stamp != nil:
				c.Timestamps = append(c.Timestamps, o.stamp)
			default:
				gather(&c.Data, o.data)
			}
		}
	}
	c.Whole, err = f.wholeAmong(c.Signatures, parts)
	return c, err
}

// hashed answers, without going through all of them, what some parts cover.
type hashed struct {
	file  *file
	data  map[*xmldsig.Data]bool
	byTop map[xml.Node][]part
}

func (h hashed) covers(n xml.Node) bool {
	for top := n; top.Present(); top = top.Parent() {
		if h.file.afford(nodeWork*int64(1+len(h.byTop[top]))) && anyCovers(h.byTop[top], n) {
			return true
		}
	}
	return false
}

// wholeAmong picks the signatures of which the parts hold more than the value:
// SignedInfo, the binding to a certificate, and all that the references sign.
func (f *file) wholeAmong(signatures []*model.Signature, parts []part) (whole []*model.Signature, err error) {
	h := hashed{f, map[*xmldsig.Data]bool{}, map[xml.Node][]part{}}
	for _, p := range parts {
		h.data[p.data], h.byTop[p.top()] = true, append(h.byTop[p.top()], p)
	}
	for _, facts := range signatures {
		ok, err := h.holdsWhole(f.byModel[facts])
		if err != nil {
			return nil, err
		}
		if ok {
			whole = append(whole, facts)
		}
	}
	return whole, f.overLimit
}

func (h hashed) holdsWhole(s *signature) (bool, error) {
	if !h.covers(s.SignedInfo) || len(s.model.Bindings) == 0 && s.KeyInfo.Present() && !h.covers(s.KeyInfo) {
		return false, nil
	}
	for _, r := range s.References {
		data, err := dataOf(r)
		if data == nil || !h.data[data] && !h.covers(data.Top()) {
			return false, err
		}
	}
	return true, nil
}
