package archive

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/report"
)

// What a version did. The phrases are in journals and in JSON, and never change.
const (
	changeAdded            = "added"
	changeTimestamped      = "time-stamped"
	changeVerified         = "time-stamp verified"
	changeArchiveTimestamp = "sealed" // a signed file's first archive time-stamp from the archive
	changeArchiveRenewal   = "archive time-stamp renewal"
	changeTimestampRenewal = "time-stamp renewal"
	changeTreeRenewal      = "hash-tree renewal"
	changeRestarted        = "restarted"
	changeToRecord         = "given an evidence record"
	changeRestartedRecord  = "restarted under an evidence record"
	changeValidationData   = "validation data added"
	changeGivenUp          = "signatures given up"
	changeExamined         = "examined"
)

// scopeEvidence is for a record that proves only that its file existed, and yet
// keeps validation data. In a signed file that is known not to pass as a whole,
// good signatures then stay good, and a revocation stays known. An unsigned
// file's record has it if it continues another system's.
const scopeEvidence store.Scope = "evidence"

// verifiedUnderRecord reports whether a unit's verdict is that on its signed file, with its record as proof.
func verifiedUnderRecord(u store.Unit) bool { return !u.Native && u.Scope == store.ScopeSignatures }

// newBatch returns the first version of a unit of files that are not signed.
func newBatch(now time.Time) store.Unit {
	return staged(store.Unit{Scope: store.ScopeFiles}, store.Stored, changeAdded, now)
}

// staged returns a unit's next version, short of protection.
func staged(u store.Unit, stage store.Stage, change string, now time.Time) store.Unit {
	u.Stage, u.Change, u.Made, u.RenewBy = stage, change, now, time.Time{}
	u.Class = string(protection(u)) + " " + string(stage)
	return u
}

// protected returns a unit's next version, on which r is a verdict that passes.
func protected(u store.Unit, change string, r *report.Report) store.Unit {
	underRecord := verifiedUnderRecord(u)
	u.Stage, u.Change, u.Made = store.Protected, change, r.ValidationTime
	u.RenewBy, u.Proven = summarize(r, underRecord).renewBy, provenTime(r)
	last, class := newest(r, underRecord), sha256.New()
	fmt.Fprintln(class, u.Native, underRecord, last.Hash, u.RenewBy.Unix())
	for _, cert := range last.Path {
		fmt.Fprintln(class, cert.SHA256)
	}
	for _, root := range roots(r) {
		fmt.Fprintln(class, root.SHA256)
	}
	u.Class = fmt.Sprintf("%x", class.Sum(nil)[:12])
	return u
}

// roots lists the anchors that a verdict rests on, by fingerprint.
func roots(r *report.Report) (found []report.Certificate) {
	add := func(path []report.Certificate) {
		if len(path) > 0 && path[len(path)-1].Anchor {
			found = append(found, path[len(path)-1])
		}
	}
	for _, s := range signatures(r) {
		add(s.Path)
		for _, t := range s.Timestamps {
			add(t.Path)
		}
	}
	for _, t := range timestamps(r) {
		add(t.Path)
	}
	slices.SortFunc(found, func(a, b report.Certificate) int { return strings.Compare(a.SHA256, b.SHA256) })
	return slices.CompactFunc(found, func(a, b report.Certificate) bool { return a.SHA256 == b.SHA256 })
}

func protection(u store.Unit) Protection {
	if u.Native {
		return ArchiveTimestamp
	}
	return EvidenceRecord
}
