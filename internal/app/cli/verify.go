package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/report"
)

type verifyFlags struct {
	trust        trustFlags
	content      contentFlags
	tsa          tsaFlags
	password     pdfPasswordFlag
	options      longsig.VerifyOptions
	summaries    summaries
	policies     []string
	json         bool
	skipUnsigned bool
	jobs         int
	// stdout takes the verdicts, one file at a time.
	stdout io.Writer
}

func (a *app) verifyCommand() *cobra.Command {
	var v verifyFlags
	cmd := &cobra.Command{
		Use:   "verify PATH...",
		Short: "Say whether signed files hold, who signed them and when",
		Long: `Verify judges each signature in CAdES, XAdES, PAdES and JAdES files, plain CMS and XML
signatures, time-stamp tokens and evidence records. Nothing is trusted until --trust names it.

A folder is searched for files. In it, NAME.p7s, NAME.ers, NAME.tst and NAME.tsr take NAME as their content.

Exit status: 0 passed; 1 failed, or a profile violated; 2 could not run; 3 indeterminate.`,
		Example: `  longsig verify letter.signed.xml --trust roots/
  longsig verify scan.p7s --content scan.tiff --trust roots/ --offline
  longsig verify records/ --trust roots/ --at 2031-04-01 --json
  longsig verify records/ --trust roots/ --csv summary.csv --lang ja`,
		Args: needs("cli.takes.paths", 1, -1),
		RunE: func(cmd *cobra.Command, paths []string) error { return a.verify(cmd.Context(), &v, paths) },
	}
	f := cmd.Flags()
	f.Var((*timeValue)(&v.options.At), "at", "judge as of this date or RFC 3339 time (default now)")
	f.BoolVar(&v.json, "json", false, "print one JSON object a line, one line a file")
	f.BoolVar(&v.skipUnsigned, "skip-unsigned", false, "in a folder, pass over files that hold no signature")
	f.IntVar(&v.jobs, "jobs", 0, "verify `n` files at once (default one for each processor)")
	f.StringArrayVar(&v.policies, "signature-policy", nil, "demand the signature policy in `file`, and enforce its rules; given more than once, any of them")
	v.summaries.register(cmd)
	registerProfile(cmd, &v.options.Profile, "check each signature's structure against this profile")
	v.content.register(cmd, detachedUsage)
	v.trust.register(cmd)
	v.tsa.registerForConfirming(cmd)
	v.password.register(cmd)
	registerHPKI(cmd, &v.options.HPKI)
	return cmd
}

// verdict is the outcome for one file.
type verdict struct {
	target
	report *report.Report
	err    error
}

func (a *app) verify(ctx context.Context, v *verifyFlags, paths []string) error {
	v.stdout = a.stdout
	trust, err := v.trust.load()
	if err != nil {
		return err
	}
	in := &inputs{app: a}
	defer in.close()
	if v.options.Content, err = v.content.open(in); err != nil {
		return err
	}
	if v.options.TSA, err = v.tsa.client(); err != nil {
		return err
	}
	if v.options.Password, err = v.password.load(a); err != nil {
		return err
	}
	for _, path := range v.policies {
		document, err := loadPolicy(path)
		if err != nil {
			return err
		}
		v.options.SignaturePolicies = append(v.options.SignaturePolicies, document)
	}
	if v.options.At.IsZero() && trust.Fetcher == nil {
		v.options.At = time.Now() // one time for all files, unless newer data may be fetched on the way
	}
	if err := v.summaries.begin(a.language(), slices.Concat(paths, v.content.paths, v.policies)); err != nil {
		return err
	}
	if v.summaries.takeStdout() {
		v.stdout = io.Discard
	}
	targets := findTargets(paths)
	bar := a.startProgress(len(targets))
	defer bar.stop()
	verifier, tally := longsig.NewVerifier(trust), map[status]int{}
	work := func(t target) verdict { return a.verifyOne(ctx, verifier, v.options, t, bar) }
	for result := range inOrder(ctx, targets, v.jobs, work) {
		own, err := v.summaries.own(result)
		if err != nil {
			return err
		}
		if own || result.found && errors.Is(result.err, longsig.ErrNoSignature) && (v.skipUnsigned || result.isContent) {
			bar.step(func() error { return nil })
			continue
		}
		v.summaries.add(result, a.reader())
		if err := bar.step(func() error { return a.printVerdict(v, result, tally) }); err != nil {
			return err
		}
	}
	bar.stop()
	if len(tally) == 0 && ctx.Err() == nil {
		return fmt.Errorf("no signed file is in %s", paths[0])
	}
	a.printTally(v, tally)
	if err := ctx.Err(); err != nil {
		return err // a summary of only some files would pass for the whole
	}
	return v.summaries.write(a)
}

func (a *app) verifyOne(ctx context.Context, verifier *longsig.Verifier, options longsig.VerifyOptions, t target, bar *progress) verdict {
	if t.err != nil {
		return verdict{target: t, err: t.err}
	}
	in := &inputs{app: a}
	defer in.close()
	f, err := in.open(t.path)
	if err == nil && t.content != "" && len(options.Content) == 0 {
		options.Content, err = (&contentFlags{paths: []string{t.content}}).open(in)
	}
	if err != nil {
		return verdict{target: t, err: err}
	}
	bar.watch(append([]*longsig.File{f}, options.Content...)...)
	r, err := verifier.Verify(ctx, f, options)
	if err == nil {
		render.Reword(r, a.reader())
	}
	return verdict{t, r, err}
}

func (a *app) printVerdict(v *verifyFlags, result verdict, tally map[status]int) error {
	if result.err != nil {
		tally[statusError]++
		return a.failFile(result.path, result.err, v.json && !v.summaries.takeStdout())
	}
	s := statusOfReport(result.report)
	a.status = a.status.worse(s)
	first := len(tally) == 0
	tally[s]++
	if v.json {
		return writeJSON(v.stdout, result.report)
	}
	if !first {
		fmt.Fprintln(v.stdout)
	}
	return result.report.WriteText(v.stdout, a.language())
}

func statusOfReport(r *report.Report) status {
	for _, s := range r.Signatures {
		if s.Profile != nil && !s.Profile.Conforms {
			return statusFailed
		}
	}
	return statusOf(r.Indication)
}

func (a *app) printTally(v *verifyFlags, tally map[status]int) {
	if v.json {
		return
	}
	if tally[statusIndeterminate] > 0 {
		a.note(v.trust.summary())
	}
	if total := tally[statusOK] + tally[statusFailed] + tally[statusIndeterminate] + tally[statusError]; total > 1 {
		format := "\n%d files: %d valid, %d not valid, %d cannot be confirmed, %d could not be read\n"
		if a.language() == report.Japanese {
			format = "\n%d 件: 有効 %d、無効 %d、判定不能 %d、読み取り不可 %d\n"
		}
		fmt.Fprintf(v.stdout, format, total, tally[statusOK], tally[statusFailed], tally[statusIndeterminate], tally[statusError])
	}
}
