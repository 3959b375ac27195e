// Package extend raises signatures to a level and renews them, whatever their
// format. It asks validate what each one rests on, gets time-stamps, and hands
// both to the format to embed. It needs no key.
package extend

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
)

// Options says how far to extend, and with what.
type Options struct {
	Level model.Level
	// Targets are the IDs of the signatures to extend. None means all that can be.
	Targets []string
	// Fresh says that the targets were made a moment ago, and need no first check.
	Fresh bool
	// Force adds protection even to signatures that do not pass.
	Force bool

	Stamper *model.Stamper
	Style   model.Style
	// References and ReferencesStamp take the way to LT through the C and X forms.
	References, ReferencesStamp bool

	Now func() time.Time
	// Validation is the trust to judge by. Its Now is not used.
	Validation validate.Options
}

// Outcome is an extended file.
type Outcome struct {
	Document *model.Document
	Targets  []string
	// Warnings are what the user should know although the work was done.
	Warnings finding.List
	RenewBy  time.Time
}

// ErrNoAuthority means that the level needs a time-stamp and no authority was given.
var ErrNoAuthority = errors.New("this level needs a time-stamp; name an authority with --tsa")

// ErrNoAnchors means that the level needs validation data and nothing is trusted.
var ErrNoAnchors = errors.New("this level needs the certificates to be validated, and no trust anchor was given; name the roots of the signer and of the time-stamp authority with --trust")

// Check returns the error that is certain before any work is done.
func (o Options) Check() error {
	switch {
	case o.Stamper == nil && (o.Level == model.LTA || o.Fresh && o.Level > model.B):
		return ErrNoAuthority
	case o.Level > model.T && !o.Force && !o.Validation.HasAnchors():
		return ErrNoAnchors
	}
	return nil
}

// job is one extension. Each step replaces Document.
type job struct {
	Options
	Outcome
	ctx context.Context
}

// Document extends a file, or at level LTA renews it. The result is never at a
// lower level than was asked for.
func Document(ctx context.Context, doc *model.Document, opts Options) (*Outcome, error) {
	if doc.Editor == nil {
		return nil, errors.New("an evidence record cannot be extended; `longsig archive` keeps such proofs alive")
	}
	j := &job{Options: opts, Outcome: Outcome{Document: doc}, ctx: ctx}
	if err := opts.Check(); err != nil {
		return nil, err
	}
	for _, step := range []func() error{j.chooseTargets, j.checkStamped, j.stampSignatures, j.addReferences, j.addValues, j.seal} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return &j.Outcome, nil
}

func (j *job) chooseTargets() error {
	doc := j.Document
	for _, id := range j.Options.Targets {
		s := doc.Find(id)
		if s == nil {
			return fmt.Errorf("it has no signature %q; choose from %v", id, strings.Join(doc.IDs(), ", "))
		}
		if outer := doc.Editor.SealedBy(s); outer != nil {
			return fmt.Errorf("the signature %v lies under the signature %v, which extending it would break; extend %[2]v, which protects both", id, outer.ID)
		}
	}
	if j.Outcome.Targets = j.Options.Targets; len(j.Options.Targets) > 0 {
		return nil
	}
	for _, s := range doc.Signatures {
		if outer := doc.Editor.SealedBy(s); outer != nil {
			j.Warnings.Add(leftSealed, s.ID, outer.ID)
		} else {
			j.Outcome.Targets = append(j.Outcome.Targets, s.ID)
		}
	}
	if len(doc.Signatures) > 0 && len(j.Outcome.Targets) == 0 {
		return errors.New("each signature lies under another, so extending any would break one; protect the file with `longsig archive add`")
	}
	return nil
}

// targets returns the chosen signatures that are below a level, as the document now has them.
func (j *job) targets(below model.Level) []*model.Signature {
	return slices.DeleteFunc(j.Document.All(), func(s *model.Signature) bool {
		return s.Level >= below || !slices.Contains(j.Outcome.Targets, s.ID)
	})
}

const anyLevel = model.LTA + 1

func (j *job) validate() (*validate.Result, error) {
	opts := j.Validation
	opts.Now, opts.Embedding = j.Now(), j.Level >= model.LT
	return validate.Document(j.ctx, j.Document, opts)
}

