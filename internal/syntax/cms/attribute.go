package cms

import (
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Attribute is one signed or unsigned attribute.
type Attribute struct {
	OID    string
	Values []ber.Element
	// Element is the whole attribute; Type and Set are its two fields.
	Element, Type, Set ber.Element
}

// Attributes is signedAttrs or unsignedAttrs. Element is absent if the field is.
type Attributes struct {
	Element ber.Element
	List    []Attribute
}

// ParseAttributes reads a set of attributes, whatever its tag.
func ParseAttributes(e ber.Element) (Attributes, error) {
	r := e.Reader()
	elements := members(r, "limit.cms-attributes", MaxMembers)
	list, values := make([]Attribute, len(elements)), 0
	for i, element := range elements {
		fields := r.Into(element)
		if element.Tag != ber.TagSequence {
			fields.Malformed("cms.not-an-attribute", element.Tag)
		}
		a := Attribute{Element: element, Type: fields.Next(ber.TagOID), Set: fields.Next(ber.TagSet)}
		fields.End()
		a.OID, a.Values = ber.Decode(r, a.Type, ber.Element.OID), Members(r.Into(a.Set))
		values += len(a.Values)
		if values > MaxMembers {
			r.Fail(limit.Exceeded("limit.cms-attribute-values", MaxMembers))
		}
		list[i] = a
	}
	return Attributes{e, list}, r.Err()
}

// Has reports whether there is an attribute of the type.
func (as Attributes) Has(oid string) bool {
	for i := range as.List {
		if as.List[i].OID == oid {
			return true
		}
	}
	return false
}

// Values returns the values of every attribute of the type.
func (as Attributes) Values(oid string) []ber.Element {
	var values []ber.Element
	for i := range as.List {
		if as.List[i].OID == oid {
			values = append(values, as.List[i].Values...)
		}
	}
	return values
}

// One returns the value of an attribute that may occur once, with one value.
// The Element is absent if the attribute is.
func (as Attributes) One(oid string) (ber.Element, error) {
	var value ber.Element
	for i := range as.List {
		a := &as.List[i]
		if a.OID == oid {
			if value.Present() || len(a.Values) != 1 {
				return ber.Element{}, message.Err("cms.attribute-not-single", oid)
			}
			value = a.Values[0]
		}
	}
	return value, nil
}

// NewAttribute builds an attribute from encoded values.
func NewAttribute(oid string, values ...[]byte) []byte {
	return ber.Sequence(ber.OID(oid), ber.SetOf(values...))
}
