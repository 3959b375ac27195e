package pades

import (
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
)

var (
	badByteRange       = finding.Failure("pdf-byte-range", finding.FormatFailure)
	contentsUnreadable = finding.Failure("pdf-contents-unreadable", finding.FormatFailure)
	severalSigners     = finding.Failure("pdf-several-signers", finding.FormatFailure)
	subFilterUnknown   = finding.Doubt("pdf-subfilter-unknown", finding.SigConstraintsFailure)
	fieldNameTwice     = finding.Warning("pdf-field-name-twice")
	damaged            = finding.Warning("pdf-damaged")
	storeUnreadable    = finding.Warning("pdf-dss-unreadable")
)

var (
	rangeMalformed = message.New("pades.range-malformed")
	rangeShape     = message.New("pades.range-shape")
	rangeGap       = message.New("pades.range-gap")
	rangeShort     = message.New("pades.range-short")
)

// These are for the signer.
var (
	sealLacksName  = finding.Warning("seal-lacks-name")
	sealMayNotShow = finding.Warning("seal-may-not-show")
	losesPDFUA     = finding.Warning("pdf-ua-lost")
	losesPDFA      = finding.Warning("pdf-a-lost")

	signingWarnings = []*finding.Kind{sealLacksName, sealMayNotShow, losesPDFUA, losesPDFA}
)
