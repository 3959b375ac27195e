package cades

import (
	"fmt"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
)

// An evidence record in an unsigned attribute covers the whole CMS as it was
// before that attribute. An external one covers the detached content too.

// recordAttribute is an attribute with the records that could be read from it.
type recordAttribute struct {
	*attribute
	records []*model.Record
	// added is the time of its first token, since DER does not keep attributes in the order of adding.
	added time.Time
}

// readRecords lists the file's evidence records, and warns of those that it cannot use.
func (f *file) readRecords() error {
	for _, s := range f.signers {
		for _, a := range s.find(oidInternalRecord, oidExternalRecord) {
			held := &recordAttribute{attribute: a}
			if s.parent == nil {
				if err := f.readRecordAttribute(s, held); err != nil {
					return err
				}
			}
			if len(held.records) < len(a.Values) {
				s.sig.Findings.Add(protectionUnused, attributeName(a.OID))
			}
			if len(held.records) > 0 {
				f.records = append(f.records, held)
			}
		}
	}
	slices.SortStableFunc(f.records, func(a, b *recordAttribute) int { return a.added.Compare(b.added) })
	return nil
}

func (f *file) readRecordAttribute(s *signer, a *recordAttribute) error {
	before := model.NewContent(f.doc.File.Name, nil, 0)
	before.DigestWith(func(h algo.Hash) ([]byte, error) { return f.digestBefore(a, h) })
	objects := []*model.Content{before}
	if a.OID == oidExternalRecord && !f.payload.attached() {
		if err := f.payload.resolve(f.sd.Signers); err != nil {
			return err
		}
		objects = append(objects, f.payload.content)
	}
	if slices.Contains(objects, nil) {
		objects = nil // the record then asks for its content
	}
	for _, value := range a.Values {
		if len(f.doc.Records) == ers.MaxEmbedded {
			return limit.Exceeded("limit.embedded-records", ers.MaxEmbedded)
		}
		name := fmt.Sprintf("%s/%s", s.sig.ID, attributeName(a.OID))
		record, err := ers.ReadRecord(model.Input{File: model.Memory(name, value.Raw), Detached: objects, Cache: f.cache})
		if limit.Is(err) {
			return err
		} else if err != nil {
			continue
		}
		ers.StandFor(record.Document, before, func() (model.Coverage, error) { return f.coverageBefore(a, objects) })
		token := record.Timestamps[0].Token
		if token != nil && a.added.IsZero() {
			a.added = token.Time
		}
		a.records, f.doc.Records = append(a.records, record), append(f.doc.Records, record)
	}
	return nil
}

// digestBefore digests the file without a, and without the records that came after it.
func (f *file) digestBefore(a *recordAttribute, h algo.Hash) ([]byte, error) {
	later := f.records[slices.Index(f.records, a):]
	changes := cms.Changes{Replace: map[*cms.SignerInfo][]byte{}}
	for _, s := range f.signers {
		var kept [][]byte
		for _, other := range s.unsigned {
			if !slices.ContainsFunc(later, func(l *recordAttribute) bool { return l.attribute == other }) {
				kept = append(kept, other.Element.Raw)
			}
		}
		if len(kept) < len(s.unsigned) {
			changes.Replace[s.info] = withOnly(s.info, kept)
		}
	}
	sd, err := f.sd.With(changes)
	if err != nil {
		return nil, err
	}
	return f.encoding(sd).Digest(h)
}

// withOnly gives a SignerInfo those unsigned attributes, and no field for them if there are none.
func withOnly(info *cms.SignerInfo, attributes [][]byte) []byte {
	if len(attributes) > 0 {
		return info.WithUnsigned(attributes)
	}
	var fields [][]byte
	for _, field := range info.Fields {
		fields = append(fields, field.Raw)
	}
	return cms.Refill(info.Element, fields...)
}

func (f *file) coverageBefore(a *recordAttribute, objects []*model.Content) (model.Coverage, error) {
	covers, err := f.doc.Everything(objects)
	for _, earlier := range f.records[:slices.Index(f.records, a)] {
		for _, record := range earlier.records {
			covers.Timestamps = append(covers.Timestamps, record.Timestamps...)
			covers.Data.Add(record.Data)
		}
	}
	return covers, err
}

// EmbedRecord implements [model.RecordHolder].
func (f *file) EmbedRecord(record []byte) (*model.Document, error) {
	if _, _, err := ber.Parse(record); err != nil {
		return nil, message.Err("ers.reading", err)
	}
	oid := oidExternalRecord
	if f.payload.attached() {
		oid = oidInternalRecord
	}
	e := f.edit()
	e.add(f.signers[0], cms.NewAttribute(oid, record))
	return e.document()
}
