package archive

import (
	"cmp"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/report"
)

// grade is how far something is from passing, best first.
type grade int

const (
	passes           grade = iota
	lacksStatus            // revocation data would cure it
	lacksCertificate       // an anchor or a certificate would
	cannotPass             // nothing would
	fails                  // it is shown to be bad
)

func (g grade) curable() bool { return g == lacksStatus || g == lacksCertificate }

func gradeOf(indication report.Indication, sub string) grade {
	switch {
	case indication == report.TotalPassed || indication == report.Passed:
		return passes
	case indication != report.Indeterminate:
		return fails
	case sub == report.SubTryLater:
		return lacksStatus
	case sub == report.SubNoCertificateChainFound || sub == report.SubNoSigningCertificateFound:
		return lacksCertificate
	}
	return cannotPass
}

// verdict is what the archive's decisions need to know of a report.
type verdict struct {
	grade grade
	// cause is the first reason why the file does not pass.
	cause error
	// newest is the grade of the time-stamp on which the whole proof rests.
	newest      grade
	newestCause error
	// curableStamp is why some time-stamp does not pass yet, and hopelessStamp says that one never will.
	curableStamp  error
	hopelessStamp bool
	// statusPending says that revocation data is missing which its issuer still publishes.
	statusPending bool
	rootMissing   bool
	// hangsOnStamp says that all that cannot pass lacks a proof of time, which
	// a time-stamp would give if only that passed.
	hangsOnStamp bool
	renewBy      time.Time
}

// summarize reads a report. underRecord says that the file was verified with the archive's evidence record.
func summarize(r *report.Report, underRecord bool) verdict {
	last := newest(r, underRecord)
	v := verdict{
		grade: gradeOfFile(r), renewBy: r.RenewBy.UTC(), hangsOnStamp: hangsOnStamp(r),
		newest: gradeOf(cmp.Or(last.Indication, report.Indeterminate), last.SubIndication),
	}
	if v.grade != passes {
		v.cause = firstCause(findings(r), r.Indication)
	}
	if v.newest != passes {
		v.newestCause = firstCause(last.Findings, last.Indication)
	}
	if v.renewBy.IsZero() && v.grade == passes && last.Authority != nil {
		v.renewBy = last.Authority.NotAfter.UTC()
	}
	note := func(sub string, holder *report.Certificate) {
		v.rootMissing = v.rootMissing || sub == report.SubNoCertificateChainFound
		// Issuers drop a certificate from their lists once it expires.
		v.statusPending = v.statusPending || sub == report.SubTryLater && (holder == nil || holder.NotAfter.After(r.ValidationTime))
	}
	for _, s := range signatures(r) {
		note(s.SubIndication, s.Signer)
	}
	for _, t := range timestamps(r) {
		note(t.SubIndication, t.Authority)
		g := gradeOf(t.Indication, t.SubIndication)
		if g.curable() && v.curableStamp == nil {
			v.curableStamp = firstCause(t.Findings, t.Indication)
		}
		v.hopelessStamp = v.hopelessStamp || g >= cannotPass
	}
	if underRecord && v.grade == passes { // a signature that is still valid passes without its record
		for _, t := range recordStamps(r) {
			g := gradeOf(t.Indication, t.SubIndication)
			if g > v.grade {
				v.grade, v.cause = g, firstCause(t.Findings, t.Indication)
			}
		}
	}
	return v
}

// unreadable is the verdict on a file that the verifier refuses.
func unreadable(cause error) verdict {
	return verdict{grade: cannotPass, cause: message.Err("archive.unreadable", cause)}
}

func gradeOfFile(r *report.Report) (worst grade) {
	if r.Indication != report.Indeterminate {
		return gradeOf(r.Indication, "")
	}
	for _, s := range withCounterSignatures(r.Signatures) {
		worst = max(worst, gradeOf(s.Indication, s.SubIndication))
	}
	if len(r.Signatures) == 0 {
		for _, t := range r.Timestamps {
			worst = max(worst, gradeOf(t.Indication, t.SubIndication))
		}
	}
	if worst == passes { // the objection is to the file as a whole
		return cannotPass
	}
	return min(worst, cannotPass)
}

func hangsOnStamp(r *report.Report) (hangs bool) {
	needProof := []string{
		report.SubOutOfBoundsNoPOE, report.SubOutOfBoundsNotRevoked, report.SubRevokedNoPOE, report.SubRevokedCANoPOE,
		report.SubCryptoConstraintsFailureNoPOE, report.SubRevocationOutOfBoundsNoPOE, report.SubNoPOE,
	}
	untrusted := func(t report.Timestamp) bool {
		return t.ImprintMatches && gradeOf(t.Indication, t.SubIndication) == lacksCertificate
	}
	for _, s := range withCounterSignatures(r.Signatures) {
		if gradeOf(s.Indication, s.SubIndication) < cannotPass {
			continue
		}
		if !slices.Contains(needProof, s.SubIndication) || !slices.ContainsFunc(s.Timestamps, untrusted) {
			return false
		}
		hangs = true
	}
	return hangs
}

