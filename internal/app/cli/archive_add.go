package cli

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"maps"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
)

func (a *app) archiveAddCommand() *cobra.Command {
	add := &archiveAdd{app: a, flags: archiveFlags{options: archive.Options{Create: true}}}
	cmd := &cobra.Command{
		Use:   "add PATH... --store DIR --tsa URL --trust PATH",
		Short: "Store files and folders, and time-stamp them",
		Long: `Add verifies what is signed, stores each file unchanged, and protects it: a signed file with
its format's archive time-stamps, and anything else with an evidence record. A file's ID is
its SHA-256. Its line is printed only when it is safe on disk.

Each file gets an entry in the catalogue, under its path within the folder that was named.
Adding it again under the same path corrects its metadata.

Exit status: 0 done; 1 a signature failed; 2 a file could not be read, or the authority
failed; 3 a signature or a new proof could not be verified.`,
		Example: `  longsig archive add records/ --store vault --tsa https://tsa.example --trust roots/
  longsig archive add invoices/ --meta-file invoices.csv --retain-until 2034-06-01 --store vault --tsa https://tsa.example --trust roots/
  longsig archive add scan.p7s --content scan.tiff --grace 24h --store vault --tsa https://tsa.example --trust roots/`,
		Args: needs("cli.takes.paths", 1, -1),
		PreRunE: func(cmd *cobra.Command, paths []string) error {
			if len(add.content) > 0 && (len(paths) > 1 || isFolder(paths[0])) {
				return withUsage(cmd, message.Err("archive-cli.content-with-many"))
			}
			return add.readMetadata(paths)
		},
	}
	f := cmd.Flags()
	f.StringArrayVar(&add.content, "content", nil, "a `file` that a detached signature signs, to be kept with it")
	f.BoolVar(&add.options.EvidenceRecord, "evidence-record", false, "protect signed files too by evidence records, and leave them as they are")
	f.BoolVar(&add.options.KeepFailed, "keep-failed", false, "store signed files even if they fail or have the wrong content")
	f.Var(&add.meta, "meta", "give every file this metadata")
	f.StringVar(&add.metaFile, "meta-file", "", "a `CSV` file with a column \"path\", and a column for each key of metadata")
	f.Var((*dayValue)(&add.retainUntil), "retain-until", "refuse to dispose of the files before this date")
	f.StringVar(&add.under, "under", "", "put this `folder` in front of each path in the catalogue")
	return a.onArchive(&add.flags, cmd, add.run)
}

// archiveAdd is one run of `archive add`.
type archiveAdd struct {
	*app
	flags   archiveFlags
	options archive.AddOptions
	content []string

	meta        metaValue
	metaFile    string
	rows        map[string]archive.MetadataRow // by the name of the file that each matches
	retainUntil time.Time
	under       string

	folder *os.Root // that of the last file
	hidden int
	// withoutRow counts the files that the metadata file lacks.
	withoutRow int
}

func (c *archiveAdd) run(ctx context.Context, ar *archive.Archive, paths []string) error {
	var content []archive.Input
	for _, path := range c.content {
		f, err := os.Open(path)
		if err != nil {
			return message.In("--content", err)
		}
		defer f.Close()
		content = append(content, archive.Input{Name: path, Body: f})
	}
	defer c.enter("")
	inputs := func(yield func(archive.Input) bool) {
		for file := range c.walk(paths) {
			if !c.offer(file, func(in archive.Input) bool { in.Content = content; return yield(in) }) {
				return
			}
		}
	}
	for added, err := range ar.Add(ctx, inputs, c.options) {
		if err == nil {
			err = c.print(added)
		}
		if err != nil {
			return withHint(err, message.New("archive-cli.hint-stored"))
		}
	}
	if c.hidden > 0 {
		c.note(message.New("archive-cli.hidden", c.hidden))
	}
	if c.withoutRow > 0 {
		c.note(message.New("archive-cli.without-row", c.withoutRow, c.metaFile))
	}
	if c.flags.options.TSA == nil {
		c.note(message.New("archive-cli.no-authority"))
	}
	return nil
}

// foundFile is something that a walk came across.
type foundFile struct {
	// name is how it is opened, and path its place within the folder that was named.
	name, path string
	// It is not added if one of these is set.
	err                           error
	hidden, irregular, isMetaFile bool
}

// walk gives the files at or below some paths one by one, as there may be millions.
func (c *archiveAdd) walk(paths []string) iter.Seq[foundFile] {
	return func(yield func(foundFile) bool) {
		for _, name := range paths {
			if isFolder(name) && !c.walkFolder(name, yield) || !isFolder(name) && !yield(foundFile{name: name, path: filepath.Base(name)}) {
				return
			}
		}
	}
}

