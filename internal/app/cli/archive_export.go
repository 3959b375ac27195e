package cli

import (
	"context"
	"iter"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format"
)

// archiveExport is one run of `archive export`.
type archiveExport struct {
	*app
	flags                 archiveFlags
	selection             filterFlags
	options               archive.ExportOptions
	folder                exportFolder
	all, original, bundle bool
}

func (a *app) archiveExportCommand() *cobra.Command {
	c := &archiveExport{app: a}
	cmd := &cobra.Command{
		Use:   "export [ID...] -o DIR --store DIR",
		Short: "Write documents out, with their proofs",
		Long: `Export writes a document with any detached content, and its evidence record beside it with
.ers appended. What conditions select is written under its paths, with names that Windows accepts.
One ID is written under its own name; several, or --all, each get a folder named by the ID.

--bundle adds all that is needed to verify the documents without the archive or a network, and
exits as verify would on them.`,
		Example: `  longsig archive export 9f86d081 -o out --store vault
  longsig archive export --path 'patients/000123' -o out --store vault
  longsig archive export --where 'partner ~ yamada' --bundle -o exhibit --store vault --trust roots/`,
		PreRunE: func(cmd *cobra.Command, ids []string) error {
			if c.all == (len(ids) > 0 || c.selection.given()) || c.folder.path == "" {
				return withUsage(cmd, message.Err("archive-cli.export-needs"))
			}
			return nil
		},
	}
	f := cmd.Flags()
	f.StringVarP(&c.folder.path, "output", "o", "", "the `folder` to write into")
	f.BoolVar(&c.all, "all", false, "export every document")
	f.BoolVar(&c.bundle, "bundle", false, "add revocation data, roots, a manifest, the history, a report and the command that verifies it all")
	f.BoolVar(&c.options.Embed, "embed", false, "put an evidence record into its CAdES signature, and pack any other document with its record as ASiC")
	f.StringVar(&c.options.Container, "container", "", "pack a document with its evidence record as a container of this `kind`: asic-s or asic-e")
	f.IntVar(&c.options.Version, "version", 0, "export this version `number` instead of the current one")
	f.BoolVar(&c.original, "original", false, "export the file as it was added")
	f.BoolVar(&c.folder.overwrite, "overwrite", false, "replace files that are not an earlier export of the same document")
	cmd.MarkFlagsMutuallyExclusive("version", "original", "bundle")
	cmd.MarkFlagsMutuallyExclusive("overwrite", "bundle")
	cmd.MarkFlagsMutuallyExclusive("embed", "container", "bundle")
	choices(cmd, "container", format.ContainerKinds()...)
	c.selection.register(cmd)
	return a.onArchive(&c.flags, cmd, c.run)
}

func (c *archiveExport) run(ctx context.Context, ar *archive.Archive, ids []string) error {
	filter, err := c.selection.load()
	if err != nil {
		return err
	}
	if c.original {
		c.options.Version = 1
	}
	defer c.folder.sync()
	if c.bundle {
		filter.IDs = ids
		return c.writeBundle(ctx, ar, filter)
	}
	var found []archive.Document
	for _, id := range ids {
		d, err := ar.Document(ctx, id)
		if err == nil {
			found, filter.IDs = append(found, d), append(filter.IDs, d.ID)
		} else if err := c.failExport(ctx, id, err); err != nil {
			return err
		}
	}
	c.options.ByID = !c.selection.given()
	switch {
	case len(ids) > 0 && len(found) == 0:
		return nil
	case len(ids) == 1 && c.options.ByID:
		e := archive.Exported{Entry: archive.Entry{Document: found[0]}}
		e.Files, e.Err = ar.Export(ctx, e.ID, c.options)
		return c.write(ctx, ar, []archive.Exported{e})
	}
	count, err := inChunks(ar.ExportAll(ctx, filter, c.options), func(some []archive.Exported) error { return c.write(ctx, ar, some) })
	if err == nil && count == 0 && !c.all {
		return message.Err("archive.nothing-selected")
	}
	return err
}

