package html

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/report"
)

// These keep a manifest of thousands of files, or a hostile file, from burying the verdict.
const (
	maxCovers   = 12
	maxFindings = 40
	maxStamps   = 100
)

// soon is how near a date for renewal must be to be stressed. It is the archive's default margin.
const soon = 90 * 24 * time.Hour

// entry is a file's line in the table of many.
type entry struct {
	number  int
	name    string
	verdict verdict
	signers []string
	renewBy time.Time
}

// file is a report, ready to be shown.
type file struct {
	entry
	report *report.Report
	cause  string
	proofs []*proof
	// changes are those to a PDF that keep it from passing.
	changes       listed[string]
	circumstances *Circumstances
}

// proof is one signature, or the time-stamps of a file that has none.
type proof struct {
	title      string // where the file has several
	signature  *report.Signature
	verdict    verdict
	confirmed  bool
	signer     string
	roles      []string
	issuer     string
	provenTime time.Time
	renewBy    time.Time
	renewSoon  bool
	covers     listed[cover]
	// partial says that the file may hold more than is signed.
	partial     bool
	claims      []claim
	findings    listed[report.Finding]
	notes       listed[report.Finding]
	stamps      listed[report.Timestamp]
	picture     *picture
	extractable bool
	// canonical says that what is signed is XML in canonical form, and modified that a PDF was changed later.
	canonical, modified bool
}

type cover struct{ name, status string }

type claim struct {
	label  string
	values []string
}

// listed is the start of a list.
type listed[T any] struct {
	items []T
	more  int
}

func first[T any](n int, items []T) listed[T] {
	return listed[T]{items[:min(n, len(items))], max(0, len(items)-n)}
}

func (l Reader) file(r *report.Report, number int) *file {
	f := &file{entry: entry{number: number, name: r.File, renewBy: r.RenewBy}, report: r}
	for _, part := range render.Flatten(r) {
		l.addProofs(f, part)
	}
	f.changes = first(maxCovers, l.forbiddenChanges(r))
	worst := slices.MaxFunc(f.proofs, func(a, b *proof) int { return a.verdict.rank() - b.verdict.rank() })
	f.verdict = worst.verdict
	if len(f.proofs) == 1 {
		worst.title = ""
	} else {
		f.verdict.meaning = l.ofSeveral(f.proofs, worst.verdict)
	}
	// The verifier's word on the file stands, should it ever be graver than that on the signatures.
	whole := l.verdict(r.Indication, "")
	if whole.rank() > f.verdict.rank() {
		f.verdict = whole
	}
	return f
}

// forbiddenChanges lists each change once, though it follows several signatures.
func (l Reader) forbiddenChanges(r *report.Report) (descriptions []string) {
	for _, change := range slices.Concat(render.Changes(r)...) {
		text := render.Describe(change, l.Reader)
		if !change.Allowed && !slices.Contains(descriptions, text) {
			descriptions = append(descriptions, text)
		}
	}
	return descriptions
}

// addProofs adds those of the file itself, or of a signed file inside it.
func (l Reader) addProofs(f *file, r *report.Report) {
	start := len(f.proofs)
	for i := range r.Signatures {
		var ofFile []report.Finding
		if i == 0 {
			ofFile = r.Findings
		}
		l.addSignature(f, r, &r.Signatures[i], ofFile, "html.signature-number", fmt.Sprint(i+1))
	}
	if len(r.Signatures) == 0 && (len(r.Timestamps) > 0 || len(r.Parts) == 0) {
		f.proofs = append(f.proofs, l.stampsAlone(r))
	}
	if r == f.report {
		return
	}
	for _, p := range f.proofs[start:] {
		p.title, p.extractable = l.Say("html.inside", p.title, r.File), false
	}
}

func (l Reader) addSignature(f *file, r *report.Report, s *report.Signature, ofFile []report.Finding, title, number string) {
	p := &proof{
		title: l.Say(title, number), signature: s, verdict: l.verdict(s.Indication, s.SubIndication), confirmed: s.Indication == report.TotalPassed,
		provenTime: s.ProvenTime, renewBy: s.RenewBy,
	}
	c := s.Signer
	if c != nil {
		p.signer, p.issuer = l.holder(c), c.Issuer
		for _, role := range c.HCRoles {
			p.roles = append(p.roles, l.Role(role))
		}
		if len(s.Path) > 1 {
			p.issuer = s.Path[1].Name
		}
		if p.confirmed {
			f.signers = append(f.signers, p.signer)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Claims)) {
		if name != "mediaType" {
			p.claims = append(p.claims, claim{l.Term("html.claim.", name), s.Claims[name]})
		}
	}
	l.addCovers(p)
	p.verdict = l.signedAfterRevocation(p.verdict, s)
	l.complete(p, r, s.Timestamps, slices.Concat(s.Findings, ofFile))
	if s.Profile != nil && !s.Profile.Conforms && p.verdict.class != invalid {
		p.verdict = l.violated(s.Profile.Name)
	}
	f.proofs = append(f.proofs, p)
	for i := range s.CounterSignatures {
		l.addSignature(f, r, &s.CounterSignatures[i], nil, "html.counter-signature-number", fmt.Sprint(number, ".", i+1))
	}
}

