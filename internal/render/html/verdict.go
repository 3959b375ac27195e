package html

import (
	"errors"
	"fmt"
	"slices"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/report"
)

// The classes of verdict. Each has a shape and a word of its own, as well as a colour.
const (
	valid   = "valid"
	unknown = "unknown"
	invalid = "invalid"
	unread  = "unread"
)

// verdict is an indication in plain words.
type verdict struct {
	class, word string
	// meaning says what was found, and advice what the reader can do.
	meaning, advice string
	sub             finding.Sub
	caution         bool
}

func (v verdict) rank() int {
	rank := 2 * slices.Index([]string{valid, unknown, invalid}, v.class)
	if v.caution {
		rank++
	}
	return rank
}

type phrase struct{ en, ja string }

var (
	askSender = phrase{"Do not rely on this file. Ask the sender for the original.", "このファイルは使用せず、送付元に原本を依頼してください。"}
	askAdmin  = phrase{"Do not rely on it yet. Show this result to your administrator.", "確認が取れるまでは使用せず、この結果を管理者に見せてください。"}
	askCopy   = phrase{"Ask whether a copy exists that was renewed in time, or have the document signed again.", "期限内に延長されたファイルがないか確認するか、署名のやり直しを依頼してください。"}
)

// explanations has every sub-indication. The findings beneath give the particulars.
var explanations = []struct {
	subs            []finding.Sub
	meaning, advice phrase
}{
	{[]finding.Sub{finding.HashFailure},
		phrase{"The document is not the one that was protected: it has been changed, or is a different file.", "文書が署名やタイムスタンプを付けたときの内容と一致しません。変更されたか、別のファイルです。"}, askSender},
	{[]finding.Sub{finding.FormatFailure},
		phrase{"The file or its signature is not built as it must be. It may be damaged, or have been tampered with.", "ファイルまたは署名の形式が正しくありません。破損しているか、細工されているおそれがあります。"}, askSender},
	{[]finding.Sub{finding.SigCryptoFailure},
		phrase{"The signature itself is damaged or forged.", "署名そのものが壊れているか、偽造されています。"}, askSender},
	{[]finding.Sub{finding.Revoked, finding.Expired, finding.NotYetValid},
		phrase{"It was signed with a certificate that was revoked or out of date at the time.", "失効した証明書、または有効期間外の証明書で署名されています。"},
		phrase{"Do not rely on this file. Have the document signed again.", "このファイルは使用せず、署名のやり直しを依頼してください。"}},
	{[]finding.Sub{finding.SignedDataNotFound},
		phrase{"The document that this file vouches for is a separate file, and it is needed too.", "署名対象の文書が別のファイルになっています（分離型）。検証にはその文書も必要です。"},
		phrase{"Check again with that document.", "その文書を指定して、もう一度検証してください。"}},
	{[]finding.Sub{finding.NoCertificateChainFound, finding.NoSigningCertificateFound},
		phrase{"Who made it cannot be confirmed: the certificate is missing, or does not come from an issuer that is trusted here.", "誰が付けたものか確認できません。証明書が見つからないか、信頼点として登録された認証局のものではありません。"}, askAdmin},
	{[]finding.Sub{finding.OutOfBoundsNoPOE, finding.OutOfBoundsNotRevoked, finding.RevocationOutOfBoundsNoPOE, finding.NoPOE},
		phrase{"A certificate is outside its period of validity, and no time-stamp that still holds shows that it was used in time.", "証明書が有効期間外で、期間内に使われたことを示す有効なタイムスタンプがありません。"}, askCopy},
	{[]finding.Sub{finding.RevokedNoPOE, finding.RevokedCANoPOE},
		phrase{"A certificate has been revoked, and nothing proves that it was used before then.", "証明書が失効しており、失効より前に使われたことを証明できません。"},
		phrase{"Do not rely on this file. Ask the sender about it.", "このファイルは使用せず、送付元に問い合わせてください。"}},
	{[]finding.Sub{finding.TryLater},
		phrase{"Whether a certificate has been revoked could not be found out.", "証明書が失効していないかどうかを確認できませんでした。"},
		phrase{"Try again later. If nothing changes, show this result to your administrator.", "時間をおいて検証し直してください。変わらない場合は、この結果を管理者に見せてください。"}},
	{[]finding.Sub{finding.CryptoConstraintsFailure, finding.CryptoConstraintsFailureNoPOE},
		phrase{"It relies on cryptography that is not accepted, or no longer thought safe.", "受け入れられていない、または安全とはいえなくなった暗号アルゴリズムが使われています。"}, askCopy},
	{[]finding.Sub{finding.SigConstraintsFailure, finding.PolicyProcessingError, finding.SignaturePolicyNotAvailable, finding.TimestampOrderFailure},
		phrase{"The file does not meet a condition for accepting it. The problem is named below.", "受け入れの条件を満たしていない点があります。内容は下の「問題」をご覧ください。"}, askAdmin},
	{[]finding.Sub{finding.ChainConstraintsFailure, finding.CertificateChainGeneralFailure},
		phrase{"A certificate is faulty, or is not meant for this use.", "証明書に不備があるか、この用途に使える証明書ではありません。"}, askAdmin},
}

