package html

import (
	"cmp"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

// Reader words things for the person who reads a page.
type Reader struct{ message.Reader }

// NewReader gives times in the zone that the catalogue has for the language.
func NewReader(language string) Reader {
	r := message.Reader{Language: language, Face: message.Page}
	offset, _ := time.ParseDuration(r.Say("layout.page-zone-offset"))
	r.Zone = time.FixedZone(r.Say("layout.page-zone-name"), int(offset.Seconds()))
	return Reader{r}
}

func (l Reader) local(t time.Time) time.Time { return t.In(cmp.Or(l.Zone, time.UTC)) }

// Day gives the date in the reader's zone.
func (l Reader) Day(t time.Time) string {
	return l.local(t).Format(l.Say("page-layout.day"))
}

// Moment gives the date and time, and names the zone.
func (l Reader) Moment(t time.Time) string {
	return l.local(t).Format(l.Say("page-layout.moment"))
}

func (l Reader) period(from, to time.Time) string {
	return l.Say("html.period", l.Day(from), l.Day(to))
}

func (l Reader) holder(c *report.Certificate) string { return l.Holder(c.Name, c.LocalName) }

// Holder names a certificate's subject, first in the reader's script.
func (l Reader) Holder(name, localName string) string {
	if localName == "" || localName == name {
		return name
	}
	return l.Say("html.holder", name, localName)
}

// Role words an hcRole, and keeps the certificate's own spelling beside any translation.
func (l Reader) Role(hcRole string) string {
	text, found := l.Template("hc-role." + strings.ReplaceAll(hcRole, " ", "-"))
	if !found || strings.Contains(hcRole, "-") {
		return hcRole
	}
	return text
}

// covered says what is signed. A PDF's revisions are counted for specialists, in the details.
func (l Reader) covered(c report.Covered) string {
	if c.Subject != nil && c.Subject.Kind == report.SubjectRevision {
		return l.Say("html.pdf-as-signed")
	}
	return c.In(report.Language(l.Language))
}

// Term looks a value up in a family of keys, and leaves one that the catalogue lacks as it is.
func (l Reader) Term(family, value string) string {
	if text, found := l.Template(family + value); found {
		return text
	}
	return value
}

// Finding words a finding with the page's remedy.
func (l Reader) Finding(f report.Finding) string {
	if f.Cause == nil {
		return f.In(report.Language(l.Language))
	}
	return l.Explain(f.Cause)
}

func (l Reader) outcome(i report.Indication) string { return l.verdict(i, "").word }
