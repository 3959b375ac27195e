package archive_test

import (
	"bytes"
	"crypto"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/testpki"
)

func (s *scene) tokenOver(content []byte) []byte {
	sum := sha256.Sum256(content)
	return s.tsa.Stamp(crypto.SHA256, sum[:], testpki.TokenOptions{})
}

// xmlRecord is written as another producer might: with a prefix, indentation and a comment.
func xmlRecord(token []byte) []byte {
	return fmt.Appendf(nil, `<?xml version="1.0" encoding="UTF-8"?>
<ers:EvidenceRecord xmlns:ers="urn:ietf:params:xml:ns:ers" xmlns:other="urn:example" Version="1.0">
  <ers:ArchiveTimeStampSequence>
    <!-- the first chain -->
    <ers:ArchiveTimeStampChain Order="1">
      <ers:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>
      <ers:CanonicalizationMethod Algorithm="http://www.w3.org/TR/2001/REC-xml-c14n-20010315"/>
      <ers:ArchiveTimeStamp Order="1">
        <ers:TimeStamp><ers:TimeStampToken Type="RFC3161">%s</ers:TimeStampToken></ers:TimeStamp>
      </ers:ArchiveTimeStamp>
    </ers:ArchiveTimeStampChain>
  </ers:ArchiveTimeStampSequence>
</ers:EvidenceRecord>`, base64.StdEncoding.EncodeToString(token))
}

func withProof(name string, content []byte, suffix string, proof []byte) archive.Input {
	in := input(name, content)
	in.Folder = fstest.MapFS{name + suffix: {Data: proof}}
	return in
}

// takenOver returns documents that came with proofs from start, and whose archive has since renewed in both ways.
func (s *scene) takenOver() []archive.Added {
	other := sceneIn(s, s.PKI)
	batch := other.add(plainFiles("theirs", 3)...)
	theirs := other.export(batch[1].ID, 0)
	signed := s.signed("its signer will have expired")
	inputs := []archive.Input{
		withProof(theirs[0].name, theirs[0].content, ".ers", theirs[1].content),
		withProof("stamped.txt", []byte("stamped"), ".tst", s.tokenOver([]byte("stamped"))),
		withProof("xml.txt", []byte("xml"), ".ers", xmlRecord(s.tokenOver([]byte("xml")))),
		withProof("signed.p7m", signed, ".ers.xml", xmlRecord(s.tokenOver(signed))),
	}
	s.Clock.AdvanceDate(1, 0, 0)
	s.newTSA(10)
	all := s.add(inputs...)
	s.outliveAuthority(len(all))
	s.opts.Hash = sha512
	s.outliveAuthority(len(all))
	return all
}

func TestAnotherSystemsProofIsContinuedFromItsDate(t *testing.T) {
	s := newScene(t)
	for i, added := range s.takenOver() {
		r := s.passesFrom(added.ID, start)
		if want := []string{"asn1", "xml"}[i/2]; added.State != archive.Protected || !added.ProvenTime.Equal(start) || r.EvidenceRecords[0].Encoding != want {
			t.Errorf("%+v in %s", added, r.EvidenceRecords[0].Encoding)
		}
	}
	s.expect(4, 0, 0, 0)
	s.sound()
}

func TestAProofThatDoesNotHoldIsNotTakenOver(t *testing.T) {
	s := newScene(t)
	stranger := newScene(t)
	inputs := []archive.Input{
		withProof("a", []byte("a"), ".tst", s.tokenOver([]byte("another file"))),
		withProof("b", []byte("b"), ".tst", stranger.tokenOver([]byte("b"))),
		withProof("c", []byte("c"), ".ers", []byte("no record")),
		withProof("d", []byte("d"), ".ers", bytes.Replace(xmlRecord(s.tokenOver([]byte("d"))), []byte(`Order="1"`), nil, 1)),
	}
	s.Clock.Advance(day)
	for _, added := range s.add(inputs...) {
		if !strings.Contains(added.Warning, "was not taken over") || !s.proves(added.ID).Equal(start.Add(day)) {
			t.Errorf("%+v", added)
		}
	}
}

func TestDisposalTakesADocumentsOwnEvidenceAndNoOther(t *testing.T) {
	s := newScene(t)
	patient := s.CA.NewSigner(testpki.Spec{Name: "A Patient", Revocation: testpki.OCSPOnly})
	signed := s.signBy(patient, "consent", []byte("consent"), longsig.SignOptions{})
	all := s.addWith(underRecord, withProof("consent.p7m", signed, ".ers", xmlRecord(s.tokenOver(signed))), input("other.p7m", s.signed("other")))
	s.outliveAuthority(2)
	_, err := s.ar.Dispose(ctx, "asked for", all[0].ID)
	s.must(err)
	for _, path := range s.stored(".") {
		content, err := os.ReadFile(path)
		if s.must(err); bytes.Contains(content, []byte("A Patient")) || bytes.Contains(content, []byte("the first chain")) {
			t.Errorf("%s still has part of it", path)
		}
	}
	s.outliveAuthority(1)
	s.passesFrom(all[1].ID, start)
	s.sound()
}
