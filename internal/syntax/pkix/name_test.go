package pkix_test

import (
	stdpkix "crypto/x509/pkix"
	"encoding/asn1"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

func ava(oid string, tag ber.Tag, value string) []byte {
	return ber.Sequence(ber.OID(oid), ber.Primitive(tag, []byte(value)))
}

func cn(value string) []byte { return ber.SetOf(ava(pkix.OIDCommonName, ber.TagUTF8String, value)) }

func name(t testing.TB, rdns ...[]byte) pkix.Name {
	t.Helper()
	n, err := pkix.ParseName(ber.NewReader(ber.Sequence(rdns...)).Any())
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func TestNamesMatchAfterStringPreparation(t *testing.T) {
	a, b := ava(pkix.OIDUnit, ber.TagUTF8String, "a"), ava(pkix.OIDOrganization, ber.TagUTF8String, "b")
	for _, c := range []struct {
		x, y  []byte
		equal bool
	}{
		{cn("Test  CA "), ber.SetOf(ava(pkix.OIDCommonName, ber.TagPrintableString, " test ca")), true},
		{cn("AB"), ber.SetOf(ava(pkix.OIDCommonName, ber.TagBMPString, "\x00a\x00b")), true},
		{cn("山田\u3000太郎"), cn("山田 太郎"), true},
		{cn("ＣＡ ｶﾞ"), cn("ca ガ"), true},
		{cn("Stra\u00dfe\u00ad"), cn("STRASSE"), true},
		{ber.Constructed(ber.TagSet, a, b), ber.Constructed(ber.TagSet, b, a), true},
		{cn("Test CA"), cn("TestCA"), false},
		{cn("a"), ber.SetOf(a), false},
		{cn("a"), ber.SetOf(ava(pkix.OIDCommonName, ber.TagOctetString, "a")), false},
		{ber.SetOf(a, b), append(ber.SetOf(b), ber.SetOf(a)...), false},
	} {
		if x, y := name(t, c.x), name(t, c.y); x.Equal(y) != c.equal {
			t.Errorf("%q equals %q: %v", x, y, !c.equal)
		}
	}
}

func TestWithinGoesByWholeRDNs(t *testing.T) {
	base := name(t, cn("a"))
	wider := ber.SetOf(ava(pkix.OIDCommonName, ber.TagUTF8String, "a"), ava(pkix.OIDUnit, ber.TagUTF8String, "b"))
	if !name(t, cn("A"), cn("b")).Within(base) || name(t, cn("ab")).Within(base) || name(t, wider).Within(base) {
		t.Error("a subtree has the wrong members")
	}
}

func TestNameStringsAreReadAsProducersWriteThem(t *testing.T) {
	want := name(t,
		ber.SetOf(ava("2.5.4.6", ber.TagPrintableString, "JP")),
		ber.SetOf(ava(pkix.OIDOrganization, ber.TagUTF8String, "Acme, Inc.")),
		ber.SetOf(ava(pkix.OIDEmailAddress, ber.TagIA5String, "a@b")),
		cn("é CA"))
	if got := want.String(); got != `CN=é CA,emailAddress=a@b,O=Acme\, Inc.,C=JP` {
		t.Errorf("String: %s", got)
	}
	for _, text := range []string{
		`CN=é CA,1.2.840.113549.1.9.1=#1603614062,O=Acme\, Inc.,C=JP`,
		`CN=\C3\A9 CA, E=a@b, O="Acme, Inc.", C=JP`,
		"\n  cn = é\n CA; OID.1.2.840.113549.1.9.1=a@b;\n O=Acme, Inc.; C=JP\n",
		`C=JP,O=Acme\2C Inc.,EMAILADDRESS=a@b,CN=é CA`,
		`/C=JP/O=Acme, Inc./emailAddress=a@b/CN=é CA`,
	} {
		if got, err := pkix.ParseNameString(text); err != nil || !got.Denotes(want) {
			t.Errorf("%q gives %q, %v", text, got, err)
		}
	}
	if got, _ := pkix.ParseNameString(`CN=é CA,O=Acme\, Inc.,C=JP`); got.Denotes(want) {
		t.Error("a name with fewer attributes denotes it")
	}
	if name(t, cn("a"), cn("b")).Denotes(name(t, cn("b"), cn("a"))) {
		t.Error("the order of an encoded name is ignored")
	}
	if _, err := pkix.ParseNameString("colour=red"); err == nil {
		t.Error("an unknown type is accepted")
	}
	if _, err := pkix.ParseNameString("CN=" + strings.Repeat("a", pkix.MaxNameSize)); !limit.Is(err) {
		t.Errorf("a huge name gives %v", err)
	}
}

func TestNamesCarryNoControlCharactersIntoMessages(t *testing.T) {
	n := name(t, cn("a\x1b[2J\u202eb"))
	if text := n.String() + n.Short(); strings.ContainsAny(text, "\x1b\u202e") {
		t.Errorf("%q", text)
	}
}

func TestAnyNameSurvivesItsStringAndTheStandardLibrarys(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		value := rapid.StringOfN(rapid.RuneFrom([]rune(`aZ09 ,;+"\<>#=/é山`)), 1, 12, -1)
		std := stdpkix.Name{
			CommonName: value.Draw(r, "CN"), SerialNumber: value.Draw(r, "serial"),
			OrganizationalUnit: rapid.SliceOfN(value, 0, 3).Draw(r, "OU"),
		}
		der, err := asn1.Marshal(std.ToRDNSequence())
		if err != nil {
			r.Fatal(err)
		}
		n := name(t, ber.NewReader(der).Any().Body)
		for _, text := range []string{n.String(), n.Portable(), std.String()} {
			if back, err := pkix.ParseNameString(text); err != nil || !back.Equal(n) {
				r.Fatalf("%q comes back as %q, %v", text, back, err)
			}
		}
	})
}

func FuzzNameString(f *testing.F) {
	f.Add(`CN="a, b"+OU=#0c0161;OID.2.5.4.97=\C3\A9`)
	f.Add("/C=JP/CN=a")
	f.Fuzz(func(t *testing.T, text string) {
		n, err := pkix.ParseNameString(text)
		if err != nil {
			return
		}
		if back, err := pkix.ParseNameString(n.String()); !limit.Is(err) && (err != nil || !back.Equal(n)) {
			t.Errorf("%q comes back as %q, %v", n, back, err)
		}
	})
}
