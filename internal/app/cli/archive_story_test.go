package cli_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"golang.org/x/text/encoding/japanese"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/testpki"
)

// The scripts here follow a records office through its work with the archive.
func TestRecordsOffice(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:       filepath.Join("testdata", "story"),
		Setup:     setUpPKI,
		Condition: func(name string) (bool, error) { return name == "full" && os.Getenv("LONGSIG_FULL") != "", nil },
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": status, "replace": replace, "invoices": writeInvoices, "take-id": takeID, "occurs": occurs,
			"destroy": destroy, "verify-bundle": verifyBundle, "years-pass": yearsPass,
		},
	})
}

// invoices N FOLDER CSV writes invoices, every hundredth of them signed, and their
// metadata as Japanese Excel saves it. Number n is of month n%12+1, for n*100 yen, from partner n%4.
func writeInvoices(ts *testscript.TestScript, _ bool, args []string) {
	p := ts.Value("pki").(*testpki.PKI)
	count, _ := strconv.Atoi(args[0])
	table := "請求書一覧,,,\r\n,,,\r\npath,日付,金額,取引先\r\n"
	for n := 1; n <= count; n++ {
		month, partner := n%12+1, []string{"山田商事", "ｿﾌﾄ工房", "㈱髙橋", "ＡＢＣ物産"}[n%4]
		name, content := fmt.Sprintf("%02d月/請求書%04d.txt", month, n), fmt.Appendf(nil, "text of invoice %04d", n)
		if n%100 == 0 {
			var signed bytes.Buffer
			_, err := longsig.Sign(context.Background(), &signed, longsig.FromBytes(name, content), p.Signer.SigningKey(), longsig.SignOptions{})
			ts.Check(err)
			name, content = name+".p7m", signed.Bytes()
		}
		path := ts.MkAbs(filepath.Join(args[1], name))
		ts.Check(os.MkdirAll(filepath.Dir(path), 0o777))
		ts.Check(os.WriteFile(path, content, 0o600))
		amount := strings.TrimPrefix(fmt.Sprintf("%d,%d00", n/10, n%10), "0,")
		table += fmt.Sprintf("%s,2026/%d/%d,\"%s\",%s\r\n", strings.ReplaceAll(name, "/", `\`), month, n%28+1, amount, partner)
	}
	encoded, err := japanese.ShiftJIS.NewEncoder().String(table)
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[2]), []byte(encoded), 0o600))
}

// take-id VARIABLE keeps the id of the one JSON object that was printed last.
func takeID(ts *testscript.TestScript, _ bool, args []string) {
	var line struct{ ID string }
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &line))
	ts.Setenv(args[0], line.ID)
}

func filesHolding(ts *testscript.TestScript, text, folder string) (paths []string) {
	ts.Check(filepath.WalkDir(ts.MkAbs(folder), func(path string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() && strings.Contains(path+ts.ReadFile(path), text) {
			paths = append(paths, path)
		}
		return err
	}))
	return paths
}

// [!] occurs TEXT FOLDER demands that some file there holds the text, or that none does.
func occurs(ts *testscript.TestScript, none bool, args []string) {
	if paths := filesHolding(ts, args[0], args[1]); none != (len(paths) == 0) {
		ts.Fatalf("%q is in %q", args[0], paths)
	}
}

// destroy TEXT FOLDER removes the files there that hold the text.
func destroy(ts *testscript.TestScript, _ bool, args []string) {
	occurs(ts, false, args)
	for _, path := range filesHolding(ts, args[0], args[1]) {
		ts.Check(os.Remove(path))
	}
}

// verify-bundle STATUS runs the command in ./README.txt.
func verifyBundle(ts *testscript.TestScript, _ bool, args []string) {
	for line := range strings.Lines(ts.ReadFile("README.txt")) {
		if strings.HasPrefix(line, "longsig verify ") {
			status(ts, false, append(args, strings.Fields(line)...))
			return
		}
	}
	ts.Fatalf("the bundle names no command")
}

// years-pass N STORE renews every other month, which the margin allows, and moves to a new authority
// every six years. It leaves the date in $THEN, and the root's CRL of that day in then.crl.
func yearsPass(ts *testscript.TestScript, _ bool, args []string) {
	p := ts.Value("pki").(*testpki.PKI)
	years, _ := strconv.Atoi(args[0])
	tsa := p.TSA
	for month := 2; month <= 12*years; month += 2 {
		p.Clock.AdvanceDate(0, 2, 0)
		if month%(6*12) == 0 {
			tsa = p.Root.NewTSA(testpki.Spec{})
		}
		ar, err := archive.Open(context.Background(), archive.Options{Dir: ts.MkAbs(args[1]), TSA: tsa.Client(), Trust: p.Trust(), Now: p.Clock.Now})
		ts.Check(err)
		r, err := ar.Renew(context.Background(), archive.RenewOptions{})
		ar.Close()
		if err != nil || r.Failed > 0 {
			ts.Fatalf("on %v: %+v, %v", p.Clock.Now(), r, err)
		}
	}
	ts.Setenv("THEN", p.Clock.Now().Add(time.Hour).Format(time.RFC3339))
	ts.Check(os.WriteFile(ts.MkAbs("then.crl"), p.Root.CRL(p.Root.Serves), 0o600))
}
