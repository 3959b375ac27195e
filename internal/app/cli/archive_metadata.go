package cli

import (
	"context"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/unicode/norm"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
)

// maxUnmatched is how many rows without a file are named.
const maxUnmatched = 10

// metaValue is a flag that takes KEY=VALUE any number of times.
type metaValue map[string]string

func (v *metaValue) Type() string   { return "KEY=VALUE" }
func (v *metaValue) String() string { return strings.Join(metaPairs(*v), " ") }

func (v *metaValue) Set(s string) error {
	key, value, ok := strings.Cut(s, "=")
	if !ok || strings.TrimSpace(key) == "" {
		return message.Err("archive-cli.bad-meta")
	}
	if *v == nil {
		*v = metaValue{}
	}
	earlier, twice := (*v)[key]
	if twice && earlier != value {
		return message.Err("archive-cli.meta-twice", key)
	}
	(*v)[key] = value
	return nil
}

func metaPairs(meta map[string]string) (pairs []string) {
	for _, key := range slices.Sorted(maps.Keys(meta)) {
		pairs = append(pairs, key+"="+meta[key])
	}
	return pairs
}

// readMetadata matches the rows of the metadata file to files before anything is stored.
func (c *archiveAdd) readMetadata(paths []string) error {
	if c.metaFile == "" {
		return nil
	}
	f, err := os.Open(c.metaFile)
	if err != nil {
		return message.In("--meta-file", err)
	}
	defer f.Close()
	rows, err := archive.ReadMetadata(f)
	if err == nil {
		err = c.matchRows(rows, paths)
	}
	if err != nil {
		return withHint(message.In(c.metaFile, err), message.New("archive-cli.hint-nothing-stored"))
	}
	return nil
}

// matchRows takes a row's path as within the folder that was named or, failing
// that, as from the working folder or from the metadata file's own.
func (c *archiveAdd) matchRows(rows []archive.MetadataRow, paths []string) error {
	byPath, matched := map[string]archive.MetadataRow{}, map[int]string{}
	for _, row := range rows {
		byPath[comparablePath(row.Path)] = row
	}
	c.rows = map[string]archive.MetadataRow{}
	for file := range c.walk(paths) {
		if file.hidden || file.irregular || file.isMetaFile {
			continue
		}
		besideTable, _ := filepath.Rel(filepath.Dir(c.metaFile), file.name) // empty matches no row
		for _, name := range []string{file.path, file.name, besideTable} {
			row, ok := byPath[comparablePath(name)]
			if !ok {
				continue
			}
			other := matched[row.Line]
			if other != "" && !sameFile(other, file.name) {
				return message.Err("archive-cli.row-matches-two", row.Line, other, file.name)
			}
			c.rows[file.name], matched[row.Line] = row, file.name
			break
		}
	}
	var unmatched []message.Text
	for _, row := range rows {
		if matched[row.Line] == "" {
			unmatched = append(unmatched, message.New("archive-cli.row", row.Line, row.Path))
		}
	}
	if len(unmatched) > 0 {
		return message.Err("archive-cli.rows-without-file", len(unmatched), message.List(unmatched[:min(len(unmatched), maxUnmatched)]))
	}
	return nil
}

// comparablePath is the same for a name from Windows, from macOS, and from a share in Shift_JIS.
func comparablePath(name string) string {
	if !utf8.ValidString(name) {
		name, _ = japanese.ShiftJIS.NewDecoder().String(name) // it replaces what it cannot decode
	}
	return norm.NFC.String(path.Clean(filepath.ToSlash(name)))
}

func (a *app) archiveCorrectCommand() *cobra.Command {
	var f archiveFlags
	var meta metaValue
	var entry, reason string
	cmd := &cobra.Command{
		Use:   "correct ID --meta KEY=VALUE --reason TEXT --store DIR",
		Short: "Correct a document's metadata",
		Long: `Correct sets metadata, and leaves the other keys as they are. An empty value removes a key.
The document's history shows what each value was.`,
		Example: `  longsig archive correct 9f86d081 --meta amount=12000 --reason "mistyped" --store vault`,
		Args:    needs("archive-cli.takes-id", 1, 1),
		PreRunE: func(cmd *cobra.Command, _ []string) error {
			if len(meta) == 0 {
				return withUsage(cmd, message.Err("archive-cli.meta-missing"))
			}
			return nil
		},
	}
	cmd.Flags().Var(&meta, "meta", "the metadata to set")
	cmd.Flags().StringVar(&entry, "path", "", "correct only the entry under this `path` (default all of the document's)")
	registerReason(cmd, &reason)
	return a.onArchive(&f, cmd, func(ctx context.Context, ar *archive.Archive, ids []string) error {
		if err := ar.Correct(ctx, ids[0], entry, meta, reason); err != nil {
			return err
		}
		return a.printEntries(ar.Find(ctx, archive.Filter{IDs: ids}), f.json)
	})
}
