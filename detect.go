package longsig

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/longsig/longsig/internal/format/cades"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/format/jades"
	"github.com/longsig/longsig/internal/format/pades"
	"github.com/longsig/longsig/internal/format/token"
	"github.com/longsig/longsig/internal/format/xades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// formats holds what each format provides.
var formats = map[Format]*model.Format{
	CAdES: &cades.Format,
	PAdES: &pades.Format,
	JAdES: &jades.Format,
	XAdES: &xades.Format,
}

// readers holds the kinds of file that are only read.
var readers = map[Format]func(model.Input) (*model.Document, error){
	bareToken:      token.Read,
	evidenceRecord: ers.Read,
}

const (
	bareToken      Format = "timestamp"
	evidenceRecord Format = "ers"

	// headSize is as far as a PDF's header may lie from the start, with room for the header.
	headSize = 1024 + 8
)

func head(c *model.Content) ([]byte, error) {
	b := make([]byte, min(c.Size(), headSize))
	if _, err := c.ReadAt(b, 0); err != nil && err != io.EOF {
		return nil, err
	}
	return b, nil
}

// text strips a byte order mark, leading white space and the zeros of UTF-16.
func text(head []byte) []byte {
	for _, mark := range []string{"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"} {
		head = bytes.TrimPrefix(head, []byte(mark))
	}
	return bytes.TrimLeft(head, " \t\r\n\x00")
}

// documentFormat chooses how to sign a document that starts with head.
func documentFormat(head []byte) Format {
	start := text(head)
	switch {
	case asn1Format(head) != "":
		return CAdES
	case bytes.HasPrefix(start, []byte("<")):
		return XAdES
	case bytes.HasPrefix(start, []byte("{")), bytes.HasPrefix(start, []byte("[")):
		return JAdES
	case bytes.Contains(head, []byte("%PDF-")):
		return PAdES
	}
	return CAdES
}

// signedFormat tells the format of a signed file that starts with head, or "".
func signedFormat(head []byte) Format {
	if format := asn1Format(head); format != "" {
		return format
	}
	if format := documentFormat(head); format != CAdES {
		return format
	}
	start := text(head)
	switch {
	case bytes.HasPrefix(start, []byte("ey")), bytes.HasPrefix(start, []byte("ew")): // `{` in base64url
		return JAdES
	case cades.Sniff(head):
		return CAdES
	}
	return ""
}

var (
	signedDataType = ber.OID("1.2.840.113549.1.7.2")
	tstInfoType    = ber.OID("1.2.840.113549.1.9.16.1.4")
)

// asn1Format tells the binary formats apart by their first elements.
func asn1Format(head []byte) Format {
	if ers.Recognize(head) {
		return evidenceRecord
	}
	// next returns the tag at the cursor, and steps into the element or past it.
	next := func(into bool) ber.Tag {
		h, err := ber.ParseHeader(head)
		if err != nil {
			head = nil
			return 0
		}
		if into {
			head = head[h.Size:]
		} else {
			_, head, _ = ber.Parse(head)
		}
		return h.Tag
	}
	if len(head) == 0 || head[0] != 0x30 || next(true) != ber.TagSequence {
		return ""
	}
	switch {
	case bytes.HasPrefix(head, signedDataType):
		head = head[len(signedDataType):]
		for _, into := range []bool{true, true, false, false, true} { // down to eContentType
			next(into)
		}
		if bytes.HasPrefix(head, tstInfoType) {
			return bareToken
		}
		return CAdES
	case bytes.HasPrefix(head, tstInfoType), bytes.HasPrefix(head, authenticatedDataType), bytes.HasPrefix(head, dataType):
		return bareToken // the unsigned tokens of JIS X 5063-1
	case next(true) == ber.TagSequence && bytes.HasPrefix(head, []byte{2, 1}): // PKIStatusInfo
		return bareToken
	}
	return ""
}

var (
	authenticatedDataType = ber.OID("1.2.840.113549.1.9.16.1.2")
	dataType              = ber.OID("1.2.840.113549.1.7.1")
)

// read reads a signed file of any format.
func read(in *input) (*model.Document, error) {
	start, err := head(in.File)
	if err != nil {
		return nil, err
	}
	format := signedFormat(start)
	if format == CAdES && asn1Format(start) == "" {
		if format, err = armoredFormat(in); err != nil {
			return nil, err
		}
	}
	reader := readers[format]
	if f := formats[format]; f != nil {
		reader = f.Read
	}
	switch {
	case len(start) == 0:
		return nil, fmt.Errorf("%w: it is empty", ErrNoSignature)
	case reader == nil:
		return nil, fmt.Errorf("%w: it is not CMS, XML, PDF, JWS, a time-stamp or an evidence record; if its signature is detached, give that file, and this one with --content", ErrNoSignature)
	}
	doc, err := reader(in.Input)
	if err == nil && len(doc.Signatures)+len(doc.Timestamps) == 0 {
		err = ErrNoSignature
	}
	if err == ErrNoSignature {
		err = fmt.Errorf("%w; if its signature is detached, give that file, and this one with --content", err)
	}
	return doc, err
}

// armoredFormat tells a token in PEM or base64 from a signature, as which it
// would pass whatever its imprint. It decodes a token in the input.
func armoredFormat(in *input) (Format, error) {
	decoded, err := cades.Unarmor(in.File)
	if err != nil {
		return "", err
	}
	start, err := head(decoded)
	if asn1Format(start) == bareToken {
		in.File = decoded
		return bareToken, err
	}
	return CAdES, err
}

// chooseFormat returns the format for signing a file, or for adding to a signed one.
func chooseFormat(asked Format, c *model.Content, signed bool) (Format, error) {
	if asked != "" {
		if formats[asked] == nil {
			return "", fmt.Errorf("%q is not a format; use cades, xades, pades or jades", asked)
		}
		return asked, nil
	}
	if !c.Readable() {
		return CAdES, nil
	}
	start, err := head(c)
	format := documentFormat(start)
	if signed {
		format = signedFormat(start)
	}
	if err == nil && formats[format] == nil {
		err = errors.New("it is not a signed file that a further signature can join")
	}
	return format, err
}
