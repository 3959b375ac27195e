package detached

import (
	"net/url"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// NamesOfURI lists the paths that a URI may mean. Some signers do not escape a
// name, and some escape it as a form does, with + for a space.
func NamesOfURI(uri string) []string {
	beforeFragment, _, _ := strings.Cut(uri, "#")
	return slices.Compact([]string{Unescape(beforeFragment), Unescape(uri), uri, Unescape(strings.ReplaceAll(beforeFragment, "+", " "))})
}

// NamesBeside lists the name that content has if the signature or time-stamp
// over it is named by adding an extension. It is empty for a name without one.
func NamesBeside(signature string) []string {
	name := Base(signature)
	bare := strings.TrimSuffix(name, path.Ext(name))
	if bare == name || bare == "" {
		return nil
	}
	return []string{bare}
}

// Unescape undoes percent-encoding, where that is what a % is.
func Unescape(s string) string {
	plain, err := url.PathUnescape(s)
	if err != nil {
		return s
	}
	return plain
}

// Base returns the last part of a path from any system.
func Base(name string) string { return path.Base(slashed(name)) }

func slashed(name string) string { return path.Clean(strings.ReplaceAll(name, `\`, "/")) }

// comparableName evens out how systems differ: in their separators, and in
// whether they compose a letter with its marks, as in the kana が.
func comparableName(name string) string { return norm.NFC.String(slashed(name)) }

// spellings lists the ways in which a file system may store a relative path.
// It lists none for a URL, or for a path that leads out of the folder.
func spellings(name string) (all []string) {
	name = slashed(name)
	first, _, _ := strings.Cut(name, "/")
	if first == "" || first == "." || first == ".." || strings.Contains(first, ":") {
		return nil
	}
	for _, s := range []string{name, norm.NFC.String(name), norm.NFD.String(name), marksOnly(norm.NFC, name), marksOnly(norm.NFD, name)} {
		if !slices.Contains(all, s) {
			all = append(all, s)
		}
	}
	return all
}

// marksOnly normalises a name as macOS does. It keeps the variant kanji of
// personal names, and some symbols, which Unicode's forms would replace.
func marksOnly(form norm.Form, name string) string {
	var out strings.Builder
	start := 0
	for i, r := range name {
		if 0x2000 <= r && r <= 0x2fff || 0xf900 <= r && r <= 0xfaff || 0x2f800 <= r && r <= 0x2faff {
			out.WriteString(form.String(name[start:i]))
			out.WriteRune(r)
			start = i + utf8.RuneLen(r)
		}
	}
	return out.String() + form.String(name[start:])
}
