package archive

import (
	"time"

	"github.com/longsig/longsig/archive/internal/store"
)

// The functions here decide what becomes of a document. They read and change nothing.

// patience is how long after the grace period an issuer may take to publish
// revocation data before the wait counts as a problem. Weekly CRLs are common.
const patience = 8 * 24 * time.Hour

// arrival is what is known of a signed file when it is added.
type arrival struct {
	verdict
	// extensible is false for a bare token, an evidence record, or a file that holds one.
	extensible bool
	// unstamped says that some signature has no time-stamp that proves anything, or might.
	unstamped bool
	// lacksContent says that detached content is missing, and surplus that some was given which no signature covers.
	lacksContent, surplus bool
}

// admission chooses a signed file's first version. Its format's own time-stamps
// need signatures that pass, or will once an anchor or a CRL is at hand.
func admission(a arrival, opts AddOptions) (first store.Unit, admitted bool) {
	underRecord := func(scope store.Scope) store.Unit { return store.Unit{Scope: scope, Stage: store.Stored} }
	switch {
	case a.grade == fails || a.lacksContent:
		return underRecord(scopeEvidence), opts.KeepFailed
	case a.surplus && !opts.EvidenceRecord && !opts.KeepFailed: // a signature's time-stamps would not cover it
		return store.Unit{}, false
	case a.grade == cannotPass && !a.hangsOnStamp:
		return underRecord(scopeEvidence), true
	case a.grade == cannotPass || a.surplus || !a.extensible || opts.EvidenceRecord:
		return underRecord(store.ScopeSignatures), true
	case a.unstamped:
		return store.Unit{Native: true, Scope: store.ScopeSignatures, Stage: store.Stored}, true
	}
	return store.Unit{Native: true, Scope: store.ScopeSignatures, Stage: store.Stamped}, true
}

// afterExtension returns the stage that a signed file has reached by being extended, or "" if the result is to be dropped.
func afterExtension(from store.Stage, v verdict) store.Stage {
	switch {
	case from == store.Stored && v.grade < cannotPass:
		return store.Stamped
	case v.grade == passes && v.newest == passes:
		return store.Protected
	}
	return ""
}

// afterToken returns the stage that a unit has reached by a further time-stamp
// in its record, or "" if that is to be dropped. lacksData is for a signed file
// whose validation data is still to come.
func afterToken(from store.Stage, v verdict, lacksData bool) store.Stage {
	switch {
	case v.grade == passes && !lacksData:
		return store.Protected
	case v.grade == passes, from == store.Stored && v.grade.curable(): // the earliest proof is worth keeping until it can be verified
		return store.Stamped
	}
	return ""
}

// action is the next thing to do for a signed file.
type action int

const (
	reportProblem action = iota
	wait
	// For a file that was refused its format's own time-stamps:
	extendByForce
	restartUnderRecord
	// For a file under an evidence record:
	addData     // embed the validation data, and cover it with a time-stamp
	giveUp      // the same, and no longer expect the file to pass
	renewRecord // keep the record alive, although the file does not pass yet
)

// afterRefusal decides on a signed file that may not be extended as it stands.
func afterRefusal(stage store.Stage, v verdict, restart bool) action {
	restart = restart && !v.statusPending
	// A signature that passes without some hopeless time-stamp is not held up by
	// it, unless that is the archive's own, whose loss the user has to know of.
	harmless := v.hopelessStamp && v.curableStamp == nil && (stage != store.Protected || v.newest == passes)
	switch {
	case v.grade == passes && (harmless || restart):
		return extendByForce
	case restart:
		return restartUnderRecord
	}
	return reportProblem
}

// circumstances are what bears on a signed file under a sound record, beside its verdict.
type circumstances struct {
	scope store.Scope
	// restart is the user's leave to give up, mayWait says that the grace period
	// is taking its course, and recordDue that the record itself has to be renewed.
	restart, mayWait, recordDue bool
}

// underRecord decides on a signed file whose evidence record verifies.
func underRecord(v verdict, c circumstances) action {
	switch {
	case v.grade == passes && v.curableStamp == nil, c.scope == scopeEvidence && !v.statusPending:
		return addData
	case c.restart && !v.statusPending:
		return giveUp
	case c.recordDue:
		return renewRecord
	case c.mayWait && v.statusPending:
		return wait
	}
	return reportProblem
}

// scopeOfOld chooses the scope of a signed file that format 1 kept under a
// record. One that once passed and no longer can is lost, which the user has to know.
func scopeOfOld(v verdict, passedWhenAdded, restarted bool) store.Scope {
	if restarted || v.grade >= cannotPass && !v.hangsOnStamp && !passedWhenAdded {
		return scopeEvidence
	}
	return store.ScopeSignatures
}

// mayWait reports whether a wait for revocation data is the grace period taking its course.
func mayWait(u store.Unit, until, now time.Time, grace time.Duration) bool {
	return u.Stage == store.Stamped && grace > 0 && until.After(now) &&
		now.Before(u.Made.Add(grace+patience)) && (u.RenewBy.IsZero() || until.Before(u.RenewBy))
}

// ready reports whether a worker is to try a unit. No pause is longer than the
// wait that it could have been set for, so one that ends later stems from a clock that was ahead.
func ready(t store.Trouble, now time.Time, grace time.Duration) bool {
	longest := maxBackoff
	if t.Problem == "" {
		longest = grace + patience
	}
	return !now.Before(t.RetryAt) || t.RetryAt.After(now.Add(longest+time.Minute))
}
