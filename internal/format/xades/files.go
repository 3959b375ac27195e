package xades

import (
	"cmp"
	"path"
	"path/filepath"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// signFiles refers to other files, one by one or through a manifest.
func (b *builder) signFiles(files []*model.Content) error {
	if len(files) == 0 && b.options.Manifest {
		return message.Err("xades.manifest-empty")
	}
	base := b.options.Base
	if base == "" && b.host != nil && len(files) > 0 {
		base = commonFolder(append([]*model.Content{b.in.File}, files...))
	}
	uris, err := fileURIs(files, base)
	if err != nil {
		return err
	}
	var entries strings.Builder
	for i, file := range files {
		digest, err := file.Digest(b.request.Hash)
		if err != nil {
			return err
		}
		if b.options.Manifest {
			entries.WriteString(b.ds().Reference(xmldsig.Template{URI: uris[i], Hash: b.request.Hash, Digest: digest}))
			continue
		}
		b.sign(uris[i], "", mediaTypeOf(file.Name))
		b.subjects[len(b.subjects)-1].Digest = digest
	}
	if b.options.Manifest {
		b.manifest = b.ds().Element("Object", b.ds().Element("Manifest", entries.String(), "Id", b.ID+"-manifest"))
		b.sign("#"+b.ID+"-manifest", xmldsig.TypeManifest, mediaXML, b.canonical())
	}
	return nil
}

func slashed(name string) string { return path.Clean(filepath.ToSlash(name)) }

// within returns the path of a file below a folder.
func within(folder, name string) (string, bool) {
	if folder == "." {
		return name, !path.IsAbs(name) && !strings.HasPrefix(name, "../")
	}
	return strings.CutPrefix(name, strings.TrimSuffix(folder, "/")+"/")
}

// commonFolder returns the lowest folder that holds all the files, or "" if their names tell of none.
func commonFolder(files []*model.Content) string {
	folder := path.Dir(slashed(files[0].Name))
	for _, file := range files[1:] {
		for {
			if _, ok := within(folder, slashed(file.Name)); ok {
				break
			}
			if folder == path.Dir(folder) {
				return ""
			}
			folder = path.Dir(folder)
		}
	}
	return folder
}

// fileURIs names each file by its path below base or, outside it, by its last part.
func fileURIs(files []*model.Content, base string) (uris []string, err error) {
	if base == "" && len(files) > 0 {
		base = commonFolder(files)
	}
	taken := map[string]string{}
	for _, file := range files {
		name, ok := within(slashed(base), slashed(cmp.Or(file.Name, "document")))
		if !ok {
			name = path.Base(name)
		}
		other, twice := taken[name]
		if twice {
			return nil, message.Err("xades.same-uri", other, file.Name, name)
		}
		taken[name] = file.Name
		uris = append(uris, xmldsig.FileURI(name))
	}
	return uris, nil
}
