package certpath_test

import (
	"cmp"
	"crypto/x509"
	stdpkix "crypto/x509/pkix"
	"encoding/asn1"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/testpki"
)

const (
	day  = 24 * time.Hour
	year = 365 * day
)

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// scene is a PKI and a question about its signer, asked at start unless a test
// says otherwise. At first the pool has all that is needed but the signer's status.
type scene struct {
	*testpki.PKI
	t     testing.TB
	q     certpath.Question
	data  pkix.Data
	proof map[pkix.Fingerprint]time.Time
}

func newScene(t testing.TB) *scene {
	s := &scene{PKI: testpki.New(testpki.Options{Start: start}), t: t, proof: map[pkix.Fingerprint]time.Time{}}
	s.q = certpath.Question{At: start, Now: start, Role: message.New("role.signer")}
	s.ask(s.Signer)
	s.trust(s.Root.Identity)
	s.add(s.CA.Certificate.Raw, s.Root.CRL(testpki.StatusOptions{Period: 50 * year}))
	return s
}

func (s *scene) decode(files ...[]byte) (all pkix.Data) {
	s.t.Helper()
	for _, file := range files {
		data, err := pkix.Decode(file, nil)
		if err != nil {
			s.t.Fatal(err)
		}
		all.Add(data)
	}
	return all
}

func (s *scene) cert(id *testpki.Identity) *pkix.Certificate {
	return s.decode(id.Certificate.Raw).Certs[0]
}

func (s *scene) ask(id *testpki.Identity) { s.q.Cert = s.cert(id) }

func (s *scene) trust(ids ...*testpki.Identity) {
	s.q.Anchors = nil
	for _, id := range ids {
		s.q.Anchors = append(s.q.Anchors, s.cert(id))
	}
}

func (s *scene) add(files ...[]byte) { s.data.Add(s.decode(files...)) }

// addCAs adds each CA's certificate and a current CRL.
func (s *scene) addCAs(cas ...*testpki.CA) {
	for _, ca := range cas {
		s.add(ca.Certificate.Raw, ca.CRL(at(0)))
	}
}

// prove adds files that a time-stamp covered some time after start.
func (s *scene) prove(after time.Duration, files ...[]byte) {
	s.add(files...)
	for id := range s.decode(files...).Fingerprints() {
		s.proof[id] = start.Add(after)
	}
}

// times sets At and Now, counting from start.
func (s *scene) times(at, now time.Duration) { s.q.At, s.q.Now = start.Add(at), start.Add(now) }

func at(after time.Duration) testpki.StatusOptions {
	return testpki.StatusOptions{ThisUpdate: start.Add(after)}
}

func (s *scene) question(data pkix.Data) *certpath.Question {
	q := s.q
	q.Pool = certpath.NewPool(data)
	q.Existed = func(id pkix.Fingerprint) time.Time { return cmp.Or(s.proof[id], q.Now) }
	return &q
}

func (s *scene) judge(q *certpath.Question) *certpath.Answer {
	s.t.Helper()
	a, err := certpath.Judge(s.t.Context(), q)
	if err != nil {
		s.t.Fatal(err)
	}
	return a
}

// expect demands exactly these findings, well formed in both languages; notes on
// blind intervals count only if one is listed. An answer that passes must also
// be reached offline from what it says it used.
func (s *scene) expect(kinds ...*finding.Kind) *certpath.Answer {
	s.t.Helper()
	a := s.judge(s.question(s.data))
	found := slices.DeleteFunc(slices.Clone(a.Findings), func(f finding.Finding) bool {
		return f.Code == certpath.StatusPredatesUse.Code && !slices.Contains(kinds, certpath.StatusPredatesUse)
	})
	if !slices.EqualFunc(found, kinds, func(f finding.Finding, k *finding.Kind) bool { return f.Code == k.Code }) {
		s.t.Fatalf("findings %v, want %d: %v", a.Findings, len(kinds), codes(kinds))
	}
	checkWording(s.t, a)
	if a.Findings.Passes() {
		q := s.question(a.Used)
		q.Fetcher, q.Cache = nil, pkix.NewCache()
		if again := s.judge(q); !again.Findings.Passes() {
			s.t.Fatalf("Used is not enough: %v", again.Findings)
		}
	}
	return a
}

func codes(kinds []*finding.Kind) (list []string) {
	for _, k := range kinds {
		list = append(list, k.Code)
	}
	return list
}

func checkWording(t testing.TB, a *certpath.Answer) {
	t.Helper()
	var texts []message.Text
	for _, f := range a.Findings {
		texts = append(texts, f.Message)
	}
	for _, d := range a.Deadlines {
		texts = append(texts, d.Cause)
	}
	for _, text := range texts {
		if both := text.String() + text.For(message.Reader{Language: "ja"}); strings.Contains(both, "%!") || strings.Contains(both, "0x") || strings.Contains(both, "{") {
			t.Errorf("badly formatted: %v", text)
		}
	}
}

func mentions(t testing.TB, a *certpath.Answer, words ...string) {
	t.Helper()
	for _, word := range words {
		if message := a.Findings.Worst().Message.For(message.Reader{Face: message.Command}); !strings.Contains(message, word) {
			t.Errorf("%q is not in: %s", word, message)
		}
	}
}

func edit(f func(*x509.Certificate)) testpki.Spec { return testpki.Spec{Edit: f} }

func extension(critical bool, value []byte, oid ...int) []stdpkix.Extension {
	return []stdpkix.Extension{{Id: asn1.ObjectIdentifier(oid), Critical: critical, Value: value}}
}
