package jades

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"io"
	"net/textproto"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// maxHTTPHead bounds the start line and headers of an HTTP message.
const maxHTTPHead = 1 << 20

// httpMessage is a request or a response, saved with its body unchunked.
type httpMessage struct {
	headers textproto.MIMEHeader
	body    *model.Content
}

// httpPayload is HttpHeaders (5.2.8.2): a line for each header that pars names.
// The Digest header stands for the body, which a time-stamp covers in its place.
func (s *signature) httpPayload(names []string) (*payload, error) {
	given := s.doc.in.Detached
	switch {
	case !s.Unencoded():
		return unusable(malformedHeader, "sigD", message.New("jades.http-needs-unencoded")), nil // 5.1.10
	case len(given) != 1 || !given[0].Readable():
		return missing("the HTTP message", otherFile("", nil)), nil
	}
	file := given[0]
	head, err := file.Slice(0, min(file.Size(), maxHTTPHead)).Load("limit.jades-http-head", maxHTTPHead)
	if err != nil {
		return nil, err
	}
	m, err := parseHTTP(head, file)
	if err != nil {
		return unusable(badHTTPMessage, file.Name, err), nil
	}
	var signed, stamped []*model.Content
	seen := map[string]bool{}
	for _, name := range names {
		name = strings.ToLower(name)
		values := m.headers.Values(name)
		if len(values) == 0 {
			return unusable(badHTTPMessage, file.Name, message.New("jades.http-header-absent", name)), nil
		}
		if seen[name] {
			return unusable(malformedHeader, "sigD/pars", message.New("jades.http-header-twice", name)), nil
		}
		seen[name] = true
		newline, line := model.Memory("", []byte("\n")), model.Memory("", []byte(name+": "+strings.Join(values, ", ")))
		signed = append(signed, newline, line)
		if name == "digest" {
			line = m.body
		}
		stamped = append(stamped, newline, line)
	}
	lines := model.Join(file.Name, signed[1:]...)
	p := whole("the headers "+strings.Join(names, ", ")+" of "+file.Name, model.Subject{Kind: model.Selection, Path: file.Name, File: file}, lines, lines.Stream)
	p.stamped, p.files = model.Join(file.Name, stamped[1:]...), given
	if !seen["digest"] {
		if m.body.Size() > 0 {
			p.findings.Add(unsignedBody, file.Name)
		}
		return p, nil
	}
	return p, m.checkBody(p, file)
}

func parseHTTP(head []byte, file *model.Content) (*httpMessage, error) {
	source := bytes.NewReader(head)
	buffered := bufio.NewReader(source)
	r := textproto.NewReader(buffered)
	line, _ := r.ReadLine() // an empty one fails below
	headers, err := r.ReadMIMEHeader()
	start := strings.Fields(line)
	if len(start) < 2 || err != nil && (err != io.EOF || file.Size() > maxHTTPHead) {
		return nil, message.Err("jades.not-http")
	}
	if strings.HasPrefix(start[0], "HTTP/") {
		headers["(response-status)"] = start[1:2]
	} else {
		headers["(request-target)"] = []string{strings.ToLower(start[0]) + " " + start[1]}
	}
	return &httpMessage{headers, file.Slice(int64(len(head)-source.Len()-buffered.Buffered()), file.Size())}, nil
}

// checkBody compares the body with each digest that it knows in the Digest header (RFC 3230).
func (m *httpMessage) checkBody(p *payload, file *model.Content) error {
	name, subject := "the body of "+file.Name, otherFile(file.Name, file)
	compared := false
	for item := range strings.SplitSeq(strings.Join(m.headers.Values("digest"), ","), ",") {
		algorithm, value, _ := strings.Cut(strings.TrimSpace(item), "=")
		h := algo.HashByName(algorithm)
		if h == 0 {
			continue
		}
		digest, err := m.body.Digest(h)
		if err != nil {
			return err
		}
		want, _ := base64.StdEncoding.DecodeString(value) // a bad one differs
		p.references = append(p.references, model.Reference{Name: name, Subject: subject, Hash: h, Match: model.Compare(digest, want), Open: m.body.Stream})
		compared = true
	}
	if !compared {
		p.references = append(p.references, model.Reference{Name: name, Subject: subject, Match: model.Unchecked})
		p.findings.Add(unknownDigest, m.headers.Get("digest"))
	}
	return nil
}
