package pades

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/cades"
	"github.com/longsig/longsig/internal/format/pades/changes"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// filter names the handler that viewers have built in.
const filter pdf.Name = "Adobe.PPKLite"

// signing is a signature in the making.
type signing struct {
	*model.Request
	options Options
	f       *file
	form    *form
	// restrictions are those of the earlier signers.
	restrictions []model.Restriction
	// first is the earliest signature, and certifier the earliest that allows no new seal.
	first, certifier *slot
	// showsWidget says that the update has a seal, or a place for one.
	showsWidget bool
	warnings    []*finding.Kind
}

func prepare(in model.Input, req *model.Request) (*model.Draft, error) {
	s := &signing{Request: req}
	s.options, _ = req.Options.(Options)
	if err := s.checkRequest(in); err != nil {
		return nil, err
	}
	var err error
	s.f, err = open(in, known{})
	if err != nil {
		return nil, err
	}
	if err := s.checkPermissions(); err != nil {
		return nil, err
	}
	d, err := s.draft()
	if err != nil {
		return nil, err
	}
	cms, err := cades.Format.Prepare(model.Input{File: d.content(), Cache: in.Cache}, s.cmsRequest())
	if err != nil {
		return nil, err
	}
	return &model.Draft{Message: cms.Message, State: d.marshal(cms.State, s.warnings)}, nil
}

func (s *signing) checkRequest(in model.Input) error {
	o := s.options
	switch {
	case len(s.Chain) == 0:
		return message.Err("pades.needs-certificate")
	case s.Packaging != "" && s.Packaging != model.Enveloped:
		return message.Err("pades.always-enveloped", s.Packaging)
	case s.CounterSign != "":
		return message.Err("pades.no-counter-signature")
	case len(in.Detached) > 0:
		return message.Err("pades.one-file")
	case s.Claims.MediaType != "" || s.Claims.Description != "":
		return message.Err("pades.no-description")
	case s.Claims.Reason != "" && len(s.Claims.Commitments) > 0: // EN 319 142-1, 6.3
		return message.Err("pades.reason-or-commitment")
	case o.Certify < model.Unrestricted || o.Certify > model.Annotating:
		return message.Err("pades.certification-level", o.Certify)
	case o.Reserve < 0 || o.Reserve > maxRoom:
		return message.Err("pades.reserve-range", maxRoom)
	}
	return nil
}

// checkPermissions refuses a signature that would keep an earlier one from passing.
func (s *signing) checkPermissions() error {
	for _, earlier := range s.f.signedRevisions() {
		s.restrictions = append(s.restrictions, earlier.restrictions()...)
		if !s.permits(model.Signing, "") {
			return message.Err("pades.closed", earlier.name)
		}
		if s.first == nil && (earlier.signature != nil || len(s.f.doc.Signatures) == 0) {
			s.first = earlier
		}
		if s.certifier == nil && !s.permits(model.Sealing, "") {
			s.certifier = earlier
		}
	}
	if s.options.Certify != model.Unrestricted && len(s.f.doc.Signatures) > 0 {
		return message.Err("pades.certify-first")
	}
	return nil
}

func (s *signing) permits(kind model.ChangeKind, field string) bool {
	return s.permitsUnder(s.restrictions, kind, field)
}

func (s *signing) permitsUnder(restrictions []model.Restriction, kind model.ChangeKind, field string) bool {
	return s.Permits == nil || s.Permits(restrictions, model.Change{Kind: kind, Field: field})
}

func (s *signing) draft() (*draft, error) {
	u, err := s.f.newUpdate()
	if err != nil {
		return nil, err
	}
	s.form = s.f.newForm(u)
	field, err := s.placeField()
	if err == nil {
		err = s.addEmptyFields()
	}
	if err != nil {
		return nil, err
	}
	s.checkWidgets()
	value := s.dictionary()
	field["V"] = u.Add(value)
	if err := s.restrict(field, value); err != nil {
		return nil, err
	}
	s.f.declareExtension(u)
	room, err := s.room()
	if err != nil {
		return nil, err
	}
	return s.f.newDraft(u, value, room)
}

func (s *signing) warn(k *finding.Kind) {
	if !slices.Contains(s.warnings, k) {
		s.warnings = append(s.warnings, k)
	}
}

// checkWidgets makes sure that the update's visible widgets show, or warns.
func (s *signing) checkWidgets() {
	if s.showsWidget && !s.form.showAppearances() {
		s.warn(sealMayNotShow)
	}
	if s.form.untagged && s.form.conformance.PDFUA != 0 {
		s.warn(losesPDFUA)
	}
}

