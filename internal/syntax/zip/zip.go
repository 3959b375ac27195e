// Package zip reads and rewrites the ZIP files of signature containers (APPNOTE 6.3).
//
// Package archive/zip reads the central directory alone. Other programs go by
// the local headers, so a verifier must know that both tell the same story, and
// that nothing lies between the entries. Entries are also copied here as they
// are stored, so that a rewritten file is a list of pieces of the old one.
package zip

import (
	"encoding/binary"
	"io"
	"iter"
	"strings"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

// Bounds on a file. All entries together may expand to baseExpansion, and
// expansionRatio times the file's size, and be inflated maxPasses times over.
const (
	MaxEntries       = 100_000
	maxDirectorySize = 64 << 20
	baseExpansion    = 1 << 30
	expansionRatio   = 100
	maxPasses        = 16
)

// The marks at the start of each record, and the sizes of their fixed parts.
const (
	Magic          = "PK\x03\x04"
	centralMark    = "PK\x01\x02"
	descriptorMark = "PK\x07\x08"
	endMark        = "PK\x05\x06"
	end64Mark      = "PK\x06\x06"
	locator64Mark  = "PK\x06\x07"

	localSize     = 30
	centralSize   = 46
	endSize       = 22
	end64Size     = 56
	locator64Size = 20
)

const (
	methodStored   = 0
	methodDeflated = 8

	flagEncrypted  = 1 << 0
	flagDescriptor = 1 << 3
	flagUTF8       = 1 << 11

	extraZIP64       = 0x0001
	extraUnicodePath = 0x7075

	// A field of all ones has its value in a ZIP64 record.
	max16 = 1<<16 - 1
	max32 = 1<<32 - 1
)

var le = binary.LittleEndian

// File is a ZIP file as its central directory lists it.
type File struct {
	// Entries are in the order in which they are stored.
	Entries []*Entry
	Comment []byte
	// Ambiguities are what would make programs show different content.
	Ambiguities []message.Text

	inflated limit.Budget
}

// Entry is one file or folder. Its ReadAt gives the content, and serves one goroutine.
type Entry struct {
	// Name has slashes, and is the likeliest reading of a name that is not in Unicode.
	Name string
	Size int64

	header
	// central is the fixed part of the directory's record.
	central, comment []byte
	// stored holds the local header, the data at dataOffset, and any descriptor.
	stored     *io.SectionReader
	dataOffset int64
	offset     int64 // of stored, in the file

	file     *File
	inflater *inflater
}

// header is what the local header and the central directory both say about an entry.
type header struct {
	flags, method        uint16
	crc                  uint32
	packedSize, fullSize uint64
	rawName, extra       []byte
}

// IsFolder reports whether the entry only stands for a folder.
func (e *Entry) IsFolder() bool { return e.Size == 0 && strings.HasSuffix(e.Name, "/") }

// extraFields yields the ID and the data of each field of an extra block.
func extraFields(extra []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(extra) >= 4 {
			end := 4 + int(le.Uint16(extra[2:]))
			if end > len(extra) || !yield(le.Uint16(extra), extra[4:end]) {
				return
			}
			extra = extra[end:]
		}
	}
}

// widen replaces each value that is all ones with the next one in the ZIP64 field.
func widen(extra []byte, values ...*uint64) {
	for id, data := range extraFields(extra) {
		for _, value := range values {
			if id == extraZIP64 && *value == max32 && len(data) >= 8 {
				*value, data = le.Uint64(data), data[8:]
			}
		}
	}
}
