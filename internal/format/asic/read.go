package asic

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/cades"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/format/token"
	"github.com/longsig/longsig/internal/format/xades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

const (
	maxParts = 2000
	// maxLoaded bounds all signatures, time-stamps, records and manifests together.
	maxLoaded = 256 << 20
	// maxCandidates bounds the documents among which a proof without a manifest finds its own. There should be one.
	maxCandidates = 16
)

// part is an entry that proves something, as its own format has read it.
type part struct {
	*entry
	// format is nil for validation data.
	format *model.Format
	input  model.Input
	doc    *model.Document
	// record is set for an evidence record.
	record *model.Record
	// checks give what each signature covers, before the container's own findings.
	checks map[*model.Signature]func() (*model.Integrity, error)
}

func read(in model.Input) (*model.Document, error) {
	c, err := open(in)
	if err != nil {
		return nil, err
	}
	if len(c.doc.Signatures)+len(c.doc.Timestamps) == 0 && c.unreadable() != nil {
		return nil, c.unreadable()
	}
	return c.doc, nil
}

func open(in model.Input) (*container, error) {
	c, err := list(in)
	if err != nil {
		return nil, err
	}
	return c, c.read()
}

// unreadable tells a container whose signatures are all damaged from one that has none.
func (c *container) unreadable() error {
	for _, f := range c.doc.Findings {
		if f.Code == entryUnreadable.Code {
			return &message.Error{Text: f.Message}
		}
	}
	return nil
}

func (c *container) read() error {
	c.doc = &model.Document{Format: formatName, File: c.in.File, Editor: c}
	c.loaded = limit.Budget{What: "limit.container-metadata", Max: maxLoaded}
	c.reported = limit.Budget{What: "limit.container-listed", Max: maxListed}
	c.compared = limit.Budget{What: "limit.container-listed", Max: 4 * maxListed}
	c.partOf = map[*model.Signature]*part{}
	for _, cause := range c.zip.Ambiguities {
		c.doc.Findings.Add(ambiguous, cause)
	}
	if err := c.readManifests(); err != nil {
		return err
	}
	c.doc.Container = c.kind()
	for _, e := range c.entries {
		if e.isFolder || formatOf(e.Name) == nil && !isValidationData(e.Name) {
			continue
		}
		if len(c.parts) == maxParts {
			return limit.Exceeded("limit.container-parts", maxParts)
		}
		if err := c.readPart(e); err != nil {
			return err
		}
	}
	c.adoptParts()
	return nil
}

func (c *container) load(e *entry) ([]byte, error) {
	if err := c.loaded.Charge(e.Size()); err != nil {
		return nil, err
	}
	return e.Load(c.loaded.What, maxLoaded)
}

func (c *container) readPart(e *entry) error {
	source, err := c.load(e)
	if err != nil {
		return err
	}
	p := &part{entry: e, format: formatOf(e.Name)}
	err = c.parse(p, source)
	switch {
	case limit.Is(err):
		return err
	case err == nil:
		e.part, c.parts = p, append(c.parts, p)
		// Such a proof names no file, so anyone could give the signed one's name to another.
		if p.format != nil && p.format != &xades.Format && len(p.manifests) == 0 && len(c.documents) > 1 {
			p.doc.Findings.Add(documentUnclear, e.Name, len(c.documents))
		}
	case p.format != nil && !errors.Is(err, model.ErrNoSignature):
		c.doc.Findings.Add(entryUnreadable, e.Name, err)
	}
	return nil
}

func (c *container) parse(p *part, source []byte) (err error) {
	if p.format == nil {
		p.doc = &model.Document{}
		p.doc.Data, err = pkix.Decode(source, c.in.Cache)
		return err
	}
	p.input = c.inputFor(p, source)
	if p.format.ReadRecord == nil {
		p.doc, err = p.format.Read(p.input)
		return err
	}
	p.record, err = p.format.ReadRecord(p.input)
	if err == nil {
		p.doc = p.record.Document
	}
	return err
}

// inputFor gives a part's format what the part can be over.
func (c *container) inputFor(p *part, source []byte) model.Input {
	in := model.Input{File: model.Memory(p.Name, source), Cache: c.in.Cache}
	switch {
	case p.format == &xades.Format:
		in.Sibling = c.sibling
		if c.doc.Container == simple {
			in.Detached = contents(c.documents) // for a reference without a URI
		} else {
			in.Detached = c.namedFromRoot(source)
		}
	case len(p.manifests) == 0:
		if len(c.documents) <= maxCandidates {
			in.Detached = contents(c.documents)
		}
	case p.format == &ers.Format: // which is over the listed files, not the manifest
		for _, it := range p.manifests[0].items {
			if it.entry != nil {
				in.Detached = append(in.Detached, it.entry.Content)
			}
		}
	default:
		for _, m := range p.manifests {
			in.Detached = append(in.Detached, m.Content)
		}
	}
	return in
}

