package trustlist

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/trust/listed"
)

const (
	nsList       = "http://uri.etsi.org/02231/v2#"
	nsAdditional = "http://uri.etsi.org/02231/v2/additionaltypes#"
	nsQualifiers = "http://uri.etsi.org/TrstSvc/SvcInfoExt/eSigDir-1999-93-EC-TrustedList/#"
	nsXAdES      = "http://uri.etsi.org/01903/v1.3.2#"
)

// content is what one list says.
type content struct {
	listed.List
	// addresses are the scheme's information URIs, among which a list of lists names its pivots.
	addresses []string
	pointers  []pointer
	providers []*listed.Provider
}

// pointer says where another list is, and who may sign it.
type pointer struct {
	territory string
	ofLists   bool
	address   string
	signers   [][]byte
}

var territoryCode = regexp.MustCompile(`^[A-Za-z0-9_-]{1,32}$`)

// parse reads a TrustServiceStatusList of version 5 or 6 (TS 119 612 clause 5).
func parse(source []byte) (*content, error) {
	doc, err := xml.Parse(source)
	if err != nil {
		return nil, err
	}
	root := doc.Element()
	if !root.Is(nsList, "TrustServiceStatusList") {
		return nil, message.Err("trustlist.not-a-list")
	}
	c := new(content)
	if err := c.readScheme(child(root, "SchemeInformation")); err != nil {
		return nil, err
	}
	for n := range child(root, "TrustServiceProviderList").Children(nsList, "TrustServiceProvider") {
		c.readProvider(n)
	}
	return c, nil
}

// child steps down through elements of the list's own namespace.
func child(n xml.Node, path ...string) xml.Node {
	for _, name := range path {
		n = n.Child(nsList, name)
	}
	return n
}

func (c *content) readScheme(n xml.Node) (err error) {
	c.Version, _ = strconv.Atoi(child(n, "TSLVersionIdentifier").Token())
	if c.Version != 5 && c.Version != 6 {
		return message.Err("trustlist.version", child(n, "TSLVersionIdentifier").Token())
	}
	if c.Sequence, err = strconv.Atoi(child(n, "TSLSequenceNumber").Token()); err != nil {
		return message.Err("trustlist.field", "TSLSequenceNumber")
	}
	if c.Issued, err = readTime(child(n, "ListIssueDateTime")); err != nil {
		return message.Err("trustlist.field", "ListIssueDateTime")
	}
	next := child(n, "NextUpdate", "dateTime")
	if c.NextUpdate, err = readTime(next); err != nil && next.Present() {
		return message.Err("trustlist.field", "NextUpdate")
	}
	c.Territory = child(n, "SchemeTerritory").Token()
	if !territoryCode.MatchString(c.Territory) {
		return message.Err("trustlist.field", "SchemeTerritory")
	}
	kind := lastStep(child(n, "TSLType").Token())
	c.OfLists, c.European = isListOfLists(kind), kind == "EUgeneric"
	for uri := range child(n, "SchemeInformationURI").Children(nsList, "URI") {
		c.addresses = append(c.addresses, uri.Token())
	}
	for p := range child(n, "PointersToOtherTSL").Children(nsList, "OtherTSLPointer") {
		c.readPointer(p)
	}
	return nil
}

func isListOfLists(kind string) bool {
	return strings.HasSuffix(strings.ToLower(kind), "listofthelists")
}

func readTime(n xml.Node) (time.Time, error) {
	t, err := time.Parse(time.RFC3339, n.Token())
	return t.UTC(), err
}

// lastStep is the end of a URI, which is all that tells statuses and qualifiers apart.
func lastStep(uri string) string {
	uri = strings.TrimRight(strings.TrimSpace(uri), "/")
	return uri[strings.LastIndex(uri, "/")+1:]
}

func (c *content) readPointer(n xml.Node) {
	c.Pointers++
	p := pointer{address: child(n, "TSLLocation").Token()}
	for info := range child(n, "AdditionalInformation").Children(nsList, "OtherInformation") {
		if info.Child(nsAdditional, "MimeType").Token() == "application/pdf" {
			return // the same list, for people
		}
		p.territory = cmp.Or(p.territory, child(info, "SchemeTerritory").Token())
		p.ofLists = p.ofLists || isListOfLists(lastStep(child(info, "TSLType").Token()))
	}
	for identity := range child(n, "ServiceDigitalIdentities").Children(nsList, "ServiceDigitalIdentity") {
		p.signers = append(p.signers, readCertificates(identity)...)
	}
	c.pointers = append(c.pointers, p)
}

func readCertificates(identity xml.Node) (certs [][]byte) {
	for id := range identity.Children(nsList, "DigitalId") {
		der, err := child(id, "X509Certificate").Base64()
		if err == nil && len(der) > 0 {
			certs = append(certs, der)
		}
	}
	return certs
}

// readName prefers English, which every list must give.
func readName(n xml.Node) string {
	for name := range n.Children(nsList, "Name") {
		if strings.EqualFold(name.Attribute(xml.NamespaceXML, "lang").Token(), "en") {
			return name.Token()
		}
	}
	return child(n, "Name").Token()
}

func (c *content) readProvider(n xml.Node) {
	c.Providers++
	p := &listed.Provider{Name: readName(child(n, "TSPInformation", "TSPName"))}
	for service := range child(n, "TSPServices").Children(nsList, "TSPService") {
		c.Services++
		info := child(service, "ServiceInformation")
		s := &listed.Service{Certificates: readCertificates(child(info, "ServiceDigitalIdentity")), Periods: []listed.Period{readPeriod(info)}}
		for past := range child(service, "ServiceHistory").Children(nsList, "ServiceHistoryInstance") {
			c.HistoryInstances++
			s.Periods = append(s.Periods, readPeriod(past))
		}
		// The present status stays first, whatever date a history entry claims.
		slices.SortStableFunc(s.Periods[1:], func(a, b listed.Period) int { return b.From.Compare(a.From) })
		p.Services = append(p.Services, s)
	}
	c.providers = append(c.providers, p)
}

func readPeriod(n xml.Node) listed.Period {
	from, err := readTime(child(n, "StatusStartingTime"))
	kind := strings.TrimRight(child(n, "ServiceTypeIdentifier").Token(), "/")
	if _, short, ok := strings.Cut(kind, "/Svctype/"); ok {
		kind = short
	}
	p := listed.Period{
		From: from, Unknown: err != nil, Name: readName(child(n, "ServiceName")),
		Type: kind, Status: lastStep(child(n, "ServiceStatus").Token()),
	}
	for extension := range child(n, "ServiceInformationExtensions").Children(nsList, "Extension") {
		critical := extension.Attr("Critical") == "true" || extension.Attr("Critical") == "1"
		for value := range extension.Elements() {
			if !readExtension(&p, value) && critical {
				p.Unknown = true
			}
		}
	}
	return p
}

// readExtension reports whether the extension is understood (TS 119 612 5.5.9).
func readExtension(p *listed.Period, n xml.Node) bool {
	switch {
	case n.Is(nsList, "AdditionalServiceInformation"):
		p.Uses = append(p.Uses, lastStep(child(n, "URI").Token()))
	case n.Is(nsQualifiers, "Qualifications"):
		for element := range n.Children(nsQualifiers, "QualificationElement") {
			p.Qualifications = append(p.Qualifications, readQualification(element))
		}
	case n.Is(nsAdditional, "TakenOverBy"), n.Is(nsList, "ExpiredCertsRevocationInfo"): // neither takes anything away
	default:
		return false
	}
	return true
}
