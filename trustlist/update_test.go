package trustlist_test

import (
	"bytes"
	"context"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/trustlist"
)

func (s *scheme) requests() []string {
	asked := slices.Sorted(slices.Values(s.asked))
	s.asked = nil
	return asked
}

func TestAnEmptyCacheIsFilledOnceAndOnlyWithANetwork(t *testing.T) {
	s := newScheme(t)
	o := s.options
	o.EU, o.Fetcher = true, nil
	if _, err := trustlist.Load(t.Context(), o); !errors.Is(err, trustlist.ErrEmpty) {
		t.Fatalf("offline: %v", err)
	}
	o.Fetcher = s.options.Fetcher
	for _, want := range [][]string{{"EE.xml", "LV.xml", "lotl.xml"}, nil} {
		s.expect(s.load(o), s.sign(longsig.B), report.QESig)
		if got := s.requests(); !slices.Equal(got, want) {
			t.Errorf("asked for %v, want %v", got, want)
		}
	}
}

func TestABadUpdateKeepsTheLastGoodListAndIsNamed(t *testing.T) {
	for name, c := range map[string]struct {
		spoil   func(*scheme)
		problem string
	}{
		"unreachable":   {func(s *scheme) { delete(s.published, "EE.xml") }, "EE unreachable"},
		"an error page": {func(s *scheme) { s.published["EE.xml"] = []byte("<html/>") }, "EE unreadable"},
		"altered": {func(s *scheme) {
			s.published["EE.xml"] = bytes.Replace(s.list("EE", 6), []byte(">6<"), []byte(">5<"), 1)
		}, "EE altered"},
		"rolled back":    {func(s *scheme) { s.published["EE.xml"] = s.list("EE", 4) }, "EE rolled-back"},
		"another's list": {func(s *scheme) { s.published["EE.xml"] = s.list("LV", 9) }, "EE foreign-signer"},
		"another's key": {func(s *scheme) {
			s.operators["EE"] = s.operators["LV"]
			s.published["EE.xml"] = s.list("EE", 6)
		}, "EE foreign-signer"},
		"no list of lists":     {func(s *scheme) { delete(s.published, "lotl.xml") }, "EU unreachable"},
		"an old list of lists": {func(s *scheme) { s.published["lotl.xml"] = s.listOfLists(0, s.operators["EU"]) }, "EU rolled-back"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScheme(t)
			good, lotl := s.list("EE", 5, s.usualServices()...), s.published["lotl.xml"]
			s.published["EE.xml"] = good
			s.updated()
			c.spoil(s)
			lists := s.updated()
			s.expectProblems(lists, c.problem)
			s.expect(lists, s.sign(longsig.B), report.QESig, "trust-list-not-updated")
			s.published["EE.xml"], s.published["lotl.xml"] = good, lotl
			s.expectProblems(s.updated())
		})
	}
}

func TestARolledBackListDoesNotReviveAWithdrawnService(t *testing.T) {
	s := newScheme(t)
	old, signed := s.published["EE.xml"], s.sign(longsig.B)
	s.published["EE.xml"] = s.list("EE", 2, service(s.CA.Identity, "CA/QC", period{status: "withdrawn", from: start}, granted))
	s.updated()
	s.published["old.xml"] = old
	s.expect(s.fromFiles(), signed, "")
	s.published["EE.xml"] = old
	s.expect(s.updated(), signed, "", "trust-service-not-in-force")
}

func TestAProblemWithAnotherCountrysListIsNotInAVerdict(t *testing.T) {
	s := newScheme(t)
	delete(s.published, "LV.xml")
	lists := s.updated()
	s.expectProblems(lists, "LV unreachable")
	if sig := s.expect(lists, s.sign(longsig.B), report.QESig); len(sig.Findings) != 1 {
		t.Errorf("findings %v", sig.Findings)
	}
}

func TestRefreshReachesAVerifierThatIsInUse(t *testing.T) {
	s := newScheme(t)
	o := s.options
	o.EU = true
	lists, signed := s.load(o), s.sign(longsig.B)
	verifier := longsig.NewVerifier(pki.Trust{Lists: lists, Fetcher: s.Fetcher()})
	s.published["EE.xml"] = s.list("EE", 2)
	for _, want := range []report.Indication{report.TotalPassed, report.Indeterminate} {
		s.Clock.Advance(4 * time.Hour)
		if err := trustlist.Refresh(t.Context(), lists, o, 6*time.Hour); err != nil {
			t.Fatal(err)
		}
		if r := must(verifier.Verify(t.Context(), longsig.FromBytes("letter", signed), longsig.VerifyOptions{At: s.Clock.Now()})); r.Indication != want {
			t.Errorf("%s, want %s", r.Indication, want)
		}
	}
}

func TestListsAreFetchedUnderTheAddressGuard(t *testing.T) {
	s := newScheme(t)
	s.options.Fetcher = must(pki.NewFetcher(pki.FetchOptions{Transport: s, Resolve: func(context.Context, string) ([]netip.Addr, error) {
		return []netip.Addr{netip.MustParseAddr("127.0.0.1")}, nil
	}}))
	if err := trustlist.Update(t.Context(), s.options); err == nil || len(s.asked) > 0 {
		t.Errorf("asked for %v: %v", s.asked, err)
	}
}

func TestADamagedCacheConfersNothingUntilItIsUpdated(t *testing.T) {
	s := newScheme(t)
	o, signed := s.options, s.sign(longsig.B)
	o.EU = true
	s.load(o)
	spoil := func(folder string) {
		for _, path := range must(filepath.Glob(filepath.Join(o.Cache, folder, "*"))) {
			if err := os.WriteFile(path, bytes.ReplaceAll(must(os.ReadFile(path)), []byte("granted"), []byte("grunted")), 0o600); err != nil {
				t.Fatal(err)
			}
		}
	}
	spoil("compiled")
	s.expect(s.load(o), signed, report.QESig)
	spoil("compiled")
	spoil("lists")
	s.expect(s.load(o), signed, "", "trust-list-unusable")
	s.expect(s.updated(), signed, report.QESig)
}

func TestTheFilesBehindAVerdictFillTheCacheOfAMachineWithoutANetwork(t *testing.T) {
	s := newScheme(t)
	dir := t.TempDir()
	files := must(s.updated().Files("EE"))
	for _, f := range files {
		if err := os.WriteFile(filepath.Join(dir, f.Name), f.Data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if len(files) != 3 {
		t.Errorf("%d files, want the list, the list of lists and the signers", len(files))
	}
	s.options = trustlist.Options{Paths: []string{dir}, Signers: must(pki.LoadPool(filepath.Join(dir, "signers.pem"))), Cache: t.TempDir()}
	if err := trustlist.Update(t.Context(), s.options); err != nil {
		t.Fatal(err)
	}
	s.options.Paths, s.options.EU = nil, true
	s.expect(s.load(s.options), s.sign(longsig.B), report.QESig)
}
