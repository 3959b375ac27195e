package winstore

import (
	"bytes"
	"errors"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"

	"github.com/longsig/longsig/internal/base/message"
)

var getCertificateProperty = windows.NewLazySystemDLL("crypt32.dll").NewProc("CertGetCertificateContextProperty")

// visitStore calls visit for each certificate, which is valid only during the call.
func visitStore(name string, machine bool, visit func(cert *windows.CertContext, der []byte)) error {
	var flags uint32 = windows.CERT_SYSTEM_STORE_CURRENT_USER
	if machine {
		flags = windows.CERT_SYSTEM_STORE_LOCAL_MACHINE
	}
	wide, err := windows.UTF16PtrFromString(name)
	if err != nil {
		return message.Err("winstore.cannot-open-store", name, err)
	}
	flags |= windows.CERT_STORE_READONLY_FLAG | windows.CERT_STORE_OPEN_EXISTING_FLAG
	store, err := windows.CertOpenStore(windows.CERT_STORE_PROV_SYSTEM_W, 0, 0, flags, uintptr(unsafe.Pointer(wide)))
	if err != nil {
		return message.Err("winstore.cannot-open-store", name, err)
	}
	defer windows.CertCloseStore(store, 0)
	var cert *windows.CertContext
	for {
		cert, _ = windows.CertEnumCertificatesInStore(store, cert) // its only error is the end of the list
		if cert == nil {
			return nil
		}
		visit(cert, unsafe.Slice(cert.EncodedCert, cert.Length))
	}
}

func readStore(name string, machine, onlyWithKey bool) (all [][]byte, err error) {
	err = visitStore(name, machine, func(cert *windows.CertContext, der []byte) {
		if !onlyWithKey || hasKey(cert) {
			all = append(all, bytes.Clone(der))
		}
	})
	return all, err
}

func hasKey(cert *windows.CertContext) bool {
	const keyProviderInfo = 2 // CERT_KEY_PROV_INFO_PROP_ID
	var size uint32
	return succeeds(getCertificateProperty, uintptr(unsafe.Pointer(cert)), keyProviderInfo, 0, uintptr(unsafe.Pointer(&size))) == nil
}

func openKey(name string, machine bool, wanted []byte) (h handle, err error) {
	keyErr := message.Err("winstore.no-key", name)
	err = visitStore(name, machine, func(cert *windows.CertContext, der []byte) {
		if h == nil && bytes.Equal(der, wanted) && hasKey(cert) {
			h, keyErr = acquire(cert)
		}
	})
	if err != nil {
		return nil, err
	}
	return h, keyErr
}

// acquire lets Windows choose CNG, or CryptoAPI for a key that only an older provider serves.
func acquire(cert *windows.CertContext) (handle, error) {
	var (
		key      windows.Handle
		spec     uint32
		mustFree bool
	)
	err := windows.CryptAcquireCertificatePrivateKey(cert, windows.CRYPT_ACQUIRE_PREFER_NCRYPT_KEY_FLAG, nil, &key, &spec, &mustFree)
	switch {
	case err != nil:
		return nil, asStatus(err)
	case spec == windows.CERT_NCRYPT_KEY_SPEC:
		return cngKey(key), nil
	}
	return newLegacyKey(key, spec), nil
}

// succeeds calls a function that returns a BOOL.
//
//go:uintptrescapes
func succeeds(function *windows.LazyProc, args ...uintptr) error {
	ok, _, err := function.Call(args...)
	if uint32(ok) != 0 {
		return nil
	}
	return asStatus(err)
}

func asStatus(err error) error {
	if code, ok := errors.AsType[syscall.Errno](err); ok {
		return status(code)
	}
	return err
}

func systemText(s status) string { return " " + syscall.Errno(s).Error() }
