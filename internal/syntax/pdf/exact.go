package pdf

import (
	"bytes"
	"maps"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
)

// Exact is Data for a stream that is to prove what a viewer shows. Each viewer
// mends or drops a flawed stream in its own way, so any flaw is an error here.
func (v View) Exact(s *Stream) ([]byte, error) {
	// Some viewers take F and DP for Filter and DecodeParms, as in an inline image.
	if s.Dict["F"] != nil || s.Dict["DP"] != nil || s.Dict[Repeated] != nil {
		return nil, message.Err("pdf.stream-dictionary")
	}
	if !v.Plain(s.Dict["Filter"], 1) || !v.Plain(s.Dict["DecodeParms"], 2) {
		return nil, message.Err("pdf.stream-filter-reference")
	}
	if !v.Measured(s) {
		return nil, message.Err("pdf.stream-length")
	}
	_, severalFilters := v.Resolve(s.Dict["Filter"]).(Array)
	parameters := v.Resolve(s.Dict["DecodeParms"])
	_, several := parameters.(Array)
	if parameters != nil && several != severalFilters {
		return nil, message.Err("pdf.stream-filter-array")
	}
	return v.data(s, v.checkInput)
}

// Measured reports whether the stream's Length is right.
func (v View) Measured(s *Stream) bool {
	span, err := v.Extent(s)
	return err == nil && v.Plain(s.Dict["Length"], 0) && v.Resolve(s.Dict["Length"]) == Int(span.Len())
}

// Plain reports whether every viewer finds what Resolve does, in o and down to
// depth levels of arrays and dictionaries below it. Viewers differ on a damaged
// object, on a disputed one, and on a reference to a reference.
func (v View) Plain(o Object, depth int) bool {
	if r, ok := o.(Ref); ok {
		var err error
		o, err = v.Lookup(r)
		_, again := o.(Ref)
		if again || err != nil || v.revision < 0 {
			return false
		}
	}
	var parts Array
	switch o := o.(type) {
	case Array:
		parts = o
	case Dict:
		if depth > 0 {
			parts = slices.Collect(maps.Values(o))
		}
	}
	return depth == 0 || v.f.Spend(len(parts)) && !slices.ContainsFunc(parts, func(part Object) bool { return !v.Plain(part, depth-1) })
}

// checkInput admits the filters that programs write today, on input that is well formed.
func (v View) checkInput(filter Name, parameters Dict, data []byte) error {
	switch filter {
	case "ASCIIHexDecode":
	case "ASCII85Decode":
		if bytes.ContainsFunc(data, func(c rune) bool { return c < ' ' && c != '\n' && c != '\r' && c != '\t' }) {
			return message.Err("pdf.stream-base85")
		}
	case "FlateDecode":
		// RFC 1950, 2.2: deflate, no preset dictionary, and a multiple of 31.
		if len(data) > 1 && (data[0]&0x8f != 8 || data[1]&0x20 != 0 || (int(data[0])<<8|int(data[1]))%31 != 0) {
			return message.Err("pdf.stream-zlib")
		}
		return v.checkPredictor(parameters)
	default:
		return message.Err("pdf.stream-unusual-filter", filter)
	}
	return nil
}

func (v View) checkPredictor(parameters Dict) error {
	for key, o := range parameters {
		n, ok := v.Resolve(o).(Int)
		switch key {
		case "Predictor":
			ok = ok && n >= 1 && n <= 15
		case "Colors":
			ok = ok && n >= 1 && n <= 4
		case "BitsPerComponent":
			ok = ok && n == 8
		case "Columns":
			ok = ok && n >= 1
		default:
			ok = key != Repeated
		}
		if !ok {
			return message.Err("pdf.stream-unusual-predictor")
		}
	}
	return nil
}

// checkExact demands that the object stream gives every viewer the same members.
func (c *objectStream) checkExact(v View, s *Stream) error {
	_, counted := v.Resolve(s.Dict["N"]).(Int)
	first, placed := v.Resolve(s.Dict["First"]).(Int)
	if !counted || !placed || !v.Plain(Array{s.Dict["N"], s.Dict["First"], s.Dict["Type"]}, 1) {
		return message.Err("pdf.object-stream-counts")
	}
	end := int(first)
	for _, m := range c.members {
		if m.offset < end {
			return message.Err("pdf.object-stream-order")
		}
		p := parser{b: c.data, pos: m.offset, base: -1}
		p.object(0)
		end = p.pos
		if !v.f.Spend(1 + p.items) {
			return v.f.err
		}
	}
	return nil
}
