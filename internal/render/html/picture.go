package html

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/report"
)

// maxRows bounds the certificates in one picture.
const maxRows = 40

// picture sets a proof and the certificates that it rests on against one time
// axis. Places are percentages, so it fits any width without scaling its text.
type picture struct {
	ticks []label
	// now and renewBy are lines through every row.
	now, renewBy *label
	rows         listed[*row]
	gaps         []string
	// shown has the kinds of bar and mark that the legend must explain.
	shown map[string]bool

	Reader
	from, to time.Time
}

type label struct{ x, text, anchor string }

// row is the proof itself, or one certificate. Its text says all that its drawing does.
type row struct {
	role, name, text string
	bars             []bar
	marks            []mark
	certificate      *report.Certificate
	stamps           []report.Timestamp
}

type bar struct{ kind, x, width string }

type mark struct{ kind, x string }

// picture is nil where there is nothing to draw. The stamps are oldest first.
func (l Reader) picture(p *proof, stamps []report.Timestamp, now time.Time) *picture {
	rows := l.certificateRows(p.signature, stamps)
	if len(rows) == 0 {
		return nil
	}
	pic := &picture{Reader: l, shown: map[string]bool{}}
	start, gaps := now, findGaps(p, stamps, now)
	for _, t := range stamps {
		start = earlier(start, t.Time)
	}
	pic.frame(earlier(start, rows[0].certificate.NotBefore), slices.MaxFunc([]time.Time{now, p.renewBy, rows[0].certificate.NotAfter}, time.Time.Compare), now, p.renewBy)
	pic.rows = first(1+maxRows, append([]*row{pic.proofRow(p, start, now, gaps)}, rows...))
	for _, r := range pic.rows.items[1:] {
		pic.draw(r)
	}
	return pic
}

// earlier takes a zero time for never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// certificateRows lists each certificate once: the signer, the authorities in
// the order of their use, and then those that vouch for them.
func (l Reader) certificateRows(s *report.Signature, stamps []report.Timestamp) []*row {
	var holders, issuers, anchors []*row
	seen, evidence := map[string]*row{}, map[[2]string]bool{}
	add := func(role string, holder *report.Certificate, path []report.Certificate) *row {
		if len(path) == 0 {
			path = []report.Certificate{*holder}
		}
		for i, c := range path {
			r := seen[c.SHA256]
			if r == nil {
				merged := c
				merged.Revocation = nil
				r = &row{role: role, name: l.holder(&c), certificate: &merged}
				seen[c.SHA256] = r
				switch {
				case i == 0:
					holders = append(holders, r)
				case c.Anchor:
					r.role, anchors = l.Say("html.trusted-root"), append(anchors, r)
				default:
					r.role, issuers = l.Say("html.issuer"), append(issuers, r)
				}
			}
			r.certificate.RevokedAt = earlier(r.certificate.RevokedAt, c.RevokedAt)
			for _, data := range c.Revocation {
				key := [2]string{c.SHA256, data.SHA256}
				if !evidence[key] {
					r.certificate.Revocation, evidence[key] = append(r.certificate.Revocation, data), true
				}
			}
		}
		return seen[path[0].SHA256]
	}
	if s != nil && s.Signer != nil {
		add(l.Say("html.signer"), s.Signer, s.Path)
	}
	for _, t := range stamps {
		if t.Authority != nil {
			r := add(l.Say("html.time-stamps"), t.Authority, t.Path)
			r.stamps = append(r.stamps, t)
		}
	}
	return slices.Concat(holders, issuers, anchors)
}

// seconds does without time.Duration, which ends at 292 years.
func seconds(from, to time.Time) float64 { return float64(to.Unix() - from.Unix()) }

func (pic *picture) frame(from, to, now, renewBy time.Time) {
	margin := int64(max(seconds(from, to)/25, 24*60*60))
	pic.from, pic.to = time.Unix(from.Unix()-margin, 0), time.Unix(to.Unix()+margin, 0)
	pic.now = pic.label(now, pic.Say("html.checked"))
	if !renewBy.IsZero() {
		pic.renewBy = pic.label(renewBy, pic.Say("html.renew-by"))
	}
	pic.addTicks()
}

