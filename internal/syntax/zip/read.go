package zip

import (
	"bytes"
	"cmp"
	"io"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

var errDamaged = message.Err("zip.damaged")

// directory is where the central directory lies, as the end record says.
type directory struct {
	count, size, offset uint64
	// end is where the end records start.
	end int64
}

// Read reads the central directory and every local header, and no entry's data.
func Read(r io.ReaderAt, size int64) (*File, error) {
	f := &File{}
	d, err := f.readEnd(r, size)
	if err != nil {
		return nil, err
	}
	if err := f.readDirectory(r, d); err != nil {
		return nil, err
	}
	allowed := baseExpansion + expansionRatio*size
	expansion := limit.Budget{What: "limit.zip-expansion", Max: allowed}
	f.inflated = limit.Budget{What: "limit.zip-inflated", Max: maxPasses * allowed}
	slices.SortStableFunc(f.Entries, func(a, b *Entry) int { return cmp.Compare(a.offset, b.offset) })
	if len(f.Entries) > 0 && f.Entries[0].offset > 0 {
		f.ambiguous("zip.unlisted-bytes")
	}
	for i, e := range f.Entries {
		next := int64(d.offset)
		if i+1 < len(f.Entries) {
			next = f.Entries[i+1].offset
		}
		if err := cmp.Or(expansion.Charge(e.Size), e.readLocal(r, next)); err != nil {
			return nil, err
		}
	}
	f.checkNames()
	return f, nil
}

// maxAmbiguities is enough to show the user what is wrong.
const maxAmbiguities = 10

func (f *File) ambiguous(key string, args ...any) {
	if len(f.Ambiguities) < maxAmbiguities {
		f.Ambiguities = append(f.Ambiguities, message.New(key, args...))
	}
}

func readAt(r io.ReaderAt, offset, size int64) ([]byte, error) {
	if offset < 0 {
		return nil, errDamaged
	}
	b := make([]byte, size)
	n, err := r.ReadAt(b, offset)
	switch {
	case n == len(b):
		return b, nil
	case err == io.EOF:
		return nil, errDamaged
	}
	return nil, err
}

func (f *File) readEnd(r io.ReaderAt, size int64) (d directory, err error) {
	start := max(0, size-endSize-max16)
	// Nearly every file has no comment, which spares reading as far back as one could reach.
	short, err := readAt(r, size-endSize, endSize)
	if err == nil && bytes.HasPrefix(short, []byte(endMark)) {
		start = size - endSize
	}
	tail, err := readAt(r, start, size-start)
	if err != nil {
		return d, err
	}
	at := bytes.LastIndex(tail, []byte(endMark))
	if at < 0 || len(tail)-at < endSize {
		return d, errDamaged
	}
	record := tail[at:]
	f.Comment = record[endSize:]
	if len(f.Comment) != int(le.Uint16(record[20:])) {
		f.ambiguous("zip.unlisted-bytes")
	}
	d = directory{uint64(le.Uint16(record[10:])), uint64(le.Uint32(record[12:])), uint64(le.Uint32(record[16:])), start + int64(at)}
	if le.Uint16(record[8:]) != le.Uint16(record[10:]) {
		f.ambiguous("zip.end-records-differ")
	}
	return f.readEnd64(r, d)
}

func (f *File) readEnd64(r io.ReaderAt, short directory) (directory, error) {
	if short.end < end64Size+locator64Size {
		return short, nil
	}
	locator, err := readAt(r, short.end-locator64Size, locator64Size)
	if err != nil || !bytes.HasPrefix(locator, []byte(locator64Mark)) {
		return short, err
	}
	at := int64(le.Uint64(locator[8:]))
	if at != short.end-locator64Size-end64Size { // some programs look there, and some where the locator points
		return short, errDamaged
	}
	record, err := readAt(r, at, end64Size)
	if err != nil || !bytes.HasPrefix(record, []byte(end64Mark)) {
		return short, cmp.Or(err, errDamaged)
	}
	d := directory{le.Uint64(record[32:]), le.Uint64(record[40:]), le.Uint64(record[48:]), at}
	agrees := func(narrow, wide, ones uint64) bool { return narrow == ones || narrow == wide }
	if !agrees(short.count, d.count, max16) || !agrees(short.size, d.size, max32) || !agrees(short.offset, d.offset, max32) || le.Uint64(record[24:]) != d.count {
		f.ambiguous("zip.end-records-differ")
	}
	return d, nil
}

func (f *File) readDirectory(r io.ReaderAt, d directory) error {
	switch {
	case d.count > MaxEntries:
		return limit.Exceeded("limit.zip-entries", MaxEntries)
	case d.size > uint64(d.end) || d.offset != uint64(d.end)-d.size: // programs would mend that in different ways
		return errDamaged
	case d.size > maxDirectorySize:
		return limit.Exceeded("limit.zip-directory", maxDirectorySize)
	}
	rest, err := readAt(r, int64(d.offset), int64(d.size))
	if err != nil {
		return err
	}
	for range d.count {
		e := &Entry{file: f}
		rest, err = e.readCentral(rest, d.offset)
		if err != nil {
			return err
		}
		f.Entries = append(f.Entries, e)
	}
	if len(rest) > 0 {
		f.ambiguous("zip.unlisted-bytes")
	}
	return nil
}

// readCentral reads the record at the start of b. The entry must lie before end.
func (e *Entry) readCentral(b []byte, end uint64) (rest []byte, err error) {
	if len(b) < centralSize || !bytes.HasPrefix(b, []byte(centralMark)) {
		return nil, errDamaged
	}
	nameEnd := centralSize + int(le.Uint16(b[28:]))
	extraEnd := nameEnd + int(le.Uint16(b[30:]))
	commentEnd := extraEnd + int(le.Uint16(b[32:]))
	if commentEnd > len(b) {
		return nil, errDamaged
	}
	e.central, e.comment = b[:centralSize], b[extraEnd:commentEnd]
	e.header = parseHeader(b[8:], b[centralSize:nameEnd], b[nameEnd:extraEnd])
	offset := uint64(le.Uint32(b[42:]))
	widen(e.extra, &e.fullSize, &e.packedSize, &offset)
	if offset > end || e.packedSize > end || e.fullSize > 1<<62 || e.method == methodStored && e.flags&flagEncrypted == 0 && e.fullSize != e.packedSize {
		return nil, errDamaged
	}
	e.offset, e.Size, e.Name = int64(offset), int64(e.fullSize), e.name()
	return b[commentEnd:], nil
}

// parseHeader reads the fields that both kinds of header have, from the flags on.
func parseHeader(b, name, extra []byte) header {
	return header{
		flags: le.Uint16(b), method: le.Uint16(b[2:]), crc: le.Uint32(b[8:]),
		packedSize: uint64(le.Uint32(b[12:])), fullSize: uint64(le.Uint32(b[16:])), rawName: name, extra: extra,
	}
}

// readLocal compares the local header with the directory. The entry must end at next.
func (e *Entry) readLocal(r io.ReaderAt, next int64) error {
	if next-e.offset < localSize {
		return message.Err("zip.overlap", e.Name)
	}
	e.stored = io.NewSectionReader(r, e.offset, next-e.offset)
	fixed, err := readAt(e.stored, 0, localSize)
	if err != nil || !bytes.HasPrefix(fixed, []byte(Magic)) {
		return cmp.Or(err, errDamaged)
	}
	nameSize := int64(le.Uint16(fixed[26:]))
	e.dataOffset = localSize + nameSize + int64(le.Uint16(fixed[28:]))
	dataEnd := e.dataOffset + int64(e.packedSize)
	if dataEnd > e.stored.Size() {
		return message.Err("zip.overlap", e.Name)
	}
	variable, err := readAt(e.stored, localSize, e.dataOffset-localSize)
	if err != nil {
		return err
	}
	local := parseHeader(fixed[6:], variable[:nameSize], variable[nameSize:])
	widen(local.extra, &local.fullSize, &local.packedSize)
	if !e.agreesWith(local) {
		e.file.ambiguous("zip.headers-differ", e.Name)
	}
	e.checkEmpty()
	return e.checkDescriptor(local, dataEnd)
}

func (h header) agreesWith(local header) bool {
	const meaningful = flagEncrypted | flagDescriptor
	// With a descriptor, the local header may leave these values for later.
	same := func(central, given uint64) bool {
		return given == central || given == 0 && local.flags&flagDescriptor != 0
	}
	_, localHasPath := local.unicodePath()
	return bytes.Equal(h.rawName, local.rawName) && (!localHasPath || h.name() == local.name()) &&
		h.method == local.method && h.flags&meaningful == local.flags&meaningful &&
		same(uint64(h.crc), uint64(local.crc)) && same(h.packedSize, local.packedSize) && same(h.fullSize, local.fullSize)
}

// checkDescriptor demands that nothing follows the data but the descriptor that the header announces.
func (e *Entry) checkDescriptor(local header, dataEnd int64) error {
	const longest = 24
	size := e.stored.Size() - dataEnd
	if local.flags&flagDescriptor == 0 || size > longest {
		if size > 0 {
			e.file.ambiguous("zip.unlisted-bytes")
		}
		return nil
	}
	got, err := readAt(e.stored, dataEnd, size)
	if err != nil {
		return err
	}
	crc := le.AppendUint32(nil, e.crc)
	narrow := le.AppendUint32(le.AppendUint32(crc[:4:4], uint32(e.packedSize)), uint32(e.fullSize))
	wide := le.AppendUint64(le.AppendUint64(crc[:4:4], e.packedSize), e.fullSize)
	if size == 16 || size == longest {
		got = bytes.TrimPrefix(got, []byte(descriptorMark))
	}
	if !bytes.Equal(got, narrow) && !bytes.Equal(got, wide) {
		e.file.ambiguous("zip.headers-differ", e.Name)
	}
	return nil
}
