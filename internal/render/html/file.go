package html

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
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
	// missing is a JSON list of names. It is set, though the list may be empty, when detached content is wanted.
	missing string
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

func (l Language) file(r *report.Report, number int) *file {
	f := &file{entry: entry{number: number, name: r.File, renewBy: r.RenewBy}, report: r}
	for i := range r.Signatures {
		l.addSignature(f, &r.Signatures[i], l.Pick("Signature ", "署名 "), fmt.Sprint(i+1))
	}
	if len(r.Signatures) == 0 {
		f.proofs = []*proof{l.stampsAlone(r)}
	}
	worst := slices.MaxFunc(f.proofs, func(a, b *proof) int { return a.verdict.rank() - b.verdict.rank() })
	if f.verdict = worst.verdict; len(f.proofs) == 1 {
		worst.title = ""
	} else {
		f.verdict.meaning = l.ofSeveral(f.proofs, worst.verdict)
	}
	// The verifier's word on the file stands, should it ever be graver than that on the signatures.
	if whole := l.verdict(r.Indication, ""); whole.rank() > f.verdict.rank() {
		f.verdict = whole
	}
	f.missing = missing(f.proofs)
	return f
}

func (l Language) addSignature(f *file, s *report.Signature, kind, number string) {
	p := &proof{
		title: kind + number, signature: s, verdict: l.verdict(s.Indication, s.SubIndication), confirmed: s.Indication == report.TotalPassed,
		provenTime: s.ProvenTime, renewBy: s.RenewBy,
	}
	if c := s.Signer; c != nil {
		p.signer, p.issuer = l.holder(c), c.Issuer
		for _, role := range c.HCRoles {
			p.roles = append(p.roles, l.role(role))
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
			p.claims = append(p.claims, claim{l.claim(name), s.Claims[name]})
		}
	}
	findings := slices.Clone(s.Findings)
	if len(f.proofs) == 0 {
		findings = append(findings, f.report.Findings...)
	}
	l.addCovers(p)
	p.partial = f.report.Format == "xades" && !slices.ContainsFunc(s.Covers, func(c report.Covered) bool { return strings.HasPrefix(c.Name, "the whole document") })
	l.complete(p, f.report, s.Timestamps, findings)
	if s.Profile != nil && !s.Profile.Conforms && p.verdict.class != invalid {
		p.verdict = l.violated(s.Profile.Name)
	}
	f.proofs = append(f.proofs, p)
	for i := range s.CounterSignatures {
		l.addSignature(f, &s.CounterSignatures[i], l.Pick("Counter-signature ", "カウンタ署名 "), fmt.Sprint(number, ".", i+1))
	}
}

// addCovers lists first what does not match.
func (l Language) addCovers(p *proof) {
	var bad, good []cover
	for _, c := range p.signature.Covers {
		switch {
		case c.Status != "matches":
			bad = append(bad, cover{l.covered(c.Name), l.status(c.Status)})
		case c.Role != "structure":
			good = append(good, cover{name: l.covered(c.Name)})
		}
	}
	p.covers, p.extractable = first(maxCovers, append(bad, good...)), p.signature.Intact && len(good) > 0
}

func (l Language) stampsAlone(r *report.Report) *proof {
	p := &proof{confirmed: r.Indication == report.TotalPassed, renewBy: r.RenewBy}
	findings, sub := slices.Clone(r.Findings), ""
	for _, t := range r.Timestamps {
		findings = append(findings, t.Findings...)
		if t.Indication == report.Failed || sub == "" {
			sub = t.SubIndication
		}
		if p.confirmed && (p.provenTime.IsZero() || t.Time.Before(p.provenTime)) {
			p.provenTime = t.Time
		}
		p.extractable = r.Format == "pades" && t.ImprintMatches
	}
	p.verdict = l.stampVerdict(r.Indication, sub)
	l.complete(p, r, r.Timestamps, findings)
	return p
}

// complete adds what signatures and bare time-stamps have in common.
func (l Language) complete(p *proof, r *report.Report, stamps []report.Timestamp, findings []report.Finding) {
	slices.SortStableFunc(findings, func(a, b report.Finding) int { return gravity[b.Severity] - gravity[a.Severity] })
	// The reader needs every warning on what passes, but only the first reason why something does not.
	shown := 0
	for _, f := range findings {
		if f.Severity == "info" || !p.confirmed && shown == 1 {
			break
		}
		shown++
	}
	p.findings, p.notes = first(maxFindings, findings[:shown]), first(maxFindings, findings[shown:])
	for _, list := range [][]report.Finding{p.findings.items, p.notes.items} {
		for i, f := range list {
			list[i].Message = l.message(f, p.signature)
		}
	}
	if p.confirmed && shown > 0 {
		p.verdict = l.cautioned(p.verdict)
	}
	stamps = slices.SortedStableFunc(slices.Values(stamps), func(a, b report.Timestamp) int { return a.Time.Compare(b.Time) })
	p.stamps = first(maxStamps, stamps)
	p.renewSoon = !p.renewBy.IsZero() && p.renewBy.Sub(r.ValidationTime) < soon
	p.picture = l.picture(p, stamps, r.ValidationTime)
}

var (
	gravity = map[string]int{"error": 2, "warning": 1}
	utcTime = regexp.MustCompile(`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ`)
)

// message words a finding's times, and what is signed, as the rest of the view does.
func (l Language) message(f report.Finding, s *report.Signature) string {
	message := utcTime.ReplaceAllStringFunc(f.In(report.Language(l)), func(text string) string {
		if t, err := time.Parse(time.RFC3339, text); err == nil {
			return l.Moment(t)
		}
		return text
	})
	if s != nil {
		for _, c := range first(maxCovers, s.Covers).items {
			if local := l.covered(c.Name); local != c.Name {
				message = strings.Replace(message, c.Name, local, 1)
			}
		}
	}
	return message
}

func missing(proofs []*proof) string {
	names, wanted := []string{}, false
	for _, p := range proofs {
		wanted = wanted || p.verdict.sub == finding.SignedDataNotFound
		if p.signature == nil {
			continue
		}
		for _, c := range p.signature.Covers {
			if c.Status == "missing" {
				names = append(names, c.Name)
			}
		}
	}
	if !wanted && len(names) == 0 {
		return ""
	}
	list, _ := json.Marshal(names)
	return string(list)
}
