package xades

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// An archive time-stamp covers a manifest, but not the files that it lists.
// RenewedDigests and RenewedDigestsV2 (EN 319 132-1 5.5.3) digest those files
// again under a newer algorithm, for the next archive time-stamp to cover.

// renewal is one RecomputedDigestValue.
type renewal struct {
	element xml.Node
	entry   *xmldsig.Reference // nil if it names none
	hash    algo.Hash
	digest  []byte
}

// renewals reads the recomputed digests of the manifests' entries.
func (s *signature) renewals(entries []*xmldsig.Reference) (all []renewal, err error) {
	for _, p := range s.properties("RenewedDigests", "RenewedDigestsV2") {
		h, _ := digestOf(p)
		var byDigest map[string]*xmldsig.Reference
		if p.Local() == "RenewedDigestsV2" {
			byDigest, err = s.entriesByDigest(entries, child(p, "CanonicalizationMethod"), h)
			if err != nil {
				return nil, err
			}
		}
		for n := range children(p, "RecomputedDigestValue") {
			r := renewal{element: n, hash: h}
			order, _ := strconv.Atoi(n.Attribute("", "Order").Token()) // a bad one names no entry
			if p.Local() == "RenewedDigestsV2" {
				original, _ := child(n, "OriginalRefDigest").Base64()
				r.entry = byDigest[string(original)]
				r.digest, _ = child(n, "NewSDODigestValue").Base64()
			} else if order >= 1 && order <= len(entries) {
				r.entry = entries[order-1]
				r.digest, _ = n.Base64()
			}
			all = append(all, r)
		}
	}
	return all, nil
}

// entriesByDigest indexes entries as RenewedDigestsV2 names them: by the digest of their ds:Reference.
func (s *signature) entriesByDigest(entries []*xmldsig.Reference, named xml.Node, h algo.Hash) (map[string]*xmldsig.Reference, error) {
	index := map[string]*xmldsig.Reference{}
	method, ok := c14n.Parse(named)
	if !ok || h == 0 {
		return index, nil
	}
	for _, entry := range entries {
		digest, err := s.digest(&input{method: method, parts: elementParts(entry.Element)}, h)
		if err != nil {
			return nil, err
		}
		index[string(digest)] = entry
	}
	return index, nil
}

// digestEntry digests what an entry lists, under any algorithm.
func (s *signature) digestEntry(entry *xmldsig.Reference, h algo.Hash) ([]byte, error) {
	data, err := entry.Data()
	if err != nil {
		return nil, err
	}
	return s.digest(&input{parts: []part{{data: data}}}, h)
}

func (c *checker) checkRenewedDigests() error {
	renewals, err := c.renewals(entries(c.manifests))
	if err != nil {
		return err
	}
	for _, r := range renewals {
		if r.entry == nil || r.hash == 0 {
			c.add(renewalAstray, r.element.Path())
			return nil
		}
		digest, err := c.digestEntry(r.entry, r.hash)
		if err != nil {
			if _, _, err := obstacle(err); err != nil {
				return err
			}
		} else if !bytes.Equal(digest, r.digest) {
			c.add(renewalDiffers, r.entry.URI, r.hash)
			return nil
		}
	}
	return nil
}

// renewDigests writes the property for the files that are listed only under
// weaker digests than h, or "" if there are none. A file that is not at hand,
// or is not the signed one, gets no new digest.
func (s *signature) renewDigests(h algo.Hash, legacy bool) (string, error) {
	manifests, err := s.Manifests()
	if err != nil {
		return "", err
	}
	all := entries(manifests)
	renewals, err := s.renewals(all)
	if err != nil {
		return "", err
	}
	serves := func(old algo.Hash) bool { return old == h || old != 0 && old.Size() > h.Size() }
	done := map[*xmldsig.Reference]bool{}
	for _, r := range renewals {
		done[r.entry] = done[r.entry] || serves(r.hash)
	}
	legacy = legacy || s.has("RenewedDigests")
	var values []string
	for i, entry := range all {
		if !entry.External() || done[entry] || serves(entry.Hash) {
			continue
		}
		value, err := s.recompute(entry, i+1, h, legacy)
		if err != nil {
			return "", err
		}
		values = append(values, value)
	}
	if !slices.ContainsFunc(values, func(v string) bool { return v != "" }) {
		return "", nil
	}
	method := ds.Element("DigestMethod", "", "Algorithm", h.URI())
	if legacy {
		return s.newProperty(v141, "RenewedDigests", method+join(values...)), nil
	}
	return s.newProperty(v141, "RenewedDigestsV2", ds.Canonicalization("CanonicalizationMethod", exclusive)+method+join(values...)), nil
}

func (s *signature) recompute(entry *xmldsig.Reference, order int, h algo.Hash, legacy bool) (string, error) {
	result, err := checkReference(entry)
	if err != nil || result.Match != xmldsig.Matches {
		return "", err
	}
	digest, err := s.digestEntry(entry, h)
	if err != nil {
		return "", err
	}
	if legacy {
		return xa141.Element("RecomputedDigestValue", encode(digest), "Order", strconv.Itoa(order)), nil
	}
	original, err := s.digest(&input{method: exclusive, parts: elementParts(entry.Element)}, h)
	return xa141.Element("RecomputedDigestValue", xa141.Element("NewSDODigestValue", encode(digest))+xa141.Element("OriginalRefDigest", encode(original))), err
}
