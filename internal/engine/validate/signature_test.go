package validate_test

import (
	"crypto/x509"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

const (
	passed  = report.TotalPassed
	failed  = report.TotalFailed
	unknown = report.Indeterminate
)

func keyUsage(usage x509.KeyUsage) func(*x509.Certificate) {
	return func(c *x509.Certificate) { c.KeyUsage = usage }
}

func doctor(policy string) testpki.Spec {
	return testpki.Spec{Policies: []string{policy}, HCRole: "Medical Doctor"}
}

func TestEachCheckOnASignatureFailsAlone(t *testing.T) {
	for _, c := range []struct {
		name    string
		arrange func(*scene)
		codes   string
		verdict report.Indication
		sub     string
		broken  bool // not intact
	}{
		{"nothing wrong", func(*scene) {}, "", passed, "", false},
		{"changed content", func(s *scene) { s.integrity.References[0].Match = model.Differs }, "digest-mismatch", failed, "HASH_FAILURE", true},
		{"absent content", func(s *scene) { s.integrity.References[0].Match = model.Missing }, "content-missing", unknown, "SIGNED_DATA_NOT_FOUND", true},
		{"a digest that was not worked out", func(s *scene) { s.integrity.References[0].Match = model.Unchecked }, "digest-unchecked", unknown, "SIG_CONSTRAINTS_FAILURE", true},
		{"a changed manifest entry", func(s *scene) {
			s.integrity.References = append(s.integrity.References, model.Reference{Role: model.ManifestEntry, Match: model.Differs})
		}, "digest-mismatch", failed, "HASH_FAILURE", false},
		{"a changed value", func(s *scene) { s.sig.Value[10] ^= 1 }, "signature-value-mismatch", failed, "SIG_CRYPTO_FAILURE", true},
		{"an algorithm for another key", func(s *scene) { s.sig.Algorithm.Scheme = algo.RSA }, "signature-value-mismatch", failed, "SIG_CRYPTO_FAILURE", true},
		{"an unknown algorithm", func(s *scene) { s.sig.Algorithm = algo.Signature{Unknown: "1.2.3"} }, "algorithm-unsupported", unknown, "CRYPTO_CONSTRAINTS_FAILURE", true},
		{"no message", func(s *scene) { s.integrity.Signed = nil }, "signature-value-unchecked", unknown, "SIGNED_DATA_NOT_FOUND", true},
		{"a message that matches only re-encoded", func(s *scene) {
			s.integrity.Signed = append([]algo.Message{{Bytes: []byte("as stored")}}, s.integrity.Signed...)
		}, "signed-attributes-not-der", passed, "", false},
		{"no certificate", func(s *scene) { s.sig.Data = pkix.Data{} }, "signer-certificate-missing", unknown, "NO_SIGNING_CERTIFICATE_FOUND", true},
		{"a bare key", func(s *scene) {
			s.sig.Keys, s.sig.Data = []*algo.PublicKey{parsed(s.Signer).Key}, pkix.Data{}
		}, "signer-certificate-missing", unknown, "NO_SIGNING_CERTIFICATE_FOUND", false},
		{"a bare key beside a trusted certificate that did not sign", func(s *scene) {
			victim := *s.sig
			forger := s.signAs(testpki.Spec{})
			s.sig.Keys, s.sig.Data, s.sig.Signer, s.sig.Bindings = []*algo.PublicKey{parsed(forger).Key}, victim.Data, victim.Signer, victim.Bindings
		}, "signer-certificate-missing", unknown, "NO_SIGNING_CERTIFICATE_FOUND", false},
		{"another certificate for the same key", func(s *scene) {
			other := parsed(s.CA.NewSigner(testpki.Spec{Key: s.Signer.Key}))
			s.sig.Signer, s.sig.Data.Certs[0] = []pkix.CertRef{other.Ref(algo.SHA256)}, other
		}, "signer-certificate-mismatch", unknown, "NO_SIGNING_CERTIFICATE_FOUND", false},
		{"a second attribute that names another certificate", func(s *scene) {
			s.sig.Bindings = append(s.sig.Bindings, model.Binding{Name: "other", Refs: []pkix.CertRef{parsed(s.TSA.Identity).Ref(algo.SHA1)}})
		}, "signer-certificate-mismatch", unknown, "NO_SIGNING_CERTIFICATE_FOUND", false},
		{"no signing-certificate attribute", func(s *scene) { s.sig.Bindings = nil }, "signer-certificate-unsigned", passed, "", false},
		{"a key for encryption", func(s *scene) { s.signAs(testpki.Spec{Edit: keyUsage(x509.KeyUsageKeyAgreement)}) }, "key-usage-not-signing", unknown, "CHAIN_CONSTRAINTS_FAILURE", false},
		{"a retired signature algorithm", func(s *scene) { s.signWith(s.Signer, algo.SHA1) }, "algorithm-retired", unknown, "CRYPTO_CONSTRAINTS_FAILURE_NO_POE", false},
		{"a retired content digest", func(s *scene) { s.integrity.References[0].Hash = algo.MD5 }, "algorithm-retired", unknown, "CRYPTO_CONSTRAINTS_FAILURE_NO_POE", false},
		{"a root that is trusted only for time-stamps", func(s *scene) {
			root := s.NewRoot(testpki.Spec{})
			s.trust.TSAAnchors = poolOf(root.Identity)
			s.signWith(root.NewSigner(testpki.Spec{}), algo.SHA256)
		}, "root-not-trusted", unknown, "NO_CERTIFICATE_CHAIN_FOUND", false},
		{"no revocation data", func(s *scene) { s.offline = true; s.sig.Data.CRLs = s.crls().CRLs[:1] }, "no-revocation-data", unknown, "TRY_LATER", false},
		{"a claimed time within the validity of an expired certificate", func(s *scene) {
			s.sig.ClaimedTime = start
			s.Clock.Advance(3 * year)
		}, "certificate-expired", unknown, "OUT_OF_BOUNDS_NO_POE", false},
		{"a claimed time after the proven one", func(s *scene) {
			s.sig.ClaimedTime = start.Add(time.Hour)
			s.stampNow(model.SignatureStamp)
			s.Clock.Advance(day)
		}, "claimed-time-too-late", passed, "", false},
		{"a time-stamp from before the certificate", func(s *scene) {
			s.signAs(testpki.Spec{NotBefore: start.Add(day)})
			s.stampNow(model.SignatureStamp)
			s.Clock.Advance(2 * day)
		}, "certificate-not-yet-valid signed-before-certificate", failed, "NOT_YET_VALID", false},
		{"content stamped after expiry", func(s *scene) {
			s.Clock.Advance(3 * year)
			s.stampNow(model.ContentStamp)
		}, "certificate-expired signed-after-expiry", failed, "EXPIRED", false},
		{"content stamped after revocation", func(s *scene) {
			s.Signer.Revoke(start, testpki.KeyCompromise)
			s.Clock.Advance(day)
			s.stampNow(model.ContentStamp)
		}, "certificate-revoked signed-after-revocation", failed, "REVOKED", false},
		{"a content time-stamp as the only proof", func(s *scene) {
			s.stampNow(model.ContentStamp)
			s.Clock.Advance(3 * year)
		}, "certificate-expired", unknown, "OUT_OF_BOUNDS_NO_POE", false},
		{"revocation within the time-stamp's accuracy", func(s *scene) {
			s.stamp(model.SignatureStamp, s.TSA, testpki.TokenOptions{Accuracy: time.Minute})
			s.Signer.Revoke(start.Add(30*time.Second), testpki.KeyCompromise)
			s.Clock.Advance(day)
		}, "certificate-revoked", unknown, "REVOKED_NO_POE", false},
		{"revocation after the time-stamp's accuracy", func(s *scene) {
			s.stamp(model.SignatureStamp, s.TSA, testpki.TokenOptions{Accuracy: time.Minute})
			s.Signer.Revoke(start.Add(90*time.Second), testpki.KeyCompromise)
			s.Clock.Advance(day)
		}, "", passed, "", false},
		{"revocation data from within the grace period", func(s *scene) {
			s.trust.Grace = 2 * day
			s.stampNow(model.SignatureStamp)
			s.Clock.Advance(day)
		}, "grace-period-not-over", unknown, "TRY_LATER", false},
		{"a reference to absent data", func(s *scene) {
			s.sig.CertRefs = []pkix.CertRef{parsed(s.CA.Identity).Ref(algo.SHA256), parsed(s.Root.Identity).Ref(algo.SHA256), parsed(s.TSA.Identity).Ref(algo.SHA256)}
		}, "reference-unresolved", passed, "", false},
		{"a CA that is not referenced", func(s *scene) {
			s.sig.CertRefs = []pkix.CertRef{parsed(s.Root.Identity).Ref(algo.SHA256)}
		}, "certificate-not-referenced", passed, "", false},
		{"a CRL that is not referenced", func(s *scene) {
			s.sig.RevocationRefs = []model.RevocationRef{{Hash: algo.SHA256, Digest: algo.SHA256.Sum(s.crls().CRLs[0].Raw)}}
		}, "revocation-not-referenced", passed, "", false},

		{"an HPKI doctor", func(s *scene) {
			s.options.HPKI = validate.HPKI{Required: true, Roles: []string{"Pharmacist", "Medical Doctor"}}
			s.signAs(doctor(testpki.HPKIPolicy))
		}, "", passed, "", false},
		{"no HPKI policy", func(s *scene) {
			s.options.HPKI.Required = true
			s.signAs(doctor("2.999.1"))
		}, "hpki-policy-missing", unknown, "CHAIN_CONSTRAINTS_FAILURE", false},
		{"an HPKI policy that the CA lacks", func(s *scene) {
			s.options.HPKI.Required = true
			s.CA = s.Root.NewCA(testpki.Spec{Policies: []string{"2.999.1"}})
			s.signAs(doctor(testpki.HPKIPolicy))
		}, "hpki-policy-not-in-path", unknown, "CHAIN_CONSTRAINTS_FAILURE", false},
		{"no non-repudiation", func(s *scene) {
			s.options.HPKI.Required = true
			s.signAs(testpki.Spec{Policies: []string{testpki.HPKIPolicy}, Edit: keyUsage(x509.KeyUsageDigitalSignature)})
		}, "hpki-key-usage", unknown, "CHAIN_CONSTRAINTS_FAILURE", false},
		{"another hcRole", func(s *scene) {
			s.options.HPKI.Roles = []string{"Pharmacist"}
			s.signAs(doctor(testpki.HPKIPolicy))
		}, "hpki-role-missing", unknown, "CHAIN_CONSTRAINTS_FAILURE", false},
		{"a test card", func(s *scene) {
			s.options.HPKI.Required = true
			s.signAs(doctor(testpki.HPKITestPolicy))
		}, "hpki-test-card-refused", unknown, "CHAIN_CONSTRAINTS_FAILURE", false},
		{"a test card that is allowed", func(s *scene) {
			s.options.HPKI = validate.HPKI{Required: true, AllowTestCards: true}
			s.signAs(doctor(testpki.HPKITestPolicy))
		}, "hpki-test-card", passed, "", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newScene(t)
			c.arrange(s)
			result := s.judge()
			s.expect(result.Signatures[0].Findings, strings.Fields(c.codes)...)
			r := result.Report()
			if got := r.Signatures[0]; r.Indication != c.verdict || got.Indication != c.verdict || got.SubIndication != c.sub || got.Intact == c.broken {
				t.Errorf("file %v, signature %v %q, intact %v", r.Indication, got.Indication, got.SubIndication, got.Intact)
			}
		})
	}
}

