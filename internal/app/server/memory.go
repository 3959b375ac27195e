package server

import (
	"archive/zip"
	"bytes"
	"path"
	"strings"
)

// These estimate the memory that work takes, from the peaks in docs/service.md.
const (
	baseMemory = 1 << 20
	// XML is held as a tree. Work that writes a file holds two versions of it, and reads its result.
	xmlReadFactor, xmlWriteFactor = 7, 12
	// Other files are streamed, but for their signatures and a PDF's objects, which may be compressed.
	otherFactor, otherMost = 16, 192 << 20
)

// memoryNeed estimates the memory that a request's work takes.
func (c *call) memoryNeed() int64 {
	if c.route.scope == scopeArchiveRead {
		return c.storedMemoryNeed()
	}
	xmlFactor := int64(xmlWriteFactor)
	if c.route.scope == scopeVerify {
		xmlFactor = xmlReadFactor
	}
	var xml, other int64
	for _, uploads := range c.form.files {
		for _, u := range uploads {
			size := u.xmlSize()
			xml += size
			other += max(0, u.Size()-size)
		}
	}
	return baseMemory + xml*xmlFactor + min(other*otherFactor, otherMost)
}

// storedMemoryNeed is for verifying what is in the archive. The sizes in a selection are not known beforehand.
func (c *call) storedMemoryNeed() int64 {
	id := c.r.PathValue("id")
	if id == "" {
		return c.opts.MaxMemory / 4
	}
	d, _ := c.archive.Document(c.r.Context(), id) // a fault shows again in the work
	return baseMemory + d.Size*xmlReadFactor
}

// xmlSize is how many bytes of XML there may be to parse in an upload.
func (u upload) xmlSize() int64 {
	head := make([]byte, 1024)
	n, _ := u.ReadAt(head, 0) // a fault shows again in the work
	head = bytes.TrimLeft(head[:n], "\xef\xbb\xbf\xfe\xff\x00 \t\r\n")
	switch {
	case len(head) == 0, head[0] == '<':
		return u.Size()
	case bytes.HasPrefix(head, []byte("PK")):
		return u.packedXMLSize()
	}
	return 0
}

// packedXMLSize adds up the XML in a ZIP file, which can be far larger than the file.
func (u upload) packedXMLSize() (size int64) {
	packed, err := zip.NewReader(u, u.Size())
	if err != nil {
		return 0
	}
	for _, entry := range packed.File {
		if strings.EqualFold(path.Ext(entry.Name), ".xml") {
			size += int64(min(entry.UncompressedSize64, 1<<32))
		}
	}
	return size
}
