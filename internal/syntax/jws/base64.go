package jws

import (
	"bytes"
	"encoding/base64"
	"io"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
)

// ErrBase64 is text that should be base64url and is not.
var ErrBase64 = message.Err("jws.not-base64url")

// Encode returns base64url without padding.
func Encode(b []byte) []byte { return base64.RawURLEncoding.AppendEncode(nil, b) }

// Decode reads base64url. It lets padding pass, but not stray bits or line
// breaks, which would let a changed text stand for the same bytes.
func Decode(text []byte) ([]byte, error) { return appendDecode(nil, unpadded(text)) }

func unpadded(text []byte) []byte {
	if len(text)%4 != 0 {
		return text
	}
	return bytes.TrimSuffix(bytes.TrimSuffix(text, []byte("=")), []byte("="))
}

func appendDecode(b, text []byte) ([]byte, error) {
	b, err := base64.RawURLEncoding.Strict().AppendDecode(b, text)
	if err != nil || bytes.IndexByte(text, '\n') >= 0 || bytes.IndexByte(text, '\r') >= 0 {
		return nil, ErrBase64
	}
	return b, nil
}

// DecodeTo decodes text of any size into w, by the rules of Decode.
func DecodeTo(w io.Writer, text *io.SectionReader) error {
	block := make([]byte, min(text.Size(), blockSize))
	var decoded []byte
	for at := int64(0); at < text.Size(); at += blockSize {
		part := block[:min(text.Size()-at, blockSize)]
		err := readAt(text, part, at)
		if err != nil {
			return err
		}
		if at+blockSize >= text.Size() {
			part = unpadded(part)
		}
		decoded, err = appendDecode(decoded[:0], part)
		if err != nil {
			return err
		}
		if _, err := w.Write(decoded); err != nil {
			return err
		}
	}
	return nil
}

// Encoded returns the base64url text of size bytes, worked out as it is read.
func Encoded(r io.ReaderAt, size int64) *io.SectionReader {
	return io.NewSectionReader(&encoder{r: r, size: size}, 0, (size*8+5)/6)
}

// encoder serves one goroutine, as it keeps its buffers.
type encoder struct {
	r           io.ReaderAt
	size        int64
	plain, text []byte
}

func (e *encoder) ReadAt(p []byte, off int64) (int, error) {
	start := off / 4 * 3
	size := min((off+int64(len(p))+3)/4*3, e.size) - start
	e.plain = slices.Grow(e.plain[:0], int(size))[:size]
	if err := readAt(e.r, e.plain, start); err != nil {
		return 0, err
	}
	e.text = base64.RawURLEncoding.AppendEncode(e.text[:0], e.plain)
	return copy(p, e.text[off%4:]), nil
}

// readAt fills b.
func readAt(r io.ReaderAt, b []byte, off int64) error {
	n, err := r.ReadAt(b, off)
	switch {
	case n == len(b):
		return nil
	case err == io.EOF:
		return io.ErrUnexpectedEOF
	}
	return err
}