func TestABadCounterSignatureSpoilsTheFileButNotItsParent(t *testing.T) {
	s := newScene(t)
	counter, _ := newSignature("counter", s.Signer, algo.SHA256)
	counter.Value[10] ^= 1
	s.sig.CounterSignatures = []*model.Signature{counter}
	result := s.judge()
	s.expect(result.Signatures[0].Findings, "counter-signature-not-passed")
	r := result.Report()
	if r.Indication != failed || r.Signatures[0].Indication != passed || r.Signatures[0].CounterSignatures[0].Indication != failed {
		t.Errorf("got %+v", r)
	}
}

func TestAnOuterSignaturePassesItsProofOnOnlyWhileIntact(t *testing.T) {
	for _, intact := range []bool{true, false} {
		s := newScene(t)
		inner, _ := newSignature("inner", s.Signer, algo.SHA256)
		s.doc.Signatures = append(s.doc.Signatures, inner)
		s.integrity.Covers.Signatures = []*model.Signature{inner}
		s.collect()
		s.stampNow(model.SignatureStamp)
		s.Clock.Advance(3 * year)
		if intact {
			s.expect(s.judge().Of(inner).Findings)
		} else {
			s.integrity.References[0].Match = model.Differs
			s.expect(s.judge().Of(inner).Findings, "certificate-expired")
		}
	}
}
