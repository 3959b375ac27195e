package sigpolicy

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
)

// The functions here are named after the types of RFC 3125, whose tags are explicit.

const oidPSS = "1.2.840.113549.1.1.10"

// looksLikeASN1 tells a SEQUENCE of a SEQUENCE from text that starts with "0".
func looksLikeASN1(document []byte) bool {
	h, err := ber.ParseHeader(document)
	rest := document[h.Size:]
	return err == nil && document[0] == 0x30 && len(rest) > 2 && rest[0] == 0x30 && rest[2] == byte(ber.TagOID)
}

func (p *Policy) readASN1() error {
	file := ber.NewReader(p.Document)
	outer := file.Sequence()
	hashAlgorithm, element := outer.Next(ber.TagSequence), outer.Next(ber.TagSequence)
	outer.Optional(ber.TagOctetString)
	outer.End()
	file.End()
	p.Value, p.info = slices.Concat(hashAlgorithm.Raw, element.Raw), element.Raw

	info := file.Into(element)
	p.ID = info.OID()
	info.Time()
	info.Next(ber.TagSequence) // the issuer
	info.Text()                // the field of application
	p.signatureValidationPolicy(info.Sequence())
	p.Common.extensions(info)
	return file.Err()
}

func (p *Policy) signatureValidationPolicy(r *ber.Reader) {
	period := r.Sequence()
	p.NotBefore = period.Time()
	if period.More() {
		p.NotAfter = period.Time()
	}
	p.Common.rules(r.Sequence())
	for list := r.Sequence(); list.More(); {
		var rule CommitmentRule
		fields := list.Sequence()
		for types := fields.Sequence(); types.More(); {
			if types.Optional(ber.TagNull).Present() {
				rule.Types = append(rule.Types, "")
			} else {
				rule.Types = append(rule.Types, types.Sequence().OID())
			}
		}
		rule.rules(fields)
		p.Commitments = append(p.Commitments, rule)
	}
	p.Common.extensions(r)
}

// extensions reads the optional SignPolExtensions that ends r. None is understood.
func (rules *Rules) extensions(r *ber.Reader) {
	for list := r.Into(r.Optional(ber.TagSequence)); list.More(); {
		rules.unknown("sigpolicy.extension", list.Sequence().OID())
	}
	r.End()
}

// optional reads the SEQUENCE in [n], if that is there.
func optional(r *ber.Reader, n int, read func(*ber.Reader)) {
	field := r.Tagged(n)
	if field.More() {
		fields := field.Sequence()
		read(fields)
		fields.End()
		field.End()
	}
}

func enum(r *ber.Reader) int { return ber.Decode(r, r.Next(ber.TagEnumerated), ber.Element.Int) }

func count(r *ber.Reader, n int) *int {
	field := r.Tagged(n)
	if !field.More() {
		return nil
	}
	return new(max(field.Int(), 0))
}

func oids(r *ber.Reader) (list []string) {
	for r.More() {
		list = append(list, r.OID())
	}
	return list
}

// rules reads CommonRules, or the same fields of a CommitmentRule.
func (rules *Rules) rules(r *ber.Reader) {
	optional(r, 0, rules.signerAndVerifierRules)
	optional(r, 1, func(r *ber.Reader) {
		rules.SignerPath = &Trust{Points: rules.certificateTrustTrees(r.Sequence())}
		rules.certRevReq(r.Sequence(), rules.SignerPath)
	})
	optional(r, 2, rules.timestampTrustCondition)
	optional(r, 3, func(r *ber.Reader) {
		rules.roles(ber.Decode(r, r.Next(ber.TagBoolean), ber.Element.Bool), enum(r))
		if len(r.All()) > 0 {
			rules.unknown("sigpolicy.attribute-trust")
		}
	})
	optional(r, 4, rules.algorithmConstraintSet)
	rules.extensions(r.Tagged(5))
	r.End()
}

func (rules *Rules) signerAndVerifierRules(r *ber.Reader) {
	s := &SignerRules{References: SignerOnly}
	signer := r.Sequence()
	if signer.Peek(ber.TagBoolean) {
		s.External = new(signer.Flag())
	}
	s.Signed = oids(signer.Sequence())
	s.Unsigned = oids(signer.Sequence())
	for n, extent := range []*Extent{&s.References, &s.Values} {
		field := signer.Tagged(n)
		if field.More() {
			*extent = enumerated(rules, "sigpolicy.certificate-demand", enum(field), None, SignerOnly, FullPath)
		}
	}
	rules.extensions(signer.Tagged(2))
	signer.End()
	verifier := r.Sequence()
	s.Unsigned = append(s.Unsigned, oids(verifier.Sequence())...)
	rules.extensions(verifier)
	rules.Signer = s
}

