package profile

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
)

// table is one of a specification's tables, or the part of it about one container.
type table struct {
	source message.Text
	// in is the path of the container, to which the rows are relative.
	in string
	// each applies the rows to every occurrence of the container, and not at all if there is none.
	each bool
	// closed leaves the container's other children to a separate agreement.
	closed bool
	when   condition
	rows   []row
}

// demand is a requirement level, as JAHIS 6.3.4 defines the first four.
type demand int

const (
	isOptional demand = iota
	isRequired
	isAgreed
	isForbidden
	isRule   // a condition from a note or from the prose
	isAdvice // one whose breach is only a warning
)

// row is what a table says about one element.
type row struct {
	// element is a path, or several between " | " of which any will do.
	element string
	demand  demand
	single  bool
	values  []string
	when    []condition
	// text and holds are those of a rule or of advice.
	text  message.Text
	holds condition
}

type condition func(*subject) bool

func required(element string) row  { return row{element: element, demand: isRequired} }
func optional(element string) row  { return row{element: element, demand: isOptional} }
func agreed(element string) row    { return row{element: element, demand: isAgreed} }
func forbidden(element string) row { return row{element: element, demand: isForbidden} }

func rule(element string, holds condition, key string) row {
	return row{element: element, demand: isRule, holds: holds, text: message.New(key)}
}

func advice(element string, holds condition, key string) row {
	return row{element: element, demand: isAdvice, holds: holds, text: message.New(key)}
}

// once allows one occurrence among all the alternatives.
func (r row) once() row { r.single = true; return r }

// is lists the values that the element may have.
func (r row) is(values ...string) row { r.values = values; return r }

// only makes the row apply under a condition.
func (r row) only(c condition) row { r.when = append(slices.Clip(r.when), c); return r }

// from makes the row apply at a level and above.
func (r row) from(level model.Level) row { return r.only(atLeast(level)) }

func atLeast(level model.Level) condition { return func(s *subject) bool { return s.level >= level } }

func not(c condition) condition { return func(s *subject) bool { return !c(s) } }

func either(a, b condition) condition { return func(s *subject) bool { return a(s) || b(s) } }

// has is true of a signature with any of the elements, given by their full paths.
func has(paths ...string) condition {
	return func(s *subject) bool { return len(s.all.find(paths...)) > 0 }
}

func (t *table) paths(r row) []string {
	paths := strings.Split(r.element, " | ")
	for i := range paths {
		paths[i] = strings.TrimPrefix(t.in+"/"+paths[i], "/")
	}
	return paths
}

// label names a row's element with its container, without the long way there.
func (t *table) label(element string) message.Text {
	container := t.in[strings.LastIndex(t.in, "/")+1:]
	names := anyOf(strings.Split(element, " | "))
	if container == "" {
		return names
	}
	return message.New("profile.element-in", names, container)
}

// anyOf joins one or more alternatives.
func anyOf(names []string) message.Text {
	if len(names) == 1 {
		return message.Verbatim(names[0])
	}
	return message.New("profile.or", names[0], anyOf(names[1:]))
}

func (t *table) applies(s *subject) bool { return t.when == nil || t.when(s) }

func (r row) applies(s *subject) bool {
	return !slices.ContainsFunc(r.when, func(c condition) bool { return !c(s) })
}

func (t *table) check(profile string, s *subject) (found finding.List) {
	scopes := []index{s.all}
	if t.each {
		scopes = s.occurrences(t.in)
	}
	for _, r := range t.rows {
		if !r.applies(s) {
			continue
		}
		for _, scope := range scopes {
			kind, details := r.check(s, scope.find(t.paths(r)...))
			if kind != nil {
				found.Add(kind, append([]any{profile, t.label(r.element), t.source}, details...)...)
				break
			}
		}
	}
	return found
}

// check returns what is wrong, or nil, and the arguments that are special to that kind.
func (r row) check(s *subject, elements []model.Element) (*finding.Kind, []any) {
	switch {
	case r.demand == isRule && !r.holds(s):
		return ruleBroken, []any{r.text}
	case r.demand == isAdvice && !r.holds(s):
		return adviceIgnored, []any{r.text}
	case r.demand == isRequired && len(elements) == 0:
		return missing, nil
	case r.demand == isForbidden && len(elements) > 0:
		return present, nil
	case r.demand == isAgreed && len(elements) > 0:
		return byAgreement, nil
	case r.single && len(elements) > 1:
		return repeated, nil
	}
	for _, e := range elements {
		if r.values != nil && !slices.Contains(r.values, e.Value) {
			return wrongValue, []any{anyOf(r.values), clip(e.Value)}
		}
	}
	return nil, nil
}

// maxUnlisted keeps a flood of unknown elements from burying the verdict.
const maxUnlisted = 10

// unlisted warns of the children of a closed container that no table names.
func (t *table) unlisted(profile string, s *subject, tables []table) (found finding.List) {
	listed := map[string]bool{}
	for _, other := range tables {
		for _, r := range other.rows {
			for _, path := range other.paths(r) {
				listed[path] = true
			}
		}
	}
	for _, e := range s.outline {
		name, inside := strings.CutPrefix(e.Path, t.in+"/")
		if inside && !listed[e.Path] && !strings.Contains(name, "/") && !strings.HasPrefix(name, "@") && len(found) < maxUnlisted {
			listed[e.Path] = true
			found.Add(byAgreement, profile, t.label(strings.ReplaceAll(clip(name), " | ", "|")), message.New("profile.not-listed", t.source))
		}
	}
	return found
}

// clip shortens text that comes from the file.
func clip(text string) string {
	const most = 120
	if len(text) > most {
		return strings.ToValidUTF8(text[:most], "") + "…"
	}
	return text
}
