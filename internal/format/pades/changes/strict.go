package changes

import (
	"cmp"
	"maps"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// shape lists the keys of a dictionary whose tokens may change, and how. The
// comparison by meaning has passed, so a rule says only how the change must be written.
type shape map[pdf.Name]rule

// rule reports whether a value may take another's place. Nil stands for an absent one.
type rule func(old, new pdf.Object) bool

func (sh shape) with(r rule, keys ...pdf.Name) shape {
	for _, key := range keys {
		sh[key] = r
	}
	return sh
}

// anything is for what no viewer draws.
func anything(_, _ pdf.Object) bool { return true }

// is allows a direct value of one type, or none.
func is[T any](_, new pdf.Object) bool {
	_, ok := new.(T)
	return ok || new == nil
}

// checkStrictly says why the update has not earned silence.
func (s *step) checkStrictly() error {
	if err := cmp.Or(s.new.CheckStrict(s.old.View), s.checkDanglingRefs(), s.checkGuessedRefs(), s.checkTrailer()); err != nil {
		return err
	}
	if err := s.fits(s.old.Trailer()["Root"], s.new.Trailer()["Root"], s.catalogShape()); err != nil {
		return err
	}
	for _, r := range slices.Concat(s.old.Branches, s.old.Pages, s.old.annotations) {
		if err := s.checkNode(r); err != nil {
			return err
		}
	}
	for _, r := range s.new.annotations {
		if s.reported[r.Num] && s.new.field(r) == nil && !s.fitsItsRect(s.new.Dict(r)) {
			return message.Err("change.irregular-entry", "AP", r.Num)
		}
	}
	for _, f := range s.new.fields {
		if err := s.checkField(f); err != nil {
			return err
		}
	}
	return nil
}

// fits demands that two dictionaries have the same tokens, but as the shape allows.
func (s *step) fits(old, new pdf.Object, sh shape) error {
	r, _ := new.(pdf.Ref)
	before, after, ok := s.dicts(old, new)
	if !ok {
		return message.Err("pdf.loose-object", r.Num)
	}
	key, fits := s.entriesFit(before, after, sh)
	if !fits {
		return message.Err("change.irregular-entry", label(key), r.Num)
	}
	return nil
}

// entriesFit returns the first key that does not fit.
func (s *step) entriesFit(old, new pdf.Dict, sh shape) (pdf.Name, bool) {
	both := old.Clone()
	maps.Copy(both, new)
	for _, key := range both.Keys() {
		allows := sh[key]
		if (allows == nil || !allows(old[key], new[key])) && !s.sameEntry(old, new, key) {
			return key, false
		}
	}
	return "", s.file.Spend(len(both))
}

// nested is the rule for a dictionary that has a shape of its own.
func (s *step) nested(sh shape) rule {
	return func(old, new pdf.Object) bool { return s.fits(old, new, sh) == nil }
}

func (s *step) checkTrailer() error {
	old, new := s.old.Trailer(), s.new.Trailer()
	// The keys that a program carries over or drops are private, but for Encrypt.
	sh := shape{}.with(anything, old.Keys()...).with(anything, "Root", "Info", "ID", "W", "Index", "Filter", "DecodeParms").
		with(is[pdf.Int], "Size", "Prev", "XRefStm", "Length", "DL").with(is[pdf.Name], "Type")
	delete(sh, "Encrypt")
	if old["Encrypt"] != nil {
		sh["ID"] = func(_, _ pdf.Object) bool { return s.same(pair{old: firstID(s.old), new: firstID(s.new)}) }
	}
	if key, ok := s.entriesFit(old, new, sh); !ok {
		return message.Err("change.irregular-trailer", label(key))
	}
	return nil
}

func (s *step) catalogShape() shape {
	return shape{
		"AcroForm": s.formFits, "Version": is[pdf.Name], "StructTreeRoot": s.tagsOnlyWidgets,
		// One that comes with a seal is reported.
		"OutputIntents": func(old, _ pdf.Object) bool { return old == nil && s.sealed != nil },
	}.with(anything, "DSS", "Extensions", "Perms").with(anything, privateKeys...)
}

func (s *step) formFits(old, new pdf.Object) bool {
	s.inDefaults = true
	defer func() { s.inDefaults = false }()
	return s.fits(old, new, shape{
		"Fields": s.gainsFields, "SigFlags": is[pdf.Int], "NeedAppearances": is[bool], "DA": is[pdf.String], "Q": is[pdf.Int],
		"DR": s.gainsResources,
	}) == nil
}

// gainsResources lets the form's defaults gain fonts that no signed appearance asks for.
func (s *step) gainsResources(old, new pdf.Object) bool {
	added := s.addedFonts()
	fonts := s.nested(shape{}.with(anything, added...))
	return !s.wantsAny(appearances, added) && s.fits(old, new, shape{
		"Font": fonts, "ProcSet": anything, "Encoding": isAdded, "XObject": s.holdsSealParts,
	}) == nil
}

func isAdded(old, _ pdf.Object) bool { return old == nil }

// holdsSealParts is for signers that list the layers of their appearance among
// the form's defaults, which serve only an appearance without resources.
func (s *step) holdsSealParts(old, new pdf.Object) bool {
	lacksResources := func(state pdf.Object) bool {
		stream := s.old.Stream(state)
		return stream != nil && stream.Dict["Resources"] == nil && s.old.Int(stream.Dict["Length"]) > 0
	}
	return s.addsWidget && !s.same(pair{old: old, new: new}) && !slices.ContainsFunc(s.old.annotations, func(r pdf.Ref) bool {
		return slices.ContainsFunc(s.old.states(s.old.Dict(r)), lacksResources)
	})
}

// gains is the rule for a list that keeps its items in their order, and gains
// only such as are allowed. Those whose coming or going is reported are passed over.
func (s *step) gains(isAllowed func(pdf.Ref) bool) rule {
	others := func(list pdf.Array) pdf.Array {
		return slices.DeleteFunc(slices.Clone(list), func(o pdf.Object) bool {
			r, ok := o.(pdf.Ref)
			return ok && (s.reported[r.Num] && !s.stays(r) || isAllowed(r))
		})
	}
	return func(old, new pdf.Object) bool {
		before, after, ok := s.arrays(old, new)
		return ok && s.same(pair{old: others(before), new: others(after)})
	}
}

// stays reports whether a node has the same roles and page in both revisions.
func (s *step) stays(r pdf.Ref) bool {
	return s.old.nodes[r.Num].roles == s.new.nodes[r.Num].roles && s.old.page(r) == s.new.page(r)
}

// gainsFields lets new fields go first only in a form that has nothing but
// signatures. Of two whose names a viewer takes for one, the first decides what both show.
func (s *step) gainsFields(old, new pdf.Object) bool {
	before, after := s.old.Array(old), s.new.Array(new)
	isNew := func(o pdf.Object) bool {
		r, _ := o.(pdf.Ref)
		return s.isNewField(r)
	}
	goesFirst := slices.ContainsFunc(after[:min(len(before), len(after))], isNew)
	holdsValue := func(f *pdf.Field) bool { return f.Type != "Sig" && isTerminal(f) }
	return s.gains(s.isNewField)(old, new) && !(goesFirst && slices.ContainsFunc(s.old.fields, holdsValue))
}

func (s *step) isNewField(r pdf.Ref) bool { return s.new.field(r) != nil && s.old.field(r) == nil }

func (s *step) keepsTokens(node pdf.Ref) bool {
	_, _, keys := s.differingNode(node)
	return keys == nil
}

// checkNode checks a node that is no field, in each of its roles.
func (s *step) checkNode(r pdf.Ref) error {
	if !s.isNode(r) || s.keepsTokens(r) {
		return nil
	}
	var err error
	if s.old.has(r, asBranch) {
		err = s.fits(r, r, shape{}.with(anything, privateKeys...))
	}
	if s.old.has(r, asPage) {
		err = cmp.Or(err, s.fits(r, r, s.pageShape(r)))
	}
	if s.old.has(r, asAnnotation) && s.old.field(r) == nil && !s.reported[r.Num] {
		err = cmp.Or(err, s.fits(r, r, s.annotationShape()))
	}
	return err
}

func (s *step) pageShape(r pdf.Ref) shape {
	// A field that was on no page may join one, if it is invisible.
	joins := func(r pdf.Ref) bool {
		return s.isNewField(r) || s.new.field(r) != nil && !s.old.has(r, asAnnotation) && s.isInvisible(s.new.Dict(r))
	}
	sh := shape{
		"Annots":        s.gains(joins),
		"Tabs":          is[pdf.Name],
		"StructParents": s.isUnusedStructKey,
	}
	page := s.old.Dict(r)
	for _, key := range inheritedKeys {
		sh[key] = func(old, new pdf.Object) bool {
			return old == nil && s.same(pair{old: s.old.effective(page, key), new: new, key: key})
		}
	}
	return sh.with(anything, privateKeys...)
}

// annotationShape has the keys that are bookkeeping in any annotation or field.
func (s *step) annotationShape() shape {
	return shape{"M": is[pdf.String], "NM": is[pdf.String], "StructParent": s.isUnusedStructKey}
}