// addCovers lists first what does not match.
func (l Reader) addCovers(p *proof) {
	var bad, good []cover
	kinds := map[string]bool{}
	for _, c := range p.signature.Covers {
		switch {
		case c.Status != "matches":
			bad = append(bad, cover{l.covered(c), l.Term("covered.status.", c.Status)})
		case c.Role != "structure":
			good = append(good, cover{name: l.covered(c)})
		}
		if c.Subject != nil && c.Role != "structure" {
			kinds[c.Subject.Kind] = true
			p.partial = p.partial || len(c.Subject.Excluded) > 0
		}
	}
	someNodes := kinds[report.SubjectElement] || kinds[report.SubjectSelection]
	p.partial = p.partial || someNodes && !kinds[report.SubjectDocument]
	p.canonical = someNodes || kinds[report.SubjectDocument]
	p.covers, p.extractable = first(maxCovers, append(bad, good...)), p.signature.Intact && len(good) > 0
}

func (l Reader) stampsAlone(r *report.Report) *proof {
	p := &proof{title: l.Say("text.timestamps"), confirmed: r.Indication == report.TotalPassed, renewBy: r.RenewBy}
	findings, sub := slices.Clone(r.Findings), ""
	for _, t := range r.Timestamps {
		findings = append(findings, t.Findings...)
		if t.Indication == report.Failed || sub == "" {
			sub = t.SubIndication
		}
		if p.confirmed && (p.provenTime.IsZero() || t.Time.Before(p.provenTime)) {
			p.provenTime = t.Time
		}
		p.extractable = t.Kind == "document" && t.ImprintMatches && !standsAlone(r)
	}
	p.verdict = l.stampVerdict(r.Indication, sub)
	l.complete(p, r, r.Timestamps, findings)
	return p
}

// standsAlone reports whether a file is only a proof, of a document that is elsewhere.
func standsAlone(r *report.Report) bool { return !slices.Contains(format.Signing(), r.Format) }

// complete adds what signatures and bare time-stamps have in common.
func (l Reader) complete(p *proof, r *report.Report, stamps []report.Timestamp, findings []report.Finding) {
	findings = relevant(findings, p.verdict.sub)
	// The reader needs every warning on what passes, but only the first reason why something does not.
	shown := 0
	for _, f := range findings {
		if f.Severity == report.SeverityInfo || !p.confirmed && shown == 1 {
			break
		}
		shown++
	}
	p.findings, p.notes = first(maxFindings, findings[:shown]), first(maxFindings, findings[shown:])
	if p.confirmed && shown > 0 {
		p.verdict = l.cautioned(p.verdict)
	}
	stamps = slices.SortedStableFunc(slices.Values(stamps), func(a, b report.Timestamp) int { return a.Time.Compare(b.Time) })
	p.stamps = first(maxStamps, stamps)
	p.renewSoon = !p.renewBy.IsZero() && p.renewBy.Sub(r.ValidationTime) < soon
	p.picture = l.picture(p, stamps, r.ValidationTime)
	p.modified = p.verdict.class == unknown && slices.ContainsFunc(findings, isModification)
	if p.modified {
		p.verdict = l.modified(p.verdict)
	}
}

func isModification(f report.Finding) bool {
	return f.Code == "modified-after-signing" && f.Severity == report.SeverityError
}

// relevant puts the findings in the order in which they matter, the cause of the
// verdict first. While status is only missing, it leaves out what follows from
// that: those findings would send the reader off for a new signature.
func relevant(findings []report.Finding, sub string) []report.Finding {
	if sub == report.SubTryLater {
		findings = slices.DeleteFunc(findings, func(f report.Finding) bool { return slices.Contains(forLackOfProof, subOf(f)) })
	}
	weight := func(f report.Finding) int {
		switch {
		case f.Severity != report.SeverityError:
			return slices.Index([]string{report.SeverityInfo, report.SeverityWarning}, f.Severity)
		case isModification(f):
			return 4
		case subOf(f) == sub:
			return 3
		}
		return 2
	}
	slices.SortStableFunc(findings, func(a, b report.Finding) int { return weight(b) - weight(a) })
	return findings
}

// forLackOfProof are the sub-indications that a sound time-stamp can lift.
var forLackOfProof = []string{
	report.SubOutOfBoundsNoPOE, report.SubOutOfBoundsNotRevoked, report.SubRevocationOutOfBoundsNoPOE, report.SubNoPOE,
	report.SubRevokedNoPOE, report.SubRevokedCANoPOE, report.SubCryptoConstraintsFailureNoPOE,
}

var subsByCode = sync.OnceValue(func() map[string]string {
	subs := map[string]string{}
	for _, kind := range finding.Catalog() {
		subs[kind.Code] = string(kind.Sub)
	}
	return subs
})

// subOf is the sub-indication to which a finding leads.
func subOf(f report.Finding) string { return subsByCode()[f.Code] }
