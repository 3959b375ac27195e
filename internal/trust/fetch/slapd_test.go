package fetch_test

import (
	"bytes"
	"crypto/x509"
	stdpkix "crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base64"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/internal/trust/fetch"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

const slapdConfig = `include /etc/ldap/schema/core.schema
modulepath /usr/lib/ldap
moduleload back_mdb
pidfile slapd.pid
database mdb
suffix "c=JP"
directory .
`

// startSlapd runs OpenLDAP with the entries below c=JP, and returns its URL.
func startSlapd(t *testing.T, entries string) string {
	dir, address := t.TempDir(), testenv.FreeAddress(t)
	must(0, os.WriteFile(filepath.Join(dir, "slapd.conf"), []byte(slapdConfig), 0o600))
	must(0, os.WriteFile(filepath.Join(dir, "all.ldif"), []byte("dn: c=JP\nobjectClass: country\nc: JP\n\n"+entries), 0o600))
	testenv.Run(t, dir, "/usr/sbin/slapadd", "-f", "slapd.conf", "-l", "all.ldif")
	server := exec.Command("/usr/sbin/slapd", "-d", "0", "-f", "slapd.conf", "-h", "ldap://"+address)
	server.Dir = dir
	testenv.Serve(t, server, address)
	return "ldap://" + address
}

// caEntry takes attributes and their values in turn.
func caEntry(unit string, attributes ...any) string {
	entry := fmt.Sprintf("dn: ou=%s,c=JP\nobjectClass: organizationalUnit\nobjectClass: pkiCA\nou: %[1]s\n", unit)
	for pair := range slices.Chunk(attributes, 2) {
		entry += fmt.Sprintf("%s;binary:: %s\n", pair[0], base64.StdEncoding.EncodeToString(pair[1].([]byte)))
	}
	return entry + "\n"
}

func referralEntry(unit, to string) string {
	return fmt.Sprintf("dn: ou=%s,c=JP\nobjectClass: referral\nobjectClass: extensibleObject\nou: %[1]s\nref: %s/ou=%[1]s,c=JP\n\n", unit, to)
}

// likeGPKI gives a certificate a name in the directory, and no address but its issuer's name.
func likeGPKI(unit, issuerUnit string) testpki.Spec {
	name := func(unit string) stdpkix.Name {
		return stdpkix.Name{Country: []string{"JP"}, OrganizationalUnit: []string{unit}}
	}
	return testpki.Spec{Edit: func(c *x509.Certificate) {
		c.Subject, c.RawSubject = name(unit), nil
		c.IssuingCertificateURL, c.OCSPServer, c.CRLDistributionPoints = nil, nil, nil
		issuer := ber.Tagged(4, must(asn1.Marshal(name(issuerUnit).ToRDNSequence())))
		c.ExtraExtensions = []stdpkix.Extension{{Id: []int{2, 5, 29, 31}, Value: ber.Sequence(ber.Sequence(ber.Tagged(0, ber.Tagged(0, issuer))))}}
	}}
}

func TestOpenLDAPGivesIssuersAndCRLsThroughSeveralDirectoriesAndReferrals(t *testing.T) {
	p := testpki.New(testpki.Options{})
	bridge := p.Root.NewCA(likeGPKI("Bridge", "Root"))
	ministry := bridge.NewCA(likeGPKI("Ministry", "Bridge"))
	official, crl := parse(ministry.NewSigner(likeGPKI("Official", "Ministry"))), ministry.CRL(testpki.StatusOptions{})

	own := startSlapd(t, caEntry("Ministry", "certificateRevocationList", crl, "crossCertificatePair", ber.Sequence(ber.Tagged(0, ministry.Certificate.Raw))))
	central := startSlapd(t, caEntry("Root", "authorityRevocationList", p.Root.CRL(testpki.StatusOptions{}))+
		caEntry("Bridge", "cACertificate", bridge.Certificate.Raw, "authorityRevocationList", bridge.CRL(testpki.StatusOptions{}))+referralEntry("Ministry", own))
	empty := startSlapd(t, "")

	for name, o := range map[string]fetch.Options{
		"by referral":             {Directory: empty, Directories: []string{central}, AllowPrivateNetwork: true},
		"with both of them named": {Directories: []string{central, own}},
	} {
		c := must(fetch.New(o))
		for cert, want := range map[*pkix.Certificate]*testpki.CA{official: ministry, parse(ministry.Identity): bridge} {
			if got, err := c.Issuers(t.Context(), cert); len(got) != 1 || !bytes.Equal(got[0].Raw, want.Certificate.Raw) {
				t.Errorf("%s: the issuers of %v are %v: %v", name, cert, got, err)
			}
		}
		crls, err := c.CRLs(t.Context(), official, certpath.Freshness{})
		if len(crls) != 1 || !bytes.Equal(crls[0].Raw, crl) {
			t.Fatalf("%s: %d CRLs: %v", name, len(crls), err)
		}
		if got, err := c.CRLSigners(t.Context(), crls[0], official); len(got) != 1 {
			t.Errorf("%s: the CRL's signers are %v: %v", name, got, err)
		}
	}
	_, err := must(fetch.New(fetch.Options{Directory: central})).Issuers(t.Context(), official)
	wantError(t, err, "127.0.0.1 is not a public address")

	trust := p.Trust()
	trust.Fetcher = must(pki.NewFetcher(pki.FetchOptions{Directories: []string{central, own}}))
	verifier := longsig.NewVerifier(trust)
	r := must(verifier.VerifyCertificate(t.Context(), longsig.FromBytes("official", official.Raw), longsig.CertificateOptions{}))
	if r.Indication != report.Passed {
		t.Errorf("with nothing but the root and the directories: %+v", r)
	}
}
