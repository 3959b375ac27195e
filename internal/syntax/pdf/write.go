package pdf

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"strconv"
)

// Gap is room in an update that is filled in after it has been written. Until
// then it holds spaces.
type Gap struct {
	Size int
	// At is where it lies in the file, once the update has been written.
	At Span
}

// writer appends objects in PDF syntax.
type writer struct {
	b []byte
	// base is the file offset of b.
	base int64
	// encrypt is applied to the strings of the object in hand.
	encrypt cryptFilter
	ref     Ref
}

func (w *writer) offset() int64 { return w.base + int64(len(w.b)) }

func (w *writer) printf(format string, args ...any) { w.b = fmt.Appendf(w.b, format, args...) }

func (w *writer) object(o Object) {
	switch o := o.(type) {
	case nil:
		w.b = append(w.b, "null"...)
	case bool, Int, Ref, Keyword:
		w.b = fmt.Append(w.b, o)
	case Real:
		w.b = strconv.AppendFloat(w.b, float64(o), 'f', -1, 64)
		if float64(o) == math.Trunc(float64(o)) { // what is written again keeps its type
			w.b = append(w.b, ".0"...)
		}
	case Name:
		w.name(o)
	case String:
		w.string(w.encrypt.encrypt([]byte(o.Value), w.ref))
	case Array:
		w.b = append(w.b, '[')
		for i, item := range o {
			if i > 0 {
				w.b = append(w.b, ' ')
			}
			w.object(item)
		}
		w.b = append(w.b, ']')
	case Dict:
		w.dict(o)
	case *Gap:
		o.At = Span{w.offset(), w.offset() + int64(o.Size)}
		w.b = append(w.b, bytes.Repeat([]byte{' '}, o.Size)...)
	default:
		panic(fmt.Sprintf("pdf: a %T cannot be written as a direct object", o))
	}
}

func (w *writer) dict(d Dict) {
	w.b = append(w.b, "<<"...)
	for _, key := range d.Keys() {
		if key == Repeated || d[key] == nil {
			continue
		}
		w.name(key)
		w.b = append(w.b, ' ')
		if s, ok := d[key].(String); ok && isSignatureValue(d, key) {
			w.string([]byte(s.Value))
		} else {
			w.object(d[key])
		}
	}
	w.b = append(w.b, ">>"...)
}

func (w *writer) name(n Name) {
	w.b = append(w.b, '/')
	for _, c := range []byte(n) {
		if class[c] != regular || c == '#' || c < '!' || c > '~' {
			w.printf("#%02X", c)
		} else {
			w.b = append(w.b, c)
		}
	}
}

func (w *writer) string(s []byte) {
	// Words that a viewer could take for an object or a trailer would fail Audit.
	if !isPlain(string(s)) || bytes.Contains(s, []byte("obj")) || bytes.Contains(s, []byte("trailer")) {
		w.b = append(hex.AppendEncode(append(w.b, '<'), s), '>')
		return
	}
	w.b = append(w.b, '(')
	for _, c := range s {
		if c == '(' || c == ')' || c == '\\' {
			w.b = append(w.b, '\\')
		}
		w.b = append(w.b, c)
	}
	w.b = append(w.b, ')')
}
