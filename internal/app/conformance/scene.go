package conformance

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/testpki"
)

// scene is one item's part of the PKI, and the folder that is being filled.
type scene struct {
	situation
	*anchors
	*folder
	format string

	signerCA, authorityCA *testpki.CA
	signer                *testpki.Identity
	// authority makes the signature time-stamp.
	authority *testpki.Identity
	issued    int64
}

func newScene(format string, s situation, roots *anchors) *scene {
	sc := &scene{situation: s, anchors: roots, format: format, folder: newFolder(roots.signers, roots.authorities)}
	sc.signerCA = roots.signers.NewCA(sc.member(roleCA, "Signer CA", since(1)))
	sc.authorityCA = roots.authorities.NewCA(sc.member(roleCA, "TSA CA", since(1)))
	sc.signer = sc.newSigner("Signer")
	sc.authority = sc.newAuthority("TSA")
	if !s.revoked.IsZero() {
		sc.signer.Revoke(s.revoked, testpki.KeyCompromise)
	}
	return sc
}

// member gives a certificate a name and a serial number that show its item: in
// hexadecimal, 01 1 10001 03 is the third certificate of item 10001 in the first format.
func (sc *scene) member(r role, name string, validity period) testpki.Spec {
	sc.issued++
	serial := must(strconv.ParseInt(fmt.Sprintf("%d%s%02x", slices.Index(allFormats, sc.format)+1, sc.number, sc.issued), 16, 64))
	return sc.spec(r, sc.key, subject{sc.name, fmt.Sprintf("%s %s %s", title(sc.format), sc.number, name), firstSerial + serial, validity})
}

func (sc *scene) newSigner(name string) *testpki.Identity {
	return sc.signerCA.NewSigner(sc.member(roleSigner, name, sc.signerValidity))
}

// newAuthority makes one for a single token, as 5.2.2 has it.
func (sc *scene) newAuthority(name string) *testpki.Identity {
	return sc.authorityCA.NewTSA(sc.member(roleAuthority, name, since(1))).Identity
}

// path holds the certificates from an end entity to its root, and for each but
// the root the CRL that covers it. The report gives no dates for a root's CRL.
func (sc *scene) path(id *testpki.Identity, crl period) pkix.Data {
	ca, root := id.Issuer, id.Issuer.Issuer
	return pkix.Data{
		Certs: []*pkix.Certificate{certificate(id), certificate(ca.Identity), certificate(root.Identity)},
		CRLs:  []*pkix.CRL{sc.crl(ca, crl), sc.crl(root, since(1))},
	}
}

func (sc *scene) signerPath() pkix.Data { return sc.path(sc.signer, sc.signerCRL) }

func (sc *scene) authorityPath() pkix.Data { return sc.path(sc.authority, sc.authorityCRL) }

// embedsAuthorityPath reports whether the file holds that validation data.
func (sc *scene) embedsAuthorityPath() bool { return sc.embedsValues() && !sc.bareToken }

// addOutsideData writes the validation data that the signed file lacks, and no
// more, so that a verifier which overlooks embedded data fails.
func (sc *scene) addOutsideData() {
	add := func(party string, path pkix.Data) {
		sc.files[certsFolder+"/"+party+"-ca.cer"] = path.Certs[1].Raw
		sc.files[crlsFolder+"/"+party+"-ca.crl"] = path.CRLs[0].Raw
		sc.files[crlsFolder+"/"+party+"-root.crl"] = path.CRLs[1].Raw
	}
	if !sc.embedsValues() {
		add("signer", sc.signerPath())
	}
	if !sc.embedsAuthorityPath() {
		add("tsa", sc.authorityPath())
	}
	// The newest authority is judged at the validation time (part 1, 3.1), long
	// after most tables' CRL has lapsed. The tables for ES-A go on with a CRL
	// that lasts until 2035, and here all do.
	until := sc.authorityCRL.until
	if until.Before(lastSecond) {
		sc.files[crlsFolder+"/tsa-ca-next.crl"] = sc.crl(sc.authorityCA, period{until.Add(time.Second), lastSecond}).Raw
	}
}

// stampAlgorithm is the digest algorithm of the signature time-stamp.
func (sc *scene) stampAlgorithm() algo.Hash { return cmp.Or(sc.stampHash, sc.hash) }

// signatureToken is the signature time-stamp, which holds its authority's validation data from ES-X Long on.
func (sc *scene) signatureToken(digest []byte) []byte {
	t := sc.newToken(sc.authority, sc.stamped)
	t.hash, t.forged = sc.stampAlgorithm(), sc.forged
	if sc.embedsAuthorityPath() && inReport(sc.format) {
		t.data = sc.authorityPath()
	}
	return t.over(digest)
}

// token describes a time-stamp token.
type token struct {
	authority      *testpki.Identity
	time           time.Time
	hash, certHash algo.Hash
	data           pkix.Data
	forged         forgery
}

func (sc *scene) newToken(authority *testpki.Identity, at time.Time) token {
	return token{authority: authority, time: at, hash: sc.hash, certHash: sc.hash, data: pkix.Data{Certs: []*pkix.Certificate{certificate(authority)}}}
}

// over follows 5.2.
func (t token) over(digest []byte) []byte {
	const oidTSTInfo, policy, nonce = "1.2.840.113549.1.9.16.1.4", "0.1.2.3.4.5", 0x1234567890
	cert := certificate(t.authority)
	halfASecond := ber.Sequence(ber.Primitive(ber.Context(0), []byte{500 >> 8, 500 & 0xff}))
	info := ber.Sequence(ber.Int(1), ber.OID(policy), hashValue(t.hash, digest), cert.RawSerial(),
		ber.GeneralizedTime(t.time), halfASecond, ber.True(), ber.Int(nonce), ber.Tagged(0, ber.Tagged(4, cert.Subject.Raw)))
	attributes := cms.SignedAttributes(oidTSTInfo, t.forged.spoil(tokenDigest, t.hash.Sum(info)), cms.NewSigningCertificate(cert, t.certHash))
	value := t.forged.spoil(tokenValue, sign(t.authority, t.hash, attributes))
	return cms.New(oidTSTInfo, info, t.hash, t.data, cms.NewSignerInfo(cert, t.hash, signatureBy(t.authority, t.hash), attributes, value))
}

// hashValue is a MessageImprint, or an OtherHashAlgAndValue.
func hashValue(h algo.Hash, digest []byte) []byte {
	return ber.Sequence(h.Identifier(), ber.OctetString(digest))
}
