package extend

import (
	"slices"

	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
)

// embed judges the document, demands that the targets are fit for the stage, and
// embeds all that the judgment used. like gives the form of the signers' additions.
func (j *job) embed(targets []*model.Signature, like model.Addition, at stage) error {
	result, err := j.demand(targets, at)
	if err != nil {
		return err
	}
	var additions []model.Addition
	for _, target := range targets {
		additions = append(additions, additionsFor(result, target, like)...)
	}
	if result.Inner != nil && !like.NoValues {
		for _, target := range targets {
			additions = append(additions, model.Addition{Signature: target, Data: result.Inner.Used()})
		}
	}
	if len(j.Document.Signatures) == 0 {
		additions = stampAdditions(nil, result.Timestamps)
		if result.Inner != nil {
			additions = append(additions, model.Addition{Data: result.Inner.Used()})
		}
	}
	// The next judgment then need not fetch the same again.
	for _, a := range additions {
		j.Validation.Data.Add(a.Data)
	}
	j.RenewBy = result.RenewBy()
	j.Document, err = j.Document.Editor.Embed(additions, j.Style)
	return err
}

// additionsFor lists the validation data for a signature and its time-stamps,
// and for the signatures that it protects: its counter-signatures and those
// under it, which cannot take their own.
func additionsFor(result *validate.Result, target *model.Signature, like model.Addition) []model.Addition {
	var additions []model.Addition
	queue := []*model.Signature{target}
	for i := 0; i < len(queue); i++ {
		s := result.Of(queue[i])
		if s.Answer != nil {
			a := addition(target, nil, s.Answer)
			// References added behind an archive time-stamp would have no use.
			a.References, a.NoValues = like.References && i == 0 && target.Level < model.LTA, like.NoValues
			additions = append(additions, a)
		}
		for _, role := range s.Roles {
			a := addition(target, nil, role.Authority)
			a.Attribute, a.NoValues = i == 0, like.NoValues
			if role.CRL != nil {
				a.Data.Add(pkix.Data{CRLs: []*pkix.CRL{role.CRL}})
			}
			additions = append(additions, a)
		}
		if like.NoValues {
			break
		}
		additions = append(additions, stampAdditions(target, s.Timestamps)...)
		for _, under := range slices.Concat(s.Facts.CounterSignatures, s.Integrity.Covers.Signatures) {
			if !slices.Contains(queue, under) && !slices.Contains(under.CounterSignatures, s.Facts) {
				queue = append(queue, under)
			}
		}
	}
	return additions
}

func stampAdditions(target *model.Signature, stamps []*validate.Timestamp) (additions []model.Addition) {
	for _, t := range stamps {
		if t.Answer != nil && t.Matches() {
			additions = append(additions, addition(target, t.Facts, t.Answer))
		}
	}
	return additions
}

func addition(target *model.Signature, stamp *model.Timestamp, answer *certpath.Answer) model.Addition {
	a := model.Addition{Signature: target, Timestamp: stamp}
	for _, link := range answer.Path {
		evidence := pkix.Data{CRLs: link.CRLs}
		if link.OCSP != nil {
			evidence.OCSP = []*pkix.OCSP{link.OCSP}
		}
		a.Data.Certs = append(a.Data.Certs, link.Cert)
		a.Evidence = append(a.Evidence, evidence)
	}
	a.Data.Add(answer.Used)
	return a
}
