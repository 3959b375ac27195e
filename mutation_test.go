package longsig_test

import (
	"bytes"
	"os"
	"regexp"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// A PDF's signed revision holds the signature itself, which is not signed.
var pdfSignature = regexp.MustCompile(`/Contents ?<[^>]*>`)

func signedBytes(w world, file []byte) []byte {
	return pdfSignature.ReplaceAll(w.must(extracted(file)), nil)
}

// isPadding reports whether a byte lies deep within the unused room of a PDF's signature, where all are alike.
func isPadding(file []byte, i int) bool {
	const depth = 64
	return i >= depth && i+depth <= len(file) && len(bytes.Trim(file[i-depth:i+depth], "0")) == 0
}

// Much of an LTA file can change harmlessly, such as white space or the newest
// validation data. What must never pass is a file that says something else.
func TestNoChangedByteLetsADifferentClaimPass(t *testing.T) {
	stride := 13
	if os.Getenv("LONGSIG_FULL") != "" {
		stride = 1
	}
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		t.Parallel()
		w := newWorld(t)
		signed := w.sign(format, longsig.LTA)
		// Once the signer's certificate has expired, the verdict hangs on the time-stamps.
		w.Clock.AdvanceDate(5, 0, 0)
		trust := w.offline()
		trust.Data = new(pki.Pool)
		w.must(nil, trust.Data.Add(w.Root.CRL(testpki.StatusOptions{})))
		original, content := w.verify(signed, trust), signedBytes(w, signed)
		w.expect(original, report.TotalPassed)
		verifier, want, caught := longsig.NewVerifier(trust), original.Signatures[0], 0
		for i := 0; i < len(signed); i += stride {
			if i%251 != 0 && isPadding(signed, i) {
				continue
			}
			changed := bytes.Clone(signed)
			changed[i] ^= 1 << (i % 8)
			r, err := verifier.Verify(ctx, longsig.FromBytes("sample", changed), longsig.VerifyOptions{At: w.Clock.Now()})
			if err != nil || r.Indication != report.TotalPassed {
				caught++
				continue
			}
			if len(r.Signatures) != 1 {
				t.Fatalf("byte %d: it passes with %d signatures", i, len(r.Signatures))
			}
			got := r.Signatures[0]
			if got.Signer.SHA256 != want.Signer.SHA256 || !got.ProvenTime.Equal(want.ProvenTime) {
				t.Errorf("byte %d: it passes as signed by %v, proven for %v", i, got.Signer.Name, got.ProvenTime)
			}
			if !bytes.Equal(signedBytes(w, changed), content) {
				t.Errorf("byte %d: it passes with other content", i)
			}
		}
		t.Logf("%d bytes, %d changes caught", len(signed), caught)
	})
}
