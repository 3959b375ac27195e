package report

// Change is one thing that was done to a PDF after a signature or a document time-stamp.
type Change struct {
	// Kind is one of the constants that start with Change.
	Kind string `json:"kind"`
	// Page counts from 1. It is zero for a change that is on no one page.
	Page int `json:"page,omitempty"`
	// Field names the form field that was changed.
	Field string `json:"field,omitempty"`
	// Allowed says that the change does not keep the signature from passing.
	Allowed bool `json:"allowed"`
	// Description says what was changed and where.
	Description string `json:"description"`
	// Cause is the description before it was worded. It is nil in a report that was read from JSON.
	Cause error `json:"-"`
}

// The values of [Change.Kind].
const (
	ChangeSignature  = "signature"  // a further signature, where the signers' permissions forbid one
	ChangeSeal       = "seal"       // a visible signature in a new field
	ChangeFill       = "fill"       // an empty form field filled in
	ChangeRefill     = "refill"     // a form field's value replaced
	ChangeComment    = "comment"    // a note, highlight or line
	ChangeIrregular  = "irregular"  // an update that viewers may read in different ways
	ChangeAlteration = "alteration" // anything else, such as a page's content
)

// SignatureField is a place for a signature in a PDF's form.
type SignatureField struct {
	Name string `json:"name"`
	// Page counts from 1. It is zero for a field that is on no page.
	Page    int  `json:"page,omitempty"`
	Visible bool `json:"visible"`
	// Holds is "signature" or "timestamp", or "nothing" for a field that can still be signed.
	Holds string `json:"holds"`
	// Signature is the ID of the signature that the field holds.
	Signature string `json:"signature,omitempty"`
}
