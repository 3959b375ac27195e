package etsi

import (
	"bytes"
	"encoding/xml"
	"slices"
	"strings"
)

// node is an XML element with at most one attribute. A nil node is left out.
type node struct {
	name, attribute, value, text string
	children                     []*node
}

func text(name, text string) *node { return &node{name: name, text: text} }

// element returns nil where there is nothing to hold, since the schema allows no empty lists.
func element(name string, children ...*node) *node {
	if !slices.ContainsFunc(children, func(n *node) bool { return n != nil }) {
		return nil
	}
	return &node{name: name, children: children}
}

func (n *node) write(b *bytes.Buffer, depth int) {
	if n == nil {
		return
	}
	indent := strings.Repeat("  ", depth)
	b.WriteString(indent + "<" + n.name)
	if n.attribute != "" {
		b.WriteString(" " + n.attribute + `="`)
		xml.EscapeText(b, []byte(n.value))
		b.WriteByte('"')
	}
	switch {
	case len(n.children) > 0:
		b.WriteString(">\n")
		for _, child := range n.children {
			child.write(b, depth+1)
		}
		b.WriteString(indent + "</" + n.name + ">\n")
	case n.text != "":
		b.WriteByte('>')
		xml.EscapeText(b, []byte(n.text))
		b.WriteString("</" + n.name + ">\n")
	default:
		b.WriteString("/>\n")
	}
}
