package jades

import (
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/jws"
)

// newHeader writes all of a protected header that does not depend on the content.
func newHeader(r *model.Request, sigT bool) (object, error) {
	signer := r.Chain[0]
	alg, err := jws.Choose(r.Algorithm, signer.Key)
	if err != nil {
		return nil, err
	}
	if err := checkDigest(r.Hash); err != nil {
		return nil, err
	}
	chain := [][]byte{signer.Raw}
	for _, cert := range r.Chain[1:] {
		if !cert.SelfSigned() { // a verifier has the root, and level LT adds it to xVals
			chain = append(chain, cert.Raw)
		}
	}
	h := object{"alg": alg.Name, "kid": signer.IssuerSerial(), "x5c": chain}
	digest := r.Hash.Sum(signer.Raw)
	if r.Hash == algo.SHA256 {
		h["x5t#S256"] = string(jws.Encode(digest))
	} else {
		h["x5t#o"] = digestObject(r.Hash, digest)
	}
	// Version 1.2.1 of the standard replaced sigT, which JAHIS and FHIR still list. Its schema forbids having both.
	if sigT {
		h["sigT"] = timeText(r.Time)
	} else {
		h["iat"] = r.Time.Unix()
	}
	return h, errors.Join(addClaims(h, r.Claims), addPolicy(h, r.Policy))
}

// addCritical lists the headers without which the signature would be misread.
// Version 1.1.1 of the standard wants all of its own there.
func addCritical(h object, legacy bool) {
	var crit []string
	for _, name := range extensionHeaders {
		if h[name] != nil && (legacy || name == "b64" || name == "sigD") {
			crit = append(crit, name)
		}
	}
	if crit != nil {
		h["crit"] = crit
	}
}

func addClaims(h object, c model.Claims) error {
	if c.Reason != "" || c.Contact != "" || c.Description != "" {
		return message.Err("jades.no-reason")
	}
	for _, commitment := range c.Commitments {
		id, err := identifierObject(commitment)
		if err != nil {
			return err
		}
		push(h, "srCms", object{"commId": id})
	}
	place, roles := object{}, object{}
	for name, value := range map[string]string{
		"addressCountry": c.Place.Country, "addressRegion": c.Place.State, "addressLocality": c.Place.Locality,
		"postalCode": c.Place.PostalCode, "streetAddress": c.Place.Street,
	} {
		if value != "" {
			place[name], h["sigPl"] = value, place
		}
	}
	if len(c.Roles) > 0 {
		push(roles, "claimed", object{"mediaType": "text/plain", "encoding": "binary", "qVals": c.Roles})
	}
	for _, der := range c.CertifiedRoles {
		push(roles, "certified", object{"x509AttrCert": object{"val": der}})
	}
	if len(roles) > 0 {
		h["srAts"] = roles
	}
	return nil
}

func identifierObject(id string) (object, error) {
	if ber.CheckOID(id) == nil {
		return object{"id": "urn:oid:" + id}, nil
	}
	u, err := url.Parse(id)
	if err != nil || !u.IsAbs() {
		return nil, message.Err("jades.bad-identifier", id)
	}
	return object{"id": id}, nil
}

func addPolicy(h object, p *model.PolicyRef) (err error) {
	if p == nil {
		return nil
	}
	if p.Implied {
		return message.Err("jades.no-implied-policy")
	}
	policy := object{}
	if len(p.Digest) > 0 {
		if err := checkDigest(p.Hash); err != nil {
			return err
		}
		policy = digestObject(p.Hash, p.Digest)
	}
	if p.URI != "" {
		push(policy, "sigPQuals", object{"spURI": p.URI})
	}
	if p.Notice != "" {
		push(policy, "sigPQuals", object{"spUserNotice": object{"explText": p.Notice}})
	}
	h["sigPId"] = policy
	policy["id"], err = identifierObject(p.ID)
	return err
}

// shortMediaType leaves out the prefix, as RFC 7515 4.1.10 recommends.
func shortMediaType(name string) string {
	short := strings.TrimPrefix(name, "application/")
	if !strings.Contains(short, "/") {
		return short
	}
	return name
}

// newSigD names the files by their base names, as a detached signature lies beside them.
func newSigD(files []*model.Content, mechanism string, f *finder, key digestKey, mediaType string) (object, error) {
	var uris []string
	seen := map[string]bool{}
	for _, c := range files {
		uri := strings.ReplaceAll(url.PathEscape(detached.Base(c.Name)), ":", "%3A")
		if c.Name == "" || seen[uri] {
			return nil, message.Err("jades.name-not-unique", c.Name)
		}
		uris, seen[uri] = append(uris, uri), true
	}
	sigD := object{"mId": mechanism, "pars": uris}
	if mediaType != "" {
		sigD["ctys"] = slices.Repeat([]string{shortMediaType(mediaType)}, len(files))
	}
	if mechanism == byURIHash {
		return sigD, addDigests(sigD, files, f, key)
	}
	return sigD, nil
}

func addDigests(sigD object, files []*model.Content, f *finder, key digestKey) error {
	var digests []string
	for _, c := range files {
		digest, err := f.signedForm(c, key.unencoded).Digest(key.hash)
		if err != nil {
			return err
		}
		digests = append(digests, string(jws.Encode(digest)))
	}
	sigD["hashM"], sigD["hashV"] = digestName(key.hash), digests
	return nil
}
