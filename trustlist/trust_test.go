package trustlist_test

import (
	"bytes"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

func TestASignatureIsMadeExtendedAndVerifiedUnderListsAlone(t *testing.T) {
	s := newScheme(t)
	lists := s.fromFiles()
	s.expectProblems(lists)
	signed := s.signBy(s.Signer, "letter.txt", []byte("five"), longsig.SignOptions{
		Level: longsig.LTA, TSA: s.TSA.Client(), Trust: pki.Trust{Lists: lists, Fetcher: s.Fetcher()},
	})
	sig := s.expect(lists, signed, report.QESig, "qualified-signature")
	want := report.Listing{Territory: "EE", Sequence: 1, Provider: "Provider", Service: "Test Issuing CA", Type: "CA/QC", Status: "granted"}
	if len(sig.Path) != 2 || *sig.Path[1].Listing != want || sig.Timestamps[0].Qualification != report.QTSA {
		t.Errorf("%+v", sig)
	}
	if !slices.Equal(sig.Signer.QCStatements, []string{"compliance", "device"}) {
		t.Errorf("statements %v", sig.Signer.QCStatements)
	}
	s.Clock.Advance(181 * day)
	s.expect(lists, signed, report.QESig, "trust-list-overdue")
}

func TestAListThatCannotBeTrustedConfersNothing(t *testing.T) {
	services := func(s *scheme) string { return strings.Join(s.usualServices(), "") }
	for name, c := range map[string]struct {
		spoil    func(*scheme)
		problems []string
	}{
		"altered": {func(s *scheme) {
			withdrawn := s.list("EE", 1, service(s.CA.Identity, "CA/QC", period{status: "withdrawn", from: granted.from}))
			s.published["EE.xml"] = bytes.Replace(withdrawn, []byte("withdrawn"), []byte("granted"), 1)
		}, []string{"EE altered"}},
		"unsigned": {func(s *scheme) { s.published["EE.xml"] = s.unsigned("EUgeneric", "EE", 1, "", services(s)) }, []string{"EE altered"}},
		"signed by another country": {func(s *scheme) {
			s.operators["EE"] = s.operators["LV"]
			s.published["EE.xml"] = s.list("EE", 1, services(s))
		}, []string{"EE foreign-signer"}},
		"signed by the signer of the list of lists": {func(s *scheme) {
			s.operators["EE"] = s.operators["EU"]
			s.published["EE.xml"] = s.list("EE", 1, services(s))
		}, []string{"EE foreign-signer"}},
		"with another document's signature pasted in": {func(s *scheme) {
			other := s.signBy(s.operators["EE"], "note.xml", []byte("<note/>"), longsig.SignOptions{Packaging: longsig.Enveloping})
			other = other[bytes.Index(other, []byte("<ds:Signature")):]
			list, end := s.unsigned("EUgeneric", "EE", 1, "", services(s)), []byte("</TrustServiceStatusList>")
			s.published["EE.xml"] = bytes.Replace(list, end, slices.Concat(other, end), 1)
		}, nil},
		"dated before its signer": {func(s *scheme) {
			list := bytes.Replace(s.unsigned("EUgeneric", "EE", 1, "", services(s)), []byte("<ListIssueDateTime>2027"), []byte("<ListIssueDateTime>2020"), 1)
			s.published["EE.xml"] = s.signBy(s.operators["EE"], "list.xml", list, longsig.SignOptions{})
		}, []string{"EE signer-not-valid"}},
		"under a forged list of lists": {func(s *scheme) {
			s.published["lotl.xml"] = s.listOfLists(1, s.operators["LV"])
		}, []string{"EE foreign-signer", "EU foreign-signer", "LV foreign-signer"}},
		"under the Journal's signers": {func(s *scheme) { s.options.Signers = nil }, []string{"EE no-pointer", "EU foreign-signer", "LV no-pointer"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScheme(t)
			c.spoil(s)
			lists := s.fromFiles()
			if c.problems != nil {
				s.expectProblems(lists, c.problems...)
			}
			s.expect(lists, s.sign(longsig.B), "", "trust-list-unusable")
		})
	}
}

func TestServicesSlippedIntoTheSignatureAreNotRead(t *testing.T) {
	s := newScheme(t)
	rogue := `<ds:Object><TrustServiceProviderList xmlns="http://uri.etsi.org/02231/v2#"><TrustServiceProvider><TSPServices>` +
		s.usualServices()[0] + `</TSPServices></TrustServiceProvider></TrustServiceProviderList></ds:Object></ds:Signature>`
	s.published["EE.xml"] = bytes.Replace(s.list("EE", 1), []byte("</ds:Signature>"), []byte(rogue), 1)
	s.expect(s.fromFiles(), s.sign(longsig.B), "")
}

func TestAPivotHandsTheListOfListsToNewSigners(t *testing.T) {
	s := newScheme(t)
	old, signed := s.operators["EU"], s.sign(longsig.B)
	s.operators["EU"] = s.newOperator()
	s.published["lotl.xml"] = s.listOfLists(3, s.operators["EU"], "pivot-2.xml")
	s.expect(s.fromFiles(), signed, "")
	s.published["pivot-2.xml"] = s.listOfLists(2, old)
	s.expect(s.fromFiles(), signed, report.QESig)
	s.expect(s.updated(), signed, report.QESig)

	s.published["lotl.xml"] = s.listOfLists(4, old)
	s.expectProblems(s.fromFiles(), "EU foreign-signer")
	s.expectProblems(s.updated(), "EU foreign-signer")
}

func TestASchemeWithOneListNeedsOnlyItsSigner(t *testing.T) {
	s := newScheme(t)
	s.options.Signers = poolOf(s.operators["EE"])
	list := s.unsigned("CHlist", "CH", 1, "", strings.Join(s.usualServices(), ""))
	s.published = map[string][]byte{"CH.xml": s.signBy(s.operators["EE"], "list.xml", list, longsig.SignOptions{})}
	if sig := s.expect(s.fromFiles(), s.sign(longsig.T), report.AdESig); sig.Timestamps[0].Qualification != report.TSA {
		t.Error("a time-stamp from outside the EU is qualified")
	}
}

func TestAServiceCountsAsItStoodAtTheTimeInQuestion(t *testing.T) {
	s := newScheme(t)
	unstamped, stamped := s.sign(longsig.B), s.sign(longsig.T)
	withdrawn := period{status: "withdrawn", from: start.Add(day)}
	s.Clock.Advance(2 * day)
	lists := s.listing(service(s.CA.Identity, "CA/QC", withdrawn, granted), s.usualServices()[1])
	s.expect(lists, stamped, report.QESig, "trust-service-ended-since")
	s.expect(lists, unstamped, "", "trust-service-not-in-force")
	s.expect(lists, s.sign(longsig.T), "", "trust-service-not-in-force")

	// A withdrawn authority could have backdated its token.
	lists = s.listing(service(s.CA.Identity, "CA/QC", withdrawn, granted), service(s.TSA.Identity, "TSA/QTST", withdrawn, granted))
	s.expect(lists, stamped, "", "timestamp-not-sound")

	lists = s.listing(service(s.CA.Identity, "CA/QC", period{status: "granted", from: start.Add(day)}), s.usualServices()[1])
	s.expect(lists, stamped, "", "trust-service-not-in-force")
	s.expect(lists, unstamped, report.AdESig, "signature-not-qualified") // not listed when the certificate was issued
}

func use(name string) string {
	return `<Extension Critical="true"><AdditionalServiceInformation><URI>http://uri.etsi.org/TrstSvc/TrustedList/SvcInfoExt/` + name + `</URI></AdditionalServiceInformation></Extension>`
}

func grantedWith(extensions ...string) period {
	return period{"granted", granted.from, strings.Join(extensions, "")}
}

func TestAServiceCountsOnlyForItsPurpose(t *testing.T) {
	s := newScheme(t)
	s.TSA = s.CA.NewTSA(testpki.Spec{})
	signed := s.sign(longsig.T)
	s.expect(s.listing(s.usualServices()[0]), signed, report.QESig, "timestamp-not-sound")
	s.expect(s.listing(service(s.CA.Identity, "TSA/QTST", granted)), signed, "", "trust-service-other-purpose")
	s.expect(s.listing(service(s.CA.Identity, "CA/QC", grantedWith(use("ForWebSiteAuthentication")))), signed, "")
	s.expect(s.listing(service(s.CA.Identity, "CA/QC", grantedWith(`<Extension Critical="true"><New xmlns="urn:x"/></Extension>`))), signed, "")
	s.expect(s.listing(service(s.CA.Identity, "CA/QC", grantedWith(`<Extension Critical="false"><New xmlns="urn:x"/></Extension>`))), signed, report.QESig)
}

func TestAListedResponderSpeaksOnlyForItsOwnProvider(t *testing.T) {
	s := newScheme(t)
	responder := s.Root.NewResponder(testpki.Spec{})
	s.Signer = s.CA.NewSigner(testpki.Spec{Revocation: testpki.OCSPOnly})
	s.CA.Serves.Signer = responder
	signed, ca := s.sign(longsig.B), s.usualServices()[0]
	s.expect(s.listing(ca, service(responder, "Certstatus/OCSP/QC", granted)), signed, report.AdESig)
	s.expect(s.listing(ca, nextProvider, service(responder, "Certstatus/OCSP/QC", granted)), signed, "", "no-revocation-data")
	s.expect(s.listing(ca, service(responder, "Certstatus/OCSP/QC", period{status: "withdrawn", from: start})), signed, "", "no-revocation-data")
}

func TestAListedUnitOutlivesItsCertificate(t *testing.T) {
	s := newScheme(t)
	end := start.Add(30 * day)
	s.TSA = s.Root.NewTSA(testpki.Spec{NotAfter: end})
	signed, unit, ca := s.sign(longsig.LT), s.TSA.Identity, s.usualServices()[0]
	s.Clock.Advance(60 * day)
	for _, c := range []struct {
		last   period
		counts bool
	}{
		{granted, true},
		{period{status: "withdrawn", from: end.Add(time.Second)}, true},
		{period{status: "withdrawn", from: end}, false},
		{period{status: "supervisionrevoked", from: end.Add(day)}, false},
	} {
		lists := s.listing(ca, service(unit, "TSA/QTST", c.last, granted))
		if !c.counts {
			s.expect(lists, signed, report.QESig, "timestamp-not-sound")
		} else if sig := s.expect(lists, signed, report.QESig, "listed-authority-expired"); !sig.ProvenTime.Equal(start) || !sig.RenewBy.Equal(end) {
			t.Errorf("proven at %v, renew by %v", sig.ProvenTime, sig.RenewBy)
		}
	}

	next := s.Root.NewTSA(testpki.Spec{})
	lists := s.listing(ca, service(unit, "TSA/QTST", granted), service(next.Identity, "TSA", granted))
	var renewed bytes.Buffer
	must(longsig.Extend(t.Context(), &renewed, longsig.FromBytes("letter", signed), longsig.ExtendOptions{
		Level: longsig.LTA, TSA: next.Client(), Trust: pki.Trust{Lists: lists, Fetcher: s.Fetcher()}, Now: s.Clock.Now,
	}))
	if sig := s.expect(lists, renewed.Bytes(), report.QESig); !sig.RenewBy.Equal(next.Certificate.NotAfter) {
		t.Errorf("once renewed, renew by %v", sig.RenewBy)
	}
}

func qualifier(name, criteria string) string {
	return `<Extension Critical="true"><Qualifications xmlns="http://uri.etsi.org/TrstSvc/SvcInfoExt/eSigDir-1999-93-EC-TrustedList/#">
<QualificationElement><Qualifiers><Qualifier uri="http://uri.etsi.org/TrstSvc/TrustedList/SvcInfoExt/` + name + `"/></Qualifiers>` +
		criteria + `</QualificationElement></Qualifications></Extension>`
}

func criteria(assert string, parts ...string) string {
	return `<CriteriaList assert="` + assert + `">` + strings.Join(parts, "") + `</CriteriaList>`
}

func TestQualificationFollowsTheCertificateAndTheList(t *testing.T) {
	identifier := func(oid string) string {
		return `<Identifier xmlns="http://uri.etsi.org/01903/v1.3.2#">urn:oid:` + oid + `</Identifier>`
	}
	policy := func(oid string) string {
		return `<PolicySet><PolicyIdentifier>` + identifier(oid) + `</PolicyIdentifier></PolicySet>`
	}
	other := func(name, oid string) string {
		return `<otherCriteriaList><` + name + ` xmlns="http://uri.etsi.org/02231/v2/additionaltypes#"><OID>` + identifier(oid) + `</OID></` + name + `></otherCriteriaList>`
	}
	ours, theirs := policy("2.999.1"), policy("2.999.2")
	usage := `<KeyUsage><KeyUsageBit name="nonRepudiation">true</KeyUsageBit><KeyUsageBit name="crlSign">false</KeyUsageBit></KeyUsage>`
	always, full := criteria("all", ours), [][]byte{qcCompliance, qcDevice}
	s := newScheme(t)
	for name, c := range map[string]struct {
		claims     [][]byte
		extensions string
		want       string
	}{
		"no claim":                 {nil, "", report.AdESig},
		"a device alone":           {[][]byte{qcDevice}, "", report.AdESig},
		"an unqualified seal":      {[][]byte{qcSeal}, "", report.AdESeal},
		"no device":                {[][]byte{qcCompliance}, "", report.AdESigQC},
		"a seal without a device":  {[][]byte{qcCompliance, qcSeal}, "", report.AdESealQC},
		"a seal":                   {append(full, qcSeal), use("ForeSeals"), report.QESeal},
		"a type that the CA lacks": {append(full, qcSeal), use("ForeSignatures"), report.AdESeal},
		"a website":                {append(full, qcWebsite), "", report.AdESig},
		"another country's law":    {append(full, qcOtherLaw), "", report.AdESig},
		"all by the list":          {nil, qualifier("QCStatement", always) + qualifier("QCWithQSCD", always) + qualifier("QCForESeal", always), report.QESeal},
		"no device by the list":    {full, qualifier("QCNoQSCD", always), report.AdESigQC},
		"NotQualified wins":        {full, qualifier("QCStatement", always) + qualifier("NotQualified", always), report.AdESig},
		"all is not met":           {full, qualifier("NotQualified", criteria("all", ours, theirs)), report.QESig},
		"one is met":               {full, qualifier("NotQualified", criteria("atLeastOne", theirs, usage)), report.AdESig},
		"none, nested":             {full, qualifier("NotQualified", criteria("none", criteria("atLeastOne", ours, theirs))), report.QESig},
		"a subject attribute":      {full, qualifier("NotQualified", criteria("all", other("CertSubjectDNAttribute", "2.5.4.10"))), report.AdESig},
		"a purpose that it lacks":  {full, qualifier("NotQualified", criteria("all", other("ExtendedKeyUsage", "2.999.3"))), report.QESig},
		"unknown criteria take":    {full, qualifier("NotQualified", criteria("all", theirs, other("New", "2.999.3"))), report.AdESig},
		"and never give":           {nil, qualifier("QCStatement", criteria("atLeastOne", ours, other("New", "2.999.3"))), report.AdESig},
	} {
		t.Run(name, func(t *testing.T) {
			s.T, s.Signer = t, s.CA.NewSigner(claiming(c.claims...))
			lists, signed := s.listing(service(s.CA.Identity, "CA/QC", grantedWith(c.extensions))), s.sign(longsig.B)
			s.expect(lists, signed, c.want)
			r := s.verifyWith(lists, signed, longsig.VerifyOptions{RequireQualified: true})
			if (r.Indication == report.TotalPassed) != strings.HasPrefix(c.want, "QE") {
				t.Errorf("when qualification is required: %s", r.Indication)
			}
		})
	}
}

func TestQualificationBeforeEIDASGoesByPoliciesAndSupervision(t *testing.T) {
	s := newScheme(t)
	then := time.Date(2015, 1, 1, 0, 0, 0, 0, time.UTC)
	s.PKI = testpki.New(testpki.Options{Start: then})
	s.Signer = s.CA.NewSigner(testpki.Spec{Policies: []string{"0.4.0.1456.1.1"}})
	signed := s.sign(longsig.B)
	for status, want := range map[string]string{"undersupervision": report.QESig, "setbynationallaw": report.AdESig, "supervisionceased": ""} {
		s.Clock.Set(start)
		lists := s.listing(service(s.CA.Identity, "CA/QC", granted, period{status: status, from: then.AddDate(-1, 0, 0)}))
		s.Clock.Set(then)
		s.expect(lists, signed, want)
	}
}

func TestRequiringQualificationRefusesWhatARootAloneVouchesFor(t *testing.T) {
	s := newScheme(t)
	verifier := longsig.NewVerifier(s.Trust())
	r := must(verifier.Verify(t.Context(), longsig.FromBytes("letter", s.sign(longsig.B)), longsig.VerifyOptions{At: start, RequireQualified: true}))
	cert := must(verifier.VerifyCertificate(t.Context(), longsig.FromBytes("cert", s.Signer.Certificate.Raw), longsig.CertificateOptions{At: start, RequireQualified: true}))
	if r.Indication != report.Indeterminate || cert.Indication != report.Indeterminate || cert.Qualification != nil {
		t.Errorf("%+v\n%+v", r, cert)
	}
}

func TestARootIsNamedAndCanBeTrustedByItsFingerprint(t *testing.T) {
	s := newScheme(t)
	root := s.NewRoot(testpki.Spec{Edit: func(c *x509.Certificate) { c.Subject.Country = []string{"EE"} }})
	s.Signer = root.NewCA(testpki.Spec{}).NewSigner(testpki.Spec{})
	fingerprint := fmt.Sprintf("%x", sha256.Sum256(root.Certificate.Raw))
	judge := func(trust pki.Trust, file []byte) *report.CertificateReport {
		return must(longsig.NewVerifier(trust).VerifyCertificate(t.Context(), longsig.FromBytes("cert", file), longsig.CertificateOptions{At: start}))
	}
	findings := judge(pki.Trust{}, slices.Concat(s.Signer.Chain()...)).Findings
	if len(findings) != 2 || !strings.Contains(findings[0].Message, fingerprint) || findings[1].Code != "european-issuer" {
		t.Errorf("findings %v", findings)
	}

	pinned, other := new(pki.Pool), new(pki.Pool)
	if pinned.AddFingerprint(strings.ToUpper(fingerprint)) != nil || other.AddFingerprint(strings.Repeat("ab:", 32)) != nil || other.AddFingerprint("abcd") == nil {
		t.Fatal("fingerprints are misread")
	}
	for trust, want := range map[pki.Trust]report.Indication{
		{Anchors: pinned}: report.Passed, {Anchors: other}: report.Indeterminate, {TSAAnchors: pinned}: report.Indeterminate,
	} {
		trust.Fetcher = s.Fetcher() // which is where the root is found
		if got := judge(trust, s.Signer.Certificate.Raw); got.Indication != want {
			t.Errorf("%s, want %s: %v", got.Indication, want, got.Findings)
		}
	}
}
