// Package xmldsig reads and writes XML Signature 1.1. It works out what each
// reference covers and whether its digest matches, and gives the octets under
// the signature value. Checking that value, and all trust, is the caller's.
//
// A fault in a signature is a finding. An error is a limit, or a file that
// could not be read; the exception is *Fault, which carries a finding.
package xmldsig

import (
	"io"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/xpath"
)

// Namespaces.
const (
	Namespace        = "http://www.w3.org/2000/09/xmldsig#"
	Namespace11      = "http://www.w3.org/2009/xmldsig11#"
	NamespaceFilter2 = "http://www.w3.org/2002/06/xmldsig-filter2"
	namespaceMore    = "http://www.w3.org/2001/04/xmldsig-more#"
	namespacePSS     = "http://www.w3.org/2007/05/xmldsig-more#"
)

// Values of a reference's Type.
const (
	TypeObject   = Namespace + "Object"
	TypeManifest = Namespace + "Manifest"
)

// Bounds on the signatures of one document.
const (
	maxSignatures = 10_000
	maxReferences = 100_000
	maxTransforms = 32  // of one reference
	maxFilters    = 256 // in one Filter 2.0 transform
	// Checking every reference once may produce baseWork bytes, and workPerByte
	// more for each byte of the document and of the files that it transforms.
	baseWork    = 64 << 20
	workPerByte = 128
)

// Document is an XML document with what it takes to check its signatures. It
// reads each of them once, and serves one goroutine.
type Document struct {
	XML *xml.Document

	files      Files
	cache      *pkix.Cache
	signatures map[xml.Node]*Signature
	references map[xml.Node]*Reference
	finder     *finder
	steps      *xpath.Budget
	work       limit.Budget
}

// NewDocument wraps a parsed document. The cache may be nil.
func NewDocument(doc *xml.Document, files Files, cache *pkix.Cache) *Document {
	return &Document{
		XML: doc, files: files, cache: cache,
		signatures: map[xml.Node]*Signature{}, references: map[xml.Node]*Reference{},
		steps: xpath.NewBudget(doc),
		work:  limit.Budget{What: "limit.xml-reference-bytes", Max: baseWork + workPerByte*int64(len(doc.Source()))},
	}
}

// Load parses a document that may be signed. Software disagrees on a few
// characters of Shift_JIS and EUC-JP; where the document has any, Load takes
// the reading under which the most digests match, which is its signer's.
func Load(source []byte, files Files, cache *pkix.Cache) (*Document, error) {
	doc, err := xml.Parse(source)
	if err != nil {
		return nil, err
	}
	best := NewDocument(doc, files, cache)
	if !doc.Disputed() {
		return best, nil
	}
	fewest, err := best.mismatches()
	if err != nil || fewest == 0 {
		return best, err
	}
	for other := range doc.OtherReadings() {
		d := NewDocument(other, files, cache)
		count, err := d.mismatches()
		if err != nil {
			return nil, err
		}
		if count < fewest {
			best, fewest = d, count
		}
	}
	return best, nil
}

// verifyWork is the cost of checking a signature value.
const verifyWork = 256 << 10

// mismatches counts the references within the document whose digests differ,
// and the signatures whose values do not fit the key that they offer first.
func (d *Document) mismatches() (count int, err error) {
	signatures, err := d.Signatures()
	if err != nil {
		return 0, err
	}
	for _, s := range signatures {
		message, err := s.Message()
		if err == nil {
			err = d.spend(verifyWork)
		}
		if err != nil {
			return 0, err
		}
		key := s.Keys.likeliest()
		if key != nil && key.Verify(s.Algorithm, algo.Message{Bytes: message}, s.Value) != nil {
			count++
		}
	}
	for element := range d.XML.Root().Descendants(Namespace, "Reference") {
		r, err := d.Reference(element)
		if err != nil {
			return 0, err
		}
		if r.External() {
			continue
		}
		result, err := r.Check()
		if err != nil {
			return 0, err
		}
		if result.Match == Differs {
			count++
		}
	}
	return count, nil
}

// Signatures reads every ds:Signature in document order, nested ones included.
func (d *Document) Signatures() (all []*Signature, err error) {
	for element := range d.XML.Root().Descendants(Namespace, "Signature") {
		s, err := d.Signature(element)
		if err != nil {
			return nil, err
		}
		all = append(all, s)
	}
	return all, nil
}

func (d *Document) spend(bytes int64) error { return d.work.Charge(bytes) }

// messageWork is the cost of a byte of a message, which is kept in memory and
// whose paths are as long as the document makes them.
const messageWork = 16

// Charge counts findings towards the bound on the document's work.
func (d *Document) Charge(findings finding.List) error {
	size := 0
	for _, f := range findings {
		size += len(f.Message.String())
	}
	return d.spend(messageWork * int64(size))
}

// What it costs to pass a node, which may write nothing, and to keep and
// describe one run of a filtered set.
const passWork, runWork = 6, 256

// stream writes data, and charges for it.
func (d *Document) stream(w io.Writer, data *Data) error {
	if err := d.pass(data.set.Top()); err != nil {
		return err
	}
	return data.Stream(metered{w, d})
}

// pass charges for going through a node with all that is in it, and through what it inherits.
func (d *Document) pass(n xml.Node) error {
	if !n.Present() {
		return nil
	}
	return d.spend(passWork * int64(n.End()-n.Index()+4*n.ScopeSize()))
}

// metered charges what is written through it to a document.
type metered struct {
	w   io.Writer
	doc *Document
}

func (m metered) Write(b []byte) (int, error) {
	if err := m.doc.spend(int64(len(b))); err != nil {
		return 0, err
	}
	return m.w.Write(b)
}
