package cms_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/testpki"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func indefinite(id byte, parts ...[]byte) []byte {
	return slices.Concat([]byte{id, 0x80}, slices.Concat(parts...), []byte{0, 0})
}

// envelope writes a SignedData with indefinite lengths around eContent and the fields after it.
func envelope(eContent []byte, fields ...[]byte) []byte {
	encap := indefinite(0x30, ber.OID(cms.OIDData), indefinite(0xa0, eContent))
	return indefinite(0x30, ber.OID(cms.OIDSignedData), indefinite(0xa0, indefinite(0x30, ber.Int(1), ber.SetOf(), encap, slices.Concat(fields...))))
}

func readFile(b []byte) (*cms.SignedData, error) { return cms.Read(bytes.NewReader(b), int64(len(b))) }

func encoding(sd *cms.SignedData) []byte {
	return slices.Concat(sd.Head, must(io.ReadAll(io.NewSectionReader(sd.Encap.Raw, 0, sd.Encap.Raw.Size()))), sd.Tail)
}

// chunks draws an OCTET STRING of any shape for b.
func chunks(t *rapid.T, b []byte, depth int) []byte {
	if depth == 3 || rapid.IntRange(0, 3).Draw(t, "primitive") == 0 {
		return ber.OctetString(b)
	}
	var parts [][]byte
	for range rapid.IntRange(0, 3).Draw(t, "parts") {
		n := rapid.IntRange(0, len(b)).Draw(t, "size")
		parts, b = append(parts, chunks(t, b[:n], depth+1)), b[n:]
	}
	if parts = append(parts, ber.OctetString(b)); rapid.Bool().Draw(t, "indefinite") {
		return indefinite(0x24, parts...)
	}
	return ber.Constructed(ber.TagOctetString, parts...)
}

func pattern(size int) []byte {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(i % 251)
	}
	return b
}

func TestContentInAnyChunksReadsTheSameAtAnyOffset(t *testing.T) {
	all := pattern(300_000)
	rapid.Check(t, func(t *rapid.T) {
		content := all[:rapid.SampledFrom([]int{0, 1, 1000, len(all)}).Draw(t, "length")]
		file := envelope(chunks(t, content, 0), ber.SetOf())
		sd := must(readFile(append(slices.Clone(file), "trailing"...)))
		var raw, copied bytes.Buffer
		if err := sd.Encap.Copy(&raw, &copied); err != nil || !bytes.Equal(copied.Bytes(), content) || !bytes.Equal(slices.Concat(sd.Head, raw.Bytes(), sd.Tail), file) {
			t.Fatalf("Copy gave %d and %d bytes: %v", raw.Len(), copied.Len(), err)
		}
		if !bytes.Equal(must(cms.Parse(file)).Encap.Bytes, content) {
			t.Fatal("Parse gave other content")
		}
		for range 4 {
			start := rapid.IntRange(0, len(content)).Draw(t, "start")
			got := make([]byte, rapid.IntRange(0, len(content)-start).Draw(t, "count"))
			if n, _ := sd.Encap.Content.ReadAt(got, int64(start)); n < len(got) || !bytes.Equal(got, content[start:start+n]) {
				t.Fatalf("%d bytes at %d differ", len(got), start)
			}
		}
	})
}

func TestLargeChunkedContentIsReadBackwardsToo(t *testing.T) {
	content := pattern(13 << 20)
	var parts [][]byte
	for chunk := range slices.Chunk(content, 1000) {
		parts = append(parts, ber.OctetString(chunk))
	}
	sd := must(readFile(envelope(indefinite(0x24, parts...), ber.SetOf())))
	got := make([]byte, 3000)
	for off := len(content) - len(got); off > 0; off -= 1 << 20 {
		if must(sd.Encap.Content.ReadAt(got, int64(off))); !bytes.Equal(got, content[off:off+len(got)]) {
			t.Fatalf("the bytes at %d differ", off)
		}
	}
}

