package cades

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/base64"
	"mime"
	"net/textproto"
	"slices"
	"strings"
	"unicode"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/cms"
)

// maxMessage bounds an S/MIME message, which is held in memory, and maxMessageHeader its header.
const (
	maxMessage       = 256 << 20
	maxMessageHeader = 64 << 10
)

var headersUnsigned = finding.Warning("smime-headers-unsigned")

// smimeMessage is a signature under the headers of RFC 8551 3.5.
type smimeMessage struct {
	header textproto.MIMEHeader
	// before and after are the text around the base64 of the signature.
	before, after []byte
	signature     []byte
	// signedPart is the first part of a multipart/signed message, and otherwise nil.
	signedPart []byte
}

// splitEntity parts the header of a MIME entity from its body.
func splitEntity(text []byte) (header textproto.MIMEHeader, body []byte, ok bool) {
	source := bytes.NewReader(text[:min(len(text), maxMessageHeader)])
	size, buffered := source.Len(), bufio.NewReader(source)
	header, err := textproto.NewReader(buffered).ReadMIMEHeader()
	// Programs differ on which of two types counts.
	return header, text[size-source.Len()-buffered.Buffered():], err == nil && len(header.Values("Content-Type")) == 1
}

// typeOf returns an entity's media type, without the x- of older programs, and its parameters.
func typeOf(header textproto.MIMEHeader) (string, map[string]string) {
	mediaType, parameters, _ := mime.ParseMediaType(header.Get("Content-Type")) // a bad one is no type of S/MIME
	return strings.Replace(mediaType, "/x-", "/", 1), parameters
}

// isSMIME reports whether a file has the header of a signed message.
func isSMIME(c *model.Content) bool {
	start, err := c.Slice(0, min(c.Size(), maxMessageHeader)).Load("limit.smime-size", maxMessageHeader)
	header, _, ok := splitEntity(start)
	if err != nil || !ok {
		return false
	}
	mediaType, parameters := typeOf(header)
	if mediaType == "multipart/signed" {
		return strings.HasSuffix(strings.ToLower(parameters["protocol"]), "pkcs7-signature")
	}
	return mediaType == "application/pkcs7-mime" && strings.EqualFold(cmp.Or(parameters["smime-type"], "signed-data"), "signed-data")
}

// opensWithHeader spares other files the look at their header.
func opensWithHeader(head []byte) bool {
	name, _, found := bytes.Cut(head, []byte(":"))
	return found && len(name) > 0 && !bytes.ContainsFunc(name, func(r rune) bool { return r != '-' && !unicode.IsLetter(r) })
}

// readSMIME returns nil for a file that is no such message.
func readSMIME(c *model.Content) (*smimeMessage, error) {
	head, err := headOf(c)
	if err != nil || !opensWithHeader(head) || !isSMIME(c) {
		return nil, err
	}
	text, err := c.Load("limit.smime-size", maxMessage)
	if err != nil {
		return nil, err
	}
	header, encoded, _ := splitEntity(text)
	m, end := &smimeMessage{header: header}, len(text)
	mediaType, parameters := typeOf(header)
	if mediaType == "multipart/signed" {
		start := len(text) - len(encoded)
		bounds := delimiters(encoded, parameters["boundary"])
		if len(bounds) != 3 || !bounds[2].closes {
			return nil, message.Err("smime.parts")
		}
		m.signedPart, end = encoded[bounds[0].end:bounds[1].start], start+bounds[2].start
		header, encoded, _ = splitEntity(text[start+bounds[1].end : end])
	}
	m.before, m.after = text[:end-len(encoded)], text[end:]
	m.signature, err = base64.StdEncoding.AppendDecode(nil, bytes.TrimSpace(encoded))
	if err != nil || !strings.EqualFold(header.Get("Content-Transfer-Encoding"), "base64") {
		return nil, message.Err("smime.not-base64")
	}
	return m, nil
}

// delimiter is a line that starts with a multipart body's boundary.
type delimiter struct {
	start, end int
	closes     bool
}

// delimiters finds up to four, which is one more than a signed message has.
func delimiters(body []byte, boundary string) (found []delimiter) {
	at := 0
	for line := range bytes.Lines(body) {
		rest, ok := bytes.CutPrefix(line, []byte("--"+boundary))
		if ok && len(found) < 4 {
			found = append(found, delimiter{at, at + len(line), bytes.HasPrefix(rest, []byte("--"))})
		}
		at += len(line)
	}
	return found
}

// signedContents lists what the signer may have digested: the first part with
// the line ends of RFC 8551 3.1.1, or as it is. Its last line end belongs to the delimiter.
func (m *smimeMessage) signedContents(name string) (contents []*model.Content) {
	binary := bytes.TrimSuffix(m.signedPart, []byte("\n"))
	part := bytes.TrimSuffix(binary, []byte("\r"))
	canonical := bytes.ReplaceAll(bytes.ReplaceAll(part, []byte("\r\n"), []byte("\n")), []byte("\n"), []byte("\r\n"))
	for _, text := range [][]byte{canonical, part, binary} {
		contents = append(contents, model.Memory(name, text))
	}
	return contents
}

// open reads the signature, with the message's first part as its content.
func (m *smimeMessage) open(in model.Input) (*file, error) {
	sd, err := cms.Parse(m.signature)
	switch {
	case err != nil:
		return nil, message.Err("cades.reading", err)
	case len(sd.Signers) == 0:
		return nil, message.Err("cades.bundle", model.ErrNoSignature)
	case sd.Encap.Type != cms.OIDData || (m.signedPart == nil) == (sd.Encap.Content == nil):
		return nil, message.Err("smime.content")
	}
	p := newPayload(sd, in)
	p.message = m
	if m.signedPart != nil {
		fits := func(c *model.Content) (bool, error) { return signedByAny(sd.Signers, c) }
		p.content, _ = model.Input{Detached: m.signedContents(p.expectedName())}.Resolver().Find(model.Wanted{Fits: fits, Only: true}) // bytes at hand cannot fail
		p.resolved = true
	}
	f, err := newFile(in.File, sd, p, in.Cache)
	if err != nil {
		return nil, err
	}
	unsigned := slices.DeleteFunc([]string{"From", "To", "Cc", "Subject", "Date"}, func(name string) bool { return m.header.Get(name) == "" })
	if len(unsigned) > 0 {
		f.doc.Findings.Add(headersUnsigned, message.List(unsigned))
	}
	return f, nil
}

// around returns the message with another signature in it.
func (m *smimeMessage) around(signature *model.Content) (*model.Content, error) {
	const bytesPerLine = 48
	der, err := signature.Load("limit.smime-size", maxMessage)
	if err != nil {
		return nil, err
	}
	text, lineEnd := slices.Clone(m.before), "\n"
	if bytes.HasSuffix(text, []byte("\r\n")) {
		lineEnd = "\r\n"
	}
	for line := range slices.Chunk(der, bytesPerLine) {
		text = append(base64.StdEncoding.AppendEncode(text, line), lineEnd...)
	}
	return model.Memory(signature.Name, slices.Concat(text, []byte(lineEnd), m.after)), nil
}
