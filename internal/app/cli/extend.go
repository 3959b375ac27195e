package cli

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/app/filename"
	"github.com/longsig/longsig/internal/base/plain"
)

// levelFlags are the flags of every command that raises a signature to a level.
type levelFlags struct {
	level    string
	trust    trustFlags
	tsa      tsaFlags
	content  contentFlags
	password pdfPasswordFlag
	output   outputFlags
	options  longsig.ExtendOptions
}

func (l *levelFlags) register(cmd *cobra.Command, levelUsage, contentUsage, output string) {
	f, forms := cmd.Flags(), &l.options.Forms
	f.StringVar(&l.level, "level", "", levelUsage)
	choices(cmd, "level", "B", "T", "LT", "LTA")
	registerProfile(cmd, &l.options.Profile, "write the forms of this profile, and refuse what it forbids")
	f.Var((*hashValue)(&forms.TimestampHash), "timestamp-hash", "the digest algorithm for time-stamps (default sha256)")
	f.StringVar(&forms.ArchiveTimestamp, "archive-timestamp", "", "the `kind` of CAdES archive time-stamp: v1, v1.5.1, v2 or v3 (default the file's own, or v3)")
	choices(cmd, "archive-timestamp", "v1", "v1.5.1", "v2", "v3")
	f.BoolVar(&forms.Legacy, "legacy-forms", false, "write the forms from before the ETSI baseline standards")
	f.BoolVar(&forms.References, "references", false, "add the references of the C form on the way to LT")
	f.IntVar(&forms.ReferencesTimestamp, "references-timestamp", 0, "add the X form's time-stamp of `type` 1 or 2 on the way to LT")
	l.tsa.register(cmd)
	l.trust.register(cmd)
	l.content.register(cmd, contentUsage)
	l.password.register(cmd)
	l.output.register(cmd, output)
	l.output.registerInPlace(cmd)
}

// load completes l.options.
func (l *levelFlags) load(a *app, in *inputs) (err error) {
	o := &l.options
	if l.level != "" {
		if o.Level, err = longsig.ParseLevel(l.level); err != nil {
			return err
		}
	}
	if o.Trust, err = l.trust.load(); err != nil {
		return err
	}
	if o.TSA, err = l.tsa.client(); err != nil {
		return err
	}
	if o.Password, err = l.password.load(a); err != nil {
		return err
	}
	o.Content, err = l.content.open(in)
	return err
}

// producer writes the result for one file, and returns it with the name that suits it.
type producer func(w io.Writer, f *longsig.File) (result *longsig.Result, name string, err error)

// each works through the files, going on after one that fails.
func (l *levelFlags) each(ctx context.Context, a *app, paths []string, open func(*inputs, string) (*longsig.File, error), verb string, produce producer) error {
	bar := a.startProgress(len(paths))
	defer bar.stop()
	for _, path := range paths {
		in := &inputs{app: a}
		var result *longsig.Result
		var written string
		f, err := open(in, path)
		if err == nil {
			bar.watch(append([]*longsig.File{f}, l.options.Content...)...)
			written, err = l.output.write(a, path, func(w io.Writer) (name string, err error) {
				result, name, err = produce(w, f)
				in.close() // Windows cannot replace a file that is open
				return name, err
			})
		}
		in.close()
		if ctx.Err() != nil && err != nil {
			return err
		}
		bar.step(func() error {
			if err != nil {
				a.fail(err)
			} else {
				l.announce(a, verb, written, result)
			}
			return nil
		})
	}
	return nil
}

func (l *levelFlags) announce(a *app, verb, path string, result *longsig.Result) {
	for _, w := range result.Warnings {
		a.warn(path, w)
	}
	if path == "-" {
		return
	}
	line := fmt.Sprintf("%s: %s %s", path, verb, result.Format)
	if l.options.Level != "" {
		line += " at level " + string(l.options.Level)
	}
	if !result.RenewBy.IsZero() {
		line += "; renew by " + result.RenewBy.Format(time.DateOnly)
	}
	fmt.Fprintln(a.stdout, plain.Line(line))
}

func (a *app) extendCommand() *cobra.Command {
	var l levelFlags
	cmd := &cobra.Command{
		Use:   "extend FILE... --level T|LT|LTA",
		Short: "Add time-stamps and validation data to signatures, or renew them",
		Long: `Extend raises signatures to a level. It needs no key, and changes no byte that is signed.

  T    a time-stamp proves when the signature existed
  LT   the certificates and revocation data are put into the file
  LTA  an archive time-stamp protects all of that; on an LTA signature, this renews it`,
		Example: `  longsig extend letter.signed.xml --level LTA --tsa https://tsa.example --trust roots/ -o letter.lta.xml
  longsig extend records/*.pdf --level LTA --tsa https://tsa.example --trust roots/ --in-place
  longsig extend scan.p7s --content scan.tiff --level LT --grace 24h --trust roots/`,
		Args: needs("cli.takes.files", 1, -1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			if l.level == "" {
				return usageError(cmd, "extend needs --level T, LT or LTA")
			}
			return a.extend(cmd.Context(), &l, paths)
		},
	}
	l.register(cmd, "the `level` to reach: T, LT or LTA; also C, X, XL and A", detachedUsage, "NAME.lta.EXT and the like, beside the input")
	cmd.Flags().StringArrayVar(&l.options.Signatures, "signature", nil, "extend only the signature with this `ID`")
	cmd.Flags().BoolVar(&l.options.Force, "force", false, "add protection even if a signer is expired, untrusted or otherwise does not pass")
	return cmd
}

func (a *app) extend(ctx context.Context, l *levelFlags, paths []string) error {
	in := &inputs{app: a}
	defer in.close()
	if err := l.load(a, in); err != nil {
		return err
	}
	if err := l.output.plan(paths, l.content.paths...); err != nil {
		return err
	}
	return l.each(ctx, a, paths, (*inputs).open, "extended", func(w io.Writer, f *longsig.File) (*longsig.Result, string, error) {
		result, err := longsig.Extend(ctx, w, f, l.options)
		return result, filename.Tagged(f.Name(), strings.ToLower(string(l.options.Level))), err
	})
}
