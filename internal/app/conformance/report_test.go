package conformance_test

import (
	"crypto/rsa"
	"crypto/sha1"
	"crypto/x509"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
)

// The tests here hold the files to the figures that the report prints.

func TestTheDocumentsHaveTheReportsDigests(t *testing.T) {
	const aaa, bbb = "7e240de74fb1ed08fa08d38063f6a6a91462a815", "82918e6b4c2ba314491b2797c3bb4715bae0b713"
	for path, want := range map[string]string{"cades/10001/TARGET_AAA.txt": aaa, "cades/10010/TARGET_BBB.bin": bbb, "cades/80002/TARGET_AAA.txt": aaa} {
		if got := fmt.Sprintf("%x", sha1.Sum(read(t, suite(t, path)))); got != want {
			t.Errorf("%s has the digest %s", path, got)
		}
	}
	for number, want := range map[string]string{"10001": "fiQN50+x7Qj6CNOAY/amqRRiqBU=", "10010": "gpGOa0wroxRJGyeXw7tHFbrgtxM="} {
		if dir := suite(t, "xades", number); !strings.Contains(string(read(t, dir, itemIn(t, dir).File)), want) {
			t.Errorf("XAdES %s lacks the digest %s", number, want)
		}
	}
}

// verify gives the library all in an item's folder, except some CRLs.
func verify(t *testing.T, dir string, at time.Time, without ...string) *report.Report {
	item := itemIn(t, dir)
	load := func(paths ...string) *pki.Pool {
		pool, err := pki.LoadPool(paths...)
		check(t, err)
		return pool
	}
	data, _ := filepath.Glob(filepath.Join(dir, "c*s", "*"))
	trust := pki.Trust{
		SignerAnchors: load(filepath.Join(dir, "signer-root.cer")), TSAAnchors: load(filepath.Join(dir, "tsa-root.cer")),
		Data: load(slices.DeleteFunc(data, func(path string) bool { return slices.Contains(without, filepath.Base(path)) })...),
	}
	options := longsig.VerifyOptions{At: at}
	if item.Content != "" {
		options.Content = []*longsig.File{longsig.FromBytes(item.Content, read(t, dir, item.Content))}
	}
	r, err := longsig.NewVerifier(trust).Verify(t.Context(), longsig.FromBytes(item.File, read(t, dir, item.File)), options)
	check(t, err)
	return r
}

var in2006 = time.Date(2006, 3, 1, 0, 0, 0, 0, time.UTC)

func short(t time.Time) string {
	if t.IsZero() {
		return "-"
	}
	return strings.TrimPrefix(strings.TrimSuffix(t.Format("2006.1.2T15:04:05"), ":00:00"), "2001.")
}

func crlIn(t *testing.T, dir, name string) *x509.RevocationList {
	crl, err := x509.ParseRevocationList(read(t, dir, "crls", name))
	check(t, err)
	return crl
}

func TestTheItemsHaveTheReportsDates(t *testing.T) {
	// Each row: the claimed time, the time-stamp, the signer's expiry and
	// revocation, and the first and last days of the signer's and the authority's CRL.
	for item, want := range map[string]string{
		"cades/10001": "- 1.1T12 2035.12.31 - 1.2 1.2 1.1 2035.12.31",
		"cades/10002": "- 1.3T12 1.1 - 1.2 1.2 1.1 2035.12.31",
		"cades/10003": "1.2T12 1.2T12 2035.12.31 1.1T12 1.4 1.4 1.4 1.4",
		"cades/10004": "1.4T12 1.1T12 2035.12.31 1.2T12 1.3 1.3 1.3 1.3",
		"cades/10005": "1.1T12 1.3T12 2035.12.31 1.2T12 1.4 1.4 1.4 1.4",
		"cades/10006": "- 1.1T12 2035.12.31 - 1.2 1.2 1.2 1.2",
		"cades/10008": "- 1.1T12 2035.12.31 - 1.2 1.2 1.1 2035.12.31",
		"cades/40001": "- 1.1T12 2035.12.31 - 1.2 1.2 1.2 1.2",
		"xades/10001": "- 1.1T12 2035.12.31 - 1.2 1.3 1.2 1.3",
		"xades/10004": "1.4T12 1.1T12 2035.12.31 1.2T12 1.3 1.3 1.3 1.3",
		"xades/10006": "- 1.1T12 2035.12.31 - 1.2 2002.1.4 1.2 1.2",
		"xades/10008": "- 1.1T12 2035.12.31 - 1.2 1.2 1.2 1.2",
		"xades/10010": "- 1.1T12 2035.12.31 - 1.2 1.2 1.1 1.2",
		"pades/10005": "1.1T12 1.3T12 2035.12.31 1.2T12 1.4 1.4 1.4 1.4",
		"jades/10004": "1.4T12 1.1T12 2035.12.31 1.2T12 1.3 1.3 1.3 1.3",
	} {
		dir := suite(t, item)
		s, signers, authorities := verify(t, dir, in2006).Signatures[0], crlIn(t, dir, "signer-ca.crl"), crlIn(t, dir, "tsa-ca.crl")
		var revoked time.Time
		for _, entry := range signers.RevokedCertificateEntries {
			revoked = entry.RevocationTime
		}
		got := strings.Join([]string{
			short(s.ClaimedTime), short(s.Timestamps[0].Time), short(s.Signer.NotAfter), short(revoked),
			short(signers.ThisUpdate), short(signers.NextUpdate), short(authorities.ThisUpdate), short(authorities.NextUpdate),
		}, " ")
		if got = strings.NewReplacer("T00", "", "T23:59:59", "").Replace(got); got != want {
			t.Errorf("%s:\n got %s\nwant %s", item, got, want)
		}
	}
}

