package longsig_test

import (
	"flag"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// A forger holds every key that was ever revoked or has expired, dates what it
// signs as it likes, and embeds any evidence that was ever published. The rule,
// stated apart from the engine:
//
//  1. With a network, no forgery passes.
//  2. Without one, a forgery passes only if the report names a blind interval,
//  3. and never on the word of a stolen responder under honest time-stamps.
//
// The CAs here report on expired certificates too, so that a network always has
// the answer. Two cases that pass with a warning by design are left out: an
// authority that closed in good order, and a CA that has merely expired.

// forgery is one history of the PKI, and of a file that a forger makes in it.
type forgery struct {
	world
	t *rapid.T
	// bridge is a second CA under the root.
	bridge      *testpki.CA
	signers     []*testpki.Identity
	responders  []*testpki.Identity
	authorities []*testpki.TSA
	lives       map[*testpki.Identity]*life
	// published has the evidence that each CA ever gave out, oldest first.
	published map[*testpki.CA][][]byte

	file    []byte
	signer  *testpki.Identity
	records [][]byte
	layers  int
	// onlyForgedStatus says that rule 3 applies.
	onlyForgedStatus bool
}

func newForgery(t *rapid.T) *forgery {
	f := &forgery{world: newWorld(t), t: t, lives: map[*testpki.Identity]*life{}, published: map[*testpki.CA][][]byte{}}
	f.bridge = f.Root.NewCA(testpki.Spec{Name: "Bridge"})
	period := time.Duration(rapid.SampledFrom([]int{400, 7}).Draw(t, "days that status lasts")) * oneDay
	for _, ca := range f.cas() {
		ca.Serves = testpki.StatusOptions{Period: period, KeepExpired: true}
		f.born(ca.Identity)
	}
	f.issue("responder")
	f.issue("signer")
	f.issue("authority")
	f.publish()
	return f
}

func (f *forgery) cas() []*testpki.CA { return []*testpki.CA{f.Root, f.CA, f.bridge} }

func (f *forgery) days(least, most int, what string) time.Duration {
	return time.Duration(rapid.IntRange(least, most).Draw(f.t, what)) * oneDay
}

func (f *forgery) born(id *testpki.Identity) *testpki.Identity {
	f.lives[id] = &life{from: id.Certificate.NotBefore, until: id.Certificate.NotAfter}
	return id
}

func (f *forgery) issue(what string) {
	spec := testpki.Spec{NotAfter: f.Clock.Now().Add(f.days(200, 900, "days of validity") + time.Minute)}
	switch what {
	case "signer":
		f.signers = append(f.signers, f.born(f.CA.NewSigner(spec)))
	case "authority":
		tsa := f.Root.NewTSA(spec)
		f.born(tsa.Identity)
		f.authorities = append(f.authorities, tsa)
	case "responder":
		spec.NotAfter = f.Clock.Now().Add(f.days(2, 60, "days of validity") + time.Minute)
		if rapid.Bool().Draw(f.t, "revocable") {
			spec.Revocation = testpki.CRLOnly
		}
		f.responders = append(f.responders, f.born(f.CA.NewResponder(spec)))
		f.CA.Serves.Signer = f.CA.Identity // so that its honest answers outlast every responder
	}
}

func (f *forgery) publish() {
	for _, ca := range f.cas() {
		f.published[ca] = append(f.published[ca], ca.CRL(ca.Serves))
	}
	for _, signer := range f.signers {
		f.published[f.CA] = append(f.published[f.CA], signer.OCSP(f.CA.Serves))
	}
}

func (f *forgery) wait(d time.Duration) {
	f.Clock.Advance(d)
	f.publish()
}

func (f *forgery) stolen(id *testpki.Identity) bool { return !f.lives[id].goodAt(f.Clock.Now()) }

// steal revokes a certificate unless its key is the forger's already.
func (f *forgery) steal(id *testpki.Identity, reasons ...testpki.Reason) {
	if f.stolen(id) {
		return
	}
	f.Clock.Advance(time.Hour)
	id.Revoke(f.Clock.Now(), rapid.SampledFrom(reasons).Draw(f.t, "reason"))
	f.lives[id].revoked = f.Clock.Now()
	f.wait(f.days(1, 3, "days after the revocation"))
}

// live lets the PKI run for a while.
func (f *forgery) live() {
	events := rapid.SampledFrom([]string{"wait", "signer", "authority", "responder", "steal authority", "steal responder"})
	for _, event := range rapid.SliceOfN(events, 1, 4).Draw(f.t, "events") {
		switch event {
		case "wait":
			f.wait(f.days(1, 150, "days"))
		case "steal authority":
			f.steal(rapid.SampledFrom(f.authorities).Draw(f.t, "authority").Identity, testpki.KeyCompromise, testpki.Unspecified)
		case "steal responder":
			// One with id-pkix-ocsp-nocheck cannot be revoked (RFC 6960 4.2.2.2.1).
			if r := rapid.SampledFrom(f.responders).Draw(f.t, "responder"); len(r.Certificate.CRLDistributionPoints) > 0 {
				f.steal(r, testpki.KeyCompromise)
			}
		default:
			f.issue(event)
			f.publish()
		}
	}
}

func (f *forgery) honestAuthority() *testpki.TSA {
	if f.stolen(f.authorities[len(f.authorities)-1].Identity) {
		f.issue("authority")
	}
	return f.authorities[len(f.authorities)-1]
}

// anyAuthority gives an honest one and the true time, or a stolen one and a time at which all was well.
func (f *forgery) anyAuthority() (*testpki.TSA, testpki.TokenOptions) {
	tsa := rapid.SampledFrom(f.authorities).Draw(f.t, "authority")
	if !f.stolen(tsa.Identity) || rapid.IntRange(0, 3).Draw(f.t, "honest") == 3 {
		return f.honestAuthority(), testpki.TokenOptions{}
	}
	f.onlyForgedStatus = false
	from := slices.MaxFunc([]time.Time{tsa.Certificate.NotBefore, f.signer.Certificate.NotBefore}, time.Time.Compare)
	return tsa, testpki.TokenOptions{Time: from.Add(oneDay + time.Minute)}
}

func (f *forgery) sign(signer *testpki.Identity) {
	f.signer, f.Signer = signer, signer
	claimed := func() time.Time { return signer.Certificate.NotBefore.Add(time.Hour) }
	f.file = f.must(f.trySign(samples[rapid.SampledFrom(allFormats).Draw(f.t, "format")], longsig.SignOptions{Now: claimed}))
}

// edit goes past the extender, which would embed only what it finds good.
func (f *forgery) edit(change func(*model.Document) (*model.Document, error)) {
	doc, err := format.Read(model.Input{File: model.Memory("sample", f.file)})
	f.must(nil, err)
	doc, err = change(doc)
	f.must(nil, err)
	f.file = f.must(doc.File.Load("limit.certificate-file", 1<<30))
}

func (f *forgery) stamp(kind model.Kind, tsa *testpki.TSA, o testpki.TokenOptions) {
	stamper := model.Stamper{Hash: algo.SHA256, Size: func() int { return 4000 }}
	stamper.Stamp = func(digest []byte) (*rfc3161.Token, error) {
		return rfc3161.ParseToken(tsa.Stamp(algo.SHA256.Crypto(), digest, o), nil)
	}
	f.edit(func(doc *model.Document) (*model.Document, error) {
		return doc.Editor.Stamp(doc.Signatures, kind, stamper, model.Style{})
	})
}

func (f *forgery) embed(objects ...[]byte) {
	var data pkix.Data
	for _, der := range slices.Concat(f.signer.Chain(), objects) {
		more, err := pkix.Decode(der, nil)
		f.must(nil, err)
		data.Add(more)
	}
	f.edit(func(doc *model.Document) (*model.Document, error) {
		return doc.Editor.Embed([]model.Addition{{Signature: doc.Signatures[0], Data: data}}, model.Style{})
	})
}

// replay chooses from what a CA published, mostly all from before some point.
func (f *forgery) replay(ca *testpki.CA) [][]byte {
	all := f.published[ca]
	if rapid.IntRange(0, 3).Draw(f.t, "at random") == 3 {
		return rapid.SliceOfN(rapid.SampledFrom(all), 0, 3).Draw(f.t, "evidence")
	}
	return all[:rapid.IntRange(1, len(all)).Draw(f.t, "evidence up to")]
}

// forgedStatus is dated when the key was good, and lasts twenty years.
func forgedStatus(key *testpki.Identity, at time.Time) testpki.StatusOptions {
	return testpki.StatusOptions{Signer: key, ThisUpdate: at, Period: 20 * 365 * oneDay, KeepExpired: true}
}

func (f *forgery) withStolenSigner(forgeStatus bool) {
	signer := rapid.SampledFrom(f.signers).Draw(f.t, "signer")
	f.steal(signer, testpki.KeyCompromise, testpki.Unspecified, testpki.Superseded)
	var evidence [][]byte
	if forgeStatus {
		responder := rapid.SampledFrom(f.responders).Draw(f.t, "responder")
		if !f.stolen(responder) {
			f.wait(responder.Certificate.NotAfter.Sub(f.Clock.Now()) + oneDay)
		}
		evidence = [][]byte{signer.OCSP(forgedStatus(responder, responder.Certificate.NotBefore.Add(oneDay)))}
	} else {
		evidence = f.replay(f.CA)
	}
	f.onlyForgedStatus = forgeStatus
	f.sign(signer)
	tsa, backdated := f.anyAuthority()
	f.stamp(model.SignatureStamp, tsa, backdated)
	f.embed(slices.Concat(evidence, f.replay(f.Root))...)
}

func (f *forgery) withStolenCA() {
	f.steal(f.bridge.Identity, testpki.CACompromise, testpki.KeyCompromise)
	f.sign(f.bridge.NewSigner(testpki.Spec{NotBefore: epoch}))
	tsa, backdated := f.anyAuthority()
	f.stamp(model.SignatureStamp, tsa, backdated)
	f.embed(append(slices.Clone(f.replay(f.Root)), f.bridge.CRL(forgedStatus(nil, epoch)))...)
}

// withCrossCertificate has a home-made signature honestly time-stamped, and certifies its CA afterwards.
func (f *forgery) withCrossCertificate() {
	homeMade := testpki.New(testpki.Options{Start: f.Clock.Now()}).NewRoot(testpki.Spec{Name: "Home-made"})
	f.sign(homeMade.NewSigner(testpki.Spec{}))
	f.stamp(model.SignatureStamp, f.honestAuthority(), testpki.TokenOptions{})
	// A CRL says nothing against a certificate that does not exist yet, so it can be time-stamped in advance.
	f.wait(time.Minute)
	f.embed(homeMade.CRL(forgedStatus(nil, f.Clock.Now())), f.bridge.Certificate.Raw, f.bridge.CRL(f.bridge.Serves), f.Root.CRL(f.Root.Serves))
	if rapid.IntRange(0, 3).Draw(f.t, "no archive time-stamp") < 3 {
		f.stamp(model.ArchiveStamp, f.honestAuthority(), testpki.TokenOptions{})
	}
	f.wait(f.days(1, 30, "days"))
	f.steal(f.bridge.Identity, testpki.CACompromise)
	cross := f.bridge.CrossCertify(homeMade, testpki.Spec{NotBefore: epoch.Add(-oneDay)})
	f.embed(append(slices.Clone(f.replay(f.Root)), cross.Certificate.Raw, f.bridge.CRL(forgedStatus(nil, epoch)))...)
}

func (f *forgery) outage() (end func()) {
	var addresses []string
	for _, ca := range f.cas() {
		addresses = append(addresses, ca.CRLURL, ca.OCSPURL)
	}
	return f.Outage(addresses...)
}

// passOn is one thing that the forger, or an honest recipient, does with the file.
func (f *forgery) passOn() {
	step := rapid.SampledFrom([]string{"wait", "extend", "extend in an outage", "archive time-stamp", "record", "envelop"}).Draw(f.t, "step")
	f.TSA = f.honestAuthority()
	switch step {
	case "wait":
		f.live()
		return
	case "record":
		tsa, backdated := f.anyAuthority()
		f.records = append(f.records, record(tsa, backdated, f.file))
		return
	case "archive time-stamp":
		tsa, backdated := f.anyAuthority()
		f.stamp(model.ArchiveStamp, tsa, backdated)
	case "envelop":
		f.file, f.layers = f.envelop(f.file, longsig.T), f.layers+1
	default:
		if step == "extend in an outage" {
			defer f.outage()()
		}
		opts := f.extendOptions(longsig.LTA)
		opts.Force = step == "extend in an outage"
		extended, err := f.tryExtend(f.file, opts)
		if err != nil {
			return
		}
		f.file = extended
	}
	f.records = nil
}

// judge returns the whole report, and whether the forgery passes in it.
func (f *forgery) judge(t *testing.T) (r *report.Report, passes bool) {
	opts := longsig.VerifyOptions{At: f.Clock.Now()}
	for _, record := range f.records {
		opts.EvidenceRecords = append(opts.EvidenceRecords, longsig.FromBytes("record", record))
	}
	r = verifyFile(t, longsig.FromBytes("sample", f.file), f.Trust(), opts)
	forged := r
	for range f.layers {
		forged = forged.Parts[0]
	}
	// A file passes around a signature that leads to no anchor, and claims nothing for it.
	claimed := forged.Signatures[0].SubIndication != report.SubNoCertificateChainFound
	return r, forged.Indication == report.TotalPassed || claimed && r.Indication == report.TotalPassed
}

func namesBlindInterval(r *report.Report) bool {
	var findings []report.Finding
	timestamps := slices.Clone(r.Timestamps)
	for _, s := range r.Signatures {
		findings, timestamps = append(findings, s.Findings...), append(timestamps, s.Timestamps...)
	}
	for _, record := range r.EvidenceRecords {
		timestamps = append(timestamps, record.Timestamps...)
	}
	for _, t := range timestamps {
		findings = append(findings, t.Findings...)
	}
	return hasCode(findings, "status-predates-signature") || hasCode(findings, "status-predates-use") || slices.ContainsFunc(r.Parts, namesBlindInterval)
}

// check holds the file to the rule, and reports whether it passed for lack of a network.
func (f *forgery) check(t *testing.T) (passedBlind bool) {
	fail := func(why string, r *report.Report) {
		var text strings.Builder
		r.WriteText(&text, report.English)
		f.t.Fatalf("%s:\n%s", why, text.String())
	}
	if r, passes := f.judge(t); passes {
		fail("a forgery passes with a network", r)
	}
	defer f.outage()()
	r, passes := f.judge(t)
	switch {
	case passes && f.onlyForgedStatus:
		fail("a forgery passes on a stolen responder's word", r)
	case passes && !namesBlindInterval(r):
		fail("a forgery passes with no word of a blind interval", r)
	}
	return passes
}

func TestNoForgeryPassesOverRandomHistories(t *testing.T) {
	if seed := flag.Lookup("rapid.seed"); seed.Value.String() == "0" {
		seed.Value.Set("319102")
	}
	passedBlind := 0
	rapid.Check(t, func(rt *rapid.T) {
		f := newForgery(rt)
		f.live()
		switch rapid.SampledFrom([]string{"old status", "forged status", "cross-certificate", "stolen CA"}).Draw(rt, "scheme") {
		case "old status":
			f.withStolenSigner(false)
		case "forged status":
			f.withStolenSigner(true)
		case "cross-certificate":
			f.withCrossCertificate()
		case "stolen CA":
			f.withStolenCA()
		}
		if f.check(t) {
			passedBlind++
		}
		for range rapid.IntRange(0, 3).Draw(rt, "further steps") {
			f.Clock.Advance(time.Hour)
			f.passOn()
			f.check(t)
		}
	})
	if passedBlind < 5 {
		t.Errorf("only %d forgeries were good enough to pass without a network", passedBlind)
	}
}
