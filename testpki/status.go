package testpki

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/x509/pkix"
	"encoding/asn1"
	"time"

	"github.com/longsig/longsig/internal/syntax/ber"
)

// Reason is why a certificate is revoked: the CRLReason of RFC 5280 5.3.1.
type Reason int

// The usual reasons.
const (
	Unspecified          Reason = 0
	KeyCompromise        Reason = 1
	CACompromise         Reason = 2
	AffiliationChanged   Reason = 3
	Superseded           Reason = 4
	CessationOfOperation Reason = 5
	CertificateHold      Reason = 6

	released Reason = 8 // removeFromCRL
)

// event is a change of status. Save stores it.
type event struct {
	At     time.Time `json:"at"`
	Reason Reason    `json:"reason"`
}

// Revoke revokes the certificate as of a time, past or future; zero means the
// clock's reading. CRLs and responses dated from then on say so.
func (id *Identity) Revoke(at time.Time, why Reason) {
	if id.Issuer == nil {
		panic("testpki: a root has no issuer to revoke it")
	}
	if at.IsZero() {
		at = id.pki.Clock.Now()
	}
	id.pki.mu.Lock()
	defer id.pki.mu.Unlock()
	id.history = append(id.history, event{at.Truncate(time.Second), why})
}

// Release ends a [CertificateHold] as of a time; zero means the clock's reading.
func (id *Identity) Release(at time.Time) { id.Revoke(at, released) }

// status returns the revocation or hold that is in force at t. The first
// revocation is final, while a hold gives way to whatever follows it. The caller
// holds the lock.
func (id *Identity) status(t time.Time) (e event, revoked bool) {
	var hold, final *event
	for _, e := range id.history {
		switch {
		case e.At.After(t):
		case e.Reason == CertificateHold || e.Reason == released:
			if hold == nil || !e.At.Before(hold.At) {
				hold = &e
			}
		case final == nil || e.At.Before(final.At):
			final = &e
		}
	}
	last := cmp.Or(final, hold)
	if last != nil && last.Reason != released {
		return *last, true
	}
	return event{}, false
}

// StatusOptions shapes a CRL or an OCSP response. Every field has a default.
type StatusOptions struct {
	// ThisUpdate is the time whose state is reported; zero means the clock's reading.
	ThisUpdate time.Time
	// Period is the time until nextUpdate; zero means 7 days, and a negative
	// one leaves nextUpdate out.
	Period time.Duration
	// Interval, if set, rounds the default ThisUpdate down to a multiple of
	// itself, as with a CA that publishes once a day.
	Interval time.Duration
	// KeepExpired keeps reporting on certificates after they expire, and declares
	// it with expiredCertsOnCRL or an archive cutoff. Otherwise a CRL drops them.
	KeepExpired bool
	// Signer signs in place of the CA or its responder, authorised or not.
	Signer *Identity
	Hash   crypto.Hash // zero means SHA-256
	// Extensions are added to the CRL's or the response's own.
	Extensions []pkix.Extension
}

func (o StatusOptions) dates(c *Clock) (this, next time.Time) {
	this = o.ThisUpdate
	if this.IsZero() {
		this = c.Now().Truncate(o.Interval)
	}
	this = this.Truncate(time.Second)
	if o.Period >= 0 {
		next = this.Add(cmp.Or(o.Period, 7*24*time.Hour)).Truncate(time.Second)
	}
	return this, next
}

func (o StatusOptions) extensions(own ...[]byte) []byte {
	for _, e := range o.Extensions {
		own = append(own, must(asn1.Marshal(e)))
	}
	return bytes.Join(own, nil)
}

func extension(oid string, value []byte) []byte {
	return ber.Sequence(ber.OID(oid), ber.OctetString(value))
}

func (r Reason) encode() []byte { return ber.Primitive(ber.TagEnumerated, []byte{byte(r)}) }
