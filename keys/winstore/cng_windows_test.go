package winstore

import (
	"crypto"
	"crypto/rsa"
	"encoding/binary"
	"slices"
	"testing"
	"unsafe"

	"golang.org/x/sys/windows"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/testpki"
)

// importRSA gives CNG a key that is not stored, as a BCRYPT_RSAPRIVATE_BLOB.
func importRSA(t *testing.T, key *rsa.PrivateKey) cngKey {
	numbers := [][]byte{{1, 0, 1}, key.N.Bytes(), key.Primes[0].Bytes(), key.Primes[1].Bytes()}
	blob := binary.LittleEndian.AppendUint32([]byte("RSA2"), uint32(key.N.BitLen()))
	for _, n := range numbers {
		blob = binary.LittleEndian.AppendUint32(blob, uint32(len(n)))
	}
	blob = append(blob, slices.Concat(numbers...)...)
	var provider, imported uintptr
	err := callCNG(ncrypt.NewProc("NCryptOpenStorageProvider"), uintptr(unsafe.Pointer(&provider)), 0, 0)
	if err == nil {
		kind := windows.StringToUTF16Ptr("RSAPRIVATEBLOB")
		err = callCNG(ncrypt.NewProc("NCryptImportKey"), provider, 0, uintptr(unsafe.Pointer(kind)), 0,
			uintptr(unsafe.Pointer(&imported)), uintptr(unsafe.Pointer(&blob[0])), uintptr(len(blob)), 0)
	}
	if err != nil {
		t.Fatal(err)
	}
	return cngKey(imported)
}

func TestCNGSigns(t *testing.T) {
	key := testpki.NewKey(testpki.RSA2048).(*rsa.PrivateKey)
	public, _ := algo.NewPublicKey(key.Public())
	k := &signer{public: public, handle: importRSA(t, key)}
	defer k.Close()
	digest := algo.SHA256.Sum([]byte("referral"))
	value, err := k.Sign(nil, digest, crypto.SHA256)
	if err != nil || rsa.VerifyPKCS1v15(&key.PublicKey, crypto.SHA256, digest, value) != nil {
		t.Error(err)
	}
}
