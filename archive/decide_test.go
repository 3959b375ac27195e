package archive

import (
	"errors"
	"testing"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/report"
)

const aDay = 24 * time.Hour

var (
	today   = time.Date(2030, 6, 1, 0, 0, 0, 0, time.UTC)
	errSome = errors.New("some cause")
)

func TestAReportIsGradedByWhatWouldCureIt(t *testing.T) {
	signature := func(sub string, stamps ...report.Timestamp) report.Signature {
		s := report.Signature{Indication: report.Indeterminate, SubIndication: sub, Timestamps: stamps}
		if sub == "" {
			s.Indication = report.TotalPassed
		}
		return s
	}
	stamp := func(sub string, expires time.Time) report.Timestamp {
		return report.Timestamp{Indication: report.Indeterminate, SubIndication: sub, ImprintMatches: true, Authority: &report.Certificate{NotAfter: expires}}
	}
	later, expired := today.Add(aDay), today.Add(-aDay)
	for name, c := range map[string]struct {
		signatures     []report.Signature
		grade          grade
		pending, hangs bool
	}{
		"no status":            {[]report.Signature{signature(report.SubTryLater)}, lacksStatus, true, false},
		"the worst of several": {[]report.Signature{signature(""), signature(report.SubNoCertificateChainFound)}, lacksCertificate, false, false},
		"expired":              {[]report.Signature{signature(report.SubOutOfBoundsNoPOE, stamp(report.SubOutOfBoundsNoPOE, expired))}, cannotPass, false, false},
		"an unknown authority": {[]report.Signature{signature(report.SubOutOfBoundsNoPOE, stamp(report.SubNoCertificateChainFound, later))}, cannotPass, false, true},
		"a fault of its own":   {[]report.Signature{signature(report.SubSigConstraintsFailure, stamp(report.SubNoCertificateChainFound, later))}, cannotPass, false, false},
		"status that is gone":  {[]report.Signature{signature(report.SubRevokedNoPOE, stamp(report.SubTryLater, expired))}, cannotPass, false, false},
		"status still to come": {[]report.Signature{signature(report.SubRevokedNoPOE, stamp(report.SubTryLater, later))}, cannotPass, true, false},
		"the file as a whole":  {[]report.Signature{signature("")}, cannotPass, false, false},
	} {
		v := summarize(&report.Report{Indication: report.Indeterminate, ValidationTime: today, Signatures: c.signatures}, false)
		if v.grade != c.grade || v.statusPending != c.pending || v.hangsOnStamp != c.hangs || v.cause == nil {
			t.Errorf("%s: %+v", name, v)
		}
	}
}

func TestAGoodSignatureDoesNotHideABadRecord(t *testing.T) {
	r := &report.Report{Indication: report.TotalPassed, EvidenceRecords: []report.EvidenceRecord{{
		Timestamps: []report.Timestamp{{Kind: "archive", Indication: report.Failed}, {Kind: "archive", Indication: report.Passed}},
	}}}
	if v := summarize(r, true); v.grade != fails || v.newest != passes {
		t.Errorf("%+v", v)
	}
}

func TestAdmission(t *testing.T) {
	extended := func(stage store.Stage) *store.Unit {
		return &store.Unit{Native: true, Scope: store.ScopeSignatures, Stage: stage}
	}
	recorded := func(scope store.Scope) *store.Unit { return &store.Unit{Scope: scope, Stage: store.Stored} }
	graded := func(g grade) arrival { return arrival{verdict: verdict{grade: g}, extensible: true} }
	record, keep := AddOptions{EvidenceRecord: true}, AddOptions{KeepFailed: true}
	for name, c := range map[string]struct {
		arrival
		opts AddOptions
		want *store.Unit // nil if it is refused
	}{
		"passes":                {graded(passes), AddOptions{}, extended(store.Stamped)},
		"no time-stamp":         {arrival{extensible: true, unstamped: true}, AddOptions{}, extended(store.Stored)},
		"lacks status":          {graded(lacksStatus), AddOptions{}, extended(store.Stamped)},
		"a record is asked for": {graded(lacksCertificate), record, recorded(store.ScopeSignatures)},
		"a bare token":          {arrival{}, AddOptions{}, recorded(store.ScopeSignatures)},
		"can never pass":        {graded(cannotPass), AddOptions{}, recorded(scopeEvidence)},
		"an unknown authority":  {arrival{verdict: verdict{grade: cannotPass, hangsOnStamp: true}, extensible: true}, AddOptions{}, recorded(store.ScopeSignatures)},
		"fails":                 {graded(fails), record, nil},
		"fails, and is kept":    {graded(fails), keep, recorded(scopeEvidence)},
		"lacks content":         {arrival{verdict: verdict{grade: cannotPass}, lacksContent: true}, record, nil},
		"surplus":               {arrival{extensible: true, surplus: true}, AddOptions{}, nil},
		"surplus, and is kept":  {arrival{extensible: true, surplus: true}, keep, recorded(store.ScopeSignatures)},
	} {
		got, admitted := admission(c.arrival, c.opts)
		if admitted != (c.want != nil) || admitted && (got.Native != c.want.Native || got.Scope != c.want.Scope || got.Stage != c.want.Stage) {
			t.Errorf("%s: %v, %+v", name, admitted, got)
		}
	}
}

