package cli_test

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/longsig/longsig/internal/app/cli"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/testpki"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"longsig": func() { os.Exit(cli.Main()) }})
}

// Each script starts with key.pem, chain.pem and root.pem of a PKI that is
// served on loopback, whose authority is at $TSA. $COUNTED_TSA is the same
// one, for the command tokens. $IN6YEARS is a date.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:   filepath.Join("testdata", "script"),
		Setup: setUpPKI,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": status, "tokens": tokens, "pdf": writePDF, "replace": replace, "needs": needs, "openssl-tsa": opensslTSA, "repeat-commands": repeatCommands,
		},
	})
}

func pemOf(kind string, ders ...[]byte) (out []byte) {
	for _, der := range ders {
		out = append(out, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})...)
	}
	return out
}

func setUpPKI(env *testscript.Env) error {
	p, err := testpki.Listen(testpki.Options{Running: true})
	if err != nil {
		return err
	}
	env.Defer(func() { p.Close() })
	env.Values["t"], env.Values["pki"] = env.T(), p
	env.Setenv("TSA", p.TSA.URL)
	requests := new(atomic.Int64)
	counted := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		p.ServeHTTP(w, r)
	}))
	env.Defer(counted.Close)
	env.Values["requests"] = requests
	env.Setenv("COUNTED_TSA", counted.URL+strings.TrimPrefix(p.TSA.URL, p.URL()))
	env.Setenv("IN6YEARS", time.Now().AddDate(6, 0, 0).Format(time.DateOnly))
	key, err := x509.MarshalPKCS8PrivateKey(p.Signer.Key)
	write := func(name string, content []byte) error {
		return os.WriteFile(filepath.Join(env.WorkDir, name), content, 0o600)
	}
	return errors.Join(err,
		write("key.pem", pemOf("PRIVATE KEY", key)),
		write("chain.pem", pemOf("CERTIFICATE", p.Signer.Chain()...)),
		write("root.pem", pemOf("CERTIFICATE", p.Roots()...)))
}

// status N PROGRAM ARG... demands an exit status.
func status(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got, err = exit.ExitCode(), nil
	}
	if ts.Check(err); strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

// tokens N demands that $COUNTED_TSA was asked N times since the last such demand.
func tokens(ts *testscript.TestScript, _ bool, args []string) {
	got := ts.Value("requests").(*atomic.Int64).Swap(0)
	if strconv.FormatInt(got, 10) != args[0] {
		ts.Fatalf("%d tokens were asked for, want %s", got, args[0])
	}
}

// pdf FILE TEXT writes a PDF of one page.
func writePDF(ts *testscript.TestScript, _ bool, args []string) {
	page := pdftest.Letter().With(pdftest.Objects{4: pdftest.Stream("", "BT /F1 24 Tf 50 700 Td ("+args[1]+") Tj ET")})
	ts.Check(os.MkdirAll(filepath.Dir(ts.MkAbs(args[0])), 0o777))
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), pdftest.File(page), 0o644))
}

// replace FROM TO OLD NEW copies a file with a change.
func replace(ts *testscript.TestScript, _ bool, args []string) {
	content := ts.ReadFile(args[0])
	if !strings.Contains(content, args[2]) {
		ts.Fatalf("%s lacks %q", args[0], args[2])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), []byte(strings.Replace(content, args[2], args[3], 1)), 0o600))
}

// needs PROGRAM... skips the script, or in CI fails it, without the programs.
func needs(ts *testscript.TestScript, _ bool, programs []string) {
	for _, program := range programs {
		testenv.Tool(ts.Value("t").(testing.TB), program)
	}
}

// opensslTSA VARIABLE SECTION serves `openssl ts -reply` on loopback, at the URL in the variable.
func opensslTSA(ts *testscript.TestScript, _ bool, args []string) {
	dir := ts.MkAbs(".")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		cmd := exec.Command("openssl", "ts", "-reply", "-config", "openssl.cnf", "-section", args[1], "-queryfile", "/dev/stdin")
		cmd.Dir, cmd.Stdin = dir, r.Body
		reply, err := cmd.Output()
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "application/timestamp-reply")
		w.Write(reply)
	}))
	ts.Defer(server.Close)
	ts.Setenv(args[0], server.URL)
}

// repeatCommands STATUS... runs the longsig commands that the last one printed.
func repeatCommands(ts *testscript.TestScript, _ bool, statuses []string) {
	for line := range strings.Lines(ts.ReadFile("stdout")) {
		if strings.HasPrefix(line, "  longsig ") && len(statuses) > 0 {
			status(ts, false, append(statuses[:1:1], strings.Fields(line)...))
			statuses = statuses[1:]
		}
	}
	if len(statuses) > 0 {
		ts.Fatalf("%d commands too few were printed", len(statuses))
	}
}
