package xmldsig

import (
	"io"
	"os"
	"slices"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

type memory string

func (m memory) Size() int64                        { return int64(len(m)) }
func (m memory) Digest(h algo.Hash) ([]byte, error) { return h.Sum([]byte(m)), nil }

func (m memory) Stream(w io.Writer) error {
	_, err := io.WriteString(w, string(m))
	return err
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// intact reports whether every digest matches, and the value under any key on offer.
func intact(t testing.TB, s *Signature, keys ...*algo.PublicKey) bool {
	t.Helper()
	ok := true
	for _, r := range s.References {
		if result := must(r.Check()); result.Match != Matches {
			t.Logf("%s: match %d %v", result.Name, result.Match, result.Findings)
			ok = false
		}
	}
	keys = append(keys, s.Keys.Bare...)
	for _, c := range s.Keys.Data.Certs {
		keys = append(keys, c.Key)
	}
	message := algo.Message{Bytes: must(s.Message())}
	return ok && message.Bytes != nil && slices.ContainsFunc(keys, func(k *algo.PublicKey) bool { return k.Verify(s.Algorithm, message, s.Value) == nil })
}

// encapsulatedKeys returns the keys of the certificates among a XAdES signature's properties.
func encapsulatedKeys(s *Signature) (keys []*algo.PublicKey) {
	for e := range s.Element.Descendants("http://uri.etsi.org/01903/v1.3.2#", "EncapsulatedX509Certificate") {
		der, _ := e.Base64()
		if c, err := pkix.NewCache().Certificate(der); err == nil {
			keys = append(keys, c.Key)
		}
	}
	return keys
}

func TestCorpusSignaturesAreIntactAsExpected(t *testing.T) {
	for _, c := range append(testenv.Cases(t, "xmldsig/"), testenv.Cases(t, "xades/")...) {
		want, known := c.Expect["intact"]
		if !known {
			continue
		}
		t.Run(c.ID, func(t *testing.T) {
			var files Files
			for _, path := range c.Content {
				files.Given = append(files.Given, File{path, memory(must(os.ReadFile(path)))})
			}
			got := 0
			for _, s := range must(must(Load(must(os.ReadFile(c.File)), files, nil)).Signatures()) {
				if len(s.Findings) > 0 {
					t.Log(s.Findings)
				}
				if s.Element.Parent().Local() != "CounterSignature" && intact(t, s, encapsulatedKeys(s)...) {
					got++
				}
			}
			if got != want {
				t.Errorf("%d signatures are intact, want %d", got, want)
			}
		})
	}
}
