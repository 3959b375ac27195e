// Package xades reads XML signatures into the shared model, makes them, and
// embeds what it is handed: plain XML Signature, XAdES 1.1.1 to 1.4.2 (ETSI TS
// 101 903), and the properties of ETSI EN 319 132-1.
//
// Clause numbers without a source are those of TS 101 903 V1.4.2.
package xades

import (
	"iter"

	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

const etsi = "http://uri.etsi.org/01903"

// Values of a reference's Type.
const (
	typeSignedProperties = etsi + "#SignedProperties"
	typeCounterSigned    = etsi + "#CountersignedSignature"
)

// namespaceEvidence is that of the embedded evidence records of TS 119 132-3.
const namespaceEvidence = "http://uri.etsi.org/19132/v1.1.1#"

// version is a XAdES namespace. Later ones are greater, and zero is none of them.
type version int

const (
	v111 version = iota + 1
	v122
	v131
	v132
	v141 // holds only the properties that were added to 1.3.2
)

func (v version) String() string {
	return [...]string{"", "1.1.1", "1.2.2", "1.3.1", "1.3.2", "1.4.1"}[v]
}

// signedPropertiesType is the Type of the reference to SignedProperties. ECOM's
// profile, 2.2.1, spells that of 1.3.1 with a capital V.
func (v version) signedPropertiesType() string {
	if v == v131 {
		return etsi + "/V1.3.1#SignedProperties"
	}
	return typeSignedProperties
}

var namespaces = [...]string{
	v111: etsi + "/v1.1.1#", v122: etsi + "/v1.2.2#", v131: etsi + "/v1.3.1#", v132: etsi + "/v1.3.2#", v141: etsi + "/v1.4.1#",
}

func versionOf(n xml.Node) version {
	space := n.Space()
	for v := v141; v >= v111; v-- {
		if namespaces[v] == space {
			return v
		}
	}
	return 0
}

// nameOf returns the local name of a XAdES element of any version, or "".
func nameOf(n xml.Node) string {
	if versionOf(n) == 0 {
		return ""
	}
	return n.Local()
}

// children yields the child elements with a local name in any XAdES namespace
// or in that of XML Signature, between which the versions move some of them.
func children(parent xml.Node, local string) iter.Seq[xml.Node] {
	return func(yield func(xml.Node) bool) {
		for n := range parent.Elements() {
			if n.Local() == local && (versionOf(n) != 0 || n.Space() == xmldsig.Namespace) && !yield(n) {
				return
			}
		}
	}
}

// child follows a path of names, taking the first element at each step.
func child(n xml.Node, path ...string) xml.Node {
	for _, local := range path {
		parent := n
		n = xml.Node{}
		for n = range children(parent, local) {
			break
		}
	}
	return n
}

// uriOf returns an element's URI attribute, which 1.1.1 spells in lower case.
func uriOf(n xml.Node) string {
	uri := n.Attribute("", "URI")
	if uri.Present() {
		return uri.Token()
	}
	return n.Attribute("", "uri").Token()
}
