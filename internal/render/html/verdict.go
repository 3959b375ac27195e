package html

import (
	"errors"
	"slices"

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
	sub             string
	caution         bool
}

// rank is higher for what needs attention sooner.
func (v verdict) rank() int {
	rank := 2 * slices.Index([]string{valid, unread, unknown, invalid}, v.class)
	if v.caution {
		rank++
	}
	return rank
}

// These are the keys of advice.
const (
	askSender = "advice.ask-for-original"
	askAdmin  = "advice.ask-administrator"
	askCopy   = "advice.ask-for-renewed-copy"
	signAgain = "advice.sign-again"
)

// explanations has the keys for every sub-indication. The findings beneath give the particulars.
var explanations = []struct {
	meaning, advice string
	subs            []string
}{
	{"meaning.changed", askSender, []string{report.SubHashFailure}},
	{"meaning.malformed", askSender, []string{report.SubFormatFailure}},
	{"meaning.forged", askSender, []string{report.SubSigCryptoFailure}},
	{"meaning.signed-while-invalid", signAgain, []string{report.SubRevoked, report.SubExpired, report.SubNotYetValid}},
	{"meaning.content-needed", "advice.give-content", []string{report.SubSignedDataNotFound}},
	{"meaning.issuer-unknown", askAdmin, []string{report.SubNoCertificateChainFound, report.SubNoSigningCertificateFound}},
	{"meaning.expired", askCopy, []string{report.SubOutOfBoundsNoPOE, report.SubOutOfBoundsNotRevoked, report.SubRevocationOutOfBoundsNoPOE, report.SubNoPOE}},
	{"meaning.revoked", "advice.ask-sender", []string{report.SubRevokedNoPOE, report.SubRevokedCANoPOE}},
	{"meaning.status-unknown", "advice.try-later", []string{report.SubTryLater}},
	{"meaning.weak-algorithm", askCopy, []string{report.SubCryptoConstraintsFailure, report.SubCryptoConstraintsFailureNoPOE}},
	{"meaning.condition-unmet", askAdmin, []string{report.SubSigConstraintsFailure, report.SubPolicyProcessingError, report.SubSignaturePolicyNotAvailable, report.SubTimestampOrderFailure}},
	{"meaning.certificate-faulty", askAdmin, []string{report.SubChainConstraintsFailure, report.SubCertificateChainGeneralFailure}},
}

func (l Reader) verdict(i report.Indication, sub string) verdict {
	v := verdict{class: unknown, word: l.Say("html.cannot-be-confirmed"), advice: l.Say(askAdmin), sub: sub}
	switch i {
	case report.TotalPassed, report.Passed:
		return verdict{class: valid, word: l.Say("html.valid"), meaning: l.Say("html.valid-meaning")}
	case report.TotalFailed, report.Failed:
		v.class, v.word, v.advice = invalid, l.Say("html.not-valid"), l.Say(askSender)
	}
	for _, e := range explanations {
		if slices.Contains(e.subs, v.sub) {
			v.meaning, v.advice = l.Say(e.meaning), l.Say(e.advice)
		}
	}
	return v
}

// stampVerdict is for a file that has only time-stamps, which must not be taken for a signature.
func (l Reader) stampVerdict(i report.Indication, sub string) verdict {
	v := l.verdict(i, sub)
	if v.class == valid {
		v.word = l.Say("html.valid-time-stamp")
		v.meaning = l.Say("html.timestamp-valid-meaning")
	}
	return v
}

func (l Reader) cautioned(v verdict) verdict {
	v.word = l.Say("html.with-warnings", v.word)
	v.advice, v.caution = l.Say("html.read-warnings"), true
	return v
}

func (l Reader) violated(profile string) verdict {
	return verdict{
		class: invalid, word: l.Say("html.profile-violated"), advice: l.Say(askAdmin),
		meaning: l.Say("html.profile-violated-meaning", profile),
	}
}

func (l Reader) unread(cause error) verdict {
	if errors.Is(cause, model.ErrNoSignature) {
		return verdict{class: unread, word: l.Say("html.no-signature-was-found")}
	}
	return verdict{class: unread, word: l.Say("html.could-not-be-read")}
}

// ofSeveral counts the valid signatures, and explains the worst of the others.
func (l Reader) ofSeveral(proofs []*proof, worst verdict) string {
	good := 0
	for _, p := range proofs {
		if p.verdict.class == valid {
			good++
		}
	}
	if good == len(proofs) {
		return l.Say("html.all-signatures-are-valid", good)
	}
	return l.Say("html.some-valid", good, len(proofs), worst.meaning)
}

// modified is for a PDF that no longer shows what was signed. Its signature is
// intact, so the indication is only INDETERMINATE, but a reader must be stopped.
func (l Reader) modified(v verdict) verdict {
	return verdict{
		class: invalid, sub: v.sub, word: l.Say("html.changed-after-signing"),
		meaning: l.Say("meaning.pdf-modified"),
		advice:  l.Say("advice.compare-with-signed"),
	}
}

// signedAfterRevocation replaces the explanation of a signature that admits to being too late.
func (l Reader) signedAfterRevocation(v verdict, s *report.Signature) verdict {
	revoked := revokedAt(s.Path)
	if v.sub == report.SubRevokedNoPOE && !revoked.IsZero() && s.ClaimedTime.After(revoked) {
		v.meaning = l.Say("meaning.signed-after-revocation", l.Day(revoked))
	}
	return v
}
