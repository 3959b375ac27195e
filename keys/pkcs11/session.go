package pkcs11

import (
	"bytes"
	"slices"
	"sync"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/pkcs11/internal/cryptoki"
)

// session is the dealings with one token, over as many Cryptoki sessions as it takes.
type session struct {
	*slot
	handle    uint
	connected bool
	pin       keys.PasswordFunc
	refused   error // why the PIN must not be sent again
	// holder has the keys of the holder's certificates that show without a PIN.
	holder []*algo.PublicKey
}

func (s *slot) newSession(pin keys.PasswordFunc) *session {
	if pin == nil {
		pin = func() (string, error) { return "", keys.ErrPasswordNeeded }
	}
	return &session{slot: s, pin: sync.OnceValues(pin)}
}

func (s *session) connect() (err error) {
	if !s.connected {
		s.handle, err = s.OpenSession(s.id)
		s.connected = err == nil
	}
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

// object is a certificate or a key.
type object struct {
	handle     uint
	attributes attributes
	value      []byte // a certificate's encoding, a private key's RSA modulus, or a public key's EC point
}

func (s *session) attribute(object, kind uint) []byte { return s.Attribute(s.handle, object, kind) }

func (s *session) isTrue(object, kind uint) bool {
	return bytes.Equal(s.attribute(object, kind), []byte{1})
}

func (s *session) objects(class, value uint) ([]*object, error) {
	handles, err := s.Find(s.handle, class)
	objects := make([]*object, len(handles))
	for i, h := range handles {
		names := attributes{"object": string(s.attribute(h, cryptoki.AttributeLabel)), "id": string(s.attribute(h, cryptoki.AttributeID))}
		objects[i] = &object{h, names, s.attribute(h, value)}
	}
	return objects, err
}

func (s *session) certificates() ([]*object, error) {
	certs, err := s.objects(cryptoki.ClassCertificate, cryptoki.AttributeValue)
	return slices.DeleteFunc(certs, func(o *object) bool { return len(o.value) == 0 }), err
}

func (s *session) privateKeys() ([]*object, error) {
	all, err := s.objects(cryptoki.ClassPrivateKey, cryptoki.AttributeModulus)
	cannotSign := func(o *object) bool { return bytes.Equal(s.attribute(o.handle, cryptoki.AttributeSign), []byte{0}) }
	return slices.DeleteFunc(all, cannotSign), err
}

// certificates returns those that anyone can read, or with a PIN all of them.
func (s *slot) certificates(pin keys.PasswordFunc) ([]*object, error) {
	session := s.newSession(pin)
	if err := session.connect(); err != nil {
		return nil, err
	}
	defer session.disconnect()
	if pin != nil {
		session.noteHolder()
		if err := session.login(cryptoki.User); err != nil {
			return nil, err
		}
	}
	return session.certificates()
}
