// Package cades reads CMS signatures into the shared model, and makes and
// extends them: RFC 3126, RFC 5126, ETSI EN 319 122-1 and the ECOM and JAHIS profiles.
//
// A format that wraps a detached CMS, as PDF does, uses Format on that blob
// with the signed bytes as Input.Detached, and signs with Options.NoSigningTime.
package cades

import (
	"fmt"
	"io"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// file is one SignedData as read. It is its document's Editor.
type file struct {
	sd      *cms.SignedData
	doc     *model.Document
	payload *payload
	cache   *pkix.Cache

	certs, crls []part
	signers     []*signer          // counter-signers too, each after its parent
	records     []*recordAttribute // oldest first
	bySignature map[*model.Signature]*signer
	tables      map[indexKey]map[string][]part
	reencoded   map[*byte][]byte // by the first byte of the original
	serials     map[string]bool  // that the OCSP responses in crls are about
	loaded      bool             // the content has been read for all that the file needs
	budgets
}

// part is a member of certificates or crls, or an attribute's value, with what it holds.
type part struct {
	ber.Element
	data    pkix.Data
	stamp   *stamp
	counter *signer
}

func read(in model.Input) (*model.Document, error) {
	f, err := open(in)
	if err != nil {
		return nil, err
	}
	return f.doc, nil
}

func open(in model.Input) (*file, error) {
	m, err := readSMIME(in.File)
	if err != nil {
		return nil, err
	}
	if m != nil {
		return m.open(in)
	}
	encoding, err := Unarmor(in.File)
	if err != nil {
		return nil, err
	}
	sd, err := cms.Read(encoding, encoding.Size())
	if err != nil {
		return nil, message.Err("cades.reading", err)
	}
	if len(sd.Signers) == 0 {
		return nil, message.Err("cades.bundle", model.ErrNoSignature)
	}
	f, err := newFile(in.File, sd, newPayload(sd, in), in.Cache)
	if err != nil {
		return nil, err
	}
	rest := encoding.Size() - sd.Size()
	if rest > 0 && !isPadding(encoding.Slice(sd.Size(), encoding.Size())) {
		f.doc.Findings.Add(trailingBytes, rest)
	}
	return f, nil
}

// isPadding recognises the zeros with which PDF fills the room for a signature.
func isPadding(c *model.Content) bool { return c.Stream(zerosOnly{}) == nil }

type zerosOnly struct{}

func (zerosOnly) Write(b []byte) (int, error) {
	for i, c := range b {
		if c != 0 {
			return i, io.ErrShortWrite
		}
	}
	return len(b), nil
}

func newFile(encoding *model.Content, sd *cms.SignedData, p *payload, cache *pkix.Cache) (*file, error) {
	f := &file{budgets: newBudgets(), sd: sd, payload: p, cache: cache, bySignature: map[*model.Signature]*signer{}, tables: map[indexKey]map[string][]part{}, reencoded: map[*byte][]byte{}}
	f.doc = &model.Document{Format: "cades", File: encoding, Unused: f.unused, Editor: f}
	if p.attached() {
		f.doc.Enclosed = p.content
	}
	c := &cms.Collector{Cache: cache}
	f.certs = readField(c, sd.Certificates, c.Certificate)
	f.crls = readField(c, sd.CRLs, c.Revocation)
	f.doc.Data.Add(coverageOf(f.certs, f.crls).Data)
	for i, info := range sd.Signers {
		s, err := f.readSigner(c, info, nil, fmt.Sprintf("sig-%d", i+1))
		if err != nil {
			return nil, err
		}
		f.doc.Signatures = append(f.doc.Signatures, s.sig)
	}
	if err := f.readRecords(); err != nil {
		return nil, err
	}
	for _, s := range f.signers {
		s.sig.Level, s.sig.Form = s.classify()
	}
	n := len(c.Unreadable)
	if n > 0 {
		f.doc.Findings.Add(dataUnreadable, n, c.Unreadable[0])
	}
	return f, c.Err()
}

func readField(c *cms.Collector, field ber.Element, take func(ber.Element)) (parts []part) {
	for r := field.Reader(); r.More() && c.Err() == nil; {
		e := r.Any()
		take(e)
		parts = append(parts, part{Element: e, data: c.Take()})
	}
	return parts
}

// coverageOf lists all that lies under a digest of the parts' bytes.
func coverageOf(lists ...[]part) model.Coverage {
	var c model.Coverage
	for _, parts := range lists {
		cover(&c, parts...)
	}
	return c
}

func cover(c *model.Coverage, parts ...part) {
	for _, p := range parts {
		c.Data.Certs = append(c.Data.Certs, p.data.Certs...)
		c.Data.CRLs = append(c.Data.CRLs, p.data.CRLs...)
		c.Data.OCSP = append(c.Data.OCSP, p.data.OCSP...)
		if p.stamp != nil {
			c.Timestamps = append(c.Timestamps, p.stamp.Timestamp)
		}
		if p.counter != nil {
			p.counter.coverSigned(c)
			coverAttributes(c, p.counter.unsigned)
		}
	}
}

func coverAttributes(c *model.Coverage, attributes []*attribute) {
	for _, a := range attributes {
		cover(c, a.parts...)
	}
}
