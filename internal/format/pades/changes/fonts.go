package changes

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/syntax/pdf"
)

// A font that joins a table changes nothing, unless signed content asks for a
// font of that name and has had to do without it.

// fontScope is the content that looks for its fonts in a table.
type fontScope int

const (
	// appearances fall back on the form's default fonts.
	appearances fontScope = iota
	// everything may use a table that pages share with the form, as LibreOffice has them do.
	everything
)

// anyFont is wanted by content that cannot be read.
const anyFont pdf.Name = ""

// unusedFonts returns the names that the table of the form's default fonts
// gained, if nothing asks for them.
func (s *step) unusedFonts(old, new pdf.Dict) []pdf.Name {
	if len(new) <= len(old) || !pdf.Equal(new, s.new.defaultFonts()) {
		return nil
	}
	added := s.addedFonts()
	if s.wantsAny(everything, added) {
		return nil
	}
	return added
}

// addedFonts returns the names that the form's default fonts gained.
func (s *step) addedFonts() []pdf.Name {
	before := s.old.defaultFonts()
	return slices.DeleteFunc(s.new.defaultFonts().Keys(), func(name pdf.Name) bool { return before[name] != nil })
}

// wantsAny reports whether the old revision may ask for one of the added fonts.
func (s *step) wantsAny(scope fontScope, added []pdf.Name) bool {
	if len(added) == 0 {
		return false
	}
	if s.fonts == nil {
		s.fonts = map[fontScope]map[pdf.Name]bool{}
	}
	if s.fonts[scope] == nil {
		search := fontSearch{layout: s.old, scope: scope, wanted: map[pdf.Name]bool{}, seen: map[int64]bool{}, names: map[pdf.Name]bool{}}
		for _, name := range added {
			search.names[name] = true
		}
		search.run()
		s.fonts[scope] = search.wanted
	}
	return len(s.fonts[scope]) > 0 || slices.Contains(added, anyFont) || slices.Contains(added, pdf.Repeated)
}

// fontSearch looks for names in the content of a revision.
type fontSearch struct {
	*layout
	scope         fontScope
	names, wanted map[pdf.Name]bool
	seen          map[int64]bool
	// resources are those that have yet to be searched.
	resources []pdf.Object
}

func (f *fontSearch) run() {
	for _, r := range f.Pages {
		for _, annotation := range f.Array(f.annots[r]) {
			f.annotation(f.Dict(annotation))
		}
		if f.scope == everything {
			page := f.Dict(r)
			f.content(f.Inherited(page, "Resources"), f.List(page["Contents"])...)
		}
	}
	for _, field := range f.fields {
		f.annotation(field.Dict)
	}
	searched := map[pdf.Ref]bool{}
	for i := 0; i < len(f.resources) && f.File().Spend(1); i++ {
		r, shared := f.resources[i].(pdf.Ref)
		if !shared || !searched[r] {
			searched[r] = true
			f.searchResources(f.resources[i])
		}
	}
}

func (f *fontSearch) annotation(d pdf.Dict) {
	for _, state := range f.states(d) {
		f.form(state)
	}
	if f.scope == everything {
		f.note([]byte(f.Bytes(f.Inherited(d, "DA"))+" "+f.Bytes(f.Form()["DA"])), f.defaultFonts())
	}
}

// searchResources searches whatever has content of its own (ISO 32000-2, 7.8.2).
func (f *fontSearch) searchResources(o pdf.Object) {
	resources := f.Dict(o)
	for _, table := range []pdf.Name{"XObject", "Pattern", "ExtGState", "Font"} {
		for _, item := range f.Dict(resources[table]) {
			d := f.Dict(item)
			stream := f.Stream(item)
			switch {
			case stream != nil && (table != "XObject" || stream.Dict["Subtype"] != pdf.Name("Image")):
				f.form(item)
			case d["SMask"] != nil:
				f.form(f.Dict(d["SMask"])["G"])
			}
			for _, glyph := range f.Dict(d["CharProcs"]) {
				f.content(d["Resources"], glyph)
			}
		}
	}
}

func (f *fontSearch) form(o pdf.Object) {
	stream := f.Stream(o)
	if stream != nil {
		f.content(stream.Dict["Resources"], o)
	}
}

// content searches streams that are drawn with the given resources. One that
// is drawn with several counts as having none.
func (f *fontSearch) content(resources pdf.Object, streams ...pdf.Object) {
	fonts, isNew := f.Dict(f.Dict(resources)["Font"]), false
	for _, o := range streams {
		stream := f.Stream(o)
		if stream == nil || f.seen[stream.Start] && pdf.Equal(resources, stream.Dict["Resources"]) {
			continue
		}
		f.seen[stream.Start], isNew = true, true
		data, err := f.Data(stream)
		if err != nil {
			f.wanted[anyFont] = true
		}
		f.note(data, fonts)
	}
	if isNew && resources != nil {
		f.resources = append(f.resources, resources)
	}
}

func (f *fontSearch) note(content []byte, fonts pdf.Dict) {
	f.File().Spend(1 + len(content)/64)
	for name := range pdf.Names(content) {
		// Some viewers end a name at a byte beyond ASCII.
		ascii := name
		i := strings.IndexFunc(string(name), func(c rune) bool { return c > '~' })
		if i >= 0 {
			ascii = name[:i]
		}
		if f.names[name] && fonts[name] == nil || f.names[ascii] && fonts[ascii] == nil {
			f.wanted[name] = true
		}
	}
}
