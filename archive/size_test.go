package archive_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/longsig/longsig"
)

// pdfWith returns a PDF of one page that carries some bytes.
func pdfWith(payload []byte) []byte {
	b := []byte("%PDF-1.7\n")
	table := "xref\n0 5\n0000000000 65535 f \n"
	for i, object := range []string{
		"<</Type/Catalog/Pages 2 0 R>>", "<</Type/Pages/Kids[3 0 R]/Count 1>>", "<</Type/Page/Parent 2 0 R/MediaBox[0 0 9 9]/Thumb 4 0 R>>",
		fmt.Sprintf("<</Length %d>>\nstream\n%s\nendstream", len(payload), payload),
	} {
		table += fmt.Sprintf("%010d 00000 n \n", len(b))
		b = fmt.Appendf(b, "%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	return fmt.Appendf(b, "%strailer\n<</Size 5/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n", table, len(b))
}

func (s *scene) storedBytes() (total int64) {
	for _, path := range s.stored(".") {
		info, err := os.Stat(path)
		s.must(err)
		total += info.Size()
	}
	return total
}

func randomBytes(n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

func TestEachFormatsVersionsTakeOnlyWhatTheyAdd(t *testing.T) {
	payload := randomBytes(1 << 20)
	for format, content := range map[longsig.Format][]byte{longsig.CAdES: payload, longsig.XAdES: payload, longsig.JAdES: payload, longsig.PAdES: pdfWith(payload)} {
		s := newScene(t)
		signed := s.signBy(s.Signer, "document", content, longsig.SignOptions{Format: format})
		id := s.add(input("signed", signed))[0].ID
		s.renew(everything, 1)
		if extra := s.storedBytes() - int64(len(signed)); extra > 400<<10 || !bytes.Equal(s.export(id, 1)[0].content, signed) {
			t.Errorf("%s: four versions take %d bytes more than one", format, extra)
		}
		s.proves(id)
	}
}

func TestAPDFOf48MiBWithTenRenewalsTakesUnder60(t *testing.T) {
	long(t)
	s := newScene(t)
	id := s.add(input("large.pdf", s.signBy(s.Signer, "large.pdf", pdfWith(randomBytes(48<<20)), longsig.SignOptions{})))[0].ID
	for range 10 {
		s.Clock.Advance(day)
		s.renew(everything, 1)
	}
	size := float64(s.storedBytes()) / (1 << 20)
	if t.Logf("%.1f MiB", size); size >= 60 || !s.proves(id).Equal(start) {
		t.Fail()
	}
}
