package xmldsig

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
	"github.com/longsig/longsig/internal/syntax/xml/xpath"
)

// Identifiers of transforms, beside those of canonicalization.
const (
	AlgorithmEnveloped = Namespace + "enveloped-signature"
	AlgorithmBase64    = Namespace + "base64"
	AlgorithmXPath     = "http://www.w3.org/TR/1999/REC-xpath-19991116"
	AlgorithmFilter2   = NamespaceFilter2
	algorithmXSLT      = "http://www.w3.org/TR/1999/REC-xslt-19991116"
)

func isEnveloped(transform xml.Node) bool { return algorithm(transform) == AlgorithmEnveloped }

// DecodesText reports whether the reference has the base64 transform.
func (r *Reference) DecodesText() bool {
	return slices.ContainsFunc(r.Transforms, func(t xml.Node) bool { return algorithm(t) == AlgorithmBase64 })
}

// Transform applies a ds:Transforms element of the document to other octets,
// such as those of a signature policy.
func (d *Document) Transform(transforms xml.Node, name string, input []byte) (*Data, error) {
	r := &Reference{URI: name, HasURI: true, Transforms: slices.Collect(transforms.Children(Namespace, "Transform")), doc: d}
	d.work.Max += workPerByte * int64(len(input))
	return r.transform(&Data{File: name, octets: func(w io.Writer) error {
		_, err := w.Write(input)
		return err
	}})
}

func (r *Reference) transform(data *Data) (_ *Data, err error) {
	if len(r.Transforms) > maxTransforms {
		return nil, limit.Exceeded("limit.xmldsig-transforms", maxTransforms)
	}
	for _, t := range inWorkingOrder(r.Transforms) {
		data, err = r.apply(t, *data)
		if err != nil {
			return nil, err
		}
	}
	return data, nil
}

// inWorkingOrder handles signers that canonicalize before they remove the
// signature. Once the octets are parsed again, nothing says which signature
// that was, so it is removed beforehand; the transform stays in its place too,
// where it still turns octets into a node-set.
func inWorkingOrder(transforms []xml.Node) []xml.Node {
	enveloped := slices.IndexFunc(transforms, isEnveloped)
	first := enveloped
	for ; first > 0; first-- {
		if _, ok := c14n.Parse(transforms[first-1]); !ok {
			break
		}
	}
	if first == enveloped {
		return transforms
	}
	return slices.Insert(slices.Clone(transforms), first, transforms[enveloped])
}

// apply takes its own copy of the data.
func (r *Reference) apply(t xml.Node, data Data) (*Data, error) {
	uri := algorithm(t)
	method, isC14N := c14n.Parse(t)
	switch {
	case uri == algorithmXSLT:
		return nil, fault(xsltRefused, r.label())
	case uri == AlgorithmBase64:
		return r.decodeBase64(data), nil
	case !isC14N && uri != AlgorithmEnveloped && uri != AlgorithmXPath && uri != AlgorithmFilter2:
		return nil, fault(unknownTransform, r.label(), uri)
	}
	if err := r.makeNodeSet(&data); err != nil {
		return nil, err
	}
	if isC14N {
		set := data.set
		data.octets = func(w io.Writer) error { return method.Write(w, set) }
		return &data, nil
	}
	kept, err := r.filter(t, data.set)
	switch {
	case limit.Is(err):
		return nil, err
	case errors.Is(err, xml.ErrAmbiguousID):
		return nil, fault(ambiguousID, r.label())
	case err != nil:
		return nil, fault(badXPath, r.label(), err)
	case kept.Document() == data.origin.Document():
		data.origin = kept
	case !kept.Regular() || data.set.Subtract(kept).Top().Present():
		data.partial = true
	}
	data.set = kept
	return &data, r.doc.spend(runWork * int64(kept.Pieces()))
}

// makeNodeSet parses data that is octets (4.4.3.2).
func (r *Reference) makeNodeSet(data *Data) error {
	if data.octets == nil {
		return nil
	}
	doc, err := r.parse(data)
	if err != nil {
		return err
	}
	data.set = xml.Subtree(doc.Root())
	if data.origin.Document() == nil && !data.decoded {
		data.origin = data.set
	}
	data.octets, data.content = nil, nil
	return nil
}

