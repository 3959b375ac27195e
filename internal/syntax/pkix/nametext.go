package pkix

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// keywords names the attribute types. The first row for a type is written.
var keywords = [...]struct{ word, oid string }{
	// The nine that every reader of RFC 4514 knows.
	{"CN", OIDCommonName}, {"L", "2.5.4.7"}, {"ST", "2.5.4.8"}, {"O", OIDOrganization}, {"OU", OIDUnit},
	{"C", "2.5.4.6"}, {"STREET", "2.5.4.9"}, {"DC", "0.9.2342.19200300.100.1.25"}, {"UID", "0.9.2342.19200300.100.1.1"},

	{"SN", "2.5.4.4"}, {"serialNumber", "2.5.4.5"}, {"title", "2.5.4.12"}, {"description", "2.5.4.13"},
	{"businessCategory", "2.5.4.15"}, {"postalAddress", "2.5.4.16"}, {"postalCode", "2.5.4.17"},
	{"postOfficeBox", "2.5.4.18"}, {"telephoneNumber", "2.5.4.20"}, {"name", "2.5.4.41"}, {"givenName", "2.5.4.42"},
	{"initials", "2.5.4.43"}, {"generationQualifier", "2.5.4.44"}, {"x500UniqueIdentifier", "2.5.4.45"},
	{"dnQualifier", "2.5.4.46"}, {"pseudonym", "2.5.4.65"}, {"role", "2.5.4.72"}, {"organizationIdentifier", "2.5.4.97"},
	{"emailAddress", OIDEmailAddress}, {"unstructuredName", "1.2.840.113549.1.9.2"},
	{"unstructuredAddress", "1.2.840.113549.1.9.8"}, {"mail", "0.9.2342.19200300.100.1.3"},
	{"jurisdictionL", "1.3.6.1.4.1.311.60.2.1.1"}, {"jurisdictionST", "1.3.6.1.4.1.311.60.2.1.2"},
	{"jurisdictionC", "1.3.6.1.4.1.311.60.2.1.3"},

	// Other spellings, from Windows, Java and LDAP.
	{"S", "2.5.4.8"}, {"SP", "2.5.4.8"}, {"E", OIDEmailAddress}, {"EMAIL", OIDEmailAddress}, {"T", "2.5.4.12"},
	{"G", "2.5.4.42"}, {"GN", "2.5.4.42"}, {"I", "2.5.4.43"}, {"SURNAME", "2.5.4.4"}, {"GENERATION", "2.5.4.44"},
	{"DNQ", "2.5.4.46"}, {"Phone", "2.5.4.20"}, {"POBox", "2.5.4.18"}, {"ORG_ID", "2.5.4.97"}, {"OI", "2.5.4.97"},
	{"organizationalIdentifier", "2.5.4.97"}, {"commonName", OIDCommonName}, {"countryName", "2.5.4.6"},
	{"localityName", "2.5.4.7"}, {"stateOrProvinceName", "2.5.4.8"}, {"streetAddress", "2.5.4.9"},
	{"organizationName", OIDOrganization}, {"organizationalUnitName", OIDUnit},
	{"domainComponent", "0.9.2342.19200300.100.1.25"},
}

const universalKeywords = 9

// String writes the name by RFC 4514, with the usual keywords.
func (n Name) String() string { return n.spelled().full }

// Portable writes the name by RFC 4514 for other programs to read: types
// beyond the nine that they must know are written as identifiers, in hex.
func (n Name) Portable() string { return format(n.rdns(), universalKeywords) }

func format(rdns [][]attribute, known int) string {
	b := make([]byte, 0, 128)
	for _, rdn := range slices.Backward(rdns) {
		for i, a := range rdn {
			if i > 0 {
				b = append(b, '+')
			} else if len(b) > 0 {
				b = append(b, ',')
			}
			b = a.appendText(b, known)
		}
	}
	return string(b)
}

func (a attribute) appendText(b []byte, known int) []byte {
	oid, _ := a.kind.OID()
	text, err := a.value.Text()
	if err == nil {
		for _, k := range keywords[:known] {
			if k.oid == oid {
				return appendEscaped(append(b, k.word+"="...), text)
			}
		}
	}
	return hex.AppendEncode(append(b, oid+"=#"...), a.value.Raw)
}

