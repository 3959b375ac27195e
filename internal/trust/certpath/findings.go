package certpath

import "github.com/longsig/longsig/internal/base/finding"

// No path leads to an anchor.
var (
	NoAnchors     = finding.Doubt("no-trust-anchors", finding.NoCertificateChainFound)
	UntrustedRoot = finding.Doubt("root-not-trusted", finding.NoCertificateChainFound)
	IssuerMissing = finding.Doubt("issuer-not-found", finding.NoCertificateChainFound)
	OtherKey      = finding.Doubt("issuer-key-differs", finding.NoCertificateChainFound)
	BadSignature  = finding.Doubt("certificate-signature-invalid", finding.CertificateChainGeneralFailure)
)

// A path breaks a rule of RFC 5280.
var (
	UnprocessedExtension = finding.Doubt("certificate-extension-unprocessed", finding.CertificateChainGeneralFailure)
	NotCA                = finding.Doubt("issuer-not-ca", finding.ChainConstraintsFailure)
	PathTooLong          = finding.Doubt("path-too-long", finding.ChainConstraintsFailure)
	NameNotPermitted     = finding.Doubt("name-not-permitted", finding.ChainConstraintsFailure)
	NoValidPolicy        = finding.Doubt("certificate-policy-not-met", finding.ChainConstraintsFailure)
	BadPolicyMapping     = finding.Doubt("policy-mapping-invalid", finding.ChainConstraintsFailure)
)

// A certificate was no good at the time in question.
var (
	Expired             = finding.Doubt("certificate-expired", finding.OutOfBoundsNoPOE)
	NotYetValid         = finding.Doubt("certificate-not-yet-valid", finding.OutOfBoundsNoPOE)
	Revoked             = finding.Doubt("certificate-revoked", finding.RevokedNoPOE)
	CARevoked           = finding.Doubt("ca-certificate-revoked", finding.RevokedCANoPOE)
	CertificateUnproven = finding.Doubt("certificate-not-proven", finding.RevokedCANoPOE)
	OnHold              = finding.Doubt("certificate-on-hold", finding.TryLater)
	AlgorithmRetired    = finding.Doubt("certificate-algorithm-retired", finding.CryptoConstraintsFailureNoPOE)
	AnchorOutOfValidity = finding.Warning("anchor-out-of-validity")
)

// A certificate passes, on weaker grounds than it might.
var (
	StatusPredatesSignature = finding.Warning("status-predates-signature")
	StatusPredatesUse       = finding.Note("status-predates-use")
	HoldLifted              = finding.Warning("certificate-was-on-hold")
	AuthorityClosed         = finding.Warning("timestamp-authority-closed")
	UnprovenUnderExpiredCA  = finding.Warning("certificate-not-proven-before-ca-expiry")
)

// Nothing shows that a certificate was not revoked.
var (
	NoRevocationData           = finding.Doubt("no-revocation-data", finding.TryLater)
	TooEarly                   = finding.Doubt("grace-period-not-over", finding.TryLater)
	StatusTooOld               = finding.Doubt("status-too-old", finding.TryLater)
	RevocationDataExpired      = finding.Doubt("revocation-data-expired", finding.RevocationOutOfBoundsNoPOE)
	RevocationAlgorithmRetired = finding.Doubt("revocation-algorithm-retired", finding.CryptoConstraintsFailureNoPOE)
)
