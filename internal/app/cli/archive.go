package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/plain"
	"github.com/longsig/longsig/report"
)

func (a *app) archiveCommand() *cobra.Command {
	cmd := group("archive", "Store documents, and keep their proofs alive",
		a.archiveAddCommand(), a.archiveStatusCommand(), a.archiveListCommand(), a.archiveHistoryCommand(), a.archiveRenewCommand(),
		a.archiveWorkerCommand(), a.archiveExportCommand(), a.archiveCheckCommand(), a.archiveReindexCommand())
	cmd.Example = `  longsig archive add records/ --store vault --tsa https://tsa.example --trust roots/
  longsig archive worker --store vault --tsa https://tsa.example --trust roots/
  longsig archive status --store vault`
	return cmd
}

// archiveFlags are the flags of every archive command, so that one line of them serves all.
type archiveFlags struct {
	store   string
	trust   trustFlags
	tsa     tsaFlags
	json    bool
	options archive.Options
}

func (f *archiveFlags) register(cmd *cobra.Command) {
	f.registerStore(cmd)
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON, one object a line")
	f.tsa.register(cmd)
	f.trust.register(cmd)
}

func (f *archiveFlags) registerStore(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.store, "store", "", "the archive's `folder`, or its S3 bucket as https://HOST/BUCKET/PREFIX")
	flags.StringVar(&f.options.Database, "database", "", "keep the index in PostgreSQL at this `URL` (default $LONGSIG_DATABASE_URL, or SQLite in the folder)")
	flags.Var((*durationValue)(&f.options.Margin), "margin", "renew this long before a proof ends (default 90d)")
	flags.Var((*hashValue)(&f.options.Hash), "hash", "the digest algorithm for new time-stamps (default sha256, until the algorithm policy retires it)")
}

// load completes f.options.
func (f *archiveFlags) load(cmd *cobra.Command) (err error) {
	o := &f.options
	switch scheme, _, isURL := strings.Cut(f.store, "://"); {
	case f.store == "":
		return usageError(cmd, "name the archive with --store")
	case !isURL:
		o.Dir = f.store
	case scheme != "http" && scheme != "https":
		return usageError(cmd, "--store takes a folder, or a bucket with its endpoint, as in https://s3.ap-northeast-1.amazonaws.com/BUCKET")
	default:
		o.Bucket = bucketAt(f.store)
	}
	o.Database = cmp.Or(o.Database, os.Getenv("LONGSIG_DATABASE_URL"))
	if o.Trust, err = f.trust.load(); err != nil {
		return err
	}
	o.TSA, err = f.tsa.client()
	return err
}

// attach gives a command the flags, and has it run on the open archive.
func (f *archiveFlags) attach(cmd *cobra.Command, run func(context.Context, *archive.Archive, []string) error) *cobra.Command {
	f.register(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := f.load(cmd); err != nil {
			return err
		}
		ar, err := archive.Open(cmd.Context(), f.options)
		if errors.Is(err, archive.ErrNoArchive) {
			return withHint(err, "check --store; `longsig archive add` starts an archive")
		} else if err != nil {
			return err
		}
		defer ar.Close()
		return run(cmd.Context(), ar, args)
	}
	return cmd
}

var noArguments = needs("no arguments", 0, 0)

// printLine writes one line of text that may hold what others wrote.
func printLine(w io.Writer, format string, args ...any) error {
	_, err := fmt.Fprintln(w, plain.Line(fmt.Sprintf(format, args...)))
	return err
}

func documents(n int) string {
	if n == 1 {
		return "1 document"
	}
	return fmt.Sprintf("%d documents", n)
}

func describeStanding(s archive.Standing) string {
	text := fmt.Sprintf("%s, %s", s.State, s.Protection)
	if !s.Due.IsZero() {
		text += ", due " + s.Due.Format(time.DateOnly)
	}
	if !s.RenewBy.IsZero() {
		text += ", renew by " + s.RenewBy.Format(time.DateOnly)
	}
	if s.Problem != "" {
		text += ": " + s.Problem
	}
	return text
}

func (a *app) printProblems(problems []archive.Problem) {
	for _, p := range problems {
		switch p.Documents {
		case 0:
			printLine(a.stdout, "problem: %s", p.Message)
		case 1:
			printLine(a.stdout, "problem: %s: %s", p.ID, p.Message)
		default:
			printLine(a.stdout, "problem: %s and %d more: %s", p.ID, p.Documents-1, p.Message)
		}
	}
}

// schema heads each JSON object.
type schema struct {
	Schema int `json:"schema"`
}

var currentSchema = schema{report.Schema}

