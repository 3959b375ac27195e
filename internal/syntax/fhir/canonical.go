package fhir

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/syntax/jws"
)

// MediaType is that of a resource in JSON.
const MediaType = "application/fhir+json"

// Method is a canonicalization of FHIR, by its URI. Each is RFC 8785 over the
// Bundle without its signature, and some leave out more.
type Method string

// The methods.
const (
	Whole Method = "http://hl7.org/fhir/canonicalization/json"
	// Document leaves out the id and the meta of the Bundle itself, which each server sets anew.
	Document = Whole + "#document"
	// Data leaves out every narrative, and Static every resource's meta too.
	Data   = Whole + "#data"
	Static = Whole + "#static"
)

// Known reports whether m is one of the constants.
func (m Method) Known() bool { return m == Whole || m == Document || m == Data || m == Static }

// TargetFormat returns the media type that names the method.
func (m Method) TargetFormat() string { return MediaType + ";canonicalization=" + string(m) }

// Parameter returns a parameter of a media type, or "". FHIR writes a URI there
// without the quotes that package mime insists on.
func Parameter(mediaType, name string) string {
	for parameter := range strings.SplitSeq(mediaType, ";") {
		key, value, _ := strings.Cut(parameter, "=")
		if strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.Trim(value, `" `)
		}
	}
	return ""
}

// Form is a Bundle as a method has it signed.
type Form struct {
	// Canonical is the form itself. Literal has its numbers as they are
	// written, which in FHIR tells a decimal's precision.
	Canonical, Literal []byte
	// Omitted names the kinds of element that were there and are left out.
	Omitted []string
}

// Narrative stands in Form.Omitted for the text that people read.
const Narrative = "Narrative"

// Form returns the Bundle's form under a known method.
func (b *Bundle) Form(m Method) *Form {
	form := &Form{}
	omit := func(object, member *jws.Value) bool {
		name := b.omission(m, object, member)
		if name != "" && !slices.Contains(form.Omitted, name) {
			form.Omitted = append(form.Omitted, name)
		}
		return name != ""
	}
	form.Canonical = jws.Canonical{Omit: omit}.Append(nil, b.Root)
	form.Literal = jws.Canonical{Omit: omit, LiteralNumbers: true}.Append(nil, b.Root)
	return form
}

// omission says as what a member is left out, and is empty for one that is signed.
func (b *Bundle) omission(m Method, object, member *jws.Value) string {
	name := member.Name
	switch {
	case object == b.Root && (name == "signature" || m == Document && (name == "id" || name == "meta")):
		return "Bundle." + name
	case (m == Data || m == Static) && name == "text" && member.Get("div") != nil:
		return Narrative
	case m == Static && name == "meta" && object.Get("resourceType") != nil:
		return "Resource.meta"
	}
	return ""
}
