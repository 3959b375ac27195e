package cades

import "github.com/longsig/longsig/internal/base/finding"

// The signature itself.
var (
	contentTypeWrong     = finding.Failure("cms-content-type", finding.FormatFailure)
	counterHasType       = finding.Warning("cms-counter-signature-content-type")
	digestAttributeWrong = finding.Failure("cms-message-digest", finding.FormatFailure)
	protectionDiffers    = finding.Failure("cms-algorithm-protection", finding.FormatFailure)
	hashesDiffer         = finding.Failure("cms-digest-algorithms-differ", finding.SigCryptoFailure)
	hashUnknown          = finding.Doubt("cms-digest-algorithm-unknown", finding.CryptoConstraintsFailure)
	attributesUnsorted   = finding.Warning("cms-attributes-not-canonical")
	attributeMalformed   = finding.Doubt("cms-attribute-malformed", finding.SigConstraintsFailure)
	attributeIgnored     = finding.Warning("cms-attribute-ignored")
	signsAttributes      = finding.Doubt("cms-content-is-attributes", finding.SigConstraintsFailure)
	counterMalformed     = finding.Failure("cms-counter-signature-malformed", finding.FormatFailure)
)

// The file.
var (
	dataUnreadable   = finding.Warning("cms-validation-data-unreadable")
	trailingBytes    = finding.Warning("cms-trailing-bytes")
	protectionUnused = finding.Warning("cms-protection-not-used")
)

// Archive time-stamps.
var (
	indexMalformed  = finding.Failure("cades-hash-index-malformed", finding.FormatFailure)
	indexUnresolved = finding.Failure("cades-hash-index-unresolved", finding.HashFailure)
	indexWeak       = finding.Doubt("cades-hash-index-weak", finding.CryptoConstraintsFailure)
	contentNeeded   = finding.Doubt("cades-digest-not-enough", finding.SignedDataNotFound)
)
