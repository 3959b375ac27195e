package fetch_test

import (
	"bytes"
	"context"
	"crypto/x509"
	stdpkix "crypto/x509/pkix"
	"net"
	"testing"
	"time"

	asn1ber "github.com/go-asn1-ber/asn1-ber"

	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/internal/trust/fetch"
	"github.com/longsig/longsig/testpki"
)

// over returns a client whose every connection is a pipe to serve.
func over(o fetch.Options, serve func(net.Conn)) *fetch.Client {
	o.Retries = -1
	o.Dial = func(context.Context, string, string) (net.Conn, error) {
		client, server := net.Pipe()
		go func() { defer server.Close(); serve(server) }()
		return client, nil
	}
	return must(fetch.New(o))
}

// directory serves values by "name?attribute", through another BER implementation.
func directory(values map[string][]byte) func(net.Conn) {
	node := func(class asn1ber.Class, tag asn1ber.Tag, children ...*asn1ber.Packet) *asn1ber.Packet {
		p := asn1ber.Encode(class, asn1ber.TypeConstructed, tag, nil, "")
		for _, child := range children {
			p.AppendChild(child)
		}
		return p
	}
	text := func(s string) *asn1ber.Packet { return asn1ber.NewString(0, 0, asn1ber.TagOctetString, s, "") }
	return func(conn net.Conn) {
		for range 2 {
			request, err := asn1ber.ReadPacket(conn)
			if err != nil {
				return
			}
			reply := func(tag asn1ber.Tag, fields ...*asn1ber.Packet) {
				conn.Write(node(0, asn1ber.TagSequence, request.Children[0], node(asn1ber.ClassApplication, tag, fields...)).Bytes())
			}
			operation, result, code := request.Children[1], asn1ber.Tag(1), 0
			if operation.Tag == 3 {
				result, code = 5, 32
				name := operation.Children[0].Value.(string)
				for _, attribute := range operation.Children[7].Children {
					if value := values[name+"?"+attribute.Value.(string)]; value != nil {
						code = 0
						reply(4, text(name), node(0, asn1ber.TagSequence, node(0, asn1ber.TagSequence, attribute, node(0, asn1ber.TagSet, text(string(value))))))
					}
				}
			}
			reply(result, asn1ber.NewInteger(0, 0, asn1ber.TagEnumerated, code, ""), text(""), text(""))
		}
	}
}

func TestLDAPAddressesGiveCRLsAndCrossCertificates(t *testing.T) {
	p := testpki.New(testpki.Options{})
	crl := p.CA.CRL(testpki.StatusOptions{})
	c := over(fetch.Options{}, directory(map[string][]byte{
		"cn=Test CA,c=JP?certificateRevocationList;binary": crl,
		"cn=Test CA,c=JP?other":                            crl,
		"cn=Test CA,c=JP?crossCertificatePair;binary":      ber.Sequence(ber.Tagged(0, p.CA.Certificate.Raw), ber.Tagged(1, p.Root.Certificate.Raw)),
	}))
	const entry = "ldap://" + publicIP + "/cn=Test%20CA,c=JP"
	for _, address := range []string{entry, entry + "?other?base?objectClass=*", "LDAP://" + publicIP + ":389/cn=Test CA,c=JP"} {
		if got := must(c.CRLs(t.Context(), naming(p.CA, address), certpath.Freshness{})); !bytes.Equal(got[0].Raw, crl) {
			t.Errorf("%s gave another CRL", address)
		}
	}
	cert := parse(p.CA.NewSigner(testpki.Spec{Edit: func(c *x509.Certificate) { c.IssuingCertificateURL = []string{entry} }}))
	if got := must(c.Issuers(t.Context(), cert)); len(got) != 2 || !got[0].Subject.Equal(cert.Issuer) {
		t.Errorf("issuers %v", got)
	}
	_, err := c.CRLs(t.Context(), naming(p.CA, entry+",o=x"), certpath.Freshness{})
	wantError(t, err, "no such entry")
}

