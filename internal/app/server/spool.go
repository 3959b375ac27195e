package server

import (
	"bytes"
	"io"
	"os"

	"github.com/longsig/longsig/internal/base/limit"
)

// spoolMemory is how much a spool holds before it moves to a file.
const spoolMemory = 256 << 10

// spool is written from start to end and read in any order, as the formats need.
// Its faults are the server's, and are marked so.
type spool struct {
	max, size int64
	memory    []byte
	file      *os.File
	unlinked  bool
}

func (s *spool) Write(p []byte) (int, error) {
	if s.size+int64(len(p)) > s.max {
		return 0, limit.Exceeded("limit.answer-bytes", s.max)
	}
	if s.file == nil && len(s.memory)+len(p) <= spoolMemory {
		s.memory = append(s.memory, p...)
		s.size += int64(len(p))
		return len(p), nil
	}
	if err := s.moveToFile(); err != nil {
		return 0, internal.hidden(err)
	}
	n, err := s.file.Write(p)
	s.size += int64(n)
	if err != nil {
		return n, internal.hidden(err)
	}
	return n, nil
}

func (s *spool) moveToFile() (err error) {
	if s.file != nil {
		return nil
	}
	if s.file, err = os.CreateTemp("", "longsig-"); err != nil {
		return err
	}
	// Without a name, the document is gone even if the process is killed. Windows refuses this.
	s.unlinked = os.Remove(s.file.Name()) == nil
	_, err = s.file.Write(s.memory)
	s.memory = nil
	return err
}

func (s *spool) ReadAt(p []byte, off int64) (int, error) {
	if s.file == nil {
		return bytes.NewReader(s.memory).ReadAt(p, off)
	}
	n, err := s.file.ReadAt(p, off)
	if err != nil && err != io.EOF {
		return n, internal.hidden(err)
	}
	return n, err
}

func (s *spool) close() {
	if s.file == nil {
		return
	}
	s.file.Close()
	if !s.unlinked {
		os.Remove(s.file.Name())
	}
}
