package timestamp_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/timestamp"
)

// apacheConfig asks for a client certificate only under /tsa, so after the handshake.
const apacheConfig = `ServerName localhost
Listen %s
PidFile %[1]s.pid
ErrorLog error.log
LoadModule mpm_event_module /usr/lib/apache2/modules/mod_mpm_event.so
LoadModule authz_core_module /usr/lib/apache2/modules/mod_authz_core.so
LoadModule ssl_module /usr/lib/apache2/modules/mod_ssl.so
LoadModule http2_module /usr/lib/apache2/modules/mod_http2.so
LoadModule proxy_module /usr/lib/apache2/modules/mod_proxy.so
LoadModule proxy_http_module /usr/lib/apache2/modules/mod_proxy_http.so
User nobody
Group nogroup
Protocols h2 http/1.1
SSLEngine on
SSLProtocol %[2]s
SSLCertificateFile server.pem
SSLCACertificateFile root.pem
<Location /tsa>
	SSLVerifyClient require
	SSLVerifyDepth 2
	ProxyPass %[3]s
</Location>
`

func writePEM(t *testing.T, path string, blocks ...*pem.Block) {
	var text []byte
	for _, block := range blocks {
		text = append(text, pem.EncodeToMemory(block)...)
	}
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestApacheMayAskForTheClientCertificateByPath(t *testing.T) {
	program, dir, n := testenv.Tool(t, "/usr/sbin/apache2"), t.TempDir(), newNetwork()
	forTLS := testpki.Spec{Edit: func(c *x509.Certificate) {
		c.IPAddresses, c.KeyUsage = []net.IP{net.IPv4(127, 0, 0, 1)}, x509.KeyUsageDigitalSignature
		c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth}
	}}
	id := n.pki.Root.NewSigner(forTLS)
	writePEM(t, filepath.Join(dir, "root.pem"), &pem.Block{Type: "CERTIFICATE", Bytes: n.pki.Root.Certificate.Raw})
	writePEM(t, filepath.Join(dir, "server.pem"), &pem.Block{Type: "CERTIFICATE", Bytes: id.Certificate.Raw},
		&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(id.Key))})
	var tokens atomic.Int32
	behind := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { tokens.Add(1); n.honest(w, r) }))
	defer behind.Close()
	roots := x509.NewCertPool()
	roots.AddCert(n.pki.Root.Certificate)

	for _, protocols := range []string{"TLSv1.2", "+TLSv1.2 +TLSv1.3"} {
		address := testenv.FreeAddress(t)
		must(0, os.WriteFile(filepath.Join(dir, "apache.conf"), fmt.Appendf(nil, apacheConfig, address, protocols, behind.URL), 0o600))
		testenv.Serve(t, exec.Command(program, "-X", "-d", dir, "-f", "apache.conf"), address)
		o := timestamp.Options{URLs: []string{"https://" + address + "/tsa"}, TLS: &tls.Config{RootCAs: roots}}
		if stamp(must(timestamp.NewClient(o))) == nil {
			t.Fatalf("%s: the server asks for no certificate", protocols)
		}
		o.TLS.Certificates = []tls.Certificate{{Certificate: id.Chain(), PrivateKey: id.Key}}
		c := must(timestamp.NewClient(o))
		for range 2 {
			if err := stamp(c); err != nil || tokens.Swap(0) != 1 {
				t.Errorf("%s: %v", protocols, err)
			}
		}
	}
}
