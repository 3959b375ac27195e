package validate

import "github.com/longsig/longsig/internal/syntax/pkix"

// Used returns all the validation data on which the judgment rests: that of
// every signer and authority, in inner files and evidence records too.
func (r *Result) Used() pkix.Data { return merge(r.used()) }

func (r *Result) used() (sources []pkix.Data) {
	addTimestamps := func(timestamps []*Timestamp) {
		for _, t := range timestamps {
			if t.Answer != nil && t.Matches() {
				sources = append(sources, t.Answer.Used)
			}
		}
	}
	for _, facts := range r.Document.All() {
		s := r.signatures[facts]
		if s.Answer != nil {
			sources = append(sources, s.Answer.Used)
		}
		for _, role := range s.Roles {
			sources = append(sources, role.Authority.Used)
			if role.CRL != nil {
				sources = append(sources, pkix.Data{CRLs: []*pkix.CRL{role.CRL}})
			}
		}
		addTimestamps(s.Timestamps)
	}
	addTimestamps(r.Timestamps)
	for _, record := range r.Records {
		addTimestamps(record.Timestamps)
	}
	if r.Inner != nil {
		sources = append(sources, r.Inner.used()...)
	}
	return sources
}
