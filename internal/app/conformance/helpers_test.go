package conformance_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/app/cli"
	"github.com/longsig/longsig/internal/app/conformance"
	"github.com/longsig/longsig/internal/base/message"
)

const asVerifier = "CONFORMANCE_TEST_VERIFIER"

var shared string

// The test binary also plays the verifiers: longsig itself, and "exit N".
func TestMain(m *testing.M) {
	if os.Getenv(asVerifier) != "" {
		if os.Args[1] == "exit" {
			status, _ := strconv.Atoi(os.Args[2])
			os.Exit(status)
		}
		os.Exit(cli.Main())
	}
	var err error
	if shared, err = os.MkdirTemp("", "suite"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(shared)
	os.Setenv(asVerifier, "1")
	m.Run()
}

var generate = sync.OnceValue(func() error {
	_, err := conformance.Generate(context.Background(), shared, nil)
	return err
})

// suite returns a path in the one suite that all tests read.
func suite(t *testing.T, path ...string) string {
	t.Helper()
	if err := generate(); err != nil {
		t.Fatal(err)
	}
	return filepath.Join(append([]string{shared}, path...)...)
}

// copyOf returns a suite of one format that a test may change.
func copyOf(t *testing.T, format string) string {
	dir := t.TempDir()
	check(t, os.CopyFS(filepath.Join(dir, format), os.DirFS(suite(t, format))))
	return dir
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path ...string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return content
}

func itemIn(t *testing.T, dir string) (item conformance.Item) {
	t.Helper()
	check(t, json.Unmarshal(read(t, dir, "item.json"), &item))
	return item
}

// folders returns those of a format's offline items.
func folders(t *testing.T, format string) (dirs []string) {
	entries, err := os.ReadDir(suite(t, format))
	check(t, err)
	for _, entry := range entries {
		dirs = append(dirs, suite(t, format, entry.Name()))
	}
	return dirs
}

func self(t *testing.T) string {
	path, err := os.Executable()
	check(t, err)
	return path
}

func other(t *testing.T, args string) *conformance.Verifier {
	v, err := conformance.Other(fmt.Sprintf("'%s' %s", self(t), args))
	check(t, err)
	return v
}

// run returns whether all was right, and the tables.
func run(t *testing.T, dir string, v *conformance.Verifier, formats ...string) (bool, string) {
	t.Helper()
	results, err := conformance.Run(t.Context(), dir, formats, v, time.Now())
	check(t, err)
	var tables bytes.Buffer
	check(t, results.WriteTables(&tables, message.Reader{}))
	return results.Right(), tables.String()
}

// succeeds runs a program in a folder, and reports whether it exits with 0.
func succeeds(t *testing.T, dir, program string, args ...string) (bool, string) {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		check(t, err)
	}
	return err == nil, string(out)
}
