package pkix

import (
	"bytes"
	"fmt"
	"net"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// MaxNames bounds a list of general names, subtrees or distribution points.
const MaxNames = 4096

// Form is the kind of a GeneralName, numbered as its tag is.
type Form int

// The forms of RFC 5280 4.2.1.6.
const (
	OtherName Form = iota
	Email
	DNSName
	X400Address
	DirectoryName
	EDIPartyName
	URI
	IPAddress
	RegisteredID
	// UnreadableName stands for a malformed subjectAltName, which could hide a name of any form.
	UnreadableName
)

// GeneralName is a name in any form.
type GeneralName struct {
	Form      Form
	Value     []byte // the contents as written
	Directory Name   // for DirectoryName
}

// GeneralName returns n as a directoryName.
func (n Name) GeneralName() GeneralName {
	return GeneralName{Form: DirectoryName, Value: n.Raw, Directory: n}
}

// Equal reports whether both are the same name.
func (g GeneralName) Equal(other GeneralName) bool {
	switch {
	case g.Form != other.Form:
		return false
	case g.Form == DirectoryName:
		return g.Directory.Equal(other.Directory)
	case g.Form == DNSName:
		return bytes.EqualFold(g.Value, other.Value)
	case g.Form == URI:
		// The scheme and the host are without case (RFC 5280 7.4).
		n := authorityEnd(g.Value)
		return len(g.Value) == len(other.Value) && bytes.EqualFold(g.Value[:n], other.Value[:n]) && bytes.Equal(g.Value[n:], other.Value[n:])
	}
	return bytes.Equal(g.Value, other.Value)
}

func authorityEnd(uri []byte) int {
	_, rest, _ := bytes.Cut(uri, []byte("://"))
	if len(rest) == 0 {
		return 0
	}
	_, path, _ := bytes.Cut(rest, []byte("/"))
	return len(uri) - len(path)
}

func (g GeneralName) String() string {
	switch g.Form {
	case DirectoryName:
		return g.Directory.String()
	case Email, DNSName, URI:
		return printable(string(g.Value))
	case IPAddress:
		return net.IP(g.Value).String()
	}
	return fmt.Sprintf("[%d] %.32x", int(g.Form), g.Value)
}

// ParseGeneralName reads one GeneralName.
func ParseGeneralName(e ber.Element) (GeneralName, error) {
	if e.Tag < ber.Context(int(OtherName)) || e.Tag > ber.Context(int(RegisteredID)) {
		return GeneralName{}, &ber.SyntaxError{Offset: e.Offset, Cause: "ber.bad-value", Args: []any{"GeneralName"}}
	}
	g := GeneralName{Form: Form(e.Tag - ber.Context(0)), Value: e.Body}
	var err error
	switch g.Form {
	case DirectoryName:
		r := e.Reader()
		g.Directory = readName(r)
		r.End()
		err = r.Err()
	case Email, DNSName, URI, IPAddress:
		g.Value, err = e.Octets()
	}
	return g, err
}

// ParseGeneralNames reads the children of e, whatever its tag, as names.
func ParseGeneralNames(e ber.Element) ([]GeneralName, error) {
	var names []GeneralName
	r := e.Reader()
	for moreNames(r, len(names)) {
		names = append(names, readGeneralName(r))
	}
	return names, r.Err()
}

// moreNames is r.More for a list of which count members have been read.
func moreNames(r *ber.Reader, count int) bool {
	if count == MaxNames && r.More() {
		r.Fail(limit.Exceeded("limit.general-names", MaxNames))
	}
	return r.More()
}

func readGeneralName(r *ber.Reader) GeneralName { return ber.Decode(r, r.Any(), ParseGeneralName) }

func readGeneralNames(r *ber.Reader) []GeneralName {
	return ber.Decode(r, r.Next(ber.TagSequence), ParseGeneralNames)
}

// HasDirectory reports whether name is among the directoryNames.
func HasDirectory(names []GeneralName, name Name) bool {
	return slices.ContainsFunc(names, name.GeneralName().Equal)
}

// NameConstraints holds the bases of the subtrees of RFC 5280 4.2.1.10.
type NameConstraints struct{ Permitted, Excluded []GeneralName }

// ParseNameConstraints reads the children of e, whatever its tag, as NameConstraints.
func ParseNameConstraints(e ber.Element) (NameConstraints, error) {
	r := e.Reader()
	constraints := NameConstraints{readSubtrees(r.Tagged(0)), readSubtrees(r.Tagged(1))}
	r.End()
	return constraints, r.Err()
}

func readSubtrees(list *ber.Reader) (bases []GeneralName) {
	for moreNames(list, len(bases)) {
		subtree := list.Sequence()
		bases = append(bases, readGeneralName(subtree))
		if readCount(subtree, subtree.Optional(ber.Context(0))) > 0 || subtree.More() {
			subtree.Malformed("pkix.subtree-bounds")
		}
	}
	return bases
}

// Reasons is a set of ReasonFlags (RFC 5280 4.2.1.13).
type Reasons uint16

// AllReasons has every flag but the unused first one.
const AllReasons Reasons = 0x1fe

// DistributionPoint says where a CRL is found, who issues it and what it covers.
type DistributionPoint struct {
	Names   []GeneralName // with a relative name made whole
	Reasons Reasons
	Issuers []GeneralName // cRLIssuer; empty if the certificate's issuer signs the CRL
}

// URLs returns the names that are URIs.
func (p DistributionPoint) URLs() (urls []string) {
	for _, name := range p.Names {
		if name.Form == URI {
			urls = append(urls, string(name.Value))
		}
	}
	return urls
}

func readDistributionPoints(r *ber.Reader, issuer Name) (points []DistributionPoint) {
	for list := r.Sequence(); moreNames(list, len(points)); {
		s := list.Sequence()
		name := s.Tagged(0)
		p := DistributionPoint{Reasons: readReasons(s, 1)}
		p.Issuers = ber.Decode(s, s.Optional(ber.Context(2)), ParseGeneralNames)
		base := issuer
		i := slices.IndexFunc(p.Issuers, func(g GeneralName) bool { return g.Form == DirectoryName })
		if i >= 0 {
			base = p.Issuers[i].Directory
		}
		p.Names = readDistributionPointName(name, base)
		if s.Err() == nil {
			points = append(points, p)
		}
	}
	return points
}

// readDistributionPointName reads an optional DistributionPointName.
func readDistributionPointName(r *ber.Reader, crlIssuer Name) []GeneralName {
	if !r.More() {
		return nil
	}
	relative := r.Optional(ber.Context(1))
	if relative.Present() {
		name, err := crlIssuer.child(relative.Body)
		r.Fail(err)
		return []GeneralName{name.GeneralName()}
	}
	names := ber.Decode(r, r.Next(ber.Context(0)), ParseGeneralNames)
	if len(names) == 0 {
		r.Malformed("pkix.point-name-empty")
	}
	return names
}

func readReasons(r *ber.Reader, tag int) Reasons {
	flags := r.Optional(ber.Context(tag))
	if !flags.Present() {
		return AllReasons
	}
	return Reasons(namedBits(ber.Decode(r, flags, ber.Element.Bits))) & AllReasons
}
