package cli

import (
	"bufio"
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
)

func (a *app) archiveStatusCommand() *cobra.Command {
	var f archiveFlags
	var metrics bool
	cmd := &cobra.Command{
		Use:   "status --store DIR",
		Short: "Show what is due when, and what is at risk",
		Long: `Status shows what is due when, and what is at risk and why. With --trust it verifies the
newest time-stamps, and so notices a revoked authority or a changed algorithm policy.

Exit status: 0 nothing needs doing; 3 something is due; 1 something is at risk or damaged.`,
		Example: `  longsig archive status --store vault --trust roots/
  longsig archive status --store vault --metrics > longsig.prom`,
		Args: noArguments,
	}
	cmd.Flags().BoolVar(&metrics, "metrics", false, "print gauges in the text format of Prometheus")
	return f.attach(cmd, func(ctx context.Context, ar *archive.Archive, _ []string) error {
		s, err := ar.Status(ctx)
		switch {
		case err != nil:
			return err
		case s.AtRisk+len(s.Damage) > 0:
			a.status = statusFailed
		case s.Due > 0:
			a.status = statusIndeterminate
		}
		switch {
		case metrics:
			return s.WriteMetrics(a.stdout)
		case f.json:
			return writeJSON(a.stdout, struct {
				schema
				*archive.Status
			}{currentSchema, s})
		}
		for _, g := range s.Groups {
			printLine(a.stdout, "%s: %s", documents(g.Documents), describeStanding(g.Standing))
		}
		a.printProblems(s.Damage)
		if !s.Verified && s.Protected > 0 {
			a.notef("note: some dates are those of the last renewal; only with --trust and current revocation data is a revoked authority noticed")
		}
		if s.AtRisk > 0 {
			a.notef("hint: `longsig archive list --at-risk` names the documents; where the cause cannot be mended, `longsig archive renew --restart` starts new proofs")
		}
		return printLine(a.stdout, "%s in all: %d protected, %d waiting, %d due, %d at risk", documents(s.Documents), s.Protected, s.Waiting, s.Due, s.AtRisk)
	})
}

func (a *app) archiveListCommand() *cobra.Command {
	var f archiveFlags
	var atRisk bool
	cmd := &cobra.Command{
		Use:     "list --store DIR",
		Short:   "List the documents",
		Example: `  longsig archive list --at-risk --store vault`,
		Args:    noArguments,
	}
	cmd.Flags().BoolVar(&atRisk, "at-risk", false, "list only those that are at risk")
	return f.attach(cmd, func(ctx context.Context, ar *archive.Archive, _ []string) error {
		if _, err := ar.Status(ctx); err != nil { // so that the list shows what status has found
			return err
		}
		out := bufio.NewWriter(a.stdout)
		defer out.Flush()
		for d, err := range ar.List(ctx, "") {
			switch {
			case err != nil, atRisk && d.State != archive.AtRisk:
			case f.json:
				err = writeJSON(out, struct {
					schema
					archive.Document
				}{currentSchema, d})
			default:
				err = printLine(out, "%s  %s: %s", d.ID, d.Name, describeStanding(d.Standing))
			}
			if err != nil {
				return err
			}
		}
		return out.Flush()
	})
}

func (a *app) archiveHistoryCommand() *cobra.Command {
	var f archiveFlags
	cmd := &cobra.Command{
		Use:     "history ID --store DIR",
		Short:   "List a document's versions",
		Example: `  longsig archive history 9f86d081… --store vault`,
		Args:    needs("one ID", 1, 1),
	}
	return f.attach(cmd, func(ctx context.Context, ar *archive.Archive, ids []string) error {
		versions, err := ar.History(ctx, ids[0])
		for _, v := range versions {
			switch {
			case err != nil:
			case f.json:
				err = writeJSON(a.stdout, struct {
					schema
					archive.Version
				}{currentSchema, v})
			default:
				err = printLine(a.stdout, "%d  %s  %s", v.Number, v.Made.Format(time.RFC3339), v.Change)
			}
		}
		return err
	})
}
