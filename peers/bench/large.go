package main

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/big"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/testpki"
)

// signing is the command that signs a file at level LT, so that it verifies offline.
func (b *bench) signing(args ...string) []string {
	return slices.Concat([]string{b.command, "sign", "--key", b.path("signer.key"), "--cert", b.path("signer.pem"), "--level", "LT",
		"--tsa", b.tsa.URL, "--trust", b.anchor, "--certs", b.path("ca.pem"), "--allow-private-network"}, args)
}

func (b *bench) detached() ([]row, error) {
	content, signature := b.path("large.bin"), b.path("large.p7s")
	digest, err := writeRandom(content, scaled(b, 1<<30))
	if err != nil {
		return nil, err
	}
	if _, err := b.output(b.signing(content, "--format", "cades", "--packaging", "detached", "-o", signature)...); err != nil {
		return nil, err
	}
	our, their, err := b.race(b.verifying(5, signature, "--content", content),
		process{[]string{"openssl", "dgst", "-sha256", content}, fmt.Sprintf("%x", digest), 5})
	if err != nil {
		return nil, err
	}
	const peer = "`openssl dgst`"
	r := faster("Verify a detached signature over 1 GiB", peer, our.time, their.time, 1/1.15)
	r.ratio, r.cpuRatio = share(our.time.wall, their.time.wall), share(our.time.cpu, their.time.cpu)
	r.target = "1.15 of it at most"
	return []row{r, smaller(peer, our, their, "under 64 MiB", 64<<20)}, b.noteProgram("openssl", "version")
}

// writeRandom returns the SHA-256 digest of the file that it writes.
func writeRandom(path string, size int) ([]byte, error) {
	f, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	digest := sha256.New()
	_, err = io.CopyN(io.MultiWriter(f, digest), rand.Reader, int64(size))
	// Writing it out later would disturb a measurement.
	return digest.Sum(nil), errors.Join(err, f.Sync(), f.Close())
}

func (b *bench) longCRL() ([]row, error) {
	crl, good, revoked, issuer := b.path("long.crl"), b.path("good.pem"), b.path("revoked.pem"), b.path("ca.pem")
	issue := func() *testpki.Identity { return b.ca.NewSigner(testpki.Spec{Revocation: testpki.CRLOnly}) }
	last := issue().Certificate
	der, err := b.crlOf(scaled(b, 1_000_000), last.SerialNumber)
	if err = errors.Join(err, os.WriteFile(crl, der, 0o600), writePEM(revoked, "CERTIFICATE", last.Raw), writePEM(good, "CERTIFICATE", issue().Certificate.Raw)); err != nil {
		return nil, err
	}
	judging := func(cert string) []string {
		return []string{b.command, "cert", "verify", cert, "--offline", "--json", "--trust", issuer, "--crls", crl}
	}
	if out, err := b.output(judging(revoked)...); err == nil || !strings.Contains(out, "REVOKED") {
		return nil, fmt.Errorf("longsig did not find the CRL's last entry: %s", out)
	}
	our, their, err := b.race(process{judging(good), `"PASSED"`, 9},
		process{[]string{"openssl", "crl", "-inform", "DER", "-in", crl, "-noout", "-CAfile", issuer, "-CApath", b.dir}, "verify OK", 9})
	if err != nil {
		return nil, err
	}
	const peer = "`openssl crl`"
	return []row{
		faster("Check a CRL of 1,000,000 entries", peer, our.time, their.time, 5),
		smaller(peer, our, their, "twice the file's "+mebibytes(int64(len(der))), 2*int64(len(der))),
	}, b.noteProgram("openssl", "version")
}

// crlOf returns a CRL of the issuing CA with random 16-byte serial numbers, and then last.
func (b *bench) crlOf(count int, last *big.Int) ([]byte, error) {
	const sha256WithRSA = "1.2.840.113549.1.1.11"
	now := time.Now()
	entry := func(serial *big.Int) []byte { return ber.Sequence(ber.BigInt(serial), ber.Time(now.Add(-time.Hour))) }
	entries := bytes.Repeat(entry(new(big.Int).Lsh(big.NewInt(1), 126)), count-1)
	for e := range slices.Chunk(entries, len(entries)/(count-1)) {
		rand.Read(e[5:20]) // after two headers and the serial number's first byte
	}
	algorithm := ber.Sequence(ber.OID(sha256WithRSA), ber.Null())
	tbs := ber.Sequence(ber.Int(1), algorithm, b.ca.Certificate.RawSubject, ber.Time(now), ber.Time(now.AddDate(0, 0, 7)), ber.Sequence(entries, entry(last)))
	digest := sha256.Sum256(tbs)
	value, err := b.ca.Key.Sign(rand.Reader, digest[:], crypto.SHA256)
	return ber.Sequence(tbs, algorithm, ber.BitString(value)), err
}