func TestTheStageThatANewVersionReaches(t *testing.T) {
	for _, c := range []struct {
		from                         store.Stage
		v                            verdict
		extended, recorded, withData store.Stage // the last lacks its validation data
	}{
		{store.Stored, verdict{}, store.Stamped, store.Protected, store.Stamped},
		{store.Stored, verdict{grade: lacksCertificate}, store.Stamped, store.Stamped, store.Stamped},
		{store.Stored, verdict{grade: cannotPass}, "", "", ""},
		{store.Stamped, verdict{}, store.Protected, store.Protected, store.Stamped},
		{store.Stamped, verdict{newest: lacksStatus}, "", store.Protected, store.Stamped},
		{store.Protected, verdict{grade: lacksStatus}, "", "", ""},
	} {
		got := [3]store.Stage{afterExtension(c.from, c.v), afterToken(c.from, c.v, false), afterToken(c.from, c.v, true)}
		if got != [3]store.Stage{c.extended, c.recorded, c.withData} {
			t.Errorf("%+v: %q", c, got)
		}
	}
}

func TestAfterARefusal(t *testing.T) {
	for name, c := range map[string]struct {
		stage          store.Stage
		v              verdict
		asIs, restarts action
	}{
		"a useless old time-stamp":    {store.Stamped, verdict{hopelessStamp: true, newest: cannotPass}, extendByForce, extendByForce},
		"the archive's own is lost":   {store.Protected, verdict{hopelessStamp: true, newest: cannotPass}, reportProblem, extendByForce},
		"a time-stamp may yet pass":   {store.Stamped, verdict{hopelessStamp: true, curableStamp: errSome}, reportProblem, extendByForce},
		"the signature is lost":       {store.Protected, verdict{grade: cannotPass}, reportProblem, restartUnderRecord},
		"an outage":                   {store.Protected, verdict{grade: lacksStatus, statusPending: true}, reportProblem, reportProblem},
		"status that will never come": {store.Stamped, verdict{grade: lacksStatus}, reportProblem, restartUnderRecord},
	} {
		if asIs, restarts := afterRefusal(c.stage, c.v, false), afterRefusal(c.stage, c.v, true); asIs != c.asIs || restarts != c.restarts {
			t.Errorf("%s: %v, and with a restart %v", name, asIs, restarts)
		}
	}
}

func TestTheNextStepUnderARecord(t *testing.T) {
	outage, lost := verdict{grade: lacksStatus, statusPending: true}, verdict{grade: cannotPass}
	for name, c := range map[string]struct {
		verdict
		circumstances
		want action
	}{
		"passes":                          {verdict{}, circumstances{restart: true, recordDue: true}, addData},
		"an old token lacks status":       {verdict{curableStamp: errSome, statusPending: true}, circumstances{}, reportProblem},
		"in the grace period":             {outage, circumstances{mayWait: true}, wait},
		"an outage":                       {outage, circumstances{restart: true}, reportProblem},
		"the record cannot wait":          {outage, circumstances{mayWait: true, recordDue: true}, renewRecord},
		"lost":                            {lost, circumstances{mayWait: true}, reportProblem},
		"lost, and given up":              {lost, circumstances{restart: true, recordDue: true}, giveUp},
		"known not to pass":               {lost, circumstances{scope: scopeEvidence}, addData},
		"known not to pass, in an outage": {outage, circumstances{scope: scopeEvidence}, reportProblem},
	} {
		if got := underRecord(c.verdict, c.circumstances); got != c.want {
			t.Errorf("%s: %v", name, got)
		}
	}
}

