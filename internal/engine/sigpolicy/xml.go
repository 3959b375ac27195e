package sigpolicy

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/trust/certpath"
)

// xmlReader reads TR 102 038 by local names, since its users put the same
// elements into namespaces of their own.
type xmlReader struct {
	rules *Rules // being filled in
	err   error
}

// fields gives each child element its reader. A nil reader passes over one that is only informative.
type fields map[string]func(xml.Node)

func (x *xmlReader) read(n xml.Node, known fields) {
	for child := range n.Elements() {
		if read, ok := known[child.Local()]; !ok {
			x.rules.unknown("sigpolicy.element", child.Local(), n.Local())
		} else if read != nil {
			read(child)
		}
	}
}

func (x *xmlReader) fail(n xml.Node, err error) {
	if err != nil && x.err == nil {
		x.err = message.Err("sigpolicy.on-line", n.Local(), n.Line(), err)
	}
}

// PlainID removes the prefix with which XML writes an object identifier.
func PlainID(id string) string {
	const prefix = "urn:oid:"
	id = strings.TrimSpace(id)
	if len(id) > len(prefix) && strings.EqualFold(id[:len(prefix)], prefix) {
		return id[len(prefix):]
	}
	return id
}

// identifier reads an ObjectIdentifierType, or bare text.
func identifier(n xml.Node) string {
	child := n.FirstElement()
	if child.Present() {
		return identifier(child)
	}
	return PlainID(n.Text())
}

func (x *xmlReader) number(n xml.Node) int {
	value, err := strconv.ParseUint(strings.TrimSpace(n.Text()), 10, 31)
	x.fail(n, err)
	return int(value)
}

func (x *xmlReader) boolean(n xml.Node) bool {
	value, err := strconv.ParseBool(strings.TrimSpace(n.Text()))
	x.fail(n, err)
	return value
}

func (x *xmlReader) time(n xml.Node) time.Time {
	text := strings.TrimSpace(n.Text())
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		t, err = time.Parse(time.RFC3339, text+"Z")
	}
	x.fail(n, err)
	return t
}

// position finds an element's word among words, in any letter case, or gives -1.
func position(n xml.Node, words ...string) int {
	word := strings.Replace(strings.ToLower(strings.TrimSpace(n.Text())), "clr", "crl", 1) // the standard's own misprint
	return slices.Index(words, word)
}

func (p *Policy) readXML() error {
	doc, err := xml.Parse(p.Document)
	if err != nil {
		return err
	}
	x := &xmlReader{rules: &p.Common}
	x.read(doc.Element(), fields{
		"SignPolicyDigestAlg": nil, "Transforms": nil, "SignPolicyDigest": nil, "Signature": nil,
		"SignPolicyInfo": func(n xml.Node) {
			x.read(n, fields{
				"DateOfIssue": nil, "PolicyIssuerName": nil, "FieldOfApplication": nil,
				"SignPolicyIdentifier":      func(n xml.Node) { p.ID = identifier(n) },
				"SignatureValidationPolicy": func(n xml.Node) { x.validationPolicy(n, p) },
			})
		},
	})
	if p.ID == "" || p.NotBefore.IsZero() {
		return errors.Join(x.err, message.Err("sigpolicy.incomplete"))
	}
	return x.err
}

func (x *xmlReader) validationPolicy(n xml.Node, p *Policy) {
	x.read(n, fields{
		"SigningPeriod": func(n xml.Node) {
			x.read(n, fields{
				"NotBefore": func(n xml.Node) { p.NotBefore = x.time(n) },
				"NotAfter":  func(n xml.Node) { p.NotAfter = x.time(n) },
			})
		},
		"CommonRules": func(n xml.Node) { x.read(n, x.ruleFields()) },
		"CommitmentRules": func(n xml.Node) {
			x.read(n, fields{"CommitmentRule": func(n xml.Node) { p.Commitments = append(p.Commitments, x.commitmentRule(n)) }})
		},
	})
}

