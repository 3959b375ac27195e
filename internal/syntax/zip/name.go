package zip

import (
	"bytes"
	"hash/crc32"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/unicode/norm"
)

// codePages are those in which programs wrote names before UTF-8, the likeliest
// first. Few names in a European one are also valid Shift_JIS.
var codePages = []encoding.Encoding{
	japanese.ShiftJIS, charmap.CodePage437, charmap.CodePage850, charmap.CodePage852, charmap.CodePage866,
	charmap.Windows1250, charmap.Windows1251, charmap.Windows1252, charmap.Windows1253, charmap.Windows1257, japanese.EUCJP,
}

func (h header) name() string {
	if name, ok := h.unicodePath(); ok {
		return slashed(name)
	}
	return h.readings()[0]
}

// unicodePath reads Info-ZIP's field, which counts while its checksum is that of the plain name.
func (h header) unicodePath() (name string, ok bool) {
	for id, data := range extraFields(h.extra) {
		if id == extraUnicodePath && len(data) > 5 && le.Uint32(data[1:]) == crc32.ChecksumIEEE(h.rawName) {
			return string(data[5:]), true
		}
	}
	return "", false
}

// readings lists what the plain name can mean. There is always one.
func (h header) readings() (names []string) {
	if utf8.Valid(h.rawName) {
		return []string{slashed(string(h.rawName))}
	}
	for _, page := range codePages {
		name, err := page.NewDecoder().Bytes(h.rawName)
		if err == nil && !bytes.ContainsRune(name, utf8.RuneError) {
			names = append(names, slashed(string(name)))
		}
	}
	return names
}

// slashed comes after decoding, since the second byte of a kanji can be that of a backslash.
func slashed(name string) string { return strings.ReplaceAll(name, `\`, "/") }

// OtherNames lists what a name that is not in Unicode may mean besides Name.
func (e *Entry) OtherNames() []string {
	if _, ok := e.unicodePath(); ok {
		return nil
	}
	return e.readings()[1:]
}

// FileSystemKey is the same for names that some file system takes for one. It
// is empty for a name that would lead out of the folder.
func FileSystemKey(name string) string {
	name, _, _ = strings.Cut(name, "\x00")
	var parts []string
	for part := range strings.SplitSeq(strings.ToLower(norm.NFC.String(name)), "/") {
		if part == ".." {
			return ""
		}
		// Windows drops these endings. On NTFS, "::$DATA" names the file's own content.
		part, _, _ = strings.Cut(part, "::$")
		part = strings.TrimRight(part, ". ")
		if part != "" {
			parts = append(parts, part)
		}
	}
	hasDrive := len(name) > 2 && name[1] == ':' && name[2] == '/'
	if strings.HasPrefix(name, "/") || hasDrive {
		return ""
	}
	return strings.Join(parts, "/")
}

// checkNames finds entries that would replace each other, or become something else, when unpacked.
func (f *File) checkNames() {
	taken := map[string]bool{}
	for _, e := range f.Entries {
		if e.IsFolder() {
			continue
		}
		key := FileSystemKey(e.Name)
		switch {
		case key == "" || strings.HasSuffix(e.Name, "/") || e.isLink():
			f.ambiguous("zip.not-a-plain-file", e.Name)
		case taken[key]:
			f.ambiguous("zip.name-twice", e.Name)
		case !e.plainNameFits():
			f.ambiguous("zip.two-names", e.Name, e.readings()[0])
		}
		taken[key] = true
	}
}

// plainNameFits reports whether programs that ignore a Unicode path show the
// same name, but for the characters outside ASCII.
func (e *Entry) plainNameFits() bool {
	asciiOf := func(name string) string {
		return strings.Map(func(r rune) rune {
			if r >= utf8.RuneSelf || r == '?' || r == '_' {
				return -1
			}
			return r
		}, name)
	}
	return slices.ContainsFunc(e.readings(), func(plain string) bool { return asciiOf(plain) == asciiOf(e.Name) })
}

func (e *Entry) isLink() bool {
	const fileType, symbolicLink = 0o170000, 0o120000
	return le.Uint16(e.central[40:])&fileType == symbolicLink
}
