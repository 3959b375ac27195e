package permission

import (
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
)

func revision(restrictions []model.Restriction, changes ...model.Change) *model.Revision {
	return &model.Revision{Restrictions: restrictions, Changes: slices.Values(changes)}
}

// outcome is "silent", "stops", or the first word of a warning's code.
func outcome(v Verdict) string {
	switch {
	case len(v.Findings) == 0:
		return "silent"
	case !v.Findings.Passes():
		return "stops"
	}
	word, _, _ := strings.Cut(v.Findings[0].Code, "-")
	return word
}

func TestEachKindOfChangeUnderEachAccess(t *testing.T) {
	signers := [][]model.Restriction{
		nil,
		{{Certifies: true, Access: model.NoChanges}},
		{{Certifies: true, Access: model.FormFilling}},
		{{Certifies: true, Access: model.Annotating}},
		{{Access: model.FormFilling}}, // from a lock
		{{Certifies: true, Access: model.Annotating}, {Access: model.NoChanges}, {Access: model.Annotating}},
	}
	for kind, want := range map[model.ChangeKind]string{
		model.Signing:    "silent stops silent silent silent stops",
		model.Sealing:    "seal stops stops seal seal stops",
		model.Filling:    "modified stops form form form stops",
		model.Refilling:  "stops stops form form form stops",
		model.Commenting: "stops stops stops modified stops stops",
		model.Irregular:  "irregular stops stops stops irregular stops",
		model.Altering:   "stops stops stops stops stops stops",
		"unknown":        "stops stops stops stops stops stops",
	} {
		var got []string
		for _, restrictions := range signers {
			got = append(got, outcome(Judge(revision(restrictions, model.Change{Kind: kind}), message.Text{})))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: %q, want %s", kind, got, want)
		}
	}
}

func TestALockTakesInTheFieldsBelowAName(t *testing.T) {
	for field, named := range map[string]bool{"sum": true, "sum.net": true, "summary": false, "note": false} {
		for _, except := range []bool{false, true} {
			lock := []model.Restriction{{Lock: &model.FieldLock{Fields: []string{"sum"}, Except: except}}}
			if Permits(lock, model.Change{Kind: model.Filling, Field: field}) != (named == except) {
				t.Errorf("%s, with Except %v", field, except)
			}
		}
	}
	if !Permits([]model.Restriction{{Lock: &model.FieldLock{Except: true}}}, model.Change{Kind: model.Signing}) {
		t.Error("a lock on all fields forbids a new one")
	}
}

func TestManyAllowedChangesHideNoForbiddenOne(t *testing.T) {
	changes := append(slices.Repeat([]model.Change{{Kind: model.Filling}}, 25), model.Change{Kind: model.Altering, Page: 3})
	v := Judge(revision(nil, changes...), message.Text{})
	if len(v.Changes) != 21 || v.Changes[0].Allowed || v.Changes[0].Page != 3 || v.Findings.Passes() || v.Findings[21].Message.Args[1] != 5 {
		t.Errorf("got %+v", v)
	}
}

func TestAChangeStopsATimestampOnlyInAFileWithoutSignatures(t *testing.T) {
	r := revision(nil, model.Change{Kind: model.Altering})
	for signed, want := range map[bool]finding.Effect{false: finding.Undecides, true: finding.Warns} {
		if got := JudgeTimestamp(r, signed).Findings.Worst().Effect; got != want {
			t.Errorf("with signatures %v: %v", signed, got)
		}
	}
}
