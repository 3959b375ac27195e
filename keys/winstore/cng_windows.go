package winstore

import (
	"unsafe"

	"golang.org/x/sys/windows"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/keys/internal/device"
)

var (
	ncrypt            = windows.NewLazySystemDLL("ncrypt.dll")
	ncryptSetProperty = ncrypt.NewProc("NCryptSetProperty")
	ncryptSignHash    = ncrypt.NewProc("NCryptSignHash")
	ncryptFreeObject  = ncrypt.NewProc("NCryptFreeObject")
)

// maxSignatureSize has room for RSA with 16384 bits.
const maxSignatureSize = 2048

var cngHashes = map[algo.Hash]string{
	algo.SHA1: "SHA1", algo.SHA256: "SHA256", algo.SHA384: "SHA384", algo.SHA512: "SHA512",
	algo.SHA3_256: "SHA3-256", algo.SHA3_384: "SHA3-384", algo.SHA3_512: "SHA3-512",
}

// cngKey is an NCRYPT_KEY_HANDLE.
type cngKey uintptr

// callCNG calls a function that returns a SECURITY_STATUS.
//
//go:uintptrescapes
func callCNG(function *windows.LazyProc, args ...uintptr) error {
	result, _, _ := function.Call(args...)
	if status(result) != 0 {
		return status(result)
	}
	return nil
}

func (k cngKey) setPIN(pin string) error {
	wide, err := windows.UTF16FromString(pin)
	if err != nil {
		return err
	}
	defer clear(wide)
	property := windows.StringToUTF16Ptr("SmartCardPin")
	return callCNG(ncryptSetProperty, uintptr(k), uintptr(unsafe.Pointer(property)), uintptr(unsafe.Pointer(&wide[0])), uintptr(2*len(wide)), 0)
}

// paddingInfo is BCRYPT_PSS_PADDING_INFO, whose first field alone is BCRYPT_PKCS1_PADDING_INFO.
type paddingInfo struct {
	hash       *uint16
	saltLength uint32
}

func (k cngKey) sign(r device.Request) ([]byte, error) {
	var padding *paddingInfo
	flags, isRSA := map[algo.Scheme]uintptr{algo.RSA: 2, algo.RSAPSS: 8}[r.Scheme] // BCRYPT_PAD_PKCS1 and _PSS
	switch {
	case isRSA && cngHashes[r.Hash] != "":
		padding = &paddingInfo{windows.StringToUTF16Ptr(cngHashes[r.Hash]), uint32(r.SaltLength)}
	case r.Scheme != algo.ECDSA:
		return nil, badAlgorithm
	}
	// The length is not asked for first, since some cards would ask for the PIN twice.
	value, size := make([]byte, maxSignatureSize), uint32(0)
	err := callCNG(ncryptSignHash, uintptr(k), uintptr(unsafe.Pointer(padding)), uintptr(unsafe.Pointer(&r.Data[0])), uintptr(len(r.Data)),
		uintptr(unsafe.Pointer(&value[0])), uintptr(len(value)), uintptr(unsafe.Pointer(&size)), flags)
	return value[:min(size, maxSignatureSize)], err
}

func (k cngKey) close() { _ = callCNG(ncryptFreeObject, uintptr(k)) }
