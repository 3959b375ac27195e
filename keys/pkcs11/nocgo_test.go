//go:build !cgo && !static

package pkcs11

import (
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/testpki"
)

func TestABuildWithoutCgoSignsOnSoftHSM(t *testing.T) {
	library, dir, id := testenv.SoftHSM(t), t.TempDir(), testpki.New(testpki.Options{}).Signer
	conf, block := filepath.Join(dir, "softhsm2.conf"), &pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(id.Key))}
	check(os.WriteFile(conf, []byte("directories.tokendir = "+t.TempDir()+"\n"), 0o600))
	check(os.WriteFile(filepath.Join(dir, "key.pem"), pem.EncodeToMemory(block), 0o600))
	t.Setenv("SOFTHSM2_CONF", conf)
	testenv.Run(t, dir, "softhsm2-util", "--init-token", "--free", "--label", "card", "--pin", pin, "--so-pin", pin)
	testenv.Run(t, dir, "softhsm2-util", "--import", "key.pem", "--token", "card", "--label", "key", "--id", "01", "--pin", pin)
	key := must(Open("pkcs11:token=card", Options{Module: library, PIN: keys.Password(pin), Certificates: id.Certificate.Raw}))
	if err := signs(key, id.Key.Public(), crypto.SHA256); err != nil {
		t.Error(err)
	}
}
