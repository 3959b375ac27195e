package cli

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/durable"
	"github.com/longsig/longsig/internal/base/message"
)

// archiveSalvage is one run of `archive salvage`.
type archiveSalvage struct {
	*app
	flags   archiveFlags
	output  string
	written int
}

func (a *app) archiveSalvageCommand() *cobra.Command {
	c := &archiveSalvage{app: a}
	cmd := &cobra.Command{
		Use:   "salvage -o DIR --store DIR",
		Short: "Recover documents from the packs alone",
		Long: `Salvage is the last resort, when the journal, its copy and the index are all lost. It writes
the newest version of each document under its path, and prints its metadata. Signed files keep
their time-stamps. Evidence records, holds and retention dates are not recovered.

Exit status: 0 done; 1 some packs or documents could not be read.`,
		Example: `  longsig archive salvage -o rescued --json --store vault > rescued.json`,
		Args:    noArguments,
		RunE:    func(cmd *cobra.Command, _ []string) error { return c.run(cmd) },
	}
	cmd.Flags().StringVarP(&c.output, "output", "o", "", "an empty `folder` to write into")
	c.flags.register(cmd)
	return cmd
}

func (c *archiveSalvage) run(cmd *cobra.Command) error {
	entries, _ := os.ReadDir(c.output)
	if c.output == "" || len(entries) > 0 {
		return withUsage(cmd, message.Err("archive-cli.needs-empty-folder"))
	}
	from, err := locationOf(cmd, "--store", c.flags.store)
	if err != nil {
		return err
	}
	skipped, err := archive.Salvage(cmd.Context(), from, c.write)
	for _, fault := range skipped {
		c.status = c.status.worse(statusFailed)
		c.warnOf(fault)
	}
	if err == nil && c.written == 0 {
		return message.Err("archive-cli.nothing-salvaged", c.flags.store)
	}
	c.note(message.New("archive-cli.salvaged", c.written))
	return err
}

func (c *archiveSalvage) write(s archive.Salvaged) error {
	if len(s.Files) == 0 {
		c.status = c.status.worse(statusFailed)
		c.warnOf(message.Err("archive-cli.bytes-lost", s.Path, s.ID))
		return nil
	}
	names := []string{s.Path}
	for _, f := range s.Files[1:] {
		names = append(names, path.Join(path.Dir(s.Path), f.Name))
	}
	// Two documents can have one path, and a name need not suit this system.
	written, err := c.writeAll("", names, s.Files)
	if err != nil {
		written, err = c.writeAll(s.ID, names, s.Files)
	}
	if err != nil {
		written, err = c.writeAll(s.ID, nil, s.Files)
	}
	if err != nil {
		return err
	}
	c.written++
	if !c.flags.json {
		return c.printText(c.stdout, message.List(append(written[:1:1], metaPairs(s.Meta)...)))
	}
	return writeJSON(c.stdout, struct {
		schema
		archive.Salvaged
		Files []string `json:"files"`
	}{currentSchema, s, written})
}

// writeAll writes files into a folder below the output. Without names, each goes by its digest.
func (c *archiveSalvage) writeAll(folder string, names []string, files []archive.File) (written []string, err error) {
	written = make([]string, len(files))
	for i, f := range slices.Backward(files) { // a document is of no use without its content
		name := f.SHA256
		if names != nil {
			name = filepath.FromSlash(names[i])
		}
		if !filepath.IsLocal(name) {
			return nil, fs.ErrInvalid
		}
		written[i] = filepath.Join(c.output, folder, name)
		if err := writeSalvaged(written[i], f); err != nil {
			return nil, err
		}
	}
	return written, nil
}

// writeSalvaged replaces nothing, and accepts a file that is the same already.
func writeSalvaged(name string, f archive.File) error {
	if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return err
	}
	draft, err := durable.NewDraft(filepath.Dir(name), 0o666)
	if err != nil {
		return err
	}
	defer draft.Discard()
	if err := f.Copy(draft); err != nil {
		return err
	}
	if err = draft.Publish(name); errors.Is(err, fs.ErrExist) {
		digest, _ := fileDigest(name)
		if digest == f.SHA256 {
			return nil
		}
	}
	return err
}
