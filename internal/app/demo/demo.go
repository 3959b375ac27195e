// Package demo tells the story of one signed letter over 30 simulated years,
// using only the public API.
package demo

import (
	"bytes"
	"context"
	"crypto"
	_ "embed"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

//go:embed referral.xml
var letter []byte

const (
	years = 30
	// marker tells a folder that an earlier run filled from one with a user's files.
	marker = "demo-root.pem"
)

type story struct {
	ctx         context.Context
	out         io.Writer
	dir         string
	pki         *testpki.PKI
	root        *testpki.CA
	authorities int
}

// Run tells the story to out and leaves its files in dir. It returns the
// arguments of the commands that repeat its verifications.
func Run(ctx context.Context, out io.Writer, dir string) (commands [][]string, err error) {
	if err := claim(dir); err != nil {
		return nil, err
	}
	s := &story{ctx: ctx, out: out, dir: dir, pki: testpki.New(testpki.Options{})}
	// P-384 and SHA-384 have no end date, so the root lasts the whole story whenever it is told.
	s.root = s.pki.NewRoot(spec("Demo Root"))
	s.root.Serves.Hash = crypto.SHA384
	end := s.pki.Clock.Now().AddDate(years, 0, 0)
	first, renewBy, err := s.sign()
	if err != nil {
		return nil, err
	}
	renewed := first
	for !renewBy.After(end) {
		s.pki.Clock.Set(renewBy.AddDate(-1, 0, 0))
		if renewed, renewBy, err = s.renew(renewed, renewBy); err != nil {
			return nil, err
		}
	}
	s.pki.Clock.Set(end)
	s.tell("%d years on. The doctor's certificate, its CA and %d authorities have expired.", years, s.authorities-1)
	s.tell("Verify offline, with nothing but the root and its current CRL.")
	return s.verifyAll(first, renewed)
}

func claim(dir string) error {
	entries, err := os.ReadDir(dir)
	if _, absent := os.Stat(filepath.Join(dir, marker)); err == nil && absent != nil {
		for _, entry := range entries {
			if name := entry.Name(); name == "root.crl" || strings.HasPrefix(name, "referral.") {
				return fmt.Errorf("%s holds %s, which the demo would replace; name a new or empty folder", dir, name)
			}
		}
	}
	return os.MkdirAll(dir, 0o777)
}

func spec(name string) testpki.Spec {
	return testpki.Spec{Name: name, Key: testpki.NewKey(testpki.P384), Hash: crypto.SHA384, Revocation: testpki.CRLOnly}
}

func (s *story) tell(format string, args ...any) {
	fmt.Fprintf(s.out, "%s  %s\n", s.pki.Clock.Now().Format(time.DateOnly), fmt.Sprintf(format, args...))
}

func (s *story) newAuthority() *testpki.TSA {
	s.authorities++
	tsa := s.root.NewTSA(spec(fmt.Sprintf("Demo Time-Stamp Authority %d", s.authorities)))
	tsa.Serves.Hash = crypto.SHA384
	return tsa
}

func (s *story) sign() ([]byte, time.Time, error) {
	doctor := spec("Demo Doctor")
	doctor.LocalName, doctor.HCRole, doctor.Policies = "デモ　医師", "Medical Doctor", []string{testpki.HPKIPolicy}
	signer := s.root.NewCA(spec("Demo Healthcare CA")).NewSigner(doctor)
	var signed bytes.Buffer
	result, err := longsig.Sign(s.ctx, &signed, longsig.FromBytes("referral.xml", letter), signer.SigningKey(), longsig.SignOptions{
		Level: longsig.LTA, TSA: s.newAuthority().Client(), Trust: s.pki.Trust(), Now: s.pki.Clock.Now,
	})
	if err != nil {
		return nil, time.Time{}, err
	}
	s.tell("A doctor signs a referral letter at level LTA, with a certificate that expires on %s.", signer.Certificate.NotAfter.Format(time.DateOnly))
	return signed.Bytes(), result.RenewBy, nil
}

func (s *story) renew(signed []byte, due time.Time) ([]byte, time.Time, error) {
	var renewed bytes.Buffer
	result, err := longsig.Extend(s.ctx, &renewed, longsig.FromBytes("referral.xml", signed), longsig.ExtendOptions{
		Level: longsig.LTA, TSA: s.newAuthority().Client(), Trust: s.pki.Trust(), Now: s.pki.Clock.Now,
	})
	if err != nil {
		return nil, time.Time{}, err
	}
	if !result.RenewBy.After(due) {
		return nil, time.Time{}, errors.New("a renewal did not lengthen the proof")
	}
	s.tell("The proof would lapse on %s, so it is renewed under authority %d. No key is needed.", due.Format(time.DateOnly), s.authorities)
	return renewed.Bytes(), result.RenewBy, nil
}

func (s *story) verifyAll(first, renewed []byte) (commands [][]string, err error) {
	path := func(name string) string { return filepath.Join(s.dir, name) }
	copies := []struct {
		name    string
		content []byte
		want    report.Indication
	}{
		{"referral.renewed.xml", renewed, report.TotalPassed},
		{"referral.unrenewed.xml", first, report.Indeterminate},
		{"referral.altered.xml", bytes.Replace(renewed, []byte("Amlodipine 5 mg"), []byte("Amlodipine 50 mg"), 1), report.TotalFailed},
	}
	err = errors.Join(
		os.WriteFile(path(marker), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.root.Certificate.Raw}), 0o666),
		os.WriteFile(path("root.crl"), s.root.CRL(testpki.StatusOptions{Hash: crypto.SHA384}), 0o666),
		os.WriteFile(path("referral.xml"), letter, 0o666))
	anchors, anchorsErr := pki.LoadPool(path(marker))
	crls, crlsErr := pki.LoadPool(path("root.crl"))
	if err = errors.Join(err, anchorsErr, crlsErr); err != nil {
		return nil, err
	}
	verifier, at := longsig.NewVerifier(pki.Trust{Anchors: anchors, Data: crls}), s.pki.Clock.Now()
	for _, c := range copies {
		if err := os.WriteFile(path(c.name), c.content, 0o666); err != nil {
			return nil, err
		}
		r, err := verifier.Verify(s.ctx, longsig.FromBytes(path(c.name), c.content), longsig.VerifyOptions{At: at})
		if err != nil {
			return nil, err
		}
		if err := s.show(r); err != nil {
			return nil, err
		}
		if r.Indication != c.want {
			return nil, fmt.Errorf("%s is %s, and should be %s", c.name, r.Indication, c.want)
		}
		commands = append(commands, []string{"verify", path(c.name), "--trust", path(marker), "--crls", path("root.crl"), "--offline", "--at", at.Format(time.RFC3339)})
	}
	return commands, nil
}

// show prints a whole report for the copy that passes, and the cause for the others.
func (s *story) show(r *report.Report) error {
	fmt.Fprintln(s.out)
	if r.Indication == report.TotalPassed {
		return r.WriteText(s.out, report.English)
	}
	signature := r.Signatures[0]
	_, err := fmt.Fprintf(s.out, "%s does not pass (%s, %s)\n  %s\n", r.File, r.Indication, signature.SubIndication, signature.Findings[0].Message)
	return err
}