func TestDirectoryNamesNeedADirectoryWhichMayBePrivate(t *testing.T) {
	p := testpki.New(testpki.Options{})
	point := ber.Sequence(ber.Sequence(ber.Tagged(0, ber.Tagged(0, ber.Tagged(4, p.Root.Certificate.RawSubject)))))
	cert := parse(p.Root.NewCA(testpki.Spec{Edit: func(c *x509.Certificate) {
		c.ExtraExtensions = []stdpkix.Extension{{Id: []int{2, 5, 29, 31}, Value: point}, {Id: []int{2, 5, 29, 46}, Value: point}}
	}}).Identity)
	name := p.Root.Certificate.Subject.String()
	serve := directory(map[string][]byte{
		name + "?authorityRevocationList;binary": p.Root.CRL(testpki.StatusOptions{}),
		name + "?deltaRevocationList;binary":     p.Root.CRL(testpki.StatusOptions{Period: time.Hour}),
	})
	_, err := over(fetch.Options{}, serve).CRLs(t.Context(), cert, certpath.Freshness{})
	wantError(t, err, "--ldap-directory")
	if got := must(over(fetch.Options{Directory: "ldap://10.0.0.5"}, serve).CRLs(t.Context(), cert, certpath.Freshness{})); len(got) != 2 {
		t.Errorf("%d CRLs, want the ARL and the delta", len(got))
	}
	_, err = fetch.New(fetch.Options{Directory: "dir.example"})
	wantError(t, err, "ldap://host")
}

func answering(reply []byte) func(net.Conn) {
	return func(conn net.Conn) { conn.Read(make([]byte, 100)); conn.Write(reply) }
}

func TestMisbehavingDirectoriesAreCutShort(t *testing.T) {
	cert := naming(testpki.New(testpki.Options{}).CA, "ldap://"+publicIP+"/cn=CA")
	for want, serve := range map[string]func(net.Conn){
		"over the limit":      answering([]byte{0x30, 0x84, 0x7f, 0xff, 0xff, 0xff}),
		"does not speak LDAP": answering([]byte("HTTP/1.1 400 Bad Request\r\n")),
		"unexpected EOF":      answering([]byte{0x30, 9, 2}),
	} {
		_, err := over(fetch.Options{}, serve).CRLs(t.Context(), cert, certpath.Freshness{})
		wantError(t, err, want)
	}
	_, err := over(fetch.Options{Timeout: time.Millisecond}, func(net.Conn) { <-t.Context().Done() }).CRLs(t.Context(), cert, certpath.Freshness{})
	wantError(t, err, "no answer in time")
}

func FuzzLDAPAnswer(f *testing.F) {
	f.Add([]byte("\x30\x0c\x02\x01\x01\x61\x07\x0a\x01\x00\x04\x00\x04\x00"))
	f.Add([]byte("\x30\x12\x02\x01\x01\x64\x0d\x04\x00\x30\x09\x30\x07\x04\x00\x31\x03\x04\x01x"))
	cert := naming(testpki.New(testpki.Options{}).CA, "ldap://"+publicIP+"/cn=CA")
	f.Fuzz(func(t *testing.T, reply []byte) {
		if crls, err := over(fetch.Options{}, answering(reply)).CRLs(t.Context(), cert, certpath.Freshness{}); (err == nil) == (crls == nil) {
			t.Errorf("got %v and %v", crls, err)
		}
	})
}

func TestReferralsThatGoRoundAreCutShort(t *testing.T) {
	const entry = "ldap://" + publicIP + "/cn=CA"
	result := func(tag ber.Tag, code byte, rest ...byte) []byte {
		return ber.Sequence(ber.Int(1), ber.Constructed(1<<30|tag, ber.Primitive(ber.TagEnumerated, []byte{code}), ber.OctetString(nil), ber.OctetString(nil), rest))
	}
	c := over(fetch.Options{}, func(conn net.Conn) {
		answering(result(1, 0))(conn)
		answering(result(5, 10, ber.Tagged(3, ber.OctetString([]byte(entry)))...))(conn)
	})
	_, err := c.CRLs(t.Context(), naming(testpki.New(testpki.Options{}).CA, entry), certpath.Freshness{})
	wantError(t, err, "more than 8 further servers")
}
