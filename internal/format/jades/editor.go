package jades

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/jws"
)

// FrozenBy returns the outermost signature with an archive time-stamp over the counter-signature.
func (d *document) FrozenBy(facts *model.Signature) *model.Signature {
	s := d.byID[facts.ID]
	if s.open() != s {
		return s.open().facts
	}
	return nil
}

// open returns s if it can be changed, and otherwise the nearest signature around it that can.
func (s *signature) open() *signature {
	open := s
	for ; s.parent != nil; s = s.parent {
		if slices.ContainsFunc(s.parent.components[s.holder:], named("arcTst")) {
			open = s.parent
		}
	}
	return open
}

func (s *signature) checkOpen() error {
	open := s.open()
	if open != s {
		return message.Err("jades.frozen", open.facts.ID, s.facts.ID)
	}
	return nil
}

// Stamp takes counter-signatures first, as an archive time-stamp on their parent freezes them.
func (d *document) Stamp(targets []*model.Signature, kind model.Kind, stamper model.Stamper, style model.Style) (_ *model.Document, err error) {
	name := map[model.Kind]string{model.SignatureStamp: "sigTst", model.ReferencesStamp: "sigRTst", model.ArchiveStamp: "arcTst"}[kind]
	switch {
	case name == "":
		return nil, message.Err("jades.stamp-kind", kind)
	case name == "sigRTst" && style.RefsOnly:
		name = "rfsTst"
	}
	for depth := MaxCounterDepth; depth >= 0; depth-- {
		var ids []string
		for _, t := range targets {
			if d.byID[t.ID].depth == depth {
				ids = append(ids, t.ID)
			}
		}
		d, err = d.stamp(ids, name, stamper)
		if err != nil {
			return nil, err
		}
	}
	return d.facts, nil
}

func (d *document) stamp(ids []string, name string, stamper model.Stamper) (_ *document, err error) {
	changes := map[*signature]change{}
	for _, id := range ids {
		if err := d.byID[id].checkOpen(); err != nil {
			return nil, err
		}
		if name != "sigTst" {
			changes[d.byID[id]] = change{encode: true}
		}
	}
	d, err = d.apply(changes)
	if err != nil {
		return nil, err
	}
	clear(changes)
	for _, id := range ids {
		s := d.byID[id]
		container, err := s.stamp(name, stamper)
		if err != nil {
			return nil, err
		}
		changes[s] = change{add: []object{{name: container}}}
	}
	return d.apply(changes)
}

func (s *signature) stamp(name string, stamper model.Stamper) (object, error) {
	if _, err := s.message.AddUnprotected(s.Signature, "etsiU", nil); err != nil { // before a token is spent
		return nil, s.cannotExtend(err)
	}
	digest := stamper.Hash.Sum(s.Encoded)
	if name != "sigTst" {
		digests, err := s.digests(imprintKey{stamp: name, hash: stamper.Hash})
		if err != nil {
			return nil, err
		}
		if digests == nil {
			return nil, message.Err("jades.archive-needs-content", s.facts.ID)
		}
		digest = digests[len(s.components)]
	}
	token, err := stamper.Stamp(digest)
	if err != nil {
		return nil, err
	}
	container := tokenContainer(token.Raw)
	if name != "sigTst" && slices.ContainsFunc(s.components, (*component).clear) {
		container["canonAlg"] = canonicalJSON
	}
	return container, nil
}

func (s *signature) cannotExtend(err error) error {
	return message.Err("jades.damaged", s.facts.ID, err)
}

// change is what to do to one signature's etsiU.
type change struct {
	add []object
	// encode turns clear components into base64url, unless a time-stamp covers
	// some already. Few programs can verify one over clear JSON, and JAHIS 6.6.7 forbids it.
	encode bool
}

// apply returns the file with the changes made, or d itself if they come to nothing.
func (d *document) apply(changes map[*signature]change) (*document, error) {
	edits, err := editsOf(d.top, changes)
	if err != nil || len(edits) == 0 {
		return d, err
	}
	return d.splice(edits)
}

func (d *document) splice(edits []jws.Edit) (_ *document, err error) {
	in := d.in
	in.File = spliced(d.source, edits)
	if d.bundle != nil {
		in.File, err = d.bundle.around(in.File)
		if err != nil {
			return nil, err
		}
	}
	return readWith(in, d.memo)
}

func spliced(c *model.Content, edits []jws.Edit) *model.Content {
	slices.SortStableFunc(edits, func(a, b jws.Edit) int { return cmp.Compare(a.Start, b.Start) })
	var parts []*model.Content
	var at int64
	for _, e := range edits {
		parts, at = append(parts, c.Slice(at, e.Start), model.Memory(c.Name, e.Text)), e.End
	}
	return model.Join(c.Name, append(parts, c.Slice(at, c.Size()))...)
}

func editsOf(signatures []*signature, changes map[*signature]change) (edits []jws.Edit, err error) {
	for _, s := range signatures {
		own := changes[s]
		encode := own.encode && !s.has("arcTst", "sigRTst", "rfsTst")
		for _, c := range s.components {
			inner, err := c.edits(changes, encode)
			if err != nil {
				return nil, err
			}
			edits = append(edits, inner...)
		}
		if len(own.add) > 0 {
			added, err := s.message.AddUnprotected(s.Signature, "etsiU", s.items(own.add))
			if err != nil {
				return nil, s.cannotExtend(err)
			}
			edits = append(edits, added...)
		}
	}
	return edits, nil
}

// edits brings changes to the counter-signatures in c out to the text that holds c.
func (c *component) edits(changes map[*signature]change, encode bool) ([]jws.Edit, error) {
	inner, err := editsOf(c.counters, changes)
	switch {
	case err != nil:
		return nil, err
	case c.clear() && encode:
		return []jws.Edit{c.item.Replace(encodedItem(c.object.Raw))}, nil // a round of its own, so inner is empty
	case c.clear() || len(inner) == 0:
		return inner, nil
	}
	var text bytes.Buffer
	err = spliced(model.Memory("", c.object.Raw), inner).Stream(&text)
	return []jws.Edit{c.item.Replace(encodedItem(text.Bytes()))}, err
}

func encodedItem(text []byte) []byte { return jws.AppendString(nil, jws.Encode(text)) }

// items writes components in base64url, or clear where the signature began so (5.3.1).
func (s *signature) items(components []object) []byte {
	items := make([][]byte, len(components))
	for i, c := range components {
		items[i] = encode(c)
		if len(s.components) == 0 || !s.components[0].clear() {
			items[i] = encodedItem(items[i])
		}
	}
	return bytes.Join(items, []byte(","))
}
