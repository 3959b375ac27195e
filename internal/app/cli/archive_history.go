package cli

import (
	"bufio"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
)

// versionLine is a version, with what was done to the document while it was current.
type versionLine struct {
	schema
	archive.Version
	Actions []archive.Action `json:"actions,omitempty"`
}

func (a *app) archiveHistoryCommand() *cobra.Command {
	var f archiveFlags
	cmd := &cobra.Command{
		Use:     "history ID --store DIR",
		Short:   "List a document's versions, and who did what to it",
		Example: `  longsig archive history 9f86d081 --store vault`,
		Args:    needs("archive-cli.takes-id", 1, 1),
	}
	return a.onArchive(&f, cmd, func(ctx context.Context, ar *archive.Archive, ids []string) error {
		versions, err := ar.History(ctx, ids[0])
		if errors.Is(err, archive.ErrDisposed) { // its actions are all that is left
			return a.printActions(ctx, ar, ids[0], f.json)
		}
		if err != nil {
			return err
		}
		lines := make([]versionLine, len(versions))
		for i, v := range versions {
			lines[i] = versionLine{schema: currentSchema, Version: v}
		}
		current := 0
		for action, err := range ar.Actions(ctx, ids[0]) {
			if err != nil {
				return err
			}
			for current+1 < len(lines) && lines[current+1].Made.Before(action.Time) {
				current++
			}
			lines[current].Actions = append(lines[current].Actions, action)
		}
		return a.printVersions(lines, f.json)
	})
}

func (a *app) printVersions(lines []versionLine, asJSON bool) error {
	out := bufio.NewWriter(a.stdout)
	for _, line := range lines {
		if asJSON {
			writeJSON(out, line) // Flush reports a failure
			continue
		}
		a.printText(out, message.New("archive-cli.version", line.Number, line.Made, line.Message()))
		for _, action := range line.Actions {
			a.printText(out, message.New("archive-cli.action-line", " ", action.Time, describeAction(action)))
		}
	}
	return out.Flush()
}

func (a *app) archiveLogCommand() *cobra.Command {
	var f archiveFlags
	cmd := &cobra.Command{
		Use:   "log [ID] --store DIR",
		Short: "List who added, read, exported, changed and disposed of documents",
		Long: `Log lists every action, oldest first, or those on one document. Of a document that was
disposed of, it has only the digest, who did what and when, and the reason for the disposal.`,
		Example: `  longsig archive log --json --store vault`,
		Args:    needs("archive-cli.takes-optional-id", 0, 1),
	}
	return a.onArchive(&f, cmd, func(ctx context.Context, ar *archive.Archive, ids []string) error {
		return a.printActions(ctx, ar, append(ids, "")[0], f.json)
	})
}

func (a *app) printActions(ctx context.Context, ar *archive.Archive, id string, asJSON bool) error {
	out := bufio.NewWriter(a.stdout)
	defer out.Flush()
	for action, err := range ar.Actions(ctx, id) {
		switch {
		case err != nil:
		case asJSON:
			err = writeJSON(out, struct {
				schema
				archive.Action
			}{currentSchema, action})
		default:
			err = a.printText(out, message.New("archive-cli.action-line", action.ID, action.Time, describeAction(action)))
		}
		if err != nil {
			return err
		}
	}
	return out.Flush()
}

func describeAction(action archive.Action) message.Text {
	what := message.New("archive-cli.action." + string(action.Kind))
	if action.Actor != "" {
		what = message.New("archive-cli.by", what, action.Actor)
	}
	var details []message.Text
	if action.Path != "" {
		details = append(details, message.Verbatim(action.Path))
	}
	for _, key := range slices.Sorted(maps.Keys(action.Meta)) {
		value := message.Verbatim(key + "=" + action.Meta[key])
		if was, ok := action.Was[key]; ok {
			value = message.New("archive-cli.was", value, was)
		}
		details = append(details, value)
	}
	if !action.RetainUntil.IsZero() {
		details = append(details, message.New("archive-cli.retained", action.RetainUntil))
	}
	if action.Reason != "" {
		details = append(details, message.New("archive-cli.reason", action.Reason))
	}
	if len(details) == 0 {
		return what
	}
	return message.New("in", what, message.List(details))
}
