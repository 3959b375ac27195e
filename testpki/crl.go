package testpki

import (
	"bytes"
	"cmp"
	"time"

	"github.com/longsig/longsig/internal/syntax/ber"
)

const (
	oidCRLNumber         = "2.5.29.20"
	oidReasonCode        = "2.5.29.21"
	oidAuthorityKeyID    = "2.5.29.35"
	oidExpiredCertsOnCRL = "2.5.29.60"
)

// CRL returns a full CRL in DER. Asking again while nothing has changed gives
// the same bytes, as a repository would.
func (ca *CA) CRL(o StatusOptions) []byte {
	this, next := o.dates(ca.pki.Clock)
	signer := cmp.Or(o.Signer, ca.Identity)
	alg := algorithm(signer.Key, o.Hash, false)

	ca.pki.mu.Lock()
	defer ca.pki.mu.Unlock()
	entries, changes := ca.crlEntries(this, o.KeepExpired)
	var nextUpdate, keyID, expired []byte
	if !next.IsZero() {
		nextUpdate = ber.Time(next)
	}
	id := signer.Certificate.SubjectKeyId
	if len(id) > 0 {
		keyID = extension(oidAuthorityKeyID, ber.Sequence(ber.Primitive(ber.Context(0), id)))
	}
	if o.KeepExpired {
		expired = extension(oidExpiredCertsOnCRL, ber.GeneralizedTime(ca.Certificate.NotBefore))
	}
	// Numbers follow the dates, in whatever order a test asks for the CRLs.
	number := extension(oidCRLNumber, ber.Int(this.Unix()<<20+changes))
	tbs := ber.Sequence(ber.Int(1), alg.Identifier(), ca.Certificate.RawSubject, ber.Time(this), nextUpdate,
		entries, ber.Tagged(0, ber.Sequence(o.extensions(keyID, number, expired))))
	if o.Signer != nil {
		return signed(signer.Key, alg, tbs, nil)
	}
	if !bytes.Equal(tbs, ca.lastCRL.tbs) {
		ca.lastCRL.tbs, ca.lastCRL.whole = tbs, signed(signer.Key, alg, tbs, nil)
	}
	return bytes.Clone(ca.lastCRL.whole)
}

// crlEntries returns revokedCertificates, and how often any status has changed.
func (ca *CA) crlEntries(at time.Time, keepExpired bool) (list []byte, changes int64) {
	var entries [][]byte
	for _, id := range ca.issued {
		changes += int64(len(id.history))
		e, revoked := id.status(at)
		if !revoked || at.After(id.Certificate.NotAfter) && !keepExpired {
			continue
		}
		var reason []byte
		if e.Reason != Unspecified {
			reason = ber.Sequence(extension(oidReasonCode, e.Reason.encode()))
		}
		entries = append(entries, ber.Sequence(ber.BigInt(id.Certificate.SerialNumber), ber.Time(e.At), reason))
	}
	if entries == nil {
		return nil, changes
	}
	return ber.Sequence(entries...), changes
}
