package cryptoki

import (
	"encoding/binary"
	"runtime"
	"strings"
	"unsafe"
)

// On Windows, structures are packed and CK_ULONG has 32 bits (PKCS #11 2.1 and
// 3.1). No Go struct has that layout, so structures are laid out here as bytes.
const packed = runtime.GOOS == "windows"

const pointerSize = int(unsafe.Sizeof(uintptr(0)))

func ulongSize() int {
	if packed {
		return 4
	}
	return pointerSize
}

// structure is a cursor over the fields of a C structure or array.
type structure struct {
	bytes []byte
	at    int
}

// structureRoom holds any single structure in use.
const structureRoom = 256

func newStructure() *structure { return &structure{bytes: make([]byte, structureRoom)} }

// number steps over the next field of the given size, and returns its bytes.
func (s *structure) number(size int) []byte {
	if !packed {
		s.at = (s.at + size - 1) / size * size
	}
	return s.next(size)
}

func (s *structure) next(size int) []byte {
	s.at += size
	return s.bytes[s.at-size : s.at]
}

func (s *structure) rewind() *structure {
	s.at = 0
	return s
}

func (s *structure) put(size int, value uint) *structure {
	if size == 4 {
		binary.NativeEndian.PutUint32(s.number(size), uint32(value))
	} else {
		binary.NativeEndian.PutUint64(s.number(size), uint64(value))
	}
	return s
}

func (s *structure) get(size int) uint {
	if size == 4 {
		return uint(binary.NativeEndian.Uint32(s.number(size)))
	}
	return uint(binary.NativeEndian.Uint64(s.number(size)))
}

func (s *structure) putULong(value uint) *structure { return s.put(ulongSize(), value) }

func (s *structure) putPointer(p uintptr) *structure { return s.put(pointerSize, uint(p)) }

func (s *structure) ulong() uint { return s.get(ulongSize()) }

func (s *structure) pointer() uintptr { return uintptr(s.get(pointerSize)) }

// text reads a field that is padded with blanks, or by some libraries with zeros.
func (s *structure) text(size int) string {
	text, _, _ := strings.Cut(string(s.next(size)), "\x00")
	return strings.TrimRight(text, " ")
}

// ulongs encodes an array of CK_ULONG, or a structure of nothing else.
func ulongs(values ...uint) []byte {
	s := &structure{bytes: make([]byte, len(values)*ulongSize())}
	for _, v := range values {
		s.putULong(v)
	}
	return s.bytes
}

// memory lends Go's memory to a library, until Unpin.
type memory struct{ runtime.Pinner }

// address returns NULL for no bytes.
func (m *memory) address(b []byte) uintptr {
	if len(b) == 0 {
		return 0
	}
	m.Pin(&b[0])
	return uintptr(unsafe.Pointer(&b[0]))
}

// typedValue lays out a CK_ATTRIBUTE or a CK_MECHANISM, which have the same shape.
func (m *memory) typedValue(kind uint, value []byte) *structure {
	return newStructure().putULong(kind).putPointer(m.address(value)).putULong(uint(len(value))).rewind()
}
