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
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/plain"
	"github.com/longsig/longsig/report"
)

func (a *app) archiveCommand() *cobra.Command {
	cmd := group("archive", "Store documents, and keep their proofs alive",
		a.archiveAddCommand(), a.archiveFindCommand(), a.archiveStatusCommand(), a.archiveListCommand(), a.archiveHistoryCommand(), a.archiveLogCommand(),
		a.archiveCorrectCommand(), a.archiveRetainCommand(), a.archiveHoldCommand(), a.archiveReleaseCommand(), a.archiveDisposeCommand(),
		a.archiveMirrorCommand(), a.archiveRepairCommand(), a.archiveSalvageCommand(), a.archiveRenewCommand(),
		a.archiveWorkerCommand(), a.archiveVerifyCommand(), a.archiveExportCommand(), a.archiveCheckCommand(), a.archiveReindexCommand())
	cmd.Example = `  longsig archive add records/ --store vault --tsa https://tsa.example --trust roots/
  longsig archive worker --store vault --tsa https://tsa.example --trust roots/
  longsig archive status --store vault`
	return cmd
}

// archiveFlags are the flags of every archive command, so that one line of them serves all.
type archiveFlags struct {
	store   string
	mirrors []string
	trust   trustFlags
	tsa     tsaFlags
	json    bool
	options archive.Options
}

func (f *archiveFlags) register(cmd *cobra.Command) {
	f.registerStore(cmd)
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON, one object a line")
	cmd.Flags().StringVar(&f.options.Actor, "actor", "", "record what is done in this `name` (default the system's user)")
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

// registerMirrors is for the commands that keep mirrors up to date as they go.
func (f *archiveFlags) registerMirrors(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.mirrors, "mirror", nil, "keep the mirror in this `folder` or bucket up to date")
}

// locationOf reads a flag that names a folder or a bucket.
func locationOf(cmd *cobra.Command, flag, value string) (archive.Location, error) {
	scheme, _, isURL := strings.Cut(value, "://")
	switch {
	case value == "":
		return archive.Location{}, withUsage(cmd, message.Err("archive-cli.place-missing", flag))
	case !isURL:
		return archive.Location{Dir: value}, nil
	case scheme != "http" && scheme != "https":
		return archive.Location{}, withUsage(cmd, message.Err("archive-cli.bad-place", flag))
	}
	return archive.Location{Bucket: bucketAt(value)}, nil
}

// mirrorAt is locationOf for a second copy, which may have credentials of its own.
func mirrorAt(cmd *cobra.Command, flag, value string) (archive.Location, error) {
	l, err := locationOf(cmd, flag, value)
	b := l.Bucket
	if b != nil {
		b.Region = cmp.Or(os.Getenv("LONGSIG_MIRROR_S3_REGION"), b.Region)
		key := os.Getenv("LONGSIG_MIRROR_S3_ACCESS_KEY")
		if key != "" {
			b.AccessKey, b.SecretKey, b.SessionToken = key, os.Getenv("LONGSIG_MIRROR_S3_SECRET_KEY"), os.Getenv("LONGSIG_MIRROR_S3_SESSION_TOKEN")
		}
	}
	return l, err
}

// load completes f.options.
func (f *archiveFlags) load(cmd *cobra.Command) error {
	if f.store == "" {
		return withUsage(cmd, message.Err("archive-cli.store-missing"))
	}
	o := &f.options
	place, err := locationOf(cmd, "--store", f.store)
	if err != nil {
		return err
	}
	o.Dir, o.Bucket, o.Mirrors = place.Dir, place.Bucket, nil
	for _, value := range f.mirrors {
		mirror, err := mirrorAt(cmd, "--mirror", value)
		if err != nil {
			return err
		}
		o.Mirrors = append(o.Mirrors, mirror)
	}
	o.Database = cmp.Or(o.Database, os.Getenv("LONGSIG_DATABASE_URL"))
	o.Trust, err = f.trust.load()
	if err != nil {
		return err
	}
	o.TSA, err = f.tsa.client()
	return err
}

// onArchive gives a command the flags, and has it run on the open archive.
func (a *app) onArchive(f *archiveFlags, cmd *cobra.Command, run func(context.Context, *archive.Archive, []string) error) *cobra.Command {
	f.register(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := f.load(cmd); err != nil {
			return err
		}
		f.options.Warn = a.warnOf
		ar, err := archive.Open(cmd.Context(), f.options)
		if errors.Is(err, archive.ErrNoArchive) {
			return withHint(err, message.New("archive-cli.hint-no-archive"))
		} else if err != nil {
			return err
		}
		defer ar.Close()
		if ar.Created() {
			a.note(message.New("archive-cli.started", f.store))
		}
		return run(cmd.Context(), ar, args)
	}
	return cmd
}

var (
	noArguments = needs("cli.takes.nothing", 0, 0)
	someIDs     = needs("archive-cli.takes-ids", 1, -1)
)

func (a *app) warnOf(err error) { a.note(message.New("archive-cli.warning", err)) }

// printText writes one line, which may hold what others wrote.
func (a *app) printText(w io.Writer, text message.Text) error {
	_, err := fmt.Fprintln(w, plain.Line(text.For(a.reader())))
	return err
}

