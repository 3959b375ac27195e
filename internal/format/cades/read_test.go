package cades

import (
	"bytes"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/testpki"
)

// chunked rewrites an enveloping file as streaming producers write it.
func chunked(file []byte, size int) []byte {
	sd := must(cms.Parse(file))
	out := slices.Concat([]byte{0x30, 0x80}, ber.OID(cms.OIDSignedData), []byte{0xa0, 0x80, 0x30, 0x80}, ber.Int(int64(sd.Version)),
		sd.DigestAlgorithms.Raw, []byte{0x30, 0x80}, ber.OID(sd.Encap.Type), []byte{0xa0, 0x80, 0x24, 0x80})
	for chunk := range slices.Chunk(sd.Encap.Bytes, size) {
		out = append(out, ber.OctetString(chunk)...)
	}
	return slices.Concat(out, make([]byte, 6), sd.Tail, make([]byte, 6))
}

var ecdsaSHA256 = algo.Signature{Scheme: algo.ECDSA, Hash: algo.SHA256}

// signerInfo signs whatever attributes it is given, in their order.
func (w *world) signerInfo(attributes ...[]byte) []byte {
	set := ber.Constructed(ber.TagSet, attributes...)
	value := must(algo.Sign(w.Signer.Key, ecdsaSHA256, algo.Message{Bytes: set}))
	return cms.NewSignerInfo(certificates(w.Signer.Chain())[0], algo.SHA256, ecdsaSHA256, set, value)
}

func (w *world) wrap(contentType string, content, signerInfo []byte) *model.Document {
	return must(Format.Read(input(cms.New(contentType, content, algo.SHA256, pkix.Data{Certs: certificates(w.Signer.Chain())}, signerInfo))))
}

func TestEachFaultInTheSignedAttributesHasItsOwnFinding(t *testing.T) {
	w := newWorld(model.Style{})
	sum := ber.OctetString(algo.SHA256.Sum(document))
	kind, digest := cms.NewAttribute(cms.OIDContentType, ber.OID(cms.OIDData)), cms.NewAttribute(cms.OIDMessageDigest, sum)
	signingTime := cms.NewAttribute(cms.OIDSigningTime, ber.Time(w.Clock.Now()))
	protection := cms.NewAlgorithmProtection(algo.SHA256, ecdsaSHA256)
	for name, c := range map[string]struct {
		attributes [][]byte
		want       *finding.Kind
	}{
		"no content type":      {[][]byte{digest}, contentTypeWrong},
		"two content types":    {[][]byte{kind, kind, digest}, contentTypeWrong},
		"another content type": {[][]byte{cms.NewAttribute(cms.OIDContentType, ber.OID(cms.OIDTSTInfo)), digest}, contentTypeWrong},
		"no digest":            {[][]byte{kind}, digestAttributeWrong},
		"two digests":          {[][]byte{kind, digest, digest}, digestAttributeWrong},
		"two digest values":    {[][]byte{kind, cms.NewAttribute(cms.OIDMessageDigest, sum, sum)}, digestAttributeWrong},
		"two protections":      {[][]byte{kind, digest, protection, protection}, protectionDiffers},
		"another digest":       {[][]byte{kind, digest, cms.NewAlgorithmProtection(algo.SHA512, ecdsaSHA256)}, protectionDiffers},
		"another scheme":       {[][]byte{kind, digest, cms.NewAlgorithmProtection(algo.SHA256, algo.PSS(algo.SHA256))}, protectionDiffers},
		"two signing times":    {[][]byte{kind, digest, signingTime, signingTime}, attributeMalformed},
		"no certificate named": {[][]byte{kind, digest, cms.NewAttribute(cms.OIDSigningCertificateV2, ber.Sequence(ber.Sequence()))}, attributeMalformed},
		"unreadable policy":    {[][]byte{kind, digest, cms.NewAttribute(oidPolicy, ber.Int(1))}, attributeMalformed},
		"unreadable location":  {[][]byte{kind, digest, cms.NewAttribute(oidLocation, ber.Int(1))}, attributeIgnored},
		"unreadable value":     {[][]byte{kind, digest, cms.NewAttribute(cms.OIDCertificateValues, ber.Sequence(ber.Sequence()))}, dataUnreadable},
	} {
		t.Run(name, func(t *testing.T) {
			doc := w.wrap(cms.OIDData, document, w.signerInfo(ber.Sorted(c.attributes)...))
			wantFindings(t, doc, doc.Signatures[0], c.want)
			if intact(doc, doc.Signatures[0]) == (c.want == digestAttributeWrong) {
				t.Error("it is wrong about being intact")
			}
		})
	}
	unsorted := w.wrap(cms.OIDData, document, w.signerInfo(digest, kind))
	if wantFindings(t, unsorted, unsorted.Signatures[0], attributesUnsorted); !intact(unsorted, unsorted.Signatures[0]) {
		t.Error("attributes that were signed out of order are not intact")
	}
}

