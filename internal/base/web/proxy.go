package web

import (
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path"
	"slices"
	"strings"
)

// Proxy chooses the proxy for a request. HTTP_PROXY, HTTPS_PROXY and NO_PROXY
// decide if any of them is set. Otherwise, on Windows, the system's settings do.
func Proxy(r *http.Request) (*url.URL, error) {
	inEnvironment := slices.ContainsFunc([]string{"HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY"}, func(name string) bool {
		return os.Getenv(name) != "" || os.Getenv(strings.ToLower(name)) != ""
	})
	if inEnvironment || IsLoopback(r.URL.Hostname()) {
		return http.ProxyFromEnvironment(r)
	}
	return systemProxy(r.URL).choose(r.URL)
}

// IsLoopback reports whether a host is this machine, without asking a resolver.
func IsLoopback(host string) bool {
	ip, _ := netip.ParseAddr(host)
	return ip.IsLoopback() || strings.EqualFold(host, "localhost")
}

// proxySettings are in the notation of Windows.
type proxySettings struct {
	// servers is like "proxy:8080", or "http=one:80;https=other:80".
	servers string
	// bypass is like "*.example.jp;10.*;<local>".
	bypass string
}

func entries(list string) []string {
	return strings.FieldsFunc(strings.ToLower(list), func(r rune) bool { return r == ';' || r == ' ' || r == ',' })
}

func (s proxySettings) choose(target *url.URL) (*url.URL, error) {
	if s.bypasses(target) {
		return nil, nil
	}
	chosen := ""
	for _, entry := range entries(s.servers) {
		scheme, server, forOneScheme := strings.Cut(entry, "=")
		if forOneScheme && scheme == target.Scheme {
			chosen = server
			break
		}
		if !forOneScheme && chosen == "" {
			chosen = entry
		}
	}
	if chosen == "" {
		return nil, nil
	}
	if !strings.Contains(chosen, "://") {
		chosen = "http://" + chosen
	}
	return url.Parse(chosen)
}

func (s proxySettings) bypasses(target *url.URL) bool {
	host := strings.ToLower(target.Hostname())
	return slices.ContainsFunc(entries(s.bypass), func(pattern string) bool {
		if pattern == "<local>" {
			return !strings.ContainsAny(host, ".:")
		}
		pattern = strings.TrimPrefix(pattern, target.Scheme+"://")
		byName, _ := path.Match(pattern, host)
		withPort, _ := path.Match(pattern, strings.ToLower(target.Host))
		return byName || withPort
	})
}
