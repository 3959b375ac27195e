package options

import (
	"cmp"
	"strings"

	"github.com/spf13/pflag"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/sigpolicy"
	"github.com/longsig/longsig/internal/format"
)

// Sign holds the flags that say what a new signature is to be.
type Sign struct {
	// Digest, if given, is signed in place of a file.
	Digest string

	options        longsig.SignOptions
	policy         longsig.SignaturePolicy
	policyFile     string
	certifiedRoles []string
	// formats put each format's own flags into the options.
	formats []func(*longsig.SignOptions, Loader) error
}

// Register adds the flags.
func (s *Sign) Register(f *pflag.FlagSet) {
	s.registerSignature(f)
	s.registerClaims(f)
	s.registerCAdES(f)
	s.registerPAdES(f)
	s.registerJAdES(f)
	s.registerXAdES(f)
}

func (s *Sign) registerSignature(f *pflag.FlagSet) {
	o := &s.options
	f.StringVar((*string)(&o.Format), "format", "", "the `format`: "+strings.Join(format.Signing(), ", "))
	choices(f, "format", format.Signing()...)
	f.StringVar((*string)(&o.Packaging), "packaging", "", "`how` the signature and the document lie: enveloped, enveloping or detached")
	choices(f, "packaging", "enveloped", "enveloping", "detached")
	RegisterLayout(f, &o.Layout, "sign this `kind` of document as its own rules have it")
	RegisterContainer(f, &o.Container)
	f.Var((*Hash)(&o.Hash), "hash", "the digest algorithm (default one as strong as the key)")
	f.BoolVar(&o.PSS, "pss", false, "sign with RSA-PSS")
	f.StringVar(&o.ID, "id", "", "the signature's `ID`")
	f.BoolVar(&o.Parallel, "parallel", false, "add a signer to a signed file")
	f.StringVar(&o.CounterSign, "counter-sign", "", "counter-sign the signature with this `ID` in a signed file")
	f.StringVar(&s.Digest, "digest", "", "sign this `digest` in place of a file, as in sha256:9f86d0…")
	f.BoolVar(&o.ContentTimestamp, "content-timestamp", false, "time-stamp the document before signing it")
	f.StringVar(&s.policyFile, "signature-policy", "", "commit to the signature policy in `file`")
	f.StringVar(&s.policy.ID, "signature-policy-id", "", "the policy's `OID` or URI, or \"implied\" (default the one in the file)")
	f.Var((*policyDigest)(&s.policy), "signature-policy-digest", "the policy's published digest, in place of its document, as in sha256:BASE64")
	f.BoolVar(&s.policy.Embed, "embed-signature-policy", false, "carry a copy of the signature policy")
	f.StringVar(&s.policy.URI, "signature-policy-uri", "", "the `URI` at which the policy is published")
	f.StringVar(&s.policy.Notice, "signature-policy-notice", "", "`text` to show to whoever verifies under the policy")
}

// RegisterContainer adds the flag that asks for a container.
func RegisterContainer(f *pflag.FlagSet, kind *longsig.Container) {
	f.StringVar((*string)(kind), "container", "", "put the files into a container of this `kind`: "+strings.Join(format.ContainerKinds(), " or "))
	choices(f, "container", format.ContainerKinds()...)
}

func (s *Sign) registerClaims(f *pflag.FlagSet) {
	defer Section(f, "The signer's statements")()
	c := &s.options.Claims
	f.StringArrayVar(&c.Commitments, "commitment", nil, "`what` signing means: origin, receipt, delivery, sender, approval, creation, an OID or a URI")
	f.StringArrayVar(&c.Roles, "role", nil, "a `role` that the signer claims")
	f.StringArrayVar(&s.certifiedRoles, "certified-role", nil, "a DER `file` with the signer's attribute certificate")
	f.StringVar(&c.Reason, "reason", "", "the reason for signing, as `text`")
	f.StringVar(&c.Contact, "contact", "", "how to reach the signer, as `text`")
	f.StringVar(&c.Place.Locality, "location", "", "the town or `place` of signing")
	f.StringVar(&c.Place.Country, "country", "", "the `country` of signing")
	f.StringVar(&c.Place.State, "state", "", "the `state` or prefecture of signing")
	f.StringVar(&c.Place.PostalCode, "postal-code", "", "the postal `code` of the place of signing")
	f.StringVar(&c.Place.Street, "street", "", "the street `address` of the place of signing")
	f.StringVar(&c.MediaType, "media-type", "", "the document's media `type`")
	f.StringVar(&c.Description, "description", "", "`text` that describes the document")
}

// commitments are those of RFC 5126 5.11.1.
var commitments = map[string]string{
	"origin": "1.2.840.113549.1.9.16.6.1", "receipt": "1.2.840.113549.1.9.16.6.2", "delivery": "1.2.840.113549.1.9.16.6.3",
	"sender": "1.2.840.113549.1.9.16.6.4", "approval": "1.2.840.113549.1.9.16.6.5", "creation": "1.2.840.113549.1.9.16.6.6",
}

// Options joins the flags with what signing has in common with extending.
// level is the level as it was written, which may be an older name.
func (s *Sign) Options(e longsig.ExtendOptions, level string, files Loader) (longsig.SignOptions, error) {
	o := s.options
	o.Level, o.Profile, o.Forms, o.TSA, o.Trust, o.Now = e.Level, e.Profile, e.Forms, e.TSA, e.Trust, e.Now
	o.Content, o.Password = e.Content, e.Password
	o.Format, o.Packaging = longsig.Format(strings.ToLower(string(o.Format))), longsig.Packaging(strings.ToLower(string(o.Packaging)))
	o.Container = longsig.Container(strings.ToLower(string(o.Container)))
	for i, name := range o.Claims.Commitments {
		o.Claims.Commitments[i] = cmp.Or(commitments[strings.ToLower(name)], name)
	}
	for _, name := range s.certifiedRoles {
		der, err := files.Load(name)
		if err != nil {
			return o, err
		}
		o.Claims.CertifiedRoles = append(o.Claims.CertifiedRoles, der)
	}
	for _, apply := range s.formats {
		if err := apply(&o, files); err != nil {
			return o, err
		}
	}
	var err error
	o.Policy, err = s.loadPolicy(level, files)
	return o, err
}

func (s *Sign) loadPolicy(level string, files Loader) (_ *longsig.SignaturePolicy, err error) {
	switch {
	case s.policy.Embed && s.policyFile == "":
		return nil, message.Err("options.needs", named("embed-signature-policy"), named("signature-policy"))
	case s.policy.ID == "implied":
		return &longsig.SignaturePolicy{Implied: true}, nil
	case s.policyFile != "":
		s.policy.Document, err = LoadPolicy(s.policyFile, files)
		return &s.policy, err
	case s.policy.Digest != nil:
		return &s.policy, nil
	case s.policy.ID+s.policy.URI+s.policy.Notice != "", strings.EqualFold(level, "EPES"):
		return nil, message.Err("options.policy-needs-document", named("signature-policy"))
	}
	return nil, nil
}

// LoadPolicy reads a signature policy, so that a fault in it is told once and under its own name.
func LoadPolicy(name string, files Loader) ([]byte, error) {
	document, err := files.Load(name)
	if err != nil {
		return nil, err
	}
	if _, err := sigpolicy.Parse(document); err != nil {
		return nil, message.Err("options.damaged-policy", name, err)
	}
	return document, nil
}