func (l Language) say(p phrase) string { return l.Pick(p.en, p.ja) }

func (l Language) verdict(i report.Indication, sub string) verdict {
	v := verdict{class: unknown, word: l.Pick("Cannot be confirmed", "判定不能"), advice: l.say(askAdmin), sub: finding.Sub(sub)}
	switch i {
	case report.TotalPassed, report.Passed:
		return verdict{class: valid, word: l.Pick("Valid", "有効"), meaning: l.Pick(
			"What was signed has not been changed, and the signer has been confirmed.",
			"署名された内容は改ざんされておらず、署名者も確認できました。")}
	case report.TotalFailed, report.Failed:
		v.class, v.word, v.advice = invalid, l.Pick("Not valid", "無効"), l.say(askSender)
	}
	for _, e := range explanations {
		if slices.Contains(e.subs, v.sub) {
			v.meaning, v.advice = l.say(e.meaning), l.say(e.advice)
		}
	}
	return v
}

// stampVerdict is for a file that has only time-stamps, which must not be taken for a signature.
func (l Language) stampVerdict(i report.Indication, sub string) verdict {
	v := l.verdict(i, sub)
	if v.class == valid {
		v.word = l.Pick("Valid time-stamp", "タイムスタンプは有効")
		v.meaning = l.Pick(
			"The document existed at the time shown, and has not been changed. This file has no signature, so it does not say who wrote it.",
			"文書は下記の時刻に存在し、その後改ざんされていません。このファイルに署名はないため、作成者は確認できません。")
	}
	return v
}

func (l Language) cautioned(v verdict) verdict {
	v.word += l.Pick(", with warnings", "（警告あり）")
	v.advice, v.caution = l.Pick("Read the warnings below before you rely on it.", "使用する前に、下の警告を確認してください。"), true
	return v
}

func (l Language) violated(profile string) verdict {
	return verdict{
		class: invalid, word: l.Pick("Does not conform", "プロファイル不適合"), advice: l.say(askAdmin),
		meaning: fmt.Sprintf(l.Pick("The signature is not built as the profile %s demands.", "署名の構成がプロファイル %s の要件を満たしていません。"), profile),
	}
}

func (l Language) unread(cause error) verdict {
	if errors.Is(cause, model.ErrNoSignature) {
		return verdict{class: unread, word: l.Pick("No signature was found", "署名が見つかりません")}
	}
	return verdict{class: unread, word: l.Pick("Could not be read", "読み取り不可")}
}

// ofSeveral counts the valid signatures, and explains the worst of the others.
func (l Language) ofSeveral(proofs []*proof, worst verdict) string {
	good := 0
	for _, p := range proofs {
		if p.verdict.class == valid {
			good++
		}
	}
	if good == len(proofs) {
		return fmt.Sprintf(l.Pick("All %d signatures are valid.", "%d 件の署名はすべて有効です。"), good)
	}
	return fmt.Sprintf(l.Pick("Valid signatures: %d of %d. ", "%[2]d 件の署名のうち、有効なものは %[1]d 件です。"), good, len(proofs)) + worst.meaning
}
