package cli

import (
	"bufio"
	"context"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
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
	return a.onArchive(&f, cmd, func(ctx context.Context, ar *archive.Archive, _ []string) error {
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
			for i := range s.Groups {
				a.wordStanding(&s.Groups[i].Standing)
			}
			a.wordProblems(s.Damage)
			return writeJSON(a.stdout, struct {
				schema
				*archive.Status
			}{currentSchema, s})
		}
		return a.printStatus(s)
	})
}

func (a *app) printStatus(s *archive.Status) error {
	for _, g := range s.Groups {
		a.say(message.New("in", documents(g.Documents), describeStanding(g.Standing)))
	}
	a.printProblems(s.Damage)
	for _, m := range s.Mirrors {
		if m.Behind == 0 {
			a.say(message.New("archive-cli.mirror-current", m.Place))
		} else {
			a.say(message.New("archive-cli.mirror-lags", m.Place, m.Behind))
		}
	}
	if s.Head != "" {
		a.say(message.New("archive-cli.head", s.Head))
	}
	if !s.Verified && s.Protected > 0 {
		a.note(message.New("archive-cli.unverified"))
	}
	if s.AtRisk > 0 {
		a.note(message.New("cli.hint", message.New("archive-cli.hint-at-risk")))
	}
	return a.printText(a.stdout, message.New("archive-cli.totals", documents(s.Documents), s.Protected, s.Waiting, s.Due, s.AtRisk))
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
	return a.onArchive(&f, cmd, func(ctx context.Context, ar *archive.Archive, _ []string) error {
		if _, err := ar.Status(ctx); err != nil { // so that the list shows what status has found
			return err
		}
		out := bufio.NewWriter(a.stdout)
		defer out.Flush()
		for d, err := range ar.List(ctx, "") {
			switch {
			case err != nil, atRisk && d.State != archive.AtRisk:
			case f.json:
				a.wordStanding(&d.Standing)
				err = writeJSON(out, struct {
					schema
					archive.Document
				}{currentSchema, d})
			default:
				err = a.printText(out, message.New("archive-cli.document", d.ID, d.Name, describeStanding(d.Standing)))
			}
			if err != nil {
				return err
			}
		}
		return out.Flush()
	})
}
