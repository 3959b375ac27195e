// Package csc signs with keys at a remote service, through versions 1 and 2 of
// the Cloud Signature Consortium's API. Only digests are sent.
//
// A key is named by "csc:", the service's address and settings, as in
//
//	csc:https://sign.example/csc/v2?credential=ID&client-id=NAME
//
// [List] prints such URIs. A PIN that the service has refused is never sent again.
package csc

import (
	"context"
	"net/http"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/internal/device"
)

// Options complete a URI. Each function is called only if the service needs what it gives.
type Options struct {
	// Token is an OAuth access token, for a URI with neither client-id nor token-source.
	Token string
	// ClientSecret supplies the secret for client-id, for a URI without secret-source.
	ClientSecret keys.PasswordFunc
	// PIN supplies the PIN, for a URI without pin-source.
	PIN keys.PasswordFunc
	// OTP supplies a one-time password for each authorization, for a URI without
	// otp-source. The challenge is empty unless the service sets one.
	OTP func(ctx context.Context, challenge string) (string, error)
	// Signatures is how many signatures are about to be made. One authorization then
	// covers as many as the service allows. Zero means that it is not known.
	Signatures int
	// Certificates, in any form that [keys.New] takes, are preferred to the service's.
	Certificates []byte
	// HTTPClient carries the requests, in place of one that uses the system's proxy.
	// Redirects are never followed.
	HTTPClient *http.Client
}

// Credential is a key at a service.
type Credential struct {
	// URI selects the credential in [Open].
	URI             string
	ID, Description string
	// Enabled is false for a key or certificate that the service will not sign with.
	Enabled bool
	// Chain holds DER certificates, the signer's first.
	Chain [][]byte
}

// IsURI reports whether s is meant as a key at a service, as opposed to a file name.
func IsURI(s string) bool { return device.HasScheme(s, scheme) }

// List returns the user's credentials, or the one that the URI names.
func List(ctx context.Context, uri string, o Options) ([]Credential, error) {
	s, err := connect(ctx, uri, o)
	if err != nil {
		return nil, err
	}
	all, err := s.credentials(ctx)
	if err != nil {
		return nil, message.In(s.base, err)
	}
	list := make([]Credential, len(all))
	for i, c := range all {
		list[i] = Credential{s.uriOf(c.id), c.id, c.Description, c.enabled(), c.Cert.Certificates}
	}
	return list, nil
}

// Open returns the key that the URI names, or the user's only one. Its signer is
// a [keys.ContextSigner], and is safe for concurrent use.
//
// Some services tie an authorization to the very digests that it covers. It can
// then cover only the signatures that are asked for at the same time.
func Open(ctx context.Context, uri string, o Options) (*keys.Key, error) {
	s, err := connect(ctx, uri, o)
	if err != nil {
		return nil, err
	}
	key, err := s.open(ctx)
	if err != nil {
		return nil, message.In(s.base, err)
	}
	return key, nil
}
