package archive_test

import (
	"bytes"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"testing/iotest"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

func TestABatchTakesOneTokenAndEachFileComesBackUnchanged(t *testing.T) {
	onBothStores(t, func(s *scene) {
		contents := map[string][]byte{
			"empty": {}, "large.bin": bytes.Repeat([]byte("0123456789"), 300_000), "紹介状.txt": []byte("紹介"),
			"\x8f\xd0\x89\xee.txt": []byte("a name in Shift_JIS"), "broken.xml": []byte("<a><b></a>"),
		}
		var inputs []archive.Input
		for name, content := range contents {
			inputs = append(inputs, input("some/folder/"+name, content))
		}
		all := s.add(inputs...)
		if n := s.tokens(); n != 1 || len(all) != len(contents) {
			s.Errorf("%d tokens for %d results", n, len(all))
		}
		for i, added := range all {
			files := s.export(added.ID, 0)
			content := contents[files[0].name]
			if added.File != inputs[i].Name || added.ID != fmt.Sprintf("%x", sha256.Sum256(content)) || added.State != archive.Protected {
				s.Errorf("%+v", added)
			}
			if len(files) != 2 || !bytes.Equal(files[0].content, content) || files[1].name != files[0].name+".ers" || !s.proves(added.ID).Equal(start) {
				s.Errorf("the export of %q is wrong", added.File)
			}
		}
		s.sound()
	})
}

func TestAddingAgainChangesNothing(t *testing.T) {
	s := newScene(t)
	signed := s.signed("twice")
	first := s.add(input("a", []byte("same")), input("b", []byte("same")), input("c.p7m", signed))
	s.tokens()
	files := s.stored(".")
	again := s.add(input("d", []byte("same")), input("e.p7m", signed))
	if first[0].Existing || !first[1].Existing || !again[0].Existing || !again[1].Existing || again[0].Name != "a" ||
		first[1].ID != first[0].ID || again[0].ID != first[0].ID || again[1].ID != first[2].ID {
		t.Errorf("%+v\n%+v", first, again)
	}
	if s.tokens() != 0 || !slices.Equal(files, s.stored(".")) {
		t.Error("the archive has changed")
	}
	s.expect(2, 0, 0, 0)
}

func TestWritersThatRaceStoreEachFileOnce(t *testing.T) {
	onBothStores(t, func(s *scene) {
		s.open()
		var wg sync.WaitGroup
		var fresh [4]int
		for i := range fresh {
			wg.Go(func() {
				ar, err := archive.Open(ctx, s.opts)
				if err != nil {
					s.Error(err)
					return
				}
				defer ar.Close()
				for added, err := range ar.Add(ctx, slices.Values(plainFiles("doc", 50+10*i)), archive.AddOptions{}) {
					if err != nil || added.State != archive.Protected {
						s.Errorf("%+v, %v", added, err)
					} else if !added.Existing {
						fresh[i]++
					}
				}
			})
		}
		wg.Wait()
		if fresh[0]+fresh[1]+fresh[2]+fresh[3] != 80 {
			s.Errorf("new files: %v", fresh)
		}
		s.expect(80, 0, 0, 0)
		s.sound()
	})
}

func TestASignedFileIsStampedAtOnceAndSealedAfterTheGracePeriod(t *testing.T) {
	s := newScene(t)
	s.opts.Trust.Grace = day
	original := s.signed("referral")
	added := s.add(input("referral.p7m", original))[0]
	if added.State != archive.Waiting || added.Indication != report.TotalPassed || added.Protection != archive.ArchiveTimestamp || added.Due.Before(start.Add(day)) {
		t.Fatalf("%+v", added)
	}
	s.Clock.Advance(23 * time.Hour)
	s.renew(archive.RenewOptions{}, 0)
	s.expect(0, 1, 0, 0)
	s.Clock.Advance(2 * time.Hour)
	s.expect(0, 0, 1, 0)
	s.renew(archive.RenewOptions{}, 1)
	s.history(added.ID, "added, time-stamped, sealed")
	s.Clock.AdvanceDate(5, 0, 0) // the signer's certificate has expired
	if !s.proves(added.ID).Equal(start) || len(s.export(added.ID, 0)) != 1 || !bytes.Equal(s.export(added.ID, 1)[0].content, original) {
		t.Error("the export is wrong")
	}
}

func TestASignerWhoseRevocationShowsDuringTheGracePeriodIsNotSealed(t *testing.T) {
	s := newScene(t)
	s.opts.Trust.Grace = day
	id := s.add(input("a.p7m", s.signed("stolen card")))[0].ID
	s.Signer.Revoke(start.Add(-time.Hour), testpki.KeyCompromise)
	s.Clock.Advance(2 * day)
	s.renewFails(archive.RenewOptions{}, 1, "revoked")
	s.history(id, "added, time-stamped")
	s.expect(0, 0, 0, 1)
}

func TestRevocationDataThatNeverComesIsAProblem(t *testing.T) {
	s := newScene(t)
	s.opts.Trust.Grace = day
	s.add(input("a.p7m", s.signed("a")))
	s.Outage(s.CA.CRLURL, s.CA.OCSPURL)
	s.Clock.Advance(10 * day)
	s.renewFails(archive.RenewOptions{}, 1, "cannot be extended")
}

func TestAFailedSignatureIsStoredOnlyWhenAsked(t *testing.T) {
	s := newScene(t)
	forged := bytes.Replace(s.signed("pay 100"), []byte("pay 100"), []byte("pay 900"), 1)
	all, err := s.tryAdd(archive.AddOptions{}, input("forged.p7m", forged), input("plain", []byte("plain")))
	s.must(err)
	if refused := all[0]; !errors.Is(refused.Err, archive.ErrRefused) || refused.ID != "" || refused.Indication != report.TotalFailed || len(refused.Findings) == 0 {
		t.Errorf("%+v", refused)
	}
	if c, _ := s.ar.Check(ctx); c.Documents != 1 {
		t.Errorf("%+v", c)
	}
	all, err = s.tryAdd(archive.AddOptions{KeepFailed: true}, input("forged.p7m", forged))
	s.must(err)
	if kept := all[0]; kept.Protection != archive.EvidenceRecord || kept.Indication != report.TotalFailed || !s.proves(kept.ID).Equal(start) {
		t.Errorf("%+v", kept)
	}
}

func TestSignedFilesGetARecordOnRequestOrWhenTheyCanNeverPass(t *testing.T) {
	s := newScene(t)
	asked, expired := s.signed("asked"), s.signed("expired")
	all, err := s.tryAdd(archive.AddOptions{EvidenceRecord: true}, input("asked.p7m", asked))
	s.must(err)
	if all[0].State != archive.Protected || !bytes.Equal(s.export(all[0].ID, 0)[0].content, asked) {
		t.Errorf("%+v", all[0])
	}
	s.Clock.AdvanceDate(3, 0, 0)
	for _, added := range append(all, s.add(input("expired.p7m", expired))...) {
		if s.proves(added.ID); added.Protection != archive.EvidenceRecord {
			t.Errorf("%+v", added)
		}
	}
}

func TestAnUnknownSignerIsStampedAtOnceAndSealedOnceTrusted(t *testing.T) {
	s := newScene(t)
	stranger := s.NewRoot(testpki.Spec{}).NewSigner(testpki.Spec{})
	added := s.add(input("a.p7m", s.signBy(stranger, "a", []byte("a"), longsig.SignOptions{})))[0]
	if added.State != archive.AtRisk || added.Indication != report.Indeterminate {
		t.Fatalf("%+v", added)
	}
	s.Clock.Advance(30 * day)
	s.opts.Trust = s.Trust()
	s.renew(archive.RenewOptions{}, 1)
	if !s.proves(added.ID).Equal(start) {
		t.Error("the first time-stamp was lost")
	}
}

func TestDetachedContentIsKeptWithItsSignature(t *testing.T) {
	content := []byte("a scanned page")
	for name, opts := range map[string]archive.AddOptions{"native": {}, "record": {EvidenceRecord: true}} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			detached := func() archive.Input {
				return input("scan.tiff.p7s", s.signBy(s.Signer, "scan.tiff", content, longsig.SignOptions{Packaging: longsig.Detached}))
			}
			given, found, alone := detached(), detached(), detached()
			given.Content = []archive.Input{input("elsewhere/scan.tiff", content)}
			found.Folder = fstest.MapFS{"scan.tiff": {Data: content}}
			all, err := s.tryAdd(opts, given, found, alone)
			s.must(err)
			if !errors.Is(all[2].Err, archive.ErrRefused) {
				t.Errorf("without content: %+v", all[2])
			}
			s.opts.Hash = sha512
			s.renew(archive.RenewOptions{All: true}, 2)
			for _, added := range all[:2] {
				if kept := s.export(added.ID, 0)[1]; kept.name != "scan.tiff" || !bytes.Equal(kept.content, content) || !s.proves(added.ID).Equal(start) {
					t.Errorf("%+v", added)
				}
			}
			s.sound()
			other := input("scan.tiff.p7s", s.export(all[0].ID, 1)[0].content)
			other.Content = []archive.Input{input("scan.tiff", []byte("another page"))}
			if all, _ = s.tryAdd(opts, other); !errors.Is(all[0].Err, archive.ErrRefused) {
				t.Errorf("with other content: %+v", all[0])
			}
		})
	}
}

