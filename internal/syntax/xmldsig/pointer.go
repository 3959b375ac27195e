package xmldsig

import (
	"errors"
	"strings"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/xpath"
)

// Target returns the node of this document that the URI names, before any
// transform. It is absent if there is not exactly one.
func (r *Reference) Target() xml.Node {
	if r.target == nil {
		r.target = new(xml.Node)
		if !r.External() {
			// Data reports why nothing was found.
			set, _ := r.locate(r.doc.XML)
			if set.Has(set.Top()) {
				*r.target = set.Top()
			}
		}
	}
	return *r.target
}

// locate follows the fragment of the URI within doc (4.4.3.3). Only an XPointer keeps comments.
func (r *Reference) locate(doc *xml.Document) (xml.Set, error) {
	_, fragment, hasFragment := strings.Cut(r.URI, "#")
	if !hasFragment {
		return xml.Subtree(doc.Root()).WithoutComments(), nil
	}
	var set xml.Set
	var err error
	fragment = detached.Unescape(fragment)
	if strings.HasPrefix(fragment, "xpointer(") || strings.HasPrefix(fragment, "xmlns(") {
		set, err = r.evaluatePointer(fragment, doc)
	} else {
		var element xml.Node
		element, err = doc.ByID(fragment)
		set = xml.Subtree(element).WithoutComments()
	}
	switch {
	case errors.Is(err, xml.ErrAmbiguousID):
		err = fault(ambiguousID, r.label())
	case errors.Is(err, xml.ErrNoID):
		err = fault(unknownID, r.label())
	case err != nil && !limit.Is(err):
		err = fault(badPointer, r.label(), err)
	}
	return set, err
}

// evaluatePointer follows the XPointer Framework, for parts that are plain
// XPath: the first to select anything decides.
func (r *Reference) evaluatePointer(pointer string, doc *xml.Document) (xml.Set, error) {
	prefixes := map[string]string{"xml": xml.NamespaceXML}
	for pointer != "" {
		scheme, data, rest, err := pointerPart(pointer)
		if err != nil {
			return xml.Set{}, err
		}
		pointer = rest
		switch scheme {
		case "xmlns":
			prefix, space, _ := strings.Cut(data, "=")
			prefixes[strings.TrimSpace(prefix)] = strings.TrimSpace(space)
		case "xpointer":
			expr, err := xpath.CompileWith(data, r.Element.Attribute("", "URI"), func(prefix string) string { return prefixes[prefix] })
			if err != nil {
				return xml.Set{}, err
			}
			nodes, err := expr.Select(doc, r.doc.steps)
			if err != nil || len(nodes) > 0 {
				return xml.Subtrees(doc, nodes...), err
			}
		default:
			return xml.Set{}, message.Err("xmldsig.pointer-scheme")
		}
	}
	return xml.Set{}, xml.ErrNoID
}

// pointerPart splits off scheme(data), in which parentheses are balanced or escaped with ^.
func pointerPart(s string) (scheme, data, rest string, err error) {
	scheme, s, _ = strings.Cut(s, "(")
	var plain []byte
	for i, depth := 0, 1; i < len(s); i++ {
		switch s[i] {
		case '^':
			i = min(i+1, len(s)-1)
		case '(':
			depth++
		case ')':
			depth--
			if depth == 0 {
				return strings.TrimSpace(scheme), string(plain), s[i+1:], nil
			}
		}
		plain = append(plain, s[i])
	}
	return "", "", "", message.Err("xmldsig.pointer-unclosed")
}
