package pkcs11

import (
	"bytes"
	"crypto"
	"io"
	"slices"
	"sync"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/keys/internal/device"
	"github.com/longsig/longsig/keys/pkcs11/internal/cryptoki"
)

// pssHashes holds the digest mechanism and the mask generation function for each hash.
var pssHashes = map[algo.Hash][2]uint{
	algo.SHA1: {cryptoki.MechanismSHA1, cryptoki.MGF1SHA1}, algo.SHA224: {cryptoki.MechanismSHA224, cryptoki.MGF1SHA224},
	algo.SHA256: {cryptoki.MechanismSHA256, cryptoki.MGF1SHA256}, algo.SHA384: {cryptoki.MechanismSHA384, cryptoki.MGF1SHA384},
	algo.SHA512: {cryptoki.MechanismSHA512, cryptoki.MGF1SHA512},
}

// signer is a crypto.Signer on a token. It always hashes on the host.
type signer struct {
	public     *algo.PublicKey
	mechanisms []uint
	// alwaysAuthenticate says that the key wants the PIN for each signature.
	alwaysAuthenticate bool
	// loginEach is for cards. A module that serves many signatures stays logged in.
	loginEach bool

	mu      sync.Mutex
	session *session
	key     *object
	ready   bool // logged in, with a valid handle in key
	closed  bool
	// loginWithin says that the library wants the PIN again once the operation has begun.
	loginWithin bool
}

// newSigner takes over a session that is logged in.
func newSigner(s *session, p pair) (*signer, error) {
	mechanisms, err := s.Mechanisms(s.id)
	if err != nil {
		return nil, err
	}
	k := &signer{public: p.cert.Key, mechanisms: mechanisms, session: s, key: p.key, ready: true}
	k.alwaysAuthenticate = s.isTrue(p.key.handle, cryptoki.AttributeAlwaysAuthenticate)
	// An HPKI card offers nothing but raw RSA. It wants a login for each signature
	// whether it says so or not, and knows no login within an operation.
	likeHPKI := slices.Equal(mechanisms, []uint{cryptoki.MechanismRSA})
	k.loginEach = k.alwaysAuthenticate || likeHPKI
	k.loginWithin = k.alwaysAuthenticate && !likeHPKI
	return k, nil
}

func (k *signer) Public() crypto.PublicKey { return device.Public(k.public) }

func (k *signer) Sign(_ io.Reader, data []byte, opts crypto.SignerOpts) ([]byte, error) {
	value, err := k.sign(data, opts)
	if err != nil {
		return nil, message.In(k.session.slot, err)
	}
	return value, nil
}

func (k *signer) sign(data []byte, opts crypto.SignerOpts) ([]byte, error) {
	request, err := device.NewRequest(k.public, data, opts)
	if err != nil {
		return nil, err
	}
	mechanism, input, err := k.mechanism(request)
	if err != nil {
		return nil, err
	}
	value, err := k.operate(mechanism, input)
	if err != nil {
		return nil, err
	}
	return request.Accept(value)
}

// mechanism returns how the token signs, and what it is given.
func (k *signer) mechanism(r device.Request) (m cryptoki.Mechanism, input []byte, err error) {
	pss, knownHash := pssHashes[r.MGFHash]
	switch {
	case r.Scheme == algo.RSA:
		return cryptoki.Mechanism{Type: cryptoki.MechanismRSA}, algo.DigestInfo(r.Hash, r.Data), nil
	case r.Scheme == algo.RSAPSS && knownHash:
		m = cryptoki.PSS(pss[0], pss[1], uint(r.SaltLength))
	case r.Scheme == algo.ECDSA:
		m.Type = cryptoki.MechanismECDSA
	case r.Scheme == algo.Ed25519:
		m.Type = cryptoki.MechanismEdDSA
	}
	if m.Type == 0 || !slices.Contains(k.mechanisms, m.Type) {
		return m, nil, r.Unsupported()
	}
	return m, r.Data, nil
}

func (k *signer) operate(m cryptoki.Mechanism, input []byte) ([]byte, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.closed {
		return nil, message.Err("keys.closed")
	}
	// A login can lapse: a card spends it on one signature, a module is restarted.
	// Logging in again is safe, since a PIN that was refused is never sent.
	tryAgain := k.ready
	value, err := k.attempt(m, input)
	if k.alwaysAuthenticate && !k.loginWithin && cryptoki.Is(err, cryptoki.ErrUserNotLoggedIn) {
		k.loginWithin, tryAgain = true, true
	}
	if err != nil && tryAgain && k.session.refused == nil && !cryptoki.Is(err, cryptoki.ErrFunctionCanceled, cryptoki.ErrFunctionRejected) {
		value, err = k.attempt(m, input)
	}
	switch {
	case isRemoval(err) && k.session.anonymous():
		k.session.refused = message.Err("pkcs11.anonymous-removed", err)
		return nil, k.session.refused
	case isRemoval(err):
		return nil, message.Err("pkcs11.removed", err)
	}
	return value, err
}

func (k *signer) attempt(m cryptoki.Mechanism, input []byte) (value []byte, err error) {
	s := k.session
	defer func() {
		k.ready = err == nil && !k.loginEach
		if !k.ready && s.connected {
			s.Logout(s.handle)
		}
		if !k.ready && !s.anonymous() {
			s.disconnect()
		}
	}()
	if !k.ready {
		if err := k.resume(); err != nil {
			return nil, err
		}
	}
	if err := s.SignInit(s.handle, m, k.key.handle); err != nil {
		return nil, err
	}
	if k.loginWithin {
		if err := s.login(cryptoki.ContextSpecific); err != nil {
			return nil, err
		}
	}
	return s.Sign(s.handle, input)
}

// resume logs in and finds the key again, since its handle ends with a login.
func (k *signer) resume() error {
	s := k.session
	if err := s.connect(); err != nil {
		return err
	}
	if err := s.login(cryptoki.User); err != nil {
		return err
	}
	all, err := s.privateKeys()
	if err != nil {
		return err
	}
	i := slices.IndexFunc(all, func(o *object) bool { return o.attributes.fit(k.key.attributes) && bytes.Equal(o.value, k.key.value) })
	if i < 0 {
		return message.Err("pkcs11.key-gone")
	}
	k.key = all[i]
	return nil
}

func (k *signer) Close() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.closed = true
	return k.session.disconnect()
}
