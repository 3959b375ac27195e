package rfc3161_test

import (
	"bytes"
	"crypto"
	"errors"
	"math/big"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/testpki"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var cache = pkix.NewCache()

type authority struct {
	*testpki.PKI
	cert   *pkix.Certificate
	signer *rfc3161.Signer
}

func newAuthority() authority {
	p := testpki.New(testpki.Options{})
	cert := must(cache.Certificate(p.TSA.Certificate.Raw))
	return authority{p, cert, must(rfc3161.NewSigner(p.TSA.Key, []*pkix.Certificate{cert}))}
}

func (a authority) sign(info []byte) []byte {
	return a.signer.NewToken(info, must(a.signer.Sign(info)), true)
}

// info returns a TSTInfo with further fields at its end.
func info(further ...[]byte) []byte {
	i := rfc3161.Info{Policy: "2.999", Hash: algo.SHA256, Imprint: algo.SHA256.Sum(), Serial: big.NewInt(1), Time: time.Unix(2e9, 0)}
	return ber.Sequence(ber.NewReader(i.Encode()).Any().Body, slices.Concat(further...))
}

func TestOtherProducersTokensVerify(t *testing.T) {
	for _, c := range testenv.Cases(t, "timestamp/") {
		raw := must(os.ReadFile(c.File))
		if rfc3161.IsResponse(raw) {
			raw = must(rfc3161.ParseResponse(raw)).Token
		}
		token, err := rfc3161.ParseToken(raw, cache)
		if err != nil {
			t.Errorf("%s: %v", c.ID, err)
			continue
		}
		if len(c.Content) > 0 && bytes.Equal(token.Imprint, token.Hash.Sum(must(os.ReadFile(c.Content[0])))) != (c.Expect["imprints"] == 1) {
			t.Errorf("%s: the imprint is misread", c.ID)
		}
		i := slices.IndexFunc(token.Data.Certs, token.Signer.Matches)
		if (i < 0) != slices.Contains(c.Features, "tst:signer-cert-absent") {
			t.Errorf("%s: the authority's certificate is at %d", c.ID, i)
		} else if i >= 0 {
			if err := token.Verify(token.Data.Certs[i], cache); (err != nil) != slices.Contains(c.Features, "tst:bad-token-signature") {
				t.Errorf("%s: %v", c.ID, err)
			}
		}
	}
}

func TestEachFaultInATokenIsFound(t *testing.T) {
	a := newAuthority()
	good, changed := info(), info(ber.Int(5))
	extension := func(oid string) []byte {
		return a.sign(info(ber.Tagged(1, ber.Sequence(ber.OID(oid), ber.True(), ber.OctetString(ber.Sequence())))))
	}
	alg := algo.Signature{Scheme: algo.ECDSA, Hash: algo.SHA256}
	asData := cms.SignedAttributes(cms.OIDData, algo.SHA256.Sum(good))
	signedAsData := cms.NewSignerInfo(a.cert, algo.SHA256, alg, asData, must(algo.Sign(a.TSA.Key, alg, algo.Message{Bytes: asData})))
	for _, c := range []struct {
		token []byte
		want  error
	}{
		{a.sign(good), nil},
		{extension("1.3.6.1.5.5.7.1.3"), nil},
		{extension("2.999.5"), rfc3161.ErrCriticalExtension},
		{a.signer.NewToken(changed, must(a.signer.Sign(good)), true), cms.ErrDigestDiffers},
		{a.signer.NewToken(good, signedAsData, true), cms.ErrContentType},
		{newAuthority().sign(good), algo.ErrMismatch},
		{rfc3161.NewMACToken(good, []byte("key")), rfc3161.ErrUnsigned},
		{rfc3161.NewArchivalToken(good), rfc3161.ErrUnsigned},
	} {
		if err := must(rfc3161.ParseToken(c.token, nil)).Verify(a.cert, cache); !errors.Is(err, c.want) {
			t.Errorf("got %v, want %v", err, c.want)
		}
	}
}

func TestMalformedTokensDoNotParse(t *testing.T) {
	a := newAuthority()
	sd := must(cms.Parse(a.sign(info())))
	method := ber.Sequence(ber.OID("1.0.18014.1.2"), ber.OctetString(ber.Sequence(ber.OID("2.999"))))
	for name, token := range map[string][]byte{
		"two signers":        must(sd.With(cms.Changes{Signers: [][]byte{sd.Signers[0].Element.Raw}})).Raw,
		"other content":      cms.New(cms.OIDData, info(), algo.SHA256, pkix.Data{}, sd.Signers[0].Element.Raw),
		"detached":           cms.New(cms.OIDTSTInfo, nil, algo.SHA256, pkix.Data{}, sd.Signers[0].Element.Raw),
		"after the TSTInfo":  a.sign(append(info(), ber.Null()...)),
		"a further field":    a.sign(info(ber.Null())),
		"negative accuracy":  a.sign(info(ber.Sequence(ber.Int(-1)))),
		"repeated extension": a.sign(info(ber.Tagged(1, method, method))),
		"empty ExtHash":      a.sign(info(ber.Tagged(1, ber.Sequence(ber.OID("1.0.18014.1.1"), ber.OctetString(ber.Sequence()))))),
	} {
		if _, err := rfc3161.ParseToken(token, nil); err == nil {
			t.Errorf("%s: parsed", name)
		}
	}
	many := bytes.Repeat(ber.Sequence(ber.OID("2.999"), ber.OctetString(nil)), rfc3161.MaxExtensionItems+1)
	if _, err := rfc3161.ParseToken(a.sign(info(ber.Tagged(1, many))), nil); !limit.Is(err) {
		t.Errorf("too many extensions: %v", err)
	}
}

func TestValidationDataIsFoundWhereverATokenKeepsIt(t *testing.T) {
	a := newAuthority()
	attributeCertificate := ber.Tagged(2, ber.Int(1))
	raw := a.TSA.Stamp(crypto.SHA256, algo.SHA256.Sum(), testpki.TokenOptions{Certificates: [][]byte{a.cert.Raw, attributeCertificate}})
	sd := must(cms.Parse(raw))
	signer := sd.Signers[0].WithUnsigned([][]byte{
		cms.NewAttribute(cms.OIDCertificateValues, ber.Sequence(a.Root.Certificate.Raw)),
		cms.NewAttribute(cms.OIDRevocationValues, ber.Sequence(ber.Tagged(0, ber.Sequence(a.Root.CRL(testpki.StatusOptions{}))))),
	})
	raw = must(sd.With(cms.Changes{Replace: map[*cms.SignerInfo][]byte{sd.Signers[0]: signer}})).Raw
	token := must(rfc3161.ParseToken(append(slices.Clip(raw), 0, 0, 0), nil))
	if same := must(token.WithData(token.Data)); len(token.Data.Certs) != 2 || len(token.Data.CRLs) != 1 || !bytes.Equal(same.Raw, raw) {
		t.Fatalf("got %+v", token.Data)
	}
	more := must(pkix.Decode(slices.Concat(a.CA.Certificate.Raw, a.CA.CRL(testpki.StatusOptions{}), a.TSA.OCSP(testpki.StatusOptions{})), nil))
	token = must(token.WithData(more))
	if err := token.Verify(a.cert, nil); err != nil || token.Data.Len() != 6 || !bytes.Contains(token.Raw, attributeCertificate) {
		t.Errorf("%d objects: %v", token.Data.Len(), err)
	}
}

func TestInfoSurvivesEveryMechanism(t *testing.T) {
	a := newAuthority()
	rapid.Check(t, func(t *rapid.T) {
		want := rfc3161.Info{
			Policy: "2.999.1", Hash: algo.SHA384, Imprint: algo.SHA384.Sum(), Serial: big.NewInt(rapid.Int64().Draw(t, "serial")),
			Time:     time.UnixMicro(rapid.Int64Range(0, 1e16).Draw(t, "time")).UTC(),
			Accuracy: time.Duration(rapid.Int64Range(0, 1e10).Draw(t, "accuracy")) * time.Microsecond,
			Ordering: rapid.Bool().Draw(t, "ordering"), Nonce: big.NewInt(rapid.Int64().Draw(t, "nonce")),
		}
		want.MoreImprints, want.Methods = []rfc3161.MessageImprint{{Hash: algo.SHA3_256, Digest: algo.SHA3_256.Sum()}}, []string{"2.999.2"}
		der := want.Encode()
		for mechanism, raw := range [][]byte{a.sign(der), rfc3161.NewMACToken(der, []byte("key")), rfc3161.NewArchivalToken(der)} {
			got := must(rfc3161.ParseToken(raw, nil))
			if got.Mechanism != rfc3161.Mechanism(mechanism) || !got.Time.Equal(want.Time) || got.Accuracy != want.Accuracy || !bytes.Equal(got.Encode(), der) {
				t.Fatalf("got %+v", got.Info)
			}
		}
	})
}

func TestStatusSurvivesEncoding(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := rfc3161.Reject(rfc3161.Failure(rapid.IntRange(0, 31).Draw(t, "bit")), "理由")
		if got := must(rfc3161.ParseResponse((&rfc3161.Response{Status: want}).Encode())).Status; !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v", got)
		}
	})
}

