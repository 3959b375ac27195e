package winstore

import (
	"cmp"
	"crypto"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/internal/device"
)

// handle is a private key that CNG or CryptoAPI has opened.
type handle interface {
	setPIN(pin string) error
	sign(device.Request) ([]byte, error)
	close()
}

// status is a failure of CNG, CryptoAPI or the smart card service.
type status uint32

const (
	badAlgorithm    status = 0x80090008 // NTE_BAD_ALGID
	badType         status = 0x8009000a // NTE_BAD_TYPE
	notSupported    status = 0x80090029 // NTE_NOT_SUPPORTED
	wrongPassword   status = 0x80090033 // NTE_INCORRECT_PASSWORD
	noCard          status = 0x8010000c // SCARD_E_NO_SMARTCARD
	invalidPIN      status = 0x8010002a // SCARD_E_INVALID_CHV
	cardRemoved     status = 0x80100069 // SCARD_W_REMOVED_CARD
	wrongPIN        status = 0x8010006b // SCARD_W_WRONG_CHV
	blockedPIN      status = 0x8010006c // SCARD_W_CHV_BLOCKED
	cancelledByUser status = 0x8010006e // SCARD_W_CANCELLED_BY_USER
)

func (s status) Error() string { return fmt.Sprintf("0x%08X%s", uint32(s), systemText(s)) }

func is(err error, statuses ...status) bool {
	s, ok := errors.AsType[status](err)
	return ok && slices.Contains(statuses, s)
}

// signer is a crypto.Signer in the store.
type signer struct {
	name   string
	public *algo.PublicKey
	pin    string // empty if Windows asks for it

	mu      sync.Mutex
	handle  handle // nil once closed
	refused error  // why the card must not be asked again
}

func newSigner(l *locator, cert *pkix.Certificate, ask keys.PasswordFunc) (k *signer, err error) {
	k = &signer{name: l.uriOf(cert), public: cert.Key}
	if ask != nil {
		k.pin, err = ask()
	}
	if err == nil {
		err = device.CheckPIN(k.pin)
	}
	if err != nil && !errors.Is(err, keys.ErrPasswordNeeded) {
		return nil, err
	}
	k.handle, err = openKey(l.store, l.machine, cert.Raw)
	if err != nil {
		return nil, message.Err("winstore.cannot-open-key", err)
	}
	return k, nil
}

func (k *signer) Public() crypto.PublicKey { return device.Public(k.public) }

func (k *signer) Sign(_ io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	request, err := device.NewRequest(k.public, digest, opts)
	var value []byte
	if err == nil {
		value, err = k.sign(request)
	}
	if err == nil {
		value, err = request.Accept(value)
	}
	if err != nil {
		return nil, message.In(k.name, err)
	}
	return value, nil
}

func (k *signer) sign(r device.Request) (value []byte, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	switch {
	case k.handle == nil:
		return nil, message.Err("keys.closed")
	case k.refused != nil:
		return nil, k.refused
	}
	if k.pin != "" { // each time, since a signing card forgets it
		err = k.handle.setPIN(k.pin)
	}
	if is(err, notSupported, badType) { // the key is not on a card
		k.pin, err = "", nil
	}
	if err == nil {
		value, err = k.handle.sign(r)
	}
	if is(err, badAlgorithm, notSupported) {
		return nil, r.Unsupported()
	}
	k.refused = k.finalRefusal(err)
	return value, cmp.Or(k.refused, err)
}

// finalRefusal is nil unless trying again could cost a PIN attempt, or bring up a dialog that the user has dismissed.
func (k *signer) finalRefusal(err error) error {
	switch {
	case err == nil, is(err, noCard, cardRemoved):
		return nil
	case is(err, blockedPIN):
		return message.Err("keys.pin-locked")
	case is(err, wrongPIN, invalidPIN, wrongPassword):
		return message.Err("keys.pin-refused", keys.ErrWrongPassword)
	case is(err, cancelledByUser):
		return message.Err("winstore.cancelled")
	case k.pin != "": // providers report a wrong PIN under many codes
		return message.Err("keys.login-failed", err)
	}
	return nil
}

func (k *signer) Close() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.handle != nil {
		k.handle.close()
		k.handle = nil
	}
	return nil
}
