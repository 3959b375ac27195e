package cms

const (
	pkcs9 = "1.2.840.113549.1.9."
	smime = pkcs9 + "16.2."
)

// Content types.
const (
	OIDData       = "1.2.840.113549.1.7.1"
	OIDSignedData = "1.2.840.113549.1.7.2"
	OIDTSTInfo    = pkcs9 + "16.1.4"
)

// The attributes that this package reads.
const (
	OIDContentType             = pkcs9 + "3"
	OIDMessageDigest           = pkcs9 + "4"
	OIDSigningTime             = pkcs9 + "5"
	OIDAlgorithmProtection     = pkcs9 + "52"
	OIDSigningCertificate      = smime + "12"
	OIDOtherSigningCertificate = smime + "19"
	OIDSigningCertificateV2    = smime + "47"
	OIDCertificateValues       = smime + "23"
	OIDRevocationValues        = smime + "24"
	OIDAdobeRevocation         = "1.2.840.113583.1.1.8"
)

// The formats under which crls holds OCSP data.
const (
	oidOCSPResponse = "1.3.6.1.5.5.7.16.2" // RFC 5940
	oidOCSPBasic    = "1.3.6.1.5.5.7.48.1.1"
)
