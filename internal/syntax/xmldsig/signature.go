package xmldsig

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
)

// Signature is a ds:Signature. Parts that it lacks are absent nodes.
type Signature struct {
	ID                                           string
	Element, SignedInfo, SignatureValue, KeyInfo xml.Node
	Objects                                      []xml.Node

	// Canonicalization is the method of SignedInfo.
	Canonicalization c14n.Method
	Algorithm        algo.Signature
	Value            []byte
	References       []*Reference
	Keys             Keys
	// Findings are faults of structure, outside the references.
	Findings finding.List

	doc       *Document
	manifests func() ([]*Manifest, error)
	// readable says that SignedInfo is unambiguous and can be canonicalized.
	readable bool
}

// Signature reads a ds:Signature of the document, however broken it is.
func (d *Document) Signature(element xml.Node) (*Signature, error) {
	s := d.signatures[element]
	if s != nil {
		return s, nil
	}
	if len(d.signatures) == maxSignatures {
		return nil, limit.Exceeded("limit.xmldsig-signatures", maxSignatures)
	}
	s = &Signature{ID: element.Attr("Id"), Element: element, doc: d}
	s.manifests = sync.OnceValues(s.findManifests)
	parts := sequence(element, &s.Findings, "SignedInfo", "SignatureValue", "KeyInfo?", "Object*")
	s.SignedInfo, s.SignatureValue, s.KeyInfo, s.Objects = only(parts[0]), only(parts[1]), only(parts[2]), parts[3]
	s.Value = base64Value(s.SignatureValue, &s.Findings)
	if err := s.readSignedInfo(); err != nil {
		return nil, err
	}
	if err := s.readKeys(); err != nil {
		return nil, err
	}
	d.signatures[element] = s
	return s, d.Charge(s.Findings)
}

// sequence sorts the children of an element by a content model, in which a
// name may end in ?, * or +. It reports the first child that does not fit, and
// each that is missing.
func sequence(parent xml.Node, findings *finding.List, model ...string) [][]xml.Node {
	parts, reached, fits := make([][]xml.Node, len(model)), 0, true
	for child := parent.FirstChild(); child.Present(); child = child.Next() {
		if child.Kind() != xml.Element && (child.Kind() != xml.Text || child.Token() == "") {
			continue
		}
		i := slices.IndexFunc(model, func(term string) bool { return child.Is(Namespace, strings.TrimRight(term, "?*+")) })
		if fits && (i < reached || len(parts[i]) > 0 && !strings.ContainsAny(model[i], "*+")) {
			findings.Add(misplacedElement, child.Path())
			fits = false
		}
		if i >= 0 {
			parts[i], reached = append(parts[i], child), i
		}
	}
	for i, term := range model {
		if len(parts[i]) == 0 && !strings.ContainsAny(term, "?*") {
			findings.Add(missingElement, parent.Path(), strings.TrimSuffix(term, "+"))
		}
	}
	return parts
}

// only returns an element that must not be repeated. Of several, none is taken.
func only(elements []xml.Node) xml.Node {
	if len(elements) != 1 {
		return xml.Node{}
	}
	return elements[0]
}

func base64Value(element xml.Node, findings *finding.List) []byte {
	if !element.FirstElement().Present() {
		b, err := element.Base64()
		if err == nil {
			return b
		}
	}
	findings.Add(badValue, element.Path())
	return nil
}

func algorithm(method xml.Node) string { return method.Attribute("", "Algorithm").Token() }

func (s *Signature) readSignedInfo() error {
	if !s.SignedInfo.Present() {
		return nil
	}
	parts := sequence(s.SignedInfo, &s.Findings, "CanonicalizationMethod", "SignatureMethod", "Reference+")
	method := only(parts[0])
	if method.Present() {
		s.Canonicalization, s.readable = c14n.Parse(method)
		if !s.readable {
			s.Findings.Add(unknownC14N, algorithm(method))
		}
	}
	method = only(parts[1])
	uri := algorithm(method)
	switch {
	case uri == namespacePSS+"rsa-pss":
		s.Algorithm = pssParameters(method.Child(namespacePSS, "RSAPSSParams"))
	case strings.Contains(uri, "#hmac-"):
		s.Findings.Add(hmacRefused, uri)
		fallthrough
	default:
		s.Algorithm = algo.SignatureByURI(uri)
	}
	for _, element := range parts[2] {
		r, err := s.doc.Reference(element)
		if err != nil {
			return err
		}
		s.References = append(s.References, r)
	}
	return nil
}

// pssParameters reads RSAPSSParams (RFC 9231 2.3.9), which may be absent.
func pssParameters(params xml.Node) algo.Signature {
	unusable := algo.Signature{Unknown: "RSA-PSS with unusable parameters"}
	digest := func(parent xml.Node, otherwise algo.Hash) algo.Hash {
		method := parent.Child(Namespace, "DigestMethod")
		if method.Present() {
			return algo.HashByURI(algorithm(method))
		}
		return otherwise
	}
	hash := digest(params, algo.SHA256)
	if hash == 0 {
		return unusable
	}
	s := algo.PSS(hash)
	mask := params.Child(namespacePSS, "MaskGenerationFunction")
	s.MGFHash = digest(mask, hash)
	if s.MGFHash == 0 || algorithm(mask) != "" && algorithm(mask) != namespacePSS+"MGF1" {
		return unusable
	}
	salt := params.Child(namespacePSS, "SaltLength")
	if salt.Present() {
		length, err := strconv.ParseUint(salt.Token(), 10, 16)
		if err != nil {
			return unusable
		}
		s.SaltLength = int(length)
	}
	trailer := params.Child(namespacePSS, "TrailerField")
	if trailer.Present() && trailer.Token() != "1" {
		return unusable
	}
	return s
}

// Message returns the canonical SignedInfo, over which the value was computed.
// It is nil if that cannot be had; Findings then says why.
func (s *Signature) Message() ([]byte, error) {
	if !s.readable {
		return nil, nil
	}
	if err := s.doc.pass(s.SignedInfo); err != nil {
		return nil, err
	}
	var b bytes.Buffer
	err := s.Canonicalization.WriteElement(metered{&b, s.doc}, s.SignedInfo)
	return b.Bytes(), err
}
