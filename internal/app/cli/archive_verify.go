package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/report"
)

// archiveVerify is one run of `archive verify`.
type archiveVerify struct {
	*app
	flags     archiveFlags
	selection filterFlags
	csv, html string
}

func (a *app) archiveVerifyCommand() *cobra.Command {
	c := &archiveVerify{app: a}
	cmd := &cobra.Command{
		Use:   "verify [ID...] --store DIR --trust PATH",
		Short: "Verify documents where they lie, and report on them for an auditor",
		Long: `Verify judges each selected document with its proof, as its export would be judged now.
With no ID and no condition, it takes the whole archive.

Exit status: 0 all passed; 1 one failed; 2 one could not be verified, or none was selected; 3 indeterminate.`,
		Example: `  longsig archive verify --where 'date >= 2026/4/1' --where 'date <= 2027/3/31' --html audit.html --store vault --trust roots/
  longsig archive verify --path 'patients/000123' --json --store vault --trust roots/`,
	}
	cmd.Flags().StringVar(&c.csv, "csv", "", "also write the report to `file`, for a spreadsheet")
	cmd.Flags().StringVar(&c.html, "html", "", "also write the report to `file`, to be read or printed")
	c.selection.register(cmd)
	return a.onArchive(&c.flags, cmd, c.run)
}

func (c *archiveVerify) run(ctx context.Context, ar *archive.Archive, ids []string) error {
	filter, err := c.selection.load()
	if err = cmp.Or(err, c.checkReports()); err != nil {
		return err
	}
	filter.IDs = ids
	out := c.stdout
	if c.csv == "-" || c.html == "-" {
		out = io.Discard
	}
	audit, counts := archive.NewAudit(filter, c.language()), tally{}
	for v, err := range ar.Verify(ctx, filter) {
		if err != nil {
			return err // a report on only some documents would pass for the whole
		}
		if c.csv != "" || c.html != "" {
			audit.Add(v)
		}
		c.status = c.status.worse(counts.add(v))
		if err := c.print(out, v); err != nil {
			return err
		}
	}
	if len(counts) == 0 {
		return message.Err("archive.nothing-selected")
	}
	if counts[statusIndeterminate] > 0 && !c.flags.json {
		c.note(c.flags.trust.summary())
	}
	if !c.flags.json {
		err = c.printText(out, counts.message())
	}
	if c.csv != "" {
		err = errors.Join(err, c.writeFile(c.csv, audit.WriteCSV))
	}
	if c.html != "" {
		err = errors.Join(err, c.writeFile(c.html, audit.WriteHTML))
	}
	return err
}

// checkReports finds a bad path before the work is done.
func (c *archiveVerify) checkReports() error {
	if c.csv != "" && c.csv == c.html {
		return message.Err("cli.reports-collide", c.csv)
	}
	for _, path := range []string{c.csv, c.html} {
		if isFolder(path) {
			return message.Err("archive-cli.report-is-folder", path)
		}
		if path != "" && !isStream(path) {
			d, _ := draftOf(path, 0o666)
			if err := d.try(); err != nil {
				return err
			}
		}
	}
	return nil
}

// tally counts verdicts by the exit status that each calls for.
type tally map[status]int

func (t tally) add(v archive.Verdict) status {
	s := statusError
	if v.Err == nil {
		s = statusOf(v.Report.Indication)
	}
	t[s]++
	return s
}

func (t tally) message() message.Text {
	total := t[statusOK] + t[statusFailed] + t[statusIndeterminate] + t[statusError]
	return message.New("audit.tally", total, t[statusOK], t[statusFailed], t[statusIndeterminate], t[statusError])
}

func (c *archiveVerify) print(w io.Writer, v archive.Verdict) error {
	if !c.flags.json {
		return c.printText(w, describeVerdict(v))
	}
	line := struct {
		Schema int               `json:"schema"`
		ID     string            `json:"id"`
		Path   string            `json:"path"`
		Meta   map[string]string `json:"meta"`
		*report.Report
		Error string `json:"error,omitempty"`
	}{ID: v.ID, Path: v.Path, Meta: v.Meta, Report: v.Report, Schema: report.Schema}
	if v.Err != nil {
		line.Error = c.reader().Explain(v.Err)
	} else {
		render.Reword(v.Report, c.reader())
	}
	return writeJSON(w, line)
}

// describeVerdict gives one line, with the first thing that is wrong or calls for attention.
func describeVerdict(v archive.Verdict) message.Text {
	if v.Err != nil {
		return message.New("archive-cli.entry-verdict-because", shortID(v.ID), v.Path, message.New("audit.not-verified"), v.Err)
	}
	word := message.New(map[report.Indication]string{
		report.TotalPassed: "audit.valid", report.TotalFailed: "audit.not-valid", report.Indeterminate: "audit.not-confirmed",
	}[v.Report.Indication])
	all := slices.Collect(v.Report.AllFindings())
	for _, severity := range []string{report.SeverityError, report.SeverityWarning} {
		i := slices.IndexFunc(all, func(f *report.Finding) bool { return f.Severity == severity })
		if i >= 0 {
			return message.New("archive-cli.entry-verdict-because", shortID(v.ID), v.Path, word, causeOf(*all[i]))
		}
	}
	return message.New("archive-cli.entry-verdict", shortID(v.ID), v.Path, word)
}
