package pades

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/cades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pdf"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

const (
	subFilterCAdES     pdf.Name = "ETSI.CAdES.detached"
	subFilterTimestamp pdf.Name = "ETSI.RFC3161"
	subFilterPKCS7     pdf.Name = "adbe.pkcs7.detached"
	subFilterSHA1      pdf.Name = "adbe.pkcs7.sha1"
	subFilterPKCS1     pdf.Name = "adbe.x509.rsa_sha1"
)

type check = func() (*model.Integrity, error)

func (s *slot) signedContent() *model.Content {
	return signedContent(s.f.hasher, s.coveredName(), s.spans)
}

// readSignature lists even a signature of which nothing can be read.
func (s *slot) readSignature() error {
	s.signature = &model.Signature{}
	var inner check
	var err error
	if s.subFilter() == subFilterPKCS1 {
		inner, err = s.readPKCS1()
	} else {
		inner, err = s.readCMS()
	}
	sig := s.signature
	known := []pdf.Name{subFilterCAdES, subFilterPKCS7, subFilterSHA1, subFilterPKCS1}
	switch {
	case limit.Is(err):
		return err
	case !slices.Contains(known, s.subFilter()):
		sig.Findings.Add(subFilterUnknown, s.subFilter())
	case err != nil:
		sig.Findings.Add(contentsUnreadable, err)
	}
	cmsOutline := sig.Outline
	sig.Packaging = model.Enveloped
	sig.Check = sync.OnceValues(func() (*model.Integrity, error) { return s.checkSignature(inner) })
	sig.Outline = func() []model.Element { return s.outline(cmsOutline) }
	s.readClaims()
	return nil
}

func (s *slot) readClaims() {
	sig, v := s.signature, s.view
	claimed := pdf.ParseDate(v.Text(s.dict["M"]))
	if sig.ClaimedTime.IsZero() {
		sig.ClaimedTime = claimed
	}
	sig.Claims.Reason, sig.Claims.Contact = v.Text(s.dict["Reason"]), v.Text(s.dict["ContactInfo"])
	if sig.Claims.Place == (model.Place{}) {
		sig.Claims.Place.Locality = v.Text(s.dict["Location"])
	}
}

func (s *slot) checkSignature(inner check) (*model.Integrity, error) {
	result := &model.Integrity{References: []model.Reference{{}}}
	if inner != nil && s.spans != nil {
		checked, err := inner()
		if err != nil {
			return nil, err
		}
		*result = *checked
		result.References, result.Findings = slices.Clone(checked.References), slices.Clone(checked.Findings)
	}
	result.References[0].Name, result.References[0].Open = s.coveredName(), s.revision()
	result.References[0].Subject = s.subject()
	result.Covers = appendCoverage(s.covers(), result.Covers)
	result.Findings = append(s.rangeFindings(), result.Findings...)
	var err error
	result.Revision, err = s.later()
	return result, err
}

func (s *slot) readCMS() (check, error) {
	blob := []byte(s.contents.Value)
	if len(blob) == 0 || blob[0] != 0x30 {
		return nil, message.Err("pades.no-cms")
	}
	content := s.signedContent()
	doc, err := cades.Format.Read(model.Input{File: model.Memory("Contents", blob), Detached: []*model.Content{content}, Cache: s.f.in.Cache})
	if err != nil {
		return nil, err
	}
	s.cms, s.signature = doc, doc.Signatures[0]
	sig := s.signature
	sig.Data.Add(doc.Data)
	sig.Findings = append(sig.Findings, doc.Findings...)
	n := len(doc.Signatures)
	if n > 1 {
		sig.Findings.Add(severalSigners, n)
	}
	if sig.Packaging == model.Detached {
		return sig.Check, nil
	}
	own := sig.Check
	return func() (*model.Integrity, error) { return s.checkEnveloping(own, content) }, nil
}

// checkEnveloping ties a CMS that has content of its own to the document. Left
// to itself it would verify in any PDF.
func (s *slot) checkEnveloping(own check, content *model.Content) (*model.Integrity, error) {
	result, err := own()
	if err != nil {
		return nil, err
	}
	ref := &result.References[0]
	if ref.Match == model.Unchecked {
		return result, nil
	}
	var want []byte
	if s.subFilter() == subFilterSHA1 { // the content is the document's SHA-1 (12.8.3.3.1)
		var held bytes.Buffer
		if ref.Match != model.Matches || ref.Open(&held) != nil {
			ref.Match = model.Differs
			return result, nil
		}
		want = held.Bytes()
		result.References = append(result.References, model.Reference{
			Name: "the signed digest", Subject: model.Subject{Kind: model.SignaturePart}, Role: model.Structure, Hash: ref.Hash, Match: ref.Match,
		})
		ref = &result.References[0]
		ref.Hash = algo.SHA1
	} else {
		want = s.messageDigest() // some producers write an empty eContent for a detached one
	}
	got, err := content.Digest(ref.Hash)
	ref.Match = model.Compare(got, want)
	return result, err
}

// messageDigest returns nil if the CMS states none.
func (s *slot) messageDigest() []byte {
	sd, err := cms.Read(s.cms.File, s.cms.File.Size())
	if err != nil {
		return nil
	}
	digest, _ := sd.Signers[0].MessageDigest()
	return digest
}

// readPKCS1 reads a bare RSA signature with its certificates in Cert (12.8.3.2).
func (s *slot) readPKCS1() (check, error) {
	sig := s.signature
	r := ber.NewReader([]byte(s.contents.Value))
	sig.Value = r.Octets()
	if r.Err() != nil {
		return nil, r.Err()
	}
	for _, o := range s.view.List(s.dict["Cert"]) {
		cert, err := s.f.in.Cache.Certificate([]byte(s.view.Bytes(o)))
		if err != nil {
			return nil, message.Err("pades.in-cert", err)
		}
		if len(sig.Data.Certs) == maxChain {
			return nil, limit.Exceeded("limit.pdf-cert-entries", maxChain)
		}
		sig.Data.Certs = append(sig.Data.Certs, cert)
	}
	if len(sig.Data.Certs) == 0 {
		return nil, message.Err("pades.no-cert")
	}
	signer := sig.Data.Certs[0]
	sig.Signer = append(sig.Signer, signer.Ref(algo.SHA256))
	// Despite the name, any of several digests may be inside the value.
	sig.Algorithm = algo.Signature{Scheme: algo.RSA, Hash: cmp.Or(signer.Key.SignedHash(sig.Value), algo.SHA1)}
	return func() (*model.Integrity, error) {
		digest, err := s.signedContent().Digest(sig.Algorithm.Hash)
		return &model.Integrity{Signed: []algo.Message{{Digest: digest}}, References: []model.Reference{{Match: model.Matches}}}, err
	}, nil
}

const maxChain = 100

func (s *slot) readTimestamp() error {
	name := fmt.Sprintf("DocTimeStamp %q", s.name)
	s.timestamp = model.NewTimestamp(model.DocumentStamp, name, []byte(s.contents.Value), s.f.in.Cache, s.checkTimestamp)
	return s.timestamp.Err
}

func (s *slot) checkTimestamp(token *rfc3161.Token) (result *model.Imprint, err error) {
	result = &model.Imprint{Match: model.Differs, Covers: s.covers(), Open: s.revision()}
	if s.spans != nil {
		compared, err := model.CompareImprints(token, s.signedContent().Digest)
		if err != nil {
			return nil, err
		}
		result.Match, result.Further = compared.Match, compared.Further
	}
	result.Findings = s.rangeFindings()
	result.Revision, err = s.later()
	return result, err
}