// inChunks hands on a sequence's items some hundreds at a time, and counts them.
func inChunks[T any](items iter.Seq2[T, error], use func([]T) error) (count int, _ error) {
	const size = 512
	var chunk []T
	for item, err := range items {
		if err != nil {
			return count, err
		}
		chunk, count = append(chunk, item), count+1
		if len(chunk) == size {
			if err := use(chunk); err != nil {
				return count, err
			}
			chunk = nil
		}
	}
	return count, use(chunk)
}

func (c *archiveExport) failExport(ctx context.Context, name string, err error) error {
	if ctx.Err() != nil {
		return err
	}
	return c.failFile(name, err, c.flags.json)
}

func (c *archiveExport) write(ctx context.Context, ar *archive.Archive, entries []archive.Exported) error {
	for e := range inOrder(ctx, entries, exportWriters, func(e archive.Exported) archive.Exported {
		if e.Err == nil {
			e.Err = c.folder.writeDocument(e.Files, func(digest string) (bool, error) {
				versions, err := ar.History(ctx, e.ID)
				return slices.ContainsFunc(versions, func(v archive.Version) bool { return v.SHA256 == digest }), err
			})
		}
		return e
	}) {
		if err := c.print(ctx, e); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (c *archiveExport) print(ctx context.Context, e archive.Exported) error {
	if e.Err != nil {
		return c.failExport(ctx, e.ID, message.In(e.Name, e.Err))
	}
	var paths []string
	for _, f := range e.Files {
		paths = append(paths, c.folder.pathOf(f))
		if !c.flags.json {
			c.say(message.Verbatim(c.folder.pathOf(f)))
		}
	}
	if c.options.Version == 0 && e.State != archive.Protected {
		c.warnOf(message.Err("in", e.Name, describeStanding(e.Standing)))
	}
	if !c.flags.json {
		return nil
	}
	c.wordStanding(&e.Standing)
	return writeJSON(c.stdout, struct {
		schema
		archive.Document
		Path  string            `json:"path,omitempty"`
		Meta  map[string]string `json:"meta,omitempty"`
		Files []string          `json:"files"`
	}{currentSchema, e.Document, e.Path, e.Meta, paths})
}

func (c *archiveExport) writeBundle(ctx context.Context, ar *archive.Archive, filter archive.Filter) (err error) {
	present, _ := os.ReadDir(c.folder.path)
	if len(present) > 0 { // they would pass for part of it
		return message.Err("archive-cli.bundle-folder", c.folder.path)
	}
	counts := tally{}
	opts := archive.BundleOptions{Language: c.language(), Judged: func(v archive.Verdict) {
		s := counts.add(v)
		c.status = c.status.worse(s)
		if s != statusOK {
			c.note(describeVerdict(v))
		}
	}}
	if isRegularFile(c.flags.trust.algorithms) {
		opts.AlgorithmPolicy, err = os.ReadFile(c.flags.trust.algorithms)
		if err != nil {
			return err
		}
	}
	_, err = inChunks(ar.Bundle(ctx, filter, opts), func(files []archive.File) error {
		for err := range inOrder(ctx, files, exportWriters, c.folder.writeNew) {
			if err != nil {
				return err
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	if c.flags.json {
		return writeJSON(c.stdout, struct {
			schema
			Bundle        string `json:"bundle"`
			Passed        int    `json:"passed"`
			Failed        int    `json:"failed"`
			Indeterminate int    `json:"indeterminate"`
			Errors        int    `json:"errors"`
		}{currentSchema, c.folder.path, counts[statusOK], counts[statusFailed], counts[statusIndeterminate], counts[statusError]})
	}
	c.say(counts.message())
	c.say(message.New("archive-cli.bundle-written", c.folder.pathOf(archive.File{Name: "README.txt"})))
	return nil
}
