package report

// The constants here are untyped, since the fields that hold them are strings.

// The values of [Signature.Level].
const (
	LevelB   = "B"
	LevelT   = "T"
	LevelC   = "C"
	LevelX   = "X"
	LevelLT  = "LT"
	LevelLTA = "LTA"
)

// The values of [Finding.Severity].
const (
	SeverityError   = "error"
	SeverityWarning = "warning"
	SeverityInfo    = "info"
)

// The values of [Subject.Kind].
const (
	SubjectDocument  = "document"  // the document that holds the signature
	SubjectElement   = "element"   // an element of that document
	SubjectSelection = "selection" // any other choice of its nodes
	SubjectRevision  = "revision"  // a PDF as it was when it was signed
	SubjectEnclosed  = "enclosed"  // content inside an enveloping signature
	SubjectFile      = "file"      // detached content, an attachment, or an entry of a container
	SubjectSignature = "signature" // a part of a signature
)

// The sub-indications of [TotalFailed] (ETSI EN 319 102-1, table 6).
const (
	SubFormatFailure    = "FORMAT_FAILURE"
	SubHashFailure      = "HASH_FAILURE"
	SubSigCryptoFailure = "SIG_CRYPTO_FAILURE"
	SubRevoked          = "REVOKED"
	SubExpired          = "EXPIRED"
	SubNotYetValid      = "NOT_YET_VALID"
)

// The sub-indications of [Indeterminate].
const (
	SubSigConstraintsFailure          = "SIG_CONSTRAINTS_FAILURE"
	SubChainConstraintsFailure        = "CHAIN_CONSTRAINTS_FAILURE"
	SubCertificateChainGeneralFailure = "CERTIFICATE_CHAIN_GENERAL_FAILURE"
	SubCryptoConstraintsFailure       = "CRYPTO_CONSTRAINTS_FAILURE"
	SubCryptoConstraintsFailureNoPOE  = "CRYPTO_CONSTRAINTS_FAILURE_NO_POE"
	SubPolicyProcessingError          = "POLICY_PROCESSING_ERROR"
	SubSignaturePolicyNotAvailable    = "SIGNATURE_POLICY_NOT_AVAILABLE"
	SubTimestampOrderFailure          = "TIMESTAMP_ORDER_FAILURE"
	SubNoSigningCertificateFound      = "NO_SIGNING_CERTIFICATE_FOUND"
	SubNoCertificateChainFound        = "NO_CERTIFICATE_CHAIN_FOUND"
	SubRevokedNoPOE                   = "REVOKED_NO_POE"
	SubRevokedCANoPOE                 = "REVOKED_CA_NO_POE"
	SubOutOfBoundsNoPOE               = "OUT_OF_BOUNDS_NO_POE"
	SubOutOfBoundsNotRevoked          = "OUT_OF_BOUNDS_NOT_REVOKED"
	SubRevocationOutOfBoundsNoPOE     = "REVOCATION_OUT_OF_BOUNDS_NO_POE"
	SubNoPOE                          = "NO_POE"
	SubTryLater                       = "TRY_LATER"
	SubSignedDataNotFound             = "SIGNED_DATA_NOT_FOUND"
)
