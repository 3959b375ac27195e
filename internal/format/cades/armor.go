package cades

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"slices"
	"sort"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
)

// SniffSize is how much of a file Sniff wants.
const SniffSize = 1024

// Sniff reports whether a file that starts with head is a SignedData, in
// binary, PEM or bare base64.
func Sniff(head []byte) bool {
	if len(head) > 0 && head[0] != sequenceByte {
		text := alphabetOnly(nil, head[textStart(head):])
		decoded := make([]byte, 48)
		n, _ := base64.RawStdEncoding.Decode(decoded, text[:min(len(text)/4*4, 64)])
		head = decoded[:n]
	}
	h, err := ber.ParseHeader(head)
	return err == nil && head[0] == sequenceByte && bytes.HasPrefix(head[h.Size:], ber.OID(cms.OIDSignedData))
}

const sequenceByte = 0x30

// textStart steps over a byte order mark and a PEM header.
func textStart(head []byte) int {
	_, rest, ok := bytes.Cut(head, []byte("-----BEGIN "))
	if ok {
		_, body, _ := bytes.Cut(rest, []byte("-----"))
		return len(head) - len(body)
	}
	return len(head) - len(bytes.TrimPrefix(head, []byte("\ufeff")))
}

// alphabetOnly appends text without white space, up to its padding or PEM footer.
func alphabetOnly(out, text []byte) []byte {
	end := bytes.IndexAny(text, "=-")
	if end >= 0 {
		text = text[:end]
	}
	for _, c := range text {
		if c > ' ' {
			out = append(out, c)
		}
	}
	return out
}

// Unarmor returns the binary form of a file, decoded as it is read.
func Unarmor(c *model.Content) (*model.Content, error) {
	head, err := headOf(c)
	if err != nil || len(head) == 0 || head[0] == sequenceByte || !Sniff(head) {
		return c, err
	}
	a := &armored{file: c, current: -1}
	var letters int64
	for off := int64(textStart(head)); off < c.Size(); off += armorBlock {
		text, err := a.text(off)
		if err != nil {
			return nil, err
		}
		a.blocks = append(a.blocks, block{off, letters})
		a.letters = alphabetOnly(a.letters[:0], text)
		letters += int64(len(a.letters))
		if bytes.ContainsAny(text, "=-") {
			break
		}
	}
	return model.NewContent(c.Name, a, letters*6/8), nil
}

func headOf(c *model.Content) ([]byte, error) {
	head := make([]byte, min(c.Size(), SniffSize))
	n, err := c.ReadAt(head, 0)
	if n < len(head) || errors.Is(err, model.ErrDigestOnly) {
		return nil, message.Err("content.reading", c.Name, err)
	}
	return head, nil
}

const armorBlock = 256 << 10

// block is a stretch of base64 text: where it starts, and how many letters come before it.
type block struct{ offset, letters int64 }

// armored gives random access to base64 text, whatever its line lengths.
type armored struct {
	file    *model.Content
	blocks  []block
	buffer  []byte
	current int // the block that letters holds
	letters []byte
}

func (a *armored) text(off int64) ([]byte, error) {
	size := int(min(armorBlock, a.file.Size()-off))
	a.buffer = slices.Grow(a.buffer[:0], size)[:size]
	n, err := a.file.ReadAt(a.buffer, off)
	if n < size {
		return nil, message.Err("content.reading", a.file.Name, err)
	}
	return a.buffer, nil
}

func (a *armored) ReadAt(p []byte, off int64) (int, error) {
	start, end := off/3*4, (off+int64(len(p))+2)/3*4
	letters := make([]byte, 0, end-start)
	i := sort.Search(len(a.blocks), func(i int) bool { return a.blocks[i].letters > start }) - 1
	for ; i < len(a.blocks) && a.blocks[i].letters < end; i++ {
		b := a.blocks[i]
		if i != a.current {
			text, err := a.text(b.offset)
			if err != nil {
				return 0, err
			}
			a.current, a.letters = i, alphabetOnly(a.letters[:0], text)
		}
		to := min(end-b.letters, int64(len(a.letters)))
		letters = append(letters, a.letters[min(max(start-b.letters, 0), to):to]...)
	}
	decoded, err := base64.RawStdEncoding.AppendDecode(nil, letters)
	if err != nil {
		return 0, message.Err("cades.bad-base64")
	}
	n := copy(p, decoded[min(int(off%3), len(decoded)):])
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}
