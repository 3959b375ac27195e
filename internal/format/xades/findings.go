package xades

import (
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
)

// How the properties are incorporated.
var (
	propertiesScattered   = finding.Failure("xades-properties-scattered", finding.FormatFailure)
	propertiesShared      = finding.Failure("xades-properties-shared", finding.FormatFailure)
	propertiesNotFound    = finding.Doubt("xades-properties-not-found", finding.SignedDataNotFound)
	propertiesSubstituted = finding.Failure("xades-properties-substituted", finding.FormatFailure)
	propertiesUnsigned    = finding.Failure("xades-properties-unsigned", finding.FormatFailure)
	propertiesUntyped     = finding.Warning("xades-properties-type-missing")
	propertyRepeated      = finding.Failure("xades-signed-property-repeated", finding.FormatFailure)
	unsignedRepeated      = finding.Warning("xades-unsigned-property-repeated")
	targetWrong           = finding.Doubt("xades-target-wrong", finding.SigConstraintsFailure)
	targetSloppy          = finding.Warning("xades-target-malformed")
	targetAmbiguous       = finding.Failure("xades-target-ambiguous", finding.FormatFailure)
)

// What is signed.
var (
	nothingSigned            = finding.Doubt("xades-no-data-signed", finding.SignedDataNotFound)
	objectUnsigned           = finding.Warning("xades-object-unsigned")
	contentUnsigned          = finding.Warning("xades-content-unsigned")
	namesakeUnsigned         = finding.Doubt("xades-namesake-unsigned", finding.SigConstraintsFailure)
	prescriptionUnsigned     = finding.Doubt("xades-prescription-unsigned", finding.SigConstraintsFailure)
	objectReferenceAstray    = finding.Warning("xades-object-reference-unknown")
	formatDiffers            = finding.Warning("xades-object-format-mismatch")
	counterSignatureAstray   = finding.Failure("xades-counter-signature-unbound", finding.FormatFailure)
	counterSignatureMistyped = finding.Warning("xades-counter-signature-mistyped")
	counterSignatureDetached = finding.Note("xades-counter-signature-detached")
	renewalDiffers           = finding.Failure("xades-renewed-digest-mismatch", finding.HashFailure)
	renewalAstray            = finding.Warning("xades-renewed-digest-unusable")
)

// Values and references to them.
var (
	valueUnreadable       = finding.Warning("xades-value-unreadable")
	notEvaluated          = finding.Warning("xades-property-not-evaluated")
	identifierDiffers     = finding.Warning("xades-identifier-mismatch")
	keyInfoDiffers        = finding.Warning("xades-keyinfo-mismatch")
	attributeValueMissing = finding.Warning("xades-attribute-value-missing")

	notATime = message.New("xades.not-a-time")
)

// What a time-stamp is over.
var (
	stampC14NUnknown = finding.Doubt("xades-timestamp-canonicalization-unknown", finding.SigConstraintsFailure)
	stampOverNothing = finding.Doubt("xades-timestamp-input-empty", finding.SigConstraintsFailure)
	stampMisses      = finding.Doubt("xades-timestamp-input-lacking", finding.SigConstraintsFailure)
	stampIncomplete  = finding.Warning("xades-timestamp-include-incomplete")
	includeForeign   = finding.Doubt("xades-timestamp-include-foreign", finding.SigConstraintsFailure)
	includeNotFound  = finding.Doubt("xades-timestamp-include-not-found", finding.SignedDataNotFound)
	includeAmbiguous = finding.Failure("xades-timestamp-include-ambiguous", finding.FormatFailure)
)
