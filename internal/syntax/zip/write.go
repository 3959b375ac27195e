package zip

import (
	"bytes"
	"io"
	"slices"
	"time"
)

// The versions needed to extract, and the one that made an entry: on Unix, for its permissions.
const (
	versionPlain = 10
	versionZIP64 = 45
	madeBy       = 3<<8 | versionZIP64
	regularFile  = 0o100644
)

// Piece is a run of the bytes of a file.
type Piece interface {
	io.ReaderAt
	Size() int64
}

// NewRecord returns one that stores content as it is. crc is the content's CRC-32.
func NewRecord(name string, content Piece, crc uint32, modified time.Time) *Record {
	size := uint64(content.Size())
	h := header{flags: flagUTF8, crc: crc, packedSize: size, fullSize: size, rawName: []byte(name)}
	version, extra := uint16(versionPlain), []byte(nil)
	if size >= max32 {
		version, extra = versionZIP64, zip64Field(size, size)
	}
	shared := le.AppendUint16(nil, version)
	shared = le.AppendUint16(shared, h.flags)
	shared = le.AppendUint16(shared, methodStored)
	shared = le.AppendUint32(shared, dosTime(modified))
	shared = le.AppendUint32(shared, crc)
	shared = le.AppendUint32(shared, uint32(min(size, max32)))
	shared = le.AppendUint32(shared, uint32(min(size, max32)))
	shared = le.AppendUint16(shared, uint16(len(name)))

	local := slices.Concat([]byte(Magic), shared, le.AppendUint16(nil, uint16(len(extra))), h.rawName, extra)
	central := make([]byte, centralSize)
	copy(central, slices.Concat([]byte(centralMark), le.AppendUint16(nil, madeBy), shared))
	le.PutUint16(central[40:], regularFile)
	return &Record{header: h, central: central, pieces: []Piece{bytes.NewReader(local), content}}
}

// Record is an entry as it is written.
type Record struct {
	header
	central, comment []byte
	pieces           []Piece
}

// Unchanged returns the entry for writing as it is stored, without recompression.
func (e *Entry) Unchanged() *Record {
	return &Record{e.header, e.central, e.comment, []Piece{e.stored}}
}

func dosTime(t time.Time) uint32 {
	year := min(max(t.Year()-1980, 0), 127)
	return uint32(year<<25 | int(t.Month())<<21 | t.Day()<<16 | t.Hour()<<11 | t.Minute()<<5 | t.Second()/2)
}

func zip64Field(values ...uint64) []byte {
	field := le.AppendUint16(le.AppendUint16(nil, extraZIP64), uint16(8*len(values)))
	for _, value := range values {
		field = le.AppendUint64(field, value)
	}
	return field
}

// Write returns the pieces of a file with these entries. It reads none of them.
func Write(entries []*Record, comment []byte) (pieces []Piece) {
	var offset uint64
	var listing []byte
	for _, e := range entries {
		listing = e.appendCentral(listing, offset)
		for _, piece := range e.pieces {
			pieces = append(pieces, piece)
			offset += uint64(piece.Size())
		}
	}
	d := directory{count: uint64(len(entries)), size: uint64(len(listing)), offset: offset}
	return append(pieces, bytes.NewReader(d.appendEnd(listing, comment)))
}

func (e *Record) appendCentral(b []byte, offset uint64) []byte {
	fixed := slices.Clone(e.central)
	var wide []uint64
	for _, field := range []struct {
		at    int
		value uint64
	}{{24, e.fullSize}, {20, e.packedSize}, {42, offset}} {
		le.PutUint32(fixed[field.at:], uint32(min(field.value, max32)))
		if field.value >= max32 {
			wide = append(wide, field.value)
		}
	}
	var extra []byte
	if wide != nil {
		extra = zip64Field(wide...)
		le.PutUint16(fixed[6:], versionZIP64)
	}
	for id, data := range extraFields(e.extra) {
		if id != extraZIP64 && len(extra)+4+len(data) <= max16 {
			extra = append(le.AppendUint16(le.AppendUint16(extra, id), uint16(len(data))), data...)
		}
	}
	le.PutUint16(fixed[30:], uint16(len(extra)))
	return append(b, slices.Concat(fixed, e.rawName, extra, e.comment)...)
}

func (d directory) appendEnd(b, comment []byte) []byte {
	if d.count >= max16 || d.size >= max32 || d.offset >= max32 {
		b = le.AppendUint64(append(b, end64Mark...), end64Size-12) // the size of what follows
		b = le.AppendUint16(le.AppendUint16(b, madeBy), versionZIP64)
		for _, value := range []uint64{0, d.count, d.count, d.size, d.offset} { // the first is two disk numbers
			b = le.AppendUint64(b, value)
		}
		b = le.AppendUint32(append(b, locator64Mark...), 0)
		b = le.AppendUint32(le.AppendUint64(b, d.offset+d.size), 1) // on one disk
	}
	count := uint16(min(d.count, max16))
	b = le.AppendUint32(append(b, endMark...), 0)
	b = le.AppendUint16(le.AppendUint16(b, count), count)
	b = le.AppendUint32(le.AppendUint32(b, uint32(min(d.size, max32))), uint32(min(d.offset, max32)))
	return append(le.AppendUint16(b, uint16(len(comment))), comment...)
}