func TestARoleSyntaxIsReadAsARole(t *testing.T) {
	role := ber.Sequence(ber.Tagged(1, ber.Primitive(ber.Context(6), []byte("urn:role:doctor"))))
	w := newWorld(model.Style{})
	doc := w.wrap(cms.OIDData, document, w.signerInfo(cms.NewAttribute(oidSignerAttributes, ber.Sequence(ber.Tagged(0, ber.Sequence(cms.NewAttribute("2.5.4.72", role)))))))
	if got := doc.Signatures[0].Claims.Roles; !slices.Equal(got, []string{"urn:role:doctor"}) {
		t.Errorf("the roles are %q", got)
	}
}

func TestAllThreeSigningCertificateAttributesBind(t *testing.T) {
	w := newWorld(model.Style{})
	chain := certificates(w.Signer.Chain())
	other := ber.Sequence(ber.Sequence(ber.Sequence(otherHash(algo.SHA512, chain[1].Raw)), ber.Sequence(otherHash(algo.SHA512, chain[0].Raw))))
	doc := w.wrap(cms.OIDData, document, w.signerInfo(cms.NewSigningCertificate(chain[0], algo.SHA1),
		cms.NewSigningCertificate(chain[0], algo.SHA384), cms.NewAttribute(cms.OIDOtherSigningCertificate, other)))
	var fits []bool
	for _, b := range doc.Signatures[0].Bindings {
		fits = append(fits, slices.ContainsFunc(b.Refs, func(ref pkix.CertRef) bool { return ref.Matches(chain[0]) }))
	}
	if !slices.Equal(fits, []bool{true, true, false}) { // only the first entry of each is the signer's
		t.Errorf("the bindings fit: %v", fits)
	}
}

func TestDigestAlgorithmMustBeKnownAndTheSignaturesOwn(t *testing.T) {
	w := newWorld(model.Style{})
	set := cms.SignedAttributes(cms.OIDData, algo.SHA512.Sum(document))
	value := must(algo.Sign(w.Signer.Key, ecdsaSHA256, algo.Message{Bytes: set}))
	info := cms.NewSignerInfo(certificates(w.Signer.Chain())[0], algo.SHA512, ecdsaSHA256, set, value)
	unknown := bytes.Replace(info, ber.OID(algo.SHA512.OID()), ber.OID("2.16.840.1.101.3.4.2.99"), 1)
	for want, info := range map[*finding.Kind][]byte{hashesDiffer: info, hashUnknown: unknown} {
		doc := w.wrap(cms.OIDData, document, info)
		if wantFindings(t, doc, doc.Signatures[0], want); intact(doc, doc.Signatures[0]) {
			t.Errorf("it is intact despite %s", want.Code)
		}
	}
}

func TestSignedAttributesCannotPassAsContent(t *testing.T) {
	w := newWorld(model.Style{})
	info := fileOf(w.sign(nil)).signers[0].info
	f := info.Fields
	bare := ber.Sequence(f[0].Raw, f[1].Raw, f[2].Raw, f[4].Raw, f[5].Raw)
	doc := w.wrap(cms.OIDData, info.Messages()[0].Bytes, bare)
	wantFindings(t, doc, doc.Signatures[0], signsAttributes)
	doc = w.wrap(cms.OIDTSTInfo, document, bare)
	wantFindings(t, doc, doc.Signatures[0], contentTypeWrong)
}

func TestBadCounterSignaturesAreListedWithTheirFault(t *testing.T) {
	w := newWorld(model.Style{})
	doc := w.sign(nil)
	typed := w.signerInfo(ber.Sorted([][]byte{
		cms.NewAttribute(cms.OIDContentType, ber.OID(cms.OIDData)),
		cms.NewAttribute(cms.OIDMessageDigest, ber.OctetString(algo.SHA256.Sum([]byte("another signature")))),
	})...)
	doc = withUnsigned(doc, appending(cms.NewAttribute(oidCounterSignature, ber.Sequence(), typed)))
	wantFindings(t, doc, doc.Find("sig-1.1"), counterMalformed)
	wantFindings(t, doc, doc.Find("sig-1.2"), counterHasType)
	if moved := doc.Find("sig-1.2"); intact(doc, moved) || len(must(moved.Check()).Covers.Signatures) > 0 {
		t.Error("a counter-signature on another signature counts for this one")
	}
}

