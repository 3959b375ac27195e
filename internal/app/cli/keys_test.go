//go:build unix

package cli_test

import (
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/longsig/longsig/testpki"
)

func TestOneOfTwoSigningKeysIsChosenByItsFingerprint(t *testing.T) {
	t.Parallel()
	d := newTSADesk(t)
	second := d.pki.CA.NewSigner(testpki.Spec{})
	var both []byte
	for _, id := range []*testpki.Identity{d.pki.Signer, second} {
		d.putKey("both.pem", id)
		one, err := os.ReadFile(filepath.Join(d.dir, "both.pem"))
		d.check(err)
		both = append(both, one...)
	}
	d.put("both.pem", both)
	fingerprint := fmt.Sprintf("%x", sha256.Sum256(second.Certificate.Raw))
	d.run(0, "--key-fingerprint "+fingerprint, "keys list both.pem")
	d.run(2, "--key-fingerprint", "sign data --key both.pem")
	d.run(2, "has 0 keys", "sign data --key both.pem --key-fingerprint none")
	d.run(0, "signed as", "sign data --key both.pem -o data.p7m --key-fingerprint "+fingerprint[:16])
	d.run(3, fingerprint, "verify data.p7m --json --offline")
}

func TestAFolderIsSignedAtAServiceUnderOneAuthorization(t *testing.T) {
	t.Parallel()
	d := newTSADesk(t)
	var authorized atomic.Int32
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request struct {
			Hash     [][]byte
			PIN, OTP string
		}
		json.NewDecoder(r.Body).Decode(&request)
		needed := map[string]string{"presence": "true"}
		answer := map[string]any{"credentialIDs": []string{"seal"}, "cert": map[string]any{"certificates": d.pki.Signer.Chain()},
			"SCAL": "2", "multisign": 20, "authMode": "explicit", "PIN": needed, "OTP": needed}
		if request.PIN == "1234" && request.OTP == "987" && r.Header.Get("Authorization") == "Bearer abc" {
			answer["SAD"] = "granted"
			authorized.Add(int32(len(request.Hash)))
		}
		var values [][]byte
		for _, digest := range request.Hash {
			value, _ := d.pki.Signer.Key.Sign(rand.Reader, digest, crypto.SHA256)
			values = append(values, value)
		}
		answer["signatures"] = values
		json.NewEncoder(w).Encode(answer)
	}))
	defer service.Close()
	d.check(os.Mkdir(filepath.Join(d.dir, "in"), 0o700))
	for i := range 5 {
		d.put(fmt.Sprint("in/", i), fmt.Append(nil, i))
	}
	uri := "csc:" + service.URL + "/csc/v1"
	d.env = []string{"LONGSIG_CSC_TOKEN=abc", "LONGSIG_KEY_PASSWORD=1234", "GOMAXPROCS=2"}
	d.run(0, uri+"?credential=seal", "keys list "+uri)
	d.run(2, "LONGSIG_CSC_OTP", "sign data --key "+uri)
	d.run(0, "", "sign in -o out --key "+uri, "LONGSIG_CSC_OTP=987") // a second authorization would find the password used
	if authorized.Load() != 5 {
		t.Errorf("%d signatures were authorized", authorized.Load())
	}
}
