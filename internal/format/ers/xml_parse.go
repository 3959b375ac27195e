package ers

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
)

// Namespace is that of RFC 6283, to which the clauses in the xml files refer.
const Namespace = "urn:ietf:params:xml:ns:ers"

// xmlChain is an ArchiveTimeStampChain (4.1).
type xmlChain struct {
	xml.Node
	hash   algo.Hash // zero if it is not known
	method c14n.Method
	stamps []xmlStamp
}

// xmlStamp is an ArchiveTimeStamp (3.1).
type xmlStamp struct {
	lists [][][]byte
	// timeStamp is the element that the next renewal hashes, with token and data in it.
	timeStamp xml.Node
	token     []byte
	data      pkix.Data
}

// xmlParser counts what a record holds against the bounds.
type xmlParser struct {
	cache          *pkix.Cache
	stamps, values limit.Budget
}

func parseXML(record xml.Node, cache *pkix.Cache) (chains []xmlChain, err error) {
	p := &xmlParser{
		cache:  cache,
		stamps: limit.Budget{What: "limit.ers-timestamps", Max: maxStamps},
		values: limit.Budget{What: "limit.ers-values", Max: maxValues},
	}
	if !record.Is(Namespace, "EvidenceRecord") {
		return nil, message.Err("ers.xml-other-element", record.Path())
	}
	sequence, err := only(record, "ArchiveTimeStampSequence")
	if err != nil {
		return nil, err
	}
	elements, err := inOrder(sequence, "ArchiveTimeStampChain")
	if err != nil {
		return nil, err
	}
	for _, element := range elements {
		chain, err := p.chain(element)
		if err != nil {
			return nil, err
		}
		chains = append(chains, chain)
	}
	return chains, nil
}

// only returns the one child with a name.
func only(parent xml.Node, local string) (xml.Node, error) {
	found := slices.Collect(parent.Children(Namespace, local))
	if len(found) != 1 {
		return xml.Node{}, message.Err("ers.xml-not-one", parent.Path(), local, len(found))
	}
	return found[0], nil
}

// inOrder returns at least one child with a name, by their Order attributes (2.1).
func inOrder(parent xml.Node, local string) ([]xml.Node, error) {
	found := slices.Collect(parent.Children(Namespace, local))
	if len(found) == 0 {
		return nil, message.Err("ers.xml-none", parent.Path(), local)
	}
	order, taken := map[xml.Node]int{}, map[int]bool{}
	for _, n := range found {
		place, err := strconv.Atoi(n.Attribute("", "Order").Token())
		if err != nil || taken[place] {
			return nil, message.Err("ers.xml-order", n.Path())
		}
		order[n], taken[place] = place, true
	}
	slices.SortFunc(found, func(a, b xml.Node) int { return cmp.Compare(order[a], order[b]) })
	return found, nil
}

func (p *xmlParser) chain(element xml.Node) (xmlChain, error) {
	chain := xmlChain{Node: element, hash: algo.HashByURI(element.Child(Namespace, "DigestMethod").Attribute("", "Algorithm").Token())}
	named := element.Child(Namespace, "CanonicalizationMethod")
	method, known := c14n.Parse(named)
	if !known && named.Present() {
		return chain, message.Err("ers.xml-canonicalization", named.Path(), named.Attr("Algorithm"))
	}
	chain.method = method
	elements, err := inOrder(element, "ArchiveTimeStamp")
	if err != nil {
		return chain, err
	}
	for _, element := range elements {
		stamp, err := p.stamp(element)
		if err != nil {
			return chain, err
		}
		chain.stamps = append(chain.stamps, stamp)
	}
	return chain, nil
}

func (p *xmlParser) stamp(element xml.Node) (s xmlStamp, err error) {
	if err := p.stamps.Charge(1); err != nil {
		return s, err
	}
	if s.lists, err = p.hashTree(element.Child(Namespace, "HashTree")); err != nil {
		return s, err
	}
	if s.timeStamp, err = only(element, "TimeStamp"); err != nil {
		return s, err
	}
	token, err := only(s.timeStamp, "TimeStampToken")
	if err != nil {
		return s, err
	}
	if s.token, err = token.Base64(); err != nil {
		s.token = []byte(token.Text()) // which is then reported as no token
	}
	s.data, err = p.validationData(s.timeStamp.Child(Namespace, "CryptographicInformationList"))
	return s, err
}

func (p *xmlParser) hashTree(tree xml.Node) (lists [][][]byte, err error) {
	if !tree.Present() {
		return nil, nil
	}
	sequences, err := inOrder(tree, "Sequence")
	if err != nil {
		return nil, err
	}
	for _, sequence := range sequences {
		var values [][]byte
		for n := range sequence.Children(Namespace, "DigestValue") {
			value, err := n.Base64()
			if err != nil {
				return nil, message.In(n.Path(), err)
			}
			values = append(values, value)
		}
		if err := p.values.Charge(int64(1 + len(values))); err != nil {
			return nil, err
		}
		lists = append(lists, values)
	}
	return lists, nil
}

// validationData reads certificates, CRLs and OCSP responses (3.1.3). What cannot be read only fails to help.
func (p *xmlParser) validationData(list xml.Node) (all pkix.Data, err error) {
	for n := range list.Children(Namespace, "CryptographicInformation") {
		der, _ := n.Base64()
		data, err := pkix.Decode(der, p.cache)
		if limit.Is(err) {
			return all, err
		}
		if err := p.values.Charge(int64(1 + data.Len())); err != nil {
			return all, err
		}
		all = joinData(all, data)
	}
	return all, nil
}

func joinData(a, b pkix.Data) pkix.Data {
	return pkix.Data{Certs: append(a.Certs, b.Certs...), CRLs: append(a.CRLs, b.CRLs...), OCSP: append(a.OCSP, b.OCSP...)}
}
