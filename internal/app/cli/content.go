package cli

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
)

// contentFlags are the flags that give detached content.
type contentFlags struct {
	paths, digests []string

	// named are the files and digests that were given one by one.
	named []*longsig.File
	// inFolders are the files in the folders that were given.
	inFolders []string
	// byPlace holds those again, by the pathKey of their place in their folder.
	byPlace map[string]string
}

func (c *contentFlags) register(cmd *cobra.Command, usage string) {
	cmd.Flags().StringArrayVar(&c.paths, "content", nil, usage)
	cmd.Flags().StringArrayVar(&c.digests, "content-digest", nil, "stand in for detached content with its `digest`, as in sha256:9f86d0…")
}

const detachedUsage = "detached content at `path`, a file or a folder, matched by name and then by digest"

// load opens the files that were named, and lists those in folders.
func (c *contentFlags) load(in *inputs) error {
	c.byPlace = map[string]string{}
	for _, t := range findTargets(expandWildcards(c.paths), "") {
		if t.err != nil {
			return message.In("--content", t.err)
		}
		if t.found {
			c.inFolders = append(c.inFolders, t.path)
			c.byPlace[pathKey(filepath.Join(t.subfolder, filepath.Base(t.path)))] = t.path
			continue
		}
		f, err := in.open(t.path)
		if err != nil {
			return message.In("--content", err)
		}
		c.named = append(c.named, f)
	}
	for _, digest := range c.digests {
		f, err := parseDigest(digest)
		if err != nil {
			return err
		}
		c.named = append(c.named, f)
	}
	return nil
}

func (c *contentFlags) allPaths() []string {
	return slices.Concat(expandWildcards(c.paths), c.inFolders)
}

// all gives every file, as the further documents of a new signature.
func (c *contentFlags) all() []*longsig.File { return slices.Concat(c.named, lazyFiles(c.inFolders)) }

// forSigned gives the content for a signed file: what was named, and of a folder
// only what the file refers to. With neither, it gives the file beside t.
func (c *contentFlags) forSigned(t target, password string) []*longsig.File {
	content := slices.Concat(c.named, lazyFiles(c.chooseFromFolders(t, password)))
	if len(content) == 0 && t.content != "" {
		return []*longsig.File{lazyFile(t.content)}
	}
	return content
}

func (c *contentFlags) chooseFromFolders(t target, password string) []string {
	name, detached := format.ContentName(filepath.Join(t.subfolder, filepath.Base(t.path)))
	if path, ok := c.byPlace[pathKey(name)]; ok && detached {
		return []string{path}
	}
	signed, ok := contentAt(t.path)
	if !ok || len(c.inFolders) == 0 {
		return c.inFolders
	}
	var candidates []*model.Content
	for _, path := range c.inFolders {
		if content, ok := contentAt(path); ok && path != t.path {
			candidates = append(candidates, content)
		}
	}
	return referredTo(model.Input{File: signed, Detached: candidates, Password: password})
}

// referredTo names those of in.Detached that the file refers to. One that cannot
// be read refers to none, and whoever reads it next says why.
func referredTo(in model.Input) (paths []string) {
	doc, err := format.Read(in)
	if err != nil || doc.Unused == nil {
		return nil
	}
	unused, err := doc.Unused()
	if err != nil {
		return nil
	}
	isUnused := map[*model.Content]bool{}
	for _, content := range unused {
		isUnused[content] = true
	}
	for _, content := range in.Detached {
		if !isUnused[content] {
			paths = append(paths, content.Name)
		}
	}
	return paths
}

// lazyFile needs no closing. If the file is gone, reading it says so.
func lazyFile(path string) *longsig.File {
	size := int64(1)
	info, err := os.Stat(path)
	if err == nil {
		size = info.Size()
	}
	return longsig.NewFile(path, reopened(path), size)
}

func lazyFiles(paths []string) (files []*longsig.File) {
	for _, path := range paths {
		files = append(files, lazyFile(path))
	}
	return files
}
