package peers_test

import (
	"fmt"
	"regexp"
	"slices"
	"testing"
)

// cause explains cells that are not a pass. Any other such cell fails the test,
// even with -update, and so does a cause that explains nothing.
type cause struct {
	// where matches the cell's name and says matches its error.
	where, says string
	text        string
}

func findCause(causes []cause, name, outcome string) int {
	return slices.IndexFunc(causes, func(c cause) bool {
		return regexp.MustCompile(c.where).MatchString(name) && regexp.MustCompile(c.says).MatchString(outcome)
	})
}

func (r row) cellName(l level) string {
	return fmt.Sprintf("%s/%s/%s %s/%v", r.peer, r.table, r.format, r.title(), l)
}

func demandCauses(t *testing.T, rows []row) {
	for _, r := range rows {
		for _, l := range allLevels {
			if err := r.cells[l].err; err != nil && findCause(causes, r.cellName(l), err.Error()) < 0 {
				t.Errorf("%s: %v", r.cellName(l), err)
			}
		}
	}
}

var causes = []cause{{
	`^EU DSS/.*/CAdES counter-signed/LTA2$`, `^EU DSS verifies: \w+: counter-signature INDETERMINATE/OUT_OF_BOUNDS_NOT_REVOKED [^;]*$`,
	"DSS passes the signature but not its counter-signature, once the first authority has expired. It uses archive time-stamps only " +
		"for a signature that has one of its own, and archive-time-stamp-v3 goes on the outer signer.",
}, {
	`^(EU DSS|xades4j)/.*/XAdES indirect/`, `^(EU DSS|xades4j) \w+: .*(SIGNED_DATA_NOT_FOUND|signature verification has failed|QualifyingProperties)`,
	"Neither DSS nor xades4j follows a QualifyingPropertiesReference, which is outside the baseline.",
}, {
	`^pyHanko/.*/CAdES parallel/`, `exactly one entry`,
	"pyHanko reads CMS with one signer only.",
}, {
	`^pyHanko/.*/PAdES .*/LT$`, `^pyHanko verifies: .*NO_POE Unable to construct`,
	"Once revocation data has lapsed, pyHanko uses it only under a document time-stamp. It says the same of its own LT files.",
}, {
	`^pyHanko/.*/PAdES (RSA|RSA-PSS|jahis-3)/LTA2?$`, `^pyHanko verifies: .*REVOCATION_OUT_OF_BOUNDS_NO_POE`,
	"pyHanko does not pass an expired signer whose status comes from a CRL alone. It says the same of its own files.",
}, {
	`^xades4j/`, `^xades4j \w+: .*(doesn't follow any of the XAdES forms|base forms for XAdES-T are not present|Verifier not available for \w+V2)`,
	"xades4j predates the V2 properties. `--legacy-forms` writes what it reads, and with `--sign-key-info` it does without SigningCertificateV2.",
}, {
	`^xades4j/.*/(X|LT|LTA|LTA2)$`, `^xades4j \w+: .*Unsupported properties were found`,
	"xades4j verifies nothing above level C, not even its own files, and it extends only what it has verified.",
}, {
	`^xades4j/They extend.*/(LT|LTA|LTA2)$`, `^xades4j extends: .*(no CompleteCertificateRefs for input|XAdES-T to XAdES-X-L)`,
	"xades4j goes above level T only by way of the references of level C.",
}, {
	`^xades4j/.*/XAdES policy/`, `Verifier not available for SignaturePolicyStore`,
	"xades4j does not know SignaturePolicyStore.",
}, {
	`^xades4j/They extend.*/XAdES legacy/(X|LTA|LTA2)$`, `^longsig verifies: .*timestamp-imprint-mismatch`,
	"xades4j rewrites the namespace declarations on QualifyingProperties after it has computed the imprint, which breaks its new time-stamp.",
}, {
	`^xades4j/We verify.*/LTA2$`, `^longsig verifies: .*the revocation status of the certificate of the time-stamp authority`,
	"xades4j embeds no revocation data for an authority, so offline nothing shows that the expired one was good.",
}, {
	`^xmlsec1/.*/XAdES RSA-PSS/`, `sha512-rsa-MGF1`,
	"xmlsec1 1.2 has no RSA-PSS.",
}, {
	`^(signxml|Mono)/.*/XAdES RSA/`, `Digest mismatch for reference 0|Unknown transform`,
	"Neither signxml nor Mono has XPath Filter 2.0, which lets further signers follow. Sign with `--transform enveloped` for them.",
}, {
	`^signxml/We extend.*/XAdES xmldsig/`, `has no Id`,
	"signxml gives a plain signature no Id, which XAdES properties need as their target. An evidence record protects such a file.",
}, {
	`^(EU DSS|xades4j)/.*/XAdES xmldsig/`, `'signing-time' is not present|SignedProperties reference not found`,
	"A plain XML signature has no signed properties, which xades4j and DSS's default policy demand.",
}}

// disagreements are the like for ECOM's items, which are named as in "cades/10007".
var disagreements = []cause{{
	`^xades/`, `^INDETERMINATE/(SIGNED_DATA_NOT_FOUND|NO_SIGNING_CERTIFICATE_FOUND)$`,
	"DSS does not know XAdES 1.3.1, in which ECOM's items are written, and does not find the signed properties. It has no opinion, even where its verdict happens to fit.",
}, {
	`/1000[79]$`, `^TOTAL_PASSED$`,
	"The time-stamp is forged. DSS warns of it, and passes the signature at the validation time, when the certificate is still good.",
}, {
	`/20008$`, `^TOTAL_PASSED$`,
	"DSS finds that the policy's digest differs, which under its default policy is a warning.",
}, {
	`/200(09|10|11)$`, `^TOTAL_PASSED$`,
	"DSS does not enforce the rules inside a signature policy.",
}}
