package jades

import (
	"cmp"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Embed appends components. Data for a counter-signature that is frozen goes to the signature around it.
func (d *document) Embed(additions []model.Addition, style model.Style) (*model.Document, error) {
	grouped := map[*signature][]model.Addition{}
	for _, a := range additions {
		if a.Signature != nil {
			s := d.byID[a.Signature.ID].open()
			grouped[s] = append(grouped[s], a)
		}
	}
	changes := map[*signature]change{}
	for s, additions := range grouped {
		references, err := s.references(additions, cmp.Or(style.Hash, algo.SHA256))
		if err != nil {
			return nil, err
		}
		changes[s] = change{add: append(references, s.values(additions, style)...)}
	}
	d, err := d.apply(changes)
	if err != nil {
		return nil, err
	}
	return d.facts, nil
}

// values returns components for the data that s lacks. What it holds is what its
// next archive time-stamp would cover, so a parallel signature's data does not count.
func (s *signature) values(additions []model.Addition, style model.Style) (components []object) {
	var signers, authorities, inTokens pkix.Data
	for _, a := range additions {
		switch {
		case a.NoValues:
		case a.Timestamp == nil:
			appendData(&signers, a.Data)
		default:
			appendData(&authorities, a.Data)
		}
	}
	for _, t := range s.facts.Timestamps {
		if t.Token != nil {
			appendData(&inTokens, t.Token.Data)
		}
	}
	signers = signers.Without(s.covered.Data)
	authorities = authorities.Without(s.covered.Data).Without(inTokens).Without(signers)
	first := !s.has("xVals", "rVals", "arcTst")
	if first { // JAHIS leaves tstVD to agreement, so it is avoided where it can be
		appendData(&signers, authorities)
		authorities = pkix.Data{}
	}
	if first && style.StampData == model.WithSigner && len(signers.Certs) == 0 && !additions[0].NoValues {
		signers.Certs = additions[0].Data.Certs // JAHIS requires xVals even if x5c has it all
	}
	// xVals and rVals occur once in the baseline, whose anyValData is unknown to JAHIS.
	data := validationData(signers)
	if first || style.Legacy {
		components = separately(data, "xVals", "rVals")
	} else if len(data) > 0 {
		components = []object{{"anyValData": data}}
	}
	data = validationData(authorities)
	if len(data) > 0 {
		components = append(components, object{"tstVD": data})
	}
	return components
}

// separately makes a component of each of the members that o has.
func separately(o object, names ...string) (components []object) {
	for _, name := range names {
		if o[name] != nil {
			components = append(components, object{name: o[name]})
		}
	}
	return components
}

// push appends to the array o[name], which is absent until it has an item.
func push(o object, name string, item object) {
	items, _ := o[name].([]object)
	o[name] = append(items, item)
}

// validationData writes xVals and rVals (5.3.5).
func validationData(d pkix.Data) object {
	o, rVals := object{}, object{}
	for _, cert := range d.Certs {
		push(o, "xVals", object{"x509Cert": object{"val": cert.Raw}})
	}
	for _, crl := range d.CRLs {
		push(rVals, "crlVals", object{"val": crl.Raw})
	}
	for _, response := range d.OCSP {
		push(rVals, "ocspVals", object{"val": response.Response()})
	}
	if len(rVals) > 0 {
		o["rVals"] = rVals
	}
	return o
}

// references writes xRefs and rRefs (A.1.1, A.1.2).
func (s *signature) references(additions []model.Addition, h algo.Hash) ([]object, error) {
	for _, a := range additions {
		if !a.References || a.Signature.ID != s.facts.ID || s.has("xRefs", "rRefs") {
			continue
		}
		if err := checkDigest(h); err != nil {
			return nil, err
		}
		o, rRefs := object{}, object{}
		for _, cert := range a.Data.Certs[1:] { // the signer's is named in the protected header
			ref := digestObject(h, h.Sum(cert.Raw))
			ref["kid"] = cert.IssuerSerial()
			push(o, "xRefs", ref)
		}
		for _, crl := range a.Data.CRLs {
			ref := digestObject(h, h.Sum(crl.Raw))
			ref["crlId"] = object{"issuer": crl.Issuer.Raw, "issueTime": timeText(crl.ThisUpdate)}
			push(rRefs, "crlRefs", ref)
		}
		for _, response := range a.Data.OCSP {
			ref, responder := digestObject(h, h.Sum(response.Response())), object{"byKey": response.ResponderKeyHash}
			if response.ResponderName != nil {
				responder = object{"byName": response.ResponderName.Raw}
			}
			ref["ocspId"] = object{"responderId": responder, "producedAt": timeText(response.ProducedAt)}
			push(rRefs, "ocspRefs", ref)
		}
		if len(rRefs) > 0 {
			o["rRefs"] = rRefs
		}
		return separately(o, "xRefs", "rRefs"), nil
	}
	return nil, nil
}

func timeText(t time.Time) string { return t.UTC().Format(time.RFC3339) }

func checkDigest(h algo.Hash) error {
	if digestName(h) == "" {
		return message.Err("jades.hash-unnamed", h)
	}
	return nil
}
