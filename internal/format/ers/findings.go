package ers

import "github.com/longsig/longsig/internal/base/finding"

// Archive time-stamps are numbered by chain and place: 2.1 opens the second chain.
var (
	treeBroken         = finding.Failure("ers-tree-mismatch", finding.HashFailure)
	contentNotCovered  = finding.Failure("ers-content-not-covered", finding.HashFailure)
	previousNotCovered = finding.Failure("ers-renewal-mismatch", finding.HashFailure)
	chainsNotCovered   = finding.Failure("ers-chains-not-covered", finding.HashFailure)
	treeAlgorithm      = finding.Failure("ers-tree-algorithm", finding.FormatFailure)
	chainAlgorithm     = finding.Failure("ers-chain-algorithm", finding.FormatFailure)
	sortedRenewal      = finding.Warning("ers-renewal-sorted")
	encrypted          = finding.Warning("ers-encrypted")
)
