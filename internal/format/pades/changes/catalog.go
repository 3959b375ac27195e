package changes

import (
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// compareTrailer leaves Root to the catalog's rules. Viewers draw on no other key.
func (s *step) compareTrailer() {
	old, new := s.old.Trailer(), s.new.Trailer()
	if (old["Encrypt"] == nil) != (new["Encrypt"] == nil) || !s.sameEntry(old, new, "Encrypt") {
		s.report(model.Altering, 0, "change.catalog-entry", "Encrypt")
	}
	// The key of an encrypted file, and so all that it shows, depends on the first ID.
	if old["Encrypt"] != nil && !s.same(pair{old: firstID(s.old), new: firstID(s.new)}) {
		s.report(model.Altering, 0, "change.catalog-entry", "ID")
	}
}

func firstID(l *layout) pdf.Object {
	id := l.Array(l.Trailer()["ID"])
	if len(id) > 0 {
		return id[0]
	}
	return nil
}

var freeCatalogKeys = append([]pdf.Name{"AcroForm", "DSS", "Extensions", "Version"}, privateKeys...)

func (s *step) compareCatalog() {
	old, new, ok := s.dicts(s.old.Trailer()["Root"], s.new.Trailer()["Root"])
	_, indirect := s.new.Trailer()["Root"].(pdf.Ref)
	if !ok || !indirect {
		s.report(model.Altering, 0, "change.catalog-entry", "Root")
	}
	free := freeCatalogKeys
	if s.addsWidget || s.fills {
		// In a tagged file a widget joins the structure tree, which is not drawn.
		free = append(slices.Clip(free), "StructTreeRoot")
	}
	for _, key := range s.differing(old, new, free...) {
		switch {
		case key == "Perms" && s.samePermissions(old[key], new[key]):
		case key == "OutputIntents" && old[key] == nil && s.sealed != nil: // EU DSS adds one with a seal
			// It can shift every colour, so it must not pass without a warning.
			if !s.found(model.Sealing) {
				s.report(model.Filling, 0, "change.catalog-entry", label(key))
			}
		default:
			s.report(model.Altering, 0, "change.catalog-entry", label(key))
		}
	}
}

// samePermissions passes over usage rights, and lets the first signer certify.
func (s *step) samePermissions(old, new pdf.Object) bool {
	before, after, ok := s.dicts(old, new)
	free := []pdf.Name{"UR", "UR3"}
	if before["DocMDP"] == nil && !slices.ContainsFunc(s.old.fields, func(f *pdf.Field) bool {
		return IsSignature(s.old.Dict(f.Value)) && !IsTimestamp(s.old.View, s.old.Dict(f.Value))
	}) {
		free = append(free, "DocMDP")
	}
	return ok && s.differing(before, after, free...) == nil
}

// checkRewritesUnderDamage stands in for the comparison of what lies under a damaged
// object. A viewer may read more of it than we can, so any object could be in
// use there: only those that the rules know may be written anew.
func (s *step) checkRewritesUnderDamage() {
	known := map[uint32]bool{}
	catalog := s.old.Catalog()
	store := s.old.Dict(catalog["DSS"])
	for _, o := range []pdf.Object{
		s.old.Trailer()["Info"], catalog["AcroForm"], catalog["Metadata"], catalog["Extensions"], catalog["DSS"],
		s.old.Form()["Fields"], store["Certs"], store["CRLs"], store["OCSPs"], store["VRI"],
	} {
		r, _ := o.(pdf.Ref)
		known[r.Num] = true
	}
	for _, page := range s.old.Pages {
		r, _ := s.old.annots[page].(pdf.Ref)
		known[r.Num] = true
	}
	for _, num := range s.written {
		if s.rewrites(pdf.Ref{Num: num}) && !known[num] && !s.isNode(pdf.Ref{Num: num}) {
			s.reportUnclassified(message.Err("change.under-damaged", num, s.damaged))
			return
		}
	}
}
