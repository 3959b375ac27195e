package conformance

import (
	"crypto/x509/pkix"
	"encoding/asn1"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/testpki"
)

// policy is how an item's signature policy departs from 5.4.
type policy struct {
	id string
	// unchecked keeps the policy from the verifier, which must only bear the attribute.
	unchecked bool

	wrongDigest, notYet, needsSigningTime, needsDetached bool
}

const policyFile = "policy.der"

// addPolicy writes the item's policy, and returns the signer's reference to it, or nil.
func (sc *scene) addPolicy() *model.PolicyRef {
	if sc.policy == nil {
		return nil
	}
	fields := [][]byte{sc.hash.Identifier(), sc.signPolicyInfo()}
	sc.files[policyFile] = ber.Sequence(fields...)
	if !sc.policy.unchecked {
		sc.item.Policy = policyFile
	}
	digest := sc.hash.Sum(fields...) // without the outer tag and length (RFC 3126 3.9.1)
	if sc.format == formatJAdES {
		digest = sc.hash.Sum(sc.files[policyFile])
	}
	if sc.policy.wrongDigest {
		digest[0] ^= 1
	}
	return &model.PolicyRef{ID: sc.policy.id, Hash: sc.hash, Digest: digest}
}

// signPolicyInfo follows 5.4, in the syntax of RFC 3125.
func (sc *scene) signPolicyInfo() []byte {
	notBefore := jan(1, 0)
	if sc.policy.notYet {
		notBefore = notBefore.AddDate(99, 0, 0)
	}
	crlCheck := ber.Sequence(ber.Primitive(ber.TagEnumerated, []byte{0}))
	revocation := ber.Sequence(crlCheck, ber.Tagged(0, crlCheck))
	trustTrees := func(root *testpki.CA) []byte { return ber.Sequence(ber.Sequence(root.Certificate.Raw)) }
	commonRules := ber.Sequence(
		ber.Tagged(0, ber.Sequence(sc.signerRules(), ber.Sequence(ber.Sequence()))),
		ber.Tagged(1, ber.Sequence(trustTrees(sc.signers), revocation)),
		ber.Tagged(2, ber.Sequence(ber.Tagged(0, trustTrees(sc.authorities)), ber.Tagged(1, revocation))),
	)
	issuer := pkix.Name{Country: []string{"JP"}, Organization: []string{"ECOM"}, OrganizationalUnit: []string{"SIGNATURE-POLICY-AUTHORITY"}}
	return ber.Sequence(ber.OID(sc.policy.id), ber.GeneralizedTime(jan(1, 0)),
		ber.Sequence(ber.Tagged(4, must(asn1.Marshal(issuer.ToRDNSequence())))), ber.UTF8String("for "+sc.name),
		ber.Sequence(ber.Sequence(ber.GeneralizedTime(notBefore)), commonRules, ber.Sequence()))
}

func (sc *scene) signerRules() []byte {
	var external, signingTime []byte
	if sc.policy.needsDetached {
		external = ber.True()
	}
	if sc.policy.needsSigningTime {
		signingTime = ber.OID(cms.OIDSigningTime)
	}
	if sc.format == formatJAdES { // which has none of these attributes
		return ber.Sequence(external, ber.Sequence(), ber.Sequence())
	}
	return ber.Sequence(external, ber.Sequence(ber.OID(cms.OIDMessageDigest), signingTime, ber.OID(oidPolicy)), ber.Sequence(ber.OID(oidSignatureStamp)))
}