func withCounterSignatures(list []report.Signature) (all []report.Signature) {
	for _, s := range list {
		all = append(append(all, s), withCounterSignatures(s.CounterSignatures)...)
	}
	return all
}

// signatures lists those of a file, and of the signed files inside it.
func signatures(r *report.Report) []report.Signature {
	all := withCounterSignatures(r.Signatures)
	for _, part := range r.Parts {
		all = append(all, signatures(part)...)
	}
	return all
}

// timestamps lists those of a file and of its records. One that covers several signatures is repeated.
func timestamps(r *report.Report) []report.Timestamp {
	all := ownTimestamps(r)
	for _, record := range r.EvidenceRecords {
		all = append(all, record.Timestamps...)
	}
	return all
}

func ownTimestamps(r *report.Report) []report.Timestamp {
	all := slices.Clone(r.Timestamps)
	for _, s := range withCounterSignatures(r.Signatures) {
		all = append(all, s.Timestamps...)
	}
	return all
}

// recordStamps are those of the archive's record, which comes after any that the file holds.
func recordStamps(r *report.Report) []report.Timestamp {
	if len(r.EvidenceRecords) == 0 {
		return nil
	}
	return r.EvidenceRecords[len(r.EvidenceRecords)-1].Timestamps
}

// newest returns the time-stamp on which the whole proof rests.
func newest(r *report.Report, underRecord bool) (last report.Timestamp) {
	stamps := recordStamps(r)
	if !underRecord {
		stamps = ownTimestamps(r)
	}
	for _, t := range stamps {
		whole := t.Kind == string(model.ArchiveStamp) || t.Kind == string(model.DocumentStamp)
		if whole && !t.Time.Before(last.Time) {
			last = t
		}
	}
	return last
}

// provenTime is when all that the file holds provably existed, or zero.
func provenTime(r *report.Report) (proven time.Time) {
	for _, s := range r.Signatures {
		if s.ProvenTime.IsZero() {
			return time.Time{}
		}
		if s.ProvenTime.After(proven) {
			proven = s.ProvenTime
		}
	}
	for _, t := range r.Timestamps {
		if len(r.Signatures) == 0 && t.Indication == report.Passed {
			proven = earlier(proven, t.Time)
		}
	}
	return proven.UTC()
}

func findings(r *report.Report) []report.Finding {
	all := slices.Clone(r.Findings)
	for _, s := range withCounterSignatures(r.Signatures) {
		all = append(all, s.Findings...)
	}
	for _, t := range slices.Backward(timestamps(r)) {
		all = append(all, t.Findings...)
	}
	return all
}

// faults returns the findings that keep a file from passing.
func faults(r *report.Report) []report.Finding {
	return slices.DeleteFunc(findings(r), func(f report.Finding) bool { return f.Severity != report.SeverityError })
}

// firstCause prefers a finding that is an error.
func firstCause(found []report.Finding, indication report.Indication) error {
	if len(found) == 0 {
		return message.Err("archive.indication", string(cmp.Or(indication, report.Indeterminate)))
	}
	first := slices.IndexFunc(found, func(f report.Finding) bool { return f.Severity == report.SeverityError })
	return causeOf(found[max(first, 0)])
}

func causeOf(f report.Finding) error {
	if f.Cause == nil {
		return message.Err("verbatim", f.Message)
	}
	return f.Cause
}

// noted returns the first finding that has one of the codes, or nil.
func noted(found []report.Finding, codes ...string) error {
	i := slices.IndexFunc(found, func(f report.Finding) bool { return slices.Contains(codes, f.Code) })
	if i >= 0 {
		return causeOf(found[i])
	}
	return nil
}

// lacksContent reports whether a signature or a bare token was not given what it covers.
func lacksContent(r *report.Report) bool {
	const sub = report.SubSignedDataNotFound
	if len(r.Signatures) == 0 {
		return slices.ContainsFunc(r.Timestamps, func(t report.Timestamp) bool { return t.SubIndication == sub })
	}
	return len(missing(r)) > 0 ||
		slices.ContainsFunc(withCounterSignatures(r.Signatures), func(s report.Signature) bool { return s.SubIndication == sub })
}

// missing names the detached content that was not found.
func missing(r *report.Report) (names []string) {
	for _, s := range withCounterSignatures(r.Signatures) {
		for _, c := range s.Covers {
			if c.Status == "missing" {
				names = append(names, c.Name)
			}
		}
	}
	return names
}
