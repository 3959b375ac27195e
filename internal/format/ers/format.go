package ers

import "github.com/longsig/longsig/internal/model"

// Format is the evidence record of RFC 4998.
var Format = model.Format{
	Name: "ers", Read: Read, RecordEncoding: "asn1",
	DetachedExtensions: []string{".ers"},
	Recognize: func(_ *model.Content, head model.Head) model.Likeness {
		if Recognize(head) {
			return model.Certain
		}
		return model.Unlike
	},
}
