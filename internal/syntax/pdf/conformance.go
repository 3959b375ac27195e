package pdf

import "bytes"

// Conformance is what a file's metadata claims. It is not checked.
type Conformance struct {
	// PDFA is the part of ISO 19005, and PDFUA that of ISO 14289. Zero is no claim.
	PDFA, PDFUA int
}

// Conformance reads the claims from the catalog's metadata.
func (v View) Conformance() Conformance {
	metadata := v.Stream(v.Catalog()["Metadata"])
	if metadata == nil {
		return Conformance{}
	}
	xmp, _ := v.Data(metadata) // what cannot be read claims nothing
	part := func(property string) int {
		_, rest, _ := bytes.Cut(xmp, []byte(property))
		i := bytes.IndexAny(rest, "0123456789")
		if i < 0 {
			return 0
		}
		return int(rest[i] - '0')
	}
	return Conformance{part("pdfaid:part"), part("pdfuaid:part")}
}

// LongestString returns how many bytes a string may have in such a file, or zero for any number.
func (c Conformance) LongestString() int {
	switch c.PDFA {
	case 1:
		return 65535 // ISO 19005-1, 6.1.12
	case 2, 3:
		return 32767 // ISO 19005-2 and -3, 6.1.13
	}
	return 0
}
