package winstore

import (
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/windows"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/keys/internal/device"
)

var (
	advapi            = windows.NewLazySystemDLL("advapi32.dll")
	cryptGetProvParam = advapi.NewProc("CryptGetProvParam")
	cryptSetProvParam = advapi.NewProc("CryptSetProvParam")
	cryptCreateHash   = advapi.NewProc("CryptCreateHash")
	cryptSetHashParam = advapi.NewProc("CryptSetHashParam")
	cryptSignHash     = advapi.NewProc("CryptSignHashW")
	cryptDestroyHash  = advapi.NewProc("CryptDestroyHash")
)

// Parameters of a provider (PP_) and of a hash (HP_).
const (
	providerName         = 4
	providerContainer    = 6
	providerKeysetType   = 27
	providerExchangePIN  = 32
	providerSignaturePIN = 33
	hashValue            = 2
)

// legacyHashes holds the ALG_ID of each hash.
var legacyHashes = map[algo.Hash]uintptr{algo.SHA1: 0x8004, algo.SHA256: 0x800c, algo.SHA384: 0x800d, algo.SHA512: 0x800e}

// legacyKey is a key of a CryptoAPI provider.
type legacyKey struct {
	provider windows.Handle
	spec     uint32 // AT_KEYEXCHANGE or AT_SIGNATURE
	software bool
}

// newLegacyKey moves a key of Microsoft's older software providers, which lack
// SHA-2, to the AES provider, which opens the same containers.
func newLegacyKey(provider windows.Handle, spec uint32) *legacyKey {
	k := &legacyKey{provider: provider, spec: spec}
	name := windows.ByteSliceToString(k.parameter(providerName))
	k.software = strings.HasPrefix(name, "Microsoft") && strings.Contains(name, "Cryptographic Provider")
	if !k.software {
		return k
	}
	container := windows.StringToUTF16Ptr(windows.ByteSliceToString(k.parameter(providerContainer)))
	flags := uint32(k.parameter(providerKeysetType)[0]) & windows.CRYPT_MACHINE_KEYSET
	aesProvider := windows.StringToUTF16Ptr("Microsoft Enhanced RSA and AES Cryptographic Provider")
	var newer windows.Handle
	if windows.CryptAcquireContext(&newer, container, aesProvider, windows.PROV_RSA_AES, flags) == nil {
		k.close()
		k.provider = newer
	}
	return k
}

// parameter is all zeros if it cannot be read.
func (k *legacyKey) parameter(kind uintptr) []byte {
	value := make([]byte, 1024)
	size := uint32(len(value))
	_ = succeeds(cryptGetProvParam, uintptr(k.provider), kind, uintptr(unsafe.Pointer(&value[0])), uintptr(unsafe.Pointer(&size)), 0)
	return value
}

func (k *legacyKey) setPIN(pin string) error {
	if k.software {
		return notSupported
	}
	var kind uintptr = providerSignaturePIN
	if k.spec == windows.AT_KEYEXCHANGE {
		kind = providerExchangePIN
	}
	terminated := append([]byte(pin), 0)
	defer clear(terminated)
	return succeeds(cryptSetProvParam, uintptr(k.provider), kind, uintptr(unsafe.Pointer(&terminated[0])), 0)
}

func (k *legacyKey) sign(r device.Request) ([]byte, error) {
	if r.Scheme != algo.RSA || legacyHashes[r.Hash] == 0 {
		return nil, badAlgorithm
	}
	var hash uintptr
	if err := succeeds(cryptCreateHash, uintptr(k.provider), legacyHashes[r.Hash], 0, 0, uintptr(unsafe.Pointer(&hash))); err != nil {
		return nil, err
	}
	defer succeeds(cryptDestroyHash, hash)
	if err := succeeds(cryptSetHashParam, hash, hashValue, uintptr(unsafe.Pointer(&r.Data[0])), 0); err != nil {
		return nil, err
	}
	value, size := make([]byte, maxSignatureSize), uint32(maxSignatureSize)
	err := succeeds(cryptSignHash, hash, uintptr(k.spec), 0, 0, uintptr(unsafe.Pointer(&value[0])), uintptr(unsafe.Pointer(&size)))
	value = value[:min(size, maxSignatureSize)]
	slices.Reverse(value) // CryptoAPI is little-endian
	return value, err
}

func (k *legacyKey) close() { _ = windows.CryptReleaseContext(k.provider, 0) }
