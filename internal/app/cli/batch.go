package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/report"
)

// batchFlags are the flags of the commands that write a result for each of many files.
type batchFlags struct {
	output   outputFlags
	json     bool
	skipDone bool
	jobs     int
}

func (b *batchFlags) register(cmd *cobra.Command, defaultOutput string) {
	b.output.register(cmd, defaultOutput)
	b.output.registerInPlace(cmd)
	cmd.Flags().BoolVar(&b.json, "json", false, "print one JSON object a line, one line a file")
}

func (b *batchFlags) registerForFolders(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&b.skipDone, "skip-done", false, "pass over named files that are done, as over those in a folder")
	cmd.Flags().IntVar(&b.jobs, "jobs", 0, "work on `n` files at once (default one for each processor)")
}

// task is what sign, finish, extend or timestamp does with each file. It serves several goroutines.
type task interface {
	// names lists every name that the result for the file at path can get.
	names(path string) []string
	// check refuses a file before a key is used or a token is bought. With
	// resume, it also looks whether an earlier run has done the work.
	check(ctx context.Context, t target, resume bool) (checked, error)
	// produce writes the result, and describes it.
	produce(ctx context.Context, w io.Writer, t target, f *longsig.File) (product, error)
}

// checked is what a task has found out about a file beforehand.
type checked struct {
	// doneIn is the file that holds the result already, or that needs no work.
	doneIn   string
	warnings finding.List
}

// product describes a result that was written.
type product struct {
	// name suits it, and summary follows its path in the output.
	name    string
	summary message.Text
	line    resultLine
}

// resultLine is what --json gives for a file that was done or passed over.
type resultLine struct {
	Schema int    `json:"schema"`
	File   string `json:"file"`
	Output string `json:"output"`
	// Status is "done" or "skipped".
	Status     string    `json:"status"`
	Format     string    `json:"format,omitempty"`
	Level      string    `json:"level,omitempty"`
	Signatures []string  `json:"signatures,omitempty"`
	RenewBy    time.Time `json:"renewBy,omitzero"`
	// Time is the one in a new time-stamp.
	Time     time.Time        `json:"time,omitzero"`
	Findings []report.Finding `json:"findings,omitempty"`
}

const (
	resultDone    = "done"
	resultSkipped = "skipped"
)

// outcome is what became of one file.
type outcome struct {
	target
	product
	err error
}

// batch is one run of a task over files.
type batch struct {
	*app
	*batchFlags
	task task
	// open opens a file. Nil means that paths are paths.
	open func(*inputs, string) (*longsig.File, error)
	// settle, if set, is given the files in folders in which no signature can be read, at
	// the end, and returns those for which that is an error.
	settle func(ctx context.Context, unsigned []outcome) []outcome

	targets               []target
	bar                   *progress
	done, skipped, failed int
}

// plan finds the files to work on. others are the further files that are read.
func (b *batch) plan(paths []string, others ...string) error {
	paths = expandWildcards(paths)
	if err := b.output.plan(paths, others...); err != nil {
		return err
	}
	if b.json && b.output.path == "-" {
		return message.Err("cli.json-and-stdout")
	}
	b.targets = b.withoutResults(findTargets(paths, b.output.path))
	for _, t := range b.targets {
		if t.found {
			b.output.inputs.add(t.path)
		}
	}
	return nil
}

// withoutResults leaves out what an earlier run has written beside its inputs.
func (b *batch) withoutResults(targets []target) []target {
	results := map[string]bool{}
	for _, t := range targets {
		folder := b.output.folderFor(t)
		if folder == "" || !b.resumes(t) {
			continue
		}
		for _, name := range b.task.names(t.path) {
			results[absolute(filepath.Join(folder, name))] = true
		}
	}
	return slices.DeleteFunc(targets, func(t target) bool { return b.resumes(t) && results[absolute(t.path)] })
}

func (b *batch) resumes(t target) bool { return t.found || b.skipDone }

// run works through the files, going on after one that fails.
func (b *batch) run(ctx context.Context) error {
	b.bar = b.startProgress(len(b.targets))
	defer b.bar.stop()
	var unsigned []outcome
	for o := range inOrder(ctx, b.targets, b.jobs, func(t target) outcome { return b.work(ctx, t) }) {
		if ctx.Err() != nil && o.err != nil {
			continue // what was written before the interruption is still reported
		}
		err := b.bar.step(func() error {
			_, malformed := errors.AsType[*longsig.BadFileError](o.err)
			if b.settle != nil && o.found && (malformed || errors.Is(o.err, longsig.ErrNoSignature)) {
				unsigned = append(unsigned, o)
				return nil
			}
			return b.print(o)
		})
		if err != nil {
			return err
		}
	}
	b.bar.stop()
	if err := ctx.Err(); err != nil {
		return err
	}
	if len(unsigned) > 0 {
		for _, o := range b.settle(ctx, unsigned) {
			if err := b.print(o); err != nil {
				return err
			}
		}
	}
	inFolders := len(b.targets) == 0 || slices.ContainsFunc(b.targets, b.resumes)
	if !b.json && (inFolders || b.skipped > 0) {
		b.say(message.New("cli.batch-tally", b.done+b.skipped+b.failed, b.done, b.skipped, b.failed))
	}
	return nil
}

func (b *batch) work(ctx context.Context, t target) outcome {
	o := outcome{target: t.begin(), err: cmp.Or(t.err, ctx.Err())}
	if o.err != nil {
		return o
	}
	before, err := b.task.check(ctx, o.target, b.resumes(t))
	switch {
	case err != nil:
		o.err = err
	case before.doneIn != "":
		o.line = resultLine{Output: before.doneIn, Status: resultSkipped}
	default:
		o.product, o.err = b.write(ctx, o.target, before.warnings)
	}
	return o
}

var ownerChanged = finding.Warning("owner-changed")

func (b *batch) write(ctx context.Context, t target, warnings finding.List) (p product, err error) {
	in := &inputs{app: b.app}
	defer in.close()
	open := (*inputs).open
	if b.open != nil {
		open = b.open
	}
	f, err := open(in, t.path)
	if err != nil {
		return p, err
	}
	b.bar.watch(f)
	written, err := b.output.write(b.app, t, func(w io.Writer) (_ string, err error) {
		defer in.close() // Windows cannot replace a file that is open
		p, err = b.task.produce(ctx, w, t, f)
		return p.name, err
	})
	if written.ownerLost {
		warnings.Add(ownerChanged)
	}
	p.line.Output, p.line.Status = written.path, resultDone
	p.line.Findings = append(p.line.Findings, validate.Findings(warnings)...)
	return p, err
}

func (b *batch) print(o outcome) error {
	switch {
	case o.err != nil:
		b.failed++
		return b.failFile(o.path, o.err, b.json)
	case o.line.Status == resultSkipped:
		b.skipped++
	default:
		b.done++
	}
	if b.json {
		o.line.Schema, o.line.File = report.Schema, o.path
		render.RewordFindings(o.line.Findings, b.reader())
		return writeJSON(b.stdout, o.line)
	}
	for _, f := range o.line.Findings {
		b.warn(o.line.Output, f)
	}
	if o.line.Status == resultDone && o.line.Output != "-" {
		b.say(message.New("in", o.line.Output, o.summary))
	}
	return nil
}
