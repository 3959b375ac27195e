package cades

import (
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// draft is a signature between Prepare and Finish. Users store it, as
//
//	Draft ::= SEQUENCE {
//	    version            INTEGER (1),
//	    flags              INTEGER,     -- 1: detached, 2: parallel
//	    counterSign        UTF8String,  -- empty unless it is a counter-signature
//	    contentType        OBJECT IDENTIFIER,
//	    digestAlgorithm    AlgorithmIdentifier,
//	    signatureAlgorithm AlgorithmIdentifier,
//	    chain              SEQUENCE OF Certificate,
//	    signedAttrs        SET OF Attribute,
//	    policyStore        Attribute OPTIONAL }
type draft struct {
	detached, parallel bool
	counterSign        string
	contentType        string
	hash               algo.Hash
	algorithm          algo.Signature
	chain              []*pkix.Certificate
	attributes         []byte
	policyStore        []byte
}

const (
	draftVersion = 1
	flagDetached = 1
	flagParallel = 2
)

func (d *draft) marshal() []byte {
	var flags int64
	if d.detached {
		flags |= flagDetached
	}
	if d.parallel {
		flags |= flagParallel
	}
	return ber.Sequence(ber.Int(draftVersion), ber.Int(flags), ber.UTF8String(d.counterSign), ber.OID(d.contentType),
		d.hash.Identifier(), d.algorithm.Identifier(), addCertificateValues(ber.Element{}, pkix.Data{Certs: d.chain}),
		d.attributes, d.policyStore)
}

func parseDraft(state []byte, cache *pkix.Cache) (*draft, error) {
	r := ber.NewReader(state).Sequence()
	version := r.Int()
	if version != draftVersion && r.Err() == nil {
		return nil, message.Err("cades.state-version", version)
	}
	flags := r.Int()
	d := &draft{detached: flags&flagDetached != 0, parallel: flags&flagParallel != 0, counterSign: r.Text(), contentType: r.OID()}
	d.hash, _ = algo.ParseHash(r.Next(ber.TagSequence))
	d.algorithm = algo.ParseSignature(r.Next(ber.TagSequence))
	for _, e := range cms.Members(r.Sequence()) {
		cert, err := cache.Certificate(e.Raw)
		r.Fail(err)
		d.chain = append(d.chain, cert)
	}
	d.attributes = r.Next(ber.TagSet).Raw
	d.policyStore = r.Optional(ber.TagSequence).Raw
	r.End()
	if d.hash == 0 || d.algorithm.Identifier() == nil || len(d.chain) == 0 {
		r.Malformed("cades.state-incomplete")
	}
	if r.Err() != nil {
		return nil, message.Err("cades.state-damaged", r.Err())
	}
	return d, nil
}
