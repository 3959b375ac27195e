package asic

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/token"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Stamp implements [model.Editor]. A signature that can neither hash the
// documents itself nor be changed gets its archive time-stamp from an archive manifest.
func (c *container) Stamp(targets []*model.Signature, kind model.Kind, stamper model.Stamper, style model.Style) (*model.Document, error) {
	needsManifest := func(s *model.Signature) bool { return c.partOf[s].listed || len(c.partOf[s].manifests) > 0 }
	if kind == model.ArchiveStamp && (len(targets) == 0 || slices.ContainsFunc(targets, needsManifest)) {
		return c.stampAll(stamper)
	}
	var files []*model.Content
	for _, p := range c.parts {
		own := slices.DeleteFunc(slices.Clone(targets), func(s *model.Signature) bool { return c.partOf[s] != p })
		if len(own) == 0 {
			continue
		}
		e, err := p.edit()
		if err != nil {
			return nil, err
		}
		for i, s := range own {
			own[i] = e.signatures[s]
		}
		doc, err := e.Editor.Stamp(own, kind, stamper, style)
		if err != nil {
			return nil, err
		}
		files = append(files, renamed(doc.File, p.Name))
	}
	return c.documentWith(files...)
}

// documentWith dates the files as the newest time-stamp, for want of a clock.
func (c *container) documentWith(files ...*model.Content) (*model.Document, error) {
	if len(files) == 0 {
		return c.doc, nil
	}
	next, err := c.with(c.latestTime(), files...)
	if err != nil {
		return nil, err
	}
	return next.doc, nil
}

func (c *container) latestTime() (latest time.Time) {
	times := []time.Time{{}}
	for _, t := range c.doc.Timestamps {
		times = append(times, timeOf(t))
	}
	for _, s := range c.doc.All() {
		times = append(times, s.ClaimedTime)
		for _, t := range s.Timestamps {
			times = append(times, timeOf(t))
		}
	}
	return slices.MaxFunc(times, time.Time.Compare)
}

// editable is a part read afresh, as its format knows it, with the counterparts of the container's objects.
type editable struct {
	*model.Document
	signatures map[*model.Signature]*model.Signature
	timestamps map[*model.Timestamp]*model.Timestamp
}

func (p *part) edit() (*editable, error) {
	if p.listed {
		return nil, message.Err("asic.entry-fixed", p.Name)
	}
	doc, err := p.format.Read(p.input)
	if err != nil {
		return nil, err
	}
	e := &editable{doc, map[*model.Signature]*model.Signature{}, map[*model.Timestamp]*model.Timestamp{}}
	fresh := doc.All()
	for i, s := range p.doc.All() {
		e.signatures[s] = fresh[i]
		for j, t := range s.Timestamps {
			e.timestamps[t] = fresh[i].Timestamps[j]
		}
	}
	return e, nil
}

// stampAll adds a time-stamp over every entry (EN 319 162-1, annex A.7). The
// newest archive manifest has a fixed name, so the one before it gets a number.
func (c *container) stampAll(stamper model.Stamper) (*model.Document, error) {
	name, proof := archiveManifest, c.freeName("timestamp%03d.tst")
	if len(c.parts) == 0 {
		name = c.freeName("ASiCManifest%03d.xml")
	}
	var listed, added []*model.Content
	var previous *model.Content
	for _, e := range c.entries {
		switch {
		case e.isFolder || e.Name == mimetypeName:
		case e.Name != name:
			listed = append(listed, e.Content)
		case e.listed:
			return nil, message.Err("asic.entry-fixed", e.Name)
		default:
			previous = renamed(e.Content, c.freeName("ASiCArchiveManifest%03d.xml"))
			listed, added = append(listed, previous), append(added, previous)
		}
	}
	stamped, err := writeManifest(name, proof, mediaTypeToken, listed, previous, stamper.Hash)
	if err != nil {
		return nil, err
	}
	if len(c.parts) == 0 && c.kind() == simple {
		stamped, proof = c.documents[0].Content, simpleToken
	} else {
		added = append(added, stamped)
	}
	digest, err := stamped.Digest(stamper.Hash)
	if err != nil {
		return nil, err
	}
	stamp, err := stamper.Stamp(digest)
	if err != nil {
		return nil, err
	}
	next, err := c.with(stamp.Time, append(added, model.Memory(proof, stamp.Raw))...)
	if err != nil {
		return nil, err
	}
	return next.doc, nil
}

