package longsig_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

const policyID = "2.999.3125"

// rule is one rule in both syntaxes: a field of RFC 3125's CommonRules, and an element of TR 102 038's.
type rule struct {
	der []byte
	xml string
}

// policyText is a whole policy.
type policyText struct {
	rule
	from        time.Time
	commitments rule
}

func (p policyText) document(format longsig.Format) []byte {
	if format == longsig.XAdES {
		return fmt.Appendf(nil, `<SignaturePolicy xmlns="http://uri.etsi.org/2038/v1.1.1#"><SignPolicyInfo>
<SignPolicyIdentifier><Identifier>urn:oid:%s</Identifier></SignPolicyIdentifier><SignatureValidationPolicy>
<SigningPeriod><NotBefore>%s</NotBefore></SigningPeriod><CommonRules>%s</CommonRules><CommitmentRules>%s</CommitmentRules>
</SignatureValidationPolicy></SignPolicyInfo></SignaturePolicy>`, policyID, p.from.Format(time.RFC3339), p.xml, p.commitments.xml)
	}
	validation := ber.Sequence(ber.Sequence(ber.GeneralizedTime(p.from)), ber.Sequence(p.der), ber.Sequence(p.commitments.der))
	return ber.Sequence(algo.SHA256.Identifier(), ber.Sequence(ber.OID(policyID), ber.GeneralizedTime(epoch), ber.Sequence(), ber.UTF8String("tests"), validation))
}

func enumerated(n byte) []byte { return ber.Primitive(ber.TagEnumerated, []byte{n}) }

func element(name string, content ...string) string {
	return "<" + name + ">" + strings.Join(content, "") + "</" + name + ">"
}

func signerRules(xml string, der ...[]byte) rule {
	return rule{ber.Tagged(0, ber.Sequence(ber.Sequence(der...), ber.Sequence(ber.Sequence()))), element("SignerAndVerifierRules", element("SignerRules", xml))}
}

func trustTrees(ca *testpki.CA, constraint rule) rule {
	return rule{
		ber.Sequence(ber.Sequence(ca.Certificate.Raw, constraint.der)),
		element("CertificateTrustPoint", element("TrustPoint", base64.StdEncoding.EncodeToString(ca.Certificate.Raw)), constraint.xml),
	}
}

// signerTrust demands, by EnuRevReq, a kind of revocation data for the signer.
func signerTrust(trees rule, check byte) rule {
	words := []string{"clrcheck", "ocspcheck", "bothcheck", "eithercheck", "nocheck", "other"}
	return rule{
		ber.Tagged(1, ber.Sequence(trees.der, ber.Sequence(ber.Sequence(enumerated(check)), ber.Tagged(0, ber.Sequence(enumerated(3)))))),
		element("SigningCertTrustCondition", element("SignerTrustTrees", trees.xml), element("SignerRevReq", element("EndRevReq", element("EnuRevReq", words[check])))),
	}
}

func stampRule(n int, der []byte, name, xml string) rule {
	return rule{ber.Tagged(2, ber.Sequence(ber.Tagged(n, der))), element("TimeStampTrustCondition", element(name, xml))}
}

func delayRule(n int, name string, minutes int64) rule {
	return stampRule(n, ber.Sequence(ber.Int(0), ber.Int(minutes), ber.Int(0), ber.Int(0)), name, element("DeltaMinutes", fmt.Sprint(minutes)))
}

func algorithmRule(n int, party, oid string, bits int64) rule {
	return rule{
		ber.Tagged(4, ber.Sequence(ber.Tagged(n, ber.Sequence(ber.Sequence(ber.OID(oid), ber.Int(bits)))))),
		element("AlgorithmConstraintSet", element(party+"AlgConstraints", element("AlgAndLength", element("AlgId", "urn:oid:"+oid), element("MinKeyLength", fmt.Sprint(bits))))),
	}
}

func excluding(id *testpki.Identity) rule {
	return rule{
		ber.Sequence(ber.Tagged(1, ber.Sequence(ber.Sequence(ber.Tagged(4, id.Certificate.RawSubject))))),
		element("ExcludedSubtrees", element("GeneralSubTree", element("Base", id.Certificate.Subject.String()))),
	}
}

// underPolicy signs, stamps ten minutes later, and gives the codes that keep the signature from passing.
func underPolicy(t *testing.T, w world, format longsig.Format, signedUnder []byte, given ...[]byte) (codes []string) {
	opts := w.signOptions(longsig.B)
	if signedUnder != nil {
		opts.Policy = &longsig.SignaturePolicy{Document: signedUnder}
	}
	signed := w.must(w.trySign(samples[format], opts))
	w.Clock.Advance(10 * time.Minute)
	signed = w.extend(signed, longsig.LT)
	r := verifyFile(t, longsig.FromBytes("sample", signed), w.offline(), longsig.VerifyOptions{At: w.Clock.Now(), SignaturePolicies: given})
	for _, f := range r.Signatures[0].Findings {
		if f.Severity == "error" {
			codes = append(codes, strings.TrimPrefix(f.Code, "signature-policy-"))
		}
	}
	if (r.Indication == report.TotalPassed) != (codes == nil) {
		t.Errorf("%v with %v", r.Indication, codes)
	}
	return codes
}

