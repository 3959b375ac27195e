package conformance

import (
	"bytes"
	"cmp"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
)

// document is something to sign.
type document struct {
	name    string
	content []byte
}

// small and large are the documents of 2.2.
var small = document{"TARGET_AAA.txt", []byte("aaa")}

func large() document {
	return document{"TARGET_BBB.bin", bytes.Repeat([]byte{1, 2, 3, 4, 5, 6, 7, 8, 9, 0}, 102_400)}
}

// jan is an hour of a day in January 2001, when all offline items take place.
func jan(day, hour int) time.Time { return time.Date(2001, 1, day, hour, 0, 0, 0, time.UTC) }

var (
	lastSecond = time.Date(2035, 12, 31, 23, 59, 59, 0, time.UTC)
	// validationTime is the report's date. 2.2 allows any from 2002 to 2035.
	validationTime = time.Date(2006, 3, 1, 0, 0, 0, 0, time.UTC)
)

// period is the validity of a certificate or a CRL.
type period struct{ from, until time.Time }

func days(first, last int) period { return period{jan(first, 0), jan(last+1, 0).Add(-time.Second)} }

func day(n int) period { return days(n, n) }

func since(first int) period { return period{jan(first, 0), lastSecond} }

// form is how far a signature is extended. The values are the verifier's levels.
type form string

const (
	formT     form = "T"
	formC     form = "C"
	formXLong form = "LT"
	formA     form = "LTA"
)

// forgery is the one value that is wrong. Whatever is computed from that value
// is right, so no other check can catch the item in its place.
type forgery int

const (
	signatureValue forgery = iota + 1
	contentDigest
	tokenValue
	tokenDigest
)

// spoil changes the last bit of a value, if it is the one to be forged.
func (f forgery) spoil(which forgery, value []byte) []byte {
	if f == which {
		value[len(value)-1] ^= 1
	}
	return value
}

// situation is the table that the report gives for an item. A field that is
// left out has the value of item 10001.
type situation struct {
	number, name string
	reason       string
	form         form

	claimed, stamped, revoked time.Time
	signerValidity            period
	signerCRL, authorityCRL   period

	forged       forgery
	otherCert    bool      // the signer is named by a digest other than the usual one
	stampHash    algo.Hash // of the signature time-stamp, if not the usual one
	contentStamp bool
	twoSigners   bool
	policy       *policy
	bareToken    bool // the authority's validation data is not embedded
	etsi151      bool // the archive time-stamp is by the method of 4.1
}

// The times of the further time-stamps, in the items that have them.
var (
	contentStampTime = jan(1, 9)
	archiveStampTime = jan(3, 12)
)

// cadesItems follows 2.5 to 2.12. The report dates the revocations in 2005,
// after the CRLs that list them; its prose needs 2001.
var cadesItems = []situation{
	{number: "10001", name: "EST-ATTACH-NORMAL-OK"},
	{number: "10002", name: "EST-ATTACH-EXPIRED-NG", reason: "certificate-expired", stamped: jan(3, 12), signerValidity: day(1)},
	{number: "10003", name: "EST-ATTACH-REVOKED-NG", reason: "certificate-revoked",
		revoked: jan(1, 12), claimed: jan(2, 12), stamped: jan(2, 12), signerCRL: day(4), authorityCRL: day(4)},
	{number: "10004", name: "EST-ATTACH-SIGTIME-REVOKED-OK", reason: "claimed-time-too-late",
		revoked: jan(2, 12), claimed: jan(4, 12), signerCRL: day(3), authorityCRL: day(3)},
	{number: "10005", name: "EST-ATTACH-SIGTS-REVOKED-NG", reason: "certificate-revoked",
		claimed: jan(1, 12), revoked: jan(2, 12), stamped: jan(3, 12), signerCRL: day(4), authorityCRL: day(4)},
	{number: "10006", name: "EST-ATTACH-ES-SIG-FORGED-NG", reason: "signature-value-mismatch", forged: signatureValue, authorityCRL: day(2)},
	{number: "10007", name: "EST-ATTACH-SIGTS-SIG-FORGED-NG", reason: "timestamp-signature-mismatch", forged: tokenValue, authorityCRL: day(2)},
	{number: "10008", name: "EST-ATTACH-ES-MESSAGEDIGEST-FORGED-NG", reason: "digest-mismatch", forged: contentDigest},
	{number: "10009", name: "EST-ATTACH-SIGTSTST-MESSAGEDIGEST-FORGED-NG", reason: "timestamp-signature-mismatch", forged: tokenDigest},
	{number: "10010", name: "EST-DETACH-NORMAL-OK"},

	{number: "20001", name: "EST-OTHERCERT-SHA256-OK", otherCert: true},
	{number: "20002", name: "EST-SIGTS-SHA256-OK", stampHash: algo.SHA256},
	{number: "20003", name: "EST-SIGTS-SHA512-OK", stampHash: algo.SHA512},
	{number: "20004", name: "EST-CONTENT-TIMESTAMP-OK", contentStamp: true},
	{number: "20005", name: "EST-INDEPENDENT-SIGNATURES-OK", twoSigners: true},
	{number: "20006", name: "EST-EPES-WITHOUT-HASHCHECK-OK", policy: &policy{id: "1.2.3.4.5", unchecked: true}},
	{number: "20007", name: "EST-EPES-NORMAL-OK", policy: &policy{id: "1.2.3.4.5.20000"}},
	{number: "20008", name: "EST-EPES-POLICY-HASH-NOT-MATCH-NG", reason: "signature-policy-digest-mismatch",
		policy: &policy{id: "1.2.3.4.5.20008", wrongDigest: true}},
	{number: "20009", name: "EST-EPES-NOT-BEFORE-VIOLATION-NG", reason: "signature-policy-period",
		policy: &policy{id: "1.2.3.4.5.20009", notYet: true}},
	{number: "20010", name: "EST-EPES-MANDATED-SIGNEDATTRS-VIOLATION-NG", reason: "signature-policy-signed-attribute",
		policy: &policy{id: "1.2.3.4.5.20010", needsSigningTime: true}},
	{number: "20011", name: "EST-EPES-EXTERNAL-SIGNEDDATA-VIOLATION-NG", reason: "signature-policy-external-data",
		policy: &policy{id: "1.2.3.4.5.20011", needsDetached: true}},

	{number: "40001", name: "ESC-ATTACH-NORMAL-OK", form: formC, authorityCRL: day(2)},
	{number: "40002", name: "ESC-DETACH-NORMAL-OK", form: formC, authorityCRL: day(2)},
	{number: "50001", name: "ESXL-ATTACH-NORMAL-OK", form: formXLong, authorityCRL: day(2)},
	{number: "50002", name: "ESXL-DETACH-NORMAL-OK", form: formXLong, authorityCRL: day(2)},
	{number: "60001", name: "ESXL-ATTACH-SIGTS-VALIDATIONINFO-NOT-INCLUDED-OK", form: formXLong, authorityCRL: day(2), bareToken: true},
	{number: "70001", name: "ESA1-ATTACH-NORMAL-OK", form: formA, authorityCRL: day(3)},
	{number: "70002", name: "ESA1-DETACH-NORMAL-OK", form: formA, authorityCRL: day(3)},
	{number: "80001", name: "ESA1-ATTACH-ETSI151-OK", form: formA, authorityCRL: day(3), etsi151: true},
	{number: "80002", name: "ESA1-DETACH-ETSI151-OK", form: formA, authorityCRL: day(3), etsi151: true},
}

