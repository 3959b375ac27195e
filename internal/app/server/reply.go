package server

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"mime"
	"net/http"
	"strings"
	"unicode"
)

const (
	jsonType   = "application/json"
	htmlType   = "text/html; charset=utf-8"
	csvType    = "text/csv; charset=utf-8"
	xmlType    = "application/xml"
	binaryType = "application/octet-stream"
	zipType    = "application/zip"
)

// reply is an answer that is ready to send.
type reply struct {
	status    int
	mediaType string
	header    http.Header
	size      int64 // or -1
	write     func(io.Writer) error
}

func bytesReply(status int, mediaType string, body []byte) *reply {
	return &reply{status, mediaType, http.Header{}, int64(len(body)), func(w io.Writer) error {
		_, err := w.Write(body)
		return err
	}}
}

// spooled makes the whole answer before any is sent, so that a late fault is still an error with a status.
func (c *call) spooled(mediaType string, produce func(io.Writer) error) (*reply, error) {
	buffer := bufio.NewWriterSize(&c.out, 32<<10)
	if err := produce(buffer); err != nil {
		return nil, err
	}
	if err := buffer.Flush(); err != nil {
		return nil, err
	}
	return &reply{http.StatusOK, mediaType, http.Header{}, c.out.size, func(w io.Writer) error {
		_, err := io.Copy(w, io.NewSectionReader(&c.out, 0, c.out.size))
		return err
	}}, nil
}

// writeJSON writes as the command does. The answer's type and nosniff keep it from being taken for HTML.
func writeJSON(w io.Writer, value any) error {
	e := json.NewEncoder(w)
	e.SetEscapeHTML(false)
	return e.Encode(value)
}

func encodeJSON(value any) ([]byte, error) {
	var b bytes.Buffer
	err := writeJSON(&b, value)
	return b.Bytes(), err
}

func (c *call) json(value any) (*reply, error) {
	return c.spooled(jsonType, func(w io.Writer) error { return writeJSON(w, value) })
}

// attach has the answer saved under a name, and never shown.
func (r *reply) attach(name string) *reply {
	r.header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": safeName(name)}))
	return r
}

// safeName makes a file name of one that a client or a signed file chose. It
// replaces what some system forbids in names, and what cannot be seen.
func safeName(name string) string {
	const longest = 120
	runes := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) || strings.ContainsRune(`/\:*?"<>|`, r) {
			return '_'
		}
		return r
	}, name))
	return string(runes[max(0, len(runes)-longest):])
}
