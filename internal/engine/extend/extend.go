// Package extend raises signatures to a level and renews them, whatever their
// format. It asks validate what each one rests on, gets time-stamps, and hands
// both to the format to embed. It needs no key.
package extend

import (
	"context"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/profile"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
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

	// Stamper is nil without an authority. See [Options.Checked].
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
var ErrNoAuthority = message.Err("extend.no-authority")

// ErrNoAnchors means that the level needs validation data and nothing is trusted.
var ErrNoAnchors = message.Err("extend.no-anchors")

var leftAsItIs = finding.Note("signature-left-sealed")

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
	// objected are the warnings of the latest judgment, which supersedes those before it.
	objected finding.List
	// bought identifies the new time-stamps by what their authorities signed,
	// which adding validation data to a token leaves alone.
	bought map[string]bool
}

// Document extends a file, or at level LTA renews it. The result is never at a
// lower level than was asked for.
func Document(ctx context.Context, doc *model.Document, opts Options) (*Outcome, error) {
	opts.Style = profile.Continuing(opts.Style)
	if doc.Editor == nil {
		return nil, message.Err("extend.record")
	}
	j := &job{Options: opts, Outcome: Outcome{Document: doc}, ctx: ctx, bought: map[string]bool{}}
	if err := opts.Check(); err != nil {
		return nil, err
	}
	for _, step := range []func() error{j.chooseTargets, j.stampSignatures, j.addReferences, j.addValues, j.addArchiveTimestamp} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	j.Warnings = append(j.Warnings, j.objected...)
	return &j.Outcome, nil
}

func (j *job) chooseTargets() error {
	doc := j.Document
	for _, id := range j.Options.Targets {
		s := doc.Find(id)
		if s == nil {
			return message.Err("extend.no-such-signature", id, message.List(doc.IDs()))
		}
		outer := doc.Editor.FrozenBy(s)
		if outer != nil {
			return message.Err("extend.under-another", id, outer.ID)
		}
	}
	j.Outcome.Targets = j.Options.Targets
	if len(j.Options.Targets) > 0 {
		return nil
	}
	for _, s := range doc.Signatures {
		outer := doc.Editor.FrozenBy(s)
		if outer != nil {
			j.Warnings.Add(leftAsItIs, s.ID, outer.ID)
		} else {
			j.Outcome.Targets = append(j.Outcome.Targets, s.ID)
		}
	}
	if len(doc.Signatures) > 0 && len(j.Outcome.Targets) == 0 {
		return message.Err("extend.all-under-others")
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
	stamper := *j.Stamper
	stamper.Stamp = func(digest []byte) (*rfc3161.Token, error) {
		token, err := j.Stamper.Stamp(digest)
		if err == nil {
			j.bought[string(token.RawInfo)] = true
		}
		return token, err
	}
	j.Document, err = j.Document.Editor.Stamp(targets, kind, stamper, j.Style)
	return err
}

func (j *job) stampSignatures() error {
	if j.Level < model.T {
		return nil
	}
	uselesslyStamped, err := j.uselesslyStamped()
	if err != nil {
		return err
	}
	targets := slices.Concat(j.targets(model.T), uselesslyStamped, j.unstampedCounterSignatures())
	if len(targets) == 0 {
		return nil
	}
	if !j.Fresh {
		if _, err := j.demand(targets, beforeSignatureTimestamp); err != nil {
			return err
		}
	}
	return j.stamp(targets, model.SignatureStamp)
}

// uselesslyStamped lists the targets that have level T only in form, so that
// they get a time-stamp that counts. Higher levels refuse them instead, since
// the time that they could prove is lost, and the user must know that.
func (j *job) uselesslyStamped() (targets []*model.Signature, err error) {
	stamped := slices.DeleteFunc(j.targets(anyLevel), func(s *model.Signature) bool { return s.Level < model.T })
	if j.Level != model.T || j.Fresh || len(stamped) == 0 {
		return nil, nil
	}
	result, err := j.validate()
	if err != nil {
		return nil, err
	}
	for _, s := range stamped {
		found := onlyUseless(result.Of(s))
		switch {
		case len(found) == 0:
		case j.Stamper != nil && takesAnotherTimestamp(s):
			targets = append(targets, s)
		case !j.Force || found.Worst().Effect == finding.Fails:
			return nil, &Refusal{Findings: found}
		}
	}
	return targets, nil
}

// unstampedCounterSignatures go along when a whole file is extended. Their
// parent's signature time-stamp does not cover them, so below LTA the file would
// stop passing once a counter-signer's certificate expired.
func (j *job) unstampedCounterSignatures() []*model.Signature {
	if len(j.Options.Targets) > 0 || j.Stamper == nil {
		return nil
	}
	return slices.DeleteFunc(j.Document.All(), func(s *model.Signature) bool {
		return s.Level >= model.T || slices.Contains(j.Document.Signatures, s) || j.Document.Editor.FrozenBy(s) != nil
	})
}

// addReferences makes the C and X forms, at those levels or on the way through them.
func (j *job) addReferences() error {
	stamped := j.Level == model.X || j.Level > model.X && j.ReferencesStamp
	if j.Level != model.C && !stamped {
		return nil
	}
	targets := j.targets(model.C)
	if len(targets) > 0 {
		if err := j.embed(targets, model.Addition{References: true, NoValues: true}, beforeEmbedding); err != nil {
			return err
		}
	}
	targets = j.targets(model.X)
	if stamped && len(targets) > 0 {
		return j.stamp(targets, model.ReferencesStamp)
	}
	return nil
}

func (j *job) addValues() error {
	if j.Level < model.LT {
		return nil
	}
	return j.embed(j.targets(anyLevel), model.Addition{References: j.References}, beforeEmbedding)
}

// addArchiveTimestamp adds it and then its authority's validation data, so that
// the file verifies offline at once. The next renewal brings that data up to date.
func (j *job) addArchiveTimestamp() error {
	if j.Level < model.LTA {
		return nil
	}
	if err := j.stamp(j.targets(anyLevel), model.ArchiveStamp); err != nil {
		return err
	}
	return j.embed(j.targets(anyLevel), model.Addition{}, afterArchiveTimestamp)
}
