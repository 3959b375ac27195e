package journal

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
)

// A segment is a file named after the number of its first record:
//
//	segment = magic previous:32 record+
//	record  = size:4 ^size:4 number:8 data:size hash:32
//
// Integers are big-endian. A record's hash is the SHA-256 of the hash before it
// and its own other fields. The size is there twice so that damage to it cannot
// pass for a write that was cut short.
const (
	magic      = "longsig log 1\n"
	suffix     = ".log"
	headerSize = 16
	// maxSegmentFile bounds what is read into memory. A segment ends with the
	// commit that takes it past Journal.SegmentSize, far below this.
	maxSegmentFile = 128 << 20
)

// Hash is a link in the chain. It stands for its record and all earlier ones.
type Hash = [sha256.Size]byte

// Record is one entry.
type Record struct {
	Number uint64
	Data   []byte
	Hash   Hash
}

// Damage is a place where a journal is not as it was written.
type Damage struct {
	File   string
	Offset int
	Cause  message.Text
}

func (d *Damage) Error() string { return d.Message().String() }

// Message implements [message.Source].
func (d *Damage) Message() message.Text {
	return message.New("tsa.log-place", d.File, d.Offset, d.Cause)
}

func link(previous Hash, fields []byte) (next Hash) {
	h := sha256.New()
	h.Write(previous[:])
	h.Write(fields)
	h.Sum(next[:0])
	return next
}

func appendRecord(b []byte, previous Hash, number uint64, data []byte) ([]byte, Hash) {
	start := len(b)
	b = binary.BigEndian.AppendUint32(b, uint32(len(data)))
	b = binary.BigEndian.AppendUint32(b, ^uint32(len(data)))
	b = binary.BigEndian.AppendUint64(b, number)
	b = append(b, data...)
	hash := link(previous, b[start:])
	return append(b, hash[:]...), hash
}

func segmentPath(dir string, first uint64) string {
	return filepath.Join(dir, fmt.Sprintf("%020d%s", first, suffix))
}

// listSegments returns the numbers of the first records, in order.
func listSegments(dir string) (firsts []uint64, err error) {
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		name, ok := strings.CutSuffix(e.Name(), suffix)
		first, bad := strconv.ParseUint(name, 10, 64)
		if ok && bad == nil {
			firsts = append(firsts, first)
		}
	}
	return firsts, err
}

// segment is a cursor over one file.
type segment struct {
	path   string
	first  uint64
	bytes  []byte
	offset int    // of the next record
	last   Record // at the start, only the Hash from the segment before
}

func readSegment(dir string, first uint64) (*segment, error) {
	s := &segment{path: segmentPath(dir, first), first: first}
	f, err := os.Open(s.path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > maxSegmentFile {
		return nil, s.damage("tsa.log-file-too-large")
	}
	s.bytes = make([]byte, info.Size())
	if _, err := io.ReadFull(f, s.bytes); err != nil {
		return nil, err
	}
	if !bytes.HasPrefix(s.bytes, []byte(magic)) || len(s.bytes) < len(magic)+sha256.Size {
		return nil, s.damage("tsa.log-bad-start")
	}
	s.offset = len(magic) + copy(s.last.Hash[:], s.bytes[len(magic):])
	return s, nil
}

func (s *segment) damage(key string) error { return &Damage{s.path, s.offset, message.New(key)} }

// next steps to the next record. It returns io.EOF at the end, and before a
// record whose writing was cut short; offset tells these apart.
func (s *segment) next() error {
	rest, atStart := s.bytes[s.offset:], s.last.Data == nil
	end := io.EOF
	if atStart { // a segment appears whole, with its first records
		end = s.damage("tsa.log-first-incomplete")
	}
	if len(rest) < headerSize+sha256.Size {
		return end
	}
	size := binary.BigEndian.Uint32(rest)
	if ^size != binary.BigEndian.Uint32(rest[4:]) {
		if len(bytes.TrimLeft(rest, "\x00")) == 0 { // the file grew, and the power failed before the data came
			return end
		}
		return s.damage("tsa.log-bad-size")
	}
	if int64(size) > int64(len(rest)-headerSize-sha256.Size) {
		return end
	}
	fields := rest[:headerSize+size]
	r := Record{binary.BigEndian.Uint64(fields[8:]), fields[headerSize:], Hash(rest[len(fields):])}
	switch {
	case r.Hash != link(s.last.Hash, fields):
		return s.damage("tsa.log-chain-broken")
	case atStart && r.Number != s.first:
		return s.damage("tsa.log-misnamed")
	}
	s.last, s.offset = r, s.offset+len(fields)+sha256.Size
	return nil
}

// each visits the remaining whole records.
func (s *segment) each(visit func(Record) error) error {
	for {
		err := s.next()
		if err == io.EOF {
			return nil
		} else if err == nil {
			err = visit(s.last)
		}
		if err != nil {
			return err
		}
	}
}

// Scan checks the chain from its start and visits every record. It may run
// beside a writer. Torn counts the bytes of an unfinished write at the very end.
func Scan(dir string, visit func(Record) error) (torn int, err error) {
	firsts, err := listSegments(dir)
	if err != nil {
		return 0, err
	}
	var head Hash
	for i, first := range firsts {
		s, err := readSegment(dir, first)
		if err != nil {
			return 0, err
		}
		if s.last.Hash != head {
			return 0, s.damage("tsa.log-gap")
		}
		if err := s.each(visit); err != nil {
			return 0, err
		}
		head, torn = s.last.Hash, len(s.bytes)-s.offset
		if torn > 0 && i < len(firsts)-1 {
			return 0, s.damage("tsa.log-incomplete")
		}
	}
	return torn, nil
}
