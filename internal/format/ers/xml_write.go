package ers

import (
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
)

// earlierXML is a record in XML, ready for further chains. Those name exclusive
// canonicalization, under which their elements owe nothing to the record around them.
type earlierXML struct {
	sequence xml.Node
	// order is that of its last chain.
	order int
}

func readEarlierXML(source []byte) (*earlierXML, error) {
	doc, err := xml.Parse(source)
	if err != nil {
		return nil, message.Err("ers.reading", err)
	}
	chains, err := parseXML(doc.Element(), nil)
	if err != nil {
		return nil, message.Err("ers.reading", err)
	}
	last := chains[len(chains)-1]
	order, err := strconv.Atoi(last.Attribute("", "Order").Token())
	return &earlierXML{last.Parent(), order}, err
}

func (x *earlierXML) encode(r Record) ([]byte, error) {
	var b strings.Builder
	for i, c := range r {
		fmt.Fprintf(&b, `<ArchiveTimeStampChain xmlns="%s" Order="%d"><DigestMethod Algorithm="%s"/><CanonicalizationMethod Algorithm="%s"/>`,
			Namespace, x.order+1+i, c.Hash.URI(), c14n.NamespaceExclusive)
		for j, s := range c.Stamps {
			fmt.Fprintf(&b, `<ArchiveTimeStamp Order="%d">%s%s</ArchiveTimeStamp>`, j+1, s.hashTreeElement(), timeStampElement(s.Token))
		}
		b.WriteString(`</ArchiveTimeStampChain>`)
	}
	splice, err := x.sequence.Append(b.String())
	if err != nil {
		return nil, err
	}
	return x.sequence.Document().Spliced(splice)
}

// timeStampElement is in canonical form, so its digest is that of these bytes.
func timeStampElement(token []byte) string {
	return `<TimeStamp xmlns="` + Namespace + `"><TimeStampToken Type="RFC3161">` + base64.StdEncoding.EncodeToString(token) + `</TimeStampToken></TimeStamp>`
}

// hashTreeElement is empty where the one value is the token's imprint.
func (s Stamp) hashTreeElement() string {
	if len(s.Values) == 1 && len(s.Path) == 0 {
		return ""
	}
	lists := [][][]byte{ber.Sorted(s.Values)}
	for i := range s.Path {
		lists = append(lists, s.Path[i:i+1])
	}
	var b strings.Builder
	for i, list := range lists {
		fmt.Fprintf(&b, `<Sequence Order="%d">`, i+1)
		for _, value := range list {
			fmt.Fprintf(&b, `<DigestValue>%s</DigestValue>`, base64.StdEncoding.EncodeToString(value))
		}
		b.WriteString(`</Sequence>`)
	}
	return `<HashTree>` + b.String() + `</HashTree>`
}

// digestChains digests the ArchiveTimeStampSequence with the chains of r in it (4.2.2).
func (x *earlierXML) digestChains(r Record, h algo.Hash) ([]byte, error) {
	source, err := x.encode(r)
	if err != nil {
		return nil, err
	}
	doc, err := xml.Parse(source)
	if err != nil {
		return nil, err
	}
	state := h.New()
	err = c14n.Method{Version: c14n.Exclusive}.Write(state, xml.Subtree(doc.Element().Child(Namespace, "ArchiveTimeStampSequence")))
	return state.Sum(nil), err
}
