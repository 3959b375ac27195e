package xml

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// Path locates n for a person, such as /Order/Item[2]/@price. A position is
// given only where siblings share a name. Of a path or a name that is longer
// than anyone would read, … stands for the rest.
func (n Node) Path() string {
	var steps []string
	for length := 0; n.Parent().Present(); n = n.Parent() {
		if length > maxPathLength {
			steps = append(steps, "…")
			break
		}
		steps = append(steps, n.step())
		length += 1 + len(steps[len(steps)-1])
	}
	slices.Reverse(steps)
	return "/" + strings.Join(steps, "/")
}

const maxPathLength, maxStepLength = 1000, 200

func (n Node) step() string {
	step := n.Name().Qualified
	if len(step) > maxStepLength {
		step = strings.ToValidUTF8(step[:maxStepLength], "") + "…"
	}
	switch n.Kind() {
	case Attribute:
		return "@" + step
	case Namespace:
		return "namespace::" + cmp.Or(step, "*[name()='']")
	case Text:
		step = "text()"
	case Comment:
		step = "comment()"
	case Instruction:
		step = "processing-instruction('" + step + "')"
	}
	place := n.place()
	if place > 0 {
		step += "[" + strconv.Itoa(place) + "]"
	}
	return step
}

// IsStep reports whether one step of a path names the element n: by its local or
// its qualified name, with the position that Path gives it or with none.
func (n Node) IsStep(step string) bool {
	name, position, indexed := strings.Cut(step, "[")
	if n.Kind() != Element || name != n.Local() && name != n.Name().Qualified {
		return false
	}
	return !indexed || position == strconv.Itoa(max(n.place(), 1))+"]"
}

type siblingKey struct {
	kind Kind
	name string
}

func (n Node) siblingKey() siblingKey { return siblingKey{n.Kind(), n.Name().Qualified} }

// passesBeforePlaces keeps many paths among many siblings from taking quadratic
// time, and spares the few paths of an ordinary signature the table.
const passesBeforePlaces = 8

// place returns the position of n among the siblings of its name, or zero if there are no others.
func (n Node) place() int {
	d, first := n.doc, n.Parent().FirstChild()
	if d.siblingsPassed > passesBeforePlaces*d.Len() {
		return int(d.placeTable()[n.index])
	}
	key, place, count := n.siblingKey(), 0, 0
	d.siblingsPassed += first.Index() - n.Parent().Index()
	for s := first; s.Present() && (place == 0 || count < 2); s = s.Next() {
		d.siblingsPassed++
		if s.siblingKey() == key {
			count++
			if s == n {
				place = count
			}
		}
	}
	if count < 2 {
		return 0
	}
	return place
}

func (d *Document) placeTable() []int32 {
	if d.places != nil {
		return d.places
	}
	d.places = make([]int32, d.Len())
	for i := range d.records {
		latest := map[siblingKey]int32{}
		for s := d.At(i).FirstChild(); s.Present(); s = s.Next() {
			if previous, ok := latest[s.siblingKey()]; ok {
				d.places[previous] = max(d.places[previous], 1)
				d.places[s.index] = d.places[previous] + 1
			}
			latest[s.siblingKey()] = s.index
		}
	}
	return d.places
}
