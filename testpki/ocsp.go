package testpki

import (
	"bytes"
	"cmp"
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

const (
	oidOCSPBasic     = "1.3.6.1.5.5.7.48.1.1"
	oidOCSPNonce     = "1.3.6.1.5.5.7.48.1.2"
	oidArchiveCutoff = "1.3.6.1.5.5.7.48.1.6"

	ocspSuccessful = 0
	ocspMalformed  = 1
)

// OCSP returns the issuer's OCSPResponse about the certificate, in DER.
func (id *Identity) OCSP(o StatusOptions) []byte {
	if id.Issuer == nil {
		panic("testpki: a root has no issuer to answer for it")
	}
	name, key := id.Issuer.hashes(algo.SHA1)
	certID := ber.Sequence(ber.Sequence(ber.OID(algo.SHA1.OID()), ber.Null()),
		ber.OctetString(name), ber.OctetString(key), ber.BigInt(id.Certificate.SerialNumber))
	return id.Issuer.respond([][]byte{certID}, nil, o)
}

func (ca *CA) hashes(h algo.Hash) (name, key []byte) {
	return h.Sum(ca.Certificate.RawSubject), h.Sum(keyBits(ca.Certificate.RawSubjectPublicKeyInfo))
}

// answer serves an OCSPRequest (RFC 6960 4.1.1).
func (ca *CA) answer(request []byte) []byte {
	tbs := ber.NewReader(request).Sequence().Sequence()
	tbs.Tagged(0)
	tbs.Tagged(1)
	var certIDs [][]byte
	for list := tbs.Sequence(); list.More(); {
		certIDs = append(certIDs, list.Sequence().Next(ber.TagSequence).Raw)
	}
	var nonce []byte
	field := tbs.Tagged(2)
	if field.More() {
		for _, e := range field.Sequence().All() {
			if tbs.Into(e).OID() == oidOCSPNonce {
				nonce = e.Raw
			}
		}
	}
	if tbs.Err() != nil || certIDs == nil {
		return ber.Sequence(ber.Primitive(ber.TagEnumerated, []byte{ocspMalformed}))
	}
	return ca.respond(certIDs, nonce, ca.Serves)
}

func (ca *CA) respond(certIDs [][]byte, nonce []byte, o StatusOptions) []byte {
	this, next := o.dates(ca.pki.Clock)
	var nextUpdate, cutoff, extensions, certs []byte
	if !next.IsZero() {
		nextUpdate = ber.Tagged(0, ber.GeneralizedTime(next))
	}
	if o.KeepExpired {
		cutoff = ber.Tagged(1, ber.Sequence(extension(oidArchiveCutoff, ber.GeneralizedTime(ca.Certificate.NotBefore))))
	}
	all := o.extensions(nonce)
	if len(all) > 0 {
		extensions = ber.Tagged(1, ber.Sequence(all))
	}

	ca.pki.mu.Lock()
	signer := cmp.Or(o.Signer, ca.responder, ca.Identity)
	var singles [][]byte
	for _, certID := range certIDs {
		singles = append(singles, ber.Sequence(certID, ca.certStatus(certID, this), ber.GeneralizedTime(this), nextUpdate, cutoff))
	}
	ca.pki.mu.Unlock()

	if signer != ca.Identity {
		certs = ber.Tagged(0, ber.Sequence(signer.Certificate.Raw))
	}
	byKey := ber.Tagged(2, ber.OctetString(keyID(signer.Certificate.RawSubjectPublicKeyInfo)))
	tbs := ber.Sequence(byKey, ber.GeneralizedTime(this), ber.Sequence(singles...), extensions)
	basic := signed(signer.Key, algorithm(signer.Key, o.Hash, false), tbs, certs)
	return ber.Sequence(ber.Primitive(ber.TagEnumerated, []byte{ocspSuccessful}),
		ber.Tagged(0, ber.Sequence(ber.OID(oidOCSPBasic), ber.OctetString(basic))))
}

func (ca *CA) certStatus(certID []byte, at time.Time) []byte {
	id := ca.find(certID)
	if id == nil {
		return ber.Primitive(ber.Context(2), nil) // unknown
	}
	e, revoked := id.status(at)
	if !revoked {
		return ber.Primitive(ber.Context(0), nil) // good
	}
	return ber.Tagged(1, ber.GeneralizedTime(e.At), ber.Tagged(0, e.Reason.encode()))
}

func (ca *CA) find(certID []byte) *Identity {
	r := ber.NewReader(certID).Sequence()
	h, _ := algo.ParseHash(r.Next(ber.TagSequence))
	name, key, serial := r.Octets(), r.Octets(), r.BigInt()
	if r.Err() != nil || h == 0 {
		return nil
	}
	ownName, ownKey := ca.hashes(h)
	if !bytes.Equal(name, ownName) || !bytes.Equal(key, ownKey) {
		return nil
	}
	for _, id := range ca.issued {
		if id.Certificate.SerialNumber.Cmp(serial) == 0 {
			return id
		}
	}
	return nil
}
