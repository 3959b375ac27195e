package validate

import "github.com/longsig/longsig/internal/base/finding"

// Which signature policy applies.
var (
	policyNotChecked    = finding.Note("signature-policy-not-checked")
	policyCopyDiffers   = finding.Warning("signature-policy-copy-differs")
	policyAbsent        = finding.Doubt("signature-policy-absent", finding.SigConstraintsFailure)
	policyOther         = finding.Doubt("signature-policy-other", finding.SignaturePolicyNotAvailable)
	policyDiffers       = finding.Doubt("signature-policy-digest-mismatch", finding.SignaturePolicyNotAvailable)
	policyWithoutDigest = finding.Warning("signature-policy-without-digest")
	policyForPeople     = finding.Note("signature-policy-not-machine-readable")
	policyNotUnderstood = finding.Doubt("signature-policy-rule-not-understood", finding.PolicyProcessingError)
)

// The policy's rules.
var (
	policyPeriod             = finding.Doubt("signature-policy-period", finding.SigConstraintsFailure)
	policyCommitment         = finding.Doubt("signature-policy-commitment", finding.SigConstraintsFailure)
	policyPackaging          = finding.Doubt("signature-policy-external-data", finding.SigConstraintsFailure)
	policySignedMissing      = finding.Doubt("signature-policy-signed-attribute", finding.SigConstraintsFailure)
	policyUnsignedMissing    = finding.Doubt("signature-policy-unsigned-attribute", finding.SigConstraintsFailure)
	policyReferenceMissing   = finding.Doubt("signature-policy-certificate-reference", finding.SigConstraintsFailure)
	policyCertificateMissing = finding.Doubt("signature-policy-certificate-value", finding.SigConstraintsFailure)
	policyRole               = finding.Doubt("signature-policy-role", finding.SigConstraintsFailure)
	policyAlgorithm          = finding.Doubt("signature-policy-algorithm", finding.CryptoConstraintsFailure)
	policyDelay              = finding.Doubt("signature-policy-timestamp-delay", finding.SigConstraintsFailure)
	policyTrust              = finding.Doubt("signature-policy-trust", finding.ChainConstraintsFailure)
)
