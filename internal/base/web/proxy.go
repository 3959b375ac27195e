package web

import (
	"net/http"
	"net/url"
)

// Proxy chooses the proxy for a request.
func Proxy(r *http.Request) (*url.URL, error) { return http.ProxyFromEnvironment(r) }
