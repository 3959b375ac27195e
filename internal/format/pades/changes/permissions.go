package changes

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/syntax/pdf"
)

// Level is the P of DocMDP (ISO 32000-2, table 257).
type Level int

const (
	// Unstated is the level of a file that no signer has restricted.
	Unstated Level = iota
	NoChanges
	FormFilling
	Annotating
)

// Permissions are what the signers so far allow to be changed after them.
type Permissions struct {
	Level Level
	// Certified says that the level comes from a certification, not only from a lock.
	Certified bool
	locks     []lock
}

// lock is a FieldMDP transform or a field's Lock (12.8.2.4).
type lock struct {
	include bool // whether it holds the fields that it names, or all others
	fields  []string
}

// With returns the permissions once the signature in the field is added. A
// later signer can only tighten them. v is the signed revision.
func (p Permissions) With(v pdf.View, field, signature pdf.Dict) Permissions {
	for _, o := range v.Array(signature["Reference"]) {
		reference := v.Dict(o)
		parameters := v.Dict(reference["TransformParams"])
		switch v.Name(reference["TransformMethod"]) {
		case "DocMDP":
			p.Certified = true
			if parameters["P"] == nil {
				p.tighten(FormFilling)
			} else {
				p.tighten(Level(v.Int(parameters["P"])))
			}
		case "FieldMDP":
			p.addLock(v, parameters)
		}
	}
	p.addLock(v, v.Dict(field["Lock"]))
	return p
}

func (p *Permissions) tighten(level Level) {
	if level < NoChanges || level > Annotating {
		level = NoChanges
	}
	if p.Level == Unstated || level < p.Level {
		p.Level = level
	}
}

func (p *Permissions) addLock(v pdf.View, d pdf.Dict) {
	if d["P"] != nil {
		p.tighten(Level(v.Int(d["P"])))
	}
	action := v.Name(d["Action"])
	if action == "" {
		return
	}
	l := lock{include: action == "Include"}
	if l.include || action == "Exclude" {
		for _, name := range v.Array(d["Fields"]) {
			l.fields = append(l.fields, v.Text(name))
		}
	}
	if v.File().Spend(len(l.fields) + len(p.locks)) {
		p.locks = append(slices.Clip(p.locks), l)
	}
}

// Locks reports whether the field, or one above it, is locked.
func (p Permissions) Locks(field string) bool {
	return slices.ContainsFunc(p.locks, func(l lock) bool {
		return l.include == slices.ContainsFunc(l.fields, func(name string) bool {
			rest, ok := strings.CutPrefix(field, name)
			return ok && (rest == "" || rest[0] == '.')
		})
	})
}

// Cost is the work of one call of Allows, in steps.
func (p Permissions) Cost() int {
	n := 1
	for _, l := range p.locks {
		n += 1 + len(l.fields)/8
	}
	return n
}

// Allows reports whether the change may be made.
func (p Permissions) Allows(c Change) bool {
	if p.Level == NoChanges || c.Field != "" && p.Locks(c.Field) {
		return false
	}
	switch c.Class {
	case Signing, Filling:
		return true
	case Sealing:
		// A certifier who allows only filling and signing has chosen where seals go.
		return !p.Certified || p.Level == Annotating
	case Refilling:
		return p.Level >= FormFilling
	case Commenting:
		return p.Level == Annotating
	}
	return false
}
