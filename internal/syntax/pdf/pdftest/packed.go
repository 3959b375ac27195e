package pdftest

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Packed returns a PDF with a cross-reference stream, and all that is no stream
// in compressed object streams. The objects' numbers run from 1 without a gap.
func Packed(objects Objects) []byte {
	out, rows := []byte("%PDF-1.7\n"), make([][]byte, len(objects)+1)
	row := func(kind byte, second, third int) []byte {
		return append(binary.BigEndian.AppendUint32([]byte{kind}, uint32(second)), byte(third))
	}
	rows[0] = row(0, 0, 0)
	var members []int
	for _, num := range slices.Sorted(maps.Keys(objects)) {
		if !strings.HasSuffix(objects[num], "endstream") {
			members = append(members, num)
			continue
		}
		rows[num] = row(1, len(out), 0)
		out = fmt.Appendf(out, "%d 0 obj\n%s\nendobj\n", num, objects[num])
	}
	var packed bytes.Buffer
	z := zlib.NewWriter(&packed)
	appendStream := func(entries string, data []byte) {
		packed.Reset()
		z.Reset(&packed)
		z.Write(data) // a bytes.Buffer takes everything
		z.Close()
		out = fmt.Appendf(out, "%d 0 obj\n%s\nendobj\n", len(rows)-1, Stream(entries+"/Filter/FlateDecode", packed.String()))
	}
	for chunk := range slices.Chunk(members, 100) {
		var head, body []byte
		for i, num := range chunk {
			head, body = fmt.Appendf(head, "%d %d ", num, len(body)), fmt.Appendln(body, objects[num])
			rows[num] = row(2, len(rows), i)
		}
		rows = append(rows, row(1, len(out), 0))
		appendStream(fmt.Sprintf("/Type/ObjStm/N %d/First %d", len(chunk), len(head)), append(head, body...))
	}
	start := len(out)
	rows = append(rows, row(1, start, 0))
	appendStream(fmt.Sprintf("/Type/XRef/W[1 4 1]/Root 1 0 R/Size %d", len(rows)), slices.Concat(rows...))
	return fmt.Appendf(out, "startxref\n%d\n%%%%EOF\n", start)
}
