//go:build cgo

package pkcs11

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"sync"

	p11 "github.com/miekg/pkcs11"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/keys"
)

// maxObjects bounds the certificates, or the keys, of one token.
const maxObjects = 100_000

// session is the dealings with one token, over as many Cryptoki sessions as it takes.
type session struct {
	*slot
	handle    p11.SessionHandle
	connected bool
	pin       keys.PasswordFunc
	refused   error // why the PIN must not be sent again
}

func (s *slot) newSession(pin keys.PasswordFunc) *session {
	if pin == nil {
		pin = func() (string, error) { return "", keys.ErrPasswordNeeded }
	}
	return &session{slot: s, pin: sync.OnceValues(pin)}
}

func (s *session) connect() (err error) {
	s.handle, err = s.OpenSession(s.id, p11.CKF_SERIAL_SESSION)
	s.connected = err == nil
	return err
}

// disconnect also logs out, if no other session with the token is left.
func (s *session) disconnect() error {
	if !s.connected {
		return nil
	}
	s.connected = false
	return s.CloseSession(s.handle)
}

// login sends the PIN, unless it is known that the attempt would be wasted:
// a card locks for good after a few.
func (s *session) login(user uint) error {
	if s.refused != nil {
		return s.refused
	}
	token, err := s.GetTokenInfo(s.id)
	switch {
	case err != nil:
		return err
	case token.SerialNumber != s.attributes["serial"] || token.Label != s.attributes["token"]:
		return errors.New("another token is in the reader now; put the first one back")
	case token.Flags&p11.CKF_USER_PIN_LOCKED != 0:
		return errLocked
	}
	pin, err := s.pinFor(token)
	if errors.Is(err, keys.ErrPasswordNeeded) && token.Flags&p11.CKF_LOGIN_REQUIRED == 0 {
		return nil
	} else if err != nil {
		return err
	}
	switch err = s.Login(s.handle, user, pin); {
	case err == nil, is(err, p11.CKR_USER_ALREADY_LOGGED_IN):
		return nil
	case user == p11.CKU_CONTEXT_SPECIFIC && is(err, p11.CKR_USER_TYPE_INVALID, p11.CKR_OPERATION_NOT_INITIALIZED):
		return nil // the library is content with the login that has just been made
	case is(err, p11.CKR_SESSION_CLOSED, p11.CKR_SESSION_HANDLE_INVALID, p11.CKR_TOKEN_NOT_PRESENT, p11.CKR_DEVICE_REMOVED):
		return err
	}
	// Libraries report a wrong PIN under many codes, so any other counts as one.
	s.refused = s.explainRefusal(err)
	return s.refused
}

var errLocked = errors.New("the PIN is locked; have the token's issuer unlock it")

func (s *session) pinFor(token p11.TokenInfo) (string, error) {
	if token.Flags&p11.CKF_PROTECTED_AUTHENTICATION_PATH != 0 {
		return "", nil
	}
	pin, err := s.pin()
	switch size := uint(len(pin)); {
	case err != nil:
		return "", err
	case size == 0:
		return "", keys.ErrPasswordNeeded
	case token.MinPinLen <= token.MaxPinLen && token.MaxPinLen > 0 && (size < token.MinPinLen || size > token.MaxPinLen):
		return "", fmt.Errorf("%w: this token's has %d to %d characters, so it was not tried", keys.ErrWrongPassword, token.MinPinLen, token.MaxPinLen)
	}
	return pin, nil
}

func (s *session) explainRefusal(err error) error {
	token, _ := s.GetTokenInfo(s.id)
	switch {
	case is(err, p11.CKR_PIN_LOCKED) || token.Flags&p11.CKF_USER_PIN_LOCKED != 0:
		return errLocked
	case !is(err, p11.CKR_PIN_INCORRECT, p11.CKR_PIN_INVALID, p11.CKR_PIN_LEN_RANGE):
		return fmt.Errorf("logging in failed (%w), and is not tried again in case the PIN is the cause", err)
	case token.Flags&p11.CKF_USER_PIN_FINAL_TRY != 0:
		return fmt.Errorf("%w; one more wrong PIN will lock the token", keys.ErrWrongPassword)
	}
	return fmt.Errorf("%w; it is not tried again, since a few wrong PINs lock a token", keys.ErrWrongPassword)
}

// find returns the objects of a class that have the further attributes.
func (s *session) find(class uint, template ...*p11.Attribute) (all []p11.ObjectHandle, err error) {
	if err := s.FindObjectsInit(s.handle, append(template, p11.NewAttribute(p11.CKA_CLASS, class))); err != nil {
		return nil, err
	}
	defer s.FindObjectsFinal(s.handle)
	for len(all) <= maxObjects {
		some, _, err := s.FindObjects(s.handle, 64)
		if err != nil || len(some) == 0 {
			return all, err
		}
		all = append(all, some...)
	}
	return nil, limit.Exceeded("objects of one class on a token", maxObjects)
}

// attribute reads one at a time, since one that is missing would fail the lot.
func (s *session) attribute(object p11.ObjectHandle, kind uint) []byte {
	values, err := s.GetAttributeValue(s.handle, object, []*p11.Attribute{{Type: kind}})
	if err != nil || len(values) == 0 {
		return nil
	}
	return values[0].Value
}

// object is a certificate or a key.
type object struct {
	handle     p11.ObjectHandle
	attributes attributes
	value      []byte // a certificate's encoding, a private key's RSA modulus, or a public key's EC point
}

func (s *session) objects(class, value uint) ([]*object, error) {
	handles, err := s.find(class)
	objects := make([]*object, len(handles))
	for i, h := range handles {
		names := attributes{"object": string(s.attribute(h, p11.CKA_LABEL)), "id": string(s.attribute(h, p11.CKA_ID))}
		objects[i] = &object{h, names, s.attribute(h, value)}
	}
	return objects, err
}

func (s *session) certificates() ([]*object, error) {
	certs, err := s.objects(p11.CKO_CERTIFICATE, p11.CKA_VALUE)
	return slices.DeleteFunc(certs, func(o *object) bool { return len(o.value) == 0 }), err
}

func (s *session) privateKeys() ([]*object, error) {
	all, err := s.objects(p11.CKO_PRIVATE_KEY, p11.CKA_MODULUS)
	return slices.DeleteFunc(all, func(o *object) bool { return bytes.Equal(s.attribute(o.handle, p11.CKA_SIGN), []byte{0}) }), err
}

// certificates returns those that anyone can read, or with a PIN all of them.
func (s *slot) certificates(pin keys.PasswordFunc) ([]*object, error) {
	session := s.newSession(pin)
	if err := session.connect(); err != nil {
		return nil, err
	}
	defer session.disconnect()
	if pin != nil {
		if err := session.login(p11.CKU_USER); err != nil {
			return nil, err
		}
	}
	return session.certificates()
}
