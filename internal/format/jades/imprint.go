package jades

import (
	"bytes"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// canonicalJSON identifies RFC 8785 in canonAlg.
const canonicalJSON = "https://www.rfc-editor.org/info/rfc8785"

var referenceComponents = []string{"xRefs", "rRefs", "axRefs", "arRefs"}

// contentImprint is for adoTst (5.2.6).
func (s *signature) contentImprint(t *rfc3161.Token) (*model.Imprint, error) {
	p, err := s.signed()
	if err != nil || p.stamped == nil {
		return &model.Imprint{Match: model.Missing}, err
	}
	return model.CompareImprints(t, func(h algo.Hash) ([]byte, error) {
		d, err := s.hashContent(p, h)
		if err != nil {
			return nil, err
		}
		return d.Sum(nil), nil
	})
}

// signatureImprint is for sigTst (5.3.4), which is over the value's base64url
// text. Before the standard was published, it was over the value itself.
func (s *signature) signatureImprint(t *rfc3161.Token) (*model.Imprint, error) {
	input := s.Encoded
	if bytes.Equal(t.Hash.Sum(s.Value), t.Imprint) {
		input = s.Value
	}
	imprint, _ := model.CompareImprints(t, model.Bytes(input).Sum) // bytes at hand cannot fail
	imprint.Covers.Signatures = []*model.Signature{s.facts}
	return imprint, nil
}

// imprintKey is a way of digesting the components.
type imprintKey struct {
	stamp string // arcTst, sigRTst or rfsTst
	hash  algo.Hash
	// bare takes a clear component as EU DSS does: its value alone, without
	// white space, in place of the canonical form of the whole.
	bare bool
}

// takes reports whether a component goes into the imprint of a later time-stamp (5.3.6.2, A.1.5).
func (k imprintKey) takes(c *component) bool {
	return k.stamp == "arcTst" || slices.Contains(referenceComponents, c.name) || k.stamp == "sigRTst" && c.name == "sigTst"
}

// digests returns the imprint of a time-stamp in each place of etsiU, the end
// included, from one pass over the content. It is nil if the content is missing.
func (s *signature) digests(key imprintKey) ([][]byte, error) {
	if digests, ok := s.imprints[key]; ok {
		return digests, nil
	}
	d, dot := key.hash.New(), []byte(".")
	switch key.stamp {
	case "arcTst":
		p, err := s.signed()
		if err != nil || p.stamped == nil {
			return nil, err
		}
		d, err = s.hashContent(p, key.hash)
		if err != nil {
			return nil, err
		}
		d.Write(slices.Concat(dot, s.Protected, dot, s.Encoded, dot))
	case "sigRTst":
		d.Write(slices.Concat(s.Encoded, dot))
	}
	digests := make([][]byte, len(s.components)+1)
	for i, c := range s.components {
		if c.name == key.stamp {
			digests[i] = d.Sum(nil)
		}
		if key.takes(c) {
			d.Write(c.imprintInput(key.bare))
		}
	}
	digests[len(s.components)] = d.Sum(nil)
	if s.imprints == nil {
		s.imprints = map[imprintKey][][]byte{}
	}
	s.imprints[key] = digests
	return digests, nil
}

func (c *component) imprintInput(bare bool) []byte {
	switch {
	case !c.clear():
		return c.item.Bytes()
	case bare && c.name != "":
		return c.object.Get(c.name).AppendCompact(nil)
	}
	return c.object.AppendCanonical(nil)
}

// componentImprint is for a token in component i, which covers earlier components.
func (s *signature) componentImprint(i int, t *rfc3161.Token) (*model.Imprint, error) {
	c := s.components[i]
	key := imprintKey{stamp: c.name, hash: t.Hash}
	imprint := &model.Imprint{Covers: c.before}
	if c.name != "arcTst" {
		imprint.Covers = s.referencesCoverage(i)
	}
	anyClear := slices.ContainsFunc(s.components[:i], func(c *component) bool { return c.clear() && key.takes(c) })
	for _, key.bare = range []bool{false, true} {
		digests, err := s.digests(key)
		if digests == nil {
			return &model.Imprint{Match: model.Missing}, err
		}
		compared, err := model.CompareImprints(t, func(h algo.Hash) ([]byte, error) {
			digests, err := s.digests(imprintKey{key.stamp, h, key.bare})
			if digests == nil {
				return nil, err
			}
			return digests[i], nil
		})
		if err != nil {
			return nil, err
		}
		imprint.Match, imprint.Further = compared.Match, compared.Further
		if imprint.Match == model.Matches || !anyClear {
			return imprint, nil
		}
	}
	form := c.object.Get(c.name, "canonAlg").Text()
	if form != "" && !strings.Contains(form, "8785") {
		imprint.Match = model.Unchecked
		imprint.Findings.Add(unknownCanonicalization, c.name, form)
	}
	return imprint, nil
}

func (s *signature) referencesCoverage(i int) model.Coverage {
	covers := model.Coverage{References: !slices.ContainsFunc(s.components[i:], named("xRefs", "rRefs"))}
	if s.components[i].name == "sigRTst" {
		covers.Signatures = []*model.Signature{s.facts}
		for _, c := range s.components[:i] {
			if c.name == "sigTst" {
				covers.Timestamps = append(covers.Timestamps, c.stamps...)
			}
		}
	}
	return covers
}
