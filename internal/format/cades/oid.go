package cades

import "github.com/longsig/longsig/internal/syntax/cms"

const (
	pkcs9   = "1.2.840.113549.1.9."
	smime   = pkcs9 + "16.2."
	ts101   = "0.4.0.1733.2."  // ETSI TS 101 733
	en319   = "0.4.0.19122.1." // ETSI EN 319 122-1
	spqURI  = pkcs9 + "16.5.1"
	spqNote = pkcs9 + "16.5.2"
)

const (
	oidCounterSignature   = pkcs9 + "6"
	oidContentHints       = smime + "4"
	oidContentIdentifier  = smime + "7"
	oidContentReference   = smime + "10"
	oidSignatureStamp     = smime + "14"
	oidPolicy             = smime + "15"
	oidCommitment         = smime + "16"
	oidLocation           = smime + "17"
	oidSignerAttributes   = smime + "18"
	oidContentStamp       = smime + "20"
	oidCertificateRefs    = smime + "21"
	oidRevocationRefs     = smime + "22"
	oidCStamp             = smime + "25"
	oidRefsStamp          = smime + "26"
	oidArchiveV1          = smime + "27"
	oidArchiveV2          = smime + "48"
	oidInternalRecord     = smime + "49"
	oidExternalRecord     = smime + "50"
	oidMediaType          = ts101 + "1"
	oidLongTermValidation = ts101 + "2"
	oidArchiveV3          = ts101 + "4"
	oidIndexV1            = ts101 + "5"
	oidSignerAttributesV2 = en319 + "1"
	oidPolicyStore        = en319 + "3"
	oidIndexV2            = en319 + "4"
	oidIndexV3            = en319 + "5"

	oidTitle = "2.5.4.12"
)

// attributeName returns the name that EN 319 122-1 or the attribute's RFC
// gives it, or else the OID itself.
func attributeName(oid string) string {
	for _, row := range attributeNames {
		if row.oid == oid {
			return row.name
		}
	}
	return oid
}

var attributeNames = [...]struct{ oid, name string }{
	{cms.OIDContentType, "content-type"},
	{cms.OIDMessageDigest, "message-digest"},
	{cms.OIDSigningTime, "signing-time"},
	{cms.OIDSigningCertificate, "signing-certificate"},
	{cms.OIDSigningCertificateV2, "signing-certificate-v2"},
	{cms.OIDOtherSigningCertificate, "other-signing-certificate"},
	{cms.OIDAlgorithmProtection, "cms-algorithm-protection"},
	{cms.OIDAdobeRevocation, "adbe-revocationInfoArchival"},
	{pkcs9 + "15", "smime-capabilities"},
	{oidContentHints, "content-hints"},
	{oidContentIdentifier, "content-identifier"},
	{oidContentReference, "content-reference"},
	{oidMediaType, "mime-type"},
	{oidPolicy, "signature-policy-identifier"},
	{oidPolicyStore, "signature-policy-store"},
	{oidCommitment, "commitment-type-indication"},
	{oidLocation, "signer-location"},
	{oidSignerAttributes, "signer-attributes"},
	{oidSignerAttributesV2, "signer-attributes-v2"},
	{oidContentStamp, "content-time-stamp"},
	{oidCounterSignature, "countersignature"},
	{oidSignatureStamp, "signature-time-stamp"},
	{oidCertificateRefs, "complete-certificate-references"},
	{oidRevocationRefs, "complete-revocation-references"},
	{smime + "44", "attribute-certificate-references"},
	{smime + "45", "attribute-revocation-references"},
	{cms.OIDCertificateValues, "certificate-values"},
	{cms.OIDRevocationValues, "revocation-values"},
	{oidCStamp, "CAdES-C-time-stamp"},
	{oidRefsStamp, "time-stamped-certs-crls-references"},
	{oidArchiveV1, "archive-time-stamp"},
	{oidArchiveV2, "archive-time-stamp-v2"},
	{oidArchiveV3, "archive-time-stamp-v3"},
	{oidLongTermValidation, "long-term-validation"},
	{oidInternalRecord, "internal-evidence-record"},
	{oidExternalRecord, "external-evidence-record"},
}

// rfc3126Order is the order of the unsigned attributes under an id-aa-27 stamp.
var rfc3126Order = [...]string{
	oidSignatureStamp, oidCertificateRefs, oidRevocationRefs, cms.OIDCertificateValues, cms.OIDRevocationValues,
	oidCStamp, oidRefsStamp, oidArchiveV1,
}