func FuzzMessages(f *testing.F) {
	a := newAuthority()
	token := a.sign(info())
	query := rfc3161.Request{Imprint: rfc3161.MessageImprint{Hash: algo.SHA1, Digest: algo.SHA1.Sum()}, Policy: "2.999", Nonce: big.NewInt(1), CertReq: true}
	query.MoreImprints, query.Methods = []rfc3161.MessageImprint{query.Imprint}, []string{rfc3161.MAC.Method()}
	verify := rfc3161.VerifyRequest{Token: rfc3161.NewMACToken(info(), nil), ID: []byte{1}}
	for _, seed := range [][]byte{token, verify.Token, rfc3161.NewArchivalToken(info()), query.Encode(), verify.Encode(),
		rfc3161.VerifyResponse{Status: rfc3161.Reject(rfc3161.SystemFailure, "x"), Request: verify}.Encode(), (&rfc3161.Response{Token: token}).Encode()} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if got, err := rfc3161.ParseToken(b, nil); err == nil && got.Verify(a.cert, nil) == nil && !bytes.Equal(got.RawInfo, info()) {
			t.Error("a changed statement verifies")
		}
		if q, err := rfc3161.ParseRequest(b); err == nil {
			i := q.Info()
			i.Policy, i.Serial = "2.999", new(big.Int)
			must(rfc3161.ParseInfo(i.Encode()))
		}
		if p, err := rfc3161.ParseResponse(b); err == nil && p.Status.String() == "" {
			t.Error("a status without a name")
		}
		if q, err := rfc3161.ParseVerifyRequest(b); err == nil {
			must(rfc3161.ParseVerifyResponse(rfc3161.VerifyResponse{Request: q}.Encode()))
		}
	})
}
