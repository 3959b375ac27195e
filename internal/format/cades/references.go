package cades

import (
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// readRevocationRefs appends the entries of a CompleteRevocationRefs (RFC 5126 6.2.2).
func readRevocationRefs(refs []model.RevocationRef, r *ber.Reader) []model.RevocationRef {
	for r.More() {
		entry := r.Sequence()
		for tag, read := range [...]func(*ber.Reader) model.RevocationRef{readCRLRef, readOCSPRef} {
			field := entry.Tagged(tag)
			if !field.More() {
				continue
			}
			for list := field.Sequence().Sequence(); list.More(); {
				ref := read(list.Sequence())
				if r.Err() == nil {
					refs = append(refs, ref)
				}
				if len(refs) > cms.MaxMembers {
					r.Fail(limit.Exceeded("limit.cms-revocation-references", cms.MaxMembers))
				}
			}
		}
	}
	return refs
}

func readCRLRef(r *ber.Reader) (ref model.RevocationRef) {
	ref.Hash, ref.Digest = cms.ReadOtherHash(r)
	if r.More() {
		id := r.Sequence()
		id.Any() // crlissuer
		ref.Issued = id.Time()
	}
	return ref
}

func readOCSPRef(r *ber.Reader) model.RevocationRef {
	id := r.Sequence()
	id.Any() // ocspResponderID
	ref := model.RevocationRef{OCSP: true, Issued: id.Time()}
	if r.More() {
		ref.Hash, ref.Digest = cms.ReadOtherHash(r)
	}
	return ref
}

// referenced reports whether refs name all of the evidence.
func referenced(refs []model.RevocationRef, evidence []pkix.Data) bool {
	names := func(object []byte) bool {
		digests := map[algo.Hash][]byte{}
		return slices.ContainsFunc(refs, func(ref model.RevocationRef) bool {
			if ref.Hash != 0 && digests[ref.Hash] == nil {
				digests[ref.Hash] = ref.Hash.Sum(object)
			}
			return model.Compare(digests[ref.Hash], ref.Digest) == model.Matches
		})
	}
	return !slices.ContainsFunc(evidence, func(data pkix.Data) bool {
		return slices.ContainsFunc(data.CRLs, func(crl *pkix.CRL) bool { return !names(crl.Raw) }) ||
			slices.ContainsFunc(data.OCSP, func(o *pkix.OCSP) bool { return !names(o.Basic) && !names(o.Response()) })
	})
}

// newReferences builds the two values of the C form. The first revocation
// entry is about the signer, and the others follow the certificate references.
func newReferences(a model.Addition, h algo.Hash) (certificates, revocation []byte) {
	var certIDs [][]byte
	evidence := make([]pkix.Data, max(len(a.Data.Certs), 1))
	copy(evidence, a.Evidence)
	rest := a.Data
	for i, cert := range a.Data.Certs {
		rest = rest.Without(evidence[i])
		if i > 0 {
			certIDs = append(certIDs, ber.Sequence(otherHash(h, cert.Raw), cert.IssuerSerial()))
		}
	}
	// What is left is about responders and CRL issuers, whose certificates come last.
	evidence[len(evidence)-1].Add(rest)
	var entries [][]byte
	for _, data := range evidence {
		entries = append(entries, newCrlOcspRef(data, h))
	}
	return ber.Sequence(certIDs...), ber.Sequence(entries...)
}

func otherHash(h algo.Hash, object []byte) []byte {
	if h == algo.SHA1 {
		return ber.OctetString(h.Sum(object))
	}
	return ber.Sequence(h.Identifier(), ber.OctetString(h.Sum(object)))
}

func newCrlOcspRef(data pkix.Data, h algo.Hash) []byte {
	var crls, responses [][]byte
	for _, crl := range data.CRLs {
		var number, id []byte
		if crl.Number != nil {
			number = ber.BigInt(crl.Number)
		}
		if crl.ThisUpdate.Year() < 2050 { // crlIssuedTime can only be a UTCTime
			id = ber.Sequence(crl.Issuer.Raw, ber.Time(crl.ThisUpdate), number)
		}
		crls = append(crls, ber.Sequence(otherHash(h, crl.Raw), id))
	}
	for _, o := range data.OCSP {
		tbs := ber.NewReader(o.Basic).Sequence().Sequence()
		tbs.Optional(ber.Context(0))
		responder, producedAt := tbs.Any(), tbs.Any()
		responses = append(responses, ber.Sequence(ber.Sequence(responder.Raw, producedAt.Raw), otherHash(h, o.Basic)))
	}
	list := func(tag int, ids [][]byte) []byte {
		if len(ids) == 0 {
			return nil
		}
		return ber.Tagged(tag, ber.Sequence(ber.Sequence(ids...)))
	}
	return ber.Sequence(list(0, crls), list(1, responses))
}

// addCertificateValues returns a CertificateValues with those of old, which
// may be absent, and then the further ones.
func addCertificateValues(old ber.Element, data pkix.Data) []byte {
	all := [][]byte{old.Body}
	for _, cert := range data.Certs {
		all = append(all, cert.Raw)
	}
	return ber.Sequence(all...)
}

// addRevocationValues does the same for RevocationValues (RFC 5126 6.3.4).
func addRevocationValues(old ber.Element, data pkix.Data) []byte {
	var lists [2][][]byte
	for _, crl := range data.CRLs {
		lists[0] = append(lists[0], crl.Raw)
	}
	for _, o := range data.OCSP {
		lists[1] = append(lists[1], o.Basic)
	}
	r := old.Reader()
	var fields [][]byte
	for tag, list := range lists {
		field := r.Tagged(tag)
		if field.More() {
			list = slices.Insert(list, 0, field.Any().Body)
		}
		if len(list) > 0 {
			fields = append(fields, ber.Tagged(tag, ber.Sequence(list...)))
		}
	}
	return ber.Sequence(append(fields, r.Optional(ber.Context(2)).Raw)...)
}
