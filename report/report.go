// Package report is the outcome of a verification as a value, and its
// renderings. The JSON form is what `longsig verify --json` prints; fields may
// be added to it, and none is removed or changes its meaning.
package report

import "time"

// Schema is the version of the JSON form.
const Schema = 1

// Indication is a status of ETSI EN 319 102-1.
type Indication string

// Files and signatures are TotalPassed, TotalFailed or Indeterminate.
// Time-stamps and certificates are Passed, Failed or Indeterminate.
const (
	TotalPassed   Indication = "TOTAL_PASSED"
	TotalFailed   Indication = "TOTAL_FAILED"
	Indeterminate Indication = "INDETERMINATE"
	Passed        Indication = "PASSED"
	Failed        Indication = "FAILED"
)

// Report is the verdict on one file.
type Report struct {
	Schema int    `json:"schema"`
	File   string `json:"file"`
	// Format is cades, xades, pades, jades, timestamp or ers.
	Format         string    `json:"format"`
	ValidationTime time.Time `json:"validationTime"`
	// Indication is the worst of the signatures', or of the time-stamps' where there is no signature.
	Indication Indication `json:"indication"`
	// RenewBy is the earliest of the signatures' dates, or that of a file which has only time-stamps.
	RenewBy    time.Time   `json:"renewBy,omitzero"`
	Signatures []Signature `json:"signatures"`
	// Timestamps belong to the file: PDF document time-stamps, a bare token, an evidence record's.
	Timestamps []Timestamp `json:"timestamps"`
	// EvidenceRecords are those that were given with the file, or that it holds.
	EvidenceRecords []EvidenceRecord `json:"evidenceRecords,omitempty"`
	// Parts are the verdicts on the signed files that this one envelops.
	Parts []*Report `json:"parts,omitempty"`
	// Findings are about the file as a whole.
	Findings []Finding `json:"findings,omitempty"`
}

// EvidenceRecord is the verdict on one evidence record.
type EvidenceRecord struct {
	// Name is that of its file, or of its place in the signed file.
	Name string `json:"name"`
	// Encoding is asn1 (RFC 4998) or xml (RFC 6283).
	Encoding string `json:"encoding"`
	// Intact says that every hash tree and imprint is right.
	Intact     bool        `json:"intact"`
	Indication Indication  `json:"indication"`
	Timestamps []Timestamp `json:"timestamps"`
	// Covers lists the IDs of the signatures that lie under it.
	Covers   []string  `json:"covers"`
	Findings []Finding `json:"findings,omitempty"`
}

// Signature is the verdict on one signature.
type Signature struct {
	ID string `json:"id"`
	// Level is B, T, C, X, LT or LTA, going by structure alone.
	Level string `json:"level"`
	// Form is the format's own name for it, such as "XAdES-A 1.4.1".
	Form          string     `json:"form,omitempty"`
	Packaging     string     `json:"packaging,omitempty"`
	Indication    Indication `json:"indication"`
	SubIndication string     `json:"subIndication"`
	// Intact says that the signature value and every signed digest are right.
	// It says nothing of trust, dates or the strength of algorithms.
	Intact    bool         `json:"intact"`
	Algorithm string       `json:"algorithm,omitempty"`
	Signer    *Certificate `json:"signer,omitempty"`
	// Path runs from the signer to the anchor, or as far as it could be built.
	Path   []Certificate `json:"path,omitempty"`
	Covers []Covered     `json:"covers,omitempty"`
	// ClaimedTime is the signer's word, and proves nothing.
	ClaimedTime time.Time `json:"claimedTime,omitzero"`
	// ProvenTime is the earliest time at which the signature provably existed.
	ProvenTime time.Time `json:"provenTime,omitzero"`
	// RenewBy is the date by which it must be extended to stay verifiable.
	RenewBy time.Time `json:"renewBy,omitzero"`
	// Qualification is set if the signature passes under a listed anchor: [QESig] or one of its like.
	Qualification string `json:"qualification,omitempty"`
	// Policy identifies the signature policy, or is "implied".
	Policy string `json:"policy,omitempty"`
	// Claims are the signer's signed statements, such as "reason", "role" and "place".
	Claims map[string][]string `json:"claims,omitempty"`
	// Timestamps are oldest first, and include those of the file that cover the signature.
	Timestamps        []Timestamp `json:"timestamps"`
	CounterSignatures []Signature `json:"counterSignatures"`
	Profile           *Profile    `json:"profile,omitempty"`
	Findings          []Finding   `json:"findings"`
	// Changes are those that later updates made to a PDF, the forbidden ones first. Each has a finding too.
	Changes []Change `json:"changes,omitempty"`
}

// Covered is one thing that a signature signs.
type Covered struct {
	Name string `json:"name"`
	// Role is data, structure (a part of the signature) or manifest-entry.
	Role string `json:"role"`
	// Status is matches, differs, missing or unchecked.
	Status string `json:"status"`
	// Subject says what Name says, for programs.
	Subject *Subject `json:"subject,omitempty"`
}

