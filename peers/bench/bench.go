package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"
)

// bench is one run: a folder, a PKI, the longsig command and the peers that are running.
type bench struct {
	ctx   context.Context
	dir   string
	keep  bool
	quick bool
	*world

	command  string // longsig
	linked   string // the same, as the linker left it
	anchor   string // the root's certificate, in PEM
	drivers  []*driver
	warmDSS  *driver
	versions []string
}

func newBench(ctx context.Context, keep string, quick bool) (b *bench, err error) {
	b = &bench{ctx: ctx, keep: keep != "", quick: quick}
	if !b.keep {
		b.dir, err = os.MkdirTemp("", "longsig-bench-")
	} else if b.dir, err = filepath.Abs(keep); err == nil {
		err = os.Mkdir(b.dir, 0o700)
	}
	if err != nil {
		return nil, err
	}
	if err := b.prepare(); err != nil {
		return nil, errors.Join(err, b.close())
	}
	return b, nil
}

func (b *bench) prepare() (err error) {
	b.command, b.linked, b.anchor = b.path("longsig"), b.path("longsig-linked"), b.path("root.pem")
	if _, err := b.output("go", "build", "-o", b.linked, "github.com/longsig/longsig/cmd/longsig"); err != nil {
		return err
	}
	// Linux may keep what the linker wrote in huge pages, and then counts all of the file as resident.
	if _, err := b.output("install", b.linked, b.command); err != nil {
		return err
	}
	b.world, err = newWorld(rsaKey(2048), rsaKey(2048), rsaKey(2048))
	if err != nil {
		return err
	}
	return errors.Join(
		writePEM(b.anchor, "CERTIFICATE", b.root.Certificate.Raw),
		writePEM(b.path("ca.pem"), "CERTIFICATE", b.ca.Certificate.Raw),
		writePEM(b.path("signer.pem"), "CERTIFICATE", b.signers[0].Certificate.Raw),
		writeKey(b.path("signer.key"), b.signers[0].Key),
	)
}

func (b *bench) close() (err error) {
	for _, d := range b.drivers {
		d.stop()
	}
	if b.world != nil {
		err = b.pki.Close()
	}
	if !b.keep {
		err = errors.Join(err, os.RemoveAll(b.dir))
	}
	return err
}

func (b *bench) path(names ...string) string { return filepath.Join(b.dir, filepath.Join(names...)) }

// scaled returns a size or a time as this run is to use it.
func scaled[N int | time.Duration](b *bench, n N) N {
	if b.quick {
		return n / 20
	}
	return n
}

// noteVersion keeps a peer's name and version for the line under the table.
func (b *bench) noteVersion(version string) {
	version = strings.TrimSpace(version)
	if !slices.Contains(b.versions, version) {
		b.versions = append(b.versions, version)
	}
}

// circumstances names the machine and the programs.
func (b *bench) circumstances() string {
	processor := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo") // only Linux has it
	for line := range strings.Lines(string(info)) {
		key, value, _ := strings.Cut(line, ":")
		if strings.TrimSpace(key) == "model name" {
			processor = strings.TrimSpace(value)
		}
	}
	text := fmt.Sprintf("Measured on %s with %d cores of %s (%s/%s): %s.", time.Now().Format(time.DateOnly), runtime.NumCPU(),
		processor, runtime.GOOS, runtime.GOARCH, strings.Join(append([]string{runtime.Version()}, b.versions...), "; "))
	load, _ := os.ReadFile("/proc/loadavg")
	averages := strings.Fields(string(load))
	if len(averages) > 1 {
		text += " The load over the last five minutes, this run included, was " + averages[1] + "."
	}
	if b.quick {
		text += " This was a quick run, whose figures mean little."
	}
	return text
}
