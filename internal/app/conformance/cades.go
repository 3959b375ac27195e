package conformance

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/testpki"
)

const (
	idAA               = "1.2.840.113549.1.9.16.2."
	oidSignatureStamp  = idAA + "14"
	oidPolicy          = idAA + "15"
	oidContentStamp    = idAA + "20"
	oidCertificateRefs = idAA + "21"
	oidRevocationRefs  = idAA + "22"
	oidArchiveStamp    = idAA + "27"
)

// cades follows 5.1.
func (sc *scene) cades() []byte {
	content := sc.document().content
	first := sc.signerInfo(sc.signer, content)
	first.unsigned = [][]byte{cms.NewAttribute(oidSignatureStamp, sc.signatureToken(sc.stampAlgorithm().Sum(first.value)))}
	if sc.form != formT {
		first.unsigned = append(first.unsigned, references(sc.signerPath(), sc.hash)...)
	}
	if sc.embedsValues() {
		first.unsigned = append(first.unsigned, values(sc.signerPath())...)
	}
	certs := [][]byte{sc.signer.Certificate.Raw}
	if sc.form == formA {
		input := first.inputByRFC3126(content)
		if sc.etsi151 {
			// 2.12.2: detached content is hashed as if it were inside.
			input = slices.Concat(encapsulated(content), ber.Tagged(0, certs...), first.body())
		}
		token := sc.newToken(sc.newAuthority("Archive TSA"), archiveStampTime).over(sc.hash.Sum(input))
		first.unsigned = append(first.unsigned, cms.NewAttribute(oidArchiveStamp, token))
	}
	infos := [][]byte{ber.Sequence(first.body())}
	if sc.twoSigners {
		signer := sc.newSigner("Second Signer")
		second := sc.signerInfo(signer, content)
		token := sc.newToken(sc.newAuthority("Second TSA"), sc.stamped.Add(time.Hour)).over(sc.hash.Sum(second.value))
		second.unsigned = [][]byte{cms.NewAttribute(oidSignatureStamp, token)}
		certs, infos = append(certs, signer.Certificate.Raw), append(infos, ber.Sequence(second.body()))
	}
	if sc.detached() {
		content = nil
	}
	signedData := ber.Sequence(ber.Int(3), ber.SetOf(sc.hash.Identifier()), encapsulated(content), ber.Tagged(0, ber.Sorted(certs)...), ber.SetOf(infos...))
	return ber.Sequence(ber.OID(cms.OIDSignedData), ber.Tagged(0, signedData))
}

func encapsulated(content []byte) []byte {
	if content == nil {
		return ber.Sequence(ber.OID(cms.OIDData))
	}
	return ber.Sequence(ber.OID(cms.OIDData), ber.Tagged(0, ber.OctetString(content)))
}

// signerInfo is one signature while its unsigned attributes grow.
type signerInfo struct {
	keyID     []byte
	algorithm algo.Signature
	signed    [][]byte // in DER order
	value     []byte
	unsigned  [][]byte // in the order in which they were added
}

func (sc *scene) signerInfo(signer *testpki.Identity, content []byte) *signerInfo {
	cert := certificate(signer)
	naming := cms.NewSigningCertificate(cert, sc.hash)
	if sc.otherCert {
		id := ber.Sequence(hashValue(algo.SHA256, algo.SHA256.Sum(cert.Raw)), cert.IssuerSerial())
		naming = cms.NewAttribute(cms.OIDOtherSigningCertificate, ber.Sequence(ber.Sequence(id)))
	}
	signed := [][]byte{
		cms.NewAttribute(cms.OIDContentType, ber.OID(cms.OIDData)),
		cms.NewAttribute(cms.OIDMessageDigest, ber.OctetString(sc.forged.spoil(contentDigest, sc.hash.Sum(content)))),
		naming,
	}
	if !sc.claimed.IsZero() {
		signed = append(signed, cms.NewAttribute(cms.OIDSigningTime, ber.Time(sc.claimed)))
	}
	p := sc.addPolicy()
	if p != nil {
		signed = append(signed, cms.NewAttribute(oidPolicy, ber.Sequence(ber.OID(p.ID), hashValue(p.Hash, p.Digest))))
	}
	if sc.contentStamp {
		token := sc.newToken(sc.newAuthority("Content TSA"), contentStampTime).over(sc.hash.Sum(content))
		signed = append(signed, cms.NewAttribute(oidContentStamp, token))
	}
	return &signerInfo{
		keyID: signer.Certificate.SubjectKeyId, algorithm: signatureBy(signer, sc.hash), signed: ber.Sorted(signed),
		value: sc.forged.spoil(signatureValue, sign(signer, sc.hash, ber.SetOf(signed...))),
	}
}

// body returns the fields, each with its tag and length, as 4.1 hashes them too.
func (s *signerInfo) body() []byte {
	return slices.Concat(ber.Int(3), ber.Primitive(ber.Context(0), s.keyID), s.algorithm.Hash.Identifier(), ber.Tagged(0, s.signed...),
		s.algorithm.Identifier(), ber.OctetString(s.value), ber.Tagged(1, ber.Sorted(s.unsigned)...))
}

// inputByRFC3126 follows the CAdES profile, 1.5: each part without its tag and
// length. The unsigned attributes were added in the order of that list.
func (s *signerInfo) inputByRFC3126(content []byte) []byte {
	input := slices.Concat(content, slices.Concat(s.signed...), s.value)
	for _, attribute := range s.unsigned {
		input = append(input, ber.NewReader(attribute).Any().Body...)
	}
	return input
}

// references follows the CAdES profile, 1.3: the CAs' certificates, and one
// CrlOcspRef for the signer and for each of them, of which the root's is empty.
func references(path pkix.Data, h algo.Hash) [][]byte {
	var certs, crls [][]byte
	for _, cert := range path.Certs[1:] {
		certs = append(certs, ber.Sequence(ber.OctetString(h.Sum(cert.Raw)), cert.IssuerSerial()))
	}
	for _, crl := range path.CRLs {
		id := ber.Sequence(ber.OctetString(h.Sum(crl.Raw)), ber.Sequence(crl.Issuer.Raw, ber.Time(crl.ThisUpdate), ber.BigInt(crl.Number)))
		crls = append(crls, ber.Sequence(ber.Tagged(0, ber.Sequence(ber.Sequence(id)))))
	}
	return [][]byte{
		cms.NewAttribute(oidCertificateRefs, ber.Sequence(certs...)),
		cms.NewAttribute(oidRevocationRefs, ber.Sequence(append(crls, ber.Sequence())...)),
	}
}

// values holds what the references point to, and the signer's certificate (the CAdES profile, 1.4).
func values(path pkix.Data) [][]byte {
	var certs, crls [][]byte
	for _, cert := range path.Certs {
		certs = append(certs, cert.Raw)
	}
	for _, crl := range path.CRLs {
		crls = append(crls, crl.Raw)
	}
	return [][]byte{
		cms.NewAttribute(cms.OIDCertificateValues, ber.Sequence(certs...)),
		cms.NewAttribute(cms.OIDRevocationValues, ber.Sequence(ber.Tagged(0, ber.Sequence(crls...)))),
	}
}
