package validate

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/report"
)

// Report turns the judgment into its public form.
func (r *Result) Report() *report.Report {
	out := &report.Report{
		Schema: report.Schema, File: r.Document.File.Name, Format: r.Document.Format,
		ValidationTime: r.Now.UTC(), RenewBy: r.RenewBy(),
		Signatures: signatureReports(r.Signatures), Timestamps: stampReports(r.Timestamps),
	}
	worst := finding.Informs
	for _, s := range r.signatures {
		worst = max(worst, s.Findings.Worst().Effect)
	}
	ofFile := r.Findings
	if len(r.signatures) == 0 {
		ofFile = slices.Concat(r.Document.Findings, r.Findings)
		worst = max(ofFile.Worst().Effect, r.worstTimestamp())
	}
	out.Indication, out.Findings = totalIndication(worst), Findings(ofFile)
	for _, record := range r.Records {
		out.EvidenceRecords = append(out.EvidenceRecords, recordReport(record))
	}
	if r.Inner != nil {
		out.Parts = []*report.Report{r.Inner.Report()}
	}
	return out
}

// worstTimestamp decides on a file without signatures. Its records count only if it has nothing else.
func (r *Result) worstTimestamp() (worst finding.Effect) {
	for _, t := range r.Timestamps {
		worst = max(worst, t.verdict().Effect)
	}
	if len(r.Timestamps) > 0 {
		return worst
	}
	if len(r.Records) == 0 {
		return finding.Undecides
	}
	for _, record := range r.Records {
		worst = max(worst, record.verdict().Effect)
	}
	return worst
}

func recordReport(r *Record) report.EvidenceRecord {
	out := report.EvidenceRecord{
		Name: r.Facts.Name, Encoding: r.Facts.Encoding, Intact: r.Intact(),
		Indication: indication(r.verdict().Effect, report.Passed, report.Failed),
		Timestamps: stampReports(r.Timestamps), Covers: []string{}, Findings: Findings(r.Facts.Findings),
	}
	for _, s := range r.Covers {
		out.Covers = append(out.Covers, s.Facts.ID)
	}
	return out
}

func totalIndication(e finding.Effect) report.Indication {
	return indication(e, report.TotalPassed, report.TotalFailed)
}

func indication(e finding.Effect, passed, failed report.Indication) report.Indication {
	switch e {
	case finding.Fails:
		return failed
	case finding.Undecides:
		return report.Indeterminate
	}
	return passed
}

// verdict is the finding that decides. A time-stamp that is not sound never passes.
func (t *Timestamp) verdict() finding.Finding {
	worst := t.Findings.Worst()
	if !t.sound {
		worst.Effect = max(worst.Effect, finding.Undecides)
	}
	return worst
}

func signatureReports(signatures []*Signature) []report.Signature {
	out := make([]report.Signature, len(signatures))
	for i, s := range signatures {
		worst := s.Findings.Worst()
		out[i] = report.Signature{
			ID: s.Facts.ID, Level: s.Facts.Level.String(), Form: s.Facts.Form, Packaging: string(s.Facts.Packaging),
			Indication: totalIndication(worst.Effect), SubIndication: string(worst.Sub),
			Intact: s.Intact, Algorithm: s.Facts.Algorithm.String(),
			Covers:      coveredReports(s.Integrity.References),
			ClaimedTime: s.Facts.ClaimedTime.UTC(), RenewBy: s.RenewBy,
			Policy: policyName(s.Facts.Policy), Claims: claims(s.Facts.Claims),
			Timestamps: stampReports(s.Timestamps), CounterSignatures: signatureReports(s.CounterSignatures),
			Findings: Findings(s.Findings), Changes: changeReports(s.Changes),
		}
		out[i].Signer, out[i].Path = holderReport(s.Signer, s.Answer)
		out[i].Qualification = s.listing.describe(out[i].Path, s.Findings.Passes())
		if s.Proof != nil {
			out[i].ProvenTime = s.Proof.Time()
		}
	}
	return out
}

func coveredReports(refs []model.Reference) []report.Covered {
	out := make([]report.Covered, len(refs))
	for i, ref := range refs {
		out[i] = report.Covered{
			Name:   ref.Name,
			Role:   [...]string{model.Data: "data", model.Structure: "structure", model.ManifestEntry: "manifest-entry"}[ref.Role],
			Status: [...]string{model.Unchecked: "unchecked", model.Missing: "missing", model.Differs: "differs", model.Matches: "matches"}[ref.Match],
		}
		s := ref.Subject
		if s.Kind != "" {
			out[i].Subject = &report.Subject{Kind: string(s.Kind), Path: s.Path, Excluded: s.Excluded, Revision: s.Revision, Size: s.Size}
		}
	}
	return out
}

// policyName is the report's name for a signature policy.
func policyName(p *model.PolicyRef) string {
	switch {
	case p == nil:
		return ""
	case p.Implied:
		return "implied"
	}
	return p.ID
}

// claims is the report's form of the signer's statements.
func claims(c model.Claims) map[string][]string {
	empty := func(s string) bool { return s == "" }
	place := slices.DeleteFunc([]string{c.Place.Street, c.Place.PostalCode, c.Place.Locality, c.Place.State, c.Place.Country}, empty)
	out := map[string][]string{}
	for name, values := range map[string][]string{
		"commitment": c.Commitments, "role": c.Roles, "place": {strings.Join(place, ", ")},
		"reason": {c.Reason}, "contact": {c.Contact}, "mediaType": {c.MediaType}, "description": {c.Description},
	} {
		values = slices.DeleteFunc(slices.Clone(values), empty)
		if len(values) > 0 {
			out[name] = values
		}
	}
	return out
}

