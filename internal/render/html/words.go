package html

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/longsig/longsig/report"
)

// Language words things for the reader. Japanese follows the terms of the JAHIS standard.
type Language report.Language

// Pick returns the phrase that is in the language.
func (l Language) Pick(en, ja string) string {
	if report.Language(l) == report.Japanese {
		return ja
	}
	return en
}

var japan = time.FixedZone("JST", 9*60*60)

// local gives Japanese readers Japan's time, and all others UTC.
func (l Language) local(t time.Time) time.Time {
	if report.Language(l) == report.Japanese {
		return t.In(japan)
	}
	return t.UTC()
}

// Day gives the date in the reader's zone.
func (l Language) Day(t time.Time) string {
	return l.local(t).Format(l.Pick("2 Jan 2006", "2006年1月2日"))
}

// Moment gives the date and time, and names the zone.
func (l Language) Moment(t time.Time) string {
	return l.local(t).Format(l.Pick("2 Jan 2006, 15:04:05 UTC", "2006年1月2日 15:04:05（日本時間）"))
}

func (l Language) period(from, to time.Time) string {
	return l.Day(from) + l.Pick(" to ", "〜") + l.Day(to)
}

// holder names a certificate's subject, first in the reader's script.
func (l Language) holder(c *report.Certificate) string {
	if c.LocalName == "" || c.LocalName == c.Name {
		return c.Name
	}
	return l.Pick(c.Name+" ("+c.LocalName+")", c.LocalName+"（"+c.Name+"）")
}

var roles = map[string]string{
	"Medical Doctor": "医師", "Dentist": "歯科医師", "Pharmacist": "薬剤師", "Registered Nurse": "看護師", "General Nurse": "看護師",
	"Public Health Nurse": "保健師", "Midwife": "助産師", "Medical Technologist": "臨床検査技師", "Radiological Technologist": "診療放射線技師",
	"Director of Hospital": "病院長", "Director of Clinic": "診療所院長",
}

// role keeps the certificate's own spelling beside any translation.
func (l Language) role(hcRole string) string {
	if japanese, ok := roles[hcRole]; ok {
		return l.Pick(hcRole, japanese+"（"+hcRole+"）")
	}
	return hcRole
}

// descriptions are the commonest ways in which the formats describe what is signed.
var descriptions = []struct {
	pattern  *regexp.Regexp
	japanese string
}{
	{regexp.MustCompile(`^the whole document$`), "文書全体"},
	{regexp.MustCompile(`^the whole document except (/[^ ,]*)$`), "文書全体（$1 を除く）"},
	{regexp.MustCompile(`^revision (\d+) \(the first (\d+) bytes\)$`), "PDF の第 $1 版（先頭から $2 バイト）"},
	{regexp.MustCompile(`^the payload$`), "署名に含まれるデータ"},
	{regexp.MustCompile(`^the detached payload$`), "分離された署名対象データ"},
}

func (l Language) covered(name string) string {
	for _, d := range descriptions {
		if d.pattern.MatchString(name) {
			return l.Pick(name, d.pattern.ReplaceAllString(name, d.japanese))
		}
	}
	return name
}

// term looks a word of the report up, and leaves one that it does not know as it is.
func (l Language) term(word string, table map[string][2]string) string {
	return cmp.Or(l.Pick(table[word][0], table[word][1]), word)
}

func (l Language) status(status string) string {
	return l.term(status, map[string][2]string{
		"differs": {"changed", "不一致"}, "missing": {"not given", "未指定"}, "unchecked": {"not checked", "未確認"},
	})
}

func (l Language) severity(severity string) string {
	return l.term(severity, map[string][2]string{"error": {"Problem", "問題"}, "warning": {"Warning", "警告"}, "info": {"Note", "参考"}})
}

func (l Language) claim(name string) string {
	return l.term(name, map[string][2]string{
		"commitment": {"Stated commitment", "コミットメント（申告）"}, "role": {"Stated role", "役割（申告）"}, "place": {"Stated place", "署名場所（申告）"},
		"reason": {"Stated reason", "署名理由（申告）"}, "contact": {"Stated contact", "連絡先（申告）"}, "description": {"Description", "説明（申告）"},
	})
}

func (l Language) stampKind(kind string) string {
	return l.term(kind, map[string][2]string{
		"content": {"content", "コンテンツ"}, "signature": {"signature", "署名"}, "references": {"references", "検証情報参照"},
		"archive": {"archive", "アーカイブ"}, "document": {"document", "ドキュメント"},
	})
}

func (l Language) outcome(i report.Indication) string { return l.verdict(i, "").word }

func (l Language) count(n int, one, many, ja string) string {
	if n == 1 {
		many = one
	}
	return fmt.Sprintf(l.Pick(many, ja), n)
}

func (l Language) join(parts []string) string { return strings.Join(parts, l.Pick("; ", "、")) }
