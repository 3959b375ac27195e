package algo_test

import (
	"context"
	"crypto"
	"encoding/hex"
	"errors"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/testpki"
)

// A certificate that OpenSSL signs gives a key, an algorithm identifier, a
// message and a value, none of which come from our code.
func TestOpenSSLSignaturesVerifyAndAlteredOnesDoNot(t *testing.T) {
	const rsa, pss = "-algorithm RSA -pkeyopt rsa_keygen_bits:", " -sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:"
	const ec = "-algorithm EC -pkeyopt ec_paramgen_curve:"
	dir := t.TempDir()
	openssl := func(args string) { testenv.Run(t, dir, "openssl", strings.Fields(args)...) }
	openssl("genpkey -genparam -algorithm DSA -pkeyopt dsa_paramgen_bits:1024 -out dsa.params")
	for generate, signings := range map[string]map[string]string{
		rsa + "1024": {
			"-md5": "RSA with MD5", "-sha1": "RSA with SHA-1", "-ripemd160": "RSA with RIPEMD-160", "-sha224": "RSA with SHA-224",
			"-sha512": "RSA with SHA-512", "-sha512-256": "RSA with SHA-512/256", "-sha3-256": "RSA with SHA3-256",
			"-sha1" + pss + "20": "RSA-PSS with SHA-1", "-sha256" + pss + "0": "RSA-PSS with SHA-256",
			"-sha256" + pss + "32 -sigopt rsa_mgf1_md:sha1": "RSA-PSS with SHA-256",
		},
		rsa + "512": {"-sha256": "RSA with SHA-256", "-sha1" + pss + "20": "RSA-PSS with SHA-1"},
		rsa + "1025 -pkeyopt rsa_keygen_pubexp:1099511627791":                                {"-sha256": "RSA with SHA-256", "-sha256" + pss + "32": "RSA-PSS with SHA-256"},
		rsa + "1024 -pkeyopt rsa_keygen_pubexp:3":                                            {"-sha256": "RSA with SHA-256"},
		"-algorithm RSA-PSS -pkeyopt rsa_keygen_bits:1024 -pkeyopt rsa_pss_keygen_md:sha256": {"-sha256": "RSA-PSS with SHA-256"},
		"-paramfile dsa.params":                                                              {"-sha1": "DSA with SHA-1", "-sha256": "DSA with SHA-256"},
		ec + "P-192":                                                                         {"-sha1": "ECDSA with SHA-1", "-sha256": "ECDSA with SHA-256"},
		ec + "P-224":                                                                         {"-sha256": "ECDSA with SHA-256"},
		ec + "P-521":                                                                         {"-sha1": "ECDSA with SHA-1", "-sha512": "ECDSA with SHA-512"},
		ec + "P-256 -pkeyopt ec_param_enc:explicit":                                          {"-sha256": "ECDSA with SHA-256"},
		ec + "P-384 -pkeyopt point-format:compressed":                                        {"-sha384": "ECDSA with SHA-384"},
		ec + "brainpoolP256r1":                                                               {"-sha256": "ECDSA with SHA-256"},
		ec + "brainpoolP384t1":                                                               {"-sha384": "ECDSA with SHA-384"},
		ec + "brainpoolP512r1":                                                               {"-sha512": "ECDSA with SHA-512"},
		ec + "secp256k1":                                                                     {"-sha256": "ECDSA with SHA-256", "-sha512": "ECDSA with SHA-512"},
		ec + "secp256k1 -pkeyopt point-format:compressed -pkeyopt ec_param_enc:explicit": {"-sha256": "ECDSA with SHA-256"},
		"-algorithm ed25519": {"": "Ed25519"},
		"-algorithm ed448":   {"": "Ed448"},
	} {
		openssl("genpkey -out key.pem " + generate)
		for signing, name := range signings {
			openssl("req -x509 -new -key key.pem -subj /CN=x -outform DER -out cert.der " + signing)
			der, _ := os.ReadFile(filepath.Join(dir, "cert.der"))
			cert := ber.NewReader(der).Sequence()
			tbs, alg, value := cert.Any(), algo.ParseSignature(cert.Any()), cert.Bits().Bytes
			key := algo.ParsePublicKey(tbs.Reader().All()[6].Raw)
			if err := key.Verify(alg, algo.Message{Bytes: tbs.Raw}, value); err != nil || alg.String() != name {
				t.Errorf("%s %s: %v: %v", generate, signing, alg, err)
			}
			if err := key.Verify(alg, algo.Message{Bytes: tbs.Body}, value); !errors.Is(err, algo.ErrMismatch) {
				t.Errorf("%s %s: another message gives %v", generate, signing, err)
			}
			if alg.Scheme == algo.RSAPSS {
				if alg.SaltLength++; key.Verify(alg, algo.Message{Bytes: tbs.Raw}, value) == nil {
					t.Errorf("%s %s: another salt length passes", generate, signing)
				}
			}
		}
	}
}

