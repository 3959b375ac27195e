package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
)

func problemOf(err error) archive.Problem { return archive.Problem{Message: err.Error(), Cause: err} }

// conclude prints a result, as JSON or else as its problems and a summary. Any problem makes the status 1.
func (a *app) conclude(asJSON bool, result any, problems []archive.Problem, summary message.Text) error {
	if len(problems) > 0 {
		a.status = statusFailed
	}
	if asJSON {
		a.wordProblems(problems)
		return writeJSON(a.stdout, result)
	}
	a.printProblems(problems)
	return a.printText(a.stdout, summary)
}

func (a *app) describeCheck(c *archive.Checked) message.Text {
	if len(c.Leftovers) > 0 {
		a.note(message.New("archive-cli.leftovers", len(c.Leftovers), c.Leftovers[0]))
	}
	return message.New("archive-cli.checked", documents(c.Documents), c.Bytes, len(c.Problems))
}

func (a *app) archiveCheckCommand() *cobra.Command {
	var f archiveFlags
	var head string
	cmd := &cobra.Command{
		Use:   "check --store DIR",
		Short: "Reread every stored byte",
		Long: `Check rereads every byte, old versions included, and checks that each proof covers its
document. With --trust it also verifies the proofs. With --head it notices an archive that has
been put back to an earlier state as a whole.

Exit status: 0 all is well; 1 something is damaged.`,
		Example: `  longsig archive check --store vault --trust roots/
  longsig archive check --store vault --head "$(cat head.txt)"`,
		Args: noArguments,
	}
	cmd.Flags().StringVar(&head, "head", "", "demand this `head` of the journal, which status printed earlier")
	return a.onArchive(&f, cmd, func(ctx context.Context, ar *archive.Archive, _ []string) error {
		var absent error
		if cmd.Flags().Changed("head") {
			absent = ar.CheckHead(ctx, head)
		}
		if absent != nil && !errors.Is(absent, archive.ErrDamaged) {
			return message.In("--head", absent)
		}
		c, err := ar.Check(ctx)
		if err != nil {
			return err
		}
		if absent != nil {
			c.Problems = append(c.Problems, problemOf(absent))
		}
		return a.conclude(f.json, struct {
			schema
			*archive.Checked
		}{currentSchema, c}, c.Problems, a.describeCheck(c))
	})
}

func (a *app) archiveReindexCommand() *cobra.Command {
	var f archiveFlags
	var opts archive.ReindexOptions
	cmd := &cobra.Command{
		Use:     "reindex --store DIR",
		Short:   "Rebuild the index from the stored files",
		Long:    `Reindex refuses to forget what the present index knows and the files have lost.`,
		Example: `  longsig archive reindex --store vault`,
		Args:    noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := f.load(cmd); err != nil {
				return err
			}
			skipped, err := archive.Reindex(cmd.Context(), f.options, opts)
			if errors.Is(err, archive.ErrDamaged) && !opts.SkipDamaged {
				return withHint(err, message.New("archive-cli.hint-skip-damaged"))
			} else if err != nil {
				return err
			}
			problems := []archive.Problem{}
			for _, damage := range skipped {
				problems = append(problems, problemOf(damage))
			}
			return a.conclude(f.json, struct {
				schema
				Problems []archive.Problem `json:"problems"`
			}{currentSchema, problems}, problems, message.New("archive-cli.reindexed"))
		},
	}
	cmd.Flags().BoolVar(&opts.SkipDamaged, "skip-damaged", false, "do without journal entries that cannot be read, and so without what they added")
	f.register(cmd)
	return cmd
}

func (a *app) archiveMirrorCommand() *cobra.Command {
	var f archiveFlags
	var place string
	var forget bool
	cmd := &cobra.Command{
		Use:   "mirror --to STORE --store DIR",
		Short: "Bring a second copy up to date",
		Long: `Mirror copies what another folder or bucket lacks, checking each file against its digest, and
carries out disposals there. The copy opens as an archive. A damaged or emptied archive never
harms it.

Exit status: 0 done; 1 damaged packs were left out.`,
		Example: `  longsig archive mirror --to /mnt/second/vault --store vault`,
		Args:    noArguments,
	}
	cmd.Flags().StringVar(&place, "to", "", "the mirror's `folder` or bucket")
	cmd.Flags().BoolVar(&forget, "forget", false, "copy nothing, and no longer expect disposals to reach this mirror")
	return a.onArchive(&f, cmd, func(ctx context.Context, ar *archive.Archive, _ []string) error {
		to, err := mirrorAt(cmd, "--to", place)
		if err != nil {
			return err
		}
		if forget {
			return ar.ForgetMirror(ctx, to)
		}
		m, err := ar.Mirror(ctx, to)
		if err != nil {
			return err
		}
		if m.Created {
			a.note(message.New("archive-cli.mirror-started", place))
		}
		return a.conclude(f.json, struct {
			schema
			*archive.Mirrored
		}{currentSchema, m}, m.Problems, message.New("archive-cli.mirrored", m.Entries, m.Packs, m.Bytes))
	})
}

func (a *app) archiveRepairCommand() *cobra.Command {
	var f archiveFlags
	var place string
	cmd := &cobra.Command{
		Use:   "repair [--from STORE] --store DIR",
		Short: "Replace what is lost or damaged",
		Long: `Repair replaces each lost or damaged file with one from a mirror or a backup that matches its
digest, and then checks the archive. Without --from it mends only the journal, from the copy
that the archive keeps of it.

Exit status: 0 all is well now; 1 something is still damaged.`,
		Example: `  longsig archive repair --from /mnt/second/vault --store vault`,
		Args:    noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var opts archive.RepairOptions
			if place != "" {
				from, err := mirrorAt(cmd, "--from", place)
				if err != nil {
					return err
				}
				opts.From = &from
			}
			if err := f.load(cmd); err != nil {
				return err
			}
			f.options.Warn = a.warnOf
			r, err := archive.Repair(cmd.Context(), f.options, opts)
			if err != nil {
				return err
			}
			return a.printRepair(r, opts.From != nil, f.json)
		},
	}
	cmd.Flags().StringVar(&place, "from", "", "the `folder` or bucket of a mirror or a backup")
	f.register(cmd)
	return cmd
}

func (a *app) printRepair(r *archive.Repaired, hadMirror, asJSON bool) error {
	for _, name := range r.Mended {
		if !asJSON {
			a.say(message.New("archive-cli.mended", name))
		}
	}
	if len(r.Problems) > 0 && !hadMirror {
		a.note(message.New("cli.hint", message.New("archive-cli.hint-from")))
	}
	return a.conclude(asJSON, struct {
		schema
		*archive.Repaired
	}{currentSchema, r}, r.Problems, a.describeCheck(&r.Checked))
}
