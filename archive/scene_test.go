package archive_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/testenv/services"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

const day = 24 * time.Hour

var (
	ctx   = context.Background()
	start = time.Date(2027, 1, 10, 9, 0, 0, 0, time.UTC)
)

// scene is an archive in a test PKI.
type scene struct {
	testing.TB
	*testpki.PKI
	tsa  *testpki.TSA // the one in use
	opts archive.Options
	ar   *archive.Archive
}

func newScene(t testing.TB) *scene { return sceneIn(t, testpki.New(testpki.Options{Start: start})) }

func sceneIn(t testing.TB, p *testpki.PKI) *scene {
	s := &scene{TB: t, PKI: p, tsa: p.TSA}
	s.opts = archive.Options{Dir: t.TempDir(), Create: true, Trust: p.Trust(), Now: p.Clock.Now}
	t.Cleanup(s.close)
	return s
}

// inCloud moves the archive to PostgreSQL and S3.
func (s *scene) inCloud() *scene {
	s.opts.Dir, s.opts.Database = "", services.Postgres(s)
	s.opts.Bucket = &archive.Bucket{URL: services.S3(s), AccessKey: services.AccessKey, SecretKey: services.SecretKey}
	s.Cleanup(s.close)
	return s
}

func onBothStores(t *testing.T, test func(*scene)) {
	t.Run("folder", func(t *testing.T) { test(newScene(t)) })
	t.Run("cloud", func(t *testing.T) { test(newScene(t).inCloud()) })
}

func (s *scene) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *scene) close() {
	if s.ar != nil {
		s.ar.Close()
		s.ar = nil
	}
}

// open opens the archive anew, as each command does, under the options as they are now.
func (s *scene) open() *archive.Archive {
	s.Helper()
	s.close()
	s.opts.TSA = nil
	if s.tsa != nil {
		s.opts.TSA = s.tsa.Client()
	}
	var err error
	s.ar, err = archive.Open(ctx, s.opts)
	s.must(err)
	return s.ar
}

func input(name string, content []byte) archive.Input {
	return archive.Input{Name: name, Body: bytes.NewReader(content)}
}

func plainFiles(prefix string, n int) (inputs []archive.Input) {
	for i := range n {
		inputs = append(inputs, input(fmt.Sprintf("%s%d.txt", prefix, i), fmt.Appendf(nil, "text of %s%d", prefix, i)))
	}
	return inputs
}

func (s *scene) tryAdd(opts archive.AddOptions, inputs ...archive.Input) (all []archive.Added, err error) {
	for added, err := range s.open().Add(ctx, slices.Values(inputs), opts) {
		if err != nil {
			return all, err
		}
		all = append(all, added)
	}
	return all, nil
}

// add demands that every file is stored.
func (s *scene) add(inputs ...archive.Input) []archive.Added {
	s.Helper()
	all, err := s.tryAdd(archive.AddOptions{}, inputs...)
	s.must(err)
	for _, added := range all {
		s.must(added.Err)
	}
	return all
}

// renew demands that so many documents are renewed, and that none fails.
func (s *scene) renew(opts archive.RenewOptions, want int) {
	s.Helper()
	if r, err := s.open().Renew(ctx, opts); err != nil || r.Renewed != want || r.Failed > 0 {
		s.Fatalf("renewal: %+v, %v; want %d renewed", r, err, want)
	}
}

// renewFails demands that so many documents fail, the first for the given reason.
func (s *scene) renewFails(opts archive.RenewOptions, want int, reason string) {
	s.Helper()
	if r, _ := s.open().Renew(ctx, opts); r.Failed != want || !strings.Contains(r.Problems[0].Message, reason) {
		s.Fatalf("renewal: %+v; want %d to fail for %q", r, want, reason)
	}
}

// expect demands the counts of protected, waiting, due and at-risk documents.
func (s *scene) expect(protected, waiting, due, atRisk int) *archive.Status {
	s.Helper()
	got, err := s.open().Status(ctx)
	s.must(err)
	if got.Protected != protected || got.Waiting != waiting || got.Due != due || got.AtRisk != atRisk {
		s.Fatalf("status %+v, want %d protected, %d waiting, %d due, %d at risk", got, protected, waiting, due, atRisk)
	}
	return got
}

func (s *scene) check() []archive.Problem {
	s.Helper()
	c, err := s.open().Check(ctx)
	s.must(err)
	return c.Problems
}

func (s *scene) sound() {
	s.Helper()
	if problems := s.check(); len(problems) > 0 {
		s.Fatalf("check: %+v", problems)
	}
}

// tokens counts the requests to the authority since the last call.
func (s *scene) tokens() (n int) {
	for _, url := range s.Requests() {
		if url == s.tsa.URL {
			n++
		}
	}
	return n
}

type exported struct {
	name    string
	content []byte
}

