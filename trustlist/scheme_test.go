package trustlist_test

import (
	"bytes"
	"context"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/trustlist"
)

const (
	day  = 24 * time.Hour
	site = "http://lists.example/"
)

var start = time.Date(2027, 1, 10, 9, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// scheme is a list of lists for two countries, beside a PKI whose services go on the first one's list.
type scheme struct {
	*testing.T
	*testpki.PKI
	operators map[string]*testpki.Identity // by territory
	options   trustlist.Options
	site      string // where lists of lists point

	mu        sync.Mutex
	published map[string][]byte // by name under site
	asked     []string
}

func newScheme(t *testing.T) *scheme {
	s := &scheme{T: t, site: site, PKI: testpki.New(testpki.Options{Start: start}), operators: map[string]*testpki.Identity{}, published: map[string][]byte{}}
	for _, territory := range []string{"EU", "EE", "LV"} {
		s.operators[territory] = s.newOperator()
	}
	s.Signer = s.CA.NewSigner(claiming(qcCompliance, qcDevice))
	s.options = trustlist.Options{Signers: poolOf(s.operators["EU"]), Cache: t.TempDir(), Address: site + "lotl.xml", Now: s.Clock.Now}
	s.options.Fetcher = must(pki.NewFetcher(pki.FetchOptions{
		Transport: s, Retries: -1,
		Resolve: func(context.Context, string) ([]netip.Addr, error) {
			return []netip.Addr{netip.MustParseAddr("127.0.0.1")}, nil
		},
		AllowPrivateNetwork: true,
	}))
	s.published["lotl.xml"] = s.listOfLists(1, s.operators["EU"])
	s.published["EE.xml"] = s.list("EE", 1, s.usualServices()...)
	s.published["LV.xml"] = s.list("LV", 1)
	return s
}

func (s *scheme) newOperator() *testpki.Identity {
	return s.NewRoot(testpki.Spec{}).NewSigner(testpki.Spec{NotAfter: start.AddDate(30, 0, 0)})
}

func poolOf(id *testpki.Identity) *pki.Pool {
	pool := new(pki.Pool)
	if err := pool.Add(id.Certificate.Raw); err != nil {
		panic(err)
	}
	return pool
}

// RoundTrip serves the published lists in process.
func (s *scheme) RoundTrip(r *http.Request) (*http.Response, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	name := strings.TrimPrefix(r.URL.String(), site)
	s.asked = append(s.asked, name)
	body, ok := s.published[name]
	status := map[bool]int{true: http.StatusOK, false: http.StatusNotFound}[ok]
	return &http.Response{StatusCode: status, Header: http.Header{}, Body: io.NopCloser(bytes.NewReader(body)), ContentLength: int64(len(body)), Request: r}, nil
}

var (
	qcCompliance = ber.Sequence(ber.OID("0.4.0.1862.1.1"))
	qcDevice     = ber.Sequence(ber.OID("0.4.0.1862.1.4"))
	qcSeal       = ber.Sequence(ber.OID("0.4.0.1862.1.6"), ber.Sequence(ber.OID("0.4.0.1862.1.6.2")))
	qcWebsite    = ber.Sequence(ber.OID("0.4.0.1862.1.6"), ber.Sequence(ber.OID("0.4.0.1862.1.6.3")))
	qcOtherLaw   = ber.Sequence(ber.OID("0.4.0.1862.1.7"), ber.Sequence())
)

func claiming(statements ...[]byte) testpki.Spec {
	return testpki.Spec{Policies: []string{"2.999.1"}, Edit: func(c *x509.Certificate) {
		c.ExtraExtensions = append(c.ExtraExtensions, pkix.Extension{Id: []int{1, 3, 6, 1, 5, 5, 7, 1, 3}, Value: ber.Sequence(statements...)})
	}}
}

func identity(id *testpki.Identity) string {
	return `<ServiceDigitalIdentity><DigitalId><X509Certificate>` + base64.StdEncoding.EncodeToString(id.Certificate.Raw) + `</X509Certificate></DigitalId></ServiceDigitalIdentity>`
}

type period struct {
	status     string
	from       time.Time
	extensions string
}

var granted = period{status: "granted", from: start.AddDate(-1, 0, 0)}

// service takes its periods newest first.
func service(id *testpki.Identity, kind string, periods ...period) string {
	var parts []string
	for _, p := range periods {
		parts = append(parts, fmt.Sprintf(`<ServiceTypeIdentifier>http://uri.etsi.org/TrstSvc/Svctype/%s</ServiceTypeIdentifier>
<ServiceName><Name xml:lang="en">%s</Name></ServiceName>%s
<ServiceStatus>http://uri.etsi.org/TrstSvc/TrustedList/Svcstatus/%s</ServiceStatus><StatusStartingTime>%s</StatusStartingTime>
<ServiceInformationExtensions>%s</ServiceInformationExtensions>`,
			kind, id.Certificate.Subject.CommonName, identity(id), p.status, p.from.Format(time.RFC3339), p.extensions))
	}
	history := ""
	for _, part := range parts[1:] {
		history += "<ServiceHistoryInstance>" + part + "</ServiceHistoryInstance>"
	}
	return "<TSPService><ServiceInformation>" + parts[0] + "</ServiceInformation><ServiceHistory>" + history + "</ServiceHistory></TSPService>"
}

func (s *scheme) usualServices() []string {
	return []string{service(s.CA.Identity, "CA/QC", granted), service(s.TSA.Identity, "TSA/QTST", granted)}
}

// nextProvider, among services, begins another provider.
const nextProvider = `</TSPServices></TrustServiceProvider><TrustServiceProvider><TSPServices>`

func (s *scheme) unsigned(kind, territory string, sequence int, scheme, services string) []byte {
	now := s.Clock.Now()
	return fmt.Appendf(nil, `<TrustServiceStatusList xmlns="http://uri.etsi.org/02231/v2#"><SchemeInformation>
<TSLVersionIdentifier>6</TSLVersionIdentifier><TSLSequenceNumber>%d</TSLSequenceNumber>
<TSLType>http://uri.etsi.org/TrstSvc/TrustedList/TSLType/%s</TSLType><SchemeTerritory>%s</SchemeTerritory>%s
<ListIssueDateTime>%s</ListIssueDateTime><NextUpdate><dateTime>%s</dateTime></NextUpdate></SchemeInformation>
<TrustServiceProviderList><TrustServiceProvider><TSPInformation><TSPName><Name xml:lang="en">Provider</Name></TSPName></TSPInformation>
<TSPServices>%s</TSPServices></TrustServiceProvider></TrustServiceProviderList></TrustServiceStatusList>`,
		sequence, kind, territory, scheme, now.Format(time.RFC3339), now.Add(180*day).Format(time.RFC3339), services)
}

func (s *scheme) signBy(signer *testpki.Identity, name string, content []byte, opts longsig.SignOptions) []byte {
	s.Helper()
	var out bytes.Buffer
	opts.Now = s.Clock.Now
	if _, err := longsig.Sign(s.Context(), &out, longsig.FromBytes(name, content), signer.SigningKey(), opts); err != nil {
		s.Fatal(err)
	}
	return out.Bytes()
}

func (s *scheme) list(territory string, sequence int, services ...string) []byte {
	return s.signBy(s.operators[territory], "list.xml", s.unsigned("EUgeneric", territory, sequence, "", strings.Join(services, "")), longsig.SignOptions{})
}

// listOfLists announces the present operators, whoever signs it.
func (s *scheme) listOfLists(sequence int, signer *testpki.Identity, pivots ...string) []byte {
	scheme := "<SchemeInformationURI>"
	for _, pivot := range append(pivots, "journal") {
		scheme += "<URI>" + s.site + pivot + "</URI>"
	}
	scheme += "</SchemeInformationURI><PointersToOtherTSL>"
	for territory, kind := range map[string]string{"EU": "EUlistofthelists", "EE": "EUgeneric", "LV": "EUgeneric"} {
		scheme += fmt.Sprintf(`<OtherTSLPointer><ServiceDigitalIdentities>%s</ServiceDigitalIdentities><TSLLocation>%s%s.xml</TSLLocation>
<AdditionalInformation><OtherInformation><SchemeTerritory>%[3]s</SchemeTerritory></OtherInformation>
<OtherInformation><TSLType>http://uri.etsi.org/TrstSvc/TrustedList/TSLType/%s</TSLType></OtherInformation></AdditionalInformation></OtherTSLPointer>`,
			identity(s.operators[territory]), s.site, territory, kind)
	}
	return s.signBy(signer, "list.xml", s.unsigned("EUlistofthelists", "EU", sequence, scheme+"</PointersToOtherTSL>", ""), longsig.SignOptions{})
}

// fromFiles loads all that is published, as files.
func (s *scheme) fromFiles() *pki.Lists {
	s.Helper()
	o, dir := s.options, s.TempDir()
	for name, list := range s.published {
		if err := os.WriteFile(filepath.Join(dir, name), list, 0o600); err != nil {
			s.Fatal(err)
		}
	}
	o.Paths, o.Cache = []string{dir}, ""
	return s.load(o)
}

func (s *scheme) load(o trustlist.Options) *pki.Lists {
	s.Helper()
	lists, err := trustlist.Load(s.Context(), o)
	if err != nil {
		s.Fatal(err)
	}
	return lists
}

// updated brings the cache up to date, and loads it.
func (s *scheme) updated() *pki.Lists {
	s.Helper()
	o := s.options
	if err := trustlist.Update(s.Context(), o); err != nil {
		s.Fatal(err)
	}
	o.EU, o.Fetcher = true, nil
	return s.load(o)
}

// listing publishes these services on the first country's list, and loads the lists.
func (s *scheme) listing(services ...string) *pki.Lists {
	s.published["EE.xml"] = s.list("EE", 1, services...)
	return s.fromFiles()
}

func (s *scheme) sign(level longsig.Level) []byte {
	return s.signBy(s.Signer, "letter.txt", []byte("five tablets"), longsig.SignOptions{Level: level, TSA: s.TSA.Client(), Trust: s.Trust()})
}

func (s *scheme) verifyWith(lists *pki.Lists, signed []byte, opts longsig.VerifyOptions) *report.Report {
	s.Helper()
	opts.At = s.Clock.Now()
	r, err := longsig.NewVerifier(pki.Trust{Lists: lists, Fetcher: s.Fetcher()}).Verify(s.Context(), longsig.FromBytes("letter", signed), opts)
	if err != nil {
		s.Fatal(err)
	}
	return r
}

// expect demands a qualification, of which "" means that the signature does not pass, and some findings.
func (s *scheme) expect(lists *pki.Lists, signed []byte, qualification string, codes ...string) report.Signature {
	s.Helper()
	sig := s.verifyWith(lists, signed, longsig.VerifyOptions{}).Signatures[0]
	if sig.Qualification != qualification || (sig.Indication == report.TotalPassed) != (qualification != "") {
		s.Errorf("%s %q, want %q: %v", sig.Indication, sig.Qualification, qualification, sig.Findings)
	}
	for _, code := range codes {
		if !slices.ContainsFunc(sig.Findings, func(f report.Finding) bool { return f.Code == code }) {
			s.Errorf("%s is not among %v", code, sig.Findings)
		}
	}
	return sig
}

// expectProblems demands exactly these, each as its territory and its fault.
func (s *scheme) expectProblems(lists *pki.Lists, want ...string) {
	s.Helper()
	var got []string
	for _, p := range lists.Problems() {
		got = append(got, p.Territory+" "+p.Fault)
	}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		s.Errorf("problems %q, want %q", got, want)
	}
}
