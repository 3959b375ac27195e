package token_test

import (
	"crypto"
	"math/big"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// SHA-1 has ended for digests, and SHA-256 has not.
func TestAFurtherImprintKeepsATokenGoodWhenItsFirstHashHasEnded(t *testing.T) {
	p := testpki.New(testpki.Options{Start: time.Date(2024, 4, 1, 9, 0, 0, 0, time.UTC)})
	data := []byte("data")
	stamp := func(further ...rfc3161.MessageImprint) *longsig.File {
		info := rfc3161.Info{Policy: "2.999.3161", Hash: algo.SHA1, Imprint: algo.SHA1.Sum(data), Serial: big.NewInt(1), Time: p.Clock.Now()}
		info.MoreImprints = further
		return longsig.FromBytes("data.tst", signToken(t, p.TSA, info))
	}
	further := func(over []byte) rfc3161.MessageImprint {
		return rfc3161.MessageImprint{Hash: algo.SHA256, Digest: algo.SHA256.Sum(over)}
	}
	content := longsig.FromBytes("data", data)
	digestOnly, _ := longsig.FromDigest("data", crypto.SHA1, algo.SHA1.Sum(data))
	for name, c := range map[string]struct {
		token, content *longsig.File
		want           report.Indication
	}{
		"alone":             {stamp(), content, report.Indeterminate},
		"with another":      {stamp(further(data)), content, report.TotalPassed},
		"that differs":      {stamp(further(nil)), content, report.TotalFailed},
		"that is unchecked": {stamp(further(data)), digestOnly, report.Indeterminate},
	} {
		r, err := longsig.NewVerifier(p.Trust()).Verify(t.Context(), c.token, longsig.VerifyOptions{At: p.Clock.Now(), Content: []*longsig.File{c.content}})
		if err != nil || r.Indication != c.want {
			t.Errorf("%s: got %+v and %v", name, r, err)
		}
	}
}

func signToken(t *testing.T, authority *testpki.TSA, info rfc3161.Info) []byte {
	cert, err := (*pkix.Cache)(nil).Certificate(authority.Certificate.Raw)
	if err != nil {
		t.Fatal(err)
	}
	signer, err := rfc3161.NewSigner(authority.Key, []*pkix.Certificate{cert})
	if err != nil {
		t.Fatal(err)
	}
	signerInfo, err := signer.Sign(info.Encode())
	if err != nil {
		t.Fatal(err)
	}
	return signer.NewToken(info.Encode(), signerInfo, true)
}
