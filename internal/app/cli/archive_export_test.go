package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/testpki"
)

// A link stands in for a file system that ignores case: two names lead to one file.
func TestFilesOfAnExportNeverReplaceEachOther(t *testing.T) {
	ctx, out := t.Context(), t.TempDir()
	if err := errors.Join(os.Mkdir(filepath.Join(out, "a"), 0o700), os.Symlink("a", filepath.Join(out, "b"))); err != nil {
		t.Skip(err)
	}
	var signature strings.Builder
	_, err := longsig.Sign(ctx, &signature, longsig.FromBytes("a/x", []byte("one")), testpki.New(testpki.Options{}).Signer.SigningKey(),
		longsig.SignOptions{Format: longsig.XAdES, Packaging: longsig.Detached, Content: []*longsig.File{longsig.FromBytes("b/x", []byte("two"))}})
	if err != nil {
		t.Fatal(err)
	}
	ar, err := archive.Open(ctx, archive.Options{Dir: t.TempDir(), Create: true})
	if err != nil {
		t.Fatal(err)
	}
	defer ar.Close()
	in := archive.Input{Name: "sig.xml", Body: strings.NewReader(signature.String()), Folder: fstest.MapFS{"a/x": {Data: []byte("one")}, "b/x": {Data: []byte("two")}}}
	for added, err := range ar.Add(ctx, slices.Values([]archive.Input{in}), archive.AddOptions{}) {
		if err = errors.Join(err, added.Err); err != nil {
			t.Fatal(err)
		}
		files, err := ar.Export(ctx, added.ID, archive.ExportOptions{})
		if err == nil {
			err = (&exportFolder{path: out}).writeDocument(files, nil)
		}
		if err == nil || !strings.Contains(err.Error(), "would replace") {
			t.Errorf("got %v", err)
		}
	}
}

// BenchmarkExport writes documents of 1 KiB with their records, each file synced, into the temporary folder.
func BenchmarkExport(b *testing.B) {
	const count = 10_000
	p := testpki.New(testpki.Options{})
	ar, err := archive.Open(b.Context(), archive.Options{Dir: b.TempDir(), Create: true, TSA: p.TSA.Client(), Trust: p.Trust(), Now: p.Clock.Now})
	if err != nil {
		b.Fatal(err)
	}
	defer ar.Close()
	inputs := make([]archive.Input, count)
	for i := range inputs {
		path := fmt.Sprintf("%02d/%d.txt", i/500, i)
		inputs[i] = archive.Input{Name: path, Path: path, Body: strings.NewReader(fmt.Sprintf("%-1024d", i))}
	}
	for added, err := range ar.Add(b.Context(), slices.Values(inputs), archive.AddOptions{}) {
		if err = errors.Join(err, added.Err); err != nil {
			b.Fatal(err)
		}
	}
	for name, bundle := range map[string]bool{"selection": false, "bundle": true} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				c := &archiveExport{app: &app{stdout: io.Discard, stderr: os.Stderr}, bundle: bundle}
				c.folder.path, c.selection.filter.Path = b.TempDir(), "**"
				if err := c.run(b.Context(), ar, nil); err != nil || c.status != statusOK {
					b.Fatal(err, c.status)
				}
			}
			b.ReportMetric(float64(count*b.N)/b.Elapsed().Seconds(), "docs/s")
		})
	}
}