func (a *app) archiveRenewCommand() *cobra.Command {
	var f archiveFlags
	var opts archive.RenewOptions
	cmd := &cobra.Command{
		Use:   "renew --store DIR --tsa URL --trust PATH",
		Short: "Do what is due",
		Long: `Renew stamps what is new, seals signed files whose grace period has ended, and renews
proofs that are within the margin of their end.

Exit status: 0 done; 2 the authority or the storage failed; 3 something could not be renewed.`,
		Example: `  longsig archive renew --store vault --tsa https://tsa.example --trust roots/
  longsig archive renew --all --store vault --tsa https://other-tsa.example --trust roots/`,
		Args: noArguments,
	}
	cmd.Flags().BoolVar(&opts.All, "all", false, "renew everything now, as when an authority can no longer be relied on")
	cmd.Flags().BoolVar(&opts.Restart, "restart", false, "start new proofs, from today, where the old ones no longer verify")
	return f.attach(cmd, func(ctx context.Context, ar *archive.Archive, _ []string) error {
		r, err := ar.Renew(ctx, opts)
		if r.Failed > 0 {
			a.status = statusIndeterminate
		}
		return cmp.Or(err, a.printRenewal(r, err, f.json))
	})
}

func (a *app) printRenewal(r *archive.Renewal, failure error, asJSON bool) error {
	if asJSON {
		line := struct {
			schema
			*archive.Renewal
			Error string `json:"error,omitempty"`
		}{schema: currentSchema, Renewal: r}
		if failure != nil {
			line.Error = failure.Error()
		}
		return writeJSON(a.stdout, line)
	}
	if failure != nil && r.Renewed+r.Waiting+r.Failed == 0 {
		return nil
	}
	a.printProblems(r.Problems)
	return printLine(a.stdout, "%s renewed, %d waiting for the grace period, %d failed", documents(r.Renewed), r.Waiting, r.Failed)
}

func (a *app) archiveWorkerCommand() *cobra.Command {
	f := archiveFlags{options: archive.Options{Create: true}}
	var opts archive.WorkOptions
	cmd := &cobra.Command{
		Use:   "worker --store DIR --tsa URL --trust PATH",
		Short: "Do what falls due, until stopped",
		Long: `Worker renews continuously, and tries again whatever fails. With PostgreSQL, any number of
workers share the work.`,
		Example: `  longsig archive worker --store vault --tsa https://tsa.example --trust roots/`,
		Args:    noArguments,
	}
	cmd.Flags().Var((*durationValue)(&opts.Interval), "interval", "the time between looks for what is due (default 1m)")
	return f.attach(cmd, func(ctx context.Context, ar *archive.Archive, _ []string) error {
		s, err := ar.Status(ctx)
		if err != nil {
			return err
		}
		a.notef("keeping %s in %s", documents(s.Documents), f.store)
		opts.Report = func(r *archive.Renewal, err error) {
			if err = cmp.Or(err, a.printRenewal(r, err, f.json)); err != nil {
				a.notef("longsig: %v", err)
			}
		}
		return ar.Work(ctx, opts)
	})
}

func (a *app) archiveCheckCommand() *cobra.Command {
	var f archiveFlags
	cmd := &cobra.Command{
		Use:   "check --store DIR",
		Short: "Reread every stored byte",
		Long: `Check rereads every byte, old versions included, and checks that each proof covers its
document. With --trust it also verifies the proofs.

Exit status: 0 all is well; 1 something is damaged.`,
		Example: `  longsig archive check --store vault --trust roots/`,
		Args:    noArguments,
	}
	return f.attach(cmd, func(ctx context.Context, ar *archive.Archive, _ []string) error {
		c, err := ar.Check(ctx)
		if err != nil {
			return err
		}
		if len(c.Problems) > 0 {
			a.status = statusFailed
		}
		if f.json {
			return writeJSON(a.stdout, struct {
				schema
				*archive.Checked
			}{currentSchema, c})
		}
		a.printProblems(c.Problems)
		return printLine(a.stdout, "checked %s in %d bytes; problems: %d", documents(c.Documents), c.Bytes, len(c.Problems))
	})
}

func (a *app) archiveReindexCommand() *cobra.Command {
	var f archiveFlags
	var opts archive.ReindexOptions
	cmd := &cobra.Command{
		Use:     "reindex --store DIR",
		Short:   "Rebuild the index from the stored files",
		Example: `  longsig archive reindex --store vault`,
		Args:    noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := f.load(cmd); err != nil {
				return err
			}
			skipped, err := archive.Reindex(cmd.Context(), f.options, opts)
			if errors.Is(err, archive.ErrDamaged) && !opts.SkipDamaged {
				return withHint(err, "if there is no backup, --skip-damaged rebuilds the rest")
			} else if err != nil {
				return err
			}
			problems := []archive.Problem{}
			for _, damage := range skipped {
				a.status, problems = statusFailed, append(problems, archive.Problem{Message: damage.Error()})
			}
			if f.json {
				return writeJSON(a.stdout, map[string]any{"schema": report.Schema, "problems": problems})
			}
			a.printProblems(problems)
			return printLine(a.stdout, "the index has been rebuilt")
		},
	}
	cmd.Flags().BoolVar(&opts.SkipDamaged, "skip-damaged", false, "do without journal entries that cannot be read, and so without what they added")
	f.register(cmd)
	return cmd
}
