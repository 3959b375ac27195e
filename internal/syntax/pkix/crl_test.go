package pkix_test

import (
	"bytes"
	"math/big"
	"runtime"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/testpki"
)

// crlOf builds a version 1 CRL of cert's issuer, with no real signature.
func crlOf(cert *pkix.Certificate, entries ...[]byte) []byte {
	alg := cert.Algorithm.Identifier()
	return ber.Sequence(ber.Sequence(alg, cert.Issuer.Raw, ber.Time(start), ber.Sequence(entries...)), alg, ber.BitString(nil))
}

func entry(serial []byte, extensions ...[]byte) []byte {
	if len(extensions) == 0 {
		return ber.Sequence(serial, ber.Time(start))
	}
	return ber.Sequence(serial, ber.Time(start), ber.Sequence(extensions...))
}

func reason(n byte) []byte {
	return ext("2.5.29.21", false, ber.Primitive(ber.TagEnumerated, []byte{n}))
}

func withSerial(cert *pkix.Certificate, serial []byte) *pkix.Certificate {
	return must(noCache.Certificate(withField(cert.Raw, serialField, serial)))
}

func TestSerialNumbersMatchByValue(t *testing.T) {
	cert := parsed(newPKI().Signer)
	padded := ber.Primitive(ber.TagInteger, []byte{0, 0, 5})
	indefinite := slices.Concat([]byte{0x30, 0x80}, ber.Int(7), ber.Time(start), []byte{0, 0})
	l := must(noCache.CRL(crlOf(cert, entry(ber.Int(255)), entry(padded), indefinite, entry(ber.Int(-2)))))
	if l.Len() != 4 || !l.NextUpdate.IsZero() || l.Number != nil {
		t.Errorf("%d entries, next update %v, number %v", l.Len(), l.NextUpdate, l.Number)
	}
	for serial, want := range map[int64]bool{255: true, -1: false, 5: true, 7: true, -2: true, 254: false} {
		if got := must(l.Find(withSerial(cert, ber.Int(serial)))) != nil; got != want {
			t.Errorf("%d listed: %v", serial, got)
		}
	}
}

func TestTheGravestOfRepeatedEntriesCounts(t *testing.T) {
	cert := parsed(newPKI().Signer)
	serial := cert.RawSerial()
	l := must(noCache.CRL(crlOf(cert, entry(serial, reason(8)), entry(serial, reason(1)), entry(serial, reason(6)))))
	if got := must(l.Find(cert)); got.Reason != 1 {
		t.Errorf("found %+v", got)
	}
	l = must(noCache.CRL(crlOf(cert, bytes.Repeat(entry(serial), 20*pkix.MaxRepeatedSerial))))
	for range 20 {
		if _, err := l.Find(cert); !limit.Is(err) {
			t.Fatalf("got %v, want a limit", err)
		}
	}
}

func TestAnyEntryCanBarACRL(t *testing.T) {
	cert := parsed(newPKI().Signer)
	issuer := ext("2.5.29.29", true, ber.Sequence(ber.Tagged(4, cert.Subject.Raw)))
	for _, extension := range [][]byte{ext("2.999", true, nil), issuer} {
		if l := must(noCache.CRL(crlOf(cert, entry(ber.Int(1), extension)))); len(l.Unprocessed) != 1 {
			t.Errorf("unprocessed: %v", l.Unprocessed)
		}
	}
	if _, err := noCache.CRL(crlOf(cert, ber.Sequence(ber.Int(1)))); err == nil {
		t.Error("an entry without a date is accepted")
	}
	if _, err := must(noCache.CRL(crlOf(cert, ber.Sequence(cert.RawSerial(), ber.Null())))).Find(cert); err == nil {
		t.Error("the certificate's own entry is unreadable, and that goes unnoticed")
	}
}

func TestScanAndIndexFindTheSameEntries(t *testing.T) {
	cert := parsed(newPKI().Signer)
	rapid.Check(t, func(r *rapid.T) {
		serial := rapid.Int64Range(-600, 600)
		listed := rapid.SliceOfN(serial, 200, 400).Draw(r, "listed")
		var entries [][]byte
		for _, n := range listed {
			entries = append(entries, entry(ber.Int(n)))
		}
		l := must(noCache.CRL(crlOf(cert, entries...)))
		for _, n := range rapid.SliceOfN(serial, 30, 30).Draw(r, "asked") {
			if got := must(l.Find(withSerial(cert, ber.Int(n)))) != nil; got != slices.Contains(listed, n) {
				r.Fatalf("%d listed: %v", n, got)
			}
		}
	})
}

// longCRL has cert's entry last.
func longCRL(cert *pkix.Certificate, count int) []byte {
	one := entry(ber.BigInt(new(big.Int).Lsh(big.NewInt(1), 126)), reason(4))
	list := bytes.Repeat(one, count-1)
	for i := range count - 1 {
		copy(list[i*len(one)+5:], []byte{byte(i), byte(i >> 8), byte(i >> 16)})
	}
	return crlOf(cert, list, entry(cert.RawSerial()))
}

func TestEntriesTakeNoMemory(t *testing.T) {
	cert := parsed(newPKI().Signer)
	der := longCRL(cert, 100_000)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	found := must(must(pkix.Decode(der, pkix.NewCache())).CRLs[0].Find(cert))
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; found == nil || used > 64<<10 {
		t.Errorf("found %v with %d bytes", found, used)
	}
}

func BenchmarkCRLOfAMillionEntries(b *testing.B) {
	cert := parsed(newPKI().Signer)
	der := longCRL(cert, 1_000_000)
	b.Run("parse and find", func(b *testing.B) {
		b.ReportAllocs()
		b.SetBytes(int64(len(der)))
		for b.Loop() {
			must(must(noCache.CRL(der)).Find(cert))
		}
	})
	b.Run("find again", func(b *testing.B) {
		l := must(noCache.CRL(der))
		for range 10 {
			must(l.Find(cert))
		}
		for b.Loop() {
			must(l.Find(cert))
		}
	})
}

func FuzzCRL(f *testing.F) {
	p := newPKI()
	cert := parsed(p.Signer)
	p.Signer.Revoke(time.Time{}, testpki.KeyCompromise)
	f.Add(p.CA.CRL(testpki.StatusOptions{KeepExpired: true}))
	f.Add(crlOf(cert, entry(cert.RawSerial(), ext("2.5.29.29", true, ber.Sequence(ber.Tagged(4, cert.Issuer.Raw))))))
	f.Fuzz(func(t *testing.T, der []byte) {
		l, err := noCache.CRL(der)
		if err != nil {
			return
		}
		if found, _ := l.Find(cert); found != nil && !bytes.Contains(der, cert.Serial.Bytes()) {
			t.Error("found a serial number that is not there")
		}
	})
}
