package cli

import (
	"cmp"
	"context"
	"io"
	"path/filepath"
	"slices"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/report"
)

var (
	nameMisleads  = finding.Warning("name-promises-other-format")
	emptyDocument = finding.Warning("empty-document")
	signedAgain   = finding.Warning("signed-again")
)

// signTask signs each file of a batch.
type signTask struct {
	*signFlags
	signer *longsig.Signer
	// certificate is the fingerprint of the signer's.
	certificate string
	reader      offlineReader
}

// joins reports whether the signature goes into a file that is signed already.
func (s *signFlags) joins() bool { return s.sign.Parallel || s.sign.CounterSign != "" }

// packs reports whether the result is to be a container.
func (s *signFlags) packs() bool {
	asked := format.Named(string(s.sign.Format))
	return s.sign.Container != "" || asked != nil && asked.Container != nil
}

// staysInside reports whether the signature goes into the input, whatever its
// packaging: one beside the elements that it signs is detached, and yet inside.
func (s *signFlags) staysInside() bool {
	return s.joins() || s.sign.Layout != "" || s.sign.XAdES != nil && len(s.sign.XAdES.Elements) > 0
}

func (s *signTask) names(path string) []string { return format.SignedNames(path) }

func (s *signTask) produce(ctx context.Context, w io.Writer, t target, f *longsig.File) (product, error) {
	result, err := s.signer.Sign(ctx, w, f, s.contentFor(t)...)
	if err != nil {
		return product{}, err
	}
	name := format.SignedName(t.path, string(result.Format), model.Packaging(result.Packaging))
	if s.staysInside() {
		name = format.SignedName(t.path, "", "")
	}
	return s.describe("cli.signed", name, result), nil
}

// contentFor gives the detached content of a file that is signed again, or the further documents of a new signature.
func (s *signFlags) contentFor(t target) []*longsig.File {
	if s.joins() {
		return s.content.forSigned(t, s.sign.Password)
	}
	return slices.Concat(s.packed, s.content.all())
}

func (s *signTask) check(ctx context.Context, t target, resume bool) (c checked, err error) {
	document, ok := contentAt(t.path)
	if !ok || s.digest != "" {
		return c, nil
	}
	c.warnings, err = s.checkDocument(document)
	if err != nil {
		return c, err
	}
	folder := s.output.folderFor(t)
	if s.output.inPlace || resume && sameFile(folder, filepath.Dir(t.path)) {
		own := s.ownSignature(ctx, t.path, s.contentFor(t))
		switch {
		case own != nil && resume && !reaches(own.Level, s.sign.Level):
			return c, withHint(message.Err("cli.signed-at-lower-level", t.path, own.Level), message.New("cli.hint-extend", s.sign.Level))
		case own != nil && resume:
			return checked{doneIn: t.path}, nil
		case own != nil && s.sign.CounterSign == "":
			c.warnings.Add(signedAgain, own.ID)
		}
	}
	if folder != "" {
		c.doneIn, err = s.earlierResult(ctx, t, folder, document, resume)
	}
	return c, err
}

// checkDocument notices a file that is not what its name says, or that would no longer be so.
func (s *signFlags) checkDocument(document *model.Content) (warnings finding.List, err error) {
	suited, likeness, err := format.Suited(document)
	if err != nil || s.joins() {
		return nil, err
	}
	promised, asked := format.PromisedBy(document.Name), s.sign.Format != ""
	switch {
	case s.packs() && s.output.inPlace && format.ContainerOf(document) == nil:
		return nil, message.Err("cli.in-place-container")
	case document.Size() == 0 && promised != nil && !asked:
		return nil, withHint(message.Err("cli.empty-document", document.Name), message.New("cli.hint-sign-empty", suited.Name))
	case s.output.inPlace && likeness == model.Possible && !asked && !s.packs():
		return nil, wouldWrap(document.Name, suited)
	case document.Size() == 0:
		warnings.Add(emptyDocument)
	case promised != nil && promised != suited:
		warnings.Add(nameMisleads, document.Name, promised.Extensions[0])
	}
	return warnings, nil
}