func (x *xmlReader) commitmentRule(n xml.Node) (rule CommitmentRule) {
	common := x.rules
	x.rules = &rule.Rules
	defer func() { x.rules = common }()
	known := x.ruleFields()
	known["SelCommitmentTypes"] = func(n xml.Node) {
		for selected := range n.Elements() {
			rule.Types = append(rule.Types, identifier(selected)) // Empty gives ""
		}
	}
	x.read(n, known)
	return rule
}

// once lets a rule stand only once, as a second would replace the first.
func (x *xmlReader) once(read func(xml.Node)) func(xml.Node) {
	seen := false
	return func(n xml.Node) {
		if seen {
			x.rules.unknown("sigpolicy.repeated", n.Local())
		}
		seen = true
		read(n)
	}
}

func (x *xmlReader) ruleFields() fields {
	return fields{
		"SignerAndVerifierRules": x.once(x.signerAndVerifierRules),
		"SigningCertTrustCondition": x.once(func(n xml.Node) {
			trust := &Trust{}
			x.read(n, fields{
				"SignerTrustTrees": func(n xml.Node) { trust.Points = x.trustTrees(n) },
				"SignerRevReq":     func(n xml.Node) { x.revocation(n, trust) },
			})
			x.rules.SignerPath = trust
		}),
		"TimeStampTrustCondition": x.once(x.timeStampTrustCondition),
		"RoleTrustCondition": x.once(func(n xml.Node) {
			mandated, how := false, 2
			x.read(n, fields{
				"RoleMandated": func(n xml.Node) { mandated = x.boolean(n) },
				"HowCertRole":  func(n xml.Node) { how = position(n, "claimedrole", "certifiedrole", "either") },
			})
			x.rules.roles(mandated, how)
		}),
		"AlgorithmConstraintSet": x.once(x.algorithmConstraintSet),
	}
}

func (x *xmlReader) signerAndVerifierRules(n xml.Node) {
	s := &SignerRules{References: SignerOnly}
	properties := func(list *[]string) func(xml.Node) {
		return func(n xml.Node) {
			x.read(n, fields{"QPropertyID": func(n xml.Node) {
				id := identifier(n)
				*list = append(*list, id[strings.LastIndexAny(id, "#:/")+1:])
			}})
		}
	}
	extent := func(into *Extent) func(xml.Node) {
		return func(n xml.Node) {
			*into = enumerated(x.rules, "sigpolicy.certificate-demand", position(n, "none", "signeronly", "fullpath"), None, SignerOnly, FullPath)
		}
	}
	x.read(n, fields{
		"SignerRules": func(n xml.Node) {
			x.read(n, fields{
				"ExternalSignedObjects":       func(n xml.Node) { s.External = new(x.boolean(n)) },
				"MandatedSignedQProperties":   properties(&s.Signed),
				"MandatedUnsignedQProperties": properties(&s.Unsigned),
				"MandatedCertificateRef":      extent(&s.References),
				"MandatedCertificateInfo":     extent(&s.Values),
			})
		},
		"VerifierRules": func(n xml.Node) { x.read(n, fields{"MandatedQUnsignedProperties": properties(&s.Unsigned)}) },
	})
	x.rules.Signer = s
}

func (x *xmlReader) trustTrees(n xml.Node) []TrustPoint {
	points := []TrustPoint{}
	x.read(n, fields{"CertificateTrustPoint": func(n xml.Node) {
		var point TrustPoint
		c := &point.Constraints
		x.read(n, fields{
			"TrustPoint":        func(n xml.Node) { point.Cert = x.certificate(n) },
			"PathLenConstraint": func(n xml.Node) { c.MaxPathLength = new(x.number(n)) },
			"AcceptablePolicySet": func(n xml.Node) {
				x.read(n, fields{"AcceptablePolicy": func(n xml.Node) { point.accept(identifier(n)) }})
			},
			"NameConstraints": func(n xml.Node) { c.Names = x.nameConstraints(n) },
			"PolicyConstraints": func(n xml.Node) {
				x.read(n, fields{
					"RequireExplicitPolicy": func(n xml.Node) { c.ExplicitPolicyAfter = new(x.number(n)) },
					"InhibitExplicitPolicy": func(n xml.Node) { c.InhibitMappingAfter = new(x.number(n)) },
					"InhibitPolicyMapping":  func(n xml.Node) { c.InhibitMappingAfter = new(x.number(n)) },
				})
			},
		})
		if point.Cert == nil {
			x.fail(n, message.Err("sigpolicy.no-certificate"))
		}
		points = append(points, point)
	}})
	return points
}

