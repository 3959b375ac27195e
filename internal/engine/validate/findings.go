package validate

import (
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
)

var (
	theSignature = message.New("validate.the-signature")

	stampKinds = map[model.Kind]message.Text{
		model.ContentStamp:    message.New("stamp.content"),
		model.SignatureStamp:  message.New("stamp.signature"),
		model.ReferencesStamp: message.New("stamp.references"),
		model.ArchiveStamp:    message.New("stamp.archive"),
		model.DocumentStamp:   message.New("stamp.document"),
	}
)

// Integrity.
var (
	digestDiffers        = finding.Failure("digest-mismatch", finding.HashFailure)
	contentMissing       = finding.Doubt("content-missing", finding.SignedDataNotFound)
	digestUnchecked      = finding.Doubt("digest-unchecked", finding.SigConstraintsFailure)
	valueDiffers         = finding.Failure("signature-value-mismatch", finding.SigCryptoFailure)
	valueUnchecked       = finding.Doubt("signature-value-unchecked", finding.SignedDataNotFound)
	reencoded            = finding.Warning("signed-attributes-not-der")
	algorithmUnsupported = finding.Doubt("algorithm-unsupported", finding.CryptoConstraintsFailure)
	algorithmEnded       = finding.Doubt("algorithm-retired", finding.CryptoConstraintsFailureNoPOE)
)

// The signer.
var (
	signerNotFound        = finding.Doubt("signer-certificate-missing", finding.NoSigningCertificateFound)
	signerMismatch        = finding.Doubt("signer-certificate-mismatch", finding.NoSigningCertificateFound)
	signerUnbound         = finding.Warning("signer-certificate-unsigned")
	keyUsage              = finding.Doubt("key-usage-not-signing", finding.ChainConstraintsFailure)
	signedBeforeIssue     = finding.Failure("signed-before-certificate", finding.NotYetValid)
	signedAfterExpiry     = finding.Failure("signed-after-expiry", finding.Expired)
	signedAfterRevocation = finding.Failure("signed-after-revocation", finding.Revoked)
	claimedTooLate        = finding.Warning("claimed-time-too-late")
	counterSignatureFails = finding.Warning("counter-signature-not-passed")
)

// References to validation data.
var (
	referenceUnresolved     = finding.Warning("reference-unresolved")
	certificateUnreferenced = finding.Warning("certificate-not-referenced")
	revocationUnreferenced  = finding.Warning("revocation-not-referenced")
)

// Time-stamps.
var (
	imprintDiffers       = finding.Failure("timestamp-imprint-mismatch", finding.HashFailure)
	imprintMissing       = finding.Doubt("timestamp-content-missing", finding.SignedDataNotFound)
	imprintUnchecked     = finding.Doubt("timestamp-imprint-unchecked", finding.SigConstraintsFailure)
	imprintUnsupported   = finding.Doubt("timestamp-hash-unsupported", finding.CryptoConstraintsFailure)
	authorityNotFound    = finding.Doubt("timestamp-certificate-missing", finding.NoSigningCertificateFound)
	tokenForged          = finding.Failure("timestamp-signature-mismatch", finding.SigCryptoFailure)
	tokenUnsigned        = finding.Doubt("timestamp-needs-confirmation", finding.NoPOE)
	tokenUnconfirmed     = finding.Doubt("timestamp-not-confirmed", finding.NoPOE)
	tokenConfirmed       = finding.Note("timestamp-confirmed")
	authorityUnnamed     = finding.Doubt("timestamp-certificate-unsigned", finding.SigConstraintsFailure)
	authorityMismatch    = finding.Doubt("timestamp-certificate-mismatch", finding.NoSigningCertificateFound)
	tokenOutsideValidity = finding.Doubt("timestamp-outside-validity", finding.OutOfBoundsNoPOE)
	tokenInFuture        = finding.Doubt("timestamp-after-validation-time", finding.NoPOE)
	stampOrder           = finding.Doubt("timestamp-order", finding.TimestampOrderFailure)
	stampUnsound         = finding.Warning("timestamp-not-sound")
	stampRequired        = finding.Doubt("timestamp-must-be-sound", finding.SigConstraintsFailure)
)

// Healthcare PKI.
var (
	hpkiPolicyMissing   = finding.Doubt("hpki-policy-missing", finding.ChainConstraintsFailure)
	hpkiPolicyNotInPath = finding.Doubt("hpki-policy-not-in-path", finding.ChainConstraintsFailure)
	hpkiKeyUsage        = finding.Doubt("hpki-key-usage", finding.ChainConstraintsFailure)
	hpkiRoleMissing     = finding.Doubt("hpki-role-missing", finding.ChainConstraintsFailure)
	hpkiTestCardRefused = finding.Doubt("hpki-test-card-refused", finding.ChainConstraintsFailure)
	hpkiTestCard        = finding.Warning("hpki-test-card")
)
