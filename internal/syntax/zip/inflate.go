package zip

import (
	"bufio"
	"compress/flate"
	"errors"
	"io"
	"sync"

	"github.com/longsig/longsig/internal/base/message"
)

// inflater is a deflated entry being read from front to back.
type inflater struct {
	packed *io.SectionReader
	buffer *bufio.Reader
	stream io.ReadCloser
	offset int64
}

// inflaters spares each of many small entries a window and a buffer of its own.
var inflaters = sync.Pool{New: func() any {
	buffer := bufio.NewReaderSize(nil, 32<<10)
	return &inflater{buffer: buffer, stream: flate.NewReader(buffer)}
}}

// ReadAt implements [io.ReaderAt]. Going back in a deflated entry inflates it again from its start.
func (e *Entry) ReadAt(p []byte, off int64) (n int, err error) {
	switch {
	case e.flags&flagEncrypted != 0:
		return 0, message.Err("zip.encrypted")
	case e.method == methodStored:
		return e.packed().ReadAt(p, off)
	case e.method != methodDeflated:
		return 0, message.Err("zip.unknown-method", e.method)
	case off >= e.Size:
		return 0, io.EOF
	}
	n = int(min(int64(len(p)), e.Size-off))
	if err := e.inflate(p[:n], off); err != nil {
		e.release()
		return 0, err
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

func (e *Entry) packed() *io.SectionReader {
	return io.NewSectionReader(e.stored, e.dataOffset, int64(e.packedSize))
}

func (e *Entry) inflate(p []byte, off int64) error {
	if e.inflater == nil || off < e.inflater.offset {
		e.restart()
	}
	z := e.inflater
	if err := e.file.inflated.Charge(off - z.offset + int64(len(p))); err != nil {
		return err
	}
	_, err := io.CopyN(io.Discard, z.stream, off-z.offset)
	if err == nil {
		_, err = io.ReadFull(z.stream, p)
	}
	if _, ok := errors.AsType[flate.CorruptInputError](err); ok || err == io.EOF || err == io.ErrUnexpectedEOF {
		return errBadData
	}
	z.offset = off + int64(len(p))
	if err == nil && z.offset == e.Size {
		defer e.release()
		return z.checkEnd()
	}
	return err
}

var errBadData = message.Err("zip.bad-data")

func (e *Entry) restart() {
	if e.inflater == nil {
		e.inflater = inflaters.Get().(*inflater)
	}
	z := e.inflater
	z.packed, z.offset = e.packed(), 0
	z.buffer.Reset(z.packed)
	z.stream.(flate.Resetter).Reset(z.buffer, nil)
}

func (e *Entry) release() {
	if e.inflater != nil {
		inflaters.Put(e.inflater)
		e.inflater = nil
	}
}

// checkEnd demands that the data ends where the header says. Some programs
// would show more content, or find a further entry in the bytes that are left.
func (z *inflater) checkEnd() error {
	n, err := z.stream.Read(make([]byte, 1))
	_, after := z.buffer.ReadByte()
	if n > 0 || err != io.EOF || after != io.EOF {
		return errBadData
	}
	return nil
}

// checkEmpty makes that check for an entry of no bytes, which nobody reads.
func (e *Entry) checkEmpty() {
	if e.Size > 0 || e.packedSize == 0 || e.method != methodDeflated || e.flags&flagEncrypted != 0 {
		return
	}
	if e.inflate(nil, 0) != nil {
		e.file.ambiguous("zip.headers-differ", e.Name)
	}
}