func (s *scene) export(id string, version int) (out []exported) {
	s.Helper()
	files, err := s.ar.Export(ctx, id, archive.ExportOptions{Version: version})
	s.must(err)
	for _, f := range files {
		var b bytes.Buffer
		s.must(f.Copy(&b))
		out = append(out, exported{f.Name, b.Bytes()})
	}
	return out
}

// offline has the roots and a fresh CRL from the issuer of the authority in use, and nothing else.
func (s *scene) offline() *longsig.Verifier {
	trust := pki.Trust{Anchors: s.Trust().Anchors, Data: new(pki.Pool), Grace: s.opts.Trust.Grace, Algorithms: s.opts.Trust.Algorithms}
	for ca := s.tsa.Issuer; ca != nil; ca = ca.Issuer {
		s.must(trust.Data.Add(ca.CRL(ca.Serves)))
	}
	return longsig.NewVerifier(trust)
}

// verdict verifies a document's export: its evidence record if it has one, or else the file.
func (s *scene) verdict(v *longsig.Verifier, id string) *report.Report {
	s.Helper()
	var files []*longsig.File
	for _, f := range s.export(id, 0) {
		files = append(files, longsig.FromBytes(f.name, f.content))
	}
	proof, content := files[0], files[1:]
	if last := len(files) - 1; files[last].Name() == proof.Name()+".ers" {
		proof, content = files[last], files[:last]
	}
	r, err := v.Verify(ctx, proof, longsig.VerifyOptions{At: s.Clock.Now(), Content: content})
	s.must(err)
	return r
}

// proves demands that a document's export passes offline, and returns the time that it proves.
func (s *scene) proves(id string) time.Time {
	s.Helper()
	r := s.verdict(s.offline(), id)
	if r.Indication != report.TotalPassed {
		s.Fatalf("%s on %v: %+v", r.File, s.Clock.Now(), r)
	}
	if len(r.Signatures) > 0 {
		return r.Signatures[0].ProvenTime
	}
	return r.Timestamps[0].Time
}

func (s *scene) changes(id string) string {
	s.Helper()
	versions, err := s.ar.History(ctx, id)
	s.must(err)
	var changes []string
	for _, v := range versions {
		changes = append(changes, v.Change)
	}
	return strings.Join(changes, ", ")
}

func (s *scene) history(id, want string) {
	s.Helper()
	if got := s.changes(id); got != want {
		s.Fatalf("history %q, want %q", got, want)
	}
}

func (s *scene) signBy(signer *testpki.Identity, name string, content []byte, opts longsig.SignOptions) []byte {
	s.Helper()
	var signed bytes.Buffer
	opts.Now = s.Clock.Now
	_, err := longsig.Sign(ctx, &signed, longsig.FromBytes(name, content), signer.SigningKey(), opts)
	s.must(err)
	return signed.Bytes()
}

// signed returns a CAdES signature that envelops the text.
func (s *scene) signed(text string) []byte {
	return s.signBy(s.Signer, "letter.txt", []byte(text), longsig.SignOptions{})
}

// newTSA moves to an authority whose certificate lasts so many years.
func (s *scene) newTSA(years int) {
	s.tsa = s.Root.NewTSA(testpki.Spec{NotAfter: s.Clock.Now().AddDate(years, 0, 0)})
}

// stored returns the paths of the archive's files in one of its folders.
func (s *scene) stored(folder string) (paths []string) {
	s.must(filepath.WalkDir(filepath.Join(s.opts.Dir, folder), func(path string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			paths = append(paths, path)
		}
		return err
	}))
	return paths
}

// spoil changes a byte in the one pack that holds some text, and returns how to undo that.
func (s *scene) spoil(text []byte) (restore func()) {
	s.Helper()
	for _, path := range s.stored("packs") {
		pack, err := os.ReadFile(path)
		s.must(err)
		if at := bytes.Index(pack, text); at >= 0 {
			spoilt := bytes.Clone(pack)
			spoilt[at] ^= 1
			s.must(os.WriteFile(path, spoilt, 0o600))
			return func() { s.must(os.WriteFile(path, pack, 0o600)) }
		}
	}
	s.Fatalf("no pack holds %q", text)
	return nil
}

func (s *scene) exportFails(id string) error {
	files, err := s.ar.Export(ctx, id, archive.ExportOptions{})
	for _, f := range files {
		if err == nil {
			err = f.Copy(io.Discard)
		}
	}
	return err
}

func (s *scene) list() (all []archive.Document) {
	s.Helper()
	for d, err := range s.open().List(ctx, "") {
		s.must(err)
		all = append(all, d)
	}
	return all
}

// long marks a test that only a full run has time for.
func long(t *testing.T) {
	if os.Getenv("LONGSIG_FULL") == "" {
		t.Skip("runs when LONGSIG_FULL is set")
	}
}