func TestEachRuleOfASignaturePolicyFailsAlone(t *testing.T) {
	const ecdsaSHA256, rsa, stamp, hints = "1.2.840.10045.4.3.2", "1.2.840.113549.1.1.1", "1.2.840.113549.1.9.16.2.14", "1.2.840.113549.1.9.16.2.4"
	none, property := ber.Sequence(), func(list, name string) string { return element(list, element("QPropertyID", name)) }
	for _, format := range []longsig.Format{longsig.CAdES, longsig.XAdES} {
		w := newWorld(t)
		other, names := w.NewRoot(testpki.Spec{}), excluding(w.Signer)
		for i, c := range []struct {
			code   string
			policy policyText
		}{
			{"", policyText{}},
			{"period", policyText{from: epoch.Add(24 * time.Hour)}},
			{"", policyText{commitments: rule{ber.Sequence(ber.Sequence(ber.Null())), element("CommitmentRule", element("SelCommitmentTypes", element("SelCommitmentType", "<Empty/>")))}}},
			{"commitment", policyText{commitments: rule{ber.Sequence(ber.Sequence(ber.Sequence(ber.OID("2.999.1")))), element("CommitmentRule", element("SelCommitmentTypes", element("SelCommitmentType", "2.999.1")))}}},
			{"external-data", policyText{rule: signerRules(element("ExternalSignedObjects", "true"), ber.True(), none, none)}},
			{"", policyText{rule: signerRules(property("MandatedSignedQProperties", "SigningCertificate")+property("MandatedUnsignedQProperties", "SignatureTimeStamp"),
				ber.Sequence(ber.OID("1.2.840.113549.1.9.4")), ber.Sequence(ber.OID(stamp)))}},
			{"signed-attribute", policyText{rule: signerRules(property("MandatedSignedQProperties", "SignatureTimeStamp"), ber.Sequence(ber.OID(stamp)), none)}},
			{"unsigned-attribute", policyText{rule: signerRules(property("MandatedUnsignedQProperties", "ArchiveTimeStamp"), none, ber.Sequence(ber.OID(hints)))}},
			{"certificate-reference", policyText{rule: signerRules(element("MandatedCertificateRef", "fullPath"), none, none, ber.Tagged(0, enumerated(2)))}},
			{"", policyText{rule: signerRules(element("MandatedCertificateInfo", "fullPath"), none, none, ber.Tagged(1, enumerated(2)))}},
			{"", policyText{rule: signerTrust(trustTrees(w.Root, rule{}), 1)}},
			{"trust", policyText{rule: signerTrust(trustTrees(w.Root, rule{}), 2)}},
			{"trust", policyText{rule: signerTrust(trustTrees(other, rule{}), 3)}},
			{"trust", policyText{rule: signerTrust(trustTrees(w.Root, rule{ber.Tagged(0, ber.Int(0)), element("PathLenConstraint", "0")}), 3)}},
			{"trust", policyText{rule: signerTrust(trustTrees(w.Root, rule{ber.Tagged(1, ber.Sequence(ber.OID("2.999.1"))), element("AcceptablePolicySet", element("AcceptablePolicy", "2.999.1"))}), 3)}},
			{"trust", policyText{rule: signerTrust(trustTrees(w.Root, rule{ber.Tagged(2, names.der), element("NameConstraints", names.xml)}), 3)}},
			{"trust", policyText{rule: signerTrust(trustTrees(w.Root, rule{ber.Tagged(3, ber.Sequence(ber.Tagged(0, ber.Int(0)))), element("PolicyConstraints", element("RequireExplicitPolicy", "0"))}), 3)}},
			{"rule-not-understood", policyText{rule: signerTrust(trustTrees(w.Root, rule{}), 5)}},
			{"", policyText{rule: stampRule(0, trustTrees(w.Root, rule{}).der, "TtsCertificateTrustTrees", trustTrees(w.Root, rule{}).xml)}},
			{"trust", policyText{rule: stampRule(0, trustTrees(other, rule{}).der, "TtsCertificateTrustTrees", trustTrees(other, rule{}).xml)}},
			{"trust", policyText{rule: stampRule(2, excluding(w.TSA.Identity).der, "TtsNameConstraints", excluding(w.TSA.Identity).xml)}},
			{"trust", policyText{rule: delayRule(3, "CautionPeriod", 60)}},
			{"", policyText{rule: delayRule(4, "SignatureTimeStampDelay", 11)}},
			{"timestamp-delay", policyText{rule: delayRule(4, "SignatureTimeStampDelay", 9)}},
			{"role", policyText{rule: rule{ber.Tagged(3, ber.Sequence(ber.True(), enumerated(2))), element("RoleTrustCondition", element("RoleMandated", "true"))}}},
			{"", policyText{rule: algorithmRule(0, "Signer", ecdsaSHA256, 256)}},
			{"algorithm", policyText{rule: algorithmRule(0, "Signer", ecdsaSHA256, 384)}},
			{"algorithm", policyText{rule: algorithmRule(1, "EeCert", rsa, 0)}},
			{"algorithm", policyText{rule: algorithmRule(2, "CACert", rsa, 0)}},
			{"algorithm", policyText{rule: algorithmRule(4, "TSACert", rsa, 0)}},
			{"rule-not-understood", policyText{rule: rule{ber.Tagged(5, ber.Sequence(ber.Sequence(ber.OID("2.999.1"), ber.OctetString(nil)))), "<SignPolExtensions/>"}}},
		} {
			w.Clock.Set(epoch)
			if c.policy.from.IsZero() {
				c.policy.from = epoch
			}
			document := c.policy.document(format)
			if got := underPolicy(t, w, format, document, document); !slices.Equal(got, strings.Fields(c.code)) {
				t.Errorf("%v, rule %d: got %v, want %q", format, i, got, c.code)
			}
		}
	}
}

