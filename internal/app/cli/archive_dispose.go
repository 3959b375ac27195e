package cli

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
)

func registerReason(cmd *cobra.Command, reason *string) {
	cmd.Flags().StringVar(reason, "reason", "", "the `text` that is recorded as the reason (required)")
}

// changeCommand completes a command that changes documents for a reason, and then lists their entries.
func (a *app) changeCommand(cmd *cobra.Command, change func(*archive.Archive, context.Context, string, ...string) error) *cobra.Command {
	var f archiveFlags
	var reason string
	cmd.Args = someIDs
	registerReason(cmd, &reason)
	return a.onArchive(&f, cmd, func(ctx context.Context, ar *archive.Archive, ids []string) error {
		if err := change(ar, ctx, reason, ids...); err != nil {
			return err
		}
		return a.printEntries(ar.Find(ctx, archive.Filter{IDs: ids}), f.json)
	})
}

func (a *app) archiveHoldCommand() *cobra.Command {
	return a.changeCommand(&cobra.Command{
		Use:     "hold ID... --reason TEXT --store DIR",
		Short:   "Keep documents from being disposed of",
		Example: `  longsig archive hold 9f86d081 --reason "tax audit" --store vault`,
	}, (*archive.Archive).Hold)
}

func (a *app) archiveReleaseCommand() *cobra.Command {
	return a.changeCommand(&cobra.Command{
		Use:     "release ID... --reason TEXT --store DIR",
		Short:   "End the legal hold on documents",
		Example: `  longsig archive release 9f86d081 --reason "audit closed" --store vault`,
	}, (*archive.Archive).Release)
}

func (a *app) archiveRetainCommand() *cobra.Command {
	var until time.Time
	cmd := &cobra.Command{
		Use:     "retain ID... --until DATE --reason TEXT --store DIR",
		Short:   "Change the date before which documents cannot be disposed of",
		Example: `  longsig archive retain 9f86d081 --until 2037-06-01 --reason "loss carried forward" --store vault`,
		PreRunE: func(cmd *cobra.Command, _ []string) error {
			if until.IsZero() {
				return withUsage(cmd, message.Err("archive-cli.until-missing"))
			}
			return nil
		},
	}
	cmd.Flags().Var((*dayValue)(&until), "until", "the first day on which they may be disposed of")
	return a.changeCommand(cmd, func(ar *archive.Archive, ctx context.Context, reason string, ids ...string) error {
		return ar.Retain(ctx, until, reason, ids...)
	})
}

func (a *app) archiveDisposeCommand() *cobra.Command {
	var f archiveFlags
	var reason string
	var expired bool
	cmd := &cobra.Command{
		Use:   "dispose (ID... | --expired) --reason TEXT --store DIR",
		Short: "Remove documents for good",
		Long: `Dispose removes the bytes of every version, the paths and the metadata from the store, the
index and the mirrors. It cannot be undone. The digest stays, with who, when and why, so keep
names out of the reason. "longsig archive find --expired" shows what --expired would look at.

Exit status: 0 done; 2 refused, as under a hold or before the retention date; 3 a mirror could
not be reached, and still holds the documents.`,
		Example: `  longsig archive dispose 9f86d081 --reason "added by mistake" --store vault
  longsig archive dispose --expired --reason "retention ended" --store vault`,
		PreRunE: func(cmd *cobra.Command, ids []string) error {
			if expired == (len(ids) > 0) {
				return withUsage(cmd, message.Err("archive-cli.ids-or-expired"))
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&expired, "expired", false, "dispose of all that has reached its retention date and is not held")
	registerReason(cmd, &reason)
	f.registerMirrors(cmd)
	return a.onArchive(&f, cmd, func(ctx context.Context, ar *archive.Archive, ids []string) (err error) {
		var d *archive.Disposal
		if expired {
			d, err = ar.DisposeExpired(ctx, reason)
		} else {
			d, err = ar.Dispose(ctx, reason, ids...)
		}
		if err != nil && len(d.IDs) == 0 {
			return err
		}
		return errors.Join(err, a.printDisposal(d, f.json))
	})
}

func (a *app) printDisposal(d *archive.Disposal, asJSON bool) error {
	for _, kept := range d.Kept {
		a.warnOf(kept)
	}
	for _, p := range d.MirrorsBehind {
		a.status = statusIndeterminate
		a.warnOf(p.Cause)
	}
	if asJSON {
		a.wordProblems(d.MirrorsBehind)
		return writeJSON(a.stdout, struct {
			schema
			*archive.Disposal
		}{currentSchema, d})
	}
	for _, id := range d.IDs {
		a.say(message.Verbatim(id))
	}
	return a.printText(a.stdout, message.New("archive-cli.disposed", documents(len(d.IDs))))
}
