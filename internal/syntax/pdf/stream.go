package pdf

import (
	"bytes"
	"compress/flate"
	"compress/lzw"
	"encoding/ascii85"
	"io"
	"sync"

	earlylzw "golang.org/x/image/tiff/lzw"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

// Extent returns where the stream's data lies. Where Length is wrong, the data
// reaches to the next endstream, as in viewers.
func (v View) Extent(s *Stream) (Span, error) {
	length, ok := v.Resolve(s.Dict["Length"]).(Int)
	end := s.Start + int64(length)
	ok = ok && length >= 0 && int64(length) <= v.f.size-s.Start
	if ok {
		p := parser{b: v.f.peek(end, 64)}
		p.b = p.b[:min(len(p.b), 64)]
		ok = p.keyword("endstream")
	}
	if !ok {
		end = v.f.find("endstream", s.Start, v.f.size)
		if end < 0 {
			return Span{}, message.Err("pdf.stream-endless", s.Start)
		}
		for _, eol := range []byte("\n\r") {
			b := v.f.peek(end-1, 1)
			if end > s.Start && len(b) > 0 && b[0] == eol {
				end--
			}
		}
	}
	if end > v.end {
		return Span{}, ErrBeyond
	}
	return Span{s.Start, end}, nil
}

func errStreamSize() error { return limit.Exceeded("limit.pdf-stream-bytes", maxStreamBytes) }

// Encoded returns the stream's data, decrypted but with its filters in place.
func (v View) Encoded(s *Stream) ([]byte, error) {
	data, err := v.stored(s)
	if err == nil && v.f.crypt != nil && v.revision >= 0 { // a cross-reference stream is in no revision, and is never encrypted
		data = v.f.crypt.forStream(v, s.Dict).decrypt(data, s.ref)
	}
	return data, err
}

func (v View) stored(s *Stream) ([]byte, error) {
	span, err := v.Extent(s)
	if err != nil {
		return nil, err
	}
	if span.Len() > maxStreamBytes {
		return nil, v.f.keep(errStreamSize())
	}
	data := make([]byte, span.Len())
	if v.f.keep(v.f.bytes.Charge(span.Len())) != nil || !v.f.fill(data, span.Start) {
		return nil, v.f.err
	}
	return data, nil
}

// Data returns the stream's data, decrypted and decoded (7.4). Image filters
// are not supported.
func (v View) Data(s *Stream) ([]byte, error) {
	return v.data(s, func(Name, Dict, []byte) error { return nil })
}

// data has check approve the input of each filter.
func (v View) data(s *Stream, check func(filter Name, parameters Dict, input []byte) error) ([]byte, error) {
	data, err := v.Encoded(s)
	filters, parameters := v.List(s.Dict["Filter"]), v.List(s.Dict["DecodeParms"])
	if len(filters) > maxFilters {
		err = limit.Exceeded("limit.pdf-filters", maxFilters)
	}
	for i := 0; i < len(filters) && err == nil; i++ {
		var d Dict
		if i < len(parameters) {
			d = v.Dict(parameters[i])
		}
		if err := check(v.Name(filters[i]), d, data); err != nil {
			return nil, err
		}
		data, err = v.decode(v.Name(filters[i]), d, data)
		over := v.f.bytes.Charge(int64(len(data)))
		if err == nil {
			err = over
		}
	}
	return data, v.f.keep(err)
}

func (v View) decode(filter Name, parameters Dict, data []byte) (out []byte, err error) {
	switch filter {
	case "Crypt":
		return data, nil
	case "ASCIIHexDecode", "AHx":
		digits, _, _ := bytes.Cut(data, []byte(">"))
		if text, ok := decodeHex(digits); ok {
			return []byte(text), nil
		}
		return nil, message.Err("pdf.stream-hex")
	case "ASCII85Decode", "A85":
		text, _, _ := bytes.Cut(data, []byte("~"))
		return readBounded(ascii85.NewDecoder(bytes.NewReader(text)), len(data))
	case "RunLengthDecode", "RL":
		return decodeRuns(data)
	case "FlateDecode", "Fl":
		out, err = inflate(data)
	case "LZWDecode", "LZW":
		if v.Resolve(parameters["EarlyChange"]) == Int(0) {
			out, err = readBounded(lzw.NewReader(bytes.NewReader(data), lzw.MSB, 8), len(data))
		} else {
			out, err = readBounded(earlylzw.NewReader(bytes.NewReader(data), earlylzw.MSB, 8), len(data))
		}
	default:
		return nil, message.Err("pdf.filter-unsupported", filter)
	}
	if err != nil {
		return out, err
	}
	return v.unpredict(parameters, out)
}

// inflaters saves setting up 40 KiB of tables for each small stream.
var inflaters = sync.Pool{New: func() any { return flate.NewReader(nil) }}

// inflate ignores zlib's checksum, as viewers do.
func inflate(data []byte) ([]byte, error) {
	if len(data) < 2 {
		return nil, nil
	}
	r := inflaters.Get().(io.Reader)
	defer inflaters.Put(r)
	if err := r.(flate.Resetter).Reset(bytes.NewReader(data[2:]), nil); err != nil {
		return nil, err
	}
	return readBounded(r, len(data))
}

// readBounded takes data that stops short for what it is, as viewers do.
func readBounded(r io.Reader, encodedSize int) ([]byte, error) {
	out := make([]byte, 0, min(2*encodedSize+512, maxStreamBytes+1))
	for {
		n, err := r.Read(out[len(out):cap(out)])
		out = out[:len(out)+n]
		switch {
		case len(out) > maxStreamBytes:
			return nil, errStreamSize()
		case err == io.EOF || err == io.ErrUnexpectedEOF:
			return out, nil
		case err != nil:
			return out, err
		case len(out) == cap(out):
			out = append(make([]byte, 0, min(4*len(out), maxStreamBytes+1)), out...)
		}
	}
}

func decodeRuns(data []byte) ([]byte, error) {
	var out []byte
	for len(data) > 1 && data[0] != 128 {
		n := int(data[0])
		if n < 128 {
			n = min(n+2, len(data))
			out, data = append(out, data[1:n]...), data[n:]
		} else {
			out, data = append(out, bytes.Repeat(data[1:2], 257-n)...), data[2:]
		}
		if len(out) > maxStreamBytes {
			return nil, errStreamSize()
		}
	}
	return out, nil
}

// unpredict undoes a predictor (7.4.4.4) in place.
func (v View) unpredict(parameters Dict, data []byte) ([]byte, error) {
	predictor := v.Int(parameters["Predictor"])
	if predictor <= 1 {
		return data, nil
	}
	colors, columns, bits := max(v.Int(parameters["Colors"]), 1), max(v.Int(parameters["Columns"]), 1), int64(8)
	if parameters["BitsPerComponent"] != nil {
		bits = v.Int(parameters["BitsPerComponent"])
	}
	if colors > 64 || columns > maxStreamBytes || bits < 1 || bits > 16 || predictor < 10 && (predictor != 2 || bits != 8) {
		return nil, message.Err("pdf.predictor-unsupported")
	}
	pixel, width := int((colors*bits+7)/8), int(min((colors*bits*columns+7)/8, int64(len(data))+1))
	if predictor == 2 {
		for i := range data {
			if i%width >= pixel {
				data[i] += data[i-pixel]
			}
		}
		return data, nil
	}
	out, above := data[:0], make([]byte, width)
	for len(data) > 0 {
		n := min(width+1, len(data))
		method, row := data[0], data[1:n]
		if method > 4 {
			return nil, message.Err("pdf.predictor-unknown")
		}
		unfilterRow(method, row, above, pixel)
		copy(above, row)
		out, data = append(out, row...), data[n:]
	}
	return out, nil
}

func unfilterRow(method byte, row, above []byte, pixel int) {
	for i := range row {
		var left, corner int
		if i >= pixel {
			left, corner = int(row[i-pixel]), int(above[i-pixel])
		}
		up := int(above[i])
		switch method {
		case 1:
			row[i] += byte(left)
		case 2:
			row[i] += byte(up)
		case 3:
			row[i] += byte((left + up) / 2)
		case 4:
			row[i] += byte(paeth(left, up, corner))
		}
	}
}

func paeth(left, up, corner int) int {
	distance := func(n int) int { return max(left+up-corner-n, n-left-up+corner) }
	a, b, c := distance(left), distance(up), distance(corner)
	switch {
	case a <= b && a <= c:
		return left
	case b <= c:
		return up
	}
	return corner
}