func (pic *picture) place(t time.Time) float64 {
	return 100 * min(1, max(0, seconds(pic.from, t)/seconds(pic.from, pic.to)))
}

func percent(x float64) string { return fmt.Sprintf("%.2f%%", x) }

// label keeps text near either end inside the picture.
func (pic *picture) label(t time.Time, text string) *label {
	x, anchor := pic.place(t), "middle"
	if x < 10 {
		anchor = "start"
	} else if x > 90 {
		anchor = "end"
	}
	return &label{percent(x), text, anchor}
}

// addTicks marks round years or months, few enough for a telephone's screen.
func (pic *picture) addTicks() {
	const most = 5
	from, to := pic.local(pic.from), pic.local(pic.to)
	index := func(t time.Time) int { return 12*t.Year() + int(t.Month()) - 1 }
	step := 0
	for _, step = range []int{1, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 12000, 60000} {
		if index(to)-index(from) <= most*step {
			break
		}
	}
	layout := pic.Say("layout.axis-year")
	if step < 12 {
		layout = pic.Say("layout.axis-month")
	}
	for month := (index(from)/step + 1) * step; month <= index(to); month += step {
		t := time.Date(0, time.Month(month+1), 1, 0, 0, 0, 0, from.Location())
		tick := pic.label(t, t.Format(layout))
		if pic.place(t) > 5 && pic.place(t) < 95 {
			tick.anchor = "middle"
			pic.ticks = append(pic.ticks, *tick)
		}
	}
}

func (pic *picture) bar(r *row, kind string, from, to time.Time) {
	const thinnest = 0.6 // so that a gap of a day in thirty years is seen
	if to.After(from) && to.After(pic.from) && from.Before(pic.to) {
		x := pic.place(from)
		r.bars, pic.shown[kind] = append(r.bars, bar{kind, percent(x), percent(max(pic.place(to)-x, thinnest))}), true
	}
}

func (pic *picture) mark(r *row, kind string, t time.Time) {
	m := (mark{kind, percent(pic.place(t))})
	if !t.Before(pic.from) && !t.After(pic.to) && !slices.Contains(r.marks, m) {
		r.marks, pic.shown[kind] = append(r.marks, m), true
	}
}

func (pic *picture) proofRow(p *proof, start, now time.Time, gaps []gap) *row {
	r := &row{name: pic.Say("html.proof")}
	switch {
	case !p.confirmed:
		r.text = pic.Say("html.not-established")
		pic.bar(r, "unproven", start, now)
	case p.provenTime.IsZero():
		r.text = pic.Say("html.holds-without-time")
	default:
		r.text = pic.Say("html.unbroken-since", pic.Day(p.provenTime))
		pic.bar(r, "proven", p.provenTime, now)
	}
	if p.confirmed {
		pic.bar(r, "ahead", now, p.renewBy)
	}
	for _, gap := range first(maxRows, gaps).items {
		pic.bar(r, "gap", gap.from, gap.to)
		note := "html.gap-of-certificates"
		if gap.ofAlgorithm {
			note = "html.gap-of-algorithm"
		}
		pic.gaps = append(pic.gaps, pic.Say(note, pic.period(gap.from, gap.to)))
	}
	return r
}

func (pic *picture) draw(r *row) {
	c := r.certificate
	text := []string{pic.period(c.NotBefore, c.NotAfter)}
	pic.bar(r, "life", c.NotBefore, earlier(c.NotAfter, c.RevokedAt))
	for _, data := range c.Revocation {
		pic.mark(r, "status", data.ThisUpdate)
	}
	unsound := 0
	for _, t := range r.stamps {
		if t.Indication == report.Passed {
			pic.mark(r, "stamp", t.Time)
		} else {
			unsound++
			pic.mark(r, "unsound", t.Time)
		}
	}
	if unsound > 0 {
		text = append(text, pic.Say("html.unsound-timestamps", unsound))
	}
	if !c.RevokedAt.IsZero() {
		pic.mark(r, "revoked", c.RevokedAt)
		text = append(text, pic.Say("html.revoked-on", pic.Day(c.RevokedAt)))
	}
	r.text = strings.Join(text, pic.Say("html.clause-separator"))
}
