package pades

import (
	"errors"
	"fmt"
	"slices"
	"strings"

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
	// permissions are what the earlier signers allow.
	permissions changes.Permissions
	// first is the earliest signature, and certifier the earliest that allows no new seal.
	first, certifier *slot
}

func prepare(in model.Input, req *model.Request) (*model.Draft, error) {
	s := &signing{Request: req}
	s.options, _ = req.Options.(Options)
	if err := s.checkRequest(in); err != nil {
		return nil, err
	}
	var err error
	if s.f, err = open(in, nil); err != nil {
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
	return &model.Draft{Message: cms.Message, State: d.marshal(cms.State)}, nil
}

func (s *signing) checkRequest(in model.Input) error {
	switch o := s.options; {
	case len(s.Chain) == 0:
		return errors.New("signing needs the signer's certificate")
	case s.Packaging != "" && s.Packaging != model.Enveloped:
		return fmt.Errorf("a PDF signature is always enveloped; for a %s signature use --format cades", s.Packaging)
	case s.CounterSign != "":
		return errors.New("PAdES has no counter-signatures; sign the file again, which covers the earlier signatures")
	case len(in.Detached) > 0:
		return errors.New("a PDF signature covers only its own file; sign the other files on their own")
	case s.Claims.MediaType != "" || s.Claims.Description != "":
		return errors.New("PAdES has no place for a media type or a description; give a reason instead")
	case s.Claims.Reason != "" && len(s.Claims.Commitments) > 0: // EN 319 142-1, 6.3
		return errors.New("a PDF signature states a reason or a commitment type, not both")
	case o.Certify < changes.Unstated || o.Certify > changes.Annotating:
		return fmt.Errorf("%d is no level of certification; use 1, 2 or 3", o.Certify)
	case o.Reserve < 0 || o.Reserve > maxRoom:
		return fmt.Errorf("the room to reserve must be from 0 to %d bytes", maxRoom)
	}
	return nil
}

// checkPermissions refuses a signature that would keep an earlier one from passing.
func (s *signing) checkPermissions() error {
	for _, earlier := range s.f.signedRevisions() {
		if s.permissions = earlier.tighten(s.permissions); s.permissions.Level == changes.NoChanges {
			return fmt.Errorf("the signature %q forbids all changes, further signatures too; sign the file as data with --format cades", earlier.name)
		}
		if s.first == nil && (earlier.signature != nil || len(s.f.doc.Signatures) == 0) {
			s.first = earlier
		}
		if s.certifier == nil && !s.permissions.Allows(changes.Change{Class: changes.Sealing}) {
			s.certifier = earlier
		}
	}
	if s.options.Certify != changes.Unstated && len(s.f.doc.Signatures) > 0 {
		return errors.New("only a PDF's first signature can certify it; sign without certifying")
	}
	return nil
}

func (s *signing) draft() (*draft, error) {
	u, err := s.f.newUpdate()
	if err != nil {
		return nil, err
	}
	s.form = newForm(u)
	field, err := s.placeField()
	if err == nil {
		err = s.addEmptyFields()
	}
	if err != nil {
		return nil, err
	}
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
	if s.options.Certify != changes.Unstated {
		reference("DocMDP", pdf.Dict{"P": pdf.Int(s.options.Certify)})
		u.EditEntry(u.EditCatalog(), "Perms")["DocMDP"] = field["V"]
	}
	lock := u.Dict(field["Lock"])
	if s.options.Lock != nil {
		if lock != nil {
			return fmt.Errorf("the field %q has a lock of its own, which will apply; leave out yours", s.ID)
		}
		var err error
		if lock, err = s.newLock(); err != nil {
			return err
		}
		field["Lock"] = u.Add(lock)
	}
	if lock["Action"] != nil {
		locked := changes.Permissions{}.With(u.View, pdf.Dict{"Lock": lock}, nil)
		for _, f := range s.options.EmptyFields {
			if u.Name(lock["Action"]) != "Include" && locked.Locks(f.Name) { // to name it is to mean it
				return fmt.Errorf("the lock takes in the new field %q, which nobody could then sign; leave it out with --lock-except", f.Name)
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
		return nil, errors.New("the lock names no field")
	}
	for _, name := range l.Fields {
		if !s.form.has(name) {
			return nil, fmt.Errorf("the lock names %q, and the PDF has no such field", name)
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

// room measures a CMS made from the same request, with a value of the largest size.
func (s *signing) room() (int, error) {
	r := s.cmsRequest()
	r.StampContent, r.Stamper = false, nil
	in := model.Input{File: model.Memory("", []byte{}), Cache: s.f.in.Cache}
	trial, err := cades.Format.Prepare(in, r)
	if err != nil {
		return 0, err
	}
	cms, _, err := cades.Format.Finish(in, trial.State, make([]byte, s.Chain[0].Key.MaxSignatureSize()))
	if err != nil {
		return 0, err
	}
	const slack = 64 // for lengths that grow, and for the attributes around tokens
	room := int(cms.File.Size()) + slack + s.options.Reserve
	if s.Stamper == nil {
		return room, nil
	}
	token, err := tokenRoom(s.Stamper)
	if s.StampContent {
		token *= 2
	}
	return room + token, err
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
	if f.fresh = f.slots[len(f.slots)-1]; f.fresh.cms == nil {
		return nil, nil, errors.New("the signing state is damaged: it holds no signature dictionary")
	}
	return f.doc, f.fresh.signature, nil
}
