package xades

import (
	"slices"
	"sync"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/xml"
)

// recordsProperty holds evidence records (ETSI TS 119 132-3). They cover what an
// archive time-stamp in its place would, and the files that manifests list. Each
// part is digested on its own, and the sorted digests together.
const recordsProperty = "SealingEvidenceRecords"

func (s *signature) readRecords(p xml.Node) error {
	parts := sync.OnceValues(func() ([]part, error) { return s.recordedParts(p) })
	group := model.NewContent(s.model.ID, nil, 0)
	group.DigestWith(func(h algo.Hash) ([]byte, error) {
		list, err := parts()
		if err != nil {
			return nil, err
		}
		return s.groupDigest(list, h)
	})
	if !p.FirstElement().Present() {
		s.report(notEvaluated, p.Path())
	}
	for n := range p.Elements() {
		if len(s.file.model.Records) == ers.MaxEmbedded {
			return limit.Exceeded("limit.embedded-records", ers.MaxEmbedded)
		}
		record, err := s.readRecord(n, group)
		if limit.Is(err) {
			return err
		} else if err != nil {
			s.report(notEvaluated, n.Path())
			continue
		}
		ers.StandFor(record.Document, group, func() (model.Coverage, error) {
			list, _ := parts() // they were digested, so they are at hand
			return s.file.coverage(list)
		})
		s.file.addRecord(n, record)
	}
	return nil
}

func (s *signature) readRecord(n xml.Node, group *model.Content) (*model.Record, error) {
	in := model.Input{File: model.Memory(n.Path(), nil), Detached: []*model.Content{group}, Cache: s.file.in.Cache}
	if n.Is(namespaceEvidence, "ASN1EvidenceRecord") {
		der, err := n.Base64()
		if err != nil {
			return nil, err
		}
		in.File = model.Memory(in.File.Name, der)
		return ers.ReadRecord(in)
	}
	doc, err := ers.ReadXML(n, in)
	return &model.Record{Document: doc, Name: in.File.Name, Encoding: "xml"}, err
}

// addRecord lists a record, and lets what follows it cover its tokens and data.
func (f *file) addRecord(n xml.Node, record *model.Record) {
	f.model.Records = append(f.model.Records, record)
	f.place(object{node: n, data: record.Data})
	for _, t := range record.Timestamps {
		f.place(object{node: n, stamp: t})
		check := t.Check
		t.Check = func() (*model.Imprint, error) {
			imprint, err := check()
			if err != nil {
				match, findings, err := obstacle(err)
				return &model.Imprint{Match: match, Findings: findings}, err
			}
			return imprint, nil
		}
	}
}

// recordedParts has the errors of xmldsig.Reference.Data.
func (s *signature) recordedParts(p xml.Node) ([]part, error) {
	l := s.layoutOf(archiveStamp, v141, s.before(p))
	references, err := s.allReferences()
	if err != nil {
		return nil, err
	}
	l.references = references
	in, err := l.assemble(s.Canonicalization, nil, nil)
	if err != nil {
		return nil, err
	}
	return in.parts, s.file.spend(objectWork * int64(len(in.parts)))
}

func (s *signature) groupDigest(parts []part, h algo.Hash) ([]byte, error) {
	digests := make([][]byte, len(parts))
	for i := range parts {
		var err error
		if digests[i], err = s.digest(&input{method: s.Canonicalization, parts: slices.Clip(parts[i : i+1])}, h); err != nil {
			return nil, err
		}
	}
	return ers.Node(h, digests), nil
}