func TestTheTablesOwnCRLServesWhileItIsCurrent(t *testing.T) {
	noon := time.Date(2001, 1, 2, 12, 0, 0, 0, time.UTC)
	for _, item := range []string{"cades/40001", "cades/50001", "cades/60001", "xades/10001"} {
		for at, want := range map[time.Time]report.Indication{noon: report.TotalPassed, in2006: report.Indeterminate} {
			if r := verify(t, suite(t, item), at, "tsa-ca-next.crl"); r.Indication != want {
				t.Errorf("%s is %s at %v", item, r.Indication, at)
			}
		}
	}
}

func TestOnlyItem60001NeedsItsAuthoritysPathFromOutside(t *testing.T) {
	for _, format := range []string{"cades", "pades", "jades"} {
		for number, want := range map[string]report.Indication{"50001": report.TotalPassed, "60001": report.Indeterminate} {
			if r := verify(t, suite(t, format, number), in2006, "tsa-ca.cer"); r.Indication != want {
				t.Errorf("%s %s is %s", format, number, r.Indication)
			}
		}
	}
}

func TestTheOptionalItemsHoldWhatTheyAreNamedFor(t *testing.T) {
	for item, want := range map[string]string{
		"cades/10001": "enveloping: signature SHA-1 1.1T12",
		"cades/10010": "detached: signature SHA-1 1.1T12",
		"cades/20002": "enveloping: signature SHA-256 1.1T12",
		"cades/20003": "enveloping: signature SHA-512 1.1T12",
		"cades/20004": "enveloping: content SHA-1 1.1T09 signature SHA-1 1.1T12",
		"cades/20005": "enveloping: signature SHA-1 1.1T12; enveloping: signature SHA-1 1.1T13",
		"cades/20006": "enveloping1.2.3.4.5: signature SHA-1 1.1T12",
		"cades/80002": "detached: signature SHA-1 1.1T12 archive SHA-1 1.3T12",
		"xades/70002": "detached: signature SHA-1 1.1T12 archive SHA-1 1.3T12",
		"pades/20005": "enveloped: signature SHA-256 1.1T12; enveloped: signature SHA-256 1.1T13",
		"jades/20003": "enveloping: signature SHA-512 1.1T12",
		"jades/20005": "enveloping: signature SHA-256 1.1T12; enveloping: signature SHA-256 1.1T13",
	} {
		var got []string
		for _, s := range verify(t, suite(t, item), in2006).Signatures {
			line := s.Packaging + s.Policy + ":"
			for _, stamp := range s.Timestamps {
				line += fmt.Sprintf(" %s %s %s", stamp.Kind, stamp.Hash, short(stamp.Time))
			}
			got = append(got, line)
		}
		if slices.Sort(got); strings.Join(got, "; ") != want {
			t.Errorf("%s:\n got %q\nwant %s", item, got, want)
		}
	}
}

// profileOf lists a certificate's key size, key usage and extensions, the critical ones with "!".
func profileOf(t *testing.T, der []byte) string {
	cert, err := x509.ParseCertificate(der)
	check(t, err)
	var extensions []string
	for _, e := range cert.Extensions {
		extensions = append(extensions, strings.TrimPrefix(e.Id.String(), "2.5.29.")+map[bool]string{true: "!"}[e.Critical])
	}
	slices.Sort(extensions)
	return fmt.Sprintf("%v %d %#x %d %v", cert.SignatureAlgorithm, cert.PublicKey.(*rsa.PublicKey).N.BitLen(), int(cert.KeyUsage), len(cert.SerialNumber.Bytes()), extensions)
}

func TestCertificatesAndCRLsHaveTheReportsProfiles(t *testing.T) {
	dir, online := suite(t, "cades", "10001"), suite(t, "online", "cades", "ON-T-1")
	signer, authority := certificatesOf(t, dir)
	_, onlineAuthority := certificatesOf(t, online)
	for want, der := range map[string][]byte{
		"SHA1-RSA 2048 0x60 5 [14 15! 19!]":         read(t, dir, "tsa-root.cer"),
		"SHA1-RSA 1024 0x60 5 [14 15! 19! 31 35]":   read(t, dir, "certs", "signer-ca.cer"),
		"SHA1-RSA 1024 0x3 5 [14 15! 19 31 35]":     signer,
		"SHA1-RSA 1024 0x3 5 [14 15! 31 35 37!]":    authority,
		"SHA1-RSA 2048 0x60 0 [14 15! 19 35]":       read(t, online, "tsa-root.cer"),
		"SHA1-RSA 1024 0x3 5 [14 15! 19 31 35 37!]": onlineAuthority,
	} {
		if got := profileOf(t, der); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if crl := crlIn(t, dir, "signer-ca.crl"); len(crl.Extensions) != 1 || crl.Number == nil || crl.SignatureAlgorithm != x509.SHA1WithRSA {
		t.Errorf("the CRL has %v under %v", crl.Extensions, crl.SignatureAlgorithm)
	}
}

func TestItemsShareTheirRootsAndNothingBelow(t *testing.T) {
	roots, below := map[string]bool{}, map[string]bool{}
	dirs := slices.Concat(folders(t, "cades"), folders(t, "xades"))
	for _, dir := range dirs {
		roots[string(read(t, dir, "signer-root.cer"))], roots[string(read(t, dir, "tsa-root.cer"))] = true, true
		s := verify(t, dir, in2006).Signatures[0]
		below[s.Signer.Issuer], below[s.Timestamps[0].Authority.Issuer] = true, true
	}
	if len(dirs) != 42 || len(roots) != 2 || len(below) != 2*42 {
		t.Errorf("%d items have %d roots and %d CAs", len(dirs), len(roots), len(below))
	}
}