// situations returns a format's items, in the report's order.
func situations(format string) (list []situation) {
	for _, s := range cadesItems {
		s.form, s.stamped = cmp.Or(s.form, formT), cmp.Or(s.stamped, jan(1, 12))
		s.signerValidity, s.signerCRL, s.authorityCRL = cmp.Or(s.signerValidity, since(1)), cmp.Or(s.signerCRL, day(2)), cmp.Or(s.authorityCRL, since(1))
		if !s.existsIn(format) {
			continue
		}
		if format != formatCAdES {
			s.name = strings.TrimSuffix(title(format), "ES") + s.name
		}
		switch format {
		case formatXAdES:
			s.takeXAdESDates()
		case formatJAdES:
			s.fitJAdES()
		}
		list = append(list, s)
	}
	return list
}

func (s situation) existsIn(format string) bool {
	switch format {
	case formatXAdES:
		return s.number <= "10010" || s.form == formA && !s.etsi151
	case formatPAdES:
		// A PDF signature is never detached, and has one way to name its signer.
		return !s.detached() && !s.etsi151 && s.form != formC && !s.otherCert && (s.policy == nil || !s.policy.needsDetached)
	case formatJAdES:
		// No policy syntax can name a header.
		return !s.etsi151 && (s.policy == nil || !s.policy.needsSigningTime)
	}
	return true
}

// takeXAdESDates follows XAdES 2.4 where its CRLs differ from those for CAdES.
func (s *situation) takeXAdESDates() {
	switch s.number {
	case "10001":
		s.signerCRL, s.authorityCRL = days(2, 3), days(2, 3)
	case "10006":
		s.signerCRL.until = day(4).until.AddDate(1, 0, 0)
	case "10008", "10009":
		s.authorityCRL = day(2)
	case "10010":
		s.authorityCRL = days(1, 2)
	}
}

func (s *situation) fitJAdES() {
	switch {
	case s.forged == contentDigest: // only a detached JWS has a digest of its content
		s.name = strings.Replace(s.name, "ATTACH", "DETACH", 1)
	case s.otherCert: // SHA-256 is the usual one
		s.name = strings.Replace(s.name, "SHA256", "SHA512", 1)
	}
}

func (s situation) detached() bool { return strings.Contains(s.name, "-DETACH-") }

func (s situation) expect() string {
	if strings.HasSuffix(s.name, "-NG") {
		return invalid
	}
	return valid
}

// document is the large one for a detached signature, except in 2.12.2.
func (s situation) document() document {
	if s.detached() && !s.etsi151 {
		return large()
	}
	return small
}

func (s situation) timestamps() int {
	if s.contentStamp || s.form == formA {
		return 2
	}
	return 1
}

// embedsValues reports whether the file holds the signer's validation data.
func (s situation) embedsValues() bool { return s.form == formXLong || s.form == formA }
