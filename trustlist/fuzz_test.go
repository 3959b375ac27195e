package trustlist

import (
	"testing"

	"github.com/longsig/longsig/internal/trust/listed"
)

func FuzzWhatIsParsedCanBeEncoded(f *testing.F) {
	f.Add([]byte(`<TrustServiceStatusList xmlns="http://uri.etsi.org/02231/v2#"><SchemeInformation><TSLVersionIdentifier>5</TSLVersionIdentifier>
<TSLSequenceNumber>1</TSLSequenceNumber><SchemeTerritory>EE</SchemeTerritory><ListIssueDateTime>2023-01-01T00:00:00Z</ListIssueDateTime></SchemeInformation>
<TrustServiceProviderList><TrustServiceProvider><TSPServices><TSPService><ServiceInformation><ServiceInformationExtensions><Extension>
<Qualifications xmlns="` + nsQualifiers + `"><QualificationElement><CriteriaList assert="none"><KeyUsage><KeyUsageBit name="crlSign">1</KeyUsageBit></KeyUsage>
</CriteriaList></QualificationElement></Qualifications></Extension></ServiceInformationExtensions></ServiceInformation></TSPService></TSPServices>
</TrustServiceProvider></TrustServiceProviderList></TrustServiceStatusList>`))
	f.Fuzz(func(t *testing.T, source []byte) {
		c, err := parse(source)
		if err != nil {
			return
		}
		encoded, err := listed.Encode(listed.Contents{Lists: []listed.List{c.List}}, c.providers)
		if err != nil {
			return // a year that JSON cannot hold
		}
		set, err := listed.Decode(encoded)
		if err != nil || set.Lists[0].Services != c.Services {
			t.Fatalf("%v: %+v", err, set)
		}
		set.Authorities()
	})
}
