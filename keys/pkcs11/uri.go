package pkcs11

import (
	"cmp"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/textfile"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/internal/device"
)

const scheme = "pkcs11:"

// The attributes of RFC 7512 2.3, by what they select.
var (
	tokenAttributes = []string{"token", "manufacturer", "model", "serial", "slot-id", "slot-description", "slot-manufacturer",
		"library-manufacturer", "library-description", "library-version"}
	objectAttributes = []string{"object", "id", "type"}
	queryAttributes  = []string{"module-path", "module-name", "pin-source"}
)

// attributes describe a token or an object, or what is wanted of one.
type attributes map[string]string

// locator is a URI, completed by the options.
type locator struct {
	wanted attributes
	module string
	pin    keys.PasswordFunc
}

func parseURI(uri string, o Options) (*locator, error) {
	if strings.Contains(uri, "pin-value=") {
		return nil, message.Err("pkcs11.pin-value")
	}
	if !IsURI(uri) {
		return nil, message.Err("keys.uri-scheme", scheme)
	}
	path, query, _ := strings.Cut(uri[len(scheme):], "?")
	wanted, err := device.ParseAttributes(path, ";", slices.Concat(tokenAttributes, objectAttributes))
	if err != nil {
		return nil, err
	}
	settings, err := device.ParseAttributes(query, "&", queryAttributes)
	if err != nil {
		return nil, err
	}
	version := wanted["library-version"]
	if version != "" && !strings.Contains(version, ".") {
		wanted["library-version"] += ".0"
	}
	u := &locator{wanted, cmp.Or(settings["module-path"], o.Module), o.PIN}
	source := settings["pin-source"]
	if source != "" {
		u.pin = func() (string, error) { return textfile.FirstLine(strings.TrimPrefix(source, "file:")) }
	}
	return u, nil
}
