package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
)

func (a *app) archiveAddCommand() *cobra.Command {
	add := &archiveAdd{app: a, flags: archiveFlags{options: archive.Options{Create: true}}}
	cmd := &cobra.Command{
		Use:   "add PATH... --store DIR --tsa URL --trust PATH",
		Short: "Store files and folders, and time-stamp them",
		Long: `Add verifies what is signed, stores each file unchanged, and protects it: a signed file with
its format's archive time-stamps, and anything else with an evidence record. A file's ID is
its SHA-256. Its line is printed only when it is safe on disk.

Exit status: 0 done; 1 a signature failed; 2 a file could not be read, or the authority
failed; 3 a signature or a new proof could not be verified.`,
		Example: `  longsig archive add records/ --store vault --tsa https://tsa.example --trust roots/
  longsig archive add scan.p7s --content scan.tiff --grace 24h --store vault --tsa https://tsa.example --trust roots/`,
		Args: needs("at least one file or folder", 1, -1),
		PreRunE: func(cmd *cobra.Command, paths []string) error {
			if len(add.content) > 0 && (len(paths) > 1 || isFolder(paths[0])) {
				return usageError(cmd, "--content goes with one signature; in a folder, content is found beside its signature")
			}
			return nil
		},
	}
	f := cmd.Flags()
	f.StringArrayVar(&add.content, "content", nil, "a `file` that a detached signature signs, to be kept with it")
	f.BoolVar(&add.options.EvidenceRecord, "evidence-record", false, "protect signed files too by evidence records, and leave them as they are")
	f.BoolVar(&add.options.KeepFailed, "keep-failed", false, "store signed files even if they fail or have the wrong content")
	return add.flags.attach(cmd, add.run)
}

// archiveAdd is one run of `archive add`.
type archiveAdd struct {
	*app
	flags   archiveFlags
	options archive.AddOptions
	content []string

	folder *os.Root // that of the last file
	hidden int
}

func (c *archiveAdd) run(ctx context.Context, ar *archive.Archive, paths []string) error {
	var content []archive.Input
	for _, path := range c.content {
		f, err := os.Open(path)
		if err != nil {
			return fmt.Errorf("--content: %w", err)
		}
		defer f.Close()
		content = append(content, archive.Input{Name: path, Body: f})
	}
	defer c.enter("")
	inputs := func(yield func(archive.Input) bool) {
		for _, path := range paths {
			if !c.walk(path, func(in archive.Input) bool { in.Content = content; return yield(in) }) {
				return
			}
		}
	}
	for added, err := range ar.Add(ctx, inputs, c.options) {
		if err == nil {
			err = c.print(added)
		}
		if err != nil {
			return withHint(err, "the files that were printed with an ID are stored; adding them again does no harm")
		}
	}
	if c.hidden > 0 {
		c.notef("note: %d hidden files or folders were passed over; name them to add them", c.hidden)
	}
	if c.flags.options.TSA == nil {
		c.notef("warning: no --tsa was given, so nothing new is time-stamped until `longsig archive renew` runs")
	}
	return nil
}

// walk offers the files at or below a path one by one, as there may be millions.
func (c *archiveAdd) walk(path string, yield func(archive.Input) bool) (more bool) {
	if !isFolder(path) {
		return c.offer(path, yield)
	}
	root := path + string(filepath.Separator) // so that a link to a folder is followed
	more = true
	filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			more = yield(archive.Input{Name: path, Body: unreadable{err}})
		case entry.IsDir() && sameFile(path, c.flags.store):
			return filepath.SkipDir
		case strings.HasPrefix(entry.Name(), ".") && path != root:
			if c.hidden++; entry.IsDir() {
				return filepath.SkipDir
			}
		case entry.IsDir():
		case entry.Type().IsRegular() || isRegular(path):
			more = c.offer(path, yield)
		default:
			c.notef("warning: %s is not a regular file, and was passed over", path)
		}
		if !more {
			return filepath.SkipAll
		}
		return nil
	})
	return more
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// unreadable stands for a file that could not be opened, so that it is reported in its turn.
type unreadable struct{ err error }

func (u unreadable) Read([]byte) (int, error) { return 0, u.err }

func (c *archiveAdd) offer(path string, yield func(archive.Input) bool) bool {
	f, err := os.Open(path)
	if err != nil {
		return yield(archive.Input{Name: path, Body: unreadable{err}})
	}
	defer f.Close()
	in := archive.Input{Name: path, Body: f}
	if c.enter(filepath.Dir(path)); c.folder != nil {
		in.Folder = c.folder.FS()
	}
	return yield(in)
}

// enter opens a folder so that no reference in a signature leads out of it.
func (c *archiveAdd) enter(dir string) {
	if c.folder != nil {
		if c.folder.Name() == dir {
			return
		}
		c.folder.Close()
	}
	c.folder, _ = os.OpenRoot(dir) // without it, content is reported as missing
}

func (c *archiveAdd) print(added archive.Added) error {
	line := struct {
		schema
		archive.Added
		Error string `json:"error,omitempty"`
	}{schema: currentSchema, Added: added}
	// A file that has been sealed since has passed, whatever it lacked when it was added.
	if added.Indication != "" && (added.Protection != archive.ArchiveTimestamp || added.State != archive.Protected) {
		c.status = c.status.worse(statusOf(added.Indication))
	}
	switch {
	case errors.Is(added.Err, archive.ErrRefused):
		c.status, line.Error = c.status.worse(statusIndeterminate), added.Err.Error()
		c.notef("longsig: %s: %v", added.File, added.Err)
		if !added.Existing {
			c.notef("hint: --keep-failed stores it all the same, and --content names detached content")
		}
	case added.Err != nil:
		return c.failFile(added.File, fmt.Errorf("%s: %w", added.File, added.Err), c.flags.json)
	case added.State == archive.AtRisk:
		c.status = c.status.worse(statusIndeterminate)
	}
	if added.Warning != "" {
		c.notef("warning: %s: %s", added.File, added.Warning)
	}
	if added.Err == nil && len(added.Findings) > 0 {
		c.notef("warning: %s is %s: %s", added.File, added.Indication, added.Findings[0].Message)
	}
	switch {
	case c.flags.json:
		return writeJSON(c.stdout, line)
	case added.Err != nil:
		return nil
	case added.Existing:
		return printLine(c.stdout, "%s  %s: there already; %s", added.ID, added.File, describeStanding(added.Standing))
	}
	return printLine(c.stdout, "%s  %s: %s", added.ID, added.File, describeStanding(added.Standing))
}
