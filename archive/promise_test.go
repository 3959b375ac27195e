package archive_test

import (
	"crypto"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// The archive's promise: whenever it calls a document protected, the export
// verifies offline, with its signatures and old tokens, on every day up to
// renewBy. Only a file that did not pass when it was added is promised no more
// than its existence.
func TestWhatIsCalledProtectedVerifiesUntilItsDate(t *testing.T) {
	histories := 1
	if os.Getenv("LONGSIG_FULL") != "" {
		histories = 30
	}
	checked := 0
	for seed := range histories {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			h := &history{scene: newScene(t), Rand: rand.New(rand.NewPCG(uint64(seed), 15)), promised: map[string]bool{}, held: map[string]bool{}}
			h.authorities = []*testpki.TSA{h.TSA}
			h.grace = pick(h, 0, 0, day)
			for range 30 {
				pick(h, h.sign, h.sign, h.addOne, h.addOne, h.addOne, h.passTime, h.passTime, h.renewDue, h.renewDue, h.mishap)()
				h.holdToPromise()
			}
			checked += len(h.held)
		})
	}
	if t.Logf("%d versions were held to the promise", checked); checked < 4*histories {
		t.Error("the histories protected too little to show anything")
	}
}

// history is one random life of an archive.
type history struct {
	*scene
	*rand.Rand
	grace       time.Duration
	authorities []*testpki.TSA
	signers     []*testpki.Identity
	// drawer holds files that wait to be added.
	drawer [][]exported
	// promised says by ID whether a verifier with a working network passed the file when it was added.
	promised map[string]bool
	held     map[string]bool // the versions that have been checked, with their dates
}

func pick[T any](h *history, options ...T) T { return options[h.IntN(len(options))] }

func (h *history) newSigner() *testpki.Identity {
	ca, spec := h.CA, testpki.Spec{Revocation: pick(h, testpki.CRLOnly, testpki.OCSPOnly, testpki.CRLAndOCSP)}
	if h.IntN(2) == 0 || ca.Certificate.NotAfter.Before(h.Clock.Now().AddDate(2, 0, 0)) {
		ca = h.Root.NewCA(testpki.Spec{NotAfter: h.Clock.Now().AddDate(3, 0, 0)})
		if h.IntN(2) == 0 {
			ca.NewResponder(testpki.Spec{NotAfter: h.Clock.Now().AddDate(0, pick(h, 1, 30), 0)})
		}
	}
	h.signers = append(h.signers, ca.NewSigner(spec))
	return h.signers[len(h.signers)-1]
}

func (h *history) sign() {
	h.keepAuthority()
	text := fmt.Sprint(h.Uint64())
	level := pick(h, longsig.B, longsig.T, longsig.LT, longsig.LTA)
	name := pick(h, "a.txt", "a.xml", "a.json", "a.pdf", "token", "nested", "plain")
	content := map[string][]byte{"a.xml": []byte("<a>" + text + "</a>"), "a.json": []byte("[" + text + "]"), "a.pdf": emptyPDF()}[name]
	if content == nil {
		content = []byte(text)
	}
	files := []exported{{name, content}}
	switch name {
	case "plain":
	case "token":
		sum := sha256.Sum256(content)
		files = []exported{{"token.tst", h.tsa.Stamp(crypto.SHA256, sum[:], testpki.TokenOptions{})}, files[0]}
	case "nested":
		inner := h.signedAt(pick(h, longsig.B, longsig.T), h.newSigner(), "inner", content)
		files[0].content = h.signBy(h.newSigner(), "inner.p7m", inner, longsig.SignOptions{
			Format: longsig.CAdES, Packaging: longsig.Enveloping, Level: level, TSA: h.tsa.Client(), Trust: h.Trust(),
		})
	default:
		files[0].content = h.signedAt(level, h.newSigner(), name, content)
	}
	h.drawer = append(h.drawer, files)
}

// keepAuthority changes to a new one before the old one expires.
func (h *history) keepAuthority() {
	if h.tsa.Certificate.NotAfter.Before(h.Clock.Now().AddDate(1, 0, 0)) {
		h.changeAuthority()
	}
}

func (h *history) changeAuthority() {
	h.newTSA(pick(h, 3, 6))
	h.authorities = append(h.authorities, h.tsa)
}

// perhapsInOutage runs a command of its own, which remembers nothing that an earlier one fetched.
func (h *history) perhapsInOutage(command func()) {
	h.keepAuthority()
	h.opts.Trust = h.Trust()
	h.opts.Trust.Grace = h.grace
	down := pick(h, nil, nil, nil, []string{h.tsa.URL}, []string{h.Root.CRLURL, h.Root.OCSPURL}, []string{h.CA.CRLURL, h.CA.OCSPURL})
	if down != nil {
		defer h.Outage(down...)()
	}
	command()
}

