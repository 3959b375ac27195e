package pades

import (
	"errors"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/pades/changes"
	"github.com/longsig/longsig/internal/format/pades/seal"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// placeField returns the update's copy of the field to sign, with its appearance.
func (s *signing) placeField() (pdf.Dict, error) {
	name := s.ID
	if name == "" {
		name = s.form.freeName("Signature")
	}
	existing := s.form.fields[name]
	if existing != nil {
		return s.useField(existing)
	}
	if err := s.form.checkNewName(name); err != nil {
		return nil, err
	}
	if s.options.Seal == nil {
		return s.form.addInvisible(name), nil
	}
	if !s.permits(model.Sealing, "") {
		return nil, message.Err("pades.certified-no-seal")
	}
	look, err := s.design()
	if err != nil {
		return nil, err
	}
	page, rect, err := s.place(s.options.Seal.Position, look)
	if err != nil {
		return nil, err
	}
	field := s.form.add(name, page, rect)
	return field, s.draw(look, field, page, rect, false)
}

// place returns a position in the page's own coordinates. look gives the size
// where the position has none.
func (s *signing) place(p Position, look *seal.Seal) (pdf.Ref, pdf.Rect, error) {
	page, err := s.form.page(p.Page)
	if err != nil {
		return page, pdf.Rect{}, err
	}
	v, dict := s.form.View, s.form.Dict(page)
	if p.Rect == (pdf.Rect{}) {
		p.Rect = look.Corner(v, dict)
	}
	rect, err := seal.Place(v, dict, p.Rect)
	return page, rect, err
}

func (s *signing) useField(field *pdf.Field) (pdf.Dict, error) {
	position := s.options.Seal
	switch {
	case field.Type != "Sig" || field.Ref.Num == 0 || len(field.Kids) > 0 && field.Kids[0].Owner() != field:
		return nil, message.Err("pades.field-unsignable", field.Name)
	case changes.IsSignature(s.form.Dict(field.Value)):
		return nil, message.Err("pades.field-signed", field.Name)
	case !s.permits(model.Signing, field.Name):
		return nil, message.Err("pades.field-locked", field.Name)
	case position != nil && position.Position != Position{}:
		return nil, message.Err("pades.field-placed", field.Name)
	}
	if err := s.checkSeed(field); err != nil {
		return nil, err
	}
	s.form.dict()
	shown := false
	for _, widget := range append([]*pdf.Field{field}, field.Kids...) {
		rect, _ := s.form.Rect(widget.Dict["Rect"])
		if rect.Area() == 0 || widget.Ref.Num == 0 {
			continue
		}
		if !s.foreseenBy(s.certifier, widget.Ref) {
			return nil, message.Err("pades.field-after-certification", field.Name)
		}
		look, err := s.design()
		if err == nil {
			err = s.draw(look, s.form.Edit(widget.Ref), s.form.pageOf(widget.Ref), rect, s.foreseenBy(s.first, widget.Ref))
		}
		if err != nil {
			return nil, err
		}
		shown = true
	}
	if s.options.Seal != nil && !shown {
		return nil, message.Err("pades.field-invisible", field.Name)
	}
	return s.form.Edit(field.Ref), nil
}

// foreseenBy reports whether the widget was in the form that the slot covers, if there is such a slot.
func (s *signing) foreseenBy(earlier *slot, widget pdf.Ref) bool {
	return earlier == nil || slices.ContainsFunc(earlier.view.Fields(), func(f *pdf.Field) bool { return f.Ref == widget })
}

func (s *signing) draw(look *seal.Seal, widget pdf.Dict, page pdf.Ref, rect pdf.Rect, foreseen bool) error {
	v, dict := s.form.View, s.form.Dict(page)
	if len(s.f.slots) > 0 && rect.Area() > changes.MaxSeal(v.PageBox(dict), foreseen) {
		return message.Err("pades.seal-too-large")
	}
	widget["AP"] = pdf.Dict{"N": look.Draw(s.form.Update, rect, seal.Turns(v, dict))}
	s.showsWidget = true
	return nil
}

// design reads the seal that was asked for, or makes the usual one.
func (s *signing) design() (*seal.Seal, error) {
	var o Seal
	if s.options.Seal != nil {
		o = *s.options.Seal
	}
	if len(o.Image) > 0 || o.Text != "" {
		return seal.New(o.Image, o.Text, o.Font)
	}
	signer, when := s.Chain[0], s.Time.UTC().Format(time.DateTime)+" UTC"
	for _, name := range []string{signer.LocalName(), signer.Subject.Short()} {
		look, err := seal.New(nil, "Digitally signed by\n"+name+"\n"+when, o.Font)
		_, lacks := errors.AsType[*seal.GlyphError](err)
		if lacks {
			s.warn(sealLacksName)
		} else if name != "" {
			return look, err
		}
	}
	// The font cannot spell the signer's name.
	return seal.New(nil, "Digitally signed\n"+when, o.Font)
}

func (s *signing) addEmptyFields() error {
	for _, f := range s.options.EmptyFields {
		if err := s.form.checkNewName(f.Name); err != nil {
			return err
		}
		if f.Rect == (pdf.Rect{}) {
			s.form.addInvisible(f.Name)
			continue
		}
		page, rect, err := s.place(f.Position, nil)
		if err != nil {
			return message.Err("pades.in-field", f.Name, err)
		}
		if !s.permits(model.Irregular, "") { // some viewers mark an empty field on the page
			return message.Err("pades.certified-no-field", f.Name)
		}
		s.form.add(f.Name, page, rect)
		s.showsWidget = true
	}
	return nil
}
