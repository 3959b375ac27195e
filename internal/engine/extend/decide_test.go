package extend

import (
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/trust/certpath"
)

var (
	now       = time.Date(2024, 4, 1, 9, 0, 0, 0, time.UTC)
	altered   = finding.Finding{Code: "altered", Effect: finding.Fails, Sub: finding.HashFailure}
	noContent = finding.Finding{Code: "no-content", Effect: finding.Undecides, Sub: finding.SignedDataNotFound}
	purpose   = finding.Finding{Code: "purpose", Effect: finding.Undecides, Sub: finding.ChainConstraintsFailure}
	revoked   = certpath.Revoked.With()
	onHold    = certpath.OnHold.With()
	untrusted = certpath.UntrustedRoot.With()
	noStatus  = certpath.NoRevocationData.With()
	enclosed  = validate.EnclosedNotPassed.With()
)

func TestWhatEachStageLetsThrough(t *testing.T) {
	first := rules{stage: beforeSignatureTimestamp, level: model.T, hasAnchors: true}
	lt, lta := rules{stage: beforeEmbedding, level: model.LT}, rules{stage: beforeEmbedding, level: model.LTA}
	last := rules{stage: afterArchiveTimestamp, level: model.LTA}
	for name, c := range map[string]struct {
		rules   rules
		finding finding.Finding
		about   subject
		want    string
	}{
		"T, altered":                  {first, altered, ofSignature, "refused"},
		"T, revoked":                  {first, revoked, ofSignature, "refused"},
		"T, no status":                {first, noStatus, ofSignature, "warned"},
		"T, untrusted":                {first, untrusted, ofSignature, "warned"},
		"T, no trust given":           {rules{stage: beforeSignatureTimestamp, level: model.T}, untrusted, ofSignature, "silent"},
		"T, revoked authority":        {first, revoked, ofTimestamp, "warned"},
		"LT, no status":               {lt, noStatus, ofSignature, "refused"},
		"LT, untrusted authority":     {lt, untrusted, ofTimestamp, "refused"},
		"LT, spare time-stamp":        {lt, revoked, ofSpareTimestamp, "warned"},
		"LT, no content":              {lt, noContent, ofSignature, "warned"},
		"LTA, no content":             {lta, noContent, ofSignature, "refused"},
		"LTA, bad file inside":        {lta, enclosed, ofSignature, "refused"},
		"signing a bad file":          {rules{stage: beforeEmbedding, level: model.LTA, fresh: true}, enclosed, ofSignature, "warned"},
		"forced":                      {rules{stage: beforeEmbedding, level: model.LTA, force: true}, altered, ofSignature, "warned"},
		"new token, no status":        {last, noStatus, ofNewTimestamp, "warned"},
		"new token, untrusted":        {last, untrusted, ofNewTimestamp, "refused"},
		"earlier token, no status":    {last, noStatus, ofTimestamp, "refused"},
		"new token under the archive": {lta, noStatus, ofNewTimestamp, "refused"},
	} {
		warnings, refusal := c.rules.decide([]objection{{Finding: c.finding, about: c.about}}, now)
		got := "silent"
		if refusal != nil {
			got = "refused"
		} else if len(warnings) == 1 && warnings[0].Effect == finding.Warns {
			got = "warned"
		}
		if got != c.want {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}

func TestARefusalSaysWhenToComeBackOnlyIfWaitingIsEnough(t *testing.T) {
	soon, later := objection{noStatus, ofSignature, now.Add(time.Hour)}, objection{noStatus, ofSignature, now.Add(2 * time.Hour)}
	for name, c := range map[string]struct {
		objections []objection
		want       time.Time
	}{
		"the latest date": {[]objection{later, soon}, later.retryAt},
		"also revoked":    {[]objection{soon, {Finding: revoked}}, time.Time{}},
		"overdue":         {[]objection{soon, {noStatus, ofSignature, now.Add(-time.Hour)}}, time.Time{}},
	} {
		_, refusal := rules{stage: beforeEmbedding, level: model.LT}.decide(c.objections, now)
		if refusal == nil || !refusal.RetryAt.Equal(c.want) {
			t.Errorf("%s: %+v, want %v", name, refusal, c.want)
		}
	}
}

func TestWhatMakesATimestampUseless(t *testing.T) {
	for _, c := range []struct {
		finding              finding.Finding
		anchored, unanchored bool
	}{
		{altered, true, true}, {revoked, true, true}, {onHold, true, true},
		{purpose, true, false}, // the user may yet trust that very certificate
		{noStatus, false, false}, {noContent, false, false}, {asWarning(revoked), false, false},
	} {
		if isFlaw(c.finding, true) != c.anchored || isFlaw(c.finding, false) != c.unanchored {
			t.Errorf("%s is misjudged", c.finding.Code)
		}
	}
}

func TestAResultIsWorseOnlyByANewFault(t *testing.T) {
	for name, c := range map[string]struct {
		before, after []fault
		worse         bool
	}{
		"a sound signature is broken":      {nil, []fault{{altered, "a"}}, true},
		"it was broken already":            {[]fault{{altered, "a"}}, []fault{{altered, "a"}}, false},
		"another is broken too":            {[]fault{{altered, "a"}}, []fault{{altered, "a"}, {altered, "b"}}, true},
		"a doubt becomes a failure":        {[]fault{{purpose, "a"}}, []fault{{altered, "a"}}, true},
		"a new one shares the file's flaw": {[]fault{{purpose, "a"}}, []fault{{purpose, "a"}, {purpose, "b"}}, false},
	} {
		if _, worse := newFault(c.before, c.after); worse != c.worse {
			t.Errorf("%s: worse is %v", name, worse)
		}
	}
}
