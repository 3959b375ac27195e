package jades

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/jws"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

var (
	// joseHeaders are those of RFC 7515 4.1, which crit must not list.
	joseHeaders = []string{"alg", "jku", "jwk", "kid", "x5u", "x5c", "x5t", "x5t#S256", "typ", "cty", "crit"}
	// extensionHeaders are the others that are understood, and so may be critical.
	extensionHeaders = []string{"b64", "iat", "sigT", "x5t#o", "sigX5ts", "srCms", "sigPl", "srAts", "adoTst", "sigPId", "sigD"}
)

func (s *signature) readHeaders() {
	s.checkAlgorithm()
	s.checkCritical()
	seen := map[string]bool{} // a repeated name fails the file, and is not read again
	for _, v := range s.Header.Members() {
		if seen[v.Name] {
			continue
		}
		seen[v.Name] = true
		s.fault(malformedHeader, v.Name, s.readBinding(v))
		s.fault(ignoredHeader, v.Name, s.readClaim(v))
	}
	for _, v := range s.Unprotected.Members() {
		if !seen[v.Name] {
			seen[v.Name] = true
			s.readUnprotected(v)
		}
	}
	s.covered.Signatures = []*model.Signature{s.facts}
	s.covered.Whole = []*model.Signature{s.facts}
	s.covered.Data.Certs = slices.Clone(s.chain)
}

func (s *signature) checkAlgorithm() {
	a := s.Algorithm()
	if a.Name == "" || strings.EqualFold(a.Name, "none") || slices.Contains([]string{"HS256", "HS384", "HS512"}, a.Name) {
		s.facts.Findings.Add(forbiddenAlgorithm, a.Name)
	}
	s.facts.CheckKey = func(key *algo.PublicKey) (faults finding.List) {
		if !a.Fits(key, s.Value) {
			faults.Add(algorithmMisfit, a.Name, key)
		}
		return faults
	}
}

// checkCritical follows RFC 7515 4.1.11. It lets etsiU be critical, as some producers make it.
func (s *signature) checkCritical() {
	listed := map[string]bool{}
	once := func(kind *finding.Kind, fault message.Text) {
		if !s.facts.Findings.Has(kind.Code) {
			s.facts.Findings.Add(kind, fault)
		}
	}
	crit := s.Header.Get("crit")
	if crit != nil {
		s.fault(malformedHeader, "crit", each(crit, func(v *jws.Value) error {
			name := v.Text()
			jose := slices.Contains(joseHeaders, name)
			switch {
			case listed[name]:
				once(irregularCritical, message.New("jws.crit-repeats", name))
			case name == "etsiU":
			case !jose && !slices.Contains(extensionHeaders, name):
				once(unknownCritical, message.New("jws.crit-unknown", name))
			case s.Header.Get(name) == nil:
				once(unknownCritical, message.New("jws.crit-absent", name))
			case jose:
				once(irregularCritical, message.New("jws.crit-standard", name))
			}
			listed[name] = true
			return nil
		}))
	}
	if s.Unencoded() && !listed["b64"] { // RFC 7797 6
		once(irregularCritical, message.New("jws.crit-lacks", "b64"))
	}
}

// readBinding reads the headers that bear on the verdict.
func (s *signature) readBinding(v *jws.Value) (err error) {
	switch v.Name {
	case "x5c":
		// The first certificate is the signer's, and here it is signed (5.1.8).
		s.chain, err = s.readChain(v)
		if err == nil {
			s.bind(v.Name, s.chain[0].Ref(algo.SHA256))
		}
	case "x5t", "x5t#S256":
		ref := pkix.CertRef{Hash: algo.SHA256}
		if v.Name == "x5t" {
			ref.Hash = algo.SHA1
		}
		ref.Digest, err = binary(v)
		s.bind(v.Name, ref)
	case "x5t#o", "sigX5ts":
		first := v
		if v.Name == "sigX5ts" && len(v.Items()) > 0 {
			first = v.Items()[0] // the signer's (5.2.2.3)
		}
		var ref pkix.CertRef
		ref, err = certificateDigest(first)
		s.bind(v.Name, ref)
	case "kid", "jwk":
		s.readHint(v)
	case "b64":
		if v.Kind() != jws.Bool {
			return message.Err("jades.not-boolean")
		}
	case "sigPId":
		s.facts.Policy, err = readPolicy(v)
	case "adoTst":
		s.readTokens(model.ContentStamp, v, s.contentImprint)
	}
	return err
}

func (s *signature) bind(name string, ref pkix.CertRef) {
	s.facts.Bindings = append(s.facts.Bindings, model.Binding{Name: name, Refs: []pkix.CertRef{ref}})
}

