package winstore

import (
	"cmp"
	"encoding/hex"
	"strings"
	"unicode"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/keys/internal/device"
)

const (
	scheme       = "winstore:"
	defaultStore = "My"
)

// locator is a URI that has been read.
type locator struct {
	store               string
	machine             bool
	thumbprint, subject string // in lower case
}

func parseURI(uri string) (*locator, error) {
	if !IsURI(uri) {
		return nil, message.Err("keys.uri-scheme", scheme)
	}
	a, err := device.ParseAttributes(uri[len(scheme):], ";", []string{"thumbprint", "subject", "location", "store"})
	if err != nil {
		return nil, err
	}
	l := &locator{store: cmp.Or(a["store"], defaultStore), subject: strings.ToLower(a["subject"])}
	switch strings.ToLower(a["location"]) {
	case "", "user":
	case "machine":
		l.machine = true
	default:
		return nil, message.Err("winstore.bad-location")
	}
	// What is copied from Windows' certificate dialog has spaces, and starts with an invisible mark.
	l.thumbprint = strings.Map(func(r rune) rune {
		if r == ':' || unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, a["thumbprint"])
	digest, err := hex.DecodeString(l.thumbprint)
	_, given := a["thumbprint"]
	if given && (err != nil || len(digest) != algo.SHA1.Size() && len(digest) != algo.SHA256.Size()) {
		return nil, message.Err("winstore.bad-thumbprint")
	}
	return l, nil
}

func (l *locator) fits(cert *pkix.Certificate) bool {
	names := strings.ToLower(cert.Subject.String() + "\n" + cert.LocalName())
	return strings.Contains(names, l.subject) &&
		(l.thumbprint == "" || l.thumbprint == thumbprint(cert, algo.SHA1) || l.thumbprint == thumbprint(cert, algo.SHA256))
}

func (l *locator) uriOf(cert *pkix.Certificate) string {
	uri := scheme + "thumbprint=" + thumbprint(cert, algo.SHA1)
	if l.machine {
		uri += ";location=machine"
	}
	if !strings.EqualFold(l.store, defaultStore) {
		uri += ";store=" + device.Escape(l.store)
	}
	return uri
}
