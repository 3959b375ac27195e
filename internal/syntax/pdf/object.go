// Package pdf reads a PDF lazily, as any of its revisions saw it, and appends
// incremental updates (ISO 32000-2, clause 7). It knows nothing of signatures,
// except that their Contents are never encrypted.
//
// Accessors give a zero value for what is absent, damaged or of another type.
// A failed read or a passed limit is kept by the File: ask File.Err before
// relying on what was read.
package pdf

import (
	"fmt"
	"maps"
	"slices"
)

// Object is nil, a bool, Int, Real, Name, String, Keyword, Array, Dict, Ref
// or *Stream. Objects that were read are shared, and must not be changed.
type Object = any

type (
	// Int is an integer.
	Int int64
	// Real is a number with a fraction.
	Real float64
	// Name is a name, without its slash and escapes.
	Name string
	// Keyword is a bare word: an operator, or a malformed number.
	Keyword string
	// Array is an array.
	Array []Object
	// Dict is a dictionary. A key whose value is null is absent.
	Dict map[Name]Object
)

// Repeated is the key under which a Dict lists the keys that were given twice
// with different values. The last value stands, but readers disagree on that.
// It also lists the offsets of other faults after which readers go different
// ways. No name in a file can spell it.
const Repeated Name = "\x00"

// Span is a run of bytes in the file, counted from its first byte.
type Span struct{ Start, End int64 }

// Len returns the number of bytes.
func (s Span) Len() int64 { return s.End - s.Start }

// String is a string of bytes, decrypted.
type String struct {
	Value string
	// Hex is where a hexadecimal string lies, with its brackets. It is zero
	// for a literal string and inside an object stream.
	Hex Span
}

// Ref is an indirect reference.
type Ref struct {
	Num uint32
	Gen uint16
}

func (r Ref) String() string { return fmt.Sprintf("%d %d R", r.Num, r.Gen) }

// Stream is a stream whose data has not been read.
type Stream struct {
	Dict Dict
	// Start is the offset of the data in the file.
	Start int64
	ref   Ref
}

// Keys returns the keys in order.
func (d Dict) Keys() []Name { return slices.Sorted(maps.Keys(d)) }

// Clone returns a shallow copy that may be changed, even of a nil Dict.
func (d Dict) Clone() Dict {
	c := make(Dict, len(d)+2)
	maps.Copy(c, d)
	return c
}

// Number returns the value of an Int or a Real.
func Number(o Object) (float64, bool) {
	switch n := o.(type) {
	case Int:
		return float64(n), true
	case Real:
		return float64(n), true
	}
	return 0, false
}

// Equal compares two objects as written, without following references.
func Equal(a, b Object) bool {
	switch a := a.(type) {
	case String:
		b, ok := b.(String)
		return ok && a.Value == b.Value
	case Array:
		b, ok := b.(Array)
		return ok && slices.EqualFunc(a, b, Equal)
	case Dict:
		b, ok := b.(Dict)
		return ok && maps.EqualFunc(a, b, Equal)
	case *Stream:
		b, ok := b.(*Stream)
		return ok && a.Start == b.Start
	}
	return a == b
}

// Rect is a rectangle with its lower left corner first.
type Rect struct{ X0, Y0, X1, Y1 float64 }

// NewRect returns the rectangle with two opposite corners.
func NewRect(x0, y0, x1, y1 float64) Rect {
	return Rect{min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)}
}

// Width returns the horizontal extent.
func (r Rect) Width() float64 { return r.X1 - r.X0 }

// Height returns the vertical extent.
func (r Rect) Height() float64 { return r.Y1 - r.Y0 }

// Area returns the area.
func (r Rect) Area() float64 { return r.Width() * r.Height() }

// Intersect returns what the two have in common, which may be the zero Rect.
func (r Rect) Intersect(s Rect) Rect {
	c := Rect{max(r.X0, s.X0), max(r.Y0, s.Y0), min(r.X1, s.X1), min(r.Y1, s.Y1)}
	if c.X0 >= c.X1 || c.Y0 >= c.Y1 {
		return Rect{}
	}
	return c
}

// Array returns the rectangle as a PDF object.
func (r Rect) Array() Array { return Numbers(r.X0, r.Y0, r.X1, r.Y1) }

// Numbers returns an array of the values.
func Numbers(values ...float64) Array {
	a := make(Array, len(values))
	for i, v := range values {
		a[i] = Real(v)
		if v == float64(int32(v)) {
			a[i] = Int(v)
		}
	}
	return a
}