func TestFilesAreStoredWhenTheAuthorityIsDownAndStampedLater(t *testing.T) {
	s := newScene(t)
	end := s.Outage(s.tsa.URL)
	inputs := plainFiles("doc", 2)
	for i := range 5 {
		inputs = append(inputs, input("a.p7m", s.signed(fmt.Sprint(i))))
	}
	all, err := s.tryAdd(archive.AddOptions{}, inputs...)
	if err == nil || len(all) != 7 || all[6].ID == "" || all[6].Protection != archive.ArchiveTimestamp {
		t.Fatalf("%+v, %v", all, err)
	}
	if n := s.tokens(); n > 9 { // three requests, each of which the client repeats
		t.Errorf("an authority that is down was asked %d times", n)
	}
	s.expect(0, 0, 0, 7)
	end()
	s.renew(archive.RenewOptions{}, 7)
	s.expect(7, 0, 0, 0)
}

func TestWhatIsLeftUnstampedIsDueAndThenAtRisk(t *testing.T) {
	s := newScene(t)
	s.tsa = nil
	id := s.add(plainFiles("doc", 1)...)[0].ID
	s.expect(0, 0, 1, 0)
	s.Clock.Advance(8 * day)
	s.expect(0, 0, 0, 1)
	if _, err := s.ar.Renew(ctx, archive.RenewOptions{}); err == nil || len(s.export(id, 0)) != 1 {
		t.Errorf("renewal without an authority: %v", err)
	}
	s.tsa = s.TSA
	if again := s.add(plainFiles("doc", 1)...)[0]; !again.Existing || again.State != archive.Protected {
		t.Errorf("%+v", again)
	}
}

