package cades

import (
	"os"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/testpki"
)

// must ends the test binary's current test with a panic that shows the line.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var document = []byte("A referral letter.\n")

// world is a PKI with the steps that the engines take.
type world struct {
	*testpki.PKI
	style model.Style
	// step is how far the clock moves before each time-stamp.
	step time.Duration
}

func newWorld(style model.Style) *world {
	return &world{testpki.New(testpki.Options{}), style, time.Hour}
}

func certificates(ders [][]byte) (certs []*pkix.Certificate) {
	for _, der := range ders {
		certs = append(certs, must((*pkix.Cache)(nil).Certificate(der)))
	}
	return certs
}

func (w *world) stamper(h algo.Hash) model.Stamper {
	return model.Stamper{Hash: h, Stamp: func(digest []byte) (*rfc3161.Token, error) {
		w.Clock.Advance(w.step)
		return rfc3161.ParseToken(w.TSA.Stamp(h.Crypto(), digest, testpki.TokenOptions{}), nil)
	}}
}

func (w *world) request(id *testpki.Identity) *model.Request {
	chain := certificates(id.Chain())
	return &model.Request{Chain: chain, Algorithm: must(chain[0].Key.Choose(0, false)), Time: w.Clock.Now(), Style: w.style}
}

func (w *world) trySign(id *testpki.Identity, in model.Input, change func(*model.Request)) (*model.Document, error) {
	req := w.request(id)
	if change != nil {
		change(req)
	}
	draft, err := Format.Prepare(in, req)
	if err != nil {
		return nil, err
	}
	doc, _, err := Format.Finish(in, draft.State, must(algo.Sign(id.Key, req.Algorithm, draft.Message)))
	return doc, err
}

func (w *world) sign(change func(*model.Request)) *model.Document {
	return must(w.trySign(w.Signer, model.Input{File: model.Memory("letter.txt", document)}, change))
}

func detach(req *model.Request) { req.Packaging = model.Detached }

func (w *world) stamp(doc *model.Document, kind model.Kind) *model.Document {
	return must(doc.Editor.Stamp(doc.Signatures, kind, w.stamper(algo.SHA256), w.style))
}

// evidence returns a path with fresh revocation data: OCSP for the first certificate, CRLs above it.
func (w *world) evidence(id *testpki.Identity) (a model.Addition) {
	var cache *pkix.Cache
	a.Data.Certs = certificates(id.Chain())
	a.Evidence = []pkix.Data{{OCSP: []*pkix.OCSP{must(cache.OCSP(id.OCSP(testpki.StatusOptions{})))}}}
	for ca := id.Issuer.Issuer; ca != nil; ca = ca.Issuer {
		a.Evidence = append(a.Evidence, pkix.Data{CRLs: []*pkix.CRL{must(cache.CRL(ca.CRL(testpki.StatusOptions{})))}})
	}
	for _, data := range a.Evidence {
		a.Data.Add(data)
	}
	return a
}

// embed adds data for each signer and for the authority of its newest time-stamp.
func (w *world) embed(doc *model.Document) *model.Document {
	var additions []model.Addition
	for _, s := range doc.Signatures {
		signer, authority := w.evidence(w.Signer), w.evidence(w.TSA.Identity)
		signer.Signature, authority.Signature = s, s
		if s.Level < model.LT {
			additions = append(additions, signer)
		}
		if n := len(s.Timestamps); n > 0 {
			authority.Timestamp = s.Timestamps[n-1]
			additions = append(additions, authority)
		}
	}
	return must(doc.Editor.Embed(additions, w.style))
}

func (w *world) renew(doc *model.Document) *model.Document {
	return w.embed(w.stamp(w.embed(doc), model.ArchiveStamp))
}

func (w *world) archive(doc *model.Document) *model.Document {
	return w.renew(w.stamp(doc, model.SignatureStamp))
}

func bytesOf(doc *model.Document) []byte { return slices.Clone(must(doc.File.Load("bytes", 1<<30))) }

func input(b []byte, content ...[]byte) model.Input {
	in := model.Input{File: model.Memory("letter.txt.p7m", b)}
	for _, c := range content {
		in.Detached = append(in.Detached, model.Memory("given", c))
	}
	return in
}

func reread(doc *model.Document, content ...[]byte) *model.Document {
	return must(Format.Read(input(bytesOf(doc), content...)))
}

func fileContent(path string) *model.Content { return model.Memory(path, must(os.ReadFile(path))) }

// intact says what the validation engine would, from the file's own certificates.
func intact(doc *model.Document, s *model.Signature) bool {
	integrity := must(s.Check())
	if len(integrity.References) != 1 || integrity.References[0].Match != model.Matches {
		return false
	}
	for _, cert := range slices.Concat(doc.Data.Certs, s.Data.Certs) {
		for _, m := range integrity.Signed {
			if s.Signer[0].Matches(cert) && cert.Key.Verify(s.Algorithm, m, s.Value) == nil {
				return true
			}
		}
	}
	return false
}

func matches(t *model.Timestamp) bool {
	return t.Token != nil && t.Token.Hash != 0 && must(t.Check()).Match == model.Matches
}

// codes lists every finding that the package makes about a signature and its time-stamps.
func codes(doc *model.Document, s *model.Signature) (all []string) {
	findings := slices.Concat(doc.Findings, s.Findings, must(s.Check()).Findings)
	for _, t := range s.Timestamps {
		if findings = append(findings, t.Findings...); t.Token != nil {
			findings = append(findings, must(t.Check()).Findings...)
		}
	}
	for _, f := range findings {
		all = append(all, f.Code)
	}
	return all
}

func wantFindings(t *testing.T, doc *model.Document, s *model.Signature, kinds ...*finding.Kind) {
	t.Helper()
	var want []string
	for _, k := range kinds {
		want = append(want, k.Code)
	}
	if got := codes(doc, s); !slices.Equal(got, want) {
		t.Errorf("%s has the findings %v, want %v", s.ID, got, want)
	}
}

// wantSound demands that every signature is intact and every imprint matches, without a finding.
func wantSound(t *testing.T, doc *model.Document) {
	t.Helper()
	for _, s := range doc.All() {
		if !intact(doc, s) {
			t.Errorf("%s is not intact", s.ID)
		}
		for i, stamp := range s.Timestamps {
			if !matches(stamp) {
				t.Errorf("time-stamp %d of %s, the %s, does not match", i, s.ID, stamp.Name)
			}
		}
		wantFindings(t, doc, s)
	}
}