func (h *history) addOne() {
	if len(h.drawer) == 0 {
		h.sign()
	}
	i := h.IntN(len(h.drawer))
	files := h.drawer[i]
	h.drawer = slices.Delete(h.drawer, i, i+1)
	in, opts := input(files[0].name, files[0].content), longsig.VerifyOptions{At: h.Clock.Now()}
	for _, f := range files[1:] {
		in.Content, opts.Content = append(in.Content, input(f.name, f.content)), append(opts.Content, longsig.FromBytes(f.name, f.content))
	}
	r, err := longsig.NewVerifier(h.Trust()).Verify(ctx, longsig.FromBytes(in.Name, files[0].content), opts)
	h.perhapsInOutage(func() {
		all, _ := h.tryAdd(archive.AddOptions{EvidenceRecord: h.IntN(2) == 0, KeepFailed: true}, in) // the authority may be down
		h.must(all[0].Err)
		h.promised[all[0].ID] = err == nil && r.Indication == report.TotalPassed
	})
}

// passTime often goes to where the next renewal is due.
func (h *history) passTime() {
	h.Clock.Advance(pick(h, 2*day, 40*day, 400*day))
	status, err := h.open().Status(ctx)
	h.must(err)
	if h.IntN(2) == 0 && status.NextDue.After(h.Clock.Now()) && h.Clock.Now().Year() < 2040 {
		h.Clock.Set(status.NextDue.Add(day))
		h.renewDue()
	}
}

func (h *history) renewDue() {
	h.opts.Hash = pick(h, 0, 0, 0, sha512)
	h.perhapsInOutage(func() { h.open().Renew(ctx, archive.RenewOptions{All: h.IntN(4) == 0}) }) // what fails is at risk
}

func (h *history) mishap() {
	h.Clock.Advance(time.Hour)
	if len(h.signers) > 0 && h.IntN(2) == 0 {
		pick(h, h.signers...).Revoke(time.Time{}, testpki.KeyCompromise)
	} else {
		h.tsa.Revoke(time.Time{}, pick(h, testpki.KeyCompromise, testpki.CessationOfOperation))
		h.changeAuthority()
	}
	h.Clock.Advance(time.Hour)
}

func (h *history) holdToPromise() {
	h.opts.Trust = h.Trust()
	_, err := h.open().Status(ctx)
	h.must(err)
	for d, err := range h.ar.List(ctx, "") {
		h.must(err)
		if d.State != archive.Protected {
			continue
		}
		export := h.export(d.ID, 0)
		// A verdict changes only where something ends, and then for the worse.
		days := []time.Time{h.Clock.Now()}
		if version := fmt.Sprint(d.ID, d.Version, d.RenewBy); !h.held[version] {
			h.held[version], days = true, append(days, d.RenewBy.Add(-time.Second), h.Clock.Now().Add(time.Duration(h.Int64N(int64(d.RenewBy.Sub(h.Clock.Now()))))))
		}
		if !h.promised[d.ID] && d.Protection == archive.EvidenceRecord {
			last := len(export) - 1
			export = append([]exported{export[last]}, export[:last]...)
		}
		authority := h.newestAuthority(export)
		for _, at := range days {
			if r := h.verifyAlone(export, authority, at); r.Indication != report.TotalPassed || slices.ContainsFunc(r.Parts, doesNotPass) {
				h.Fatalf("on %v, %s (%s) was protected until %v, and on %v:\n%s", h.Clock.Now(), d.Name, h.changes(d.ID), d.RenewBy, at, describeReport(r))
			}
		}
	}
}

func doesNotPass(r *report.Report) bool { return r.Indication != report.TotalPassed }

// newestAuthority is the latest of those that stamped an export.
func (h *history) newestAuthority(export []exported) *testpki.TSA {
	r := h.verifyAlone(export, h.tsa, h.Clock.Now())
	stamps := r.Timestamps
	for _, s := range r.Signatures {
		stamps = append(stamps, s.Timestamps...)
	}
	for _, record := range r.EvidenceRecords {
		stamps = append(stamps, record.Timestamps...)
	}
	for _, tsa := range slices.Backward(h.authorities) {
		fingerprint := fmt.Sprintf("%x", sha256.Sum256(tsa.Certificate.Raw))
		if slices.ContainsFunc(stamps, func(t report.Timestamp) bool { return t.Authority.SHA256 == fingerprint }) {
			return tsa
		}
	}
	h.Fatal("no authority is known")
	return nil
}
