package xades

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// maxTokens bounds the time-stamps of one signature.
const maxTokens = 1_000

// Names of time-stamp containers (7.1.4.1).
const (
	allDataStamp        = "AllDataObjectsTimeStamp"
	individualDataStamp = "IndividualDataObjectsTimeStamp"
	signatureStamp      = "SignatureTimeStamp"
	sigAndRefsStamp     = "SigAndRefsTimeStamp"
	refsOnlyStamp       = "RefsOnlyTimeStamp"
	archiveStamp        = "ArchiveTimeStamp"
)

var unsignedStamps = map[string]model.Kind{
	signatureStamp:         model.SignatureStamp,
	sigAndRefsStamp:        model.ReferencesStamp,
	sigAndRefsStamp + "V2": model.ReferencesStamp,
	refsOnlyStamp:          model.ReferencesStamp,
	refsOnlyStamp + "V2":   model.ReferencesStamp,
	archiveStamp:           model.ArchiveStamp,
	archiveStamp + "V2":    model.ArchiveStamp, // as the first schema of 1.4.1 misnamed it (8.2, note 2)
}

// container is a property that holds tokens over the same input.
type container struct {
	xml.Node
	kind   model.Kind
	tokens []object
	input  func() (*input, error)
}

func (s *signature) readContainer(p xml.Node, kind model.Kind) error {
	c := &container{Node: p, kind: kind, input: sync.OnceValues(func() (*input, error) { return s.inputOf(p) })}
	s.containers = append(s.containers, c)
	name := p.Local()
	if kind == model.ArchiveStamp {
		name = fmt.Sprintf("%s %v", name, versionOf(p))
	}
	for n := range children(p, "EncapsulatedTimeStamp") {
		if len(s.model.Timestamps) == maxTokens {
			return limit.Exceeded("limit.xades-timestamps", maxTokens)
		}
		raw, err := n.Base64()
		if err != nil {
			raw = []byte(n.Text()) // which is then reported as no token
		}
		t := model.NewTimestamp(kind, name, raw, s.file.in.Cache, func(token *rfc3161.Token) (*model.Imprint, error) { return s.checkImprint(c, token) })
		s.model.Timestamps = append(s.model.Timestamps, t)
		c.tokens = append(c.tokens, object{node: n, stamp: t})
		s.file.place(object{node: n, stamp: t})
	}
	other := child(p, "XMLTimeStamp")
	if other.Present() || len(c.tokens) == 0 {
		s.report(notEvaluated, cmp.Or(other, p).Path())
	}
	return nil
}

func (s *signature) checkImprint(c *container, token *rfc3161.Token) (*model.Imprint, error) {
	in, err := c.input()
	var imprint *model.Imprint
	if err == nil {
		imprint, err = model.CompareImprints(token, func(h algo.Hash) ([]byte, error) { return s.digest(in, h) })
	}
	if err != nil {
		match, findings, err := obstacle(err)
		return &model.Imprint{Match: match, Findings: findings}, err
	}
	imprint.Findings = in.findings
	imprint.Covers, err = s.file.coverage(in.parts)
	if err != nil {
		return nil, err
	}
	refs := s.properties("CompleteCertificateRefs", "CompleteCertificateRefsV2", "CompleteRevocationRefs")
	imprint.Covers.References = c.kind == model.ReferencesStamp && len(refs) > 0 &&
		!slices.ContainsFunc(refs, func(p xml.Node) bool { return !anyCovers(in.parts, p) })
	return imprint, nil
}

// input is what a time-stamp is over: the parts, canonicalized and concatenated.
type input struct {
	method c14n.Method
	parts  []part
	// shared counts the first parts, with which the next archive time-stamp starts too.
	shared   int
	findings finding.List
}

// layout is the input that a kind of time-stamp has by the implicit mechanism.
type layout struct {
	references []*xmldsig.Reference
	core       []xml.Node // parts of the XML signature
	properties []xml.Node
	objects    []xml.Node
}

// layoutOf gives the input of a container with that name and version, which
// comes after the given unsigned properties.
func (s *signature) layoutOf(name string, v version, before []xml.Node) (l layout) {
	refs := []string{"CompleteCertificateRefs", "AttributeCertificateRefs", "CompleteRevocationRefs", "AttributeRevocationRefs"}
	name, v2 := strings.CutSuffix(name, "V2")
	if v2 {
		refs[0], refs[1] = refs[0]+"V2", refs[1]+"V2"
	}
	among := func(names []string) []xml.Node {
		return slices.DeleteFunc(slices.Clone(before), func(p xml.Node) bool { return !slices.Contains(names, nameOf(p)) })
	}
	switch name {
	case allDataStamp, individualDataStamp: // 7.2.9 and 7.2.10
		l.references = slices.DeleteFunc(slices.Clone(s.References), func(r *xmldsig.Reference) bool {
			return signsProperties(r) || s.signed.Present() && r.Target() == s.signed
		})
	case signatureStamp: // 7.3
		l.core = []xml.Node{s.SignatureValue}
	case sigAndRefsStamp: // 7.5.1.1
		l.core, l.properties = []xml.Node{s.SignatureValue}, among(append(refs, signatureStamp))
	case refsOnlyStamp: // 7.5.2.1
		l.properties = among(refs)
	case archiveStamp: // 8.2.1
		l = layout{s.References, []xml.Node{s.SignedInfo, s.SignatureValue, s.KeyInfo}, before, s.archivedObjects(v)}
	}
	return l
}

