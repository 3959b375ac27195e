package cli

import (
	"bufio"
	"context"
	"io"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/normal"
)

// dayValue is a flag that takes a date as people write it, or a time.
type dayValue time.Time

func (v *dayValue) Type() string   { return "date" }
func (v *dayValue) String() string { return (*timeValue)(v).String() }

func (v *dayValue) Set(s string) error {
	t, err := archive.ParseDate(s)
	*v = dayValue(t)
	return err
}

// filterFlags select entries of the catalogue.
type filterFlags struct {
	filter   archive.Filter
	where    []string
	from, to string
}

func (f *filterFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.filter.Path, "path", "", "select by this `pattern` for paths; ** spans folders")
	flags.StringArrayVar(&f.where, "where", nil, "select by metadata, as in 'amount >= 1200'; a `condition` takes = != < <= > >=, or ~ for contains")
	flags.StringVar(&f.filter.Signer, "signer", "", "select by this `text` in a signer's name or role")
	flags.StringVar(&f.filter.Text, "text", "", "select by `words` in the path or the metadata")
	flags.StringVar(&f.from, "from", "", "select what is proven to have existed first on or after this `date`")
	flags.StringVar(&f.to, "to", "", "select what is proven to have existed on or before this `date`")
	flags.BoolVar(&f.filter.Held, "held", false, "select what is under a legal hold")
	flags.BoolVar(&f.filter.Expired, "expired", false, "select what has reached its retention date")
}

// given reports whether any of the flags narrows the selection.
func (f *filterFlags) given() bool {
	return f.filter.Path+f.filter.Signer+f.filter.Text+f.from+f.to != "" || len(f.where) > 0 || f.filter.Held || f.filter.Expired
}

func (f *filterFlags) load() (filter archive.Filter, err error) {
	filter = f.filter
	for _, text := range f.where {
		c, err := archive.ParseCondition(text)
		if err != nil {
			return filter, message.In("--where", err)
		}
		filter.Where = append(filter.Where, c)
	}
	if f.from != "" {
		filter.From, err = archive.ParseDate(f.from)
		if err != nil {
			return filter, message.In("--from", err)
		}
	}
	if f.to != "" {
		filter.To, err = endOf(f.to)
		if err != nil {
			return filter, message.In("--to", err)
		}
	}
	if !filter.To.IsZero() && !filter.From.Before(filter.To) {
		return filter, message.Err("archive-cli.period-reversed")
	}
	return filter, nil
}

// endOf returns the first moment after a day, or after a second.
func endOf(text string) (time.Time, error) {
	t, err := time.Parse(time.RFC3339, text)
	if err == nil {
		return t.Add(time.Second), nil
	}
	day, err := archive.ParseDate(text)
	return day.AddDate(0, 0, 1), err
}

func (a *app) archiveFindCommand() *cobra.Command {
	var f archiveFlags
	var selection filterFlags
	var table string
	cmd := &cobra.Command{
		Use:   "find [ID...] [FILTER] --store DIR",
		Short: "Search the catalogue",
		Long: `Find lists the entries that meet every flag given. Numbers and dates are compared as such,
and text regardless of width, case and Unicode form.`,
		Example: `  longsig archive find --where 'date >= 2026-04-01' --where 'amount > 30,000' --where 'partner ~ Acme' --store vault
  longsig archive find --path 'patient-000123/**' --csv list.csv --store vault`,
	}
	selection.register(cmd)
	cmd.Flags().StringVar(&table, "csv", "", "write a table to this `file`, or to standard output for -")
	a.onArchive(&f, cmd, func(ctx context.Context, ar *archive.Archive, ids []string) error {
		filter, err := selection.load()
		if err != nil {
			return err
		}
		keys, err := ar.Keys(ctx)
		if err != nil {
			return err
		}
		a.warnOfUnknownKeys(filter.Where, keys)
		filter.IDs = ids
		found := 0
		entries := func(yield func(archive.Entry, error) bool) {
			ar.Find(ctx, filter)(func(e archive.Entry, err error) bool { found++; return yield(e, err) })
		}
		if table != "" {
			err = a.writeFile(table, func(w io.Writer) error { return archive.WriteEntries(w, keys, entries) })
		} else {
			err = a.printEntries(entries, f.json)
		}
		if err == nil && !f.json {
			a.note(message.New("archive-cli.found", found))
		}
		return err
	})
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	return cmd
}

// warnOfUnknownKeys keeps a mistyped key from passing for an empty result.
func (a *app) warnOfUnknownKeys(conditions []archive.Condition, keys []string) {
	for _, c := range conditions {
		if !slices.ContainsFunc(keys, func(key string) bool { return normal.Text(key) == normal.Text(c.Key) }) {
			a.warnOf(message.Err("archive-cli.unknown-key", c.Key, message.List(keys)))
		}
	}
}

func (a *app) printEntries(entries iter.Seq2[archive.Entry, error], asJSON bool) error {
	out := bufio.NewWriter(a.stdout)
	defer out.Flush()
	for e, err := range entries {
		switch {
		case err != nil:
		case asJSON:
			a.wordStanding(&e.Standing)
			err = writeJSON(out, struct {
				schema
				archive.Entry
			}{currentSchema, e})
		default:
			err = a.printText(out, message.Verbatim(a.describeEntry(e)))
		}
		if err != nil {
			return err
		}
	}
	return out.Flush()
}

// shortID is long enough to be unique among billions, and to be typed.
func shortID(id string) string { return id[:min(len(id), 16)] }

func (a *app) describeEntry(e archive.Entry) string {
	parts := append([]string{shortID(e.ID), e.Path}, metaPairs(e.Meta)...)
	var remarks []message.Text
	if len(e.Signers) > 0 {
		remarks = append(remarks, message.New("archive-cli.signed-by", message.List(e.Signers)))
	}
	if !e.ProvenTime.IsZero() {
		remarks = append(remarks, message.New("archive-cli.proven", e.ProvenTime))
	}
	if !e.RetainUntil.IsZero() {
		remarks = append(remarks, message.New("archive-cli.retained", e.RetainUntil))
	}
	if e.Held {
		remarks = append(remarks, message.New("archive-cli.held"))
	}
	remarks = append(remarks, message.New("archive-cli.state."+string(e.State)))
	return strings.Join(append(parts, "("+message.List(remarks).For(a.reader())+")"), "  ")
}
