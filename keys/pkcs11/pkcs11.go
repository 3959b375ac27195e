// Package pkcs11 signs with keys on smart cards and hardware security modules.
//
// Keys are named by the URIs of RFC 7512, which [List] prints for what is
// plugged in. Cards that sign only raw RSA and want a login for each signature,
// as those of Japan's healthcare PKI do, need no settings. A PIN that a token
// has refused is never sent again.
//
// It needs no cgo. On Linux, a program that imports it is linked dynamically,
// unless it is built with the tag "static"; its functions then return [ErrUnavailable].
package pkcs11

import (
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/internal/device"
	"github.com/longsig/longsig/keys/pkcs11/internal/cryptoki"
)

// ErrUnavailable is the error in a program that cannot load libraries.
var ErrUnavailable = cryptoki.ErrUnavailable

// Options complete a URI.
type Options struct {
	// Module is the path of the PKCS #11 library, for a URI without module-path.
	Module string
	// PIN supplies the PIN, for a URI without pin-source. It is not called for a
	// token that needs no login or has a PIN pad.
	PIN keys.PasswordFunc
	// Certificates, in any form that [keys.New] takes, are preferred to those on
	// the token. Only Open uses them.
	Certificates []byte
}

// Token is a card or a partition of a module.
type Token struct {
	URI                                string
	Label, Manufacturer, Model, Serial string
	Certificates                       []Certificate
}

// Certificate is an X.509 certificate on a token.
type Certificate struct {
	// URI selects the certificate and its key in [Open].
	URI   string
	Label string
	Raw   []byte
}

// IsURI reports whether s is meant as a PKCS #11 URI, as opposed to a file name.
func IsURI(s string) bool { return device.HasScheme(s, scheme) }

// Open logs in and returns the one key that the URI selects, with its chain.
// The URI may name the key or its certificate, or neither if the token has one
// key. The key is safe for concurrent use; close it when done.
func Open(uri string, o Options) (*keys.Key, error) {
	u, err := parseURI(uri, o)
	if err != nil {
		return nil, err
	}
	return open(u, o.Certificates)
}

// List returns the tokens that the URI selects, all of them for "pkcs11:". It
// logs in only if it has a PIN, for cards that hide their certificates, and the
// URI must then select one token.
func List(uri string, o Options) ([]Token, error) {
	u, err := parseURI(uri, o)
	if err != nil {
		return nil, err
	}
	return list(u)
}
