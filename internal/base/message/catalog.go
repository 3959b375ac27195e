package message

import (
	"bytes"
	"embed"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Each file is named after its language, and has one entry on a line:
//
//	key = what happened
//	key@command = the remedy for a user of the command
//	key@any = the remedy for every face that has none of its own
//
// A finding's key is its code. A text in double quotes is a Go string, for
// line breaks and outer spaces. Lines that start with # are comments.
//
//go:embed catalog/*.txt
var files embed.FS

const english = "en"

// catalog is read on first use, since a run that has nothing to say needs none.
type catalog struct {
	entries func() map[string]string
	// templates remembers each entry with its remedy, under a templateKey.
	templates sync.Map
}

type templateKey struct {
	key  string
	face Face
}

var catalogs = findCatalogs()

func findCatalogs() map[string]*catalog {
	found := map[string]*catalog{}
	list, _ := files.ReadDir("catalog") // embedded, so neither this nor reading a file can fail
	for _, file := range list {
		found[strings.TrimSuffix(file.Name(), ".txt")] = &catalog{entries: sync.OnceValue(func() map[string]string {
			text, _ := files.ReadFile("catalog/" + file.Name())
			entries := make(map[string]string, bytes.Count(text, []byte("\n")))
			maps.Insert(entries, parse(string(text)))
			return entries
		})}
	}
	return found
}

// parse yields the entries of one file.
func parse(file string) func(yield func(key, text string) bool) {
	return func(yield func(key, text string) bool) {
		for line := range strings.Lines(file) {
			key, text, ok := strings.Cut(strings.TrimSpace(line), " = ")
			if !ok || strings.HasPrefix(key, "#") {
				continue
			}
			if strings.HasPrefix(text, `"`) {
				unquoted, err := strconv.Unquote(text)
				if err == nil {
					text = unquoted
				}
			}
			if !yield(key, text) {
				return
			}
		}
	}
}

// Languages lists the tags of the catalogue's languages, English first.
// The caller leaves the list unchanged.
func Languages() []string { return languages }

var languages = sortLanguages()

func sortLanguages() []string {
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(catalogs)), func(tag string) bool { return tag == english })
	return append([]string{english}, others...)
}

func catalogFor(language string) *catalog {
	c := catalogs[language]
	if c != nil {
		return c
	}
	return catalogs[english]
}

// template returns the entry for key followed by the remedy for the face.
func (c *catalog) template(key string, face Face) (template string, found bool) {
	if known, ok := c.templates.Load(templateKey{key, face}); ok {
		return known.(string), true
	}
	template, found = c.join(key, face)
	if found {
		c.templates.Store(templateKey{key, face}, template)
	}
	return template, found
}

func (c *catalog) join(key string, face Face) (template string, found bool) {
	entries := c.entries()
	cause, hasCause := entries[key]
	remedy, hasRemedy := entries[key+"@"+string(face)]
	if !hasRemedy {
		remedy, hasRemedy = entries[key+"@any"]
	}
	if cause != "" && remedy != "" {
		return cause + entries["remedy-separator"] + remedy, true
	}
	return cause + remedy, hasCause || hasRemedy
}

// Template returns the text under key with its placeholders unfilled, and
// whether there is one. What the reader's language lacks is given in English.
func (r Reader) Template(key string) (template string, found bool) {
	if template, found := catalogFor(r.Language).template(key, r.Face); found {
		return template, true
	}
	return catalogFor(english).template(key, r.Face)
}
