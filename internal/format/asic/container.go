package asic

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"path"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/zip"
)

// container is one file as read. It is its document's Editor.
type container struct {
	in        model.Input
	zip       *zip.File
	mediaType string
	entries   []*entry
	byName    map[string]*entry
	byContent map[*model.Content]*entry
	// documents are the entries outside META-INF, but for the mimetype.
	documents []*entry

	doc       *model.Document
	parts     []*part
	manifests []*manifest
	partOf    map[*model.Signature]*part
	// loaded counts the bytes of the entries that are held in memory.
	loaded limit.Budget
	// reported and compared count how often a manifest's items are gone through, for signatures and for time-stamps.
	reported, compared limit.Budget
}

// entry is a file in a container.
type entry struct {
	*model.Content
	stored     *zip.Record
	otherNames []string
	isFolder   bool
	// part is set for a file of signatures, time-stamps, a record or validation data.
	part *part
	// listed says that a manifest has its digest, so that it must never change.
	listed bool
	// manifests are those that name it as their proof. It is over one of them at most.
	manifests []*manifest
}

// list reads the directory of a container, and none of its signatures.
func list(in model.Input) (*container, error) {
	z, err := zip.Read(in.File, in.File.Size())
	if err != nil {
		return nil, err
	}
	c := &container{in: in, zip: z}
	for _, e := range z.Entries {
		c.entries = append(c.entries, &entry{Content: model.NewContent(e.Name, e, e.Size), stored: e.Unchanged(), otherNames: e.OtherNames(), isFolder: e.IsFolder()})
	}
	return c, c.index()
}

func (c *container) index() error {
	c.byName, c.byContent, c.documents = map[string]*entry{}, map[*model.Content]*entry{}, nil
	for _, e := range c.entries {
		if e.isFolder {
			continue
		}
		c.byContent[e.Content] = e
		key := norm.NFC.String(e.Name)
		c.byName[key] = cmp.Or(c.byName[key], e)
		if e.Name != mimetypeName && metaName(e.Name) == "" {
			c.documents = append(c.documents, e)
		}
	}
	for _, e := range c.entries {
		for _, name := range e.otherNames {
			c.byName[name] = cmp.Or(c.byName[name], e)
		}
	}
	const longestMediaType = 256
	mimetype := c.byName[mimetypeName]
	if mimetype == nil || mimetype.Size() > longestMediaType {
		return nil
	}
	text, err := mimetype.Load("limit.container-metadata", longestMediaType)
	c.mediaType = strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff"))
	return err
}

// find returns the entry of that name, or nil. A name that fits one reading of
// a legacy code page shows that reading to be the right one.
func (c *container) find(name string) *entry {
	name = norm.NFC.String(strings.TrimPrefix(path.Clean(name), "/"))
	e := c.byName[name]
	if e != nil && slices.Contains(e.otherNames, name) && metaName(name) == "" {
		e.Name = name
	}
	return e
}

// sibling is find for a format that follows references of its own.
func (c *container) sibling(name string) *model.Content {
	e := c.find(name)
	if e == nil {
		return nil
	}
	return e.Content
}

// kind goes by the mimetype or, where that does not say, by the layout.
func (c *container) kind() string {
	switch {
	case c.mediaType == mediaTypePrefix+simple+"+zip" && len(c.documents) == 1:
		return simple
	case c.mediaType == mediaTypePrefix+extended+"+zip", len(c.documents) != 1:
		return extended
	}
	for _, name := range []string{simpleXAdES, simpleCAdES, simpleToken} {
		e := c.byName[name]
		if e != nil && len(e.manifests) == 0 {
			return simple
		}
	}
	return extended
}

// The only names that a simple container has for its first proof.
const (
	simpleXAdES = metaFolder + "signatures.xml"
	simpleCAdES = metaFolder + "signature.p7s"
	simpleToken = metaFolder + "timestamp.tst"
)

func contents(entries []*entry) (all []*model.Content) {
	for _, e := range entries {
		all = append(all, e.Content)
	}
	return all
}

// freeName returns the first name that no entry has, with a number in place of the verb in pattern.
func (c *container) freeName(pattern string) string {
	taken := map[string]bool{}
	for _, e := range c.entries {
		taken[zip.FileSystemKey(e.Name)] = true
	}
	for n := 1; ; n++ {
		name := metaFolder + fmt.Sprintf(pattern, n)
		if !taken[zip.FileSystemKey(name)] {
			return name
		}
	}
}

// newEntry stores content under its name. It reads the content once, for the checksum and the digests.
func newEntry(content *model.Content, modified time.Time, hashes ...algo.Hash) (*entry, error) {
	checksum := crc32.NewIEEE()
	if err := content.Scan(hashes, checksum); err != nil {
		return nil, err
	}
	return &entry{Content: content, stored: zip.NewRecord(content.Name, content, checksum.Sum32(), modified)}, nil
}

func renamed(content *model.Content, name string) *model.Content { return model.Join(name, content) }

// with returns the container with these files in place of those of the same
// names, or else added. The other entries keep their bytes, and their digests.
func (c *container) with(modified time.Time, files ...*model.Content) (*container, error) {
	if len(c.zip.Ambiguities) > 0 {
		return nil, message.Err("asic.cannot-rewrite", c.zip.Ambiguities[0])
	}
	entries := slices.Clone(c.entries)
	for _, file := range files {
		e, err := newEntry(file, modified)
		if err != nil {
			return nil, err
		}
		at := slices.Index(entries, c.byName[norm.NFC.String(file.Name)])
		if at < 0 {
			entries = append(entries, e)
		} else {
			entries[at] = e
		}
	}
	next, err := assemble(c.in, entries, c.zip.Comment)
	if err != nil {
		return nil, err
	}
	return next, next.read()
}

// assemble writes entries as a ZIP file, and reads its directory back.
func assemble(in model.Input, entries []*entry, comment []byte) (*container, error) {
	var records []*zip.Record
	for _, e := range entries {
		records = append(records, e.stored)
	}
	var pieces []*model.Content
	for _, piece := range zip.Write(records, comment) {
		pieces = append(pieces, model.NewContent(in.File.Name, piece, piece.Size()))
	}
	in.File = model.Join(in.File.Name, pieces...)
	z, err := zip.Read(in.File, in.File.Size())
	if err != nil {
		return nil, err
	}
	if len(z.Ambiguities) > 0 {
		return nil, message.Err("asic.cannot-pack", z.Ambiguities[0])
	}
	c := &container{in: in, zip: z}
	for _, e := range entries {
		c.entries = append(c.entries, &entry{Content: e.Content, stored: e.stored, otherNames: e.otherNames, isFolder: e.isFolder})
	}
	return c, c.index()
}
