// Package winstore signs with keys in the Windows certificate store, which is
// also where Windows shows the keys on smart cards. It uses CNG, and CryptoAPI
// for older cards.
//
// A key is named by "winstore:" and attributes that are joined by semicolons:
// thumbprint (SHA-1 as Windows shows it, or SHA-256), subject (a part of it),
// location (user or machine) and store (My unless named). [List] prints such URIs.
//
// On other systems the package compiles, and its functions return [ErrUnavailable].
package winstore

import (
	"fmt"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/internal/device"
)

// ErrUnavailable is the error on a system other than Windows.
var ErrUnavailable = message.Err("winstore.unavailable")

// Options complete a URI.
type Options struct {
	// PIN supplies a card's PIN. If it is nil or gives [keys.ErrPasswordNeeded],
	// Windows asks the user itself. A PIN that was refused is never sent again.
	PIN keys.PasswordFunc
	// Certificates, in any form that [keys.New] takes, are preferred to those in the store.
	Certificates []byte
}

// Certificate is a certificate in the store that has a private key.
type Certificate struct {
	// URI selects the certificate and its key in [Open].
	URI string
	Raw []byte
}

// IsURI reports whether s is meant as a key in the store, as opposed to a file name.
func IsURI(s string) bool { return device.HasScheme(s, scheme) }

// List returns the certificates that the URI selects, all of the user's for "winstore:". It touches no card.
func List(uri string) ([]Certificate, error) {
	l, found, err := find(uri)
	list := make([]Certificate, len(found))
	for i, cert := range found {
		list[i] = Certificate{l.uriOf(cert), cert.Raw}
	}
	return list, err
}

// Open returns the one signing key that the URI selects, with its chain as far as
// the system's stores have it. The key is safe for concurrent use; close it when done.
func Open(uri string, o Options) (*keys.Key, error) {
	l, found, err := find(uri)
	if err != nil {
		return nil, err
	}
	cert, err := l.choose(found)
	if err != nil {
		return nil, err
	}
	k, err := newSigner(l, cert, o.PIN)
	if err != nil {
		return nil, message.In(l.uriOf(cert), err)
	}
	var chain [][]byte
	if len(o.Certificates) > 0 {
		chain = append(chain, o.Certificates)
	}
	key, err := keys.New(k, slices.Concat(chain, [][]byte{cert.Raw}, l.authorities())...)
	if err != nil {
		k.Close()
	}
	return key, err
}

func find(uri string) (*locator, []*pkix.Certificate, error) {
	l, err := parseURI(uri)
	if err != nil {
		return nil, nil, err
	}
	all, err := readStore(l.store, l.machine, true)
	return l, slices.DeleteFunc(parseAll(all), func(c *pkix.Certificate) bool { return !l.fits(c) }), err
}

// parseAll leaves out what cannot be read: a store holds whatever anyone has put there.
func parseAll(encoded [][]byte) (certs []*pkix.Certificate) {
	cache := pkix.NewCache()
	for _, der := range encoded {
		cert, err := cache.Certificate(der)
		if err == nil {
			certs = append(certs, cert)
		}
	}
	return certs
}

// authorities lists the possible issuers. Windows' own chain builder is not used, as it goes to the network.
func (l *locator) authorities() (all [][]byte) {
	for _, name := range []string{l.store, "CA", "Root"} {
		encoded, _ := readStore(name, l.machine, false) // the chain is then only shorter
		for _, cert := range parseAll(encoded) {
			if cert.IsCA || cert.SelfIssued() {
				all = append(all, cert.Raw)
			}
		}
	}
	return all
}

// choose passes over keys that cannot sign, such as one for decryption with the same subject.
func (l *locator) choose(found []*pkix.Certificate) (*pkix.Certificate, error) {
	var uris []string
	var chosen *pkix.Certificate
	for _, cert := range found {
		if len(found) == 1 || cert.Allows(pkix.DigitalSignature|pkix.NonRepudiation) {
			chosen, uris = cert, append(uris, l.uriOf(cert))
		}
	}
	switch {
	case chosen == nil:
		return nil, message.Err("winstore.no-key", l.store)
	case len(uris) > 1:
		return nil, message.Err("keys.uri-fits-several", message.List(uris), keys.ErrSeveralKeys)
	}
	return chosen, nil
}

func thumbprint(cert *pkix.Certificate, h algo.Hash) string {
	return fmt.Sprintf("%x", h.Sum(cert.Raw))
}
