package xmldsig

import (
	"encoding/base64"
	"net/url"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
)

// Writer makes the markup of a signature's parts, without white space between
// elements. It is the prefix that stands for Namespace where they will go.
type Writer string

// DS is the customary prefix.
const DS Writer = "ds"

// Element writes an element of the namespace around markup. The attributes
// are pairs of name and value, and those without a value are left out.
func (w Writer) Element(local, markup string, attributes ...string) string {
	var tag string
	for pair := range slices.Chunk(attributes, 2) {
		if pair[1] != "" {
			tag += attribute(pair[0], pair[1])
		}
	}
	return w.element(local, tag, markup)
}

func attribute(name, value string) string { return " " + name + `="` + xml.Escape(value) + `"` }

func (w Writer) element(local, attributes, markup string) string {
	local = w.qualified(local)
	if markup == "" {
		return "<" + local + attributes + "/>"
	}
	return "<" + local + attributes + ">" + markup + "</" + local + ">"
}

func (w Writer) qualified(local string) string {
	if w == "" {
		return local
	}
	return string(w) + ":" + local
}

// EndTag writes the end of an element whose content is written apart.
func (w Writer) EndTag(local string) string { return "</" + w.qualified(local) + ">" }

// Signature writes a ds:Signature, which declares the prefix, around its parts.
func (w Writer) Signature(id string, parts ...string) string {
	return w.Element("Signature", strings.Join(parts, ""), strings.TrimSuffix("xmlns:"+string(w), ":"), Namespace, "Id", id)
}

// SignedInfo writes a ds:SignedInfo around references.
func (w Writer) SignedInfo(method c14n.Method, alg algo.Signature, references ...string) (string, error) {
	if alg.URI() == "" || alg.Scheme == algo.RSAPSS && alg != algo.PSS(alg.Hash) {
		return "", message.Err("xmldsig.algorithm-unnamed", alg)
	}
	methods := w.Canonicalization("CanonicalizationMethod", method) + w.Element("SignatureMethod", "", "Algorithm", alg.URI())
	return w.Element("SignedInfo", methods+strings.Join(references, "")), nil
}

// Canonicalization writes a method as a CanonicalizationMethod or a Transform.
func (w Writer) Canonicalization(local string, method c14n.Method) string {
	var list string
	if method.Version == c14n.Exclusive && len(method.Prefixes) > 0 {
		prefixes := slices.Clone(method.Prefixes)
		i := slices.Index(prefixes, "")
		if i >= 0 {
			prefixes[i] = "#default"
		}
		list = Writer("ec").Element("InclusiveNamespaces", "", "xmlns:ec", c14n.NamespaceExclusive, "PrefixList", strings.Join(prefixes, " "))
	}
	return w.Element(local, list, "Algorithm", method.URI())
}

// Transform writes a transform that has no parameters, such as AlgorithmEnveloped.
func (w Writer) Transform(uri string) string { return w.Element("Transform", "", "Algorithm", uri) }

// WithoutSignatures writes a transform that leaves every ds:Signature out, so
// that signatures can be added side by side.
func (w Writer) WithoutSignatures() string {
	filter := Writer("dsf").Element("XPath", "/descendant::ds:Signature", "xmlns:dsf", NamespaceFilter2, "xmlns:ds", Namespace, "Filter", "subtract")
	return w.Element("Transform", filter, "Algorithm", AlgorithmFilter2)
}

// Template describes a reference to write. Its URI is written even when empty.
type Template struct {
	ID, URI, Type string
	Transforms    []string // markup
	Hash          algo.Hash
	Digest        []byte // may be filled in later, through Reference.DigestValue
}

// Reference writes a ds:Reference.
func (w Writer) Reference(t Template) string {
	var attributes, transforms string
	if t.ID != "" {
		attributes = attribute("Id", t.ID)
	}
	if t.Type != "" {
		attributes += attribute("Type", t.Type)
	}
	if len(t.Transforms) > 0 {
		transforms = w.Element("Transforms", strings.Join(t.Transforms, ""))
	}
	return w.element("Reference", attributes+attribute("URI", t.URI), transforms+w.Digest(t.Hash, t.Digest))
}

// Digest writes a DigestMethod and a DigestValue.
func (w Writer) Digest(h algo.Hash, digest []byte) string {
	return w.Element("DigestMethod", "", "Algorithm", h.URI()) + w.Element("DigestValue", base64.StdEncoding.EncodeToString(digest))
}

// KeyInfo writes a ds:KeyInfo with certificates. The id may be empty.
func (w Writer) KeyInfo(id string, certs []*pkix.Certificate) string {
	var list strings.Builder
	for _, c := range certs {
		list.WriteString(w.Element("X509Certificate", base64.StdEncoding.EncodeToString(c.Raw)))
	}
	return w.Element("KeyInfo", w.Element("X509Data", list.String()), "Id", id)
}

// FileURI writes a relative path, with slashes, as the URI of a reference.
func FileURI(path string) string {
	segments := strings.Split(path, "/")
	for i, segment := range segments {
		segments[i] = strings.ReplaceAll(url.QueryEscape(segment), "+", "%20")
	}
	return strings.Join(segments, "/")
}
