package asic

import (
	"cmp"
	"encoding/base64"
	"path"
	"strings"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/xades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

const (
	namespace         = "http://uri.etsi.org/02918/v1.2.1#"
	archiveManifest   = metaFolder + "ASiCArchiveManifest.xml"
	openDocumentIndex = metaFolder + "manifest.xml"
	xmlDeclaration    = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"

	mediaTypeCMS   = "application/pkcs7-signature"
	mediaTypeToken = "application/vnd.etsi.timestamp-token"

	maxListed = 1_000_000
)

// manifest is an ASiCManifest: the digests of entries, for a signature, a
// time-stamp or an evidence record that can itself cover only one file.
type manifest struct {
	*entry
	// proof is the entry that SigReference names, or nil.
	proof *entry
	items []item
}

// item is a DataObjectReference.
type item struct {
	name  string
	entry *entry // nil if the container lacks it
	// hash is zero where the digest cannot be worked out.
	hash   algo.Hash
	digest []byte
}

func (c *container) readManifests() error {
	listed := limit.Budget{What: "limit.container-listed", Max: maxListed}
	for _, e := range c.entries {
		if e.isFolder || !isManifest(e.Name) {
			continue
		}
		source, err := c.load(e)
		if err != nil {
			return err
		}
		m := &manifest{entry: e}
		err = c.parseManifest(m, source)
		if limit.Is(err) {
			return err
		}
		if err != nil {
			c.doc.Findings.Add(entryUnreadable, e.Name, err)
			continue
		}
		if err := listed.Charge(int64(len(m.items))); err != nil {
			return err
		}
		c.manifests = append(c.manifests, m)
		if m.proof != nil {
			m.proof.manifests = append(m.proof.manifests, m)
		}
	}
	return nil
}

func (c *container) parseManifest(m *manifest, source []byte) error {
	doc, err := xml.Parse(source)
	if err != nil {
		return err
	}
	for n := range doc.Element().Elements() {
		switch n.Local() {
		case "SigReference":
			m.proof = c.findURI(n.Attr("URI"))
		case "DataObjectReference":
			m.items = append(m.items, c.parseItem(n))
		}
	}
	if len(m.items) == 0 {
		return message.Err("asic.manifest-empty")
	}
	return nil
}

func (c *container) parseItem(reference xml.Node) item {
	uri := reference.Attr("URI")
	it := item{name: detached.Unescape(uri), entry: c.findURI(uri)}
	transformed := false
	for n := range reference.Elements() {
		switch n.Local() {
		case "DigestMethod":
			it.hash = algo.HashByURI(n.Attr("Algorithm"))
		case "DigestValue":
			it.digest, _ = n.Base64() // what is not base64 matches nothing
		case "Transforms":
			transformed = n.FirstElement().Present()
		}
	}
	if transformed {
		it.hash = 0
	}
	if it.entry != nil {
		it.name, it.entry.listed = it.entry.Name, true
	}
	return it
}

func (c *container) findURI(uri string) *entry {
	for _, name := range detached.NamesOfURI(uri) {
		e := c.find(name)
		if e != nil {
			return e
		}
	}
	return nil
}

func (m *manifest) isForArchive() bool { return strings.Contains(metaName(m.Name), "archive") }

func (it item) compare() (model.Match, error) {
	switch {
	case it.entry == nil:
		return model.Missing, nil
	case it.hash == 0:
		return model.Unchecked, nil
	}
	digest, err := it.entry.Digest(it.hash)
	return model.Compare(digest, it.digest), err
}

// writeManifest lists files for the proof of that name. previous, if any, is the archive manifest before this one.
func writeManifest(name, proof, proofType string, files []*model.Content, previous *model.Content, h algo.Hash) (*model.Content, error) {
	if h.URI() == "" {
		return nil, message.Err("asic.hash-without-uri", h)
	}
	const asic, ds = xmldsig.Writer("asic"), xmldsig.Writer("ds")
	body := []string{asic.Element("SigReference", "", "URI", xmldsig.FileURI(proof), "MimeType", proofType)}
	for _, file := range files {
		digest, err := file.Digest(h)
		if err != nil {
			return nil, err
		}
		attributes := []string{"URI", xmldsig.FileURI(file.Name), "MimeType", mediaTypeOf(file.Name)}
		if file == previous {
			attributes = append(attributes, "Rootfile", "true")
		}
		value := ds.Element("DigestMethod", "", "Algorithm", h.URI()) + ds.Element("DigestValue", base64.StdEncoding.EncodeToString(digest))
		body = append(body, asic.Element("DataObjectReference", value, attributes...))
	}
	root := asic.Element("ASiCManifest", strings.Join(body, "\n"), "xmlns:asic", namespace, "xmlns:ds", xmldsig.Namespace)
	return model.Memory(name, []byte(xmlDeclaration+root+"\n")), nil
}

func mediaTypeOf(name string) string {
	switch path.Ext(metaName(name)) {
	case ".p7s":
		return mediaTypeCMS
	case ".tst":
		return mediaTypeToken
	}
	return xades.MediaTypeOf(name)
}

// writeIndex writes the OpenDocument manifest that an extended container with
// XAdES has. claimed, if set, is the media type that the signer gives every document.
func (c *container) writeIndex(claimed string) *model.Content {
	const odf = xmldsig.Writer("manifest")
	line := func(name, mediaType string) string {
		return odf.Element("file-entry", "", "manifest:full-path", name, "manifest:media-type", mediaType)
	}
	body := []string{line("/", c.mediaType)}
	for _, e := range c.documents {
		body = append(body, line(e.Name, cmp.Or(claimed, mediaTypeOf(e.Name))))
	}
	root := odf.Element("manifest", strings.Join(body, "\n"), "xmlns:manifest", "urn:oasis:names:tc:opendocument:xmlns:manifest:1.0", "manifest:version", "1.2")
	return model.Memory(openDocumentIndex, []byte(xmlDeclaration+root+"\n"))
}