var uriFromRoot = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`URI="(/[^"]*)"`) })

// namedFromRoot lists the entries that XML signatures name with a leading
// slash, as X-Road's do. Outside a container such a path is never followed, so
// the format does not ask for them by itself.
func (c *container) namedFromRoot(source []byte) (named []*model.Content) {
	seen := map[*entry]bool{nil: true}
	for _, match := range uriFromRoot().FindAllSubmatch(source, len(c.entries)) {
		e := c.findURI(string(match[1]))
		if !seen[e] {
			seen[e], named = true, append(named, e.Content)
		}
	}
	return named
}

// adoptParts makes the signatures, time-stamps and records of the parts the container's own.
func (c *container) adoptParts() {
	taken := map[string]bool{}
	uncovered := sync.OnceValues(c.findUncovered)
	var ofRecords []*model.Timestamp
	for _, p := range c.parts {
		c.doc.Data.Add(p.doc.Data)
		c.doc.Records = append(c.doc.Records, p.doc.Records...)
		switch p.format {
		case &xades.Format, &cades.Format:
			c.adoptSignatures(p, taken, uncovered)
		case &token.Format:
			c.adoptTimestamps(p)
			c.doc.Timestamps = append(c.doc.Timestamps, p.doc.Timestamps...)
		case &ers.Format:
			c.adoptRecord(p)
			ofRecords = append(ofRecords, p.doc.Timestamps...)
		}
	}
	if len(c.doc.Signatures) == 0 {
		c.doc.Timestamps = append(c.doc.Timestamps, ofRecords...)
	}
	slices.SortStableFunc(c.doc.Timestamps, func(a, b *model.Timestamp) int { return timeOf(a).Compare(timeOf(b)) })
	if len(c.doc.Signatures) == 0 && len(c.doc.Timestamps) > 0 {
		amend(c.doc.Timestamps[0], func(imprint *model.Imprint) error {
			found, err := uncovered()
			imprint.Findings = append(imprint.Findings, found...)
			return err
		})
	}
	c.raiseLevels()
}

func timeOf(t *model.Timestamp) time.Time {
	if t.Token == nil {
		return time.Time{}
	}
	return t.Token.Time
}

// timeMarkPolicies are those of BDOC signatures that have an OCSP response in place of a time-stamp.
var timeMarkPolicies = []string{"1.3.6.1.4.1.10015.1000.3.2.1", "1.3.6.1.4.1.10015.1000.3.2.3"}

func (c *container) adoptSignatures(p *part, taken map[string]bool, uncovered func() (finding.List, error)) {
	c.doc.Signatures = append(c.doc.Signatures, p.doc.Signatures...)
	p.checks = map[*model.Signature]func() (*model.Integrity, error){}
	for _, s := range p.doc.All() {
		own := s.Check
		c.partOf[s] = p
		s.Contained = &model.Contained{Document: p.doc, Level: s.Level}
		p.checks[s] = sync.OnceValues(func() (*model.Integrity, error) { return c.followManifest(p, own) })
		s.ID = uniqueID(p, s.ID, taken)
		s.Form += ", " + strings.Replace(strings.ToUpper(c.doc.Container), "I", "i", 1)
		if s.Policy != nil && slices.Contains(timeMarkPolicies, s.Policy.ID) && s.Level < model.T {
			s.Findings.Add(timeMark)
		}
	}
	for _, s := range p.doc.Signatures {
		s.Findings = append(s.Findings, p.doc.Findings...)
		s.Check = sync.OnceValues(func() (*model.Integrity, error) { return c.checkSignature(p, s, uncovered) })
		if len(p.manifests) > 0 {
			limitToManifest(s)
		}
	}
}

// uniqueID puts the name of its file before the ID of a CAdES signature, which is only a number.
func uniqueID(p *part, own string, taken map[string]bool) string {
	id := own
	if p.format == &cades.Format || taken[id] {
		own = strings.TrimSuffix(path.Base(p.Name), path.Ext(p.Name)) + "." + own
		id = own
	}
	for n := 2; taken[id]; n++ {
		id = fmt.Sprintf("%s#%d", own, n)
	}
	taken[id] = true
	return id
}

// raiseLevels counts the container's time-stamps over each signature's file.
func (c *container) raiseLevels() {
	for _, p := range c.parts {
		if p.format != &token.Format || len(p.manifests) == 0 {
			continue
		}
		raised := map[*part]bool{}
		for _, it := range p.manifests[0].items {
			if it.entry == nil || it.entry.part == nil || raised[it.entry.part] {
				continue
			}
			raised[it.entry.part] = true
			for _, s := range it.entry.part.doc.All() {
				if s.Level == model.B {
					s.Level = model.T
				} else {
					s.Level = model.LTA
				}
			}
		}
	}
}
