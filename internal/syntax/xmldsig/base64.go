package xmldsig

import (
	"encoding/base64"
	"errors"
	"io"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/xml"
)

// decodeBase64 is the transform of 6.6.2. Of a node-set it takes the text.
func (r *Reference) decodeBase64(in Data) *Data {
	out := in
	out.content, out.decoded = nil, true
	out.octets = func(w io.Writer) error {
		d := &base64Decoder{w: w, doc: r.doc}
		err := in.streamText(d)
		if err == nil {
			err = d.flush()
		}
		if errors.Is(err, errNotBase64) {
			return fault(untransformable, r.label(), err)
		}
		return err
	}
	return &out
}

func (d *Data) streamText(decoder *base64Decoder) error {
	if d.octets != nil {
		return d.octets(decoder)
	}
	for n := range d.set.Nodes() {
		if n.Kind() == xml.Text {
			if err := feed(decoder, n.Text()); err != nil {
				return err
			}
		}
	}
	return nil
}

var errNotBase64 = message.Err("xmldsig.not-base64")

// base64Decoder skips white space and nothing else, since whatever it skipped
// could be added to signed text unnoticed.
type base64Decoder struct {
	w               io.Writer
	pending, output []byte
	padded          bool
	// doc is charged for the white space, of which nothing is written.
	doc *Document
}

// base64Block is a multiple of four.
const base64Block = 32 << 10

func (d *base64Decoder) Write(b []byte) (int, error) { return len(b), feed(d, b) }

func feed[T string | []byte](d *base64Decoder, text T) error {
	skipped := len(text)
	for i := range len(text) {
		c := text[i]
		if c > ' ' || c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			skipped--
			d.pending = append(d.pending, c)
			if len(d.pending) == base64Block {
				if err := d.flush(); err != nil {
					return err
				}
			}
		}
	}
	return d.doc.spend(int64(skipped))
}

func (d *base64Decoder) flush() (err error) {
	if len(d.pending) == 0 {
		return nil
	}
	d.output, err = base64.StdEncoding.AppendDecode(d.output[:0], d.pending)
	if err != nil || d.padded {
		return errNotBase64
	}
	d.padded, d.pending = d.pending[len(d.pending)-1] == '=', d.pending[:0]
	_, err = d.w.Write(d.output)
	return err
}
