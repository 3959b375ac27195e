package xades

import (
	"errors"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// checker works out the model.Integrity of one signature.
type checker struct {
	*signature
	model.Integrity
	manifests []*xmldsig.Manifest
	// matching is the data whose digests are right, and found all that could be had.
	matching, found []part
}

func (s *signature) check() (*model.Integrity, error) {
	c := &checker{signature: s}
	message, err := s.Message()
	if err != nil {
		return nil, err
	}
	if message != nil {
		c.Signed = []algo.Message{{Bytes: message}}
	}
	if err := c.checkDigests(); err != nil {
		return nil, err
	}
	c.Covers, err = s.file.coverage(c.matching)
	if err != nil {
		return nil, err
	}
	c.offerFiles()
	c.checkCounterSigning()
	c.checkUnsignedInside()
	c.checkUnsignedOutside()
	c.checkNamesakes()
	c.checkObjectReferences()
	c.checkIdentifiers()
	return &c.Integrity, s.file.overLimit
}

func (c *checker) add(k *finding.Kind, args ...any) { c.file.note(&c.Integrity.Findings, k, args...) }

// checkReference is Reference.Check, with a file that is known only by another digest counting as missing.
func checkReference(r *xmldsig.Reference) (xmldsig.Result, error) {
	result, err := r.Check()
	if errors.Is(err, model.ErrDigestOnly) {
		return xmldsig.Result{Match: xmldsig.Missing, Name: r.URI}, nil
	}
	return result, err
}

func (c *checker) checkDigests() (err error) {
	c.manifests, err = c.Manifests()
	if err != nil {
		return err
	}
	signsData := false
	check := func(r *xmldsig.Reference, role model.Role) error {
		result, err := checkReference(r)
		if err != nil {
			return err
		}
		c.record(r, result, role)
		// What a changed manifest listed is not known.
		signsData = signsData || result.Match == xmldsig.Differs || role != model.Structure && (result.Data == nil || !result.Data.Empty())
		return nil
	}
	for _, r := range c.Signature.References {
		if err := check(r, c.role(r)); err != nil {
			return err
		}
	}
	for _, m := range c.manifests {
		c.Integrity.Findings = append(c.Integrity.Findings, m.Findings...)
		if err := c.file.spend(objectWork * int64(len(m.References))); err != nil {
			return err
		}
		for _, r := range m.References {
			if err := check(r, model.ManifestEntry); err != nil {
				return err
			}
		}
	}
	if !signsData && len(c.Signature.References) > 0 {
		c.add(nothingSigned)
	}
	return c.checkRenewedDigests()
}

func (c *checker) record(r *xmldsig.Reference, result xmldsig.Result, role model.Role) {
	ref := model.Reference{Name: result.Name, Subject: c.subjectOf(r, result.Data, role), Role: role, Hash: r.Hash, Match: model.Match(result.Match)}
	data := result.Data
	if data != nil {
		c.found = append(c.found, part{data: data})
		if ref.Match == model.Matches {
			c.matching = append(c.matching, part{data: data})
		}
		isManifest := r.Target().Is(xmldsig.Namespace, "Manifest") && !data.Decoded()
		isWholeFile := data.File != "" && len(r.Transforms) == 0 && !data.IsNodeSet()
		if !isManifest && !isWholeFile {
			ref.Open = data.Stream
		}
	}
	c.Integrity.References = append(c.Integrity.References, ref)
	c.Integrity.Findings = append(c.Integrity.Findings, result.Findings...)
}

// offerFiles lets the other files be extracted where nothing else is signed.
// Attachments are not: whoever extracts a document has those already.
func (c *checker) offerFiles() {
	references := c.Integrity.References
	if slices.ContainsFunc(references, func(r model.Reference) bool { return r.Role != model.Structure && r.Open != nil }) {
		return
	}
	for i, r := range references {
		file := r.Subject.File
		if file != nil && file.Readable() && r.Open == nil {
			references[i].Open = file.Stream
		}
	}
}

// subjectOf says what a reference covers. The data is nil if it could not be had.
func (s *signature) subjectOf(r *xmldsig.Reference, data *xmldsig.Data, role model.Role) model.Subject {
	switch {
	case r.External() && data == nil:
		return model.Subject{Kind: model.OtherFile, Path: detached.Unescape(r.URI)}
	case r.External():
		return model.Subject{Kind: model.OtherFile, Path: data.File, File: data.Source.(signedFile).Content}
	case data == nil || data.Empty():
		return model.Subject{Kind: model.Selection}
	}
	top := data.Top()
	subject := model.Subject{Kind: model.XMLElement, Path: top.Path()}
	excluded, plain := data.Excluded()
	switch {
	case role == model.Structure || top.Is(xmldsig.Namespace, "SignatureValue"):
		subject.Kind = model.SignaturePart
	case s.Element.Contains(top) && (data.Decoded() || data.Covers(top)):
		subject.Kind = model.Enclosed
	case !plain || top.Kind() != xml.Root && top.Kind() != xml.Element:
		return model.Subject{Kind: model.Selection, Path: subject.Path}
	case top.Kind() == xml.Root:
		subject = model.Subject{Kind: model.WholeDocument}
	}
	for _, n := range excluded {
		subject.Excluded = append(subject.Excluded, n.Path())
	}
	return subject
}

// role tells the signature's own parts from the user's data. It goes by what a
// reference points to, since its Type is only the signer's word.
func (s *signature) role(r *xmldsig.Reference) model.Role {
	target := r.Target()
	if r.DecodesText() {
		return model.Data // the markup around that text is not signed, and says nothing
	}
	role := model.Data
	if target.Is(xmldsig.Namespace, "Object") {
		for n := target.FirstChild(); n.Present() && s.file.afford(objectWork/4); n = n.Next() {
			if n.Kind() != xml.Element {
				continue
			}
			role = model.Structure
			if !s.isStructure(n) {
				return model.Data
			}
		}
	}
	if s.isStructure(target) || signsProperties(r) {
		return model.Structure
	}
	return role
}

func (s *signature) isStructure(n xml.Node) bool {
	return n.Present() && (s.KeyInfo.Contains(n) || s.signed.Contains(n) || n.Is(xmldsig.Namespace, "Manifest") || nameOf(n) == "QualifyingProperties")
}

// counterSigns reports whether a reference's Type makes its signature a
// counter-signature. 7.2.4.1 and G.2.2.7 differ in one capital.
func counterSigns(r *xmldsig.Reference) bool { return strings.EqualFold(r.Type, typeCounterSigned) }

// checkCounterSigning is G.2.2.7.
func (c *checker) checkCounterSigning() {
	if c.parent != nil {
		if !anyCovers(c.found, c.parent.SignatureValue) {
			c.add(counterSignatureAstray, c.parent.model.ID)
		}
		return
	}
	for _, r := range c.Signature.References {
		if !counterSigns(r) {
			continue
		}
		data, _ := r.Data()
		if data == nil {
			continue
		}
		top := data.Top()
		switch {
		case !data.Covers(top) || !top.Is(xmldsig.Namespace, "SignatureValue") && !child(top, "SignatureValue").Present():
			c.add(counterSignatureMistyped, r.URI)
		default:
			c.add(counterSignatureDetached, data.String())
		}
	}
}

// checkObjectReferences is G.2.2.8 and G.2.2.9.
func (c *checker) checkObjectReferences() {
	byID := map[string]*xmldsig.Reference{}
	for _, r := range slices.Concat(c.Signature.References, entries(c.manifests)) {
		byID[r.ID] = r
	}
	follow := func(pointer xml.Node) *xmldsig.Reference {
		_, id := splitURI(pointer.Token())
		if id != "" && byID[id] != nil {
			return byID[id]
		}
		c.add(objectReferenceAstray, pointer.Token())
		return nil
	}
	group := child(c.signed, "SignedDataObjectProperties")
	for format := range children(group, "DataObjectFormat") {
		r := follow(format.Attribute("", "ObjectReference"))
		if r == nil || !r.Target().Is(xmldsig.Namespace, "Object") {
			continue
		}
		if c.file.overLimit != nil {
			return
		}
		for _, name := range []string{"MimeType", "Encoding"} {
			signed, stated := child(format, name).Token(), r.Target().Attribute("", name).Token()
			if signed != "" && stated != "" && !strings.EqualFold(signed, stated) {
				c.add(formatDiffers, r.Target().Path(), name, stated, signed)
			}
		}
	}
	for commitment := range children(group, "CommitmentTypeIndication") {
		for pointer := range children(commitment, "ObjectReference") {
			follow(pointer)
		}
	}
}

func entries(manifests []*xmldsig.Manifest) (all []*xmldsig.Reference) {
	for _, m := range manifests {
		all = append(all, m.References...)
	}
	return all
}

// allReferences returns those of SignedInfo, and then those of the signed manifests.
func (s *signature) allReferences() ([]*xmldsig.Reference, error) {
	manifests, err := s.Manifests()
	return slices.Concat(s.References, entries(manifests)), err
}

// unused lists the given files that no signature of the document refers to.
func (f *file) unused() (files []*model.Content, err error) {
	for _, s := range f.signatures {
		references, err := s.allReferences()
		if err != nil {
			return nil, err
		}
		for _, r := range references {
			if _, err := dataOf(r); err != nil {
				return nil, err
			}
		}
	}
	for _, file := range f.dsig.Unused() {
		files = append(files, file.Content.(signedFile).Content)
	}
	return files, nil
}