func (j *job) stamp(targets []*model.Signature, kind model.Kind) (err error) {
	if j.Stamper == nil {
		return ErrNoAuthority
	}
	j.Document, err = j.Document.Editor.Stamp(targets, kind, *j.Stamper, j.Style)
	return err
}

// checkStamped keeps a damaged time-stamp from standing in for the one that
// level T asks for, even by force. Higher levels demand that every time-stamp passes.
func (j *job) checkStamped() error {
	stamped := slices.DeleteFunc(j.targets(anyLevel), func(s *model.Signature) bool { return s.Level < model.T })
	if j.Level != model.T || len(stamped) == 0 {
		return nil
	}
	result, err := validate.Integrity(j.ctx, j.Document)
	if err != nil {
		return err
	}
	for _, s := range stamped {
		if faults := stampFaults(slices.Concat(result.Of(s).Timestamps, result.Timestamps)); len(faults) > 0 {
			return &Refusal{Findings: faults}
		}
	}
	return nil
}

// stampFaults says why each time-stamp over a signature is bad, or nothing if one is not.
func stampFaults(stamps []*validate.Timestamp) (faults finding.List) {
	for _, t := range stamps {
		if t.Facts.Kind == model.ContentStamp {
			continue
		}
		worst := t.Findings.Worst()
		if worst.Effect != finding.Fails {
			return nil
		}
		faults = append(faults, worst)
	}
	return faults
}

func (j *job) stampSignatures() error {
	targets := append(j.targets(model.T), j.unstampedCounterSignatures()...)
	if len(targets) == 0 || j.Level < model.T {
		return nil
	}
	if !j.Fresh {
		result, err := j.validate()
		if err != nil {
			return err
		}
		if err := j.demand(result, targets, j.beforeStamp); err != nil {
			return err
		}
	}
	return j.stamp(targets, model.SignatureStamp)
}

// unstampedCounterSignatures go along when a whole file is extended. Their
// parent's signature time-stamp does not cover them, so below LTA the file would
// stop passing once a counter-signer's certificate expired.
func (j *job) unstampedCounterSignatures() []*model.Signature {
	if len(j.Options.Targets) > 0 || j.Stamper == nil {
		return nil
	}
	return slices.DeleteFunc(j.Document.All(), func(s *model.Signature) bool {
		return s.Level >= model.T || slices.Contains(j.Document.Signatures, s) || j.Document.Editor.SealedBy(s) != nil
	})
}

// addReferences makes the C and X forms, at those levels or on the way through them.
func (j *job) addReferences() error {
	stamped := j.Level == model.X || j.Level > model.X && j.ReferencesStamp
	if j.Level != model.C && !stamped {
		return nil
	}
	if targets := j.targets(model.C); len(targets) > 0 {
		if err := j.embed(targets, model.Addition{References: true, NoValues: true}, j.complete); err != nil {
			return err
		}
	}
	if targets := j.targets(model.X); stamped && len(targets) > 0 {
		return j.stamp(targets, model.ReferencesStamp)
	}
	return nil
}

func (j *job) addValues() error {
	if j.Level < model.LT {
		return nil
	}
	return j.embed(j.targets(anyLevel), model.Addition{References: j.References}, j.complete)
}

// seal adds an archive time-stamp, and then its authority's validation data, so
// that the file verifies offline at once. The next renewal brings that data up to date.
func (j *job) seal() error {
	if j.Level < model.LTA {
		return nil
	}
	earlier := tokens(j.Document)
	if err := j.stamp(j.targets(anyLevel), model.ArchiveStamp); err != nil {
		return err
	}
	return j.embed(j.targets(anyLevel), model.Addition{}, j.afterSeal(earlier))
}

// tokens identifies a document's time-stamps by what their authorities signed,
// which adding validation data to a token leaves alone.
func tokens(doc *model.Document) map[string]bool {
	all := slices.Clone(doc.Timestamps)
	for _, s := range doc.All() {
		all = append(all, s.Timestamps...)
	}
	set := map[string]bool{}
	for _, t := range all {
		if t.Token != nil {
			set[string(t.Token.RawInfo)] = true
		}
	}
	return set
}