func (s *signing) dictionary() pdf.Dict {
	d := pdf.Dict{"Type": pdf.Name("Sig"), "Filter": filter, "SubFilter": subFilterCAdES, "M": pdf.Date(s.Time)}
	p := s.Claims.Place
	place := slices.DeleteFunc([]string{p.Street, p.Locality, p.State, p.PostalCode, p.Country}, func(part string) bool { return part == "" })
	for key, text := range map[pdf.Name]string{"Reason": s.Claims.Reason, "ContactInfo": s.Claims.Contact, "Location": strings.Join(place, ", ")} {
		if text != "" {
			d[key] = pdf.Text(text)
		}
	}
	return d
}

// restrict adds the certification and the lock (12.8.2.2 and 12.8.2.4).
func (s *signing) restrict(field, value pdf.Dict) error {
	u := s.form.Update
	reference := func(method pdf.Name, parameters pdf.Dict) pdf.Dict {
		parameters["Type"], parameters["V"] = pdf.Name("TransformParams"), pdf.Name("1.2")
		d := pdf.Dict{"Type": pdf.Name("SigRef"), "TransformMethod": method, "TransformParams": parameters}
		u.Append(value, "Reference", d)
		return d
	}
	if s.options.Certify != model.Unrestricted {
		reference("DocMDP", pdf.Dict{"P": pdf.Int(s.options.Certify)})
		u.EditEntry(u.EditCatalog(), "Perms")["DocMDP"] = field["V"]
	}
	lock := u.Dict(field["Lock"])
	if s.options.Lock != nil {
		if lock != nil {
			return message.Err("pades.own-lock", s.ID)
		}
		var err error
		lock, err = s.newLock()
		if err != nil {
			return err
		}
		field["Lock"] = u.Add(lock)
	}
	if lock["Action"] != nil {
		locked := []model.Restriction{{Lock: changes.Lock(u.View, lock).Lock}}
		for _, f := range s.options.EmptyFields {
			if u.Name(lock["Action"]) != "Include" && !s.permitsUnder(locked, model.Signing, f.Name) { // to name it is to mean it
				return message.Err("pades.lock-new-field", f.Name)
			}
		}
		reference("FieldMDP", lock.Clone())["Data"] = u.Trailer()["Root"]
	}
	return nil
}

func (s *signing) newLock() (pdf.Dict, error) {
	l := s.options.Lock
	d := pdf.Dict{"Type": pdf.Name("SigFieldLock"), "Action": pdf.Name("Include")}
	switch {
	case l.Except && len(l.Fields) == 0:
		d["Action"] = pdf.Name("All")
	case l.Except:
		d["Action"] = pdf.Name("Exclude")
	case len(l.Fields) == 0:
		return nil, message.Err("pades.lock-empty")
	}
	for _, name := range l.Fields {
		if !s.form.has(name) {
			return nil, message.Err("pades.lock-unknown-field", name)
		}
		s.form.Append(d, "Fields", pdf.Text(name))
	}
	return d, nil
}

// cmsRequest leaves out what the signature dictionary states (EN 319 142-1, 6.3).
func (s *signing) cmsRequest() *model.Request {
	r := *s.Request
	r.ID, r.Parallel, r.Packaging, r.Options = "", false, model.Detached, cades.Options{NoSigningTime: true}
	r.Claims.Reason, r.Claims.Contact, r.Claims.Place = "", "", model.Place{}
	if !r.StampContent {
		r.Stamper = nil
	}
	return &r
}

func finish(in model.Input, state, value []byte) (*model.Document, *model.Signature, error) {
	d, cmsState, err := parseDraft(in, state)
	if err != nil {
		return nil, nil, err
	}
	cms, _, err := cades.Format.Finish(model.Input{File: d.content(), Cache: in.Cache}, cmsState, value)
	if err != nil {
		return nil, nil, err
	}
	blob, err := cms.File.Load("bytes of room for a PDF signature", maxRoom)
	if err != nil {
		return nil, nil, err
	}
	f, err := d.fill(blob)
	if err != nil {
		return nil, nil, err
	}
	f.fresh = f.slots[len(f.slots)-1]
	if f.fresh.cms == nil {
		return nil, nil, message.Err("pades.state-no-signature")
	}
	f.doc.Warnings = d.warnings
	return f.doc, f.fresh.signature, nil
}
