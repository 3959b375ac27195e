package cli

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/app/options"
	"github.com/longsig/longsig/internal/base/message"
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
	records      []string
	level        string
	json         bool
	skipUnsigned bool
	jobs         int
	// stdout takes the verdicts, one file at a time.
	stdout io.Writer
	tally  map[status]int
}

func (a *app) verifyCommand() *cobra.Command {
	var v verifyFlags
	cmd := &cobra.Command{
		Use:   "verify PATH...",
		Short: "Say whether signed files hold, who signed them and when",
		Long: `Verify judges each signature in CAdES, XAdES, PAdES and JAdES files, plain CMS and XML
signatures, time-stamp tokens and evidence records. Nothing is trusted until --trust names it.

A folder is searched for files. In it, NAME.p7s, NAME.ers, NAME.tst and NAME.tsr take NAME as their content.
A file that is neither signed nor covered by a signature there is an error.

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
	f.BoolVar(&v.skipUnsigned, "skip-unsigned", false, skipUnsignedUsage)
	f.StringArrayVar(&v.records, "evidence-record", nil, "take the evidence record in `file` as proof of time (default NAME.ers, if it lies beside NAME)")
	f.IntVar(&v.jobs, "jobs", 0, "verify `n` files at once (default one for each processor)")
	f.StringArrayVar(&v.policies, "signature-policy", nil, "demand the signature policy in `file`, and enforce its rules; given more than once, any of them")
	f.StringArrayVar(&v.options.RequireSigners, "require-signer", nil, "demand a signature by this `signer`: a certificate file, sha256:FINGERPRINT, a subject or a common name")
	f.StringVar(&v.level, "require-level", "", "demand at least this `level` of each signature, with sound time-stamps")
	choices(cmd, "require-level", "B", "T", "LT", "LTA")
	v.summaries.register(cmd)
	options.RegisterLayout(cmd.Flags(), &v.options.Layout, "demand this `kind` of document, with the right person for each signature")
	registerProfile(cmd, &v.options.Profile, "check each signature's structure against this profile")
	v.content.register(cmd, detachedUsage)
	v.trust.register(cmd)
	v.tsa.registerForConfirming(cmd)
	v.password.register(cmd)
	registerHPKI(cmd, &v.options.HPKI)
	registerRequire(cmd, &v.options.RequireQualified)
	return cmd
}

const skipUnsignedUsage = "in a folder, pass over files that hold no signature"

// verdict is the outcome for one file.
type verdict struct {
	target
	given  []*longsig.File // as its content
	report *report.Report
	err    error
}

// load completes v.options, and returns the verifier.
func (v *verifyFlags) load(a *app, in *inputs) (*longsig.Verifier, error) {
	trust, err := v.trust.load()
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(v.loadDemands(), v.content.load(in)); err != nil {
		return nil, err
	}
	for _, path := range expandWildcards(v.records) {
		record, err := in.open(path)
		if err != nil {
			return nil, message.In("--evidence-record", err)
		}
		v.options.EvidenceRecords = append(v.options.EvidenceRecords, record)
	}
	v.options.TSA, err = v.tsa.client()
	if err != nil {
		return nil, err
	}
	v.options.Password, err = v.password.load(a)
	if err != nil {
		return nil, err
	}
	for _, path := range v.policies {
		document, err := loadPolicy(path)
		if err != nil {
			return nil, err
		}
		v.options.SignaturePolicies = append(v.options.SignaturePolicies, document)
	}
	if v.options.At.IsZero() && trust.Fetcher == nil {
		v.options.At = time.Now() // one time for all files, unless newer data may be fetched on the way
	}
	return longsig.NewVerifier(trust), nil
}

// loadDemands reads the level, and names each signer that was given as a file by its fingerprint.
func (v *verifyFlags) loadDemands() (err error) {
	for i, signer := range v.options.RequireSigners {
		if !isRegularFile(signer) {
			continue
		}
		chain, err := loadChain(signer)
		if err != nil {
			return message.In("--require-signer", err)
		}
		v.options.RequireSigners[i] = fmt.Sprintf("sha256:%x", sha256.Sum256(chain[0]))
	}
	if v.level != "" {
		v.options.RequireLevel, err = longsig.ParseLevel(v.level)
	}
	return err
}

func (a *app) verify(ctx context.Context, v *verifyFlags, paths []string) error {
	in := &inputs{app: a}
	defer in.close()
	verifier, err := v.load(a, in)
	if err != nil {
		return err
	}
	paths = expandWildcards(paths)
	if err := v.summaries.begin(a.language(), slices.Concat(paths, v.content.allPaths(), v.policies, v.records)); err != nil {
		return err
	}
	v.stdout, v.tally = a.stdout, map[status]int{}
	if v.summaries.takeStdout() {
		v.stdout = io.Discard
	}
	if err := a.verifyAll(ctx, v, verifier, findTargets(paths, "")); err != nil {
		return err
	}
	if len(v.tally) == 0 && ctx.Err() == nil {
		return message.Err("cli.no-signed-file", paths[0])
	}
	a.printTally(v)
	if err := ctx.Err(); err != nil {
		return err // a summary of only some files would pass for the whole
	}
	return v.summaries.write(a)
}

// verifyAll prints the verdicts. Those on files in folders that cannot be read
// come last, since a signature that is yet to come may account for them.
func (a *app) verifyAll(ctx context.Context, v *verifyFlags, verifier *longsig.Verifier, targets []target) error {
	bar := a.startProgress(len(targets))
	defer bar.stop()
	if len(targets) > 100 {
		// The heap stays small, so the collector would run every few files. This is never touched, and only spaces its runs.
		ballast := make([]byte, 32<<20)
		defer runtime.KeepAlive(ballast)
	}
	var unread []verdict
	covered := coveredFiles{}
	work := func(t target) verdict { return a.verifyOne(ctx, v, verifier, t, bar) }
	for result := range inOrder(ctx, targets, v.jobs, work) {
		if ctx.Err() != nil {
			return nil
		}
		err := bar.step(func() error {
			if result.err == nil {
				covered.add(result.path, result.given, result.report)
			} else if result.found {
				unread = append(unread, result)
				return nil
			}
			return a.record(v, result)
		})
		if err != nil {
			return err
		}
	}
	bar.stop()
	for _, result := range unread {
		result.isContent = covered.has(result.target)
		if err := a.record(v, result); err != nil {
			return err
		}
	}
	return nil
}

func (a *app) verifyOne(ctx context.Context, v *verifyFlags, verifier *longsig.Verifier, t target, bar *progress) verdict {
	if t.err != nil {
		return verdict{target: t, err: t.err}
	}
	in := &inputs{app: a}
	defer in.close()
	f, err := in.open(t.path)
	if err != nil {
		return verdict{target: t, err: err}
	}
	options := v.options
	options.Content = v.content.forSigned(t, options.Password)
	bar.watch(append([]*longsig.File{f}, options.Content...)...)
	r, err := verifier.Verify(ctx, f, options)
	if err == nil {
		render.Reword(r, a.reader())
	}
	return verdict{t, options.Content, r, err}
}

// record puts a verdict into the output and the summaries, unless the file needs none.
func (a *app) record(v *verifyFlags, result verdict) error {
	own, err := v.summaries.own(result)
	if err != nil || own || isOnlyADocument(result.target, result.err, v.skipUnsigned) {
		return err
	}
	v.summaries.add(result, a.reader())
	return a.printVerdict(v, result)
}

func (a *app) printVerdict(v *verifyFlags, result verdict) error {
	if result.err != nil {
		v.tally[statusError]++
		return a.failFile(result.path, result.err, v.json && !v.summaries.takeStdout())
	}
	s := statusOfReport(result.report)
	a.status = a.status.worse(s)
	first := len(v.tally) == 0
	v.tally[s]++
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

func (a *app) printTally(v *verifyFlags) {
	if v.json {
		return
	}
	if v.tally[statusIndeterminate] > 0 {
		a.note(v.trust.summary())
	}
	total := v.tally[statusOK] + v.tally[statusFailed] + v.tally[statusIndeterminate] + v.tally[statusError]
	if total > 1 {
		tally := a.reader().Say("cli.verify-tally", total, v.tally[statusOK], v.tally[statusFailed], v.tally[statusIndeterminate], v.tally[statusError])
		fmt.Fprintf(v.stdout, "\n%s\n", tally)
	}
}
