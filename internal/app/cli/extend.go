package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/report"
)

type extendFlags struct {
	levelFlags
	due          durationValue
	onlyDue      bool
	skipUnsigned bool

	verifier *longsig.Verifier // for --due
	reader   offlineReader
}

func (a *app) extendCommand() *cobra.Command {
	var e extendFlags
	cmd := &cobra.Command{
		Use:   "extend PATH... --level T|LT|LTA",
		Short: "Add time-stamps and validation data to signatures, or renew them",
		Long: `Extend raises signatures to a level. It needs no key, and changes no byte that is signed.

  T    a time-stamp proves when the signature existed
  LT   the certificates and revocation data are put into the file
  LTA  an archive time-stamp protects all of that; on an LTA signature, this renews it

A folder is searched for files, and mirrored under -o. Files that are done are passed over.
At LTA with --in-place every run renews every file, unless --due chooses among them.`,
		Example: `  longsig extend letter.signed.xml --level LTA --tsa https://tsa.example --trust roots/ -o letter.lta.xml
  longsig extend records/ --level LTA --due 90d --tsa https://tsa.example --trust roots/ --in-place
  longsig extend scan.p7s --content scan.tiff --level LT --grace 24h --trust roots/`,
		Args: needs("cli.takes.paths", 1, -1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			e.onlyDue = cmd.Flags().Changed("due")
			if e.onlyDue {
				e.level = cmp.Or(e.level, string(longsig.LTA))
			}
			if e.level == "" {
				return withUsage(cmd, message.Err("cli.extend-needs-level"))
			}
			return a.extend(cmd.Context(), &e, paths)
		},
	}
	e.register(cmd, "the `level` to reach: T, LT or LTA; also C, X, XL and A", detachedUsage, "NAME.lta.EXT and the like, beside the input")
	e.registerForFolders(cmd)
	f := cmd.Flags()
	f.StringArrayVar(&e.options.Signatures, "signature", nil, "extend only the signature with this `ID`")
	f.BoolVar(&e.options.Force, "force", false, "add protection even if a signer is expired, untrusted or otherwise does not pass")
	f.Var(&e.due, "due", "pass over files that have the level, and need no renewal within this long, as in 90d")
	f.BoolVar(&e.skipUnsigned, "skip-unsigned", false, skipUnsignedUsage)
	return cmd
}

func (a *app) extend(ctx context.Context, e *extendFlags, paths []string) error {
	in := &inputs{app: a}
	defer in.close()
	if err := e.load(a, in); err != nil {
		return err
	}
	e.reader = newOfflineReader(e.options.Password)
	if e.onlyDue {
		e.verifier = longsig.NewVerifier(e.options.Trust)
	}
	b := &batch{app: a, batchFlags: &e.batchFlags, task: e}
	b.settle = func(ctx context.Context, unsigned []outcome) []outcome {
		return e.unaccounted(ctx, b.targets, unsigned)
	}
	if err := b.plan(paths, e.content.allPaths()...); err != nil {
		return err
	}
	return b.run(ctx)
}

func (e *extendFlags) names(path string) []string {
	return []string{format.TaggedName(path, strings.ToLower(string(e.options.Level)))}
}

func (e *extendFlags) produce(ctx context.Context, w io.Writer, t target, f *longsig.File) (product, error) {
	options := e.options
	options.Content = e.content.forSigned(t, options.Password)
	result, err := longsig.Extend(ctx, w, f, options)
	if canBeForced(err) {
		err = withHint(err, message.New("cli.hint-force"))
	}
	if err != nil {
		return product{}, err
	}
	return e.describe("cli.extended", e.names(t.path)[0], result), nil
}

// canBeForced tells the refusal of a signature from that of a new token, and from one that time will lift.
func canBeForced(err error) bool {
	refused, isRefusal := errors.AsType[*longsig.RefusedError](err)
	_, ofAuthority := errors.AsType[*model.AuthorityError](err)
	return isRefusal && refused.RetryAt.IsZero() && !ofAuthority
}

func (e *extendFlags) check(ctx context.Context, t target, resume bool) (checked, error) {
	if e.onlyDue && t.info != nil && !e.isDue(ctx, t, t.path) {
		return checked{doneIn: t.path}, nil
	}
	if resume && e.output.inPlace && e.options.Level != longsig.LTA && e.hasLevel(e.reader.inspect(ctx, t.path)) {
		return checked{doneIn: t.path}, nil
	}
	folder := e.output.folderFor(t)
	if folder == "" {
		return checked{}, nil
	}
	result := filepath.Join(folder, e.names(t.path)[0])
	if !resume || e.output.overwrite || !isRegularFile(result) {
		return checked{}, e.output.checkFree(result)
	}
	switch {
	case !e.isExtensionOf(ctx, result, t):
		return checked{}, staleResult(result, t)
	case e.onlyDue && e.isDue(ctx, t, result):
		return checked{}, withHint(message.Err("cli.result-due", result), message.New("cli.hint-extend-result"))
	}
	return checked{doneIn: result}, nil
}

// isDue reports whether the file at path, which is t or was made from it, needs
// work. So does one that cannot be shown not to: extending it then gives the cause.
func (e *extendFlags) isDue(ctx context.Context, t target, path string) bool {
	o := e.options
	r, err := verifyPath(ctx, e.verifier, path, longsig.VerifyOptions{Content: e.content.forSigned(t, o.Password), Password: o.Password, TSA: o.TSA})
	if err != nil || r.Indication != report.TotalPassed || !e.hasLevel(e.reader.inspect(ctx, path)) && len(r.Signatures) > 0 {
		return true
	}
	return !r.RenewBy.After(time.Now().Add(time.Duration(e.due)))
}

// hasLevel reports whether the signatures to extend all have the level.
func (e *extendFlags) hasLevel(file *report.Inspection) bool {
	chosen := 0
	for _, s := range allSignatures(file.Signatures) {
		if len(e.options.Signatures) > 0 && !slices.Contains(e.options.Signatures, s.ID) {
			continue
		}
		if !reaches(s.Level, e.options.Level) {
			return false
		}
		chosen++
	}
	return chosen > 0 && chosen >= len(e.options.Signatures)
}

// isExtensionOf reports whether an earlier run made result from t, as t is now.
func (e *extendFlags) isExtensionOf(ctx context.Context, result string, t target) bool {
	before, after := e.reader.inspect(ctx, t.path), e.reader.inspect(ctx, result)
	if e.options.Level == longsig.LTA && len(timestampTimes(after)) <= len(timestampTimes(before)) {
		return false
	}
	return (len(after.Signatures) == 0 || e.hasLevel(after)) && continues(after, before) &&
		e.reader.signSameContent(ctx, result, t.path, e.content.forSigned(t, e.options.Password))
}

// unaccounted returns those of the unsigned files that no signature in their folders covers.
func (e *extendFlags) unaccounted(ctx context.Context, all []target, unsigned []outcome) []outcome {
	covered := coveredFiles{}
	accounted := func(o outcome) bool {
		o.isContent = covered.has(o.target)
		return isOnlyADocument(o.target, o.err, e.skipUnsigned)
	}
	unsigned = slices.DeleteFunc(unsigned, accounted)
	if len(unsigned) == 0 {
		return nil
	}
	for _, t := range all {
		content := e.content.forSigned(t, e.options.Password)
		covered.add(t.path, content, e.reader.verify(ctx, t.path, content))
	}
	return slices.DeleteFunc(unsigned, accounted)
}
