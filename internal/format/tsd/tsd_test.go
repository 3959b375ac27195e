package tsd_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/format/tsd"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type world struct {
	*testpki.PKI
	t testing.TB
}

func newWorld(t testing.TB) world {
	return world{testpki.New(testpki.Options{Start: time.Date(2024, 4, 1, 9, 0, 0, 0, time.UTC)}), t}
}

// element is a TimeStampAndCRL over the parts.
func (w world) element(h algo.Hash, parts ...[]byte) []byte {
	return ber.Sequence(w.TSA.Stamp(h.Crypto(), h.Sum(parts...), testpki.TokenOptions{}))
}

func envelope(fields ...[]byte) []byte {
	return ber.Sequence(ber.OID("1.2.840.113549.1.9.16.1.31"), ber.Tagged(0, ber.Sequence(append([][]byte{ber.Int(1)}, fields...)...)))
}

func (w world) around(content []byte) []byte {
	return envelope(ber.OctetString(content), ber.Tagged(0, w.element(algo.SHA256, content)))
}

func (w world) verify(trust pki.Trust, file []byte, content ...*longsig.File) *report.Report {
	return must(longsig.NewVerifier(trust).Verify(w.t.Context(), longsig.FromBytes("a.tsd", file), longsig.VerifyOptions{At: w.Clock.Now(), Content: content}))
}

func codes(r *report.Report) (all []string) {
	findings := r.Findings
	for _, t := range r.Timestamps {
		findings = slices.Concat(findings, t.Findings)
	}
	for _, f := range findings {
		all = append(all, f.Code)
	}
	return all
}

func TestEachShapeOfEnvelopeIsJudgedByWhatItsTokensHash(t *testing.T) {
	w := newWorld(t)
	data, other := []byte("invoice"), []byte("other")
	first := w.element(algo.SHA256, data)
	protected, unprotected := ber.Sequence(ber.True(), ber.UTF8String("a.txt")), ber.Sequence([]byte{1, 1, 0}, ber.UTF8String("a.txt"))
	record := ber.NewReader(ers.Record{{Hash: algo.SHA256, Stamps: []ers.Stamp{{Values: [][]byte{algo.SHA256.Sum(data)}, Token: ber.NewReader(first).Sequence().Any().Raw}}}}.Encode()).Any().Body
	for name, c := range map[string]struct {
		file    []byte
		want    report.Indication
		finding string
	}{
		"plain":                {w.around(data), report.TotalPassed, ""},
		"altered":              {envelope(ber.OctetString(other), ber.Tagged(0, first)), report.TotalFailed, "timestamp-imprint-mismatch"},
		"protected metadata":   {envelope(protected, ber.OctetString(data), ber.Tagged(0, w.element(algo.SHA256, protected, data))), report.TotalPassed, ""},
		"metadata added":       {envelope(protected, ber.OctetString(data), ber.Tagged(0, first)), report.TotalFailed, "timestamp-imprint-mismatch"},
		"unprotected metadata": {envelope(unprotected, ber.OctetString(data), ber.Tagged(0, first)), report.TotalPassed, "tsd-metadata-uncovered"},
		"without its content":  {envelope(ber.Tagged(0, first)), report.Indeterminate, "timestamp-content-missing"},
		"renewed":              {envelope(ber.OctetString(data), ber.Tagged(0, first, w.element(algo.SHA256, first))), report.TotalPassed, ""},
		"under another hash":   {envelope(ber.OctetString(data), ber.Tagged(0, first, w.element(algo.SHA512, first))), report.TotalPassed, "tsd-content-not-hashed-again"},
		"a stranger's renewal": {envelope(ber.OctetString(data), ber.Tagged(0, first, w.element(algo.SHA256, other))), report.TotalFailed, "timestamp-imprint-mismatch"},
		"a bad CRL":            {envelope(ber.OctetString(data), ber.Tagged(0, ber.Sequence(ber.NewReader(first).Any().Body, ber.Sequence()))), report.TotalPassed, "tsd-crl-unreadable"},
		"trailing bytes":       {append(w.around(data), "more"...), report.TotalPassed, "tsd-trailing-bytes"},
		"an evidence record":   {envelope(ber.OctetString(data), ber.Tagged(1, record)), report.TotalPassed, ""},
		"another's record":     {envelope(ber.OctetString(other), ber.Tagged(1, record)), report.TotalFailed, "ers-content-not-covered"},
	} {
		r := w.verify(w.Trust(), c.file)
		if got := codes(r); r.Indication != c.want || c.finding == "" && len(got) > 0 || c.finding != "" && !slices.Contains(got, c.finding) {
			t.Errorf("%s: got %s %v", name, r.Indication, got)
		}
	}
	if r := w.verify(w.Trust(), envelope(ber.Tagged(0, first)), longsig.FromBytes("a", data)); r.Indication != report.TotalPassed {
		t.Errorf("with its content given: %s", r.Indication)
	}
}

func TestTheSignatureInsideIsJudgedAndKeptByRenewal(t *testing.T) {
	w := newWorld(t)
	var signed bytes.Buffer
	must(longsig.Sign(t.Context(), &signed, longsig.FromBytes("a.txt", []byte("pay 100 yen")), w.Signer.SigningKey(), longsig.SignOptions{Now: w.Clock.Now}))
	if r := w.verify(w.Trust(), w.around(bytes.Replace(signed.Bytes(), []byte("100 yen"), []byte("900 yen"), 1))); r.Indication == report.TotalPassed {
		t.Error("an altered signature passes inside the envelope")
	}
	file, stamped := w.around(signed.Bytes()), w.Clock.Now()
	for year := range 3 {
		var renewed bytes.Buffer
		w.TSA = w.Root.NewTSA(testpki.Spec{Name: fmt.Sprint("TSA ", year)})
		must(longsig.Extend(t.Context(), &renewed, longsig.FromBytes("a.tsd", file), longsig.ExtendOptions{Level: longsig.LTA, TSA: w.TSA.Client(), Trust: w.Trust(), Now: w.Clock.Now}))
		file = renewed.Bytes()
		w.Clock.AdvanceDate(6, 0, 0)
	}
	r := w.verify(w.Trust(), file)
	if r.Indication != report.TotalPassed || len(r.Parts) != 1 || r.Parts[0].Indication != report.TotalPassed || !r.Parts[0].Signatures[0].ProvenTime.Equal(stamped) {
		var text bytes.Buffer
		r.WriteText(&text, report.English)
		t.Error(&text)
	}
	var extracted bytes.Buffer
	err := longsig.Extract(t.Context(), longsig.FromBytes("a.tsd", file), longsig.ExtractOptions{}, func(item longsig.Item) error { return item.Copy(&extracted) })
	if err != nil || !bytes.Equal(extracted.Bytes(), signed.Bytes()) {
		t.Errorf("extracting gave %d bytes and %v", extracted.Len(), err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(newWorld(f).around([]byte("data")))
	f.Fuzz(func(t *testing.T, b []byte) {
		doc, err := tsd.Format.Read(model.Input{File: model.Memory("a.tsd", b)})
		if err != nil {
			return
		}
		for _, stamp := range doc.Timestamps {
			if stamp.Token != nil && stamp.Token.Hash != 0 {
				if _, err := stamp.Check(); err != nil && !limit.Is(err) {
					t.Error(err)
				}
			}
		}
	})
}