func TestTheUserIsToldWhatTheVerdictLeavesOut(t *testing.T) {
	w := newWorld(model.Style{})
	file := bytesOf(w.sign(nil))
	inner := must(Format.Read(model.Input{File: reread(must(w.trySign(w.Signer, input(file), nil))).Enclosed}))
	if wantSound(t, inner); Sniff(must(model.ReadHead(inner.Enclosed))) {
		t.Error("the document itself is taken for a signed file")
	}
	trailed := must(Format.Read(input(append(slices.Clone(file), "\r\n"...))))
	wantFindings(t, trailed, trailed.Signatures[0], trailingBytes)
	wantSound(t, must(Format.Read(input(append(file, make([]byte, 100)...), document))))
}

func TestDetachedContentIsFoundByNameThenByDigest(t *testing.T) {
	file := bytesOf(newWorld(model.Style{}).sign(detach))
	wantSound(t, must(Format.Read(input(file, []byte("one"), document, []byte("two")))))
	in := input(file, document)
	in.Detached = append(in.Detached, model.Memory("dir/letter.txt", []byte("changed")))
	if ref := must(must(Format.Read(in)).Signatures[0].Check()).References[0]; ref.Match != model.Differs || ref.Name != "dir/letter.txt" {
		t.Errorf("the file of that name gave %+v", ref)
	}
	if ref := must(must(Format.Read(input(file))).Signatures[0].Check()).References[0]; ref.Match != model.Missing {
		t.Errorf("no content gave %+v", ref)
	}
	in.Detached = []*model.Content{model.DigestOnly("a", algo.SHA512, algo.SHA512.Sum(document))}
	doc := must(Format.Read(in))
	wantFindings(t, doc, doc.Signatures[0], contentNeeded)
}

func TestEveryWayOfStoringAFileReadsTheSame(t *testing.T) {
	w := newWorld(model.Style{})
	rapid.Check(t, func(rt *rapid.T) {
		content := bytes.Repeat(document, rapid.SampledFrom([]int{0, 1, 7, 15000}).Draw(rt, "copies"))
		content = append(content, rapid.SliceOfN(rapid.Byte(), 0, 3).Draw(rt, "end")...)
		file := bytesOf(must(w.trySign(w.Signer, model.Input{File: model.Memory("a", content)}, nil)))
		if size := rapid.IntRange(0, 3000).Draw(rt, "chunk"); size > 0 {
			file = chunked(file, size)
		}
		switch rapid.IntRange(0, 3).Draw(rt, "armor") {
		case 1:
			file = append([]byte("Signed:\n"), pem.EncodeToMemory(&pem.Block{Type: "PKCS7", Bytes: file})...)
		case 2:
			file = base64.StdEncoding.AppendEncode(nil, file)
		case 3:
			file = append(base64.RawStdEncoding.AppendEncode([]byte("\ufeff\r\n"), file), "\r\n"...)
		}
		doc := must(Format.Read(input(file)))
		var got bytes.Buffer
		err := must(doc.Signatures[0].Check()).References[0].Open(&got)
		if err != nil || !bytes.Equal(got.Bytes(), content) || !intact(doc, doc.Signatures[0]) || len(doc.Findings) > 0 || !Sniff(file[:min(len(file), SniffSize)]) {
			rt.Fatalf("read %d of %d bytes: %v %v", got.Len(), len(content), err, doc.Findings)
		}
	})
}

func TestUnsignedFilesAreNamedForWhatTheyAre(t *testing.T) {
	_, err := Format.Read(input(cms.New(cms.OIDData, nil, algo.SHA256, pkix.Data{}, nil)))
	if !errors.Is(err, model.ErrNoSignature) {
		t.Errorf("a bundle gives %v", err)
	}
	_, err = Format.Read(input(ber.Sequence(ber.OID("1.2.840.113549.1.7.3"), ber.Tagged(0))))
	wantError(t, err, "not SignedData")
	_, err = Format.Read(input(nil))
	wantError(t, err, "ends early")
}

