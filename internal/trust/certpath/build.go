package certpath

import (
	"bytes"
	"cmp"
	"errors"
	"iter"
	"slices"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// graph has every certificate that could be on a path from one target.
//
// It is found upwards by name and then verified downwards from the anchors.
// So only keys that an anchor vouches for are ever used, each signature is
// checked once however many paths share it, and the search for paths follows
// only edges that lead to an anchor.
type graph struct {
	target  *node
	nodes   []*node // in the order of finding, without the anchors
	anchors []*node
	issued  map[string][]*node // by issuer name
}

type node struct {
	cert    *pkix.Certificate
	key     *algo.PublicKey // with any inherited parameters; nil until an anchor vouches for it
	issuers []*node         // whose keys verify cert
	depth   int             // the fewest steps to an anchor
}

// hop is a certificate on one path.
type hop struct {
	cert   *pkix.Certificate
	key    *algo.PublicKey
	status *status // nil for the anchor, and until it is established
}

// path runs from a certificate to an anchor, with every signature verified.
type path []hop

func (p path) anchor() *pkix.Certificate { return p[len(p)-1].cert }

func (g *graph) anchored() bool { return g.target.key != nil }

func (j *judge) buildGraph(target *pkix.Certificate) *graph {
	g := j.collect(target)
	j.connect(g, false)
	if !g.anchored() {
		j.connect(g, true) // key identifiers are only hints, and some are wrong
	}
	for _, n := range g.nodes {
		slices.SortStableFunc(n.issuers, j.compareIssuers)
	}
	return g
}

func (j *judge) collect(target *pkix.Certificate) *graph {
	g := &graph{target: &node{cert: target}, issued: map[string][]*node{}}
	g.nodes = []*node{g.target}
	seen := map[pkix.Fingerprint]bool{target.Fingerprint: true}
	add := func(c *pkix.Certificate) {
		if !seen[c.Fingerprint] {
			seen[c.Fingerprint] = true
			g.nodes = append(g.nodes, &node{cert: c})
		}
	}
	for i := 0; i < len(g.nodes) && j.spend(1); i++ {
		n, name := g.nodes[i], g.nodes[i].cert.Issuer
		g.issued[name.Key()] = append(g.issued[name.Key()], n)
		if len(g.issued[name.Key()]) > 1 {
			continue
		}
		for _, a := range j.anchorsNamed(name) {
			g.anchors = append(g.anchors, &node{cert: a, key: a.Key})
			if !a.SelfIssued() {
				add(a) // its revocation data may be signed under an anchor further up
			}
		}
		for _, c := range j.pool.named(name) {
			add(c)
		}
		if len(g.nodes) > MaxCandidates {
			j.fail(limit.Exceeded("limit.path-candidates", MaxCandidates))
		}
	}
	return g
}

// connect verifies edges breadth first from the anchors.
func (j *judge) connect(g *graph, ignoreKeyIDs bool) {
	for _, n := range g.nodes {
		n.key, n.issuers = nil, nil
	}
	queue := slices.Clone(g.anchors)
	for i := 0; i < len(queue); i++ {
		issuer := queue[i]
		for _, n := range g.issued[issuer.cert.Subject.Key()] {
			switch {
			case !j.spend(1):
				return
			case n != g.target && n.cert.SameSubjectAndKey(issuer.cert),
				!ignoreKeyIDs && keyIDsDiffer(n.cert.AuthorityKeyID, issuer.cert),
				j.verify(issuer.key, &n.cert.Signed) != nil:
				continue
			}
			n.issuers = append(n.issuers, issuer)
			if n.key == nil {
				n.key, n.depth = n.cert.Key.Inherit(issuer.key), issuer.depth+1
				if n != g.target {
					queue = append(queue, n)
				}
			}
		}
	}
}

func keyIDsDiffer(authorityKeyID []byte, issuer *pkix.Certificate) bool {
	return len(authorityKeyID) > 0 && len(issuer.SubjectKeyID) > 0 && !bytes.Equal(authorityKeyID, issuer.SubjectKeyID)
}

// compareIssuers puts first those that are valid, then near an anchor, then proven early.
func (j *judge) compareIssuers(a, b *node) int {
	return cmp.Or(
		trueFirst(validAt(a.cert, j.At), validAt(b.cert, j.At)),
		cmp.Compare(a.depth, b.depth),
		j.existed(a.cert.Fingerprint).Compare(j.existed(b.cert.Fingerprint)))
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

// pathsOf yields the paths on which no CA comes twice with one key (RFC 4158 2.4.2).
func (j *judge) pathsOf(g *graph) iter.Seq[path] {
	return func(yield func(path) bool) {
		if !g.anchored() {
			return
		}
		if g.target.depth >= MaxPathLength {
			j.fail(limit.Exceeded("limit.path-length", MaxPathLength))
		}
		j.walk(make(path, 0, MaxPathLength), g.target, yield)
	}
}

func (j *judge) walk(below path, n *node, yield func(path) bool) (more bool) {
	p := append(below, hop{cert: n.cert, key: n.key})
	if n.depth == 0 {
		j.fail(j.paths.Charge(1))
		return j.err == nil && yield(slices.Clone(p))
	}
	for _, issuer := range n.issuers {
		if len(p)+issuer.depth >= MaxPathLength || p[1:].index(issuer.cert.SameSubjectAndKey) >= 0 {
			continue
		}
		if !j.spend(len(p)) || !j.walk(p, issuer, yield) {
			return false
		}
	}
	return true
}

func (p path) index(match func(*pkix.Certificate) bool) int {
	return slices.IndexFunc(p, func(h hop) bool { return match(h.cert) })
}

// unanchored reports how far a path can be built, and why it ends there.
func (j *judge) unanchored(g *graph) *Answer {
	certs := j.partialPath(g)
	a := &Answer{Used: pkix.Data{Certs: certs}}
	for _, c := range certs {
		a.Path = append(a.Path, Link{Cert: c})
	}
	a.Findings = finding.List{j.explainEnd(g, certs[len(certs)-1]).finding()}
	return a
}

// partialPath follows issuers that nothing vouches for. Their keys may be made
// to be slow, so it checks no more signatures than one path has.
func (j *judge) partialPath(g *graph) []*pkix.Certificate {
	certs := []*pkix.Certificate{g.target.cert}
	checks := 0
	for len(certs) < MaxPathLength {
		last := certs[len(certs)-1]
		i := slices.IndexFunc(g.nodes, func(n *node) bool {
			if !mayHaveIssued(n.cert, last) || slices.ContainsFunc(certs, n.cert.SameSubjectAndKey) {
				return false
			}
			checks++
			return checks <= MaxPathLength && j.verify(n.cert.Key, &last.Signed) == nil
		})
		if i < 0 {
			break
		}
		certs = append(certs, g.nodes[i].cert)
	}
	return certs
}

func mayHaveIssued(issuer, cert *pkix.Certificate) bool {
	return issuer.Subject.Equal(cert.Issuer) && !keyIDsDiffer(cert.AuthorityKeyID, issuer)
}

func (j *judge) explainEnd(g *graph, last *pkix.Certificate) issue {
	who := j.describe(j.Cert)
	isRoot := last.SelfIssued() && mayHaveIssued(last, last)
	switch {
	case j.hasAnchors():
	case isRoot:
		return raise(NoAnchors, who, message.New("certpath.leads-to-root", last.Subject, last.Fingerprint))
	default:
		return raise(NoAnchors, who, message.New("certpath.leads-to-issuer", last.Issuer))
	}
	var namesake *node
	for _, n := range slices.Concat(g.anchors, g.nodes) {
		if n.key == nil || !n.cert.Subject.Equal(last.Issuer) {
			continue
		}
		namesake = n
		sameKeyID := len(last.AuthorityKeyID) > 0 && bytes.Equal(last.AuthorityKeyID, n.cert.SubjectKeyID)
		if err := j.verify(n.key, &last.Signed); errors.Is(err, algo.ErrUnsupported) || err != nil && sameKeyID {
			return raise(BadSignature, j.describe(last), err)
		}
	}
	switch {
	case namesake != nil:
		return raise(OtherKey, who, last, last.Issuer, j.issuerRemedy(last))
	case isRoot:
		return raise(UntrustedRoot, who, last.Subject, last.Fingerprint)
	}
	return raise(IssuerMissing, who, last, last.Issuer, j.issuerRemedy(last))
}
