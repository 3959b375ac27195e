package pkcs11

import (
	"errors"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/internal/device"
	"github.com/longsig/longsig/keys/pkcs11/internal/cryptoki"
)

var (
	errLocked       = message.Err("keys.pin-locked")
	errAnotherToken = message.Err("pkcs11.another-token")
)

// login sends the PIN, unless it is known that the attempt would be wasted:
// a card locks for good after a few.
func (s *session) login(user uint) error {
	if s.refused != nil {
		return s.refused
	}
	token, err := s.sameToken()
	if err != nil {
		return err
	}
	pin, err := s.pinFor(token)
	if errors.Is(err, keys.ErrPasswordNeeded) && token.Flags&cryptoki.LoginRequired == 0 {
		return nil
	} else if err != nil {
		return err
	}
	// This comes after the prompt, during which the card can be swapped too.
	if user == cryptoki.User && !s.sameHolder() {
		return errAnotherToken
	}
	err = s.Login(s.handle, user, pin)
	switch {
	case err == nil, cryptoki.Is(err, cryptoki.ErrUserAlreadyLoggedIn):
		return nil
	case user == cryptoki.ContextSpecific && cryptoki.Is(err, cryptoki.ErrUserTypeInvalid,
		cryptoki.ErrOperationNotInitialized, cryptoki.ErrArgumentsBad, cryptoki.ErrFunctionNotSupported):
		return nil // the library is content with the login that has just been made
	case isRemoval(err):
		return err
	}
	// Libraries report a wrong PIN under many codes, so any other counts as one.
	s.refused = s.explainRefusal(err)
	return s.refused
}

func isRemoval(err error) bool {
	return cryptoki.Is(err, cryptoki.ErrSessionClosed, cryptoki.ErrSessionHandleInvalid, cryptoki.ErrTokenNotPresent, cryptoki.ErrDeviceRemoved)
}

// sameToken describes the token, if by its names it is the first one, and it is not locked.
func (s *session) sameToken() (cryptoki.TokenInfo, error) {
	token, err := s.TokenInfo(s.id)
	switch {
	case err != nil:
	case token.Serial != s.attributes["serial"] || token.Label != s.attributes["token"]:
		err = errAnotherToken
	case token.Flags&cryptoki.UserPINLocked != 0:
		err = errLocked
	}
	return token, err
}

// holderKeys lists the keys of the certificates that show without a PIN and are no CA's.
func (s *session) holderKeys() (found []*algo.PublicKey) {
	handles, _ := s.Find(s.handle, cryptoki.ClassCertificate) // some libraries refuse before a login
	for _, h := range handles {
		cert, err := pkix.NewCache().Certificate(s.attribute(h, cryptoki.AttributeValue))
		if err == nil && !cert.IsCA && cert.Version == 3 && !s.isTrue(h, cryptoki.AttributePrivate) {
			found = append(found, cert.Key)
		}
	}
	return found
}

// noteHolder records whose card this is. HPKI cards all have one label, and may have no serial number.
func (s *session) noteHolder() { s.holder = s.holderKeys() }

// narrowHolder leaves only the signing key to know the card by, if that shows without a PIN.
func (s *session) narrowHolder(key *algo.PublicKey) {
	if slices.ContainsFunc(s.holder, key.Equal) {
		s.holder = []*algo.PublicKey{key}
	}
}

func (s *session) sameHolder() bool {
	known := func(key *algo.PublicKey) bool { return slices.ContainsFunc(s.holder, key.Equal) }
	return len(s.holder) == 0 || slices.ContainsFunc(s.holderKeys(), known)
}

// anonymous reports whether nothing tells the token from another of its make.
// Then only an unbroken session shows that it is the same, so there is never a second.
func (s *session) anonymous() bool { return s.attributes["serial"] == "" && len(s.holder) == 0 }

func (s *session) pinFor(token cryptoki.TokenInfo) (string, error) {
	if token.Flags&cryptoki.HasPINPad != 0 {
		return "", nil
	}
	pin, err := s.pin()
	if err == nil {
		err = device.CheckPIN(pin)
	}
	size, least, most := uint(len(pin)), token.MinPINLength, token.MaxPINLength
	if err == nil && least <= most && most > 0 && (size < least || size > most) {
		err = message.Err("pkcs11.pin-length", keys.ErrWrongPassword, least, most)
	}
	return pin, err
}

func (s *session) explainRefusal(err error) error {
	token, _ := s.TokenInfo(s.id)
	switch {
	case cryptoki.Is(err, cryptoki.ErrPINLocked) || token.Flags&cryptoki.UserPINLocked != 0:
		return errLocked
	case !cryptoki.Is(err, cryptoki.ErrPINIncorrect, cryptoki.ErrPINInvalid, cryptoki.ErrPINLenRange):
		return message.Err("keys.login-failed", err)
	case token.Flags&cryptoki.UserPINFinalTry != 0:
		return message.Err("pkcs11.final-try", keys.ErrWrongPassword)
	}
	return message.Err("keys.pin-refused", keys.ErrWrongPassword)
}
