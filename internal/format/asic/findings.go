package asic

import "github.com/longsig/longsig/internal/base/finding"

var (
	ambiguous       = finding.Doubt("container-ambiguous", finding.FormatFailure)
	entryUnreadable = finding.Doubt("container-entry-unreadable", finding.FormatFailure)
	entryDiffers    = finding.Failure("container-entry-differs", finding.HashFailure)
	entryMissing    = finding.Doubt("container-entry-missing", finding.SignedDataNotFound)
	entryUnchecked  = finding.Doubt("container-entry-unchecked", finding.FormatFailure)
	signsNoEntry    = finding.Doubt("container-signature-covers-nothing", finding.SignedDataNotFound)
	documentUnclear = finding.Doubt("container-document-unclear", finding.FormatFailure)
	notCovered      = finding.Warning("container-entry-not-covered")
	timeMark        = finding.Note("bdoc-time-mark")
)
