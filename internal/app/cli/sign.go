package cli

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format"
)

type signFlags struct {
	levelFlags
	key            keyFlags
	sign           longsig.SignOptions
	policy         longsig.SignaturePolicy
	policyFile     string
	certifiedRoles []string
	digest         string
	prepare        prepareFlags
	// formats put each format's own flags into the options.
	formats []func(*longsig.SignOptions) error
}

func (a *app) signCommand() *cobra.Command {
	var s signFlags
	cmd := &cobra.Command{
		Use:   "sign PATH... --key KEY",
		Short: "Sign files",
		Long: `Sign signs each file on its own. The format follows from the file unless --format is given:
PDF gives PAdES, XML gives XAdES, JSON gives JAdES, and anything else CAdES.
A folder is searched for files, and mirrored under -o. Run again, it passes over what is signed.

The key's password comes from LONGSIG_KEY_PASSWORD, --key-password-file or a prompt.
Levels above T need --trust, for the roots of the signer and of the time-stamp authority.`,
		Example: `  longsig sign letter.xml --key doctor.p12 -o letter.signed.xml
  longsig sign report.pdf --key doctor.p12 --level LTA --tsa https://tsa.example --trust roots/
  longsig sign scans/ -o signed/ --key doctor.p12 --level T --tsa https://tsa.example --json
  longsig sign scan.tiff --key key.pem --cert chain.pem --packaging detached
  longsig sign letter.xml --cert card.pem --prepare letter.state -o letter.tbs   # then see finish`,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if (len(paths) == 0) == (s.digest == "") {
				return withUsage(cmd, message.Err("cli.sign-usage"))
			}
			return a.sign(cmd.Context(), &s, paths)
		},
	}
	s.levelFlags.register(cmd, "the `level` to reach: B (default; T under a JAHIS profile), T, LT or LTA; also BES, EPES, C, X, XL and A",
		"a further file or folder at `path` under the same signature, or the detached content of a file that is signed again", "NAME.signed.EXT, NAME.p7m and the like, beside the input")
	s.registerForFolders(cmd)
	s.key.register(cmd)
	s.prepare.register(cmd)
	s.registerSignature(cmd)
	s.registerClaims(cmd)
	s.registerCAdES(cmd)
	s.registerPAdES(cmd)
	s.registerJAdES(cmd)
	s.registerXAdES(cmd)
	return cmd
}

func (s *signFlags) registerSignature(cmd *cobra.Command) {
	f, o := cmd.Flags(), &s.sign
	f.StringVar((*string)(&o.Format), "format", "", "the `format`: "+strings.Join(format.Signing(), ", "))
	choices(cmd, "format", format.Signing()...)
	f.StringVar((*string)(&o.Packaging), "packaging", "", "`how` the signature and the document lie: enveloped, enveloping or detached")
	choices(cmd, "packaging", "enveloped", "enveloping", "detached")
	f.Var((*hashValue)(&o.Hash), "hash", "the digest algorithm (default one as strong as the key)")
	f.BoolVar(&o.PSS, "pss", false, "sign with RSA-PSS")
	f.StringVar(&o.ID, "id", "", "the signature's `ID`")
	f.BoolVar(&o.Parallel, "parallel", false, "add a signer to a signed file")
	f.StringVar(&o.CounterSign, "counter-sign", "", "counter-sign the signature with this `ID` in a signed file")
	f.StringVar(&s.digest, "digest", "", "sign this `digest` in place of a file, as in sha256:9f86d0…")
	f.BoolVar(&o.ContentTimestamp, "content-timestamp", false, "time-stamp the document before signing it")
	f.StringVar(&s.policyFile, "signature-policy", "", "commit to the signature policy in `file`")
	f.StringVar(&s.policy.ID, "signature-policy-id", "", "the policy's `OID` or URI, or \"implied\" (default the one in the file)")
	f.BoolVar(&s.policy.Embed, "embed-signature-policy", false, "carry a copy of the signature policy")
	f.StringVar(&s.policy.URI, "signature-policy-uri", "", "the `URI` at which the policy is published")
	f.StringVar(&s.policy.Notice, "signature-policy-notice", "", "`text` to show to whoever verifies under the policy")
}

func (s *signFlags) registerClaims(cmd *cobra.Command) {
	defer section(cmd, "The signer's statements")()
	f, c := cmd.Flags(), &s.sign.Claims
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

func lowestLevel(p longsig.Profile) longsig.Level {
	if p == longsig.JAHIS3 || p == longsig.JAHIS2 {
		return longsig.T
	}
	return longsig.B
}

// load completes s.sign.
func (s *signFlags) load(a *app, in *inputs) error {
	s.level = cmp.Or(s.level, string(lowestLevel(s.options.Profile)))
	if err := s.levelFlags.load(a, in); err != nil {
		return err
	}
	o, e := &s.sign, s.options
	o.Level, o.TSA, o.Trust, o.Forms, o.Password = e.Level, e.TSA, e.Trust, e.Forms, e.Password
	o.Profile = e.Profile
	o.Format, o.Packaging = longsig.Format(strings.ToLower(string(o.Format))), longsig.Packaging(strings.ToLower(string(o.Packaging)))
	if s.output.inPlace && (o.Packaging == longsig.Detached || s.digest != "") && !s.joins() {
		return message.Err("cli.in-place-detached")
	}
	for i, name := range o.Claims.Commitments {
		o.Claims.Commitments[i] = cmp.Or(commitments[strings.ToLower(name)], name)
	}
	for _, path := range s.certifiedRoles {
		der, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		o.Claims.CertifiedRoles = append(o.Claims.CertifiedRoles, der)
	}
	for _, apply := range s.formats {
		if err := apply(o); err != nil {
			return err
		}
	}
	return s.loadPolicy()
}

func (s *signFlags) loadPolicy() (err error) {
	switch {
	case s.policy.Embed && s.policyFile == "":
		err = message.Err("cli.embed-needs-policy")
	case s.policy.ID == "implied":
		s.sign.Policy = &longsig.SignaturePolicy{Implied: true}
	case s.policyFile != "":
		s.sign.Policy = &s.policy
		s.policy.Document, err = loadPolicy(s.policyFile)
	case s.policy.ID+s.policy.URI+s.policy.Notice != "", strings.EqualFold(s.level, "EPES"):
		err = message.Err("cli.needs-policy-document")
	}
	return err
}

func (a *app) sign(ctx context.Context, s *signFlags, paths []string) error {
	in := &inputs{app: a}
	defer in.close()
	if err := s.load(a, in); err != nil {
		return err
	}
	task := &signTask{signFlags: s, reader: newOfflineReader(s.sign.Password)}
	b := &batch{app: a, batchFlags: &s.batchFlags, task: task}
	if s.digest != "" {
		paths, s.output.path = []string{s.digest}, cmp.Or(s.output.path, "-")
		b.open = func(_ *inputs, digest string) (*longsig.File, error) { return parseDigest(digest) }
	}
	if err := b.plan(paths, append(s.content.allPaths(), s.key.key, s.key.cert)...); err != nil {
		return err
	}
	if s.prepare.state != "" {
		return a.prepare(ctx, s, b.targets)
	}
	key, err := s.key.load(a)
	if err != nil {
		return err
	}
	defer key.Close()
	task.signer = longsig.NewSigner(key, s.sign)
	if len(key.Chain) > 0 {
		task.certificate = fmt.Sprintf("%x", sha256.Sum256(key.Chain[0]))
	}
	return b.run(ctx)
}
