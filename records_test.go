package longsig_test

import (
	"bytes"
	"crypto"
	"crypto/sha256"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// record makes an evidence record over a group of files.
func record(tsa *testpki.TSA, o testpki.TokenOptions, files ...[]byte) []byte {
	var digests [][]byte
	for _, file := range files {
		digests = append(digests, algo.SHA256.Sum(file))
	}
	token := tsa.Stamp(crypto.SHA256, ers.Node(algo.SHA256, digests), o)
	return ers.Record{{Hash: algo.SHA256, Stamps: []ers.Stamp{{Values: digests, Token: token}}}}.Encode()
}

func (w world) verifyWithRecord(t *testing.T, signed, record []byte, content ...*longsig.File) *report.Report {
	t.Helper()
	opts := longsig.VerifyOptions{At: w.Clock.Now(), Content: content, EvidenceRecords: []*longsig.File{longsig.FromBytes("record", record)}}
	return verifyFile(t, longsig.FromBytes("sample", signed), w.Trust(), opts)
}

func hasCode(findings []report.Finding, code string) bool {
	return slices.ContainsFunc(findings, func(f report.Finding) bool { return f.Code == code })
}

// lastingAuthority outlives the world's own by eight years.
func (w world) lastingAuthority() *testpki.TSA {
	return w.Root.NewTSA(testpki.Spec{NotAfter: epoch.AddDate(18, 0, 0)})
}

func TestAnEvidenceRecordProvesTheSignatureUnderIt(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		signed := w.sign(format, longsig.LT)
		w.Clock.Advance(oneDay)
		lasting := w.lastingAuthority()
		inTime, overOther := record(lasting, testpki.TokenOptions{}, signed), record(lasting, testpki.TokenOptions{}, append(signed[:len(signed):len(signed)], '\n'))
		w.Clock.Set(epoch.AddDate(11, 0, 0))

		w.expect(w.verify(signed, w.Trust()), report.Indeterminate)
		r := w.verifyWithRecord(t, signed, inTime)
		w.expect(r, report.TotalPassed)
		s, listed := r.Signatures[0], r.EvidenceRecords[0]
		if !s.ProvenTime.Equal(epoch) || !r.RenewBy.Equal(lasting.Certificate.NotAfter) {
			t.Errorf("proven for %v, to be renewed by %v", s.ProvenTime, r.RenewBy)
		}
		if !listed.Intact || listed.Indication != report.Passed || listed.Encoding != "asn1" || !slices.Equal(listed.Covers, []string{s.ID}) {
			t.Errorf("the record is listed as %+v", listed)
		}

		w.expect(w.verifyWithRecord(t, signed, record(lasting, testpki.TokenOptions{}, signed)), report.Indeterminate)
		r = w.verifyWithRecord(t, signed, overOther)
		if w.expect(r, report.Indeterminate); !hasCode(r.Signatures[0].Findings, "evidence-record-unrelated") || len(r.EvidenceRecords[0].Covers) > 0 {
			t.Errorf("another file's record gives %+v", r.Signatures[0].Findings)
		}
		lasting.Revoke(w.Clock.Now().Add(-oneDay), testpki.KeyCompromise)
		r = w.verifyWithRecord(t, signed, inTime)
		if w.expect(r, report.Indeterminate); !hasCode(r.Signatures[0].Findings, "evidence-record-unsound") {
			t.Errorf("a revoked authority's record gives %+v", r.Signatures[0].Findings)
		}
	})
}

func TestAnEvidenceRecordMayCoverASignatureTogetherWithItsContent(t *testing.T) {
	w := newWorld(t)
	opts := w.signOptions(longsig.LT)
	opts.Packaging = longsig.Detached
	content := samples[longsig.CAdES]
	signed := w.must(w.trySign(content, opts))
	lasting := w.lastingAuthority()
	records := [][]byte{record(lasting, testpki.TokenOptions{}, signed, content), record(lasting, testpki.TokenOptions{}, signed)}
	w.Clock.Set(epoch.AddDate(11, 0, 0))
	for _, r := range records {
		w.expect(w.verifyWithRecord(t, signed, r, longsig.FromBytes("sample", content)), report.TotalPassed)
	}
}

func TestAnEvidenceRecordKeepsTheDateOfAnOldToken(t *testing.T) {
	w, ledger := newWorld(t), longsig.FromBytes("ledger", []byte("five"))
	digest := sha256.Sum256([]byte("five"))
	var token bytes.Buffer
	_, err := longsig.Extend(t.Context(), &token, longsig.FromBytes("token", w.TSA.Stamp(crypto.SHA256, digest[:], testpki.TokenOptions{})),
		longsig.ExtendOptions{Level: longsig.LT, Trust: w.Trust(), Now: w.Clock.Now, Content: []*longsig.File{ledger}})
	w.must(nil, err)
	over := record(w.lastingAuthority(), testpki.TokenOptions{}, token.Bytes())
	w.Clock.Set(epoch.AddDate(11, 0, 0))
	r := w.verifyWithRecord(t, token.Bytes(), over, ledger)
	if w.expect(r, report.TotalPassed); len(r.Timestamps) != 1 || !r.Timestamps[0].Time.Equal(epoch) {
		t.Errorf("the time-stamps are %+v", r.Timestamps)
	}
}

func TestTheRecordBesideASignedFileIsUsedUnasked(t *testing.T) {
	w, path := newWorld(t), filepath.Join(t.TempDir(), "letter.p7m")
	verify := func(file, record []byte) (*report.Report, error) {
		w.must(nil, errors.Join(os.WriteFile(path, file, 0o600), os.WriteFile(path+".ers", record, 0o600)))
		f, err := longsig.Open(path)
		w.must(nil, err)
		defer f.Close()
		return longsig.NewVerifier(w.Trust()).Verify(t.Context(), f, longsig.VerifyOptions{At: w.Clock.Now()})
	}
	signed, unsigned := w.sign(longsig.CAdES, longsig.LT), []byte("nine")
	if r, err := verify(signed, []byte("not a record")); err != nil || r.Indication != report.TotalPassed || !hasCode(r.Signatures[0].Findings, "evidence-record-unreadable") {
		t.Errorf("with an unreadable record: %+v, %v", r, err)
	}
	// Anyone can have a forgery time-stamped, so a record stands for a signature only when asked to.
	overUnsigned := record(w.TSA, testpki.TokenOptions{}, unsigned)
	if _, err := verify(unsigned, overUnsigned); !errors.Is(err, longsig.ErrNoSignature) {
		t.Errorf("an unsigned file gives %v", err)
	}
	w.expect(w.verifyWithRecord(t, unsigned, overUnsigned), report.TotalPassed)
	w.expect(w.verifyWithRecord(t, []byte("five"), overUnsigned), report.TotalFailed)

	over := record(w.lastingAuthority(), testpki.TokenOptions{}, signed)
	w.Clock.Set(epoch.AddDate(11, 0, 0))
	if r, err := verify(signed, over); err != nil || r.Indication != report.TotalPassed {
		t.Errorf("with a good record: %+v, %v", r, err)
	}
}