func documents(n int) message.Text { return message.New("archive-cli.documents", n) }

func describeStanding(s archive.Standing) message.Text {
	parts := []message.Text{message.New("archive-cli.state." + string(s.State)), message.New("archive-cli.protection." + string(s.Protection))}
	if !s.Due.IsZero() {
		parts = append(parts, message.New("archive-cli.due", s.Due))
	}
	if !s.RenewBy.IsZero() {
		parts = append(parts, message.New("archive-cli.renew-by", s.RenewBy))
	}
	if s.Cause != nil {
		return message.New("in", message.List(parts), s.Cause)
	}
	return message.List(parts)
}

// wordStanding gives JSON the problem as this user would read it.
func (a *app) wordStanding(s *archive.Standing) {
	if s.Cause != nil {
		s.Problem = a.reader().Explain(s.Cause)
	}
}

func (a *app) wordProblems(problems []archive.Problem) {
	for i, p := range problems {
		if p.Cause != nil {
			problems[i].Message = a.reader().Explain(p.Cause)
		}
	}
}

func (a *app) printProblems(problems []archive.Problem) {
	a.wordProblems(problems)
	for _, p := range problems {
		switch p.Documents {
		case 0:
			a.say(message.New("archive-cli.problem", p.Message))
		case 1:
			a.say(message.New("archive-cli.problem", p.ID+": "+p.Message))
		default:
			a.say(message.New("archive-cli.problem-of-many", p.ID, p.Documents-1, p.Message))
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
		Long: `Renew stamps what is new, gives signed files their archive time-stamp once the grace period
has ended, and renews proofs that are within the margin of their end.

Exit status: 0 done; 2 the authority or the storage failed; 3 something could not be renewed.`,
		Example: `  longsig archive renew --store vault --tsa https://tsa.example --trust roots/
  longsig archive renew --all --store vault --tsa https://other-tsa.example --trust roots/`,
		Args: noArguments,
	}
	cmd.Flags().BoolVar(&opts.All, "all", false, "renew everything now, as when an authority can no longer be relied on")
	cmd.Flags().BoolVar(&opts.Restart, "restart", false, "start new proofs, from today, where the old ones no longer verify")
	return a.onArchive(&f, cmd, func(ctx context.Context, ar *archive.Archive, _ []string) error {
		r, err := ar.Renew(ctx, opts)
		if r.Failed > 0 {
			a.status = statusIndeterminate
		}
		return cmp.Or(err, a.printRenewal(r, err, f.json))
	})
}

func (a *app) printRenewal(r *archive.Renewal, failure error, asJSON bool) error {
	if asJSON {
		a.wordProblems(r.Problems)
		line := struct {
			schema
			Time time.Time `json:"time"`
			*archive.Renewal
			Error string `json:"error,omitempty"`
		}{schema: currentSchema, Time: time.Now().UTC().Truncate(time.Second), Renewal: r}
		if failure != nil {
			line.Error = a.reader().Explain(failure)
		}
		return writeJSON(a.stdout, line)
	}
	if failure != nil && r.Renewed+r.Waiting+r.Failed == 0 {
		return nil
	}
	a.printProblems(r.Problems)
	return a.printText(a.stdout, message.New("archive-cli.renewed", documents(r.Renewed), r.Waiting, r.Failed))
}

// timedLines puts the time in front of each write, which is one line of a log.
type timedLines struct{ w io.Writer }

func (t timedLines) Write(line []byte) (int, error) {
	_, err := fmt.Fprintf(t.w, "%s %s", time.Now().Format(time.RFC3339), line)
	return len(line), err
}

func (a *app) archiveWorkerCommand() *cobra.Command {
	f := archiveFlags{options: archive.Options{Create: true}}
	var opts archive.WorkOptions
	cmd := &cobra.Command{
		Use:   "worker --store DIR --tsa URL --trust PATH",
		Short: "Do what falls due, until stopped",
		Long: `Worker renews continuously, and tries again whatever fails. With PostgreSQL, any number of
workers share the work. With --mirror it keeps a second copy up to date as it goes.`,
		Example: `  longsig archive worker --store vault --tsa https://tsa.example --trust roots/`,
		Args:    noArguments,
	}
	cmd.Flags().Var((*durationValue)(&opts.Interval), "interval", "the time between looks for what is due (default 1m)")
	f.registerMirrors(cmd)
	return a.onArchive(&f, cmd, func(ctx context.Context, ar *archive.Archive, _ []string) error {
		s, err := ar.Status(ctx)
		if err != nil {
			return err
		}
		a.stderr = timedLines{a.stderr}
		if !f.json {
			a.stdout = timedLines{a.stdout}
		}
		a.note(message.New("archive-cli.keeping", documents(s.Documents), f.store))
		opts.Report = func(r *archive.Renewal, err error) {
			if err = cmp.Or(err, a.printRenewal(r, err, f.json)); err != nil {
				a.note(message.New("in", "longsig", err))
			}
		}
		go f.trust.refreshLists(ctx, func(err error) { a.note(message.New("in", "longsig", err)) })
		return ar.Work(ctx, opts)
	})
}