func stampReports(stamps []*Timestamp) []report.Timestamp {
	out := make([]report.Timestamp, len(stamps))
	for i, t := range stamps {
		if t.sha256 == "" { // once, however many signatures a time-stamp of the file covers
			sum := sha256.Sum256(t.Facts.Raw)
			t.sha256 = hex.EncodeToString(sum[:])
		}
		verdict := t.verdict()
		out[i] = report.Timestamp{
			Kind: string(t.Facts.Kind), Form: t.Facts.Name, SHA256: t.sha256,
			Time: t.Time(), ImprintMatches: t.Matches(),
			Indication: indication(verdict.Effect, report.Passed, report.Failed), SubIndication: string(verdict.Sub),
			JudgedAt: t.JudgedAt.UTC(), Findings: Findings(t.Findings), Changes: changeReports(t.Changes),
		}
		token := t.Facts.Token
		if token != nil {
			out[i].Hash, out[i].Policy = token.Hash.String(), token.Policy
		}
		out[i].Authority, out[i].Path = holderReport(t.Authority, t.Answer)
		out[i].Qualification = t.listing.describe(out[i].Path, t.sound)
	}
	return out
}

func holderReport(cert *pkix.Certificate, answer *certpath.Answer) (*report.Certificate, []report.Certificate) {
	if cert == nil {
		return nil, nil
	}
	path := pathReport(answer)
	if len(path) == 0 {
		holder := describe(cert)
		return &holder, nil
	}
	holder := path[0]
	holder.Revocation = nil
	return &holder, path
}

func pathReport(answer *certpath.Answer) []report.Certificate {
	if answer == nil {
		return nil
	}
	out := make([]report.Certificate, len(answer.Path))
	for i, link := range answer.Path {
		c := describe(link.Cert)
		c.Anchor, c.RevokedAt = answer.Anchored && i == len(out)-1, link.RevokedAt
		c.Revocation = append(revocationReports(link.CRLs, link.OCSP), revocationReports(link.Newer.CRLs, link.Newer.OCSP...)...)
		out[i] = c
	}
	return out
}

func revocationReports(crls []*pkix.CRL, responses ...*pkix.OCSP) []report.Revocation {
	out := []report.Revocation{}
	for _, crl := range crls {
		out = append(out, report.Revocation{
			Kind: "crl", SHA256: hex.EncodeToString(crl.Fingerprint[:]), Issuer: crl.Issuer.String(),
			ThisUpdate: crl.ThisUpdate, NextUpdate: crl.NextUpdate,
		})
	}
	for _, o := range responses {
		if o != nil {
			out = append(out, report.Revocation{Kind: "ocsp", SHA256: hex.EncodeToString(o.Fingerprint[:]), ThisUpdate: o.ProducedAt})
		}
	}
	return out
}

// describe is the report's form of a certificate.
func describe(cert *pkix.Certificate) report.Certificate {
	return report.Certificate{
		Name: cert.Subject.Short(), LocalName: cert.LocalName(), Subject: cert.Subject.String(), Issuer: cert.Issuer.String(),
		Serial: cert.Serial.Text(16), SHA256: hex.EncodeToString(cert.Fingerprint[:]),
		NotBefore: cert.NotBefore, NotAfter: cert.NotAfter, Key: cert.Key.String(), Raw: cert.Raw,
		Policies: append([]string{}, cert.Policies()...), HCRoles: append([]string{}, cert.HCRoles()...),
		QCStatements: qcStatements(cert),
	}
}

// Findings is the report's form of a list: gravest first, without repeats.
func Findings(list finding.List) []report.Finding {
	sorted := slices.Clone(list)
	slices.SortStableFunc(sorted, func(a, b finding.Finding) int { return int(b.Effect - a.Effect) })
	out := make([]report.Finding, 0, len(list))
	seen := map[[2]string]bool{}
	for _, f := range sorted {
		sentence := f.Message.String()
		if seen[[2]string{f.Code, sentence}] {
			continue
		}
		seen[[2]string{f.Code, sentence}] = true
		translations := map[string]string{string(report.English): sentence}
		for _, language := range message.Languages()[1:] {
			translations[language] = f.Message.For(message.Reader{Language: language})
		}
		out = append(out, report.Finding{
			Code:         f.Code,
			Severity:     severity(f.Effect),
			Message:      sentence,
			Translations: translations,
			Cause:        &message.Error{Text: f.Message},
		})
	}
	return out
}

func severity(e finding.Effect) string {
	switch e {
	case finding.Informs:
		return report.SeverityInfo
	case finding.Warns:
		return report.SeverityWarning
	}
	return report.SeverityError
}

// certificateReport turns the judgment on one certificate into its public form.
func certificateReport(cert *pkix.Certificate, answer *certpath.Answer) *report.CertificateReport {
	worst, described := answer.Findings.Worst(), describe(cert)
	return &report.CertificateReport{
		Schema:     report.Schema,
		Indication: indication(worst.Effect, report.Passed, report.Failed), SubIndication: string(worst.Sub),
		Path: pathReport(answer), Policies: described.Policies, ValidPolicies: append([]string{}, answer.Policies...),
		HCRoles: described.HCRoles, Findings: Findings(answer.Findings),
	}
}
