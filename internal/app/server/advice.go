package server

import (
	"bytes"
	"path"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
)

// adviceOn tells the person at the page what to do about a file that could not be read.
func (c *call) adviceOn(p *problem) message.Text {
	files := c.form.files["file"]
	if len(files) == 0 || p.kind != noSignature && p.kind != unprocessable {
		return message.Text{}
	}
	file := files[0]
	switch {
	case file.Size() == 0:
		return message.New("advice.empty")
	case p.kind == unprocessable && c.route.scope != scopeVerify:
		return message.Text{}
	case p.kind == unprocessable, file.looksDamaged():
		return message.New("advice.damaged")
	}
	return message.New("advice.drop-signature-too")
}

// looksDamaged reports whether a file without a signature is named as one, or lacks a PDF's end.
func (u upload) looksDamaged() bool {
	extension := strings.ToLower(path.Ext(u.name))
	if extension != ".pdf" {
		return slices.Contains([]string{".p7m", ".p7s", ".tst", ".tsr", ".ers", ".asice", ".asics"}, extension)
	}
	tail := make([]byte, min(u.Size(), 1024))
	u.ReadAt(tail, u.Size()-int64(len(tail)))
	return !bytes.Contains(tail, []byte("%%EOF"))
}
