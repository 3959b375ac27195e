package cades

import (
	"cmp"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// The kinds of archive time-stamp, as model.Style names them.
const (
	kindV1   = "v1"
	kindV151 = "v1.5.1"
	kindV2   = "v2"
	kindV3   = "v3"
)

var errNoContent = message.Err("cades.archive-needs-content")

func checkStyle(style model.Style) error {
	if !slices.Contains([]string{"", kindV1, kindV151, kindV2, kindV3}, style.ArchiveStamp) {
		return message.Err("cades.archive-kind-unknown", style.ArchiveStamp)
	}
	return nil
}

// legacy reports whether validation data belongs in attributes.
func legacy(style model.Style) bool {
	return style.Legacy || style.ArchiveStamp != "" && style.ArchiveStamp != kindV3
}

// Stamp implements model.Editor.
func (f *file) Stamp(targets []*model.Signature, kind model.Kind, stamper model.Stamper, style model.Style) (*model.Document, error) {
	if err := cmp.Or(checkStyle(style), f.mayExtend(style)); err != nil {
		return nil, err
	}
	e := f.edit()
	for _, sig := range targets {
		s, err := f.signerOf(sig)
		if err != nil {
			return nil, err
		}
		if kind == model.ArchiveStamp {
			// A counter-signature lies in its parent's attributes, and is protected from there.
			err = e.addArchiveStamp(s.root(), stamper, style)
		} else {
			err = e.addStamp(s, kind, stamper, style)
		}
		if err != nil {
			return nil, err
		}
	}
	return e.document()
}

func (f *file) signerOf(sig *model.Signature) (*signer, error) {
	s := f.bySignature[sig]
	if s != nil {
		return s, nil
	}
	return nil, message.Err("cades.target-unreadable")
}

// open says why nothing but an archive time-stamp can be added to s, if that is so.
func (s *signer) open(what message.Text) error {
	freezer := s.freezer()
	if s.closed() {
		freezer = s
	}
	if freezer != nil {
		return message.Err("cades.frozen", what, s.sig.ID, freezer.sig.ID)
	}
	return nil
}

func (e *edit) addStamp(s *signer, kind model.Kind, stamper model.Stamper, style model.Style) error {
	if err := s.open(message.New("cades.a-timestamp")); err != nil {
		return err
	}
	oid, digest := oidSignatureStamp, stamper.Hash.Sum(s.info.Signature)
	switch {
	case kind == model.SignatureStamp:
	case kind != model.ReferencesStamp:
		return message.Err("cades.stamp-kind", kind)
	case !s.has(oidCertificateRefs) || !s.has(oidRevocationRefs):
		return message.Err("cades.no-references", s.sig.ID)
	default:
		oid = oidCStamp
		if style.RefsOnly {
			oid = oidRefsStamp
		}
		digest = s.referencesDigest(oid, stamper.Hash)
	}
	token, err := stamper.Stamp(digest)
	if err == nil {
		e.add(s, cms.NewAttribute(oid, token.Raw))
	}
	return err
}

// archiveKind continues the signer's kind, unless the style asks for a later
// one: an earlier kind would not cover what is there. The names sort by age.
func (s *signer) archiveKind(style model.Style) (kind string, err error) {
	for _, t := range s.stamps {
		if t.Kind != model.ArchiveStamp {
			continue
		}
		kind = max(kind, t.version())
		if kind == kindV1 && t.checkable() {
			if _, err := t.Check(); err != nil {
				return "", err
			}
			if t.whole {
				kind = kindV151
			}
		}
	}
	if style.Legacy {
		return cmp.Or(max(kind, style.ArchiveStamp), kindV2), nil
	}
	return cmp.Or(max(kind, style.ArchiveStamp), kindV3), nil
}

func (e *edit) addArchiveStamp(s *signer, stamper model.Stamper, style model.Style) error {
	kind, err := s.archiveKind(style)
	switch {
	case err != nil || len(e.added[s]) > 0:
		return err
	case kind == kindV3:
		return e.addV3(s, stamper)
	case kind == kindV2:
		return e.addByRecipe(s, stamper, oidArchiveV2, recipe{opening: s.f.payload.plain(asWritten)})
	case kind == kindV151:
		return e.addByRecipe(s, stamper, oidArchiveV1, recipe{opening: asDER, sorted: true})
	}
	// RFC 3126 alone leaves counter-signatures out, so each gets its own.
	style.ArchiveStamp = kindV1
	for _, counter := range s.f.signers {
		if counter.parent == s {
			if err := e.addArchiveStamp(counter, stamper, style); err != nil {
				return err
			}
		}
	}
	return e.addByRecipe(s, stamper, oidArchiveV1, recipe{form: typeAndValues})
}

func (e *edit) addByRecipe(s *signer, stamper model.Stamper, oid string, r recipe) error {
	start := run{r.opening, stamper.Hash}
	if err := s.f.load(nil, []run{start}); err != nil {
		return err
	}
	if s.f.payload.content == nil {
		return errNoContent
	}
	input, _ := s.archiveInput(r, s.unsigned)
	digest, err := s.payloadFor(r).sum(start, input)
	if err != nil {
		return err
	}
	token, err := stamper.Stamp(digest)
	if err == nil {
		e.add(s, cms.NewAttribute(oid, token.Raw))
	}
	return err
}

func (e *edit) addV3(s *signer, stamper model.Stamper) error {
	h := stamper.Hash
	digest, err := s.contentDigest(h)
	switch {
	case err != nil:
		return err
	case digest == nil && s.payload.content != nil:
		return message.Err("cades.archive-needs-digest", h, s.payload.content.Name, model.ErrDigestOnly)
	case digest == nil:
		return errNoContent
	}
	index := s.newIndex(h)
	token, err := stamper.Stamp(h.Sum(s.v3Input(digest, index, false)...))
	if err != nil {
		return err
	}
	indexed, err := withIndex(token, index)
	if err != nil {
		return err
	}
	e.add(s, cms.NewAttribute(oidArchiveV3, indexed))
	e.changes.Hashes = []algo.Hash{h} // so that a verifier can digest the content in one pass
	return nil
}

func withIndex(token *rfc3161.Token, index []byte) ([]byte, error) {
	if token.CMS == nil {
		return nil, message.Err("cades.v3-needs-signed-token")
	}
	info := token.CMS.Signers[0]
	indexed := info.WithUnsigned(append(info.Unsigned.Encodings(), cms.NewAttribute(oidIndexV3, index)))
	sd, err := token.CMS.With(cms.Changes{Replace: map[*cms.SignerInfo][]byte{info: indexed}})
	if err != nil {
		return nil, err
	}
	return sd.Raw, nil
}
