package report

import "strings"

// The qualifications of signatures and time-stamps under the EU's trusted lists.
const (
	QESig     = "QESig"      // a qualified electronic signature
	QESeal    = "QESeal"     // a qualified electronic seal
	AdESigQC  = "AdESig-QC"  // the certificate is qualified, but its key is in no qualified device
	AdESealQC = "AdESeal-QC" // the same for a seal
	AdESig    = "AdESig"     // the certificate is not qualified
	AdESeal   = "AdESeal"    // the same for a seal
	QTSA      = "QTSA"       // a qualified time-stamp
	TSA       = "TSA"        // a time-stamp of a listed authority that was not qualified at its time
)

// Qualification is what the trusted lists make of a certificate at the validation time.
type Qualification struct {
	Qualified bool `json:"qualified"`
	// Type is signature, seal or website.
	Type string `json:"type"`
	// Device says that the key is in a qualified signature or seal creation device.
	Device bool `json:"device"`
}

// Listing is the entry of a trusted list that makes a certificate an anchor, as it stood at the time in question.
type Listing struct {
	Territory string `json:"territory"`
	Sequence  int    `json:"sequence"`
	Provider  string `json:"provider"`
	Service   string `json:"service"`
	// Type and Status are the ends of their URIs, such as "CA/QC" and "granted".
	Type   string `json:"type"`
	Status string `json:"status"`
}

// qualification writes what the trusted lists make of a signature, and what its certificate claims.
func (p *layout) qualification(level string, signer *Certificate) {
	if level != "" {
		p.field("text.eu-status", withDetails(p.term("qualification.", level), level))
	}
	if signer == nil {
		return
	}
	var claims []string
	for _, statement := range signer.QCStatements {
		claims = append(claims, p.term("qc-statement.", statement))
	}
	p.field("text.qc-statements", strings.Join(claims, ", "))
}
