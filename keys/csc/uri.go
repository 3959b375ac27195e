package csc

import (
	"context"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/textfile"
	"github.com/longsig/longsig/internal/base/web"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/internal/device"
)

const scheme = "csc:"

var settingNames = []string{"credential", "user", "client-id", "scope", "token-url", "token-source", "secret-source", "pin-source", "otp-source"}

// locator is a URI, completed by the options.
type locator struct {
	Options
	base     string // without a last slash
	settings map[string]string
}

func parseURI(uri string, o Options) (*locator, error) {
	if !IsURI(uri) {
		return nil, message.Err("keys.uri-scheme", scheme)
	}
	base, query, _ := strings.Cut(uri[len(scheme):], "?")
	if err := checkAddress(base); err != nil {
		return nil, err
	}
	settings, err := device.ParseAttributes(query, "&", settingNames)
	if err != nil {
		return nil, err
	}
	l := &locator{o, strings.TrimRight(base, "/"), settings}
	l.PIN = sync.OnceValues(l.source("pin-source", o.PIN))
	l.ClientSecret = sync.OnceValues(l.source("secret-source", o.ClientSecret))
	if settings["otp-source"] != "" {
		l.OTP = func(context.Context, string) (string, error) { return l.source("otp-source", nil)() }
	}
	return l, nil
}

// source reads the file that a setting names, if it names one.
func (l *locator) source(setting string, otherwise keys.PasswordFunc) keys.PasswordFunc {
	path := l.settings[setting]
	switch {
	case path != "":
		return func() (string, error) { return textfile.FirstLine(strings.TrimPrefix(path, "file:")) }
	case otherwise == nil:
		return keys.Password("")
	}
	return otherwise
}

// checkAddress keeps PINs and tokens from crossing a network in the clear.
func checkAddress(address string) error {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || u.User != nil {
		return message.Err("csc.bad-address") // without the address, which may hold a password
	}
	if u.Scheme == "https" || u.Scheme == "http" && web.IsLoopback(u.Hostname()) {
		return nil
	}
	return message.Err("csc.needs-https", address)
}

func (l *locator) uriOf(credential string) string {
	fields := []string{"credential=" + device.Escape(credential)}
	for _, name := range slices.Sorted(maps.Keys(l.settings)) {
		if name != "credential" {
			fields = append(fields, name+"="+device.Escape(l.settings[name]))
		}
	}
	return scheme + l.base + "?" + strings.Join(fields, "&")
}
