package validate_test

import (
	"crypto"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/testpki"
)

const (
	day  = 24 * time.Hour
	year = 365 * day
)

var start = time.Date(2024, 4, 1, 9, 0, 0, 0, time.UTC)

// scene builds a document in the model itself, so that one fact at a time can be wrong.
type scene struct {
	*testing.T
	*testpki.PKI
	doc       *model.Document
	sig       *model.Signature
	integrity *model.Integrity
	options   validate.Options
	// trust gets the root as an anchor when the document is judged.
	trust pki.Trust
	// offline withholds revocation data that is not in the document.
	offline bool
}

func newScene(t *testing.T) *scene {
	s := &scene{T: t, PKI: testpki.New(testpki.Options{Start: start})}
	s.options.Algorithms = algo.DefaultPolicy()
	s.signWith(s.Signer, algo.SHA256)
	return s
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func parsed(id *testpki.Identity) *pkix.Certificate {
	return must((*pkix.Cache)(nil).Certificate(id.Certificate.Raw))
}

func poolOf(id *testpki.Identity) *pki.Pool {
	pool := new(pki.Pool)
	if err := pool.Add(id.Certificate.Raw); err != nil {
		panic(err)
	}
	return pool
}

func newSignature(id string, signer *testpki.Identity, h algo.Hash) (*model.Signature, *model.Integrity) {
	cert, message := parsed(signer), algo.Message{Bytes: []byte("signed attributes of " + id)}
	integrity := &model.Integrity{
		Signed:     []algo.Message{message},
		References: []model.Reference{{Name: "letter", Hash: algo.SHA256, Match: model.Matches}},
	}
	s := &model.Signature{
		ID: id, Level: model.B, Algorithm: must(cert.Key.Choose(h, false)),
		Signer:   []pkix.CertRef{{Issuer: &cert.Issuer, Serial: cert.Serial}},
		Bindings: []model.Binding{{Name: "signing-certificate", Refs: []pkix.CertRef{cert.Ref(algo.SHA256)}}},
		Data:     pkix.Data{Certs: []*pkix.Certificate{cert, parsed(signer.Issuer.Identity)}},
		Check:    func() (*model.Integrity, error) { return integrity, nil },
	}
	s.Value = must(algo.Sign(signer.Key, s.Algorithm, message))
	return s, integrity
}

// signWith replaces the document by one with a single new signature.
func (s *scene) signWith(signer *testpki.Identity, h algo.Hash) {
	s.sig, s.integrity = newSignature("sig", signer, h)
	s.doc = &model.Document{Format: "test", File: model.Memory("file", nil), Signatures: []*model.Signature{s.sig}}
}

func (s *scene) signAs(spec testpki.Spec) *testpki.Identity {
	signer := s.CA.NewSigner(spec)
	s.signWith(signer, algo.SHA256)
	return signer
}

// stamp adds a time-stamp that covers what its kind does.
func (s *scene) stamp(kind model.Kind, tsa *testpki.TSA, o testpki.TokenOptions) *model.Imprint {
	return s.stampToken(kind, tsa.Stamp(crypto.SHA256, make([]byte, 32), o))
}

func (s *scene) stampToken(kind model.Kind, token []byte) *model.Imprint {
	imprint := &model.Imprint{Match: model.Matches}
	if kind != model.ContentStamp {
		imprint.Covers.Signatures = []*model.Signature{s.sig}
	}
	if kind == model.ArchiveStamp {
		imprint.Covers.Whole = imprint.Covers.Signatures
		imprint.Covers.Timestamps, imprint.Covers.Data = slices.Clone(s.sig.Timestamps), s.sig.Data
	}
	stamp := model.NewTimestamp(kind, "test stamp", token, nil, func(*rfc3161.Token) (*model.Imprint, error) { return imprint, nil })
	s.sig.Timestamps = append(s.sig.Timestamps, stamp)
	return imprint
}

func (s *scene) stampNow(kind model.Kind) *model.Imprint {
	return s.stamp(kind, s.TSA, testpki.TokenOptions{})
}

func (s *scene) crls() pkix.Data {
	var data pkix.Data
	for _, ca := range []*testpki.CA{s.Root, s.CA} {
		data.CRLs = append(data.CRLs, must((*pkix.Cache)(nil).CRL(ca.CRL(testpki.StatusOptions{}))))
	}
	return data
}

// collect embeds today's CRLs.
func (s *scene) collect() { s.sig.Data.Add(s.crls()) }

func (s *scene) judge() *validate.Result {
	s.Helper()
	o := s.options
	o.Now = s.Clock.Now()
	trust := s.trust
	trust.Anchors, trust.Algorithms = poolOf(s.Root.Identity), (*pki.AlgorithmPolicy)(o.Algorithms)
	o.Trust = anchors.Compile(trust)
	if !s.offline {
		o.Data.Add(s.crls())
	}
	result, err := validate.Document(s.Context(), s.doc, o)
	if err != nil {
		s.Fatal(err)
	}
	return result
}

// expect demands exactly these codes, in any order.
func (s *scene) expect(findings finding.List, want ...string) {
	s.Helper()
	var got []string
	for _, f := range findings {
		got = append(got, f.Code)
	}
	slices.Sort(got)
	if !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		s.Errorf("findings %v, want %v\n%v", got, want, findings)
	}
}

func (s *scene) expectTime(what string, got, want time.Time) {
	s.Helper()
	if !got.Equal(want) {
		s.Errorf("%s is %v, want %v", what, got, want)
	}
}
