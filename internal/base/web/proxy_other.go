//go:build !windows

package web

import "net/url"

// systemProxy is none: the environment is the only setting that is read here.
func systemProxy(*url.URL) proxySettings { return proxySettings{} }
