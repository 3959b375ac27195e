// Package journal is an append-only, hash-chained log of numbered records in a
// folder. What has been committed survives a crash.
package journal

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/longsig/longsig/internal/base/durable"
)

// Journal is an open log. Head and Find are safe for concurrent use; the other
// methods belong to one writer.
type Journal struct {
	// SegmentSize is the size past which a new file is begun. Opening a journal
	// and finding a record each read one file.
	SegmentSize int

	dir  string
	file *os.File // the last segment; nil if there is none
	size int

	pending      []byte
	pendingFirst uint64
	appended     Record

	finding sync.Mutex // one segment in memory at a time

	mu        sync.Mutex
	firsts    []uint64
	committed Record
}

// Open continues the journal in dir, which must exist. It checks the last
// segment, and drops a write at its end that was cut short and so never committed.
func Open(dir string) (*Journal, error) {
	firsts, err := listSegments(dir)
	if err != nil {
		return nil, err
	}
	j := &Journal{SegmentSize: 8 << 20, dir: dir, firsts: firsts}
	if len(firsts) == 0 {
		return j, nil
	}
	s, err := readSegment(dir, firsts[len(firsts)-1])
	if err != nil {
		return nil, err
	}
	if err := s.each(func(Record) error { return nil }); err != nil {
		return nil, err
	}
	s.last.Data = bytes.Clone(s.last.Data)
	j.appended, j.committed = s.last, s.last
	if err := os.Truncate(s.path, int64(s.offset)); err != nil {
		return nil, err
	}
	if err := j.continueIn(s.path, s.offset); err != nil {
		return nil, err
	}
	// A killed process can leave records that are written but not yet on disk.
	if err := errors.Join(j.file.Sync(), durable.SyncDir(dir)); err != nil {
		j.Close()
		return nil, err
	}
	return j, nil
}

func (j *Journal) continueIn(path string, size int) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	err = j.Close()
	j.file, j.size = f, size
	return err
}

// Append adds a record to the next commit. Numbers must rise.
func (j *Journal) Append(number uint64, data []byte) {
	if len(j.pending) == 0 {
		j.pendingFirst = number
	}
	j.pending, j.appended.Hash = appendRecord(j.pending, j.appended.Hash, number, data)
	j.appended.Number, j.appended.Data = number, data
}

// Commit returns when the appended records are on disk. After an error nothing
// is known about the end of the file, so the journal must be opened anew.
func (j *Journal) Commit() error {
	if len(j.pending) == 0 {
		return nil
	}
	write := j.extend
	if j.file == nil || j.size >= j.SegmentSize {
		write = j.beginSegment
	}
	if err := write(); err != nil {
		return err
	}
	j.pending = j.pending[:0]
	j.mu.Lock()
	defer j.mu.Unlock()
	j.committed = j.appended
	return nil
}

func (j *Journal) extend() error {
	if _, err := j.file.Write(j.pending); err != nil {
		return err
	}
	j.size += len(j.pending)
	return j.file.Sync()
}

func (j *Journal) beginSegment() error {
	path, content := segmentPath(j.dir, j.pendingFirst), slices.Concat([]byte(magic), j.committed.Hash[:], j.pending)
	if err := durable.WriteFile(path, content, 0o600); err != nil {
		return err
	}
	j.mu.Lock()
	j.firsts = append(j.firsts, j.pendingFirst)
	j.mu.Unlock()
	return j.continueIn(path, len(content))
}

// Head returns the last committed record, or the zero Record.
func (j *Journal) Head() Record {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.committed
}

// Find returns the data of a committed record, or nil if there is none.
func (j *Journal) Find(number uint64) ([]byte, error) {
	j.mu.Lock()
	firsts, last := j.firsts, j.committed.Number
	j.mu.Unlock()
	i, exact := slices.BinarySearch(firsts, number)
	if !exact {
		i--
	}
	if i < 0 || number > last {
		return nil, nil
	}
	j.finding.Lock()
	defer j.finding.Unlock()
	s, err := readSegment(j.dir, firsts[i])
	for err == nil && (s.last.Data == nil || s.last.Number < number) {
		err = s.next()
	}
	switch {
	case err != nil && err != io.EOF:
		return nil, err
	case s.last.Number != number:
		return nil, nil
	}
	return bytes.Clone(s.last.Data), nil
}

// Close drops what has not been committed.
func (j *Journal) Close() error {
	if j.file == nil {
		return nil
	}
	return j.file.Close()
}
