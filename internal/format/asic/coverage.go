package asic

import (
	"slices"
	"sync"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// checkSignature adds the findings that only the container as a whole can give.
func (c *container) checkSignature(p *part, s *model.Signature, uncovered func() (finding.List, error)) (*model.Integrity, error) {
	alone, err := p.checks[s]()
	if err != nil {
		return nil, err
	}
	found, err := uncovered()
	integrity := new(*alone)
	integrity.Findings = slices.Concat(alone.Findings, found)
	for _, r := range integrity.References {
		if r.Match == model.Missing && !integrity.Findings.Has(entryMissing.Code) {
			integrity.Findings.Add(entryMissing, r.Name, p.Name)
		}
	}
	// A reference that cannot be followed has a finding of its own.
	reachesOut := func(r model.Reference) bool { return r.Match != model.Matches || c.byContent[r.Subject.File] != nil }
	if len(integrity.References) > 0 && !slices.ContainsFunc(integrity.References, reachesOut) && len(integrity.Covers.Signatures) == 0 {
		integrity.Findings.Add(signsNoEntry, p.Name)
	}
	return integrity, err
}

// followManifest adds to the format's own check what the signature covers through a manifest.
func (c *container) followManifest(p *part, check func() (*model.Integrity, error)) (*model.Integrity, error) {
	own, err := check()
	if err != nil {
		return nil, err
	}
	integrity := *own
	integrity.References, integrity.Findings = slices.Clone(own.References), slices.Clip(own.Findings)
	for i, r := range own.References {
		m := p.manifestAt(r.Subject.File)
		if m == nil {
			continue
		}
		if err := c.reported.Charge(int64(len(m.items))); err != nil {
			return nil, err
		}
		integrity.References[i].Role = model.Structure
		for _, it := range m.items {
			reference, err := it.reference()
			if err != nil {
				return nil, err
			}
			if reference.Match == model.Unchecked {
				integrity.Findings.Add(entryUnchecked, it.name, m.Name)
			}
			integrity.References = append(integrity.References, reference)
		}
	}
	return &integrity, nil
}

// manifestAt returns the part's manifest that has this content, or nil.
func (p *part) manifestAt(content *model.Content) *manifest {
	for _, m := range p.manifests {
		if m.Content == content {
			return m
		}
	}
	return nil
}

func (it item) reference() (r model.Reference, err error) {
	r = model.Reference{Name: it.name, Subject: model.Subject{Kind: model.OtherFile, Path: it.name}, Role: model.ManifestEntry, Hash: it.hash}
	if it.entry != nil {
		r.Subject.File, r.Open = it.entry.Content, it.entry.Stream
	}
	r.Match, err = it.compare()
	return r, err
}

// amend has more done to a copy of a time-stamp's imprint, once the format has compared it.
func amend(t *model.Timestamp, more func(*model.Imprint) error) {
	check := t.Check
	if check == nil {
		return
	}
	t.Check = sync.OnceValues(func() (*model.Imprint, error) {
		own, err := check()
		if err != nil {
			return nil, err
		}
		imprint := *own
		imprint.Findings = slices.Clip(own.Findings)
		return &imprint, more(&imprint)
	})
}

// limitToManifest corrects a signature's own archive time-stamps, which hash
// its manifest again, but not the documents that are listed there.
func limitToManifest(s *model.Signature) {
	for _, t := range s.Timestamps {
		amend(t, func(imprint *model.Imprint) error {
			imprint.Covers.Whole = nil
			return nil
		})
	}
}

func (c *container) adoptTimestamps(p *part) {
	for _, t := range p.doc.Timestamps {
		t.Name = p.Name
		t.Findings = append(t.Findings, p.doc.Findings...)
		if len(p.manifests) > 0 && p.manifests[0].isForArchive() {
			t.Kind = model.ArchiveStamp
		}
		amend(t, func(imprint *model.Imprint) error {
			if imprint.Match != model.Matches {
				return nil
			}
			for _, file := range imprint.Covers.Files {
				m := p.manifestAt(file)
				if m == nil {
					continue
				}
				if err := c.coverListed(imprint, m); err != nil {
					return err
				}
			}
			return c.coverParts(imprint)
		})
	}
}

// coverListed adds the listed entries to the imprint of a time-stamp over the manifest.
func (c *container) coverListed(imprint *model.Imprint, m *manifest) error {
	matching, found, err := c.compare(m)
	imprint.Findings = append(imprint.Findings, found...)
	imprint.Covers.Files = slices.Concat(imprint.Covers.Files, matching)
	for _, it := range m.items {
		if it.hash != 0 && !slices.Contains(imprint.Through, it.hash) {
			imprint.Through = append(imprint.Through, it.hash)
		}
	}
	return err
}

// compare returns the entries that are as the manifest lists them, and findings on the others.
func (c *container) compare(m *manifest) (matching []*model.Content, found finding.List, err error) {
	if err := c.compared.Charge(int64(len(m.items))); err != nil {
		return nil, nil, err
	}
	faults := map[model.Match]*finding.Kind{model.Differs: entryDiffers, model.Missing: entryMissing, model.Unchecked: entryUnchecked}
	for _, it := range m.items {
		match, err := it.compare()
		switch {
		case err != nil:
			return nil, nil, err
		case match == model.Matches:
			matching = append(matching, it.entry.Content)
		case !found.Has(faults[match].Code): // one of each kind is enough to decide
			found.Add(faults[match], it.name, m.Name)
		}
	}
	return matching, found, nil
}

// coverParts adds all that is in the covered entries to an imprint, and offers a lone document for extraction.
func (c *container) coverParts(imprint *model.Imprint) error {
	covers := &imprint.Covers
	covers.Signatures, covers.Whole, covers.Timestamps = slices.Clip(covers.Signatures), slices.Clip(covers.Whole), slices.Clip(covers.Timestamps)
	var data pkix.Data
	data.Add(covers.Data)
	for _, file := range covers.Files {
		e := c.byContent[file]
		if len(c.documents) == 1 && e == c.documents[0] {
			imprint.Open = e.Stream
		}
		if e == nil || e.part == nil {
			continue
		}
		inside, err := e.part.doc.Everything(covers.Files)
		if err != nil {
			return err
		}
		covers.Signatures = append(covers.Signatures, inside.Signatures...)
		covers.Whole = append(covers.Whole, inside.Whole...)
		covers.Timestamps = append(covers.Timestamps, inside.Timestamps...)
		data.Add(inside.Data)
	}
	covers.Data = data
	return nil
}

// adoptRecord also holds the entries to the digests in the record's manifest,
// which nothing signs, since other programs do.
func (c *container) adoptRecord(p *part) {
	c.doc.Records = append(c.doc.Records, p.record)
	for i, t := range p.doc.Timestamps {
		amend(t, func(imprint *model.Imprint) error {
			if i == 0 && len(p.manifests) > 0 {
				_, found, err := c.compare(p.manifests[0])
				if err != nil {
					return err
				}
				imprint.Findings = append(imprint.Findings, found...)
			}
			if imprint.Match != model.Matches {
				return nil
			}
			return c.coverParts(imprint)
		})
		if len(c.doc.Signatures) == 0 {
			t.Findings = append(t.Findings, p.doc.Findings...)
		}
	}
}

// maxNamed bounds the names in a warning.
const maxNamed = 20

// findUncovered warns of entries that no signature covers or, where there is none, no time-stamp.
func (c *container) findUncovered() (found finding.List, err error) {
	covered, err := c.coveredEntries()
	if err != nil {
		return nil, err
	}
	for _, m := range c.manifests {
		covered[m.Content] = covered[m.Content] || m.proof != nil && m.proof.part != nil
	}
	var names []string
	for _, e := range c.entries {
		if !covered[e.Content] && !e.isFolder && e.part == nil && !isDescription(e.Name) {
			names = append(names, e.Name)
		}
	}
	if len(names) > 0 {
		found.Add(notCovered, len(names), message.List(names[:min(len(names), maxNamed)]))
	}
	return found, nil
}

// coveredEntries goes by what is referred to. An entry that differs has a graver finding.
func (c *container) coveredEntries() (map[*model.Content]bool, error) {
	covered := map[*model.Content]bool{}
	for _, s := range c.doc.Signatures {
		integrity, err := c.partOf[s].checks[s]()
		if err != nil {
			return nil, err
		}
		for _, r := range integrity.References {
			covered[r.Subject.File] = true
		}
	}
	if len(c.doc.Signatures) > 0 {
		return covered, nil
	}
	for _, p := range c.parts {
		over, err := p.stamped()
		if err != nil {
			return nil, err
		}
		for _, content := range over {
			covered[content] = true
		}
	}
	return covered, nil
}

// stamped lists what a file of time-stamps is over, directly or through its manifest.
func (p *part) stamped() (over []*model.Content, err error) {
	if p.doc.Unused == nil {
		return nil, nil
	}
	unused, err := p.unused()
	for _, content := range p.input.Detached {
		if slices.Contains(unused, content) {
			continue
		}
		over = append(over, content)
		m := p.manifestAt(content)
		if m == nil {
			continue
		}
		for _, it := range m.items {
			if it.entry != nil {
				over = append(over, it.entry.Content)
			}
		}
	}
	return over, err
}

// unused asks a reading of its own, since p.doc's time-stamps have been amended to ask this.
func (p *part) unused() ([]*model.Content, error) {
	doc, err := p.format.Read(p.input)
	if err != nil {
		return nil, err
	}
	return doc.Unused()
}