// Embed implements [model.Editor]. What a signature can no longer take goes
// into the newest time-stamp, where the next archive manifest covers it.
func (c *container) Embed(additions []model.Addition, style model.Style) (*model.Document, error) {
	byPart := map[*part][]model.Addition{}
	var rest pkix.Data
	for _, a := range additions {
		p := c.partOf[a.Signature]
		switch {
		case p != nil && !p.listed && (a.Timestamp == nil || p.holds(a.Timestamp)):
			byPart[p] = append(byPart[p], a)
		case a.NoValues:
			return nil, message.Err("asic.entry-fixed", p.Name)
		default:
			rest.Add(a.Data)
		}
	}
	files, err := c.keep(rest.Without(c.heldData()), style)
	if err != nil {
		return nil, err
	}
	for _, p := range c.parts {
		if byPart[p] == nil {
			continue
		}
		changed, err := p.embed(byPart[p], style)
		if err != nil {
			return nil, err
		}
		files = append(files, changed...)
	}
	return c.documentWith(files...)
}

func (p *part) holds(t *model.Timestamp) bool {
	return slices.ContainsFunc(p.doc.All(), func(s *model.Signature) bool { return slices.Contains(s.Timestamps, t) })
}

// embed returns the part's new file, or none if it has all the data.
func (p *part) embed(additions []model.Addition, style model.Style) ([]*model.Content, error) {
	e, err := p.edit()
	if err != nil {
		return nil, err
	}
	for i, a := range additions {
		additions[i].Signature, additions[i].Timestamp = e.signatures[a.Signature], e.timestamps[a.Timestamp]
	}
	doc, err := e.Editor.Embed(additions, style)
	if err != nil || doc == e.Document {
		return nil, err
	}
	return []*model.Content{renamed(doc.File, p.Name)}, nil
}

func (c *container) heldData() (held pkix.Data) {
	held.Add(c.doc.Data)
	timestamps := slices.Clone(c.doc.Timestamps)
	for _, s := range c.doc.All() {
		held.Add(s.Data)
		timestamps = append(timestamps, s.Timestamps...)
	}
	for _, t := range timestamps {
		if t.Token != nil {
			held.Add(t.Token.Data)
		}
	}
	return held
}

// keep returns the files that store validation data outside the signatures: a
// token that nothing covers yet or, failing that, a file for each object.
func (c *container) keep(data pkix.Data, style model.Style) (files []*model.Content, err error) {
	if data.Empty() {
		return nil, nil
	}
	for _, p := range slices.Backward(c.parts) {
		if p.format == &token.Format && !p.listed && p.doc.Timestamps[0].Token != nil {
			return p.embed([]model.Addition{{Data: data}}, style)
		}
	}
	add := func(der []byte, extension string) {
		digest := sha256.Sum256(der)
		files = append(files, model.Memory(fmt.Sprintf("%svalidation-%x%s", metaFolder, digest[:16], extension), der))
	}
	for _, cert := range data.Certs {
		add(cert.Raw, ".cer")
	}
	for _, crl := range data.CRLs {
		add(crl.Raw, ".crl")
	}
	for _, response := range data.OCSP {
		add(response.Response(), ".ocsp")
	}
	return files, nil
}

// FrozenBy implements [model.Editor].
func (c *container) FrozenBy(s *model.Signature) *model.Signature {
	p := c.partOf[s]
	outer := p.doc.Editor.FrozenBy(s)
	if outer != nil {
		return outer
	}
	for _, other := range c.doc.Signatures {
		if c.partOf[other] == p {
			continue
		}
		integrity, err := other.Check()
		if err == nil && slices.ContainsFunc(integrity.References, func(r model.Reference) bool { return r.Subject.File == p.Content }) {
			return other
		}
	}
	return nil
}
