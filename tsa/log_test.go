package tsa_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math/big"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/timestamp"
	"github.com/longsig/longsig/tsa"
	"github.com/longsig/longsig/tsa/internal/journal"
)

func check(t *testing.T, dir string, heads ...[]byte) (*tsa.LogSummary, error) {
	return tsa.CheckLog(t.Context(), dir, tsa.CheckOptions{Heads: heads})
}

func segment(dir string) string { return must(filepath.Glob(filepath.Join(dir, "log", "*.log")))[0] }

func rewrite(path string, edit func([]byte) []byte) {
	must(0, os.WriteFile(path, edit(must(os.ReadFile(path))), 0o600))
}

func TestEachTokenIsInTheLogBeforeItIsSent(t *testing.T) {
	_, o := setup(t)
	o.Now, o.Ordering = nil, true
	a := open(t, o)
	tokens := make([]*rfc3161.Token, 300)
	var wg sync.WaitGroup
	for i := range tokens {
		wg.Go(func() {
			reply := call(a, http.MethodPost, "/", (&rfc3161.Request{Imprint: imprint(algo.SHA256)}).Encode()).Body.Bytes()
			tokens[i] = must(rfc3161.ParseToken(must(rfc3161.ParseResponse(reply)).Token, nil))
			if !bytes.Contains(must(os.ReadFile(segment(o.StateDir))), tokens[i].Raw) {
				t.Error("a token was sent first")
			}
		})
	}
	wg.Wait()
	slices.SortFunc(tokens, func(a, b *rfc3161.Token) int { return a.Serial.Cmp(b.Serial) })
	for i, token := range tokens[1:] {
		if token.Serial.Cmp(tokens[i].Serial) == 0 || !token.Time.After(tokens[i].Time) {
			t.Fatalf("%x at %v follows %x at %v", token.Serial, token.Time, tokens[i].Serial, tokens[i].Time)
		}
	}
	summary := must(check(t, o.StateDir))
	if summary.Tokens != 300 || !summary.First.Equal(tokens[0].Time) || !summary.Last.Equal(tokens[299].Time) ||
		!bytes.Contains(call(a, http.MethodGet, "/healthz", nil).Body.Bytes(), hex.AppendEncode(nil, summary.Head)) {
		t.Errorf("got %+v", summary)
	}
}

func TestNoTokenIsSentOnceTheLogFails(t *testing.T) {
	_, o := setup(t)
	a, log := open(t, o), filepath.Join(o.StateDir, "log")
	must(0, os.Remove(log))
	wantRejection(t, ask(t, a, request().Encode()), rfc3161.SystemFailure)
	must(0, os.Mkdir(log, 0o700))
	wantRejection(t, ask(t, a, request().Encode()), rfc3161.SystemFailure)
	wantError(t, a.Ready(), "must be restarted")
}

func TestStateFolderIsRefusedWhereUsingItWouldBeUnsafe(t *testing.T) {
	for want, harm := range map[string]func(o tsa.Options){
		"another process":  func(o tsa.Options) { open(t, o) },
		"has a log but no": func(o tsa.Options) { os.Remove(filepath.Join(o.StateDir, "state.json")) },
		"newer release": func(o tsa.Options) {
			os.WriteFile(filepath.Join(o.StateDir, "state.json"), []byte(`{"version":2}`), 0o600)
		},
		"json is damaged": func(o tsa.Options) {
			os.WriteFile(filepath.Join(o.StateDir, "state.json"), []byte(`{"version":1}`), 0o600)
		},
		"chain is broken":   func(o tsa.Options) { rewrite(segment(o.StateDir), func(b []byte) []byte { b[len(b)-50]++; return b }) },
		"cannot be continu": func(o tsa.Options) { os.RemoveAll(filepath.Join(o.StateDir, "log")) },
	} {
		_, o := setup(t)
		a := open(t, o)
		stamp(t, a, request())
		a.Close()
		harm(o)
		_, err := tsa.Open(t.Context(), o)
		wantError(t, err, want)
	}
}

func TestKeptHeadShowsALogCutShortAndSerialsStayApart(t *testing.T) {
	_, o := setup(t)
	a := open(t, o)
	stamp(t, a, request())
	backup, early := must(os.ReadFile(segment(o.StateDir))), must(check(t, o.StateDir)).Head
	lost, late := stamp(t, a, request()), must(check(t, o.StateDir, early)).Head
	a.Close()
	rewrite(segment(o.StateDir), func([]byte) []byte { return backup })
	if stamp(t, open(t, o), request()).Serial.Cmp(lost.Serial) == 0 {
		t.Error("a serial number was repeated")
	}
	if _, err := check(t, o.StateDir, early, late); !errors.Is(err, tsa.ErrLogDamaged) {
		t.Errorf("got %v", err)
	}
}

func TestCheckFindsFalseRecordsInASoundChain(t *testing.T) {
	p, o := setup(t)
	a := open(t, o)
	genuine := stamp(t, a, request())
	a.Close()
	info := func(number int64, shift time.Duration) []byte {
		i := genuine.Info
		i.Serial, i.Time = new(big.Int).Lsh(big.NewInt(number), 64), i.Time.Add(shift)
		return i.Encode()
	}
	other := o
	other.StateDir, other.Keys = t.TempDir(), keysOf(p.Root.NewTSA(testpki.Spec{}).Identity)
	stranger := open(t, other)
	stamp(t, stranger, request())
	for want, token := range map[string][]byte{
		"out of sequence":        rfc3161.NewArchivalToken(info(1, 0)),
		"does not follow":        rfc3161.NewArchivalToken(info(2, -time.Second)),
		"MAC is wrong":           rfc3161.NewMACToken(info(2, 0), []byte("guess")),
		"signed digest":          bytes.Replace(genuine.Raw, genuine.RawInfo, info(2, 0), 1),
		"certificate is missing": stamp(t, stranger, request()).Raw,
		"malformed":              []byte("junk"),
	} {
		dir := t.TempDir()
		must(0, os.CopyFS(dir, os.DirFS(o.StateDir)))
		j := must(journal.Open(filepath.Join(dir, "log")))
		j.Append(2, token)
		must(0, errors.Join(j.Commit(), j.Close()))
		_, err := check(t, dir)
		if wantError(t, err, want); !errors.Is(err, tsa.ErrLogDamaged) {
			t.Errorf("%v is not reported as damage", err)
		}
	}
}

// The folder testdata/v1 holds a state of format version 1 and the three tokens
// issued from it, one by each mechanism. It must never be made anew.
func TestStateOfVersion1Opens(t *testing.T) {
	_, o := setup(t)
	must(0, os.CopyFS(o.StateDir, os.DirFS("testdata/v1/state")))
	before := must(check(t, o.StateDir))
	a := open(t, o)
	next := stamp(t, a, request())
	for _, name := range []string{"signature", "MAC", "archival"} {
		old := must(rfc3161.ParseToken(must(os.ReadFile("testdata/v1/"+name+".tst")), nil))
		if _, err := clientOf(a, timestamp.Signature).Confirm(t.Context(), old.Raw); err != nil || old.Serial.Cmp(next.Serial) >= 0 {
			t.Errorf("%s, %x before %x: %v", name, old.Serial, next.Serial, err)
		}
	}
	if after := must(check(t, o.StateDir, before.Head)); before.Tokens != 3 || after.Tokens != 4 {
		t.Errorf("%d tokens, and then %d", before.Tokens, after.Tokens)
	}
}
