package finding

// Sub is a sub-indication of ETSI EN 319 102-1, table 6.
type Sub string

// Sub-indications of TOTAL_FAILED.
const (
	FormatFailure    Sub = "FORMAT_FAILURE"
	HashFailure      Sub = "HASH_FAILURE"
	SigCryptoFailure Sub = "SIG_CRYPTO_FAILURE"
	Revoked          Sub = "REVOKED"
	Expired          Sub = "EXPIRED"
	NotYetValid      Sub = "NOT_YET_VALID"
)

// Sub-indications of INDETERMINATE.
const (
	SigConstraintsFailure          Sub = "SIG_CONSTRAINTS_FAILURE"
	ChainConstraintsFailure        Sub = "CHAIN_CONSTRAINTS_FAILURE"
	CertificateChainGeneralFailure Sub = "CERTIFICATE_CHAIN_GENERAL_FAILURE"
	CryptoConstraintsFailure       Sub = "CRYPTO_CONSTRAINTS_FAILURE"
	CryptoConstraintsFailureNoPOE  Sub = "CRYPTO_CONSTRAINTS_FAILURE_NO_POE"
	PolicyProcessingError          Sub = "POLICY_PROCESSING_ERROR"
	SignaturePolicyNotAvailable    Sub = "SIGNATURE_POLICY_NOT_AVAILABLE"
	TimestampOrderFailure          Sub = "TIMESTAMP_ORDER_FAILURE"
	NoSigningCertificateFound      Sub = "NO_SIGNING_CERTIFICATE_FOUND"
	NoCertificateChainFound        Sub = "NO_CERTIFICATE_CHAIN_FOUND"
	RevokedNoPOE                   Sub = "REVOKED_NO_POE"
	RevokedCANoPOE                 Sub = "REVOKED_CA_NO_POE"
	OutOfBoundsNoPOE               Sub = "OUT_OF_BOUNDS_NO_POE"
	OutOfBoundsNotRevoked          Sub = "OUT_OF_BOUNDS_NOT_REVOKED"
	RevocationOutOfBoundsNoPOE     Sub = "REVOCATION_OUT_OF_BOUNDS_NO_POE"
	NoPOE                          Sub = "NO_POE"
	TryLater                       Sub = "TRY_LATER"
	SignedDataNotFound             Sub = "SIGNED_DATA_NOT_FOUND"
)
