package token

import (
	"bytes"

	"github.com/longsig/longsig/internal/format/cades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
)

// Format is a time-stamp token or response on its own. It must be tried before
// CAdES, as which a token would pass whatever its imprint.
var Format = model.Format{
	Name: "timestamp", Recognize: recognize, Read: readArmored,
	Levels:             []model.Level{model.T, model.C, model.X, model.LT, model.LTA},
	DetachedExtensions: []string{".tst", ".tsr"},
}

const oidTSTInfo = "1.2.840.113549.1.9.16.1.4"

var (
	signedDataType = ber.OID(cms.OIDSignedData)
	// unsignedTypes start the tokens of JIS X 5063-1: a bare TSTInfo, AuthenticatedData and Data.
	unsignedTypes = [][]byte{ber.OID(oidTSTInfo), ber.OID("1.2.840.113549.1.9.16.1.2"), ber.OID("1.2.840.113549.1.7.1")}
)

func recognize(file *model.Content, head model.Head) model.Likeness {
	switch {
	case cades.Sniff(head):
		if signsTSTInfo(file, head) {
			return cades.Format.Recognize(file, head)
		}
	case isUnsignedOrResponse(head):
		return model.Certain
	}
	return model.Unlike
}

// signsTSTInfo reads beyond the head where it must, since anyone can pad the
// fields that come before the content's type.
func signsTSTInfo(file *model.Content, head model.Head) bool {
	if rest, ok := bytes.CutPrefix(inside(head), signedDataType); ok {
		signedData := inside(inside(rest))
		contentType, _, err := ber.Parse(inside(after(after(signedData))))
		if err == nil {
			return bytes.Equal(contentType.Raw, unsignedTypes[0])
		}
	}
	decoded, err := cades.Unarmor(file)
	if err != nil {
		return false
	}
	sd, err := cms.Read(decoded, decoded.Size())
	return err == nil && sd.Encap.Type == oidTSTInfo
}

func isUnsignedOrResponse(head model.Head) bool {
	const sequence = 0x30
	if len(head) == 0 || head[0] != sequence {
		return false
	}
	first := inside(head)
	for _, contentType := range unsignedTypes {
		if bytes.HasPrefix(first, contentType) {
			return true
		}
	}
	// A response starts with a PKIStatusInfo, whose first field is a small integer.
	return len(first) > 0 && first[0] == sequence && bytes.HasPrefix(inside(first), []byte{2, 1})
}

// inside steps over the header of the element at the start of b, which may be cut short.
func inside(b []byte) []byte {
	header, err := ber.ParseHeader(b)
	if err != nil {
		return nil
	}
	return b[header.Size:]
}

// after steps over the whole element, or gives nil.
func after(b []byte) []byte {
	_, rest, err := ber.Parse(b)
	if err == nil {
		return rest
	}
	return nil
}

// readArmored also reads a token in PEM or base64.
func readArmored(in model.Input) (*model.Document, error) {
	original := in.File
	decoded, err := cades.Unarmor(original)
	if err != nil {
		return nil, err
	}
	in.File = decoded
	doc, err := Read(in)
	if err == nil {
		doc.File = original
	}
	return doc, err
}
