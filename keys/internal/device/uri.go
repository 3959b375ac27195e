package device

import (
	"net/url"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
)

// HasScheme reports whether s starts with a scheme such as "pkcs11:", in any letter case.
func HasScheme(s, scheme string) bool {
	return len(s) >= len(scheme) && strings.EqualFold(s[:len(scheme)], scheme)
}

// ParseAttributes reads the percent-encoded NAME=VALUE parts of a key's URI. It
// never quotes a value in an error, in case it is a PIN.
func ParseAttributes(s, separator string, known []string) (map[string]string, error) {
	all := map[string]string{}
	for field := range strings.SplitSeq(s, separator) {
		name, escaped, ok := strings.Cut(field, "=")
		value, err := url.PathUnescape(escaped)
		_, repeated := all[name]
		switch {
		case field == "":
			continue
		case !ok:
			return nil, message.Err("keys.uri-no-equals", message.List(known))
		case !slices.Contains(known, name):
			return nil, message.Err("keys.uri-unknown-name", name, message.List(known))
		case repeated || err != nil:
			return nil, message.Err("keys.uri-bad-value", name)
		}
		all[name] = value
	}
	return all, nil
}

var uriEscapes = strings.NewReplacer("+", "%20", "%2F", "/")

// Escape encodes a value for a key's URI.
func Escape(value string) string { return uriEscapes.Replace(url.QueryEscape(value)) }
