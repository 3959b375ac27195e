package tsa_test

import (
	"bytes"
	"crypto"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/timestamp"
	"github.com/longsig/longsig/tsa"
)

// scene is an authority, and a user who stamps, renews and verifies one file.
type scene struct {
	*testing.T
	*testpki.PKI
	authority *tsa.Authority
	trust     pki.Trust
	data      *longsig.File
}

func newScene(t *testing.T) *scene {
	p := testpki.New(testpki.Options{Start: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)})
	a := open(t, tsa.Options{StateDir: t.TempDir(), Keys: keysOf(p.TSA.Identity), Policies: []string{policy}, Now: p.Clock.Now})
	return &scene{t, p, a, p.Trust(), longsig.FromBytes("ledger", []byte("data"))}
}

func (s *scene) stamp(m timestamp.Mechanism) []byte {
	var b bytes.Buffer
	must(longsig.Timestamp(s.Context(), &b, s.data, longsig.TimestampOptions{TSA: clientOf(s.authority, m), FurtherHashes: []crypto.Hash{crypto.SHA3_256}}))
	return b.Bytes()
}

func (s *scene) renew(file []byte, content ...*longsig.File) ([]byte, error) {
	var b bytes.Buffer
	_, err := longsig.Extend(s.Context(), &b, longsig.FromBytes("file", file), longsig.ExtendOptions{
		Level: "LTA", TSA: clientOf(s.authority, timestamp.Signature), Trust: s.trust, Now: s.Clock.Now, Content: content,
		Forms: longsig.Forms{TimestampHash: crypto.SHA512},
	})
	return b.Bytes(), err
}

func (s *scene) expect(want report.Indication, code string, file []byte, o longsig.VerifyOptions) *report.Report {
	s.Helper()
	if o.At = s.Clock.Now(); o.Content == nil {
		o.Content = []*longsig.File{s.data}
	}
	r := must(longsig.NewVerifier(s.trust).Verify(s.Context(), longsig.FromBytes("file", file), o))
	findings := r.Findings
	for _, t := range r.Timestamps {
		findings = append(findings, t.Findings...)
	}
	for _, signature := range r.Signatures {
		findings = append(findings, signature.Findings...)
	}
	if r.Indication != want || code != "" && !slices.ContainsFunc(findings, func(f report.Finding) bool { return f.Code == code }) {
		s.Errorf("got %s with %+v, want %s with %s", r.Indication, findings, want, code)
	}
	return r
}

func (s *scene) rollOver(kind testpki.KeyType) {
	must(0, s.authority.SetKeys(keysOf(s.Root.NewTSA(testpki.Spec{Key: testpki.NewKey(kind)}).Identity)...))
}

func TestRenewedTokenOutlivesItsAuthoritysCertificate(t *testing.T) {
	s := newScene(t)
	original := s.stamp(timestamp.Signature)
	file := original
	for range 2 {
		s.Clock.AdvanceDate(8, 0, 0)
		s.rollOver(testpki.P384)
		file = must(s.renew(file, s.data))
	}
	s.trust.Fetcher = nil
	s.expect(report.Indeterminate, "", original, longsig.VerifyOptions{})
	if r := s.expect(report.TotalPassed, "", file, longsig.VerifyOptions{}); len(r.Timestamps) != 3 || r.Timestamps[0].Time.Year() != 2026 || r.RenewBy.Year() != 2052 {
		t.Errorf("%d time-stamps, to be renewed by %v", len(r.Timestamps), r.RenewBy)
	}
}

func TestRenewalCoversBothTheDataAndTheOldToken(t *testing.T) {
	s := newScene(t)
	original, other := s.stamp(timestamp.Signature), longsig.FromBytes("other", []byte("date"))
	file := must(s.renew(original, other, s.data))
	old := must(rfc3161.ParseToken(file, nil)).Raw
	renewal := file[len(old):]
	if !bytes.Equal(must(rfc3161.ParseToken(renewal, nil)).Imprint, algo.SHA512.Sum([]byte("data"), old)) {
		t.Error("the imprint is not over the data followed by the old token")
	}
	s.expect(report.TotalFailed, "timestamp-imprint-mismatch", slices.Concat(s.stamp(timestamp.Signature), renewal), longsig.VerifyOptions{})
	s.expect(report.TotalFailed, "timestamp-imprint-mismatch", file, longsig.VerifyOptions{Content: []*longsig.File{other}})
	s.expect(report.TotalFailed, "timestamp-malformed", file[:len(file)-1], longsig.VerifyOptions{})
	s.expect(report.Indeterminate, "timestamp-content-missing", file, longsig.VerifyOptions{Content: []*longsig.File{}})
	for _, content := range [][]*longsig.File{nil, {other}} {
		if _, err := s.renew(original, content...); !errors.As(err, new(*longsig.RefusedError)) {
			t.Errorf("renewing without the right data: %v", err)
		}
	}
	if _, err := s.renew(bytes.Repeat(original, 1001), s.data); !limit.Is(err) {
		t.Errorf("1001 tokens: %v", err)
	}
}

func TestUnsignedTokensPassOnlyWithTheirAuthoritysWord(t *testing.T) {
	for _, m := range []timestamp.Mechanism{timestamp.MAC, timestamp.Archival} {
		s := newScene(t)
		token, issuer := s.stamp(m), clientOf(s.authority, timestamp.Signature)
		s.expect(report.Indeterminate, "timestamp-needs-confirmation", token, longsig.VerifyOptions{})
		s.expect(report.Indeterminate, "timestamp-not-confirmed", token, longsig.VerifyOptions{TSA: clientOf(newScene(t).authority, timestamp.Signature)})
		s.expect(report.TotalPassed, "timestamp-confirmed", token, longsig.VerifyOptions{TSA: issuer})
		s.expect(report.TotalFailed, "timestamp-imprint-mismatch", token, longsig.VerifyOptions{TSA: issuer, Content: []*longsig.File{longsig.FromBytes("other", nil)}})
		s.expect(report.TotalPassed, "timestamp-confirmed", must(s.renew(token, s.data)), longsig.VerifyOptions{TSA: issuer})
		s.Clock.Advance(-time.Hour)
		s.expect(report.Indeterminate, "timestamp-after-validation-time", token, longsig.VerifyOptions{TSA: issuer})
	}
}

func TestRSASignatureIsRenewedUnderAPostQuantumTimestamp(t *testing.T) {
	s := newScene(t)
	var signed bytes.Buffer
	key := keysOf(s.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.RSA2048)}))[0]
	must(longsig.Sign(t.Context(), &signed, s.data, key, longsig.SignOptions{Level: "LTA", TSA: clientOf(s.authority, timestamp.Signature), Trust: s.trust, Now: s.Clock.Now}))
	s.Clock.AdvanceDate(4, 0, 0)
	s.rollOver(testpki.MLDSA65)
	renewed := must(s.renew(signed.Bytes()))
	s.Clock.AdvanceDate(8, 0, 0)
	s.expect(report.Indeterminate, "", signed.Bytes(), longsig.VerifyOptions{Content: []*longsig.File{}})
	s.expect(report.TotalPassed, "", renewed, longsig.VerifyOptions{Content: []*longsig.File{}})
}
