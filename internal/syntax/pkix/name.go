package pkix

import (
	"encoding/binary"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// MaxNameSize bounds the encoding of a distinguished name.
const MaxNameSize = 32 << 10

// Attribute types that callers look for in a name.
const (
	OIDCommonName   = "2.5.4.3"
	OIDOrganization = "2.5.4.10"
	OIDUnit         = "2.5.4.11"
	OIDEmailAddress = "1.2.840.113549.1.9.1"
)

// Name is a distinguished name.
type Name struct {
	Raw []byte
	// key is equal for names that match by RFC 5280 7.1, and the key of a
	// name is a prefix of the keys of the names below it.
	key string
	// fromText says that it was read from a string, whose order is not certain.
	fromText bool
	// texts is shared by the copies of a parsed name, which reports spell again and again.
	texts *nameTexts
}

type nameTexts struct {
	once        sync.Once
	full, short string
}

// spelled returns the results of String and Short.
func (n Name) spelled() *nameTexts {
	t := n.texts
	if t == nil {
		t = new(nameTexts)
	}
	t.once.Do(func() {
		rdns := n.rdns()
		t.full = format(rdns, len(keywords))
		t.short = t.full
		for _, oid := range [...]string{OIDCommonName, OIDUnit, OIDOrganization} {
			values := valuesOf(rdns, oid)
			if len(values) > 0 {
				t.short = printable(values[len(values)-1])
				break
			}
		}
	})
	return t
}

// attribute is an AttributeTypeAndValue.
type attribute struct{ kind, value ber.Element }

// ParseName reads an RDNSequence.
func ParseName(e ber.Element) (Name, error) {
	if len(e.Raw) > MaxNameSize {
		return Name{}, limit.Exceeded("limit.name-size", MaxNameSize)
	}
	if e.Tag != ber.TagSequence {
		return Name{}, &ber.SyntaxError{Offset: e.Offset, Cause: "ber.bad-value", Args: []any{"Name"}}
	}
	key := make([]byte, 0, 256)
	r := e.Reader()
	for r.More() {
		key = appendRDNKey(key, r.Set())
	}
	return Name{Raw: e.Raw, key: string(key), texts: new(nameTexts)}, r.Err()
}

func readName(r *ber.Reader) Name { return ber.Decode(r, r.Any(), ParseName) }

func readAttribute(rdn *ber.Reader) attribute {
	r := rdn.Sequence()
	a := attribute{r.Next(ber.TagOID), r.Any()}
	r.End()
	return a
}

// appendRDNKey appends the keys of the attributes, sorted, and an empty field.
func appendRDNKey(key []byte, rdn *ber.Reader) []byte {
	start := len(key)
	if rdn.More() {
		key = readAttribute(rdn).appendKey(key)
	}
	if rdn.More() {
		keys := [][]byte{slices.Clone(key[start:])}
		for rdn.More() {
			keys = append(keys, readAttribute(rdn).appendKey(nil))
		}
		key = append(key[:start], slices.Concat(ber.Sorted(keys)...)...)
	}
	return append(key, 0, 0, 0, 0)
}

// appendKey appends the type and the prepared value, each after its length.
func (a attribute) appendKey(key []byte) []byte {
	key = append(binary.BigEndian.AppendUint32(key, uint32(len(a.kind.Body)+1)), a.kind.Body...)
	start := len(key)
	key = append(key, 0, 0, 0, 0)
	text, err := a.value.Text()
	if err == nil {
		key = appendPrepared(append(key, 't'), text)
	} else {
		key = append(append(key, 'b'), a.value.Raw...)
	}
	binary.BigEndian.PutUint32(key[start:], uint32(len(key)-start))
	return key
}

// appendPrepared appends text as RFC 4518 prepares it for caseIgnoreMatch:
// normalised, without case, and without insignificant spaces.
func appendPrepared(key []byte, text string) []byte {
	if strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		text = strings.ReplaceAll(strings.ToLower(strings.ToUpper(norm.NFKC.String(text))), "ß", "ss")
	}
	start, space := len(key), false
	for _, r := range text {
		switch {
		case unicode.IsSpace(r):
			space = len(key) > start
		case unicode.IsControl(r) || r >= utf8.RuneSelf && unicode.In(r, unicode.Cf, unicode.Variation_Selector):
		default:
			if space {
				key, space = append(key, ' '), false
			}
			key = utf8.AppendRune(key, unicode.ToLower(r))
		}
	}
	return key
}

// Equal reports whether the names match by RFC 5280 7.1.
func (n Name) Equal(other Name) bool { return n.key == other.key }

// Key returns a map key that is the same for names that are Equal.
func (n Name) Key() string { return n.key }

// Empty reports whether the name has no parts.
func (n Name) Empty() bool { return n.key == "" }

// Within reports whether n is base or lies below it.
func (n Name) Within(base Name) bool { return strings.HasPrefix(n.key, base.key) }

// Denotes reports whether n, taken from a reference, stands for name. It is
// Equal, except that a name from ParseNameString may have its attributes in
// any order, as producers disagree about which end comes first.
func (n Name) Denotes(name Name) bool {
	return n.Equal(name) || n.fromText && slices.Equal(n.sortedKeys(), name.sortedKeys())
}

func (n Name) sortedKeys() (keys []string) {
	for _, a := range slices.Concat(n.rdns()...) {
		keys = append(keys, string(a.appendKey(nil)))
	}
	slices.Sort(keys)
	return keys
}

// rdns reads Raw again; most names are only ever compared.
func (n Name) rdns() (rdns [][]attribute) {
	for r := ber.NewReader(n.Raw).Sequence(); r.More(); {
		var rdn []attribute
		for set := r.Set(); set.More(); {
			rdn = append(rdn, readAttribute(set))
		}
		rdns = append(rdns, rdn)
	}
	return rdns
}

// child returns n with one more RDN, given as the contents of its SET.
func (n Name) child(rdn []byte) (Name, error) {
	parent := ber.NewReader(n.Raw).Any()
	return parseNameBytes(ber.Sequence(parent.Body, ber.Constructed(ber.TagSet, rdn)))
}

func parseNameBytes(der []byte) (Name, error) {
	r := ber.NewReader(der)
	name := readName(r)
	return name, r.Err()
}

// Values returns the texts of the attributes of one type, most general first.
func (n Name) Values(oid string) []string { return valuesOf(n.rdns(), oid) }

func valuesOf(rdns [][]attribute, oid string) (values []string) {
	for _, a := range slices.Concat(rdns...) {
		kind, _ := a.kind.OID()
		if kind != oid {
			continue
		}
		text, err := a.value.Text()
		if err == nil {
			values = append(values, text)
		}
	}
	return values
}

// Short returns the most telling part of the name, for messages.
func (n Name) Short() string { return n.spelled().short }

// printable keeps a name from carrying control characters to a terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return utf8.RuneError
		}
		return r
	}, s)
}
