package profile

import (
	"slices"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Paths and conditions that the tables for CAdES and PAdES share.
const (
	signedAttrs   = "SignerInfo/signedAttrs"
	unsignedAttrs = "SignerInfo/unsignedAttrs"

	idData       = "1.2.840.113549.1.7.1"
	idSignedData = "1.2.840.113549.1.7.2"

	certificateRefs = "complete-certificate-references"
	revocationRefs  = "complete-revocation-references"
	archiveStamps   = "archive-time-stamp | archive-time-stamp-v2 | archive-time-stamp-v3"
)

func hasUnsigned(names ...string) condition {
	paths := make([]string, len(names))
	for i, name := range names {
		paths[i] = unsignedAttrs + "/" + name
	}
	return has(paths...)
}

// The certificates of a SignedData belong to the file in CAdES, and to one signature in a PDF.
var (
	signerCertificate    = rule("certificates", func(s *subject) bool { return s.signerAmong(s.doc.Data.Certs) }, "profile.signer-certificate")
	pdfSignerCertificate = rule("certificates", func(s *subject) bool { return s.signerAmong(s.Data.Certs) }, "profile.signer-certificate")
)

func digestAlgorithmListed(s *subject) bool {
	own := s.all.value("SignerInfo/digestAlgorithm")
	return slices.ContainsFunc(s.all["SignedData/digestAlgorithms/digestAlgorithm"], func(e model.Element) bool { return e.Value == own })
}

func namedByIssuerAndSerial(refs []pkix.CertRef) bool {
	return !slices.ContainsFunc(refs, func(ref pkix.CertRef) bool { return ref.Issuer == nil || ref.Serial == nil })
}
