package cli

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/app/options"
	"github.com/longsig/longsig/internal/base/message"
)

type signFlags struct {
	levelFlags
	key       keyFlags
	prepare   prepareFlags
	signature options.Sign
	// sign and digest are what the flags of the signature come to.
	sign   longsig.SignOptions
	digest string
	// packed are the files that go into a container with the first.
	packed []*longsig.File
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
  longsig sign offer.pdf prices.csv --container asic-e --key doctor.p12 -o offer.asice
  longsig sign scan.tiff --key key.pem --cert chain.pem --packaging detached
  longsig sign letter.xml --cert card.pem --prepare letter.state -o letter.tbs   # then see finish`,
		RunE: func(cmd *cobra.Command, paths []string) error {
			s.digest = s.signature.Digest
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
	s.signature.Register(cmd.Flags())
	completeChoices(cmd)
	return cmd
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
	var err error
	s.sign, err = s.signature.Options(s.options, s.level, in)
	if err == nil && s.output.inPlace && s.leavesDocumentOut() {
		return message.Err("cli.in-place-detached")
	}
	return err
}

// leavesDocumentOut reports whether the result is a signature without the input.
func (s *signFlags) leavesDocumentOut() bool {
	o, detached := s.sign, s.sign.Packaging == longsig.Detached
	xades := cmp.Or(o.XAdES, &longsig.XAdESOptions{})
	placed := len(xades.Elements) > 0 || xades.Into != ""
	ownFile := xades.Manifest && o.Packaging != longsig.Enveloped || o.CounterSign != "" && detached
	return ownFile && !placed || (detached || s.digest != "") && !s.joins()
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
		b.open = func(_ *inputs, digest string) (*longsig.File, error) { return options.ParseDigest(digest) }
	}
	var err error
	s.packed, err = b.planContainer(s.sign.Container, paths, append(s.content.allPaths(), s.key.key, s.key.cert)...)
	if err != nil {
		return err
	}
	if s.prepare.state != "" {
		return a.prepare(ctx, s, b.targets)
	}
	key, err := s.key.loadFor(ctx, a, len(b.targets))
	if err != nil {
		return err
	}
	defer key.Close()
	b.jobs = cmp.Or(b.jobs, jobsFor(key))
	task.signer = longsig.NewSigner(key, s.sign)
	if len(key.Chain) > 0 {
		task.certificate = fmt.Sprintf("%x", sha256.Sum256(key.Chain[0]))
	}
	return b.run(ctx)
}