func TestCountsPastTheirLimitsEndTheWork(t *testing.T) {
	w := newWorld(model.Style{})
	info := fileOf(w.sign(nil)).signers[0].info
	deep := info.Element.Raw
	for range MaxCounterDepth + 1 {
		deep = info.WithUnsigned([][]byte{cms.NewAttribute(oidCounterSignature, deep)})
	}
	many := func(oid string, n int) []byte {
		return info.WithUnsigned([][]byte{cms.NewAttribute(oid, slices.Repeat([][]byte{ber.Sequence()}, n+1)...)})
	}
	for what, signerInfo := range map[string][]byte{
		"levels of counter-signatures": deep,
		"signatures in one":            many(oidCounterSignature, MaxSignatures),
		"attributes and values":        info.WithUnsigned([][]byte{cms.NewAttribute(oidCounterSignature, slices.Repeat([][]byte{many("2.999", 9000)}, 12)...)}),
		"time-stamps in one":           many(oidSignatureStamp, MaxTimestamps),
	} {
		_, err := Format.Read(input(cms.New(cms.OIDData, document, algo.SHA256, pkix.Data{}, signerInfo)))
		if wantError(t, err, what); !limit.Is(err) {
			t.Errorf("%v is no limit", err)
		}
	}
	doc := w.stamp(w.sign(nil), model.SignatureStamp)
	fileOf(doc).covered.Spend(MaxCovered)
	if _, err := newest(doc).Check(); !limit.Is(err) {
		t.Errorf("endless coverage gives %v", err)
	}
	doc = withUnsigned(doc, appending(cms.NewAttribute(oidArchiveV2, newest(doc).Raw)))
	fileOf(doc).wasted.Spend(MaxWastedHashing)
	if _, err := newest(doc).Check(); !limit.Is(err) {
		t.Errorf("endless hashing gives %v", err)
	}
}

func FuzzRead(f *testing.F) {
	for _, kind := range archiveKinds {
		w := newWorld(model.Style{ArchiveStamp: kind})
		doc := w.sign(func(req *model.Request) {
			req.Policy, req.Claims = &model.PolicyRef{ID: "2.999", URI: "u", Notice: "n"}, model.Claims{Roles: []string{"r"}, Place: model.Place{Street: "s"}}
		})
		f.Add(base64.StdEncoding.AppendEncode(nil, chunked(bytesOf(doc), 4)))
		f.Add(bytesOf(w.archive(must(w.addSigner(doc, counterSign("sig-1"))))))
	}
	w := newWorld(model.Style{Force: true})
	f.Fuzz(func(t *testing.T, b []byte) {
		doc, err := Format.Read(input(b))
		if err != nil {
			return
		}
		for _, s := range doc.All() {
			s.Outline()
			if integrity, err := s.Check(); err == nil && integrity == nil {
				t.Fatal("neither a result nor an error")
			}
		}
		// Whatever can be renewed is then covered by the new time-stamp.
		renewed, err := doc.Editor.Stamp(doc.Signatures[:1], model.ArchiveStamp, w.stamper(algo.SHA256), w.style)
		if err == nil && !slices.ContainsFunc(reread(renewed).Signatures[0].Timestamps, matches) {
			t.Fatal("the new archive time-stamp does not match")
		}
	})
}

func TestHashingIsBoundedAlsoWhereImprintsMatch(t *testing.T) {
	for _, kind := range []string{kindV2, kindV3, ""} {
		w := newWorld(model.Style{ArchiveStamp: kind, Legacy: kind == ""})
		doc := w.embed(w.stamp(w.sign(nil), model.SignatureStamp))
		doc = w.stamp(doc, map[bool]model.Kind{false: model.ArchiveStamp, true: model.ReferencesStamp}[kind == ""])
		fileOf(doc).hashed.Spend(2 * MaxHashing)
		if _, err := newest(doc).Check(); !limit.Is(err) {
			t.Errorf("%s: %v", newest(doc).Name, err)
		}
	}
}

// The state of RIPEMD-160 cannot be copied, so each reading takes the content again.
func TestContentThatIsReadAgainForEachReadingCounts(t *testing.T) {
	w := newWorld(model.Style{})
	const size = 1 << 16
	doc := must(w.trySign(w.Signer, input(make([]byte, size)), nil))
	token := w.TSA.Stamp(algo.RIPEMD160.Crypto(), make([]byte, 20), testpki.TokenOptions{})
	doc = withUnsigned(doc, appending(cms.NewAttribute(oidArchiveV2, slices.Repeat([][]byte{token}, 40)...)))
	fileOf(doc).hashed.Spend(MaxHashing)
	var err error
	for _, stamp := range doc.Signatures[0].Timestamps {
		_, err = stamp.Check()
	}
	if !limit.Is(err) {
		t.Errorf("got %v, want a limit", err)
	}
}