func signed(p *testpki.PKI, content []byte) (file []byte, cert *pkix.Certificate) {
	cert = must(pkix.NewCache().Certificate(p.Signer.Certificate.Raw))
	alg := must(cert.Key.Choose(0, false))
	attributes := cms.SignedAttributes(cms.OIDData, alg.Hash.Sum(content), cms.NewSigningCertificate(cert, algo.SHA256), cms.NewAlgorithmProtection(alg.Hash, alg))
	info := cms.NewSignerInfo(cert, alg.Hash, alg, attributes, must(algo.Sign(p.Signer.Key, alg, algo.Message{Bytes: attributes})))
	return cms.New(cms.OIDData, content, alg.Hash, pkix.Data{Certs: []*pkix.Certificate{cert}}, info), cert
}

func TestVerifyNamesWhatIsWrong(t *testing.T) {
	p, content := testpki.New(testpki.Options{}), []byte("content")
	file, cert := signed(p, content)
	si := must(cms.Parse(file)).Signers[0]
	for want, got := range map[error]error{
		nil:                  si.Verify(cert.Key, cms.OIDData, content),
		cms.ErrContentType:   si.Verify(cert.Key, cms.OIDTSTInfo, content),
		cms.ErrDigestDiffers: si.Verify(cert.Key, cms.OIDData, content[1:]),
		algo.ErrMismatch:     si.Verify(must(algo.NewPublicKey(p.CA.Key.Public())), cms.OIDData, content),
	} {
		if !errors.Is(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestAttributesThatWereReencodedAfterSigningStillVerify(t *testing.T) {
	p := testpki.New(testpki.Options{})
	cert := must(pkix.NewCache().Certificate(p.Signer.Certificate.Raw))
	alg := must(cert.Key.Choose(0, false))
	attributes := func(value []byte) []byte {
		return cms.SignedAttributes(cms.OIDData, alg.Hash.Sum(), ber.Sequence(ber.OID("2.999"), ber.SetOf(value)))
	}
	for _, forms := range [][2][]byte{
		{ber.True(), {1, 1, 1}},
		{ber.Null(), {5, 0x81, 0}},
		{ber.Sequence(), indefinite(0x30)},
		{ber.OctetString(nil), {0x24, 0}},
		{ber.SetOf(ber.True(), ber.Null()), ber.Constructed(ber.TagSet, ber.Null(), ber.True())},
	} {
		value := must(algo.Sign(p.Signer.Key, alg, algo.Message{Bytes: attributes(forms[0])}))
		si := must(cms.ParseSignerInfo(ber.NewReader(cms.NewSignerInfo(cert, alg.Hash, alg, attributes(forms[1]), value)).Any()))
		if err := si.Verify(cert.Key, cms.OIDData, nil); err != nil {
			t.Errorf("stored as %x: %v", forms[1], err)
		}
	}
}

func TestSplicingKeepsEveryMemberAndAddsEachOnce(t *testing.T) {
	p, cache := testpki.New(testpki.Options{}), pkix.NewCache()
	der, cert := signed(p, []byte("content"))
	if e, _, _ := ber.Parse(der); !bytes.Equal(must(e.DER()), der) {
		t.Error("what was built is not DER")
	}
	first := must(cms.Parse(der))
	streamed := envelope(indefinite(0x24, ber.OctetString([]byte("content"))), indefinite(0xa0, cert.Raw), indefinite(0x31, first.Signers[0].Element.Raw))
	data := pkix.Data{
		Certs: []*pkix.Certificate{cert, must(cache.Certificate(p.CA.Certificate.Raw))},
		CRLs:  []*pkix.CRL{must(cache.CRL(p.CA.CRL(testpki.StatusOptions{})))},
		OCSP:  []*pkix.OCSP{must(cache.OCSP(p.Signer.OCSP(testpki.StatusOptions{})))},
	}
	for _, sd := range []*cms.SignedData{first, must(readFile(der)), must(cms.Parse(streamed)), must(readFile(streamed))} {
		if !bytes.Equal(encoding(must(sd.With(cms.Changes{}))), encoding(sd)) {
			t.Error("no change changed the bytes")
		}
		si := sd.Signers[0]
		changes := cms.Changes{Data: data, Hashes: []algo.Hash{algo.SHA512}, Replace: map[*cms.SignerInfo][]byte{si: si.WithUnsigned([][]byte{cms.NewAttribute("2.999", ber.Null())})}}
		next := must(cms.Parse(encoding(must(must(sd.With(changes)).With(changes)))))
		if !data.Without(must(next.Data(cache))).Empty() || len(next.Certificates.Reader().All()) != 2 || next.Version != 5 || !slices.Contains(next.Hashes(), algo.SHA512) {
			t.Errorf("version %d with %v holds the wrong data", next.Version, next.Hashes())
		}
		if err := next.Signers[0].Verify(cert.Key, cms.OIDData, next.Encap.Bytes); err != nil || !next.Signers[0].Unsigned.Has("2.999") {
			t.Errorf("the signer lacks its attribute, or is broken: %v", err)
		}
	}
}

func TestMalformedFramesAreRefused(t *testing.T) {
	sound := envelope(ber.OctetString(nil), ber.SetOf())
	bad := map[string][]byte{
		"a foreign chunk":         envelope(indefinite(0x24, ber.Int(1)), ber.SetOf()),
		"a chunk past its parent": envelope([]byte{0x24, 2, 4, 1, 0xff}, ber.SetOf()),
		"two contents":            envelope(slices.Concat(ber.OctetString(nil), ber.OctetString(nil)), ber.SetOf()),
		"no signerInfos":          envelope(ber.OctetString(nil)),
		"a further field":         envelope(ber.OctetString(nil), ber.SetOf(), ber.Null()),
	}
	for n := range sound {
		bad[string(sound[:n])] = sound[:n]
	}
	for name, b := range bad {
		var syntax *ber.SyntaxError
		if _, err := readFile(b); !errors.As(err, &syntax) {
			t.Errorf("%q gives %v", name, err)
		}
	}
}

func TestSizesPastTheirLimitsEndTheWork(t *testing.T) {
	file, _ := signed(testpki.New(testpki.Options{}), nil)
	crowded := must(cms.Parse(file)).Signers[0].WithUnsigned(slices.Repeat([][]byte{cms.NewAttribute("2.999")}, 9000))
	deep := ber.OctetString(nil)
	for range ber.MaxDepth + 2 {
		deep = indefinite(0x24, deep)
	}
	for name, b := range map[string][]byte{
		"nesting":      envelope(deep, ber.SetOf()),
		"tiny chunks":  envelope(indefinite(0x24, bytes.Repeat([]byte{4, 0}, cms.MaxSmallChunks+1)), ber.SetOf()),
		"signers":      envelope(ber.OctetString(nil), indefinite(0x31, bytes.Repeat(ber.Sequence(), cms.MaxSigners+1))),
		"attributes":   envelope(ber.OctetString(nil), ber.SetOf(slices.Repeat([][]byte{crowded}, 12)...)),
		"certificates": envelope(ber.OctetString(nil), indefinite(0xa0, bytes.Repeat(ber.Sequence(), cms.MaxMembers+1)), ber.SetOf()),
	} {
		if _, err := readFile(b); !limit.Is(err) {
			t.Errorf("%s: %v", name, err)
		}
	}
	head := envelope(ber.OctetString(nil))
	head = ber.AppendHeader(head[:len(head)-6], ber.Context(0), true, cms.MaxEnvelope+1)
	if _, err := cms.Read(bytes.NewReader(append(head, make([]byte, 1<<20)...)), 1<<40); !limit.Is(err) {
		t.Errorf("a huge field: %v", err)
	}
}

func FuzzParse(f *testing.F) {
	file, _ := signed(testpki.New(testpki.Options{}), []byte("content"))
	f.Add(file)
	f.Add(envelope(indefinite(0x24, ber.OctetString([]byte("a")), indefinite(0x24, ber.OctetString([]byte("b")))), ber.SetOf()))
	f.Fuzz(func(t *testing.T, b []byte) {
		parsed, err := cms.Parse(b)
		read, readErr := readFile(b)
		if (err == nil) != (readErr == nil) {
			t.Fatalf("Parse gives %v, and Read %v", err, readErr)
		}
		if err != nil {
			return
		}
		if !bytes.Equal(encoding(read), parsed.Raw) {
			t.Fatal("the parts are not the whole")
		}
		if read.Encap.Content != nil && !bytes.Equal(must(io.ReadAll(read.Encap.Content)), parsed.Encap.Bytes) {
			t.Fatal("the contents differ")
		}
		for _, si := range parsed.Signers {
			si.Messages()
			_, _ = si.SigningCertificates()
		}
		_, _ = parsed.Data(nil)
	})
}
