package pades

import (
	"bytes"

	"github.com/longsig/longsig/internal/model"
)

// Format is PAdES. Its Read gives a sound PDF that is not signed as a document
// without signatures, to which a time-stamp can be added.
var Format = model.Format{
	Name: "pades", Read: read,
	Recognize:  func(_ *model.Content, head model.Head) model.Likeness { return suits(head) },
	Levels:     []model.Level{model.B, model.T, model.LT, model.LTA},
	Extensions: []string{".pdf"}, StampsDocuments: true,

	Suits:     suits,
	Packaging: model.Enveloped, OtherPackaging: model.Enveloped,
	DigestsPolicyValue: true,
	Prepare:            prepare, Finish: finish,
}

func suits(head model.Head) model.Likeness {
	if bytes.Contains(head, []byte("%PDF-")) && !bytes.HasPrefix(head, []byte("PK\x03\x04")) { // a ZIP file may store one
		return model.Likely
	}
	return model.Unlike
}
