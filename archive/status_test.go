package archive_test

import (
	"context"
	"errors"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/timestamp"
)

func TestADamagedDocumentHidesNoRevocationOfItsAuthority(t *testing.T) {
	s := newScene(t)
	s.pair()
	s.add(input("other.txt", []byte("other")), input("other.p7m", s.signed("other")))
	s.spoil([]byte("plain text"))
	for _, pack := range s.stored("packs") { // every version of the signed file
		b, err := os.ReadFile(pack)
		s.must(err)
		s.must(os.WriteFile(pack, []byte(strings.ReplaceAll(string(b), "signed text", "spoilt text")), 0o600))
	}
	if status := s.expect(2, 0, 0, 2); len(status.Damage) != 2 {
		t.Errorf("status met damage, and reports %+v", status.Damage)
	}
	s.Clock.AdvanceDate(3, 0, 0)
	s.TSA.Revoke(time.Time{}, testpki.KeyCompromise)
	s.Clock.Advance(day)
	s.expect(0, 0, 0, 4)
}

func TestAProofThatDoesNotPassIsAtRiskThoughItsNewestTimestampDoes(t *testing.T) {
	s := newScene(t)
	before := s.Trust()
	stranger := s.NewRoot(testpki.Spec{}).NewSigner(testpki.Spec{})
	s.opts.Trust = s.Trust()
	s.add(input("a.p7m", s.signBy(stranger, "a", []byte("a"), longsig.SignOptions{})), input("b.p7m", s.signed("b")))
	s.expect(2, 0, 0, 0)
	s.opts.Trust = before
	s.expect(1, 0, 0, 1)
}

func TestStatusNoticesAnIndexThatIsAheadOfTheFiles(t *testing.T) {
	s := newScene(t)
	s.add(plainFiles("doc", 1)...)
	s.must(os.RemoveAll(s.opts.Dir + "/journal"))
	s.opts.Trust.Anchors = nil
	if status, err := s.open().Status(ctx); err != nil || len(status.Damage) != 1 {
		t.Errorf("%+v, %v", status, err)
	}
	if all, err := s.tryAdd(archive.AddOptions{}, plainFiles("doc", 1)...); !errors.Is(err, archive.ErrDamaged) {
		t.Errorf("adding again: %+v, %v", all, err)
	}
}

func TestAnInterruptedRenewalOfEverythingIsCarriedThrough(t *testing.T) {
	onBothStores(t, func(s *scene) {
		s.pair()
		s.newTSA(10)
		running, interrupt := context.WithCancel(ctx)
		defer interrupt()
		opts := s.opts
		var err error
		opts.TSA, err = timestamp.NewClient(timestamp.Options{URLs: []string{s.tsa.URL}, HTTPClient: &http.Client{
			Transport: roundTripper(func(*http.Request) (*http.Response, error) {
				interrupt()
				return nil, running.Err()
			}),
		}})
		s.must(err)
		ar, err := archive.Open(ctx, opts)
		s.must(err)
		defer ar.Close()
		if _, err := ar.Renew(running, everything); !errors.Is(err, context.Canceled) {
			s.Fatal(err)
		}
		s.expect(0, 0, 0, 2)
		s.renew(due, 2)
		s.expect(2, 0, 0, 0)
	})
}

func TestStatusSaysWhenItCouldNotVerify(t *testing.T) {
	s := newScene(t)
	s.pair()
	s.Clock.Advance(30 * day)
	if !s.expect(2, 0, 0, 0).Verified {
		t.Error("not verified although revocation data can be had")
	}
	s.Outage()
	if s.expect(2, 0, 0, 0).Verified {
		t.Error("verified without revocation data")
	}
}
