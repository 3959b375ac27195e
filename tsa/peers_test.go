package tsa_test

import (
	"bytes"
	"crypto"
	"encoding/json"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/timestamp"
	"github.com/longsig/longsig/tsa"
)

type folder string

func (dir folder) put(name string, content []byte) string {
	must(0, os.WriteFile(filepath.Join(string(dir), name), content, 0o600))
	return name
}

func openWith(t *testing.T, id *testpki.Identity) *tsa.Authority {
	return open(t, tsa.Options{StateDir: t.TempDir(), Keys: keysOf(id), Policies: []string{policy, otherPolicy}, Accuracy: 1500 * time.Millisecond, Ordering: true})
}

func TestOpenSSLAsksAndVerifies(t *testing.T) {
	p, dir := testpki.New(testpki.Options{}), folder(t.TempDir())
	openssl := func(args string) string { return testenv.Run(t, string(dir), "openssl", strings.Fields("ts "+args)...) }
	exchange := func(h http.Handler, options string) {
		openssl("-query -data data -out query " + options)
		dir.put("reply", call(h, http.MethodPost, "/", must(os.ReadFile(filepath.Join(string(dir), "query")))).Body.Bytes())
	}
	dir.put("data", []byte("data"))
	dir.put("root", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: p.Root.Certificate.Raw}))
	for _, kind := range []testpki.KeyType{testpki.P256, testpki.P384, testpki.RSA2048} {
		id := p.CA.NewTSA(testpki.Spec{Key: testpki.NewKey(kind)}).Identity
		a := openWith(t, id)
		for _, options := range []string{"-sha256 -cert", "-sha512 -cert -no_nonce -tspolicy " + otherPolicy, "-sha3-256 -cert"} {
			if exchange(a, options); !strings.Contains(openssl("-verify -queryfile query -in reply -CAfile root"), "Verification: OK") {
				t.Errorf("%s, %s: not verified", kind, options)
			}
		}
	}
	for options, want := range map[string]string{
		"-sha256":                   "Accuracy: 0x01 seconds, 0x01F4 millis, unspecified micros\nOrdering: yes",
		"-sha1":                     "Failure info: unrecognized or unsupported algorithm identifier",
		"-sha256 -tspolicy 2.999.9": "Failure info: the requested TSA policy is not supported",
	} {
		exchange(openWith(t, p.TSA.Identity), options)
		if text := openssl("-reply -in reply -text"); !strings.Contains(text, want) {
			t.Errorf("%s: got\n%s", options, text)
		}
	}
}

func TestPythonClientAsksAndVerifies(t *testing.T) {
	python, p, dir := testenv.Env(t, "LONGSIG_PYTHON"), testpki.New(testpki.Options{}), folder(t.TempDir())
	for _, kind := range []testpki.KeyType{testpki.P256, testpki.RSA2048} {
		server := httptest.NewServer(openWith(t, p.CA.NewTSA(testpki.Spec{Key: testpki.NewKey(kind)}).Identity))
		defer server.Close()
		out := testenv.Run(t, string(dir), python, must(filepath.Abs("../peers/python/get_stamp.py")), server.URL, dir.put("root", p.Root.Certificate.Raw))
		if !strings.Contains(out, "verified: True") {
			t.Errorf("%s: %s", kind, out)
		}
	}
}

func TestBouncyCastleConfirmsTokensAndSignatures(t *testing.T) {
	dir, data := folder(t.TempDir()), []byte("data")
	classPath := filepath.Join(testenv.Env(t, "LONGSIG_PEERS_LIB"), "*") + string(filepath.ListSeparator) + "."
	testenv.Run(t, string(dir), "javac", "-cp", classPath, "-d", ".", must(filepath.Abs("../peers/bc/CheckStamp.java")))
	args, want := []string{"-cp", classPath, "CheckStamp"}, []string{}
	expect := func(line string, triple ...string) { args, want = append(args, triple...), append(want, line) }

	p, o := setup(t)
	dir.put("data", data)
	for kind, oid := range map[testpki.KeyType]string{
		testpki.MLDSA44: "2.16.840.1.101.3.4.3.17", testpki.MLDSA65: "2.16.840.1.101.3.4.3.18", testpki.MLDSA87: "2.16.840.1.101.3.4.3.19", testpki.Ed25519: "1.3.101.112",
	} {
		client := clientOf(openWith(t, p.Root.NewTSA(testpki.Spec{Key: testpki.NewKey(kind)}).Identity), timestamp.Signature)
		token := must(client.Stamp(t.Context(), crypto.SHA512, algo.SHA512.Sum(data))).Raw
		expect("ok "+oid, "token", dir.put(oid+".tst", token), "data")
		token[len(token)-100] ^= 1
		expect("bad", "token", dir.put(oid+".bad", token), "data")

		var signed bytes.Buffer
		key := keysOf(p.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(kind)}))[0]
		must(longsig.Sign(t.Context(), &signed, longsig.FromBytes("data", data), key, longsig.SignOptions{Level: "T", TSA: client}))
		expect("ok "+oid+" "+oid, "cades", dir.put(oid+".p7m", signed.Bytes()), "data")
	}
	sealed := stampBy(t, open(t, o), rfc3161.MAC)
	var state struct{ MACKey []byte }
	must(0, json.Unmarshal(must(os.ReadFile(filepath.Join(o.StateDir, "state.json"))), &state))
	expect("ok 1.2.840.113549.2.9", "mac", dir.put("mac.tst", sealed.Raw), dir.put("mac.key", state.MACKey))

	got := strings.Split(strings.TrimSpace(testenv.Run(t, string(dir), "java", args...)), "\n")
	for i := range want {
		if len(got) != len(want) || !strings.HasPrefix(got[i], want[i]) {
			t.Fatalf("check %d should give %q:\n%s", i, want[i], strings.Join(got, "\n"))
		}
	}
}
