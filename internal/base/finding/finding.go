// Package finding holds what the verifier has to say: a stable code, its
// effect on the verdict, and the arguments of its message.
//
// Each kind is declared once, as a package-level variable, by the package that
// can notice it. A verdict is the worst effect among the findings.
package finding

import (
	"cmp"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
)

// Effect is what a finding does to the verdict, mildest first.
type Effect int

const (
	Informs Effect = iota
	Warns
	Violates  // breaks a profile, which leaves the indication alone
	Undecides // INDETERMINATE
	Fails     // TOTAL_FAILED
)

// Kind is one thing that can be found.
type Kind struct {
	// Code is also the key of its message, which names the object, the cause and the remedy.
	Code   string
	Effect Effect
	Sub    Sub
}

// Finding is a Kind found in a particular place.
type Finding struct {
	Code    string
	Effect  Effect
	Sub     Sub
	Message message.Text
}

// With returns a finding of this kind, with the arguments of its message.
func (k *Kind) With(args ...any) Finding {
	return Finding{k.Code, k.Effect, k.Sub, message.New(k.Code, args...)}
}

// catalog is written only while packages initialise.
var catalog []*Kind

func declare(code string, effect Effect, sub Sub) *Kind {
	k := &Kind{code, effect, sub}
	catalog = append(catalog, k)
	return k
}

// Failure declares a kind that shows the signature to be bad.
func Failure(code string, sub Sub) *Kind { return declare(code, Fails, sub) }

// Doubt declares a kind that keeps a signature from passing without showing it to be bad.
func Doubt(code string, sub Sub) *Kind { return declare(code, Undecides, sub) }

// Violation declares a kind that keeps a signature from conforming to a profile.
func Violation(code string) *Kind { return declare(code, Violates, "") }

// Warning declares a kind that deserves attention and leaves the verdict alone.
func Warning(code string) *Kind { return declare(code, Warns, "") }

// Note declares a kind that only informs.
func Note(code string) *Kind { return declare(code, Informs, "") }

// Catalog returns every kind that is linked into the program, by code.
func Catalog() []*Kind {
	return slices.SortedStableFunc(slices.Values(catalog), func(a, b *Kind) int { return cmp.Compare(a.Code, b.Code) })
}

// List is the findings about one object, in the order in which they were made.
type List []Finding

// Add appends a finding of the given kind.
func (l *List) Add(k *Kind, args ...any) { *l = append(*l, k.With(args...)) }

// Worst returns the first finding with the gravest effect, or the zero Finding.
func (l List) Worst() Finding {
	var worst Finding
	for _, f := range l {
		if f.Effect > worst.Effect {
			worst = f
		}
	}
	return worst
}

// Passes reports whether nothing in the list stands in the way of passing.
func (l List) Passes() bool { return l.Worst().Effect < Undecides }

// Has reports whether the list holds a finding with the code.
func (l List) Has(code string) bool {
	return slices.ContainsFunc(l, func(f Finding) bool { return f.Code == code })
}
