package main

import (
	"bytes"
	"context"
	"crypto"
	"fmt"
	"io"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// month is longer than a CRL lasts, so each renewal brings new revocation data.
const month = 30 * 24 * time.Hour

// A grower makes and judges one file, under a P-256 PKI of its own whose clock it moves.
type grower struct {
	*testpki.PKI
	ctx     context.Context
	content []*longsig.File // detached
}

func newGrower(ctx context.Context) *grower {
	return &grower{PKI: testpki.New(testpki.Options{Start: time.Date(2020, 4, 1, 9, 0, 0, 0, time.UTC)}), ctx: ctx}
}

// sign adds a new signer at level B.
func (g *grower) sign(file []byte, parallel bool) ([]byte, error) {
	var out bytes.Buffer
	_, err := longsig.Sign(g.ctx, &out, longsig.FromBytes("file", file), g.CA.NewSigner(testpki.Spec{}).SigningKey(),
		longsig.SignOptions{Parallel: parallel, Now: g.Clock.Now})
	return out.Bytes(), err
}

// extend raises a file to LTA, or renews it.
func (g *grower) extend(file []byte) ([]byte, error) {
	var out bytes.Buffer
	err := g.extendTo(&out, file)
	return out.Bytes(), err
}

func (g *grower) extendTo(w io.Writer, file []byte) error {
	_, err := longsig.Extend(g.ctx, w, longsig.FromBytes("file", file),
		longsig.ExtendOptions{Level: longsig.LTA, TSA: g.TSA.Client(), Trust: g.Trust(), Now: g.Clock.Now})
	return err
}

func (g *grower) verify(file []byte) error {
	trust := g.Trust()
	if g.content == nil { // only an evidence record lacks its newest revocation data
		trust.Fetcher = nil
	}
	r, err := longsig.NewVerifier(trust).Verify(g.ctx, longsig.FromBytes("file", file), longsig.VerifyOptions{At: g.Clock.Now(), Content: g.content})
	if err == nil && r.Indication != report.TotalPassed {
		var text bytes.Buffer
		r.WriteText(&text, report.English)
		err = fmt.Errorf("it does not pass:\n%.2000s", &text)
	}
	return err
}

func (g *grower) signedBy(document []byte, signers int) (file []byte, err error) {
	file = document
	for i := range signers {
		if file, err = g.sign(file, i > 0); err != nil {
			return nil, err
		}
	}
	return g.extend(file)
}

func (g *grower) sized(f format, kilobytes int) ([]byte, error) {
	return g.signedBy(f.document(0, 1000*kilobytes), 1)
}

func (g *grower) signers(f format, n int) ([]byte, error) {
	return g.signedBy(f.document(0, usualSize), n)
}

// revisions fills in n of a signed form's 400 fields, one to a revision.
func (g *grower) revisions(_ format, n int) ([]byte, error) {
	const first, count = 6, 400
	field := func(i int, value string) pdftest.Objects {
		return pdftest.Objects{first + i: fmt.Sprintf("<</FT/Tx/T(dose%d)%s>>", i, value)}
	}
	objects, fields := pdftest.Letter(), ""
	for i := range count {
		objects, fields = objects.With(field(i, "")), fields+fmt.Sprintf(" %d 0 R", first+i)
	}
	objects[1] = pdftest.Edit(objects[1], "/AcroForm<</Fields["+fields+"]>>")
	file, err := g.signedBy(pdftest.File(objects), 1)
	for i := range n {
		file = pdftest.Append(file, field(i, "/V(five)"), "")
	}
	return file, err
}

// nextGeneration moves on to a new authority.
func (g *grower) nextGeneration() {
	g.Clock.Advance(month)
	g.TSA = g.Root.NewTSA(testpki.Spec{})
}

func (g *grower) generations(f format, n int) ([]byte, error) {
	file, err := g.signers(f, 1)
	for i := 1; i < n && err == nil; i++ {
		g.nextGeneration()
		file, err = g.extend(file)
	}
	return file, err
}

// record returns an evidence record of n time-stamps in one chain.
func (g *grower) record(n int) ([]byte, error) {
	const h = algo.SHA256
	document := textDocument(0, usualSize)
	g.content = []*longsig.File{longsig.FromBytes("document", document)}
	chain, values := ers.Chain{Hash: h}, [][]byte{h.Sum(document)}
	var tokens [][]byte
	for range n {
		g.nextGeneration()
		token := g.TSA.Stamp(crypto.SHA256, ers.Node(h, values), testpki.TokenOptions{})
		chain.Stamps, tokens = append(chain.Stamps, ers.Stamp{Values: values, Token: token}), append(tokens, token)
		values = ers.TimestampRenewal(h, tokens)
	}
	return ers.Record{chain}.Encode(), nil
}