// What it costs to parse and keep a byte, and a node.
const parseWork, nodeWork = 3, 40

func (r *Reference) parse(data *Data) (*xml.Document, error) {
	var b bytes.Buffer
	if data.content != nil {
		if data.content.Size() > xml.MaxSize {
			return nil, limit.Exceeded("limit.xml-size", xml.MaxSize)
		}
		b.Grow(int(data.content.Size()))
	}
	if err := r.doc.stream(&b, data); err != nil {
		return nil, err
	}
	doc, err := xml.Parse(b.Bytes())
	if limit.Is(err) {
		return nil, err
	} else if err != nil {
		return nil, fault(untransformable, r.label(), err)
	}
	if data.content != nil && !r.doc.finder.parsed[data.File] {
		r.doc.finder.parsed[data.File] = true
		r.doc.steps.Allow(doc)
	}
	return doc, r.doc.spend(parseWork*int64(b.Len()) + nodeWork*int64(doc.Len()))
}

func (r *Reference) filter(t xml.Node, set xml.Set) (xml.Set, error) {
	switch algorithm(t) {
	case AlgorithmEnveloped:
		return r.withoutSignature(set), nil
	case AlgorithmXPath:
		element := only(slices.Collect(t.Children(Namespace, "XPath")))
		if !element.Present() {
			return set, message.Err("xmldsig.one-xpath")
		}
		expr, err := compile(element)
		if err != nil {
			return set, err
		}
		return expr.Filter(set, r.doc.steps)
	}
	return r.filter2(t, set)
}

// compile reads an XPath element. Exclusive canonicalization does not sign a
// declaration that only the expression uses, so anyone could give the
// signature's own prefix a new meaning there, and have other elements left out.
func compile(element xml.Node) (*xpath.Expr, error) {
	transform := element.Parent().Name()
	prefix := transform.Prefix
	if prefix != "" && prefix != element.Name().Prefix && element.Resolve(prefix) != transform.Space {
		return nil, message.Err("xmldsig.prefix-redeclared", prefix)
	}
	return xpath.Compile(element.Text(), element)
}

// withoutSignature is the enveloped transform (6.6.4). Of data that lies inside
// the signature it would leave nothing. Java signers leave such data whole, and
// that reading, which signs more, is taken unless the digest is that of nothing.
func (r *Reference) withoutSignature(set xml.Set) xml.Set {
	signature, top := r.Element.Ancestor(Namespace, "Signature"), set.Top()
	if signature.Document() != set.Document() ||
		signature.Contains(top.Parent()) && (r.Hash == 0 || !bytes.Equal(r.Digest, r.Hash.Sum())) {
		return set
	}
	return set.Subtract(xml.Subtree(signature))
}

// filter2 is XPath Filter 2.0, 3.4.
func (r *Reference) filter2(t xml.Node, set xml.Set) (xml.Set, error) {
	doc := set.Document()
	filter := xml.Subtree(doc.Root())
	elements := slices.Collect(t.Children(NamespaceFilter2, "XPath"))
	switch {
	case len(elements) == 0:
		return set, message.Err("xmldsig.no-xpath")
	case len(elements) > maxFilters:
		return set, limit.Exceeded("limit.xmldsig-filters", maxFilters)
	}
	for _, element := range elements {
		expr, err := compile(element)
		if err != nil {
			return set, err
		}
		nodes, err := expr.Select(doc, r.doc.steps)
		if err != nil {
			return set, err
		}
		chosen := xml.Subtrees(doc, nodes...)
		switch element.Attribute("", "Filter").Token() {
		case "intersect":
			filter = filter.Intersect(chosen)
		case "subtract":
			filter = filter.Subtract(chosen)
		case "union":
			filter = filter.Union(chosen)
		default:
			return set, message.Err("xmldsig.filter-unknown")
		}
	}
	return set.Intersect(filter), nil
}
