package profile

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/model"
)

// Paths and conditions that the tables for XAdES share.
const (
	signedInfo    = "Signature/SignedInfo"
	reference     = signedInfo + "/Reference"
	keyInfo       = "Signature/KeyInfo"
	keyInfoCert   = keyInfo + "/X509Data/X509Certificate"
	qualifying    = "Signature/Object/QualifyingProperties"
	signedProps   = qualifying + "/SignedProperties/SignedSignatureProperties"
	objectProps   = qualifying + "/SignedProperties/SignedDataObjectProperties"
	unsignedProps = qualifying + "/UnsignedProperties/UnsignedSignatureProperties"

	// archive141 is the ArchiveTimeStamp of version 1.4.1, whose input differs from the older one's.
	archive141 = "xades141:ArchiveTimeStamp"

	dsig     = "http://www.w3.org/2000/09/xmldsig#"
	xades    = "http://uri.etsi.org/01903"
	c14n10   = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
	c14n11   = "http://www.w3.org/2006/12/xml-c14n11"
	excC14n  = "http://www.w3.org/2001/10/xml-exc-c14n#"
	comments = "#WithComments"
)

// qualify renames the elements whose local name would mislead: those of foreign
// namespaces, and the newer of the two archive time-stamps.
func qualify(outline []model.Element) []model.Element {
	outline = slices.Clone(outline)
	for i := 0; i < len(outline); i++ {
		e := outline[i]
		cut := strings.LastIndex(e.Path, "/") + 1
		name, prefix := e.Path[cut:], "other:"
		switch {
		case name == "ArchiveTimeStamp" && e.Namespace == xades+"/v1.4.1#":
			prefix = "xades141:"
		case strings.HasPrefix(name, "@") || e.Namespace == dsig || strings.HasPrefix(e.Namespace, xades+"/"):
			continue
		}
		for j, end := i, after(outline, i); j < end; j++ {
			outline[j].Path = e.Path[:cut] + prefix + outline[j].Path[cut:]
		}
	}
	return outline
}

// inVersion is true of a signature whose QualifyingProperties are of one of the versions.
func inVersion(versions ...string) condition {
	return func(s *subject) bool {
		return slices.ContainsFunc(s.all[qualifying], func(e model.Element) bool {
			return slices.ContainsFunc(versions, func(v string) bool { return e.Namespace == xades+"/v"+v+"#" })
		})
	}
}

// pointsTo reports whether a URI names the element with the Id in the same document.
func pointsTo(uri, id string) bool {
	return id != "" && (uri == "#"+id || uri == "#xpointer(id('"+id+"'))" || uri == `#xpointer(id("`+id+`"))`)
}

// targetsSignature allows a file name in the Target, which properties in a file of their own need.
func targetsSignature(s *subject) bool {
	return !slices.ContainsFunc(s.occurrences(qualifying), func(q index) bool {
		_, id, _ := strings.Cut(q.value(qualifying+"/@Target"), "#")
		return !pointsTo("#"+id, s.all.value("Signature/@Id"))
	})
}

var target = rule("QualifyingProperties", targetsSignature, "profile.target").only(has("Signature/@Id"))

// certificateSigned is true if KeyInfo holds a certificate and lies under the signature.
func certificateSigned(s *subject) bool {
	id := s.all.value(keyInfo + "/@Id")
	return has(keyInfoCert)(s) && slices.ContainsFunc(s.all[reference+"/@URI"], func(e model.Element) bool { return pointsTo(e.Value, id) })
}

// formatsDescribed is true if each reference to a document has a DataObjectFormat.
func formatsDescribed(s *subject) bool {
	described := map[string]bool{}
	for _, e := range s.all[objectProps+"/DataObjectFormat/@ObjectReference"] {
		described[strings.TrimPrefix(e.Value, "#")] = true
	}
	return !slices.ContainsFunc(s.occurrences(reference), func(r index) bool {
		kind, uri, id := r.value(reference+"/@Type"), r.value(reference+"/@URI"), r.value(reference+"/@Id")
		structure := strings.HasPrefix(kind, xades) || kind == dsig+"Manifest" || kind == dsig+"SignatureProperties" ||
			pointsTo(uri, s.all.value(keyInfo+"/@Id")) || pointsTo(uri, s.all.value(qualifying+"/SignedProperties/@Id"))
		return !structure && (id == "" || !described[id])
	})
}