func wouldWrap(path string, f *model.Format) error {
	return withHint(message.Err("cli.in-place-would-wrap", path, f.Name), message.New("cli.hint-in-place-would-wrap", f.Name))
}

// ownSignature finds the signer's signature in a file, unless what it signs has changed since.
func (s *signTask) ownSignature(ctx context.Context, path string, content []*longsig.File) *report.Signature {
	isOwn := func(other report.InspectedSignature) bool { return fingerprint(other.Signer) == s.certificate }
	if !slices.ContainsFunc(allSignatures(s.reader.inspect(ctx, path).Signatures), isOwn) {
		return nil // which is found without reading the content
	}
	return s.findOwn(s.reader.verify(ctx, path, content).Signatures)
}

func (s *signTask) findOwn(signatures []report.Signature) *report.Signature {
	for _, other := range slices.Backward(signatures) {
		sound := other.Indication != report.TotalFailed && !changedAfterSigning(other.Findings)
		if sound && fingerprint(other.Signer) == s.certificate && cmp.Or(s.sign.ID, other.ID) == other.ID {
			return &other
		}
		own := s.findOwn(other.CounterSignatures)
		if own != nil && s.sign.CounterSign != "" {
			return own
		}
	}
	return nil
}

// earlierResult finds in folder what an earlier run made of t. It is an error if something else is in the result's place.
func (s *signTask) earlierResult(ctx context.Context, t target, folder string, document *model.Content, resume bool) (string, error) {
	names := s.likelyNames(document)
	for _, name := range names {
		result := filepath.Join(folder, name)
		if resume && !s.output.overwrite && isRegularFile(result) {
			if s.isSignatureOf(ctx, result, t) {
				return result, nil
			}
			if len(names) == 1 {
				return "", staleResult(result, t)
			}
		}
	}
	if len(names) == 1 {
		return "", s.output.checkFree(filepath.Join(folder, names[0]))
	}
	return "", nil
}

// likelyNames gives the one name that the result will have or, where a format's
// own options have a say in that, all that it can have.
func (s *signFlags) likelyNames(document *model.Content) []string {
	if s.staysInside() {
		return []string{format.SignedName(document.Name, "", "")}
	}
	if s.sign.Container != "" {
		return []string{format.ContainerName(document.Name, string(s.sign.Container))}
	}
	f, _, err := format.Suited(document)
	if s.sign.Format != "" {
		f, err = format.ForSigning(string(s.sign.Format))
	}
	packaging := model.Packaging(s.sign.Packaging)
	if err == nil && packaging == "" {
		packaging, err = format.DefaultPackaging(f, document)
	}
	if err != nil || f.Container != nil || s.sign.XAdES != nil || s.sign.JAdES != nil {
		return format.SignedNames(document.Name)
	}
	return []string{format.SignedName(document.Name, f.Name, packaging)}
}

// isSignatureOf reports whether result holds the signer's signature, at the level, over t as it is now.
func (s *signTask) isSignatureOf(ctx context.Context, result string, t target) bool {
	content := s.contentFor(t)
	own := s.ownSignature(ctx, result, content)
	switch {
	case own == nil || !reaches(own.Level, s.sign.Level):
		return false
	case s.joins(), s.sign.Container != "" && isContainer(t.path) && filepath.Ext(result) == filepath.Ext(t.path):
		return own.Intact && continues(s.reader.inspect(ctx, result), s.reader.inspect(ctx, t.path))
	case own.Intact && isSpliceOf(result, t.path):
		return true
	case own.Packaging == string(longsig.Detached) && !s.staysInside() && !isContainer(result):
		content = append(slices.Clip(content), lazyFile(t.path))
		own = s.ownSignature(ctx, result, content)
		return own != nil && own.Intact
	}
	return s.reader.signsFile(ctx, result, t.path, content)
}
