package format

import "github.com/longsig/longsig/internal/model"

// ReadUnsigned returns a file that nobody has signed yet, if it has places for
// signatures. For any other it returns nil.
func ReadUnsigned(in model.Input) *model.Document {
	f, _, err := Recognize(in.File)
	if err != nil || f == nil {
		return nil
	}
	doc, err := f.Read(in)
	if err != nil || doc.Fields == nil || len(doc.Fields()) == 0 {
		return nil
	}
	return doc
}