func (c *archiveAdd) walkFolder(folder string, yield func(foundFile) bool) (more bool) {
	root := folder + string(filepath.Separator) // so that a link to a folder is followed
	more = true
	filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
		relative, _ := filepath.Rel(root, name) // name is below root
		file := foundFile{name: name, path: filepath.ToSlash(relative), err: err}
		switch {
		case err != nil:
		case entry.IsDir() && sameFile(name, c.flags.store):
			return filepath.SkipDir
		case strings.HasPrefix(entry.Name(), ".") && name != root:
			file.hidden = true
		case entry.IsDir():
			return nil
		default:
			file.irregular = !entry.Type().IsRegular() && !isRegularFile(name)
			file.isMetaFile = entry.Name() == filepath.Base(c.metaFile) && sameFile(name, c.metaFile)
		}
		more = yield(file)
		switch {
		case !more:
			return filepath.SkipAll
		case file.hidden && entry.IsDir():
			return filepath.SkipDir
		}
		return nil
	})
	return more
}

// unreadable stands for a file that could not be opened, so that it is reported in its turn.
type unreadable struct{ err error }

func (u unreadable) Read([]byte) (int, error) { return 0, u.err }

func (c *archiveAdd) offer(file foundFile, yield func(archive.Input) bool) (more bool) {
	switch {
	case file.err != nil:
		return yield(archive.Input{Name: file.name, Body: unreadable{file.err}})
	case file.hidden:
		c.hidden++
	case file.irregular:
		c.note(message.New("archive-cli.irregular", file.name))
	case file.isMetaFile: // it lists every path, which would outlive their disposal
		c.note(message.New("archive-cli.meta-file-skipped", file.name))
	default:
		return c.open(file, yield)
	}
	return true
}

func (c *archiveAdd) open(file foundFile, yield func(archive.Input) bool) bool {
	f, err := os.Open(file.name)
	if err != nil {
		return yield(archive.Input{Name: file.name, Body: unreadable{err}})
	}
	defer f.Close()
	in := archive.Input{Name: file.name, Body: f, Path: path.Join(filepath.ToSlash(c.under), file.path), Meta: c.meta, RetainUntil: c.retainUntil}
	if row, ok := c.rows[file.name]; ok {
		in.Meta = map[string]string{}
		maps.Copy(in.Meta, c.meta)
		maps.Copy(in.Meta, row.Meta)
	} else if c.metaFile != "" {
		c.withoutRow++
	}
	c.enter(filepath.Dir(file.name))
	if c.folder != nil {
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
	c.wordAdded(&added)
	line := struct {
		schema
		archive.Added
		Error string `json:"error,omitempty"`
	}{schema: currentSchema, Added: added}
	// A file that has got its archive time-stamp since has passed, whatever it lacked when it was added.
	if added.Indication != "" && (added.Protection != archive.ArchiveTimestamp || added.State != archive.Protected) {
		c.status = c.status.worse(statusOf(added.Indication))
	}
	switch {
	case errors.Is(added.Err, archive.ErrRefused):
		c.status, line.Error = c.status.worse(statusIndeterminate), c.reader().Explain(added.Err)
		c.note(message.New("in", "longsig", message.In(added.File, added.Err)))
		if !added.Existing {
			c.note(message.New("cli.hint", message.New("archive-cli.hint-keep-failed")))
		}
	case added.Err != nil:
		return c.failFile(added.File, message.In(added.File, added.Err), c.flags.json)
	case added.State == archive.AtRisk:
		c.status = c.status.worse(statusIndeterminate)
	}
	if added.Warning != "" {
		c.warnOf(message.In(added.File, added.WarningCause))
	}
	if added.Err == nil && len(added.Findings) > 0 {
		c.warnOf(message.Err("archive-cli.verdict", added.File, added.Indication, causeOf(added.Findings[0])))
	}
	switch {
	case c.flags.json:
		return writeJSON(c.stdout, line)
	case added.Err != nil:
		return nil
	case added.Refiled:
		return c.printText(c.stdout, message.New("archive-cli.refiled", added.ID, added.File, describeStanding(added.Standing)))
	case added.Existing:
		return c.printText(c.stdout, message.New("archive-cli.existing", added.ID, added.File, describeStanding(added.Standing)))
	}
	return c.printText(c.stdout, message.New("archive-cli.document", added.ID, added.File, describeStanding(added.Standing)))
}

func (a *app) wordAdded(added *archive.Added) {
	a.wordStanding(&added.Standing)
	if added.WarningCause != nil {
		added.Warning = a.reader().Explain(added.WarningCause)
	}
	for i, f := range added.Findings {
		added.Findings[i].Message = causeOf(f).For(a.reader())
	}
}
