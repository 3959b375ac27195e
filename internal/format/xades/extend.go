package xades

import (
	"cmp"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// Stamp implements model.Editor.
func (f *file) Stamp(targets []*model.Signature, kind model.Kind, stamper model.Stamper, style model.Style) (_ *model.Document, err error) {
	for _, ids := range f.rounds(targets) {
		if kind == model.ArchiveStamp {
			renew := func(s *signature) (string, error) { return s.renewDigests(stamper.Hash, style.Legacy) }
			f, err = f.appendToEach(ids, renew)
			if err != nil {
				return nil, err
			}
		}
		stamp := func(s *signature) (string, error) { return s.newStamp(kind, stamper, style) }
		f, err = f.appendToEach(ids, stamp)
		if err != nil {
			return nil, err
		}
	}
	return f.model, nil
}

// rounds groups the IDs of the targets so that a signature comes after those
// within it, which its archive time-stamp is to cover as they end up.
func (f *file) rounds(targets []*model.Signature) (rounds [][]string) {
	for _, target := range targets {
		depth := 0
		for n := f.byModel[target].Element.Parent(); n.Present(); n = n.Parent() {
			if f.byElement[n] != nil {
				depth++
			}
		}
		for len(rounds) <= depth {
			rounds = append(rounds, nil)
		}
		rounds[depth] = append(rounds[depth], target.ID)
	}
	slices.Reverse(rounds)
	return rounds
}

func (f *file) appendToEach(ids []string, write func(*signature) (string, error)) (*file, error) {
	e := &edit{}
	for _, s := range f.signatures {
		if !slices.Contains(ids, s.model.ID) {
			continue
		}
		markup, err := write(s)
		if err != nil {
			return nil, message.Err("xades.in-signature", s.model.ID, err)
		}
		s.appendProperties(e, markup)
	}
	return f.apply(e)
}

// dialect is the version in which references and time-stamps are added. Those
// before 1.3.1 can only name what has an Id, and adding one would break a signature.
func (s *signature) dialect() version {
	if s.version == v131 {
		return v131
	}
	return v132
}

// chooseStamp returns the name and version of a new container.
func (s *signature) chooseStamp(kind model.Kind, style model.Style) (string, version) {
	switch kind {
	case model.SignatureStamp:
		if (s.version == v111 || s.version == v122) && s.SignatureValue.Attr("Id") != "" {
			return signatureStamp, s.version
		}
		return signatureStamp, s.dialect()
	case model.ReferencesStamp:
		name := sigAndRefsStamp
		if style.RefsOnly {
			name = refsOnlyStamp
		}
		if s.has("CompleteCertificateRefsV2") {
			return name + "V2", v141
		}
		return name, s.dialect()
	}
	if s.keepsDataInTokens(style) {
		return archiveStamp, s.version
	}
	return archiveStamp, v141 // 7.7 forbids writing the older one
}

// keepsDataInTokens reports whether the style has the signature stay in its own
// version, and so do without the TimeStampValidationData of 1.4.1.
func (s *signature) keepsDataInTokens(style model.Style) bool {
	isNewer := func(p xml.Node) bool { return versionOf(p) == v141 }
	return s.version != 0 && s.version.String() == style.DataInTokensOf && !slices.ContainsFunc(s.unsigned, isNewer)
}

// newStamp gets a token and writes its container.
func (s *signature) newStamp(kind model.Kind, stamper model.Stamper, style model.Style) (string, error) {
	name, v := s.chooseStamp(kind, style)
	l := s.layoutOf(name, v, s.unsigned)
	includes, err := s.includes(l, v)
	if err != nil {
		return "", err
	}
	in, err := l.assemble(exclusive, nil, nil)
	if err != nil {
		return "", err
	}
	// Verifiers disagree on whether the time-stamp's method applies to what a
	// reference leaves as a node-set. Under the default method both readings agree.
	if v == v111 || slices.ContainsFunc(in.parts, func(p part) bool { return p.data != nil && p.data.IsNodeSet() }) {
		in.method = c14n.Method{}
	}
	return s.stampOver(in, stamper, v, name, includes)
}

func (s *signature) stampOver(in *input, stamper model.Stamper, v version, name, includes string) (string, error) {
	digest, err := s.digest(in, stamper.Hash)
	if err != nil {
		return "", err
	}
	token, err := stamper.Stamp(digest)
	if err != nil {
		return "", err
	}
	return containerMarkup(v, name, includes, in.method, token), nil
}

// includes writes what a new container must name explicitly.
func (s *signature) includes(l layout, v version) (markup string, err error) {
	value := "#" + s.SignatureValue.Attr("Id")
	switch v {
	case v111:
		return xa.Element("HashDataInfo", "", "uri", value), nil
	case v122:
		return xa.Element("Include", "", "URI", value), nil
	}
	// ECOM's profile, 2.2.10. Without Ids the references stay implicit, to the same effect.
	if v == v131 && !slices.ContainsFunc(l.references, func(r *xmldsig.Reference) bool { return r.ID == "" }) {
		for _, r := range l.references {
			markup += includeReference(r.ID)
		}
	}
	place, _ := s.insertionPoint()
	if !slices.ContainsFunc(l.properties, func(p xml.Node) bool { return p.Parent() != place }) {
		return markup, nil
	}
	for _, p := range l.properties { // the distributed case
		i := slices.IndexFunc(s.qualifiers, func(q qualifier) bool { return q.Contains(p) })
		id := cmp.Or(p.Attr("Id"), p.Attr("id"))
		if id == "" {
			return "", message.Err("xades.property-without-id", p.Path())
		}
		markup += xa.Element("Include", "", "URI", s.qualifiers[i].file+"#"+id)
	}
	return markup, nil
}
