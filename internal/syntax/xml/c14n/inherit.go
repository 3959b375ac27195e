package c14n

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/syntax/xml"
)

// inherit gives an element whose parent is left out the nearest xml:
// attributes of its ancestors (2.4): in 1.0 all of them, in 1.1 the language
// and the treatment of space, with the base worked out anew.
func (e *encoder) inherit(n xml.Node) {
	seen := map[string]bool{}
	for a := n; a.Present(); a = a.Parent() {
		for attr := range a.Attributes() {
			name := attr.Name()
			if name.Space != xml.NamespaceXML || seen[name.Local] {
				continue
			}
			seen[name.Local] = true
			if a != n && (e.version == Inclusive10 || name.Local == "lang" || name.Local == "space") {
				e.attributes = append(e.attributes, attribute{name: name, value: attr.Text()})
			}
		}
	}
	if e.version == Inclusive11 && seen["base"] {
		e.fixBase(n)
	}
}

// keepBase writes an element's own xml:base even where the set lacks it, as
// every implementation did in the W3C's test case xmlbase-c14n11spec3-103.
func (e *encoder) keepBase(n xml.Node) {
	own := n.Attribute(xml.NamespaceXML, "base")
	if own.Present() && own.Text() != "" && !e.set.Has(own) {
		e.attributes = append(e.attributes, attribute{name: own.Name(), value: own.Text()})
	}
}

// fixBase joins the xml:base values of the ancestors that are left out to the element's own.
func (e *encoder) fixBase(n xml.Node) {
	own := n.Attribute(xml.NamespaceXML, "base")
	base, name, joined := own.Text(), own.Name(), false
	for a := n.Parent(); a.Present() && !e.set.Has(a) && e.err == nil; a = a.Parent() {
		attr := a.Attribute(xml.NamespaceXML, "base")
		switch {
		case !attr.Present():
			continue
		case joined || own.Present():
			base = joinURI(attr.Text(), base)
		default:
			base = attr.Text()
		}
		name, joined = attr.Name(), true
		e.spend(lookupWork * len(base))
	}
	if !joined {
		return
	}
	e.attributes = slices.DeleteFunc(e.attributes, func(a attribute) bool { return *a.name == *name })
	if base != "" {
		e.attributes = append(e.attributes, attribute{name: name, value: base})
	}
}

// uri holds the parts of a reference, each with its delimiter.
type uri struct{ scheme, authority, path, query string }

func splitURI(s string) (u uri) {
	s, _, _ = strings.Cut(s, "#")
	i := strings.IndexByte(s, '?')
	if i >= 0 {
		s, u.query = s[:i], s[i:]
	}
	i = strings.IndexAny(s, ":/")
	if i > 0 && s[i] == ':' {
		u.scheme, s = s[:i+1], s[i+1:]
	}
	if rest, ok := strings.CutPrefix(s, "//"); ok {
		host, _, _ := strings.Cut(rest, "/")
		u.authority, s = "//"+host, rest[len(host):]
	}
	u.path = s
	return u
}

// joinURI is RFC 3986 5.2.2 as Canonical XML 1.1 changes it: the base may be
// relative, and a fragment is dropped.
func joinURI(base, reference string) string {
	b, r := splitURI(base), splitURI(reference)
	if b.path == ".." || strings.HasSuffix(b.path, "/..") {
		b.path += "/"
	}
	switch {
	case r.scheme != "":
	case r.authority != "":
		r.scheme = b.scheme
	case r.path == "":
		if r.query != "" {
			b.query = r.query
		}
		return b.scheme + b.authority + b.path + b.query
	default:
		r.scheme, r.authority = b.scheme, b.authority
		if b.authority != "" && b.path == "" {
			b.path = "/"
		}
		if r.path[0] != '/' {
			r.path = b.path[:strings.LastIndexByte(b.path, '/')+1] + r.path
		}
	}
	return r.scheme + r.authority + removeDotSegments(r.path) + r.query
}

// removeDotSegments keeps the leading .. of a relative path, and drops empty segments.
func removeDotSegments(path string) string {
	absolute := strings.HasPrefix(path, "/")
	var kept []string
	var folder bool
	for segment := range strings.SplitSeq(path, "/") {
		folder = segment == "" || segment == "." || segment == ".."
		switch {
		case segment == ".." && len(kept) > 0 && kept[len(kept)-1] != "..":
			kept = kept[:len(kept)-1]
		case !folder || segment == ".." && !absolute:
			kept = append(kept, segment)
		}
	}
	path = strings.Join(kept, "/")
	if folder && path != "" {
		path += "/"
	}
	if absolute {
		path = "/" + path
	}
	return path
}
