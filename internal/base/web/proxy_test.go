package web

import (
	"fmt"
	"net/url"
	"testing"
)

func TestWindowsProxySettingsAreRead(t *testing.T) {
	const direct = "<nil>"
	for _, c := range []struct{ servers, bypass, target, want string }{
		{"", "", "http://crl.example/", direct},
		{"proxy:8080", "", "https://tsa.example/", "http://proxy:8080"},
		{"first:1; second:2", "", "http://crl.example/", "http://first:1"},
		{"http=one:80;https=two:81", "", "https://tsa.example/", "http://two:81"},
		{"any:1;https=two:81", "", "https://tsa.example/", "http://two:81"},
		{"ftp=one:80;socks=two:81", "", "http://crl.example/", direct},
		{"proxy:8080", "*.Example;10.*", "http://CRL.example:81/a", direct},
		{"proxy:8080", "*.example;10.*", "http://10.1.2.3/", direct},
		{"proxy:8080", "*.example", "http://crl.example.jp/", "http://proxy:8080"},
		{"proxy:8080", "<local>", "http://intranet/", direct},
		{"proxy:8080", "<local>", "http://crl.example/", "http://proxy:8080"},
		{"proxy:8080", "https://tsa.example", "https://tsa.example/", direct},
		{"proxy:8080", "https://tsa.example", "http://tsa.example/", "http://proxy:8080"},
	} {
		target, _ := url.Parse(c.target)
		got, err := proxySettings{c.servers, c.bypass}.choose(target)
		if err != nil || fmt.Sprint(got) != c.want {
			t.Errorf("%+v: got %v, %v", c, got, err)
		}
	}
}
