//go:build cgo

package pkcs11

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"
	"sync"

	p11 "github.com/miekg/pkcs11"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

const ckmEdDSA = 0x1057 // from version 3.0

// pssHashes holds the digest mechanism and the mask generation function for each hash.
var pssHashes = map[algo.Hash][2]uint{
	algo.SHA1: {p11.CKM_SHA_1, p11.CKG_MGF1_SHA1}, algo.SHA224: {p11.CKM_SHA224, p11.CKG_MGF1_SHA224},
	algo.SHA256: {p11.CKM_SHA256, p11.CKG_MGF1_SHA256}, algo.SHA384: {p11.CKM_SHA384, p11.CKG_MGF1_SHA384},
	algo.SHA512: {p11.CKM_SHA512, p11.CKG_MGF1_SHA512},
}

// signer is a crypto.Signer on a token. It always hashes on the host.
type signer struct {
	public     *algo.PublicKey
	mechanisms []uint
	// alwaysAuthenticate says that the key wants the PIN within each operation.
	alwaysAuthenticate bool
	// loginEach is for cards. A module that serves many signatures stays logged in.
	loginEach bool

	mu      sync.Mutex
	session *session
	key     *object
	ready   bool // logged in, with a valid handle in key
	closed  bool
}

// newSigner takes over a session that is logged in.
func newSigner(s *session, p pair) (*signer, error) {
	mechanisms, err := s.GetMechanismList(s.id)
	if err != nil {
		return nil, err
	}
	k := &signer{public: p.cert.Key, session: s, key: p.key, ready: true}
	for _, m := range mechanisms {
		k.mechanisms = append(k.mechanisms, m.Mechanism)
	}
	k.alwaysAuthenticate = bytes.Equal(s.attribute(p.key.handle, p11.CKA_ALWAYS_AUTHENTICATE), []byte{1})
	// An HPKI card does not say that it wants a login each time, but it offers nothing else.
	k.loginEach = k.alwaysAuthenticate || slices.Equal(k.mechanisms, []uint{p11.CKM_RSA_PKCS})
	return k, nil
}

func (k *signer) Public() crypto.PublicKey {
	if public, err := x509.ParsePKIXPublicKey(k.public.Raw); err == nil && public != nil {
		return public
	}
	return k.public
}

func (k *signer) Sign(_ io.Reader, data []byte, opts crypto.SignerOpts) ([]byte, error) {
	value, err := k.sign(data, opts)
	if err != nil {
		return nil, fmt.Errorf("pkcs11: %v: %w", k.session.slot, err)
	}
	return value, nil
}

func (k *signer) sign(data []byte, opts crypto.SignerOpts) ([]byte, error) {
	alg, message := k.algorithm(opts), algo.Message{Digest: data}
	if alg.Scheme.Pure() {
		message = algo.Message{Bytes: data}
	} else if alg.Hash == 0 || len(data) != alg.Hash.Size() {
		return nil, errors.New("the key signs only the digest of a known algorithm")
	}
	mechanism, input, err := k.mechanism(alg, data)
	if err != nil {
		return nil, err
	}
	value, err := k.operate(mechanism, input)
	if err != nil {
		return nil, err
	}
	if alg.Scheme == algo.ECDSA {
		r, s := value[:len(value)/2], value[len(value)/2:]
		value = ber.Sequence(ber.BigInt(new(big.Int).SetBytes(r)), ber.BigInt(new(big.Int).SetBytes(s)))
	}
	if k.public.Verify(alg, message, value) != nil {
		return nil, errors.New("the token's signature does not fit the certificate; give the certificate that was issued for this key")
	}
	return value, nil
}

func (k *signer) algorithm(opts crypto.SignerOpts) algo.Signature {
	h := algo.HashByCrypto(opts.HashFunc())
	if pss, ok := opts.(*rsa.PSSOptions); ok && h != 0 {
		alg := algo.PSS(h)
		alg.SaltLength = cmp.Or(max(pss.SaltLength, 0), alg.SaltLength)
		return alg
	}
	return algo.Signature{Scheme: k.public.Scheme, Hash: h}
}

// mechanism returns how the token signs under alg, and what it is given.
func (k *signer) mechanism(alg algo.Signature, data []byte) (*p11.Mechanism, []byte, error) {
	var m *p11.Mechanism
	switch pss, known := pssHashes[alg.MGFHash]; {
	case alg.Scheme == algo.RSA:
		return p11.NewMechanism(p11.CKM_RSA_PKCS, nil), algo.DigestInfo(alg.Hash, data), nil
	case alg.Scheme == algo.RSAPSS && known:
		m = p11.NewMechanism(p11.CKM_RSA_PKCS_PSS, p11.NewPSSParams(pss[0], pss[1], uint(alg.SaltLength)))
	case alg.Scheme == algo.ECDSA:
		m = p11.NewMechanism(p11.CKM_ECDSA, nil)
	case alg.Scheme == algo.Ed25519:
		m = p11.NewMechanism(ckmEdDSA, nil)
	}
	if m == nil || !slices.Contains(k.mechanisms, m.Mechanism) {
		return nil, nil, fmt.Errorf("signing with %v is not possible on this token; choose another algorithm", alg)
	}
	return m, data, nil
}

func (k *signer) operate(m *p11.Mechanism, input []byte) ([]byte, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.closed {
		return nil, errors.New("the key has been closed")
	}
	// A login can lapse: a card spends it on one signature, a module is restarted.
	// Logging in again is safe, since a PIN that was refused is never sent.
	mayHaveLapsed := k.ready
	value, err := k.attempt(m, input)
	if err != nil && mayHaveLapsed && k.session.refused == nil && !is(err, p11.CKR_FUNCTION_CANCELED, p11.CKR_FUNCTION_REJECTED) {
		value, err = k.attempt(m, input)
	}
	return value, err
}

func (k *signer) attempt(m *p11.Mechanism, input []byte) (value []byte, err error) {
	s := k.session
	defer func() {
		if k.ready = err == nil && !k.loginEach; !k.ready && s.connected {
			s.Logout(s.handle)
			s.disconnect()
		}
	}()
	if !k.ready {
		if err := k.resume(); err != nil {
			return nil, err
		}
	}
	if err := s.SignInit(s.handle, []*p11.Mechanism{m}, k.key.handle); err != nil {
		return nil, err
	}
	if k.alwaysAuthenticate {
		if err := s.login(p11.CKU_CONTEXT_SPECIFIC); err != nil {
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
	if err := s.login(p11.CKU_USER); err != nil {
		return err
	}
	all, err := s.privateKeys()
	if err != nil {
		return err
	}
	i := slices.IndexFunc(all, func(o *object) bool { return o.attributes.fit(k.key.attributes) && bytes.Equal(o.value, k.key.value) })
	if i < 0 {
		return errors.New("the key is no longer on the token")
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
