package jades

import "github.com/longsig/longsig/internal/base/finding"

var (
	malformedSignature      = finding.Failure("jws-malformed", finding.FormatFailure)
	duplicateMember         = finding.Failure("jws-duplicate-member", finding.FormatFailure)
	strayMember             = finding.Warning("jws-member-unsigned")
	mixedEncoding           = finding.Failure("jws-payload-encoding-mixed", finding.FormatFailure)
	forbiddenAlgorithm      = finding.Failure("jws-algorithm-forbidden", finding.FormatFailure)
	algorithmMisfit         = finding.Failure("jws-algorithm-key-mismatch", finding.FormatFailure)
	unknownCritical         = finding.Failure("jws-critical-header-unknown", finding.FormatFailure)
	irregularCritical       = finding.Warning("jws-critical-list-irregular")
	malformedHeader         = finding.Failure("jades-header-malformed", finding.FormatFailure)
	ignoredHeader           = finding.Warning("jades-header-ignored")
	ignoredComponent        = finding.Warning("jades-component-ignored")
	mixedIncorporation      = finding.Warning("jades-incorporation-mixed")
	unknownMechanism        = finding.Doubt("jades-mechanism-unknown", finding.SignedDataNotFound)
	unknownDigest           = finding.Doubt("jades-digest-unknown", finding.CryptoConstraintsFailure)
	joinedContent           = finding.Warning("jades-content-boundaries-unsigned")
	badHTTPMessage          = finding.Doubt("jades-http-message-unusable", finding.SignedDataNotFound)
	unsignedBody            = finding.Warning("jades-http-body-unsigned")
	unknownCanonicalization = finding.Doubt("jades-canonicalization-unknown", finding.SignedDataNotFound)
)