func TestAPolicyCanDemandThatTheFileCarryThePath(t *testing.T) {
	w := newWorld(t)
	policy := policyText{from: epoch, rule: signerRules("", ber.Sequence(), ber.Sequence(), ber.Tagged(1, enumerated(2)))}.document(longsig.CAdES)
	key, opts := w.Signer.SigningKey(), w.signOptions(longsig.B)
	key.Chain, opts.Policy = key.Chain[:1], &longsig.SignaturePolicy{Document: policy}
	var signed bytes.Buffer
	_, err := longsig.Sign(ctx, &signed, longsig.FromBytes("sample", []byte("five")), key, opts)
	r := verifyFile(t, longsig.FromBytes("sample", w.must(signed.Bytes(), err)), w.Trust(), longsig.VerifyOptions{At: epoch, SignaturePolicies: [][]byte{policy}})
	if findings := r.Signatures[0].Findings; len(findings) != 1 || findings[0].Code != "signature-policy-certificate-value" {
		t.Error(findings)
	}
}

func TestASignatureMustCommitToTheGivenPolicy(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		policy, edition := policyText{from: epoch}.document(format), policyText{from: epoch.Add(-time.Hour)}.document(format)
		renamed := bytes.Replace(bytes.Replace(policy, ber.OID(policyID), ber.OID("2.999.3126"), 1), []byte(policyID), []byte("2.999.3126"), 1)
		for _, c := range []struct {
			code   string
			signed []byte
			given  [][]byte
		}{
			{"", policy, nil},
			{"", policy, [][]byte{renamed, edition, policy}},
			{"digest-mismatch", policy, [][]byte{edition}},
			{"digest-mismatch", policy, [][]byte{[]byte("%PDF-1.7 a policy for people")}},
			{"other", policy, [][]byte{renamed}},
			{"absent", nil, [][]byte{policy}},
		} {
			if got := underPolicy(t, newWorld(t), format, c.signed, c.given...); !slices.Equal(got, strings.Fields(c.code)) {
				t.Errorf("got %v, want %q", got, c.code)
			}
		}
	})
}

func FuzzSignaturePolicy(f *testing.F) {
	w := newWorld(f)
	for _, r := range []rule{signerTrust(trustTrees(w.Root, rule{}), 1), delayRule(3, "CautionPeriod", 1), algorithmRule(0, "Signer", "2.999", 1)} {
		f.Add(policyText{rule: r, from: epoch}.document(longsig.CAdES))
		f.Add(policyText{rule: r, from: epoch}.document(longsig.XAdES))
	}
	opts := w.signOptions(longsig.LT)
	opts.Policy = &longsig.SignaturePolicy{Implied: true}
	signed := longsig.FromBytes("sample", w.must(w.trySign(samples[longsig.CAdES], opts)))
	trusting, doubting := longsig.NewVerifier(w.offline()), longsig.NewVerifier(newWorld(f).offline())
	f.Fuzz(func(t *testing.T, policy []byte) {
		opts := longsig.VerifyOptions{At: epoch, SignaturePolicies: [][]byte{policy}}
		trusting.Verify(ctx, signed, opts)
		if r, err := doubting.Verify(ctx, signed, opts); err == nil && r.Indication == report.TotalPassed {
			t.Fatal("a policy conferred trust")
		}
	})
}
