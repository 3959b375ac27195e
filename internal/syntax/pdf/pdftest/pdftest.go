// Package pdftest writes PDFs and updates for tests, from text and without
// package pdf, so that they can be as odd as a test needs.
package pdftest

import (
	"bytes"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
)

// Objects holds the text of objects by their numbers. Object 1 is the catalog.
// In an update, an empty text frees the object.
type Objects map[int]string

// With returns the objects with others added or in their place.
func (o Objects) With(more Objects) Objects {
	all := maps.Clone(o)
	maps.Copy(all, more)
	return all
}

// Stream returns the text of a stream with further entries in its dictionary.
func Stream(entries, data string) string {
	return fmt.Sprintf("<<%s/Length %d>>\nstream\n%s\nendstream", entries, len(data), data)
}

// Letter is a page of 600 by 800 points that says "Pay 100 yen".
func Letter() Objects {
	return Objects{
		1: "<</Type/Catalog/Pages 2 0 R>>",
		2: "<</Type/Pages/Kids[3 0 R]/Count 1/MediaBox[0 0 600 800]>>",
		3: "<</Type/Page/Parent 2 0 R/Contents 4 0 R/Resources<</Font<</F1 5 0 R>>>>>>",
		4: Stream("", "BT /F1 24 Tf 50 700 Td (Pay 100 yen) Tj ET"),
		5: "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>",
	}
}

// File returns a PDF with a cross-reference table.
func File(objects Objects) []byte { return Append([]byte("%PDF-1.7\n"), objects, "") }

// last returns the number after the last occurrence of a word, or zero.
func last(file []byte, word string) (n int) {
	all := regexp.MustCompile(word+`\s+(\d+)`).FindAllSubmatch(file, -1)
	if all != nil {
		n, _ = strconv.Atoi(string(all[len(all)-1][1]))
	}
	return n
}

// Append returns the file with an update. Entries in trailer go before, and in
// place of, the usual Root, Size and Prev.
func Append(file []byte, objects Objects, trailer string) []byte {
	out, table, size := bytes.Clone(file), []byte("xref\n0 1\n0000000000 65535 f \n"), last(file, "/Size")
	for _, num := range slices.Sorted(maps.Keys(objects)) {
		size = max(size, num+1)
		if objects[num] == "" {
			table = fmt.Appendf(table, "%d 1\n0000000000 00001 f \n", num)
			continue
		}
		table = fmt.Appendf(table, "%d 1\n%010d 00000 n \n", num, len(out))
		out = fmt.Appendf(out, "%d 0 obj\n%s\nendobj\n", num, objects[num])
	}
	for _, usual := range [][2]string{{"/Root", "1 0 R"}, {"/Size", fmt.Sprint(size)}, {"/Prev", fmt.Sprint(last(file, "startxref"))}} {
		if !bytes.Contains([]byte(trailer), []byte(usual[0])) && usual[1] != "0" {
			trailer += usual[0] + " " + usual[1]
		}
	}
	return fmt.Appendf(out, "%strailer\n<<%s>>\nstartxref\n%d\n%%%%EOF\n", table, trailer, len(out))
}

// Object returns the text of the newest definition of an object that is not compressed.
func Object(file []byte, num int) string {
	header := fmt.Appendf(nil, "\n%d 0 obj\n", num)
	text, _, _ := bytes.Cut(file[bytes.LastIndex(file, header)+len(header):], []byte("\nendobj"))
	return string(text)
}

// Edit returns a dictionary's text with further entries.
func Edit(dict, entries string) string { return "<<" + entries + dict[2:] }
