package c14n

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/syntax/xml"
)

// namespaces decides which declarations each tag gets.
type namespaces struct {
	// inForce holds, by prefix, the namespace nodes of the nearest ancestor in
	// the output; for a prefix under the exclusive rule, of the nearest that used it.
	inForce  map[string]string
	replaced []declaration // what inForce held before the open elements changed it
	listed   map[string]bool
	chosen   []declaration // for the tag being written
}

type declaration struct{ prefix, space string }

// inclusive reports whether a prefix follows Canonical XML 2.3 and not section 3 of the exclusive form.
func (e *encoder) inclusive(prefix string) bool { return e.version != Exclusive || e.listed[prefix] }

func (e *encoder) chooseNamespaces(n xml.Node, in, parentIn, declares bool) {
	e.chosen = e.chosen[:0]
	switch {
	case !e.regular || in && !parentIn && (e.version != Exclusive || e.listed != nil):
		e.chooseFromAxis(n, in)
	case in:
		// The parent is in the output with all its namespaces, so only this tag can differ.
		if declares {
			for d := range n.Declarations() {
				if e.inclusive(d.Local()) {
					e.offer(d.Local(), d.Text())
				}
			}
		}
		if e.version == Exclusive {
			e.offerUsed(n, nil)
		}
	}
}

// chooseFromAxis is the general rule, which looks at every namespace in scope.
func (e *encoder) chooseFromAxis(n xml.Node, in bool) {
	e.spend(lookupWork * n.ScopeSize())
	axis := map[string]string{}
	for _, ns := range n.Namespaces() {
		if ns.Local() != "xml" && e.set.Has(ns) {
			axis[ns.Local()] = ns.Text()
		}
	}
	for prefix, space := range axis {
		switch {
		case !e.inclusive(prefix):
		case in:
			e.offer(prefix, space)
		case e.inForce[prefix] != space:
			e.chosen = append(e.chosen, declaration{prefix, space})
		}
	}
	if !in {
		return
	}
	for prefix := range e.inForce {
		if axis[prefix] == "" && e.inclusive(prefix) {
			e.offer(prefix, "")
		}
	}
	if e.version == Exclusive {
		e.offerUsed(n, axis)
	}
}

// offerUsed offers the namespaces that the tag visibly uses. A nil axis stands for all in scope.
func (e *encoder) offerUsed(n xml.Node, axis map[string]string) {
	use := func(name *xml.Name) {
		switch {
		case name.Prefix == "xml" || e.listed[name.Prefix]:
		case axis == nil:
			e.offer(name.Prefix, name.Space)
		default:
			e.offer(name.Prefix, axis[name.Prefix])
		}
	}
	use(n.Name())
	for _, a := range e.attributes {
		if a.name.Prefix != "" {
			use(a.name)
		}
	}
}

// offer puts a namespace in force for the element being written, and declares
// it if that is a change. Only the default namespace can be undeclared.
func (n *namespaces) offer(prefix, space string) {
	old := n.inForce[prefix]
	if old == space {
		return
	}
	n.replaced = append(n.replaced, declaration{prefix, old})
	n.put(prefix, space)
	if space != "" || prefix == "" {
		n.chosen = append(n.chosen, declaration{prefix, space})
	}
}

func (n *namespaces) put(prefix, space string) {
	if space == "" {
		delete(n.inForce, prefix)
	} else {
		n.inForce[prefix] = space
	}
}

// restore undoes all but the first count changes.
func (n *namespaces) restore(count int) {
	for len(n.replaced) > count {
		last := n.replaced[len(n.replaced)-1]
		n.put(last.prefix, last.space)
		n.replaced = n.replaced[:len(n.replaced)-1]
	}
}

func (e *encoder) writeNamespaces() {
	if len(e.chosen) > 1 {
		slices.SortFunc(e.chosen, func(a, b declaration) int { return strings.Compare(a.prefix, b.prefix) })
	}
	for _, d := range e.chosen {
		e.string(" xmlns")
		if d.prefix != "" {
			e.byte(':')
			e.string(d.prefix)
		}
		e.string(`="`)
		e.escaped(d.space, &valueEscapes)
		e.byte('"')
	}
}