// Subject is the thing that a signature covers.
type Subject struct {
	// Kind is one of the constants that start with Subject.
	Kind string `json:"kind"`
	// Path is a file's name, or an element's path.
	Path string `json:"path,omitempty"`
	// Excluded are the paths of what is left out of a document or an element.
	Excluded []string `json:"excluded,omitempty"`
	// Revision counts from 1, and ends after Size bytes of its PDF.
	Revision int   `json:"revision,omitempty"`
	Size     int64 `json:"size,omitempty"`
}

// Timestamp is the verdict on one time-stamp token.
type Timestamp struct {
	// Kind is content, signature, references, archive or document.
	Kind string `json:"kind"`
	Form string `json:"form,omitempty"`
	// SHA256 is over the token's bytes, in hexadecimal.
	SHA256         string        `json:"sha256"`
	Time           time.Time     `json:"time,omitzero"`
	ImprintMatches bool          `json:"imprintMatches"`
	Indication     Indication    `json:"indication"`
	SubIndication  string        `json:"subIndication,omitempty"`
	Hash           string        `json:"hash,omitempty"`
	Policy         string        `json:"policy,omitempty"`
	Authority      *Certificate  `json:"authority,omitempty"`
	Path           []Certificate `json:"path,omitempty"`
	// Qualification is [QTSA] or [TSA] if the time-stamp passes under a listed anchor.
	Qualification string `json:"qualification,omitempty"`
	// JudgedAt is when the authority had to be good: the time that the next
	// time-stamp proves, or the validation time.
	JudgedAt time.Time `json:"judgedAt,omitzero"`
	Findings []Finding `json:"findings,omitempty"`
	// Changes are those that later updates made to a PDF, the forbidden ones first. Each has a finding too.
	Changes []Change `json:"changes,omitempty"`
}

// Certificate describes a certificate and, in a path, the evidence of its status.
type Certificate struct {
	// Name is the short form for people: the common name, or the like.
	Name string `json:"name"`
	// LocalName is the name in the subject's alternative directory name, where HPKI puts the Japanese one.
	LocalName  string       `json:"localName,omitempty"`
	Subject    string       `json:"subject"`
	Issuer     string       `json:"issuer"`
	Serial     string       `json:"serial"`
	SHA256     string       `json:"sha256"`
	NotBefore  time.Time    `json:"notBefore"`
	NotAfter   time.Time    `json:"notAfter"`
	Key        string       `json:"key"`
	Policies   []string     `json:"policies"`
	HCRoles    []string     `json:"hcRoles"`
	Anchor     bool         `json:"anchor,omitempty"`
	RevokedAt  time.Time    `json:"revokedAt,omitzero"`
	Revocation []Revocation `json:"revocation,omitempty"`
	// QCStatements are its own claims under eIDAS: compliance, device, signature, seal, website, other-law.
	QCStatements []string `json:"qcStatements,omitempty"`
	// Listing is set for an anchor that comes from a trusted list.
	Listing *Listing `json:"listing,omitempty"`
	// Raw is the certificate in DER. JSON leaves it out.
	Raw []byte `json:"-"`
}

// Revocation is a CRL or an OCSP response that was relied on.
type Revocation struct {
	// Kind is crl or ocsp.
	Kind       string    `json:"kind"`
	SHA256     string    `json:"sha256"`
	Issuer     string    `json:"issuer,omitempty"` // of a CRL
	ThisUpdate time.Time `json:"thisUpdate"`
	NextUpdate time.Time `json:"nextUpdate,omitzero"`
}

// Profile says whether a signature's structure follows the profile that was asked for.
type Profile struct {
	Name     string `json:"name"`
	Conforms bool   `json:"conforms"`
}

// Finding is one thing that the verifier noticed.
type Finding struct {
	// Code is stable; docs/findings.md lists them all.
	Code string `json:"code"`
	// Severity is error, warning or info.
	Severity string `json:"severity"`
	// Message names the object, the cause and the remedy.
	Message string `json:"message"`
	// Translations holds the message by language, "en" and "ja".
	Translations map[string]string `json:"-"`
	// Cause is the finding before it was worded, with the errors behind it for
	// [errors.Is] and [errors.As]. It is nil in a report that was read from JSON.
	Cause error `json:"-"`
}

// CertificateReport is the verdict on one certificate.
type CertificateReport struct {
	Schema         int           `json:"schema"`
	File           string        `json:"file"`
	ValidationTime time.Time     `json:"validationTime"`
	Indication     Indication    `json:"indication"`
	SubIndication  string        `json:"subIndication"`
	Path           []Certificate `json:"path"`
	// Policies are those that the certificate asserts.
	Policies []string `json:"policies"`
	// ValidPolicies are those that hold through the whole path.
	ValidPolicies []string `json:"validPolicies"`
	HCRoles       []string `json:"hcRoles"`
	// Qualification is set if the trust has lists.
	Qualification *Qualification `json:"qualification,omitempty"`
	Findings      []Finding      `json:"findings"`
}
