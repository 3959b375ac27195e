// Package asic reads, makes and extends associated signature containers
// (ETSI EN 319 162), and their national forms BDOC, EDOC and ADOC.
//
// A container is a ZIP file of documents, with files of the other formats in
// META-INF. Those formats read and edit their own files. This package finds
// what each one is over, and turns manifests into the model's coverage.
package asic

import (
	"bytes"
	"path"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/format/cades"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/format/token"
	"github.com/longsig/longsig/internal/format/xades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/zip"
)

// The kinds of container: a simple one holds one document, and an extended one any number.
const (
	simple   = "asic-s"
	extended = "asic-e"
)

const formatName = "asic"

var extensions = []string{".asice", ".asics", ".sce", ".scs", ".bdoc", ".edoc", ".adoc", ".zip"}

// Format is ASiC.
var Format = model.Format{
	Name: formatName, Recognize: recognize, Read: read,
	Levels:     []model.Level{model.B, model.T, model.C, model.X, model.LT, model.LTA},
	Extensions: extensions,

	Packaging: model.Detached, OtherPackaging: model.Detached,
	Suffixes: map[model.Packaging]string{simple: ".asics", extended: ".asice"},
	Prepare:  prepare, Finish: finish,
	Container: &model.Container{Kinds: []string{extended, simple}, Single: []string{simple}, Inner: innerFormat, Pack: packUnsigned, PackWithRecord: packWithRecord},
}

const (
	mimetypeName = "mimetype"
	metaFolder   = "META-INF/"
	// mediaTypePrefix is followed by the kind, and "+zip".
	mediaTypePrefix = "application/vnd.etsi."
)

func recognize(file *model.Content, head model.Head) model.Likeness {
	if !bytes.HasPrefix(head, []byte(zip.Magic)) {
		return model.Unlike
	}
	const firstName = 30
	if bytes.HasPrefix(head[min(firstName, len(head)):], []byte(mimetypeName+mediaTypePrefix+"asic-")) {
		return model.Certain
	}
	// In many real containers the mimetype is late, deflated or absent.
	c, err := list(model.Input{File: file})
	if err != nil {
		return model.Unlike
	}
	// Office documents and books keep signatures in the same place, and are containers only by name.
	isDocument := strings.HasPrefix(c.mediaType, "application/vnd.oasis.") || c.mediaType == "application/epub+zip"
	if isDocument && !slices.Contains(extensions, strings.ToLower(path.Ext(file.Name))) {
		return model.Unlike
	}
	if slices.ContainsFunc(c.entries, func(e *entry) bool { return formatOf(e.Name) != nil }) {
		return model.Certain
	}
	return model.Unlike
}

// metaName gives the lower-case last part of a name in META-INF, and is empty for any other.
func metaName(name string) string {
	if len(name) <= len(metaFolder) || !strings.EqualFold(name[:len(metaFolder)], metaFolder) {
		return ""
	}
	return strings.ToLower(path.Base(name))
}

// formatOf returns the format that an entry's name promises, or nil for one that proves nothing.
func formatOf(name string) *model.Format {
	base := metaName(name)
	is := func(word string, extensions ...string) bool {
		return strings.Contains(base, word) && slices.Contains(extensions, path.Ext(base))
	}
	switch {
	case isManifest(name):
		return nil
	case is("signature", ".xml"):
		return &xades.Format
	case is("signature", ".p7s"):
		return &cades.Format
	case is("timestamp", ".tst"):
		return &token.Format
	case is("evidencerecord", ".ers", ".xml"):
		return &ers.Format
	}
	return nil
}

func isManifest(name string) bool {
	base := metaName(name)
	return strings.HasPrefix(base, "asic") && strings.Contains(base, "manifest") && path.Ext(base) == ".xml"
}

func isValidationData(name string) bool {
	return slices.Contains([]string{".cer", ".crt", ".crl", ".ocsp"}, path.Ext(metaName(name)))
}

// isDescription reports whether an entry only describes the container. None of it is relied on.
func isDescription(name string) bool {
	return name == mimetypeName || slices.Contains([]string{"manifest.xml", "container.xml", "metadata.xml", "relations.xml"}, metaName(name)) && strings.Count(name, "/") == 1
}
