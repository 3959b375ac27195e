package xades

import (
	"bytes"
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// maxQualifiers bounds the QualifyingProperties of one signature.
const maxQualifiers = 64

// qualifier is a QualifyingProperties element.
type qualifier struct {
	xml.Node
	// file is the URI, without its fragment, of another document that holds it.
	file string
}

// splitURI returns the document that a URI names, and the Id within it.
func splitURI(uri string) (file, id string) {
	file, id, _ = strings.Cut(uri, "#")
	plain, err := url.PathUnescape(id)
	if err == nil {
		id = plain
	}
	return file, id
}

// findQualifiers finds the properties, and checks how they are incorporated (6.3).
func (s *signature) findQualifiers() error {
	var direct, indirect []xml.Node
	for _, object := range s.Objects {
		before := len(direct) + len(indirect)
		direct = slices.AppendSeq(direct, children(object, "QualifyingProperties"))
		indirect = slices.AppendSeq(indirect, children(object, "QualifyingPropertiesReference"))
		switch {
		case len(direct)+len(indirect) == before:
		case s.holder.Present() || len(direct) > 1:
			s.report(propertiesScattered, object.Path())
		default:
			s.holder = object
		}
		if len(direct)+len(indirect) > maxQualifiers {
			return limit.Exceeded("limit.xades-qualifiers", maxQualifiers)
		}
	}
	for _, n := range direct {
		s.qualifiers = append(s.qualifiers, qualifier{Node: n})
	}
	for _, n := range indirect {
		s.version = versionOf(n)
		if err := s.followQualifier(n); err != nil {
			return err
		}
	}
	for _, q := range slices.Backward(s.qualifiers) {
		s.version = versionOf(q.Node)
		s.checkTarget(q)
	}
	return nil
}

// followQualifier follows a QualifyingPropertiesReference (6.3.2).
func (s *signature) followQualifier(reference xml.Node) error {
	file, _ := splitURI(uriOf(reference))
	data, err := s.file.dsig.Retrieve(reference)
	if err != nil {
		if _, _, err := obstacle(err); err != nil {
			return err
		}
	}
	if data == nil || nameOf(data.Top()) != "QualifyingProperties" {
		s.report(propertiesNotFound, uriOf(reference))
		return nil
	}
	q := qualifier{data.Top(), file}
	for _, earlier := range s.qualifiers {
		if earlier.file == file {
			// Each retrieval parses a file anew, and Include needs one tree for it.
			q.Node = inDocument(earlier.Document(), q.Node)
			if q == earlier {
				return nil
			}
		}
	}
	if s.file.claimed[q.Node] || q.file == "" && q.Parent().Parent().Is(xmldsig.Namespace, "Signature") {
		s.report(propertiesShared, q.Path())
		return nil
	}
	s.qualifiers, s.file.claimed[q.Node] = append(s.qualifiers, q), true
	return nil
}

// inDocument returns the node that stands for n in doc, if doc is another parse
// of the same bytes, and otherwise n.
func inDocument(doc *xml.Document, n xml.Node) xml.Node {
	if doc == nil || doc == n.Document() || !bytes.Equal(doc.Source(), n.Document().Source()) || doc.Len() != n.Document().Len() {
		return n
	}
	return doc.At(n.Index())
}

// checkTarget checks that the properties claim to be this signature's (6.2).
// What binds them is the signed reference, so a Target that names nothing misleads nobody.
func (s *signature) checkTarget(q qualifier) {
	target := q.Attribute("", "Target").Token()
	_, id := splitURI(target)
	named, err := s.Element.Document().ByID(id)
	switch {
	case errors.Is(err, xml.ErrAmbiguousID):
		s.report(targetAmbiguous, id)
	case err != nil:
		s.report(targetSloppy, q.Path(), target)
	case named != s.Element:
		s.report(targetWrong, q.Path(), target)
	}
}

// signsProperties reports whether a reference's Type says that it is to the
// SignedProperties. Before 1.3.2 the identifier had the version in it.
func signsProperties(r *xmldsig.Reference) bool {
	return strings.HasPrefix(r.Type, etsi) && strings.HasSuffix(r.Type, "#SignedProperties")
}

// findSignedProperties takes the SignedProperties only if a reference covers
// that very element, whole (6.3.1), so that none can be put in its place.
func (s *signature) findSignedProperties() error {
	var found []xml.Node
	for _, q := range s.qualifiers {
		found = slices.AppendSeq(found, children(q.Node, "SignedProperties"))
	}
	if len(found) > 1 {
		s.report(propertyRepeated, found[1].Path())
		return nil
	}
	var element xml.Node
	var by *xmldsig.Reference
	if len(found) == 1 {
		var err error
		by, err = s.referenceOver(found[0], signsProperties)
		if err != nil {
			return err
		}
		element = found[0]
	}
	typed := slices.IndexFunc(s.References, signsProperties)
	switch {
	case by != nil:
		s.signed = element
		if !signsProperties(by) {
			s.report(propertiesUntyped, by.URI)
		}
	case typed >= 0:
		data, err := dataOf(s.References[typed])
		if data != nil {
			s.report(propertiesSubstituted, data.String())
		}
		return err
	case element.Present():
		s.report(propertiesUnsigned, element.Path())
	}
	return nil
}

// referenceOver returns a reference of SignedInfo that covers an element whole,
// or nil. Those that are likely are tried first; of the others, only those
// within the document, so that no signed file has to be read.
func (s *signature) referenceOver(element xml.Node, likely func(*xmldsig.Reference) bool) (*xmldsig.Reference, error) {
	for _, first := range []bool{true, false} {
		for _, r := range s.References {
			if likely(r) != first || !first && !r.Target().Contains(element) {
				continue
			}
			data, err := dataOf(r)
			if err != nil {
				return nil, err
			}
			if data != nil && data.Covers(inDocument(data.Top().Document(), element)) {
				return r, nil
			}
		}
	}
	return nil, nil
}
