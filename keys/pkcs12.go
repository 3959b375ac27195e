package keys

import (
	"errors"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// PKCS #12 is read here because libraries take only DER, one key and few MACs,
// while Firefox, EJBCA and Java write more than that.

const (
	oidData          = "1.2.840.113549.1.7.1"
	oidEncryptedData = "1.2.840.113549.1.7.6"
	oidX509Cert      = "1.2.840.113549.1.9.22.1"

	bagTypes       = "1.2.840.113549.1.12.10.1."
	oidKeyBag      = bagTypes + "1"
	oidShroudedBag = bagTypes + "2"
	oidCertBag     = bagTypes + "3"
	oidContentsBag = bagTypes + "6"

	// maxBagDepth bounds the nesting of bags within bags.
	maxBagDepth = 8
)

func isPKCS12(b []byte) bool {
	h, err := ber.ParseHeader(b) // not the whole element, so that a file that is cut short is recognised
	const version = 3
	return err == nil && h.Tag == ber.TagSequence && ber.NewReader(b[h.Size:]).Int() == version
}

// parsePKCS12 reads a PFX (RFC 7292 4). It asks for the password only if the empty one fails.
func parsePKCS12(b []byte, ask PasswordFunc) (*contents, error) {
	pfx := ber.NewReader(b).Sequence()
	pfx.Int()
	authSafe := pfx.Sequence()
	kind := authSafe.OID()
	if pfx.Err() == nil && kind != oidData {
		return nil, errProtection(kind)
	}
	safe, mac := authSafe.Tagged(0).Octets(), pfx.Optional(ber.TagSequence)
	if pfx.Err() != nil {
		return nil, errDamaged
	}
	open := func(p password) (*contents, error) { return p.openPFX(safe, mac) }
	found, err := tryPassword("", open)
	if !errors.Is(err, ErrWrongPassword) {
		return found, err
	}
	text, err := ask.get()
	if err != nil {
		return nil, err
	}
	return tryPassword(text, open)
}

func (p password) openPFX(safe []byte, mac ber.Element) (*contents, error) {
	if mac.Present() {
		if err := p.checkMAC(mac.Reader(), safe); err != nil {
			return nil, err
		}
	}
	found := new(contents)
	err := p.readAuthenticatedSafe(ber.NewReader(safe).Sequence(), found)
	if errors.Is(err, ErrWrongPassword) && mac.Present() && p.text != "" {
		return nil, message.Err("keys.two-passwords")
	}
	return found, err
}

// checkMAC reads MacData, with the derivation of PKCS #12 or with PBMAC1 (RFC 9579).
func (p password) checkMAC(r *ber.Reader, safe []byte) (err error) {
	digestInfo := r.Sequence()
	algorithm, want := digestInfo.Sequence(), digestInfo.Octets()
	oid, salt, iterations := algorithm.OID(), r.Octets(), 1
	if r.More() {
		iterations = r.Int()
	}
	var key []byte
	h := algo.HashByOID(oid)
	switch {
	case r.Err() != nil:
		return errDamaged
	case oid == oidPBMAC1:
		params := algorithm.Sequence()
		derivation := params.Sequence()
		oid = params.Sequence().OID()
		h = hmacHashes[oid]
		key, err = p.derive(derivation, 0)
	case h != 0:
		if err = p.charge(iterations); err == nil {
			key = p.derivePKCS12(h, forMAC, salt, iterations, h.Size())
		}
	}
	switch {
	case err != nil:
		return err
	case h == 0:
		return errProtection(oid)
	case !macMatches(h, key, safe, want):
		return ErrWrongPassword
	}
	return nil
}

func (p password) readAuthenticatedSafe(r *ber.Reader, into *contents) error {
	for r.More() {
		bags, err := p.openContentInfo(r.Sequence())
		if err == nil {
			err = p.readBags(ber.NewReader(bags).Sequence(), into, 0)
		}
		if err != nil {
			return err
		}
	}
	return damagedIf(r)
}

// openContentInfo returns the SafeContents in plain or encrypted data.
func (p password) openContentInfo(r *ber.Reader) ([]byte, error) {
	kind, content := r.OID(), r.Tagged(0)
	switch {
	case r.Err() != nil:
		return nil, errDamaged
	case kind == oidData:
		bags := content.Octets()
		return bags, damagedIf(r)
	case kind != oidEncryptedData:
		return nil, errProtection(kind)
	}
	data := content.Sequence()
	data.Int() // the version
	info := data.Sequence()
	info.OID() // the content type
	algorithm := info.Next(ber.TagSequence)
	encrypted := ber.Decode(info, info.Next(ber.Context(0)), ber.Element.Octets)
	if r.Err() != nil {
		return nil, errDamaged
	}
	return p.decrypt(algorithm, encrypted)
}

// readBags reads SafeContents. CRLs and secrets are passed over.
func (p password) readBags(r *ber.Reader, into *contents, depth int) (err error) {
	if depth > maxBagDepth {
		return errDamaged
	}
	for r.More() && err == nil {
		bag := r.Sequence()
		kind, value := bag.OID(), bag.Tagged(0)
		switch kind {
		case oidKeyBag:
			into.addKey(value.Any().Raw)
		case oidShroudedBag:
			err = p.readEncryptedKey(value.Any().Raw, into)
		case oidCertBag:
			cert := value.Sequence()
			if cert.OID() == oidX509Cert {
				into.certs = append(into.certs, cert.Tagged(0).Octets())
			}
		case oidContentsBag:
			err = p.readBags(value.Sequence(), into, depth+1)
		}
	}
	if err != nil {
		return err
	}
	return damagedIf(r)
}

func damagedIf(r *ber.Reader) error {
	if r.Err() != nil {
		return errDamaged
	}
	return nil
}
