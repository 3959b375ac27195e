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
	// Where permissions allow the change, this is only a warning.
	modified        = finding.Doubt("modified-after-signing", finding.SigConstraintsFailure)
	filledLater     = finding.Warning("form-filled-after-signing")
	sealedLater     = finding.Warning("seal-added-after-signing")
	furtherChanges  = finding.Note("pdf-further-changes")
	damaged         = finding.Warning("pdf-damaged")
	storeUnreadable = finding.Warning("pdf-dss-unreadable")
)

var (
	theSignature = message.Pair("this signature", "この署名")

	rangeMalformed = message.Pair("is missing, malformed or reaches outside the file", "欠落しているか、形式が不正か、ファイルの外を指している")
	rangeShape     = message.Pair("is not two ranges from the start of the file", "ファイルの先頭から始まる二つの範囲ではない")
	rangeGap       = message.Pair("leaves out something other than exactly its own Contents", "自身の Contents 以外の部分を除外している")
	rangeShort     = message.Pair("does not reach the end of its own revision", "自身を含む版の末尾まで達していない")

	notAllowed  = message.Pair("no permission allows that", "この変更はどの権限でも許可されません")
	noneAllowed = message.Pair("a signer forbade all changes", "署名者がすべての変更を禁止しています")
	fieldLocked = message.Pair("a signer locked that field", "署名者がこのフィールドをロックしています")
	notGranted  = message.Pair("no signer gave permission for that", "署名者はこの変更を許可していません")
	isAllowed   = message.Pair("that is allowed, but it is not what was signed", "許可された変更ですが、署名の対象には含まれません")
)
