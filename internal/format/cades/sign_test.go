package cades

import (
	"bytes"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/testpki"
)

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one about %q", err, text)
	}
}

func parallel(req *model.Request) { req.Parallel = true }

func counterSign(id string) func(*model.Request) {
	return func(req *model.Request) { req.CounterSign = id }
}

// addSigner has someone new sign an existing file.
func (w *world) addSigner(doc *model.Document, how func(*model.Request), content ...[]byte) (*model.Document, error) {
	return w.trySign(w.CA.NewSigner(testpki.Spec{Name: "Second"}), input(bytesOf(doc), content...), how)
}

func TestEachKindOfKeySignsWithItsPrescribedDigest(t *testing.T) {
	w := newWorld(model.Style{})
	for kind, want := range map[testpki.KeyType]algo.Hash{
		testpki.P384: algo.SHA384, testpki.RSA2048: algo.SHA256, testpki.Ed25519: algo.SHA512,
		testpki.MLDSA44: algo.SHA512, testpki.MLDSA65: algo.SHA512, testpki.MLDSA87: algo.SHA512,
	} {
		id := w.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(kind)})
		doc := reread(must(w.trySign(id, model.Input{File: model.Memory("a", document)}, nil)))
		if wantSound(t, doc); must(doc.Signatures[0].Check()).References[0].Hash != want {
			t.Errorf("%s does not sign with %v", kind, want)
		}
	}
}

func TestMLDSANeverSignsUnderAWeakerDigest(t *testing.T) {
	w := newWorld(model.Style{})
	id := w.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.MLDSA65)})
	for asked, want := range map[algo.Hash]algo.Hash{algo.SHA256: algo.SHA512, algo.SHA3_384: algo.SHA3_384} {
		doc := must(w.trySign(id, model.Input{File: model.Memory("a", document)}, func(req *model.Request) { req.Hash = asked }))
		if got := must(doc.Signatures[0].Check()).References[0].Hash; got != want {
			t.Errorf("asking for %v gave %v, want %v", asked, got, want)
		}
	}
}

func TestClaimsAndPolicyAreReadBack(t *testing.T) {
	claims := model.Claims{
		Commitments: []string{"1.2.840.113549.1.9.16.6.1", "1.2.840.113549.1.9.16.6.5"},
		Roles:       []string{"Medical Doctor", "薬剤師"}, CertifiedRoles: [][]byte{ber.Sequence(ber.Int(1))},
		Place:     model.Place{Country: "JP", Locality: "港区", Street: "1-2-3"},
		MediaType: "text/plain", Description: "紹介状",
	}
	policy := &model.PolicyRef{
		ID: "2.999.1", Hash: algo.SHA256, Digest: algo.SHA256.Sum([]byte("policy")),
		URI: "https://pki.test/policy", Notice: "Read me", Document: []byte("policy"),
	}
	for _, style := range []model.Style{{}, {Legacy: true}} {
		w := newWorld(style)
		doc := reread(w.sign(func(req *model.Request) {
			req.Claims, req.Policy, req.Options = claims, policy, Options{PolicyDocument: policy.Document}
		}))
		s := doc.Signatures[0]
		if wantSound(t, doc); !reflect.DeepEqual(s.Claims, claims) || !reflect.DeepEqual(s.Policy, policy) {
			t.Errorf("read %+v and %+v", s.Claims, s.Policy)
		}
		if s.Form != "CAdES-EPES" || !s.ClaimedTime.Equal(w.Clock.Now()) {
			t.Errorf("it is %s, claimed at %v", s.Form, s.ClaimedTime)
		}
	}
}

func TestPolicyWithoutADigestHasNone(t *testing.T) {
	for _, policy := range []*model.PolicyRef{{ID: "2.999.1", Hash: algo.SHA256}, {Implied: true}} {
		doc := newWorld(model.Style{}).sign(func(req *model.Request) { req.Policy = policy })
		if got := doc.Signatures[0].Policy; !reflect.DeepEqual(got, policy) {
			t.Errorf("read %+v, want %+v", got, policy)
		}
	}
}

func paths(s *model.Signature) (all []string) {
	for _, e := range s.Outline() {
		all = append(all, e.Path)
	}
	return all
}

func TestOptionsChooseTheSignedAttributes(t *testing.T) {
	w := newWorld(model.Style{})
	crl := w.CA.CRL(testpki.StatusOptions{})
	doc := w.sign(func(req *model.Request) {
		req.Options = Options{
			NoSigningTime: true, ContentType: "2.999.7", ContentIdentifier: []byte("id"),
			ContentReference: &ContentReference{Identifier: []byte("other"), Signature: []byte{1}},
			Attributes:       [][]byte{cms.NewAttribute(cms.OIDAdobeRevocation, ber.Sequence(ber.Tagged(0, ber.Sequence(crl))))},
		}
	})
	s := doc.Signatures[0]
	wantSound(t, doc)
	for name, want := range map[string]bool{"signing-time": false, "content-identifier": true, "content-reference": true} {
		if slices.Contains(paths(s), "SignerInfo/signedAttrs/"+name) != want {
			t.Errorf("%s is present: %v", name, !want)
		}
	}
	if !slices.Contains(s.Outline(), model.Element{Path: "SignerInfo/signedAttrs/content-type", OID: cms.OIDContentType, Value: "2.999.7"}) {
		t.Errorf("the outline lacks the content type: %v", s.Outline())
	}
	if covered := must(s.Check()).Covers.Data.CRLs; len(covered) != 1 || !bytes.Equal(covered[0].Raw, crl) || len(s.Data.CRLs) != 1 {
		t.Error("the CRL in Adobe's attribute is not signed validation data")
	}
}

