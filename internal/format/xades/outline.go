package xades

import (
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

const (
	// maxOutlineDepth is deeper than any element that the standards define.
	maxOutlineDepth = 24
	// maxOutlineValue is the length of the longest value that an outline shows.
	maxOutlineValue = 200
)

// outline lists the elements and attributes by local name. Properties that are
// incorporated indirectly are listed as if they stood beside their reference.
func (s *signature) outline() []model.Element {
	list := outlineOf(nil, s.Element, "", 0)
	for _, q := range s.qualifiers {
		if !s.Element.Contains(q.Node) {
			list = outlineOf(list, q.Node, "Signature/Object/", 2)
		}
	}
	return list
}

func outlineOf(list []model.Element, n xml.Node, prefix string, depth int) []model.Element {
	path := prefix + n.Local()
	element := model.Element{Path: path, Namespace: n.Space()}
	// A further signature has its own outline, and the user's data is no part of this one.
	inObject := prefix == "Signature/Object/"
	if depth > 0 && n.Is(xmldsig.Namespace, "Signature") || inObject && n.Space() != xmldsig.Namespace && versionOf(n) == 0 || depth == maxOutlineDepth {
		return append(list, element)
	}
	if !n.FirstElement().Present() && path != "Signature/Object" {
		element.Value = short(n.Token())
	}
	list = append(list, element)
	for a := range n.Attributes() {
		list = append(list, model.Element{Path: path + "/@" + a.Local(), Value: short(a.Text()), Namespace: a.Space()})
	}
	for c := range n.Elements() {
		list = outlineOf(list, c, path+"/", depth+1)
	}
	return list
}

func short(value string) string {
	if len(value) > maxOutlineValue {
		return ""
	}
	return value
}
