package server

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"slices"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render/html"
)

// circumstances are what a printed verdict says of the request that it answers.
func (c *call) circumstances(opts longsig.VerifyOptions) *html.Circumstances {
	about := &html.Circumstances{Demands: c.demands(opts), Made: c.opts.Now()}
	about.Maker = message.New("page.maker", cmp.Or(c.opts.Version, "-"), c.r.Host)
	if c.client != "" {
		about.Maker = message.New("page.maker-for", about.Maker, c.client)
	}
	return about
}

// fingerprints identify the files that were uploaded to be verified.
func (f *form) fingerprints() (all []html.Fingerprint, _ error) {
	for _, u := range slices.Concat(f.files["file"], f.files["content"], f.files["evidenceRecord"], f.files["signaturePolicy"]) {
		digest := sha256.New()
		if _, err := io.Copy(digest, io.NewSectionReader(u, 0, u.Size())); err != nil {
			return nil, err
		}
		all = append(all, html.Fingerprint{Name: u.name, SHA256: hex.EncodeToString(digest.Sum(nil))})
	}
	return all, nil
}

func (c *call) demands(opts longsig.VerifyOptions) (demands []message.Text) {
	add := func(applies bool, key string, args ...any) {
		if applies {
			demands = append(demands, message.New(key, args...))
		}
	}
	var roles []string
	for _, role := range opts.HPKI.Roles {
		roles = append(roles, c.pageReader().Role(role))
	}
	add(true, "demand.trust", c.anchors())
	add(c.trust.Fetcher != nil, "demand.status-fetched")
	add(c.trust.Fetcher == nil, "demand.status-offline")
	add(c.trust.Grace > 0, "demand.grace", c.trust.Grace)
	add(c.trust.MaxStatusAge > 0, "demand.status-age", c.trust.MaxStatusAge)
	add(opts.RequireLevel != "", "demand.level", opts.RequireLevel)
	add(opts.RequireQualified, "demand.qualified")
	add(opts.RequireSigners != nil, "demand.signers", message.List(opts.RequireSigners))
	add(opts.Layout != "", "demand.layout", c.pageReader().Term("page.choice.", string(opts.Layout)))
	add(opts.Profile != "", "demand.profile", opts.Profile)
	add(opts.HPKI.Required, "demand.hpki")
	add(roles != nil, "demand.roles", message.List(roles))
	add(opts.SignaturePolicies != nil, "demand.policy")
	return demands
}