func TestWhatCannotBeHonouredIsRefusedByName(t *testing.T) {
	w := newWorld(model.Style{})
	for text, change := range map[string]func(*model.Request){
		"enveloped":          func(req *model.Request) { req.Packaging = model.Enveloped },
		"reason":             func(req *model.Request) { req.Claims.Reason = "why not" },
		"an ID":              func(req *model.Request) { req.ID = "mine" },
		"a signature policy": func(req *model.Request) { req.Policy = &model.PolicyRef{ID: "https://pki.test/p"} },
		"a commitment type":  func(req *model.Request) { req.Claims.Commitments = []string{"approval"} },
		"needs an authority": func(req *model.Request) { req.StampContent = true },
		"v1, v1.5.1":         func(req *model.Request) { req.Style.ArchiveStamp = "v4" },
		"object identifier":  func(req *model.Request) { req.Options = Options{ContentType: "text"} },
	} {
		_, err := w.trySign(w.Signer, model.Input{File: model.Memory("a", document)}, change)
		wantError(t, err, text)
	}
}

func TestABareDigestIsSignedDetached(t *testing.T) {
	w := newWorld(model.Style{})
	in := model.Input{File: model.DigestOnly("a", algo.SHA256, algo.SHA256.Sum(document))}
	wantSound(t, reread(w.archive(must(w.trySign(w.Signer, in, detach))), document))
	_, err := w.trySign(w.Signer, in, nil)
	wantError(t, err, "detached packaging")
}

func TestFinishRefusesOtherContentAndDamagedState(t *testing.T) {
	w := newWorld(model.Style{})
	in := model.Input{File: model.Memory("a", document)}
	state := must(Format.Prepare(in, w.request(w.Signer))).State
	_, _, err := Format.Finish(model.Input{File: model.Memory("b", []byte("other"))}, state, []byte{1})
	wantError(t, err, "not what the signature was prepared for")
	_, _, err = Format.Finish(in, state[:len(state)-1], []byte{1})
	wantError(t, err, "damaged")
	_, _, err = Format.Finish(in, ber.Sequence(ber.Int(2)), []byte{1})
	wantError(t, err, "version 2")
}

func TestContentTimestampIsSignedAndOverTheContent(t *testing.T) {
	w := newWorld(model.Style{})
	stamper := w.stamper(algo.SHA512)
	doc := w.sign(func(req *model.Request) {
		req.Packaging, req.Stamper, req.StampContent = model.Detached, &stamper, true
	})
	s := reread(doc, document).Signatures[0]
	if !matches(s.Timestamps[0]) || !slices.Equal(must(s.Check()).Covers.Timestamps, s.Timestamps) {
		t.Error("the content time-stamp does not match, or is not under the signature")
	}
	if covers := must(s.Timestamps[0].Check()).Covers; len(covers.Signatures) > 0 {
		t.Error("a content time-stamp proves the signature")
	}
	if matches(reread(doc, []byte("other")).Signatures[0].Timestamps[0]) {
		t.Error("the content time-stamp matches other content")
	}
}

func TestFurtherSignersLeaveEveryKindOfArchiveStampAlone(t *testing.T) {
	for _, kind := range archiveKinds {
		w := newWorld(model.Style{ArchiveStamp: kind})
		doc := reread(must(w.addSigner(w.archive(w.sign(detach)), parallel, document)), document)
		if wantSound(t, doc); len(doc.Signatures) != 2 || doc.Signatures[1].Level != model.B {
			t.Fatalf("%s: %d signatures", kind, len(doc.Signatures))
		}
		doc = must(doc.Editor.Stamp(doc.Signatures[1:], model.SignatureStamp, w.stamper(algo.SHA256), w.style))
		wantSound(t, reread(w.renew(doc), document))

		countered, err := w.addSigner(w.archive(w.sign(nil)), counterSign("sig-1"))
		if kind != kindV3 {
			wantError(t, err, "would break an archive time-stamp of sig-1")
		} else {
			wantSound(t, reread(must(countered, err)))
		}
	}
}

func TestParallelSignerNeedsTheSameContent(t *testing.T) {
	w := newWorld(model.Style{})
	_, err := w.addSigner(w.sign(detach), parallel)
	wantError(t, err, "as detached content")
	_, err = w.addSigner(w.sign(detach), parallel, []byte("other"))
	wantError(t, err, "not what sig-1 signed")
}

func TestCounterSignaturesNestAndKeepTheirIDs(t *testing.T) {
	w := newWorld(model.Style{})
	doc := w.sign(detach)
	for _, id := range []string{"sig-1", "sig-1", "sig-1.1"} {
		doc = must(w.addSigner(doc, counterSign(id))) // which needs no content
	}
	doc = reread(doc, document)
	value := doc.Find("sig-1.1.1").Value
	doc = must(doc.Editor.Stamp(doc.All(), model.SignatureStamp, w.stamper(algo.SHA256), w.style))
	inner := doc.Find("sig-1.1.1")
	if !bytes.Equal(inner.Value, value) || doc.Editor.FrozenBy(inner) != nil || must(inner.Check()).Covers.Signatures[0].ID != "sig-1.1" {
		t.Error("the inner counter-signature moved, is frozen, or does not cover its parent")
	}
	doc = reread(w.renew(doc), document)
	inner = doc.Find("sig-1.1.1")
	if wantSound(t, doc); doc.Editor.FrozenBy(inner) != doc.Signatures[0] || inner.Level != model.LTA {
		t.Error("the archive time-stamp does not seal the counter-signature")
	}
	_, err := w.addSigner(doc, counterSign("sig-1.2"))
	wantError(t, err, "would break")
	_, err = w.addSigner(doc, counterSign("sig-9"))
	wantError(t, err, "no readable signature")
}
