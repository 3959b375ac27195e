package cli

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
)

// archiveExport is one run of `archive export`.
type archiveExport struct {
	*app
	flags                    archiveFlags
	options                  archive.ExportOptions
	output                   string
	all, original, overwrite bool
}

func (a *app) archiveExportCommand() *cobra.Command {
	c := &archiveExport{app: a}
	cmd := &cobra.Command{
		Use:   "export ID... -o DIR --store DIR",
		Short: "Write documents out, with their proofs",
		Long: `Export writes a document under its own name, with any detached content, and its evidence
record beside it with .ers appended. Several documents each get a folder named by the ID.`,
		Example: `  longsig archive export 9f86d081… -o out --store vault
  longsig archive export --all -o out --store vault`,
		PreRunE: func(cmd *cobra.Command, ids []string) error {
			if c.all == (len(ids) > 0) || c.output == "" {
				return usageError(cmd, "export needs either IDs or --all, and a folder after -o")
			}
			return nil
		},
	}
	f := cmd.Flags()
	f.StringVarP(&c.output, "output", "o", "", "the `folder` to write into")
	f.BoolVar(&c.all, "all", false, "export every document")
	f.IntVar(&c.options.Version, "version", 0, "export this version `number` instead of the current one")
	f.BoolVar(&c.original, "original", false, "export the file as it was added")
	f.BoolVar(&c.overwrite, "overwrite", false, "replace files that are not an earlier export of the same document")
	cmd.MarkFlagsMutuallyExclusive("version", "original")
	return a.onArchive(&c.flags, cmd, c.run)
}

func (c *archiveExport) run(ctx context.Context, ar *archive.Archive, ids []string) error {
	if c.original {
		c.options.Version = 1
	}
	each := func(id string) error {
		folder := c.output
		if len(ids) != 1 {
			folder = filepath.Join(folder, id)
		}
		err := c.export(ctx, ar, id, folder)
		if err != nil && ctx.Err() == nil {
			return c.failFile(id, err, c.flags.json)
		}
		return err
	}
	for _, id := range ids {
		if err := each(id); err != nil {
			return err
		}
	}
	if !c.all {
		return nil
	}
	for d, err := range ar.List(ctx, "") {
		if err == nil {
			err = each(d.ID)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *archiveExport) export(ctx context.Context, ar *archive.Archive, id, folder string) error {
	d, err := ar.Document(ctx, id)
	if err != nil {
		return err
	}
	files, err := ar.Export(ctx, id, c.options)
	if err == nil && !c.overwrite {
		err = c.checkFree(ctx, ar, d, files, folder)
	}
	if err != nil {
		return err
	}
	var paths []string
	var written []fs.FileInfo
	for _, f := range files {
		path := filepath.Join(folder, filepath.FromSlash(f.Name))
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if old, err := os.Lstat(path); err == nil && slices.ContainsFunc(written, func(w fs.FileInfo) bool { return os.SameFile(w, old) }) {
			return withHint(fmt.Errorf("%s would replace another file of this export", path), "choose a folder without links, on a file system that tells upper from lower case")
		}
		if err := writeExported(path, f); err != nil {
			return err
		}
		if info, err := os.Lstat(path); err == nil {
			written = append(written, info)
		}
		if paths = append(paths, path); !c.flags.json {
			c.say(message.Verbatim(path))
		}
	}
	if c.options.Version == 0 && d.State != archive.Protected {
		c.warnOf(message.Err("in", d.Name, describeStanding(d.Standing)))
	}
	if !c.flags.json {
		return nil
	}
	return writeJSON(c.stdout, struct {
		schema
		archive.Document
		Files []string `json:"files"`
	}{currentSchema, d, paths})
}

// writeExported follows no link and knows no "-", as the name is not the user's choice.
func writeExported(path string, f archive.File) error {
	p, err := createNear(path)
	if err != nil {
		return err
	}
	defer p.discard()
	if err := f.Copy(p); err != nil {
		return err
	}
	return p.commit(path)
}

// checkFree lets an export replace an earlier one of the same document, and nothing else.
func (c *archiveExport) checkFree(ctx context.Context, ar *archive.Archive, d archive.Document, files []archive.File, folder string) error {
	again, own := false, files[0].Name
	for _, f := range files {
		path := filepath.Join(folder, filepath.FromSlash(f.Name))
		digest, err := fileDigest(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err == nil && f.Name == own {
			var versions []archive.Version
			versions, err = ar.History(ctx, d.ID)
			again = slices.ContainsFunc(versions, func(v archive.Version) bool { return v.SHA256 == digest })
		}
		if err != nil {
			return err
		}
		if digest != f.SHA256 && !(again && (f.Name == own || f.Name == own+".ers")) {
			return withHint(fmt.Errorf("%s exists already, and is another file", path), "choose another folder with -o, or replace it with --overwrite")
		}
	}
	return nil
}

// fileDigest is empty for what is not a regular file.
func fileDigest(path string) (string, error) {
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() {
		return "", err
	}
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	h := sha256.New()
	_, err = io.Copy(h, f)
	return fmt.Sprintf("%x", h.Sum(nil)), err
}
