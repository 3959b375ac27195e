package xmldsig

import (
	"cmp"
	"slices"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/syntax/xml"
)

// Manifest is a ds:Manifest, as far as it is signed.
type Manifest struct {
	Element    xml.Node
	References []*Reference
	Findings   finding.List
}

// Manifests returns the ds:Manifest elements that the signature signs,
// directly or through other manifests, each once. The result is remembered.
func (s *Signature) Manifests() ([]*Manifest, error) { return s.manifests() }

func (s *Signature) findManifests() (manifests []*Manifest, err error) {
	seen := map[xml.Node]bool{}
	for queue := slices.Clone(s.References); len(queue) > 0; queue = queue[1:] {
		elements, signed, err := queue[0].manifests()
		if err != nil {
			return nil, err
		}
		for _, element := range elements {
			if seen[element] {
				continue
			}
			seen[element] = true
			m, err := s.doc.manifest(element, signed)
			if err != nil {
				return nil, err
			}
			manifests, queue = append(manifests, m), append(queue, m.References...)
		}
	}
	return manifests, nil
}

// manifests returns the manifest that r points to, or those in the ds:Object
// that it points to, with the data that they are a part of.
func (r *Reference) manifests() ([]xml.Node, *Data, error) {
	target := r.Target()
	elements := []xml.Node{target}
	switch {
	case target.Is(Namespace, "Object"):
		elements = slices.Collect(target.Children(Namespace, "Manifest"))
	case r.Type == TypeManifest && !target.Is(Namespace, "Manifest"):
		elements = slices.Collect(target.Descendants(Namespace, "Manifest"))
	case !target.Is(Namespace, "Manifest"):
		return nil, nil, nil
	}
	if err := cmp.Or(r.doc.pass(target), r.doc.spend(runWork*int64(len(elements)))); err != nil || len(elements) == 0 {
		return nil, nil, err
	}
	// The entries of a changed manifest are anyone's, and so is markup around signed base64.
	result, err := r.Check()
	if result.Match != Matches || result.Data.decoded {
		return nil, nil, err
	}
	return slices.DeleteFunc(elements, func(m xml.Node) bool { return !result.Data.Touches(m) }), result.Data, nil
}

// manifest reads the entries that lie whole within the signed data.
func (d *Document) manifest(element xml.Node, signed *Data) (*Manifest, error) {
	m := &Manifest{Element: element}
	var unsigned xml.Node
	for _, child := range sequence(element, &m.Findings, "Reference+")[0] {
		if !signed.Covers(child) {
			unsigned = child
			continue
		}
		r, err := d.Reference(child)
		if err != nil {
			return nil, err
		}
		m.References = append(m.References, r)
	}
	if unsigned.Present() {
		m.Findings.Add(entryUnsigned, unsigned.Path())
	}
	return m, d.Charge(m.Findings)
}
