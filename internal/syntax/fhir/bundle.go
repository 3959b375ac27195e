// Package fhir reads an HL7 FHIR Bundle in JSON, gives the canonical forms that
// are signed, and reads and writes its signature element. It keeps every other byte.
package fhir

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/jws"
)

// Bounds on a Bundle, which is held in memory.
const (
	MaxSize   = 256 << 20
	MaxValues = 2_000_000
)

// Bundle is one as it was read.
type Bundle struct {
	Root *jws.Value
	// Signature is Bundle.signature, or nil.
	Signature *jws.Value
	// Duplicate is a member name that some object has twice, or nil.
	Duplicate *string

	text []byte
	// start is where the JSON begins, after any byte order mark.
	start int64
}

// Parse reads a Bundle. The caller leaves text unchanged.
func Parse(text []byte) (*Bundle, error) {
	parser := jws.Parser{MaxValues: MaxValues}
	unmarked := bytes.TrimPrefix(text, []byte("\ufeff"))
	root, err := parser.JSON(unmarked)
	if err != nil {
		return nil, err
	}
	if root.Get("resourceType").Text() != "Bundle" {
		return nil, ErrNotBundle
	}
	return &Bundle{Root: root, Signature: root.Get("signature"), Duplicate: parser.Duplicate, text: text, start: int64(len(text) - len(unmarked))}, nil
}

// ErrNotBundle is sound JSON that is something else.
var ErrNotBundle = message.Err("fhir.not-a-bundle")

// SignatureData returns the decoded Signature.data, which is empty if there is none.
func (b *Bundle) SignatureData() ([]byte, error) {
	encoded := bytes.Join(bytes.Fields(b.Signature.Get("data").Bytes()), nil)
	data, err := base64.RawStdEncoding.AppendDecode(nil, bytes.TrimRight(encoded, "="))
	if err != nil {
		return nil, message.Err("fhir.data-not-base64")
	}
	return data, nil
}

// WithSignatureData returns the text of a signed Bundle with other Signature.data.
func (b *Bundle) WithSignatureData(data []byte) []byte {
	return b.edited(b.Signature.Get("data").Replace(jws.AppendString(nil, base64.StdEncoding.AppendEncode(nil, data))))
}

// WithSignature returns the text of an unsigned Bundle with a signature element.
func (b *Bundle) WithSignature(s Signature) []byte {
	element, _ := json.Marshal(s) // it holds only text and bytes
	return b.edited(b.Root.Append(append([]byte(`"signature":`), element...)))
}

func (b *Bundle) edited(e jws.Edit) []byte {
	return slices.Concat(b.text[:b.start+e.Start], e.Text, b.text[b.start+e.End:])
}

// Signature is FHIR's data type of that name. None of it but Data is signed.
type Signature struct {
	Type         []Coding  `json:"type"`
	When         string    `json:"when"`
	Who          Reference `json:"who"`
	TargetFormat string    `json:"targetFormat"`
	SigFormat    string    `json:"sigFormat"`
	Data         []byte    `json:"data"`
}

// Coding is a code of some system.
type Coding struct {
	System string `json:"system"`
	Code   string `json:"code"`
}

// Reference names a party without pointing to a resource.
type Reference struct {
	Identifier struct {
		Value string `json:"value"`
	} `json:"identifier"`
	Display string `json:"display,omitempty"`
}

// AuthorsSignature is the commonest of the purposes in ASTM E1762.
const AuthorsSignature = purposeArc + "1"

const purposeArc = "1.2.840.10065.1.12.1."

// Purpose returns the Signature.type for a commitment, which is a dotted OID or a URI.
func Purpose(commitment string) Coding {
	switch {
	case strings.HasPrefix(commitment, purposeArc):
		return Coding{"urn:iso-astm:E1762-95:2013", commitment}
	case ber.CheckOID(commitment) == nil:
		commitment = "urn:oid:" + commitment
	}
	return Coding{"urn:ietf:rfc:3986", commitment}
}
