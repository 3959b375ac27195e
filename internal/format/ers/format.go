package ers

import (
	"bytes"
	"regexp"
	"sync"

	"github.com/longsig/longsig/internal/model"
)

// Format is the evidence record, in ASN.1 (RFC 4998) or in XML (RFC 6283).
var Format = model.Format{
	Name: "ers", Recognize: recognize, ReadRecord: ReadRecord,
	Extensions: []string{".xml"}, DetachedExtensions: []string{".ers"},
	Read: func(in model.Input) (*model.Document, error) {
		record, err := ReadRecord(in)
		if err != nil {
			return nil, err
		}
		return record.Document, nil
	},
}

// xmlStart matches a prolog, and a document element that is called EvidenceRecord.
var xmlStart = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^\x{feff}?(?:\s|<\?[^>]*>|<!--(?:[^-]|-[^-])*-->)*<(?:[^\s<>:]+:)?EvidenceRecord\s`)
})

func recognize(_ *model.Content, head model.Head) model.Likeness {
	if Recognize(head) || bytes.Contains(head, []byte(Namespace)) && xmlStart().Match(head) {
		return model.Certain
	}
	return model.Unlike
}

// ReadRecord reads a record in either syntax, over the files that [Read] describes.
func ReadRecord(in model.Input) (*model.Record, error) {
	head, err := model.ReadHead(in.File)
	if err != nil {
		return nil, err
	}
	read, encoding := Read, "asn1"
	if head.OpensWith("<") {
		read, encoding = readXMLFile, "xml"
	}
	doc, err := read(in)
	if err != nil {
		return nil, err
	}
	return &model.Record{Document: doc, Name: in.File.Name, Encoding: encoding}, nil
}