func (rules *Rules) certificateTrustTrees(list *ber.Reader) []TrustPoint {
	points := []TrustPoint{}
	for list.More() {
		r := list.Sequence()
		cert, err := (*pkix.Cache)(nil).Certificate(r.Next(ber.TagSequence).Raw)
		r.Fail(err)
		point := TrustPoint{Cert: cert}
		c := &point.Constraints
		c.MaxPathLength = count(r, 0)
		optional(r, 1, func(r *ber.Reader) {
			for _, policy := range oids(r) {
				point.accept(policy)
			}
		})
		optional(r, 2, func(r *ber.Reader) { c.Names = rules.nameConstraints(r) })
		optional(r, 3, func(r *ber.Reader) { c.ExplicitPolicyAfter, c.InhibitMappingAfter = count(r, 0), count(r, 1) })
		r.End()
		points = append(points, point)
	}
	return points
}

func (rules *Rules) nameConstraints(r *ber.Reader) (names pkix.NameConstraints) {
	for n, bases := range []*[]pkix.GeneralName{&names.Permitted, &names.Excluded} {
		optional(r, n, func(list *ber.Reader) {
			for list.More() {
				subtree := list.Sequence()
				*bases = append(*bases, ber.Decode(subtree, subtree.Any(), pkix.ParseGeneralName))
				minimum := count(subtree, 0)
				if minimum != nil && *minimum > 0 || subtree.More() {
					rules.unknown("sigpolicy.name-distances")
				}
			}
		})
	}
	return names
}

func (rules *Rules) certRevReq(r *ber.Reader, trust *Trust) {
	revReq := func(r *ber.Reader) certpath.Check {
		check := enumerated(rules, "sigpolicy.revocation-check", enum(r), revocationChecks...)
		rules.extensions(r)
		return check
	}
	trust.EndEntity = revReq(r.Sequence())
	trust.CAs = revReq(r.Into(r.Next(ber.Context(0))).Sequence())
	r.End()
}

func (rules *Rules) timestampTrustCondition(r *ber.Reader) {
	t := &TimestampRules{}
	deltaTime := func(r *ber.Reader) time.Duration { return rules.delta(r.Int(), r.Int(), r.Int(), r.Int()) }
	optional(r, 0, func(r *ber.Reader) { t.Points = rules.certificateTrustTrees(r) })
	optional(r, 1, func(r *ber.Reader) { rules.certRevReq(r, &t.Trust) })
	optional(r, 2, func(r *ber.Reader) { t.Names = rules.nameConstraints(r) })
	optional(r, 3, func(r *ber.Reader) { t.Caution = deltaTime(r) })
	optional(r, 4, func(r *ber.Reader) { t.MaxDelay = new(deltaTime(r)) })
	rules.Timestamp = t
}

func (a *Algorithms) lists() []*[]Algorithm {
	return []*[]Algorithm{&a.Signer, &a.EndEntityIssuer, &a.CAIssuer, &a.AttributeAuthority, &a.TimestampAuthority}
}

func (rules *Rules) algorithmConstraintSet(r *ber.Reader) {
	rules.Algorithms = &Algorithms{}
	for n, allowed := range rules.Algorithms.lists() {
		optional(r, n, func(list *ber.Reader) {
			*allowed = []Algorithm{}
			for list.More() {
				fields := list.Sequence()
				a := algorithm(fields.OID())
				a.MinBits = ber.Decode(fields, fields.Optional(ber.TagInteger), ber.Element.Int)
				rules.extensions(fields)
				*allowed = append(*allowed, a)
			}
		})
	}
}

// algorithm reads an OID or a URI that names a signature algorithm, a kind of key or a digest.
func algorithm(id string) Algorithm {
	s := algo.SignatureByURI(id)
	switch {
	case id == oidPSS:
		return Algorithm{Scheme: algo.RSAPSS}
	case ber.CheckOID(id) == nil:
		identifier, _, _ := ber.Parse(ber.Sequence(ber.OID(id)))
		s = algo.ParseSignature(identifier)
	}
	if s.Scheme != 0 {
		return Algorithm{Scheme: s.Scheme, Hash: s.Hash}
	}
	return Algorithm{Hash: max(algo.HashByOID(id), algo.HashByURI(id))}
}
