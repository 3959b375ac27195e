package report

import "time"

// Inspection lists what a signed file holds. Nothing in it has been checked.
type Inspection struct {
	Schema     int                  `json:"schema"`
	File       string               `json:"file"`
	Format     string               `json:"format"`
	Signatures []InspectedSignature `json:"signatures"`
	// Timestamps and ValidationData belong to the file.
	Timestamps     []InspectedTimestamp `json:"timestamps"`
	ValidationData ValidationData       `json:"validationData"`
	// Fields are the signature fields of a PDF, signed and empty.
	Fields []SignatureField `json:"fields,omitempty"`
}

// InspectedSignature is what a file says about one signature. The fields mean what they do in [Signature].
type InspectedSignature struct {
	ID        string `json:"id"`
	Level     string `json:"level"`
	Form      string `json:"form,omitempty"`
	Packaging string `json:"packaging,omitempty"`
	// NextLevel says what the next level would add.
	NextLevel         string               `json:"nextLevel"`
	Algorithm         string               `json:"algorithm"`
	Signer            *Certificate         `json:"signer,omitempty"`
	ClaimedTime       time.Time            `json:"claimedTime,omitzero"`
	Policy            string               `json:"policy,omitempty"`
	Claims            map[string][]string  `json:"claims,omitempty"`
	Timestamps        []InspectedTimestamp `json:"timestamps"`
	ValidationData    ValidationData       `json:"validationData"`
	CounterSignatures []InspectedSignature `json:"counterSignatures"`
	// Elements are its fields, attributes, properties or headers, in order.
	Elements []Element `json:"elements"`
	// Findings are faults of structure.
	Findings []Finding `json:"findings"`
}

// InspectedTimestamp is what a token says. The fields mean what they do in [Timestamp].
type InspectedTimestamp struct {
	Kind           string         `json:"kind"`
	Form           string         `json:"form,omitempty"`
	SHA256         string         `json:"sha256"`
	Time           time.Time      `json:"time,omitzero"`
	Hash           string         `json:"hash,omitempty"`
	Policy         string         `json:"policy,omitempty"`
	Authority      *Certificate   `json:"authority,omitempty"`
	ValidationData ValidationData `json:"validationData"`
}

// ValidationData is the certificates and revocation data in one place of a file.
type ValidationData struct {
	Certificates []Certificate `json:"certificates"`
	Revocation   []Revocation  `json:"revocation"`
}

// Element is one part of a signature, named as its standard spells it.
type Element struct {
	Path  string `json:"path"`
	Value string `json:"value,omitempty"`
}
