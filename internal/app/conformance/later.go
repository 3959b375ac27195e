package conformance

import (
	"bytes"
	"cmp"
	"time"

	"github.com/longsig/longsig/internal/format/jades"
	"github.com/longsig/longsig/internal/format/pades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/testpki"
)

// The formats that came after the report are written by their own packages,
// which embed whatever they are handed and judge nothing.

func (sc *scene) pades() []byte {
	page := pdftest.Letter().With(pdftest.Objects{4: pdftest.Stream("", "BT /F1 24 Tf 50 700 Td (aaa) Tj ET")})
	signed := sc.write(pades.Format, model.Enveloped, document{"data.pdf", pdftest.File(page)})
	if sc.forged == contentDigest {
		signed = bytes.Replace(signed, []byte("(aaa) Tj"), []byte("(aab) Tj"), 1)
	}
	return signed
}

func (sc *scene) jades() []byte {
	doc, packaging := sc.document(), model.Enveloping
	if sc.detached() {
		packaging = model.Detached
	}
	doc.content = sc.forged.spoil(contentDigest, bytes.Clone(doc.content))
	return sc.write(jades.Format, packaging, doc)
}

func (sc *scene) write(format model.Format, packaging model.Packaging, doc document) []byte {
	r := &model.Request{Packaging: packaging, Time: cmp.Or(sc.claimed, sc.stamped), Hash: sc.hash, Policy: sc.addPolicy()}
	r.Style.Legacy = sc.profile() != "" // JAHIS would warn of the newer forms
	if sc.otherCert {
		r.Hash = algo.SHA512
	}
	stamper := newStamper(sc.stampAlgorithm(), sc.signatureToken)
	r.Stamper = &stamper
	if sc.contentStamp {
		r.StampContent, r.Stamper = true, new(newStamper(sc.hash, sc.newToken(sc.newAuthority("Content TSA"), contentStampTime).over))
	}
	file := sc.signAndStamp(format, model.Memory(doc.name, doc.content), sc.signer, r, stamper)
	if sc.twoSigners {
		r.Parallel, r.Time = true, r.Time.Add(time.Hour)
		stamper = newStamper(sc.hash, sc.newToken(sc.newAuthority("Second TSA"), r.Time).over)
		file = sc.signAndStamp(format, file.File, sc.newSigner("Second Signer"), r, stamper)
	}
	if sc.form != formT {
		file = must(file.Editor.Embed(sc.additions(file.Signatures[0]), r.Style))
	}
	if sc.form == formA {
		stamper = newStamper(sc.hash, sc.newToken(sc.newAuthority("Archive TSA"), archiveStampTime).over)
		file = must(file.Editor.Stamp(file.Signatures, model.ArchiveStamp, stamper, r.Style))
	}
	return must(file.File.Load("bytes in an item", file.File.Size()))
}

func (sc *scene) signAndStamp(format model.Format, content *model.Content, signer *testpki.Identity, r *model.Request, stamper model.Stamper) *model.Document {
	in := model.Input{File: content}
	r.Chain, r.Algorithm = []*pkix.Certificate{certificate(signer)}, signatureBy(signer, sc.hash)
	draft := must(format.Prepare(in, r))
	value := sc.forged.spoil(signatureValue, must(algo.Sign(signer.Key, r.Algorithm, draft.Message)))
	file, signature, err := format.Finish(in, draft.State, value)
	return must(must(file, err).Editor.Stamp([]*model.Signature{signature}, model.SignatureStamp, stamper, r.Style))
}

func (sc *scene) additions(s *model.Signature) []model.Addition {
	path := sc.signerPath()
	additions := []model.Addition{{
		Signature: s, Data: path, Evidence: []pkix.Data{{CRLs: path.CRLs[:1]}, {CRLs: path.CRLs[1:]}, {}},
		References: sc.form == formC, NoValues: sc.form == formC,
	}}
	if sc.embedsAuthorityPath() {
		additions = append(additions, model.Addition{Signature: s, Timestamp: s.Timestamps[0], Data: sc.authorityPath()})
	}
	return additions
}

func newStamper(h algo.Hash, token func(digest []byte) []byte) model.Stamper {
	return model.Stamper{Hash: h, Stamp: func(digest []byte) (*rfc3161.Token, error) { return rfc3161.ParseToken(token(digest), nil) }}
}
