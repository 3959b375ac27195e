package pades

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// draft is a file whose last signature dictionary lacks only its Contents.
type draft struct {
	in     model.Input
	update []byte
	gap    pdf.Span
	hasher *hasher
	// base is the file without the update, if it is open.
	base     *pdf.File
	warnings finding.List
}

// newUpdate refuses a damaged file that is signed: mending it would count as a change.
func (f *file) newUpdate() (*pdf.Update, error) {
	if f.pdf.Damage != nil && len(f.slots) > 0 {
		return nil, message.Err("pades.damaged-signed", f.pdf.Damage)
	}
	return f.pdf.NewUpdate()
}

// byteRangeWidth holds three offsets of 13 digits, which is nine terabytes.
const byteRangeWidth = len("[0   ]") + 3*13

// newDraft writes an update, with room for Contents in value, which is one of its objects.
func (f *file) newDraft(u *pdf.Update, value pdf.Dict, room int) (*draft, error) {
	if room > maxRoom {
		return nil, limit.Exceeded("limit.pdf-signature-room", maxRoom)
	}
	contents, ranges := &pdf.Gap{Size: 2*room + 2}, &pdf.Gap{Size: byteRangeWidth}
	value["Contents"], value["ByteRange"] = contents, ranges
	update, err := u.Bytes()
	if err != nil {
		return nil, err
	}
	base, gap := f.pdf.Size(), contents.At
	copy(update[ranges.At.Start-base:ranges.At.End-base], fmt.Sprintf("[0 %d %d %d]", gap.Start, gap.End, base+int64(len(update))-gap.End))
	d := appendDraft(f.in, update, gap, f.hasher.upTo(base))
	d.base = f.pdf
	return d, nil
}

func appendDraft(in model.Input, update []byte, gap pdf.Span, saved checkpoints) *draft {
	in.File = model.Join(in.File.Name, in.File, model.Memory(in.File.Name, update))
	return &draft{in: in, update: update, gap: gap, hasher: newHasher(in.File, saved)}
}

// appendUpdate returns the document with an update that needs no filling in.
func (f *file) appendUpdate(u *pdf.Update) (*model.Document, error) {
	update, err := u.Bytes()
	if err != nil {
		return nil, err
	}
	next, err := open(appendDraft(f.in, update, pdf.Span{}, nil).in, known{f.hasher.upTo(f.pdf.Size()), f.pdf})
	if err != nil {
		return nil, err
	}
	return next.doc, nil
}

func (d *draft) room() int { return int(d.gap.Len()-2) / 2 }

// content returns what is to be signed.
func (d *draft) content() *model.Content {
	return signedContent(d.hasher, d.in.File.Name, []pdf.Span{{End: d.gap.Start}, {Start: d.gap.End, End: d.in.File.Size()}})
}

// fill returns the file with its Contents, read afresh.
func (d *draft) fill(contents []byte) (*file, error) {
	if len(contents) > d.room() {
		return nil, message.Err("pades.no-room", len(contents), d.room())
	}
	text := slices.Concat(fmt.Appendf(nil, "<%X", contents), bytes.Repeat([]byte("00"), d.room()-len(contents)), []byte(">"))
	in, old := d.in, d.in.File
	in.File = model.Join(old.Name, old.Slice(0, d.gap.Start), model.Memory(old.Name, text), old.Slice(d.gap.End, old.Size()))
	f, err := open(in, known{d.hasher.upTo(d.gap.Start), d.base})
	if err != nil {
		return nil, err
	}
	n := len(f.slots)
	if n == 0 || f.slots[n-1].gap() != d.gap || f.slots[n-1].fault != nil {
		return nil, message.Err("pades.form-malformed")
	}
	return f, nil
}

// Users store a draft between Prepare and Finish, as
//
//	State ::= SEQUENCE {
//	    version   INTEGER (1),
//	    fileSize  INTEGER,       -- of the document to be signed
//	    gapStart  INTEGER,       -- Contents, as offsets into update
//	    gapEnd    INTEGER,
//	    update    OCTET STRING,  -- what is appended to the document
//	    cms       OCTET STRING,  -- the state of package cades
//	    warnings  SEQUENCE OF OCTET STRING OPTIONAL } -- codes, for whoever finishes it
const stateVersion = 1

func (d *draft) marshal(cms []byte, warnings []*finding.Kind) []byte {
	base := d.in.File.Size() - int64(len(d.update))
	fields := [][]byte{
		ber.Int(stateVersion), ber.Int(base), ber.Int(d.gap.Start - base), ber.Int(d.gap.End - base),
		ber.OctetString(d.update), ber.OctetString(cms),
	}
	var codes [][]byte
	for _, k := range warnings {
		codes = append(codes, ber.OctetString([]byte(k.Code)))
	}
	if codes != nil {
		fields = append(fields, ber.Sequence(codes...))
	}
	return ber.Sequence(fields...)
}

func readWarnings(r *ber.Reader) (warnings finding.List) {
	for r.More() {
		code := string(r.Octets())
		for _, k := range signingWarnings {
			if k.Code == code {
				warnings.Add(k)
			}
		}
	}
	return warnings
}

func parseDraft(in model.Input, state []byte) (d *draft, cms []byte, err error) {
	r := ber.NewReader(state).Sequence()
	version := r.Int()
	if version != stateVersion && r.Err() == nil {
		return nil, nil, message.Err("pades.state-version", version)
	}
	size, start, end, update, cms := r.BigInt(), r.Int(), r.Int(), r.Octets(), r.Octets()
	var warnings finding.List
	if r.More() {
		warnings = readWarnings(r.Sequence())
	}
	r.End()
	if start < 0 || end-2 < start || end > len(update) {
		r.Fail(message.Err("pades.state-contents"))
	}
	base := in.File.Size()
	switch {
	case r.Err() != nil:
		return nil, nil, message.Err("pades.state-damaged", r.Err())
	case !size.IsInt64() || size.Int64() != base:
		return nil, nil, message.Err("pades.state-other-file", base, size)
	}
	d = appendDraft(in, update, pdf.Span{Start: base + int64(start), End: base + int64(end)}, nil)
	d.warnings = warnings
	return d, cms, nil
}