func TestAFirstTokenThatCannotBeVerifiedYetIsKept(t *testing.T) {
	s := newScene(t)
	s.tsa = s.CA.NewTSA(testpki.Spec{}) // its token lacks the intermediate
	s.opts.Trust = pki.Trust{}
	added := s.add(plainFiles("doc", 1)...)[0]
	if added.State != archive.AtRisk {
		t.Fatalf("%+v", added)
	}
	s.Clock.Advance(day)
	s.opts.Trust = s.Trust()
	s.renew(archive.RenewOptions{}, 1)
	s.history(added.ID, "added, time-stamped, time-stamp verified")
	if !s.proves(added.ID).Equal(start) || s.tokens() != 1 {
		t.Error("the first token was not kept")
	}
}

func TestABadInputSpoilsOnlyItself(t *testing.T) {
	s := newScene(t)
	fault := errors.New("bad sector")
	clash := input("a", nil)
	clash.Content = []archive.Input{input("a.ers", nil)}
	all, err := s.tryAdd(archive.AddOptions{},
		archive.Input{Name: "unreadable", Body: iotest.ErrReader(fault)}, input("..", nil), input(strings.Repeat("n", 1025), nil), clash, input("good", []byte("good")))
	s.must(err)
	if !errors.Is(all[0].Err, fault) || all[1].Err == nil || !limit.Is(all[2].Err) || all[3].Err == nil || all[4].Err != nil {
		t.Errorf("%+v", all)
	}
	s.expect(1, 0, 0, 0)
}

func TestListGoesOnAfterAnyDocument(t *testing.T) {
	onBothStores(t, func(s *scene) {
		added := append(s.add(plainFiles("a", 1200)...), s.add(plainFiles("b", 3)...)...)
		next := 100
		for d, err := range s.ar.List(ctx, added[next-1].ID) {
			if err != nil || d.ID != added[next].ID {
				s.Fatalf("at %d: %+v, %v", next, d, err)
			}
			next++
		}
		if _, err := s.ar.Document(ctx, "not an ID"); next != len(added) || !errors.Is(err, archive.ErrNotFound) {
			s.Errorf("listed up to %d; unknown ID: %v", next, err)
		}
	})
}

func TestAFormThatTakesNoTimestampsGetsARecord(t *testing.T) {
	s, dir := newScene(t), t.TempDir()
	key, err := x509.MarshalPKCS8PrivateKey(s.Signer.Key)
	s.must(err)
	const ns = "http://www.w3.org/"
	for name, content := range map[string][]byte{
		"key.der": key, "signer.der": s.Signer.Certificate.Raw,
		"template.xml": []byte(`<a><Signature xmlns="` + ns + `2000/09/xmldsig#"><SignedInfo>
			<CanonicalizationMethod Algorithm="` + ns + `2001/10/xml-exc-c14n#"/><SignatureMethod Algorithm="` + ns + `2001/04/xmldsig-more#ecdsa-sha256"/>
			<Reference URI=""><Transforms><Transform Algorithm="` + ns + `2000/09/xmldsig#enveloped-signature"/></Transforms>
			<DigestMethod Algorithm="` + ns + `2001/04/xmlenc#sha256"/><DigestValue/></Reference>
			</SignedInfo><SignatureValue/><KeyInfo><X509Data/></KeyInfo></Signature></a>`),
	} {
		s.must(os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	signed := testenv.Run(t, dir, "xmlsec1", "--sign", "--privkey-der", "key.der,signer.der", "template.xml")
	added := s.add(input("plain.xml", []byte(signed)))[0]
	if added.Indication != report.TotalPassed || added.Protection != archive.EvidenceRecord || added.Warning == "" || !s.proves(added.ID).Equal(start) {
		t.Errorf("%+v", added)
	}
	s.history(added.ID, "added, given an evidence record, time-stamped, validation data added")
}
