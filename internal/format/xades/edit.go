package xades

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// edit collects changes to a document, and the first error among them.
type edit struct {
	splices []xml.Splice
	err     error
}

func (e *edit) add(s xml.Splice, err error) {
	e.splices, e.err = append(e.splices, s), cmp.Or(e.err, err)
}

// apply reads the document that the changes make, and refuses one in which
// they have broken a signature or a time-stamp.
func (f *file) apply(e *edit) (*file, error) {
	if e.err != nil || len(e.splices) == 0 {
		return f, e.err
	}
	next, err := f.spliced(e)
	if err != nil {
		return nil, err
	}
	return next, f.checkUnbroken(next, nil)
}

func (f *file) spliced(e *edit) (*file, error) {
	if e.err != nil {
		return nil, e.err
	}
	doc, err := f.dsig.XML.Apply(e.splices...)
	if err != nil {
		return nil, err
	}
	return open(f.in, doc)
}

// checkUnbroken compares each signature with what has become of it in next,
// where added is a new one. An XPath can sign anything, so only the digests tell.
func (f *file) checkUnbroken(next *file, added *signature) error {
	kept := slices.DeleteFunc(slices.Clone(next.signatures), func(s *signature) bool { return s == added })
	if len(kept) != len(f.signatures) {
		return message.Err("xades.signature-count-changed")
	}
	for i, after := range kept {
		before := f.signatures[i]
		what, err := before.brokenIn(after)
		if err != nil {
			return err
		}
		if !what.IsZero() {
			return message.Err("xades.would-break", before.model.ID, what)
		}
	}
	return nil
}

// brokenIn names something that matches in s and no longer does in after, or returns no text.
func (s *signature) brokenIn(after *signature) (message.Text, error) {
	was, err := s.allReferences()
	if err != nil {
		return message.Text{}, err
	}
	is, err := after.allReferences()
	if err != nil || len(is) != len(was) {
		return message.New("xades.its-manifests"), err
	}
	for i, r := range is {
		if r.External() {
			continue
		}
		now, err := checkReference(r)
		if err != nil {
			return message.Text{}, err
		}
		if now.Match == xmldsig.Matches {
			continue
		}
		then, err := checkReference(was[i])
		if err != nil || then.Match == xmldsig.Matches {
			return message.New("xades.what-it-signs", then.Name), err
		}
	}
	return s.stampBrokenIn(after)
}

func (s *signature) stampBrokenIn(after *signature) (message.Text, error) {
	matches := func(t *model.Timestamp) (bool, error) {
		if t.Token == nil || t.Token.Hash == 0 {
			return false, nil
		}
		imprint, err := t.Check()
		return err == nil && imprint.Match == model.Matches, err
	}
	// Both lists are in the same order, and the later one may have more.
	later := after.model.Timestamps
	for _, t := range s.model.Timestamps {
		i := slices.IndexFunc(later, func(l *model.Timestamp) bool {
			return t.Token != nil && l.Token != nil && string(l.Token.RawInfo) == string(t.Token.RawInfo)
		})
		if i < 0 {
			continue
		}
		now, err := matches(later[i])
		if err != nil {
			return message.Text{}, err
		}
		later = later[i+1:]
		if now {
			continue
		}
		then, err := matches(t)
		if then || err != nil {
			return message.New("xades.what-stamp-covers", t.Name), err
		}
	}
	return message.Text{}, nil
}

// insertionPoint returns the lowest element, of those that exist, on the way to where
// new unsigned properties go, and the names of those that do not.
func (s *signature) insertionPoint() (xml.Node, []string) {
	path := []string{"Object", "QualifyingProperties", "UnsignedProperties", "UnsignedSignatureProperties"}
	i := slices.IndexFunc(s.qualifiers, func(q qualifier) bool { return q.file == "" })
	switch {
	case i < 0 && s.holder.Present():
		return s.holder, path[1:]
	case i < 0:
		return s.Element, path
	}
	n := s.qualifiers[i].Node
	for path = path[2:]; len(path) > 0 && child(n, path[0]).Present(); path = path[1:] {
		n = child(n, path[0])
	}
	return n, path
}

// nativeVersion is that of the signature's properties, or 1.3.2 if it has none yet.
func (s *signature) nativeVersion() version { return cmp.Or(s.version, v132) }

