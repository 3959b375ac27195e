package validate

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/report"
)

// Inspect lists a document's facts without judging them.
func Inspect(doc *model.Document) (*report.Inspection, error) {
	v, certs := new(run), slices.Clone(doc.Data.Certs)
	for _, s := range doc.All() {
		certs = append(certs, s.Data.Certs...)
	}
	out := &report.Inspection{
		Schema: report.Schema, File: doc.File.Name, Format: doc.Format,
		Signatures: v.inspectSignatures(doc.Signatures, certs), Timestamps: v.inspectStamps(doc.Timestamps, certs),
		ValidationData: inspectData(doc.Data), Fields: inspectFields(doc),
	}
	if err := v.work.Err(); err != nil {
		return nil, err
	}
	return out, nil
}

func (v *run) inspectSignatures(signatures []*model.Signature, certs []*pkix.Certificate) []report.InspectedSignature {
	out := make([]report.InspectedSignature, len(signatures))
	for i, s := range signatures {
		out[i] = report.InspectedSignature{
			ID: s.ID, Level: s.Level.String(), Form: s.Form, Packaging: string(s.Packaging), NextLevel: message.New("next-level." + s.Level.String()).String(),
			Algorithm: s.Algorithm.String(), ClaimedTime: s.ClaimedTime.UTC(), Policy: policyName(s.Policy), Claims: claims(s.Claims),
			Timestamps: v.inspectStamps(s.Timestamps, certs), ValidationData: inspectData(s.Data),
			CounterSignatures: v.inspectSignatures(s.CounterSignatures, certs), Findings: Findings(s.Findings),
		}
		refs := s.Signer
		if len(s.Bindings) > 0 {
			refs = s.Bindings[0].Refs
		}
		out[i].Signer = v.claimedHolder(refs, certs)
		for _, e := range s.Outline() {
			out[i].Elements = append(out[i].Elements, report.Element{Path: e.Path, Value: e.Value})
		}
	}
	return out
}

// claimedHolder describes the certificate that refs point to, preferring one that is not a CA's.
func (v *run) claimedHolder(refs []pkix.CertRef, certs []*pkix.Certificate) *report.Certificate {
	var found *pkix.Certificate
	for _, cert := range certs {
		if (found == nil || found.IsCA && !cert.IsCA) && v.anyMatches(refs, cert) {
			found = cert
		}
	}
	v.show(found, nil)
	if v.work.Err() != nil {
		return nil
	}
	holder, _ := holderReport(found, nil)
	return holder
}

func (v *run) inspectStamps(stamps []*model.Timestamp, certs []*pkix.Certificate) []report.InspectedTimestamp {
	out := make([]report.InspectedTimestamp, len(stamps))
	for i, t := range stamps {
		sum := sha256.Sum256(t.Raw)
		out[i] = report.InspectedTimestamp{Kind: string(t.Kind), Form: t.Name, SHA256: hex.EncodeToString(sum[:])}
		var data pkix.Data
		token := t.Token
		if token != nil {
			data = token.Data
			out[i].Time, out[i].Hash, out[i].Policy = token.Time, token.Hash.String(), token.Policy
			out[i].Authority = v.claimedHolder([]pkix.CertRef{token.Signer}, slices.Concat(data.Certs, certs))
		}
		out[i].ValidationData = inspectData(data)
	}
	return out
}

func inspectData(d pkix.Data) report.ValidationData {
	out := report.ValidationData{Certificates: []report.Certificate{}, Revocation: revocationReports(d.CRLs, d.OCSP...)}
	for _, cert := range d.Certs {
		out.Certificates = append(out.Certificates, describe(cert))
	}
	return out
}