func (s *signature) readChain(x5c *jws.Value) (chain []*pkix.Certificate, err error) {
	err = each(x5c, func(v *jws.Value) error { return readObject(s, v, s.doc.in.Cache.Certificate, &chain) })
	s.facts.Data.Add(pkix.Data{Certs: chain})
	return chain, cmp.Or(err, s.doc.err)
}

func (s *signature) readHint(v *jws.Value) {
	if ref, ok := issuerSerial(v); ok && v.Name == "kid" {
		s.facts.Signer = append(s.facts.Signer, ref)
	}
	key := jws.Key(v)
	if key != nil && v.Name == "jwk" {
		s.facts.Keys = append(s.facts.Keys, key)
	}
}

// readUnprotected takes hints to the signer's certificate. JAdES allows only etsiU here, but plain JWS does not.
func (s *signature) readUnprotected(v *jws.Value) {
	switch v.Name {
	case "x5c":
		chain, err := s.readChain(v)
		s.fault(ignoredComponent, v.Name, err)
		if err == nil {
			s.facts.Signer = append(s.facts.Signer, chain[0].Ref(algo.SHA256))
		}
	case "kid", "jwk":
		s.readHint(v)
	case "crit", "b64", "sigD":
		s.fault(malformedHeader, v.Name, message.Err("jades.must-be-protected"))
	}
}

// readPolicy reads sigPId (5.2.7).
func readPolicy(v *jws.Value) (p *model.PolicyRef, err error) {
	p = &model.PolicyRef{Hash: digestAlgorithm(v.Get("digAlg"))}
	p.ID, err = identifier(v.Get("id"))
	if err != nil {
		return nil, err
	}
	if v.Get("digVal").Text() != "" {
		p.Digest, err = binary(v.Get("digVal"))
	}
	if !slices.ContainsFunc(p.Digest, func(b byte) bool { return b != 0 }) {
		p.Digest = nil
	}
	for _, q := range v.Get("sigPQuals").Items() {
		p.URI = cmp.Or(p.URI, q.Get("spURI").Text())
		p.Notice = cmp.Or(p.Notice, q.Get("spUserNotice", "explText").Text())
	}
	return p, err
}

// readClaim reads the headers that only inform.
func (s *signature) readClaim(v *jws.Value) error {
	claims := &s.facts.Claims
	switch v.Name {
	case "iat":
		seconds, err := strconv.ParseFloat(string(v.Raw), 64)
		endOf9999 := 253402300799.0
		if err != nil || seconds < 0 || seconds > endOf9999 {
			return message.Err("jades.not-seconds")
		}
		s.facts.ClaimedTime = time.Unix(int64(seconds), 0).UTC()
	case "sigT":
		t, err := time.Parse(time.RFC3339, v.Text())
		if err != nil {
			return message.Err("jades.not-a-time")
		}
		s.facts.ClaimedTime = cmp.Or(s.facts.ClaimedTime, t.UTC()) // iat goes first
	case "cty":
		claims.MediaType = mediaType(v)
		if s.doc.bundle != nil { // the parameters say how it was signed, and are no claim
			claims.MediaType, _, _ = strings.Cut(claims.MediaType, ";")
		}
	case "sigD":
		types := v.Get("ctys").Items()
		if len(types) == 1 {
			claims.MediaType = mediaType(types[0])
		}
	case "sigPl":
		claims.Place = model.Place{
			Country: v.Get("addressCountry").Text(), State: v.Get("addressRegion").Text(), Locality: v.Get("addressLocality").Text(),
			PostalCode: v.Get("postalCode").Text(), Street: v.Get("streetAddress").Text(),
		}
	case "srCms":
		return each(v, func(commitment *jws.Value) error {
			id, err := identifier(commitment.Get("commId"))
			if err == nil {
				claims.Commitments = append(claims.Commitments, id)
			}
			return err
		})
	case "srAts":
		return readRoles(v, claims)
	}
	return nil
}

// mediaType restores the prefix that RFC 7515 4.1.10 lets a producer leave out.
func mediaType(v *jws.Value) string {
	name := v.Text()
	if name != "" && !strings.Contains(name, "/") {
		return "application/" + name
	}
	return v.Text()
}

// readRoles reads srAts (5.2.5).
func readRoles(v *jws.Value, claims *model.Claims) error {
	for _, group := range v.Get("claimed").Items() {
		values := group.Get("qVals").Items()
		if group.Kind() == jws.String { // as drafts wrote it
			values = []*jws.Value{group}
		}
		for _, role := range values {
			claims.Roles = append(claims.Roles, cmp.Or(role.Text(), string(role.Raw)))
		}
	}
	for _, certified := range v.Get("certified").Items() {
		val := certified.Get("x509AttrCert", "val")
		if val != nil {
			der, err := binary(val)
			if err != nil {
				return err
			}
			claims.CertifiedRoles = append(claims.CertifiedRoles, der)
		}
	}
	return nil
}
