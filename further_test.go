package longsig_test

import (
	"errors"
	"math/big"
	"slices"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/report"
)

// token has the test authority sign imprints that its own client would not ask for.
func (w world) token(first algo.Hash, imprint []byte, further ...rfc3161.MessageImprint) (*rfc3161.Token, error) {
	cert, err := (*pkix.Cache)(nil).Certificate(w.TSA.Certificate.Raw)
	w.must(nil, err)
	signer, err := rfc3161.NewSigner(w.TSA.Key, []*pkix.Certificate{cert})
	w.must(nil, err)
	info := rfc3161.Info{Policy: "2.999.3161", Hash: first, Imprint: imprint, Serial: big.NewInt(1), Time: w.Clock.Now()}
	info.MoreImprints = further
	signerInfo := w.must(signer.Sign(info.Encode()))
	return rfc3161.ParseToken(signer.NewToken(info.Encode(), signerInfo, true), nil)
}

// SHA-1 has ended for digests, and SHA-256 has not (JIS X 5063-1 6.4).
func TestAFurtherImprintKeepsAnArchiveTimeStampGood(t *testing.T) {
	eachFormat(t, func(t *testing.T, f longsig.Format) {
		w := newWorld(t)
		doc, err := format.Read(model.Input{File: model.Memory("signed", w.sign(f, longsig.LT))})
		w.must(nil, err)
		stamp := func(h algo.Hash, get func([]byte) (*rfc3161.Token, error)) (*model.Document, error) {
			stamper := model.Stamper{Hash: h, Stamp: get, Size: func() int { return 0 }}
			return doc.Editor.Stamp(doc.Signatures, model.ArchiveStamp, stamper, model.Style{ArchiveStamp: "v2"})
		}
		var right []byte
		_, _ = stamp(algo.SHA256, func(digest []byte) (*rfc3161.Token, error) {
			right = digest
			return nil, errors.New("only the digest was wanted")
		})
		for _, further := range [][]byte{right, algo.SHA256.Sum(nil)} {
			stamped, err := stamp(algo.SHA1, func(digest []byte) (*rfc3161.Token, error) {
				return w.token(algo.SHA1, digest, rfc3161.MessageImprint{Hash: algo.SHA256, Digest: further})
			})
			w.must(nil, err)
			r := w.verify(w.must(stamped.File.Load("file", 1<<20)), w.Trust())
			stamps := slices.Concat(r.Signatures[0].Timestamps, r.Timestamps)
			last := stamps[len(stamps)-1]
			if want := slices.Equal(further, right); (last.Indication == report.Passed) != want {
				t.Errorf("with a further imprint that is right (%v): %+v", want, last)
			}
		}
	})
}