func appendEscaped(b []byte, text string) []byte {
	for i, r := range text {
		switch {
		case strings.ContainsRune(`"+,;<>\`, r), r == '#' && i == 0, r == ' ' && (i == 0 || i == len(text)-1):
			b = append(b, '\\', byte(r))
		case unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r):
			for _, c := range utf8.AppendRune(nil, r) {
				b = fmt.Appendf(b, `\%02X`, c)
			}
		default:
			b = utf8.AppendRune(b, r)
		}
	}
	return b
}

// ParseNameString reads a name in the form of RFC 4514 or of its forerunners:
// with quoted values, semicolons, "OID." prefixes, line breaks, separators that
// should have been escaped, or OpenSSL's slashes. Compare the result with Denotes.
func ParseNameString(s string) (Name, error) {
	if len(s) > MaxNameSize {
		return Name{}, limit.Exceeded("limit.name-size", MaxNameSize)
	}
	rest, separators := strings.TrimLeftFunc(s, unicode.IsSpace), ",;+"
	slashed := strings.HasPrefix(rest, "/")
	if slashed {
		rest, separators = rest[1:], "/+"
	}
	var rdns, rdn [][]byte
	for rest != "" {
		oid, after := cutKeyword(rest)
		if oid == "" {
			return Name{}, message.Err("pkix.name-attribute-unknown", s, rest)
		}
		var value []byte
		value, rest = cutValue(after, separators)
		rdn = append(rdn, ber.Sequence(ber.OID(oid), value))
		if !strings.HasPrefix(rest, "+") {
			rdns, rdn = append(rdns, ber.SetOf(rdn...)), nil
		}
		rest = rest[min(1, len(rest)):]
	}
	if !slashed {
		slices.Reverse(rdns)
	}
	name, err := parseNameBytes(ber.Sequence(rdns...))
	name.fromText = true
	return name, err
}

// maxKeywordSize keeps the search for "=" after each separator short.
const maxKeywordSize = 200

// cutKeyword reads "type=". The identifier is "" if s does not start so.
func cutKeyword(s string) (oid, rest string) {
	word, _, found := strings.Cut(s[:min(len(s), maxKeywordSize)], "=")
	if !found {
		return "", s
	}
	rest = s[len(word)+1:]
	word = strings.TrimSpace(word)
	for _, k := range keywords {
		if strings.EqualFold(k.word, word) {
			return k.oid, rest
		}
	}
	oid = strings.TrimPrefix(strings.ToUpper(word), "OID.")
	if ber.CheckOID(oid) != nil {
		return "", s
	}
	return oid, rest
}

// cutValue reads and encodes a value. It ends at a separator, with which rest
// starts, that is followed by an attribute type.
func cutValue(s, separators string) (value []byte, rest string) {
	s = strings.TrimLeftFunc(s, unicode.IsSpace)
	var text []byte
	quotable := strings.HasPrefix(s, `"`)
	i, quoted := 0, false
	for ; i < len(s); i++ {
		c := s[i]
		if !quoted && strings.IndexByte(separators, c) >= 0 {
			oid, _ := cutKeyword(s[i+1:])
			if oid != "" {
				break
			}
		}
		switch {
		case c == '\\' && i+1 < len(s):
			pair, err := hex.DecodeString(s[i+1 : min(i+3, len(s))])
			if err == nil {
				text, i = append(text, pair...), i+2
			} else {
				text, i = append(text, s[i+1]), i+1
			}
		case c == '"' && quoted && strings.HasPrefix(s[i+1:], `"`): // Windows doubles quotes
			text, i = append(text, c), i+1
		case c == '"' && quotable:
			quoted = !quoted
			quotable = quoted
		default:
			text = append(text, c)
		}
	}
	if digits, ok := strings.CutPrefix(s[:i], "#"); ok {
		der, err := hex.DecodeString(strings.Join(strings.Fields(digits), ""))
		e, extra, _ := ber.Parse(der)
		if err == nil && e.Present() && len(extra) == 0 {
			return der, s[i:]
		}
	}
	return ber.Primitive(ber.TagUTF8String, text), s[i:]
}