// newProperty writes an unsigned property. Where the properties lie in several
// places it gets an Id, by which later time-stamps must name it.
func (s *signature) newProperty(v version, local, markup string, attributes ...string) string {
	if slices.ContainsFunc(s.qualifiers, func(q qualifier) bool { return q.file != "" || q != s.qualifiers[0] }) {
		attributes = append(attributes, "Id", derivedID("p-", s.Value, fmt.Append(nil, local, len(s.unsigned), markup)))
	}
	return property(v, local, markup, attributes...)
}

// appendProperties adds unsigned signature properties after all the others.
func (s *signature) appendProperties(e *edit, markup string) {
	if markup == "" {
		return
	}
	n, missing := s.insertionPoint()
	v := s.nativeVersion()
	for _, local := range slices.Backward(missing) {
		switch {
		case local == "Object":
			markup = ds.Element(local, markup, "xmlns:ds", xmldsig.Namespace)
		case local == "QualifyingProperties" && s.ID == "":
			e.err = message.Err("xades.signature-without-id", s.model.ID)
		case local == "QualifyingProperties":
			markup = property(v, local, markup, "Target", "#"+s.ID)
		case len(missing) <= 2: // n is the QualifyingProperties or within it
			markup = writerIn(n).Element(local, markup)
		default:
			markup = xa.Element(local, markup)
		}
	}
	if len(missing) == 1 {
		e.add(n.Prepend(markup)) // before any UnsignedDataObjectProperties
	} else {
		e.add(n.Append(markup))
	}
}

// writerIn writes children in an element's own namespace.
func writerIn(n xml.Node) xmldsig.Writer { return xmldsig.Writer(n.Name().Prefix) }

// FrozenBy implements model.Editor. Of several signatures it gives the outermost.
func (f *file) FrozenBy(target *model.Signature) *model.Signature {
	s := f.byModel[target]
	outer := s.freezer()
	if outer != nil {
		return outer.model
	}
	return nil
}

// freezer returns the signature that has to be extended in place of s, or nil.
func (s *signature) freezer() (outer *signature) {
	seen := map[*signature]bool{s: true}
	for next := s.directFreezer(); next != nil && !seen[next]; next = next.directFreezer() {
		outer, seen[next] = next, true
	}
	return outer
}

func (s *signature) directFreezer() *signature {
	place, _ := s.insertionPoint()
	for _, other := range s.file.signatures {
		if other != s && other.freezes(place) {
			return other
		}
	}
	return nil
}

// freezes reports whether adding to the element n would break s. What cannot be
// worked out here is left to checkUnbroken.
func (s *signature) freezes(n xml.Node) bool {
	if slices.ContainsFunc(s.signedHere(), func(data *xmldsig.Data) bool { return data.CoversInside(n) }) {
		return true
	}
	if !s.Element.Contains(n) && !slices.ContainsFunc(s.qualifiers, func(q qualifier) bool { return q.Contains(n) }) {
		return false
	}
	for _, c := range s.containers {
		if c.kind != model.ArchiveStamp {
			continue
		}
		// The signed files play no part in this, and need not be at hand.
		l := s.layoutOf(c.Local(), versionOf(c.Node), s.before(c.Node))
		if slices.ContainsFunc(slices.Concat(l.properties, l.objects), func(covered xml.Node) bool { return covered.Contains(n) }) {
			return true
		}
	}
	return false
}

// findSignedHere returns what the signature signs within its own document.
func (s *signature) findSignedHere() (all []*xmldsig.Data) {
	references, _ := s.allReferences()
	for _, r := range references {
		if r.External() {
			continue
		}
		data, _ := r.Data()
		if data != nil {
			all = append(all, data)
		}
	}
	return all
}

// before returns the unsigned properties that come before p under the same parent.
func (s *signature) before(p xml.Node) []xml.Node {
	end := max(slices.Index(s.unsigned, p), 0)
	start := end
	for start > 0 && s.unsigned[start-1].Parent() == p.Parent() {
		start--
	}
	return s.unsigned[start:end:end]
}

// changeable reports whether an unsigned property is in this file, with no
// archive time-stamp or evidence record after it.
func (s *signature) changeable(p xml.Node) bool {
	place, _ := s.insertionPoint()
	for next := p.NextElement(); next.Present(); next = next.NextElement() {
		if strings.HasPrefix(nameOf(next), archiveStamp) || next.Space() == namespaceEvidence {
			return false
		}
	}
	return p.Parent() == place
}