func (x *xmlReader) certificate(n xml.Node) *pkix.Certificate {
	for child := range n.Elements() {
		if child.Local() == "X509Certificate" {
			n = child
		}
	}
	der, err := n.Base64()
	x.fail(n, err)
	cert, err := (*pkix.Cache)(nil).Certificate(der)
	x.fail(n, err)
	return cert
}

// nameConstraints takes each base for a distinguished name, as the schema gives it no form.
func (x *xmlReader) nameConstraints(n xml.Node) (names pkix.NameConstraints) {
	subtrees := func(bases *[]pkix.GeneralName) func(xml.Node) {
		return func(n xml.Node) {
			for subtree := range n.Elements() {
				x.read(subtree, fields{
					"Base": func(n xml.Node) {
						name, err := pkix.ParseNameString(n.Text())
						*bases = append(*bases, name.GeneralName())
						if err != nil {
							x.rules.unknown("sigpolicy.name-constraint", n.Text())
						}
					},
					"Minimum": func(n xml.Node) {
						if x.number(n) > 0 {
							x.rules.unknown("sigpolicy.name-distances")
						}
					},
				})
			}
		}
	}
	x.read(n, fields{"PermittedSubtrees": subtrees(&names.Permitted), "ExcludedSubtrees": subtrees(&names.Excluded)})
	return names
}

func (x *xmlReader) revocation(n xml.Node, trust *Trust) {
	check := func(into *certpath.Check) func(xml.Node) {
		return func(n xml.Node) {
			x.read(n, fields{"EnuRevReq": func(n xml.Node) {
				*into = enumerated(x.rules, "sigpolicy.revocation-check", position(n, "crlcheck", "ocspcheck", "bothcheck", "eithercheck", "nocheck"), revocationChecks...)
			}})
		}
	}
	x.read(n, fields{"EndRevReq": check(&trust.EndEntity), "CACerts": check(&trust.CAs)})
}

func (x *xmlReader) deltaTime(n xml.Node) time.Duration {
	var parts [4]int
	known := fields{}
	for i, name := range []string{"DeltaSeconds", "DeltaMinutes", "DeltaHours", "DeltaDays"} {
		known[name] = func(n xml.Node) { parts[i] = x.number(n) }
	}
	x.read(n, known)
	return x.rules.delta(parts[0], parts[1], parts[2], parts[3])
}

func (x *xmlReader) timeStampTrustCondition(n xml.Node) {
	t := &TimestampRules{}
	x.read(n, fields{
		"TtsCertificateTrustTrees": func(n xml.Node) { t.Points = x.trustTrees(n) },
		"TtsRevReq":                func(n xml.Node) { x.revocation(n, &t.Trust) },
		"TtsNameConstraints":       func(n xml.Node) { t.Names = x.nameConstraints(n) },
		"CautionPeriod":            func(n xml.Node) { t.Caution = x.deltaTime(n) },
		"SignatureTimeStampDelay":  func(n xml.Node) { t.MaxDelay = new(x.deltaTime(n)) },
	})
	x.rules.Timestamp = t
}

func (x *xmlReader) algorithmConstraintSet(n xml.Node) {
	x.rules.Algorithms = &Algorithms{}
	known := fields{}
	for i, party := range []string{"Signer", "EeCert", "CACert", "AaCert", "TSACert"} {
		allowed := x.rules.Algorithms.lists()[i]
		known[party+"AlgConstraints"] = func(n xml.Node) {
			*allowed = []Algorithm{}
			x.read(n, fields{"AlgAndLength": func(n xml.Node) {
				var a Algorithm
				var bits int
				x.read(n, fields{
					"AlgId":        func(n xml.Node) { a = algorithm(identifier(n)) },
					"MinKeyLength": func(n xml.Node) { bits = x.number(n) },
				})
				a.MinBits = bits
				*allowed = append(*allowed, a)
			}})
		}
	}
	x.read(n, known)
}
