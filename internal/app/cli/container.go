package cli

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format"
)

// planContainer is plan for a run that makes containers of a kind, which may be
// empty. Where one container takes all the files, the first is the only target,
// and the rest are returned.
func (b *batch) planContainer(kind longsig.Container, paths []string, others ...string) (rest []*longsig.File, err error) {
	paths = expandWildcards(paths)
	if kind == "" {
		return nil, b.plan(paths, others...)
	}
	f, err := format.ForContainer(string(kind))
	single := err == nil && slices.Contains(f.Container.Single, string(kind))
	switch {
	case err != nil:
		return nil, err
	case single && len(paths) > 1:
		return nil, withHint(message.Err("cli.container-holds-one", kind), message.New("cli.hint-container-for-all", f.Container.Kinds[0]))
	case single || len(paths) == 1 && !isFolder(paths[0]):
		return nil, b.plan(paths, others...)
	case b.output.inPlace:
		return nil, message.Err("cli.in-place-container")
	}
	if err := b.output.nameContainer(paths[0], kind); err != nil {
		return nil, err
	}
	var files []string
	for _, t := range findTargets(paths, "") {
		if t.err != nil {
			return nil, t.err
		}
		if !t.found && !isRegularFile(t.path) {
			return nil, message.Err("cli.not-a-file", t.path)
		}
		if !t.found || !sameFile(t.path, b.output.path) {
			files = append(files, t.path)
		}
	}
	if len(files) == 0 {
		return nil, message.Err("cli.no-files", paths[0])
	}
	return lazyFiles(files[1:]), b.plan(files[:1], slices.Concat(files[1:], others)...)
}

// nameContainer names the one result after the first file or folder, unless the user has named it.
func (o *outputFlags) nameContainer(first string, kind longsig.Container) error {
	folder := o.path
	if !filepath.IsLocal(first) || filepath.Clean(first) == "." {
		first = absolute(first)
	}
	switch {
	case folder == "":
		folder = filepath.Dir(filepath.Clean(first))
	case !isFolder(folder) && !os.IsPathSeparator(folder[len(folder)-1]):
		return nil
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return cannotCreate(folder, err)
	}
	o.path = filepath.Join(folder, format.ContainerName(first, string(kind)))
	return o.checkFree(o.path)
}

func isContainer(path string) bool {
	content, ok := contentAt(path)
	return ok && format.ContainerOf(content) != nil
}
