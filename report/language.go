package report

import (
	"iter"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
)

// Language is a language in which a report can be given.
type Language string

// The languages.
const (
	English  Language = "en"
	Japanese Language = "ja"
)

// In returns the message in a language, or as it stands if it has no such translation.
func (f Finding) In(lang Language) string {
	if message, ok := f.Translations[string(lang)]; ok {
		return message
	}
	return f.Message
}

// In says in a language what is covered. In English, that is its Name.
func (c Covered) In(lang Language) string {
	if lang == English {
		return c.Name
	}
	return c.Message().For(message.Reader{Language: string(lang)})
}

// Message says what is covered, for longsig's own faces to word.
func (c Covered) Message() message.Text {
	s := c.Subject
	if s == nil {
		return message.Verbatim(c.Name)
	}
	var name message.Text
	switch s.Kind {
	case SubjectDocument:
		name = message.New("covered.document")
	case SubjectSelection:
		name = message.New("covered.selection")
	case SubjectRevision:
		name = message.New("covered.revision", s.Revision, s.Size)
	case SubjectEnclosed:
		name = message.New("covered.enclosed")
	case SubjectSignature:
		name = message.New("covered.signature")
	default:
		name = message.New("covered.detached")
	}
	switch {
	case s.Path == "":
	case s.Kind == SubjectElement, s.Kind == SubjectFile:
		name = message.Verbatim(s.Path)
	default:
		name = message.New("text.with-details", name, s.Path)
	}
	if len(s.Excluded) > 0 {
		name = message.New("covered.except", name, message.List(s.Excluded))
	}
	return name
}

// Translate sets the message of every finding to a language.
func (r *Report) Translate(lang Language) {
	for f := range r.AllFindings() {
		f.Message = f.In(lang)
	}
}

// Translate sets the message of every finding to a language.
func (r *CertificateReport) Translate(lang Language) {
	for i, f := range r.Findings {
		r.Findings[i].Message = f.In(lang)
	}
}

// AllFindings yields every finding in the report, at any depth.
func (r *Report) AllFindings() iter.Seq[*Finding] {
	return func(yield func(*Finding) bool) {
		for _, list := range r.findingLists() {
			for i := range list {
				if !yield(&list[i]) {
					return
				}
			}
		}
	}
}

func (r *Report) findingLists() [][]Finding {
	lists := slices.Concat([][]Finding{r.Findings}, timestampFindings(r.Timestamps), signatureFindings(r.Signatures))
	for _, record := range r.EvidenceRecords {
		lists = append(append(lists, record.Findings), timestampFindings(record.Timestamps)...)
	}
	for _, part := range r.Parts {
		lists = append(lists, part.findingLists()...)
	}
	return lists
}

func signatureFindings(signatures []Signature) (lists [][]Finding) {
	for _, s := range signatures {
		lists = append(append(lists, s.Findings), timestampFindings(s.Timestamps)...)
		lists = append(lists, signatureFindings(s.CounterSignatures)...)
	}
	return lists
}

func timestampFindings(stamps []Timestamp) (lists [][]Finding) {
	for _, t := range stamps {
		lists = append(lists, t.Findings)
	}
	return lists
}
