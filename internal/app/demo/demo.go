// Package demo tells the story of one signed letter over 30 simulated years,
// signing, renewing and verifying through the public API.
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
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render"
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
	reader      message.Reader
	dir         string
	pki         *testpki.PKI
	root        *testpki.CA
	authorities int
}

// Run tells the story to out and leaves its files in dir. It returns the
// arguments of the commands that repeat its verifications.
func Run(ctx context.Context, out io.Writer, reader message.Reader, dir string) (commands [][]string, err error) {
	if err := prepareFolder(dir); err != nil {
		return nil, err
	}
	s := &story{ctx: ctx, out: out, reader: reader, dir: dir, pki: testpki.New(testpki.Options{})}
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
		renewed, renewBy, err = s.renew(renewed, renewBy)
		if err != nil {
			return nil, err
		}
	}
	s.pki.Clock.Set(end)
	s.tell("demo.years-on", years, s.authorities-1)
	s.tell("demo.verify")
	return s.verifyAll(first, renewed)
}

// prepareFolder makes dir, unless it holds files of the user's that the demo would replace.
func prepareFolder(dir string) error {
	entries, err := os.ReadDir(dir)
	_, markerErr := os.Stat(filepath.Join(dir, marker))
	if err == nil && markerErr != nil {
		for _, entry := range entries {
			name := entry.Name()
			if name == "root.crl" || strings.HasPrefix(name, "referral.") {
				return message.Err("demo.would-replace", dir, name)
			}
		}
	}
	return os.MkdirAll(dir, 0o777)
}

func spec(name string) testpki.Spec {
	return testpki.Spec{Name: name, Key: testpki.NewKey(testpki.P384), Hash: crypto.SHA384, Revocation: testpki.CRLOnly}
}

func (s *story) tell(key string, args ...any) {
	fmt.Fprintf(s.out, "%s  %s\n", s.pki.Clock.Now().Format(time.DateOnly), s.reader.Say(key, args...))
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
	s.tell("demo.signed", signer.Certificate.NotAfter)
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
		return nil, time.Time{}, message.Err("demo.not-lengthened")
	}
	s.tell("demo.renewed", due, s.authorities)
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
			return nil, message.Err("demo.wrong-verdict", c.name, r.Indication, c.want)
		}
		commands = append(commands, []string{"verify", path(c.name), "--trust", path(marker), "--crls", path("root.crl"), "--offline", "--at", at.Format(time.RFC3339)})
	}
	return commands, nil
}

// show prints a whole report for the copy that passes, and the cause for the others.
func (s *story) show(r *report.Report) error {
	fmt.Fprintln(s.out)
	render.Reword(r, s.reader)
	if r.Indication == report.TotalPassed {
		return r.WriteText(s.out, report.Language(s.reader.Language))
	}
	signature := r.Signatures[0]
	_, err := fmt.Fprintf(s.out, "%s\n  %s\n", s.reader.Say("demo.does-not-pass", r.File, r.Indication, signature.SubIndication), signature.Findings[0].Message)
	return err
}
