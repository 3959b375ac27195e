package certpath_test

import (
	"crypto/x509"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/testpki"
)

func load(t *testing.T, folder string, names ...string) (all pkix.Data) {
	t.Helper()
	for _, name := range names {
		file, err := os.ReadFile(testenv.Corpus(t, folder, name))
		if err != nil {
			t.Fatal(err)
		}
		data, err := pkix.Decode(file, nil)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		all.Add(data)
	}
	return all
}

type pkitsCase struct {
	ID, Name, Anchor, Target                          string
	Certs, CRLs, Policies                             []string
	ExplicitPolicy, InhibitMapping, InhibitAny, Valid bool
}

func pkitsCases(t *testing.T) (cases []pkitsCase) {
	f, err := os.Open(testenv.Corpus(t, "pkits", "cases.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	for d := json.NewDecoder(f); d.More(); {
		var c pkitsCase
		if err := d.Decode(&c); err != nil {
			t.Fatal(err)
		}
		cases = append(cases, c)
	}
	if len(cases) != 249 {
		t.Fatalf("%d PKITS cases, want 249", len(cases))
	}
	return cases
}

// pkitsCauses gives the findings for which the invalid paths of each section may fail.
var pkitsCauses = map[string][]*finding.Kind{
	"1":  {certpath.BadSignature},
	"2":  {certpath.Expired, certpath.NotYetValid},
	"3":  {certpath.IssuerMissing},
	"4":  {certpath.Revoked, certpath.CARevoked, certpath.NoRevocationData},
	"5":  {certpath.Revoked, certpath.NotCA},
	"6":  {certpath.NotCA, certpath.PathTooLong},
	"7":  {certpath.NotCA, certpath.NoRevocationData},
	"8":  {certpath.NoValidPolicy},
	"9":  {certpath.NoValidPolicy},
	"10": {certpath.NoValidPolicy, certpath.BadPolicyMapping},
	"11": {certpath.NoValidPolicy},
	"12": {certpath.NoValidPolicy},
	"13": {certpath.NameNotPermitted},
	"14": {certpath.Revoked, certpath.OnHold, certpath.NoRevocationData},
	"15": {certpath.Revoked, certpath.NoRevocationData},
	"16": {certpath.UnprocessedExtension},
}

// Each case runs on its own data without a cache, and then on the data of all
// cases with one cache, neither of which may change a result.
func TestPKITS(t *testing.T) {
	cases := pkitsCases(t)
	own := make([]pkix.Data, len(cases))
	for i, c := range cases {
		own[i] = load(t, "pkits", slices.Concat(c.Certs, c.CRLs)...)
	}
	shared, cache := certpath.NewPool(own...), pkix.NewCache()
	at := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	for i, c := range cases {
		t.Run(strings.TrimPrefix(c.ID, "pkits/"), func(t *testing.T) {
			s := &scene{t: t, data: own[i], q: certpath.Question{
				Cert: load(t, "pkits", c.Target).Certs[0], Anchors: load(t, "pkits", c.Anchor).Certs, At: at, Now: at,
				Constraints: certpath.Constraints{
					Policies: c.Policies, RequireExplicitPolicy: c.ExplicitPolicy,
					InhibitPolicyMapping: c.InhibitMapping, InhibitAnyPolicy: c.InhibitAny,
				},
			}}
			if c.Valid {
				s.expect()
			} else {
				a := s.judge(s.question(s.data))
				if checkWording(t, a); !slices.Contains(codes(pkitsCauses[strings.Split(c.ID, ".")[1]]), a.Findings.Worst().Code) {
					t.Errorf("%s: %v", c.Name, a.Findings)
				}
			}
			s.q.Pool, s.q.Cache = shared, cache
			if a := s.judge(&s.q); a.Findings.Passes() != c.Valid {
				t.Errorf("%s, among all data: %v", c.Name, a.Findings)
			}
		})
	}
}

func TestHPKITestCardsChainToTheRealRootButUnderNoPolicy(t *testing.T) {
	at := time.Date(2022, 9, 7, 0, 0, 0, 0, time.UTC)
	s := &scene{t: t, q: certpath.Question{At: at, Now: at, Anchors: load(t, "hpki", "hpki-mhlw-root-v2.cer").Certs}}
	s.data = load(t, "hpki", "hpki-jma-sign-ca-v2.cer", "hpki-medis-auth-ca2.cer", "hpki-medis-sign-ca2.cer")
	for _, card := range []string{"medis-doctor", "medis-pharmacist", "jma-doctor", "jma-pharmacist"} {
		s.q.Cert = load(t, "hpki", "hpki-test-"+card+".cer").Certs[0]
		s.q.At = s.q.Cert.NotBefore.Add(day)
		s.q.Now, s.q.Constraints = s.q.At, certpath.Constraints{}
		s.expect(certpath.NoRevocationData, certpath.NoRevocationData)
		s.q.Constraints = certpath.Constraints{EndEntityCheck: certpath.CheckNone, CACheck: certpath.CheckNone}
		if a := s.expect(); len(a.Path) != 3 || len(a.Policies) != 0 {
			t.Errorf("%s: path of %d under %v", card, len(a.Path), a.Policies)
		}
		s.q.Constraints.RequireExplicitPolicy = true
		s.expect(certpath.NoValidPolicy)
	}
}

func TestJPKIRootsDoNotVouchForEachOther(t *testing.T) {
	roots := load(t, "hpki", "jpki-sign-ca01.cer", "jpki-sign-ca02.cer", "jpki-sign-ca03.cer").Certs
	at := roots[2].NotBefore
	s := &scene{t: t, q: certpath.Question{Cert: roots[2], Anchors: roots[:2], At: at, Now: at}}
	s.expect(certpath.OtherKey)
	s.q.Anchors = roots
	s.expect()
}

// The ministry's root issues two ARLs under one name, told apart only by a
// directory name. This scene copies that layout.
func TestScopeIsMatchedByDirectoryName(t *testing.T) {
	s := newScene(t)
	point := func(cn string) []byte {
		name, err := pkix.ParseNameString("CN=" + cn + ",C=JP")
		if err != nil {
			t.Fatal(err)
		}
		return ber.Tagged(0, ber.Tagged(0, ber.Tagged(4, name.Raw)))
	}
	arl := func(cn string) []byte {
		onlyCAs := ber.Primitive(ber.Context(2), []byte{0xff})
		return s.Root.CRL(testpki.StatusOptions{Extensions: extension(true, ber.Sequence(point(cn), onlyCAs), 2, 5, 29, 28)})
	}
	s.ask(s.Root.NewCA(edit(func(c *x509.Certificate) {
		c.ExtraExtensions = extension(false, ber.Sequence(ber.Sequence(point("SARL"))), 2, 5, 29, 31)
	})).Identity)
	s.data = s.decode(arl("RARL"))
	mentions(t, s.expect(certpath.NoRevocationData), "is for other certificates")
	s.add(arl("sarl"))
	s.expect()
}