// archivedObjects returns the ds:Object elements that an archive time-stamp
// covers. Before 1.4.1 it leaves out those that a reference names (note to 8.2.1).
func (s *signature) archivedObjects(v version) []xml.Node {
	skipped := map[xml.Node]bool{s.holder: true}
	if v < v141 {
		for _, r := range s.References {
			skipped[r.Target()] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(s.Objects), func(o xml.Node) bool { return skipped[o] })
}

func elementParts(elements ...xml.Node) (parts []part) {
	for _, n := range elements {
		if n.Present() {
			parts = append(parts, part{element: n})
		}
	}
	return parts
}

// assemble lays the input out. Included references or properties, where there
// are any, take the place of the implicit ones (8.2.2; ECOM's profile, 2.2.10).
func (l layout) assemble(method c14n.Method, references, properties []part) (*input, error) {
	if references == nil {
		for _, r := range l.references {
			data, err := r.Data()
			if err != nil {
				return nil, err
			}
			references = append(references, part{data: data})
		}
	}
	if properties == nil {
		properties = elementParts(l.properties...)
	}
	in := &input{method: method, parts: slices.Concat(references, elementParts(l.core...), properties)}
	if len(l.references) > 0 && len(l.core) > 0 {
		in.shared = len(in.parts)
	}
	in.parts = append(in.parts, elementParts(l.objects...)...)
	return in, nil
}

// inputOf works out what a container's tokens are over. The errors are those of xmldsig.Reference.Data.
func (s *signature) inputOf(p xml.Node) (*input, error) {
	named := child(p, "CanonicalizationMethod")
	method, ok := c14n.Parse(named)
	uri := named.Attribute("", "Algorithm").Token()
	if !ok && uri != "" {
		return nil, fault(stampC14NUnknown, p.Path(), uri)
	}
	before := s.before(p)
	if err := s.file.spend(objectWork * int64(len(before)+len(s.References)+len(s.Objects))); err != nil {
		return nil, err
	}
	l := s.layoutOf(p.Local(), versionOf(p), before)
	includes := slices.AppendSeq(slices.Collect(children(p, "Include")), children(p, "HashDataInfo"))
	if len(includes) > 0 {
		return s.explicitInput(p, l, method, includes)
	}
	if p.Local() == individualDataStamp {
		return nil, fault(stampOverNothing, p.Path())
	}
	in, err := l.assemble(method, nil, nil)
	if err == nil {
		s.checkExtent(p, in)
	}
	return in, err
}

func fault(kind *finding.Kind, args ...any) error { return &xmldsig.Fault{Finding: kind.With(args...)} }

// explicitInput follows the Include elements (7.1.4.3.1), or the HashDataInfo of
// 1.1.1. Up to 1.2.2 they list the whole input. Later they list only its
// references or its properties, and the rest stays implicit.
func (s *signature) explicitInput(p xml.Node, l layout, method c14n.Method, includes []xml.Node) (*input, error) {
	in := &input{method: method}
	var references, properties []part
	allowed := s.includable(p, l)
	whole := versionOf(p) < v131 || len(l.core) == 0
	for _, include := range includes {
		next, target, err := s.follow(include)
		if err != nil {
			return nil, err
		}
		if allowed != nil && !allowed[target] && in.findings == nil {
			in.findings.Add(includeForeign, include.Path(), uriOf(include))
		}
		in.parts = append(in.parts, next)
		if target.Is(xmldsig.Namespace, "Reference") {
			references = append(references, next)
		} else {
			properties = append(properties, next)
		}
		whole = whole || target == s.SignatureValue
		l.objects = slices.DeleteFunc(l.objects, func(o xml.Node) bool { return o == target })
		if err := s.file.spend(objectWork + int64(len(l.objects))); err != nil {
			return nil, err
		}
	}
	if !whole {
		mixed, err := l.assemble(method, references, properties)
		if err != nil {
			return nil, err
		}
		in.parts, in.shared = mixed.parts, mixed.shared
	}
	s.checkExtent(p, in)
	return in, s.checkComplete(p, l, in)
}

// includable returns what a container may name (G.2.2.16), or nil where its version does not say.
func (s *signature) includable(p xml.Node, l layout) map[xml.Node]bool {
	v := versionOf(p)
	if v == v111 || v == v122 && p.Local() != individualDataStamp {
		return nil
	}
	allowed := map[xml.Node]bool{}
	// In the distributed case the order of the properties is not defined.
	anywhere := s.layoutOf(p.Local(), v141, s.unsigned)
	for _, n := range slices.Concat(anywhere.core, anywhere.properties, anywhere.objects) {
		allowed[n] = n != p
	}
	for _, r := range l.references {
		allowed[r.Element] = true
	}
	return allowed
}

// follow returns what an Include or HashDataInfo contributes, and the element that it names.
func (s *signature) follow(include xml.Node) (part, xml.Node, error) {
	file, id := splitURI(uriOf(include))
	doc, old := s.documentFor(include, file), include.Local() == "HashDataInfo"
	transforms := child(include, "Transforms")
	if old && (transforms.Present() || doc == nil || id == "" || strings.HasPrefix(id, "xpointer(")) {
		data, err := s.file.dsig.RetrieveURI(include, uriOf(include), transforms)
		return part{data: data}, xml.Node{}, err
	}
	if doc == nil {
		return part{}, xml.Node{}, fault(includeNotFound, include.Path(), uriOf(include))
	}
	target, err := doc.ByID(id)
	switch {
	case errors.Is(err, xml.ErrAmbiguousID):
		return part{}, target, fault(includeAmbiguous, include.Path(), uriOf(include))
	case err != nil:
		return part{}, target, fault(includeNotFound, include.Path(), uriOf(include))
	}
	referenced := include.Attribute("", "referencedData").Token()
	if !target.Is(xmldsig.Namespace, "Reference") || doc != s.Element.Document() || !old && referenced != "true" && referenced != "1" {
		return part{element: target, bare: true}, target, nil
	}
	r, err := s.file.dsig.Reference(target)
	if err != nil {
		return part{}, target, err
	}
	data, err := r.Data()
	return part{data: data}, target, err
}

// documentFor returns the document that an Include may mean by a URI without
// its fragment: its own, the signature's, or one with further properties.
func (s *signature) documentFor(include xml.Node, file string) *xml.Document {
	if file == "" {
		return include.Document()
	}
	for _, q := range s.qualifiers {
		if q.file == file {
			return q.Document()
		}
		target, _ := splitURI(q.Attr("Target"))
		if q.Contains(include) && target == file {
			return s.Element.Document()
		}
	}
	return nil
}

// checkExtent demands the least that a kind of time-stamp must cover (G.2.2.16).
func (s *signature) checkExtent(p xml.Node, in *input) {
	name := strings.TrimSuffix(p.Local(), "V2")
	covered := func(names ...string) bool {
		return slices.ContainsFunc(in.parts, func(p part) bool { return slices.Contains(names, nameOf(p.top())) })
	}
	switch {
	case len(in.parts) == 0:
		in.findings.Add(stampOverNothing, p.Path())
	case (name == signatureStamp || name == sigAndRefsStamp || name == archiveStamp) && !anyCovers(in.parts, s.SignatureValue):
		in.findings.Add(stampMisses, p.Path(), "SignatureValue")
	case name != sigAndRefsStamp && name != refsOnlyStamp:
	case !covered("CompleteCertificateRefs", "CompleteCertificateRefsV2"):
		in.findings.Add(stampMisses, p.Path(), "CompleteCertificateRefs")
	case !covered("CompleteRevocationRefs"):
		in.findings.Add(stampMisses, p.Path(), "CompleteRevocationRefs")
	}
}

// checkComplete is step 5 of G.2.2.16.2.1: the Include elements leave out
// nothing that the implicit mechanism would cover.
func (s *signature) checkComplete(p xml.Node, l layout, in *input) error {
	if p.Local() == individualDataStamp {
		return nil
	}
	named := map[xml.Node]bool{}
	signed := map[*xmldsig.Data]bool{}
	for _, part := range in.parts {
		named[part.top()], signed[part.data] = true, true
	}
	for _, r := range l.references {
		data, err := dataOf(r)
		if err != nil {
			return err
		}
		if data != nil && !signed[data] && !named[data.Top()] {
			in.findings.Add(stampIncomplete, p.Path(), data.String())
			return nil
		}
	}
	for _, n := range slices.Concat(l.core, l.properties) {
		if n.Present() && !named[n] {
			in.findings.Add(stampIncomplete, p.Path(), n.Path())
			break
		}
	}
	return nil
}