func keyOf(t *testing.T, signer crypto.Signer) *algo.PublicKey {
	key, err := algo.NewPublicKey(signer.Public())
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func TestWhatIsSignedVerifiesUnderItsWrittenIdentifier(t *testing.T) {
	message := algo.Message{Bytes: []byte("five")}
	for _, kind := range []testpki.KeyType{testpki.RSA2048, testpki.P521, testpki.Ed25519, testpki.MLDSA44, testpki.MLDSA87} {
		signer := testpki.NewKey(kind)
		key := keyOf(t, signer)
		alg, _ := key.Choose(0, kind == testpki.RSA2048)
		value, err := algo.Sign(signer, alg, message)
		id, _, _ := ber.Parse(alg.Identifier())
		if err != nil || len(value) > key.MaxSignatureSize() || algo.ParseSignature(id) != alg || key.Verify(alg, message, value) != nil {
			t.Errorf("%v: %v", kind, err)
		}
		if uri := alg.URI(); uri != "" {
			plain, _ := key.Plain(value)
			if err := key.Verify(algo.SignatureByURI(uri), message, plain); err != nil {
				t.Errorf("%s: %v", uri, err)
			}
		}
	}
}

func TestADigestInfoMayLackItsNullAndNothingElse(t *testing.T) {
	signer, digest := testpki.NewKey(testpki.RSA1024), algo.SHA256.Sum([]byte("five"))
	for name, c := range map[string]struct {
		info []byte
		ok   bool
	}{
		"without NULL":    {ber.Sequence(algo.SHA256.Identifier(), ber.OctetString(digest)), true},
		"trailing bytes":  {append(algo.DigestInfo(algo.SHA256, digest), 0), false},
		"odd parameters":  {ber.Sequence(ber.Sequence(ber.OID(algo.SHA256.OID()), ber.Int(1)), ber.OctetString(digest)), false},
		"the bare digest": {digest, false},
	} {
		value, _ := signer.Sign(nil, c.info, crypto.Hash(0))
		if err := keyOf(t, signer).Verify(algo.Signature{Scheme: algo.RSA, Hash: algo.SHA256}, algo.Message{Digest: digest}, value); (err == nil) != c.ok {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAKeyWithWhichAnyoneCouldSignIsUnusable(t *testing.T) {
	if key := algo.NewRSAKey(big.NewInt(3233), big.NewInt(1)); key.Scheme != 0 {
		t.Error(key)
	}
}

func TestSHAKE256GivesTheDigestOfFIPS202(t *testing.T) {
	if got := hex.EncodeToString(algo.SHAKE256.Sum()); len(got) != 128 || !strings.HasPrefix(got, "46b9dd2b0ba88d13233b3feb743eeb24") {
		t.Error(got)
	}
}

func TestThePolicyPicksTheRowThatAKeyReaches(t *testing.T) {
	p, err := algo.ParsePolicy([]byte(`{"version":1,"algorithms":[{"name":"sha256","signUntil":"2030-01-01","end":"2040-01-01"},
		{"name":"RSA","minBits":2048,"end":"2035-01-01"},{"name":"RSA","minBits":3072}]}`))
	if err != nil {
		t.Fatal(err)
	}
	for bits, want := range map[int]string{1024: "1970 RSA 1024", 2048: "2035 RSA 2048", 4096: "2040 SHA-256"} {
		if end, name := p.SignatureEnd(algo.PSS(algo.SHA256), &algo.PublicKey{Scheme: algo.RSA, Bits: bits}); end.Format("2006 ")+name != want {
			t.Errorf("%d bits: %v %v", bits, end, name)
		}
	}
	in := func(year int) time.Time { return time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC) }
	if p.CheckHash(algo.SHA256, in(2029)) != nil || p.CheckHash(algo.SHA256, in(2030)) == nil || p.CheckHash(algo.SHA512, in(2000)) == nil {
		t.Error("signing does not stop at signUntil, or an unlisted algorithm may sign")
	}
}

func TestAMistakeInAPolicyIsAnError(t *testing.T) {
	for _, rows := range []string{`{"name":"SHA-2"}`, `{"name":"MD5","ends":"2005-01-01"}`, `{"name":"MD5","end":"2005"}`, `{"name":"MD5"},{"name":"md5"}`} {
		if _, err := algo.ParsePolicy([]byte(`{"version":1,"algorithms":[` + rows + `]}`)); err == nil {
			t.Error(rows)
		}
	}
	if _, err := algo.ParsePolicy([]byte(`{}`)); err == nil {
		t.Error("a policy without a version")
	}
}

type remoteKey struct{ crypto.Signer }

func (remoteKey) SignContext(ctx context.Context, _ []byte, _ crypto.SignerOpts) ([]byte, error) {
	return nil, ctx.Err()
}

func TestAKeyThatTakesAContextIsGivenIt(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	alg := algo.Signature{Scheme: algo.ECDSA, Hash: algo.SHA256}
	if _, err := algo.SignContext(ctx, remoteKey{testpki.NewKey(testpki.P256)}, alg, algo.Message{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
