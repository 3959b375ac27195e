package validate_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	x509pkix "crypto/x509/pkix"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/testpki"
)

func TestTheWorkOnAFileIsBoundedAsAWhole(t *testing.T) {
	repeat := func(s *scene, n int) {
		for range n {
			twin := *s.sig
			twin.Data = pkix.Data{}
			s.doc.Signatures = append(s.doc.Signatures, &twin)
		}
	}
	for name, build := range map[string]func(*scene){
		"many values, each tried under many slow keys": func(s *scene) {
			key := must(ecdsa.GenerateKey(elliptic.P521(), rand.Reader))
			s.signAs(testpki.Spec{Key: key})
			for range 30 {
				s.sig.Data.Certs = append(s.sig.Data.Certs, parsed(s.CA.NewSigner(testpki.Spec{Key: key})))
			}
			s.sig.Signer, s.sig.Bindings = []pkix.CertRef{{Issuer: &s.sig.Data.Certs[0].Issuer}}, nil
			s.sig.Value = s.sig.Value[:8] // refused at once, which keeps the test quick
			repeat(s, 100)
		},
		"many references, each compared with many certificates": func(s *scene) {
			for range 300 {
				s.sig.Data.Certs = append(s.sig.Data.Certs, parsed(s.CA.NewSigner(testpki.Spec{Key: s.Signer.Key})))
			}
			for range 100_000 {
				s.sig.CertRefs = append(s.sig.CertRefs, pkix.CertRef{Digest: []byte{1}}) // of an unknown algorithm, to keep the test quick
			}
		},
		"many references, each compared with many CRLs": func(s *scene) {
			for i := range 300 {
				crl := s.CA.CRL(testpki.StatusOptions{ThisUpdate: start.Add(time.Duration(i) * time.Second)})
				s.sig.Data.CRLs = append(s.sig.Data.CRLs, must((*pkix.Cache)(nil).CRL(crl)))
			}
			s.sig.RevocationRefs = slices.Repeat([]model.RevocationRef{{Hash: algo.SHA1, Digest: []byte{1}}}, 100_000)
		},
		"a huge value": func(s *scene) { s.sig.Value = make([]byte, 1<<16+1) },
		"many signatures, each shown with a huge certificate": func(s *scene) {
			s.signAs(testpki.Spec{Edit: func(c *x509.Certificate) {
				c.ExtraExtensions = append(c.ExtraExtensions, x509pkix.Extension{Id: []int{2, 999}, Value: make([]byte, 200_000)})
			}})
			s.sig.Bindings = nil
			repeat(s, 400)
		},
		"many time-stamps of the file, each listed under many signatures": func(s *scene) {
			repeat(s, 200)
			for range 1000 {
				s.doc.Timestamps = append(s.doc.Timestamps, &model.Timestamp{Kind: model.DocumentStamp})
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			build(s)
			if _, err := validate.Document(t.Context(), s.doc, validate.Options{Now: start}); !limit.Is(err) {
				t.Errorf("got %v, want a limit", err)
			}
		})
	}
	t.Run("a thousand ordinary signatures", func(t *testing.T) {
		s := newScene(t)
		s.stampNow(model.SignatureStamp)
		repeat(s, 999)
		if got := s.judge().Report().Indication; got != passed {
			t.Error(got)
		}
	})
}
