package longsig_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

type failingDisk struct{}

func (failingDisk) ReadAt([]byte, int64) (int, error) { return 0, errors.New("the disk failed") }

func TestErrorsTellWhatToDo(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(longsig.CAdES, longsig.T)
	extend := func(file []byte, outage ...string) error {
		if len(outage) > 0 {
			defer w.Outage(outage...)()
		}
		_, err := w.tryExtend(file, w.extendOptions(longsig.LTA))
		return err
	}
	_, diskErr := longsig.Inspect(t.Context(), longsig.NewFile("sample", failingDisk{}, 100), longsig.InspectOptions{})
	cases := []struct {
		name string
		err  error
		want string
	}{
		{"no revocation data", extend(signed, w.CA.CRLURL, w.CA.OCSPURL), "later"},
		{"no authority", extend(signed, w.TSA.URL), "later"},
		{"cut short", extend(signed[:100]), "bad"},
		{"unsigned", extend([]byte("five")), "bad"},
		{"nested too deeply", extend([]byte(strings.Repeat("<a>", 100_000))), "limit"},
		{"unreadable disk", diskErr, ""},
	}
	w.Signer.Revoke(epoch.Add(-time.Hour), testpki.KeyCompromise)
	revoked := cases[5]
	revoked.name, revoked.err = "revoked", extend(signed)
	for _, c := range append(cases, revoked) {
		got := ""
		for name, target := range map[string]any{"later": new(*longsig.TryLaterError), "bad": new(*longsig.BadFileError), "limit": new(*longsig.LimitError)} {
			if errors.As(c.err, target) {
				got += name
			}
		}
		if c.err == nil || got != c.want || !strings.HasPrefix(c.err.Error(), "sample: ") {
			t.Errorf("%s: %q for %v, want %q", c.name, got, c.err, c.want)
		}
	}
}

func TestAStreamOfAnySizeCanBeSignedAndLeavesNothingBehind(t *testing.T) {
	w, temporary := newWorld(t), t.TempDir()
	t.Setenv("TMPDIR", temporary)
	for _, size := range []int{0, 10, 5 << 20} {
		content := bytes.Repeat([]byte("5"), size)
		f, err := longsig.FromReader("stream", io.MultiReader(bytes.NewReader(content)))
		w.must(nil, err)
		var signature bytes.Buffer
		_, err = longsig.Sign(t.Context(), &signature, f, w.Signer.SigningKey(), longsig.SignOptions{Now: w.Clock.Now, Packaging: longsig.Detached})
		w.must(nil, errors.Join(err, f.Close()))
		w.expect(verifyWith(t, w, "stream.p7s", signature.Bytes(), longsig.FromBytes("stream", content)), report.TotalPassed)
	}
	broken := io.MultiReader(bytes.NewReader(make([]byte, 5<<20)), iotest.ErrReader(io.ErrClosedPipe))
	if _, err := longsig.FromReader("stream", broken); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a broken stream gives %v", err)
	}
	if left, _ := os.ReadDir(temporary); len(left) > 0 {
		t.Errorf("%v was left behind", left)
	}
}

func TestOneSignerServesManyDocumentsAtOnce(t *testing.T) {
	w := newWorld(t)
	signer := longsig.NewSigner(w.Signer.SigningKey(), w.signOptions(longsig.LTA))
	signed, errs := make([]bytes.Buffer, len(allFormats)), make([]error, len(allFormats))
	var group sync.WaitGroup
	for i, format := range allFormats {
		group.Go(func() {
			_, errs[i] = signer.Sign(t.Context(), &signed[i], longsig.FromBytes("sample", samples[format]))
		})
	}
	group.Wait()
	for i, format := range allFormats {
		r := w.verify(w.must(signed[i].Bytes(), errs[i]), w.offline())
		if w.expect(r, report.TotalPassed); r.Format != string(format) || r.Signatures[0].Level != report.LevelLTA {
			t.Errorf("%s became %s at level %s", format, r.Format, r.Signatures[0].Level)
		}
	}
}

func TestAReportGivesTheCertificateItself(t *testing.T) {
	w := newWorld(t)
	signer, want := w.verify(w.sign(longsig.CAdES, longsig.B), w.Trust()).Signatures[0].Signer, w.Signer.Certificate
	if !bytes.Equal(signer.Raw, want.Raw) || signer.SubjectName().String() != want.Subject.String() {
		t.Errorf("the signer is %v, want %v", signer.SubjectName(), want.Subject)
	}
}