func TestTheScopeOfAFileFromFormat1(t *testing.T) {
	for _, c := range []struct {
		verdict
		passed, restarted bool
		want              store.Scope
	}{
		{verdict{grade: lacksStatus}, false, false, store.ScopeSignatures},
		{verdict{grade: cannotPass}, true, false, store.ScopeSignatures},
		{verdict{grade: cannotPass, hangsOnStamp: true}, false, false, store.ScopeSignatures},
		{verdict{grade: cannotPass}, false, false, scopeEvidence},
		{verdict{grade: cannotPass}, true, true, scopeEvidence},
	} {
		if got := scopeOfOld(c.verdict, c.passed, c.restarted); got != c.want {
			t.Errorf("%+v: %s", c, got)
		}
	}
}

func TestPausesAreBounded(t *testing.T) {
	for _, c := range []struct {
		problem string
		pause   time.Duration
		want    bool
	}{
		{"", 0, true}, {"failed", maxBackoff, false}, {"failed", aDay, true}, {"", 5 * aDay, false}, {"", 365 * aDay, true},
	} {
		if got := ready(store.Trouble{Problem: c.problem, RetryAt: today.Add(c.pause)}, today, aDay); got != c.want {
			t.Errorf("%+v", c)
		}
	}
	stamped := store.Unit{Stage: store.Stamped, Made: today, RenewBy: today.Add(5 * aDay)}
	for name, c := range map[string]struct {
		until, now, grace time.Duration
		want              bool
	}{
		"in the grace period": {aDay, 0, aDay, true}, "without one": {aDay, 0, 0, false},
		"past the proof's end": {6 * aDay, 0, aDay, false}, "the data is overdue": {aDay, 2 * aDay, aDay, false},
	} {
		if mayWait(stamped, today.Add(c.until), today.Add(c.now), c.grace) != c.want {
			t.Error(name)
		}
	}
}

func TestOneUnitSpeaksForItsClass(t *testing.T) {
	fresh := today.Add(aDay)
	for name, c := range map[string]struct {
		verdict
		verified, problem, fault bool
		renewBy                  time.Time
	}{
		"passes":              {verdict{renewBy: fresh}, true, false, false, fresh},
		"an outage":           {verdict{grade: lacksStatus, newest: lacksStatus}, false, false, false, today},
		"a revoked authority": {verdict{newest: cannotPass, newestCause: errSome}, true, true, false, today},
		"a root is gone":      {verdict{grade: cannotPass, rootMissing: true, cause: errSome}, true, true, false, today},
		"its own fault":       {verdict{grade: fails, cause: errSome}, false, false, true, today},
	} {
		got, fault := assessment{renewBy: today}.with(c.verdict)
		if got.verified != c.verified || (got.problem != nil) != c.problem || (fault != nil) != c.fault || !got.renewBy.Equal(c.renewBy) {
			t.Errorf("%s: %+v, %v", name, got, fault)
		}
	}
}

func TestStanding(t *testing.T) {
	endsIn := func(days time.Duration) assessment { return assessment{renewBy: today.Add(days * aDay)} }
	protected := store.Unit{Stage: store.Protected}
	for name, c := range map[string]struct {
		store.Unit
		assessment
		want State
	}{
		"far from its end":         {protected, endsIn(91), Protected},
		"within the margin":        {protected, endsIn(90), Due},
		"a third of it is left":    {protected, endsIn(30), AtRisk},
		"a failed attempt":         {store.Unit{Stage: store.Protected, Trouble: store.Trouble{Problem: "failed"}}, endsIn(91), AtRisk},
		"its class fails":          {protected, assessment{problem: errSome}, AtRisk},
		"a record of format 1":     {store.Unit{Stage: store.Protected, Unexamined: true}, endsIn(91), Due},
		"an extension of format 1": {store.Unit{Stage: store.Protected, Unexamined: true, Native: true}, endsIn(91), Protected},
		"in the grace period":      {store.Unit{Made: today, Trouble: store.Trouble{RetryAt: today.Add(aDay)}}, assessment{}, Waiting},
		"neglected":                {store.Unit{Made: today.Add(-8 * aDay)}, assessment{}, AtRisk},
		"made in the future":       {store.Unit{Made: today.Add(365 * aDay), Trouble: store.Trouble{RetryAt: today.Add(366 * aDay)}}, assessment{}, Due},
	} {
		if got := standingOf(c.Unit, c.assessment, today, DefaultMargin); got.State != c.want || (got.Problem != "") != (c.want == AtRisk) {
			t.Errorf("%s: %+v", name, got)
		}
	}
}
