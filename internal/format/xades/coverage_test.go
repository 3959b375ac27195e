package xades_test

import (
	"fmt"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/model"
)

// wholeUnder returns the IDs of the signatures that a time-stamp hashed whole.
func wholeUnder(t *model.Timestamp) (ids []string) {
	for _, s := range must(t.Check()).Covers.Whole {
		ids = append(ids, s.ID)
	}
	return ids
}

func TestATimestampCountsForWhatItHashedWhateverItsName(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, options{})
	signed = w.extend(w.sign(signed, options{ID: "counter", CounterSign: "s"}), longsig.LTA)
	stamps := read(signed).Signatures[0].Timestamps
	w.equal("under the signature time-stamp", wholeUnder(stamps[0]), []string{})
	w.equal("under the archive time-stamp", wholeUnder(stamps[1]), []string{"s", "counter"})

	signed = w.resign(replace(w.sign(letter, options{}), `<ds:SignedInfo`, `$0 Id="info"`), "s")
	for _, ids := range [][]string{{"s-value"}, {"info", "s-value", "s-keyinfo"}, {"s-signed-properties", "info", "s-value"}} {
		var includes string
		for _, id := range ids {
			includes += `<xades:Include URI="#` + id + `"/>`
		}
		relabelled := read(withProperty(signed, `<xades:ArchiveTimeStamp>`+includes+w.token(signed, ids...)+`</xades:ArchiveTimeStamp>`))
		stamp := relabelled.Signatures[0].Timestamps[0]
		w.equal("match", must(stamp.Check()).Match, model.Matches)
		w.equal(fmt.Sprint("under a stamp of only ", ids), wholeUnder(stamp), []string{})
	}
}

func TestWhatIsCoveredKeepsItsKindPathAndExclusions(t *testing.T) {
	w := newWorld(t)
	for want, o := range map[string]options{
		"document  [/letter/ds:Signature]":       {},
		"element /letter/dose []":                {XAdES: &xmlOptions{Elements: []string{"dose"}}},
		"enclosed /ds:Signature/ds:Object[2] []": {Packaging: longsig.Enveloping},
		"file letter.xml []":                     {Packaging: longsig.Detached},
	} {
		references := must(read(w.sign(letter, o)).Signatures[0].Check()).References
		got := references[0].Subject
		w.equal("subject", fmt.Sprint(got.Kind, " ", got.Path, " ", got.Excluded), want)
		w.equal("properties", references[1].Subject.Kind, model.SignaturePart)
	}
}

func TestTheReferenceToSignedPropertiesHasItsVersionsType(t *testing.T) {
	w := newWorld(t)
	for profile, want := range map[longsig.Profile]string{
		longsig.ECOM:     "http://uri.etsi.org/01903/V1.3.1#SignedProperties",
		longsig.Baseline: "http://uri.etsi.org/01903#SignedProperties",
	} {
		signed := w.sign(letter, options{Profile: profile})
		w.equal("Type", find(signed, `http://[^"]*#SignedProperties`), want)
		w.passes(signed)
	}
}
