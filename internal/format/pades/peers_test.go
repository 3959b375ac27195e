package pades_test

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/engine/permission"
	"github.com/longsig/longsig/report"
)

// folder holds the files that other programs work on, with the root of a test
// PKI as root.pem. The programs are always told to stay offline.
type folder struct {
	t   *testing.T
	dir string
}

func newFolder(t *testing.T, w *world) folder {
	f := folder{t, t.TempDir()}
	f.write("root.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: w.Roots()[0]}))
	return f
}

func (f folder) write(name string, data []byte) string {
	if err := os.WriteFile(filepath.Join(f.dir, name), data, 0o600); err != nil {
		f.t.Fatal(err)
	}
	return name
}

func (f folder) read(name string) []byte {
	data, err := os.ReadFile(filepath.Join(f.dir, name))
	if err != nil {
		f.t.Fatal(err)
	}
	return data
}

func (f folder) run(name string, args ...string) string {
	f.t.Helper()
	return testenv.Run(f.t, f.dir, name, args...)
}

// qpdfWarnings counts the faults that qpdf --check finds.
func (f folder) qpdfWarnings(file []byte) int {
	cmd := exec.Command(testenv.Tool(f.t, "qpdf"), "--check", f.write("check.pdf", file))
	cmd.Dir = f.dir
	out, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() == 2 {
		f.t.Errorf("qpdf finds errors:\n%s", out)
	}
	return bytes.Count(out, []byte("WARNING"))
}

func (f folder) pdfsigAccepts(name string, signatures int, args ...string) {
	f.t.Helper()
	cmd := exec.Command(testenv.Tool(f.t, "pdfsig"), append(args, "-nocert", "-no-ocsp", name)...)
	cmd.Dir = f.dir
	out, _ := cmd.CombinedOutput() // it does not know document time-stamps, and may fail for that
	if bytes.Count(out, []byte("Signature is Valid")) != signatures {
		f.t.Errorf("pdfsig on %s:\n%s", name, out)
	}
}

// pyhanko runs testdata/peer.py under the Python of the pyhanko command, which
// starts once for many files.
func (f folder) pyhanko(args ...string) string {
	f.t.Helper()
	launcher, err := os.ReadFile(testenv.Tool(f.t, "pyhanko"))
	script, _ := filepath.Abs("testdata/peer.py")
	line, _, _ := strings.Cut(string(launcher), "\n")
	python := strings.Fields(strings.TrimPrefix(line, "#!"))
	if err != nil || !strings.Contains(line, "python") {
		testenv.Missing(f.t, "a pyhanko command that names its Python")
	}
	return f.run(python[0], append(append(python[1:], "-W", "ignore", script), args...)...)
}

func TestOtherProducersFilesAreValidElsewhereOnceSigned(t *testing.T) {
	paths, _ := filepath.Glob(testenv.Corpus(t, "unsigned", "*.pdf"))
	if len(paths) == 0 {
		t.Fatal("the corpus has no unsigned PDFs")
	}
	w := newWorld(t)
	f := newFolder(t, w)
	args := []string{"validate"}
	for _, path := range paths {
		original, name := w.must(os.ReadFile(path)), filepath.Base(path)
		first := w.signWith(original, "", options{Seal: &longsig.Seal{Image: stampPNG(), Text: "Approved"}})
		file := w.sign(first, longsig.LTA)
		w.passes(w.extend(file, longsig.LTA), "LTA", "LTA")
		if before, after := f.qpdfWarnings(original), f.qpdfWarnings(file); after > before {
			t.Errorf("%s: qpdf has %d warnings, and had %d", name, after, before)
		}
		f.pdfsigAccepts(f.write(name, file), 2)
		if bytes.HasPrefix(file, []byte("%PDF-")) { // pyHanko opens no file with bytes before its header
			args = append(args, name)
		}
	}
	if out := f.pyhanko(args...); strings.Count(out, ": accepted\n") != 3*len(args[1:]) {
		t.Errorf("pyHanko:\n%s", out)
	}
}

func TestEncryptedFilesStayEncryptedAndValidElsewhere(t *testing.T) {
	w := newWorld(t)
	f := newFolder(t, w)
	f.write("form.pdf", form)
	w.password = "secret"
	args := []string{"validate"}
	for name, encryption := range map[string]string{"rc4.pdf": "40", "aes128.pdf": "128 --use-aes=y", "aes256.pdf": "256"} {
		f.run("qpdf", strings.Fields("--allow-weak-crypto --encrypt secret owner "+encryption+" -- form.pdf "+name)...)
		file := w.must(w.trySign(f.read(name), longsig.SignOptions{Level: longsig.LTA, ID: "approver", Claims: longsig.Claims{Reason: "confidential"}}))
		if r := w.passes(file, "LTA"); !strings.Contains(text(r), "confidential") || bytes.Contains(file, []byte("confidential")) {
			t.Errorf("%s: the reason must be there, and encrypted", name)
		}
		if _, err := longsig.Inspect(ctx, longsig.FromBytes(name, file), longsig.InspectOptions{}); !errors.Is(err, longsig.ErrPassword) {
			t.Errorf("%s without its password: %v", name, err)
		}
		f.run("qpdf", "--check", "--password=secret", f.write(name, file))
		f.pdfsigAccepts(name, 1, "-upw", "secret")
		args = append(args, name)
	}
	if out := f.pyhanko(args...); strings.Count(out, ": accepted\n") != 6 {
		t.Errorf("pyHanko:\n%s", out)
	}
}

func TestPyHankosUpdatesAreClassified(t *testing.T) {
	w := newWorld(t)
	f := newFolder(t, w)
	f.write("plain.pdf", w.sign(form, longsig.LTA))
	f.write("certified.pdf", w.signWith(form, "", options{Certify: longsig.CertifyFormFilling}))
	f.write("closed.pdf", w.signWith(form, "", options{Certify: longsig.CertifyNoChanges}))
	f.writeKey(w)
	f.pyhanko("update", "plain.pdf", "certified.pdf", "closed.pdf")
	for name, want := range map[string]string{
		"invisible-plain": "", "existing-plain": "", "visible-plain": "seal-added-after-signing", "filled-plain": modified, "stamped-plain": "!",
		"invisible-certified": "", "existing-certified": "", "visible-certified": "!", "filled-certified": "form-filled-after-signing",
		"filled-closed": "!",
	} {
		t.Run(name, func(t *testing.T) {
			if w.t = t; want == "!" {
				w.expect(f.read(name+".pdf"), report.Indeterminate, modified)
			} else if r := w.expect(f.read(name+".pdf"), report.TotalPassed, strings.Fields(want)...); r.Indication != report.TotalPassed {
				t.Errorf("got:\n%s", text(r))
			}
		})
	}
}

func (f folder) writeKey(w *world) {
	f.write("key.der", w.must(x509.MarshalPKCS8PrivateKey(w.Signer.Key)))
	f.write("signer.der", w.Signer.Chain()[0])
	f.write("ca.der", w.Signer.Chain()[1])
}

// Appending to other producers' signed files must not count as a change to them.
func TestOurUpdatesLeaveOthersSignaturesAsTheyWere(t *testing.T) {
	w := newWorld(t)
	for _, c := range testenv.Cases(t, "pades/") {
		original := w.must(os.ReadFile(c.File))
		if len(w.read(original).Findings) > 0 {
			continue // damaged, and so closed to updates
		}
		before, after := w.changesIn(original), w.changesIn(w.stamp(original))
		if !slices.Equal(before, after) {
			t.Errorf("%s had %q, and has %q", c.ID, before, after)
		}
	}
}

// changesIn returns the codes of the findings on what followed each signature.
func (w *world) changesIn(file []byte) (codes []string) {
	for _, s := range w.read(file).Signatures {
		result, err := s.Check()
		if err != nil {
			w.t.Fatal(err)
		}
		for _, f := range permission.Judge(result.Revision, message.Text{}).Findings {
			codes = append(codes, f.Code)
		}
	}
	return codes
}

func TestOnlyTheCorpusFilesThatWereChangedAreReportedAsChanged(t *testing.T) {
	w := newWorld(t)
	var irregulars []string
	for _, c := range testenv.Cases(t, "pades/") {
		// This one's two fields were both there when it was signed.
		want := slices.Contains(c.Features, "pdf-changed-after-signing") && c.ID != "pades/signature-referenced-from-multiple-fields"
		codes := w.changesIn(w.must(os.ReadFile(c.File)))
		if got := slices.Contains(codes, modified) || slices.Contains(codes, "form-filled-after-signing"); got != want {
			t.Errorf("%s: changed is %v", c.ID, got)
		}
		if slices.Contains(codes, irregular) {
			irregulars = append(irregulars, filepath.Base(c.File))
		}
	}
	// One gives a page a copy of its resources, and two add a visible widget without an appearance.
	slices.Sort(irregulars)
	if want := []string{"Signature-P-DE_SCI-4.pdf", "signed-twice.pdf", "testPAdES_BLTA.pdf"}; !slices.Equal(irregulars, want) {
		t.Errorf("these have an irregular update: %q", irregulars)
	}
}

func TestOrdinaryToolsStayQuiet(t *testing.T) {
	w := newWorld(t)
	f := newFolder(t, w)
	script, _ := filepath.Abs("testdata/tools.py")
	f.run("certutil", "-N", "-d", "sql:.", "--empty-password")
	f.run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=second", "-keyout", "second.key", "-out", "second.crt")
	f.run("openssl", "pkcs12", "-export", "-in", "second.crt", "-inkey", "second.key", "-name", "second", "-passout", "pass:", "-out", "second.p12")
	f.run("pk12util", "-i", "second.p12", "-d", "sql:.", "-W", "")
	const filled = "form-filled-after-signing"
	for name, want := range map[string]map[string][]string{
		"pdf-lib-fancy_fields.pdf":          {"pymupdf-saved": nil, "pypdf-saved": nil, "pdfsig": nil, "pymupdf-filled": {filled}, "pypdf-filled": {filled}},
		"sample-files-libreoffice-form.pdf": {"pymupdf-saved": nil, "pypdf-saved": nil, "pymupdf-filled": {filled}, "pypdf-filled": {filled}},
		"pyhanko-minimal-hybrid-xref.pdf":   {"pymupdf-saved": nil, "pypdf-saved": nil, "pdfsig": nil},
		"sample-files-habibi-rotated.pdf":   {"pymupdf-saved": nil, "pypdf-saved": nil, "pdfsig": nil, "pdfium-saved": nil},
	} {
		original := w.must(os.ReadFile(testenv.Corpus(t, "unsigned", name)))
		f.write(name, w.signWith(original, "", options{Certify: longsig.CertifyFormFilling}))
		f.run(testenv.Env(t, "LONGSIG_PYTHON"), script, name)
		f.run("pdfsig", "-nssdir", "sql:.", "-add-signature", "-nick", "second", name, "pdfsig-"+name)
		for tool, codes := range want {
			t.Run(tool+" "+name, func(t *testing.T) {
				w.t = t
				w.expect(f.read(tool+"-"+name), report.TotalPassed, codes...)
			})
		}
		w.t = t
	}
}
