package longsig

import (
	"slices"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/extend"
	"github.com/longsig/longsig/internal/engine/profile"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/report"
)

// Profile names a specification that narrows down what a signature may hold.
// With none, the ETSI baseline forms are written and nothing is enforced.
type Profile string

// The profiles. Under all but Baseline, a broken or untrusted time-stamp keeps its signature from passing.
const (
	Baseline Profile = "baseline" // the ETSI baseline levels B-B to B-LTA
	JAHIS3   Profile = "jahis-3"  // JAHIS 24-001, for medical documents signed with HPKI
	JAHIS2   Profile = "jahis-2"  // its version 2.0, which has no JAdES
	// ECOM is the pair of CAdES and XAdES profiles of 2006. Unless the trust has
	// an algorithm policy, SHA-1 and RSA-1024 still count under it, with a warning.
	ECOM Profile = "ecom"
)

// useProfile makes the call follow a profile, if one is named.
func (op *operation) useProfile(name Profile, options *validate.Options, ownAlgorithms bool) (err error) {
	op.profile, err = profile.Named(string(name))
	if op.profile != nil && op.profile.Algorithms != nil && !ownAlgorithms {
		options.Algorithms, options.Advised = op.profile.Algorithms(), options.Algorithms
	}
	return err
}

// fitExtension puts the profile's forms into the options, and refuses those that it forbids.
func (op *operation) fitExtension(f *model.Format, signatureFormat string, options *extend.Options) error {
	if op.profile == nil {
		return nil
	}
	rules, err := op.profile.ForFile(f.Name, signatureFormat)
	if err != nil {
		return err
	}
	options.Style = rules.Restyle(options.Style)
	return op.profile.Allow(rules, options.Level, options.Style, options.References, options.ReferencesStamp)
}

// fitSigning fills in what opts leaves open as the profile would have it.
func (op *operation) fitSigning(s *signing, opts SignOptions) (err error) {
	if op.profile == nil {
		s.rules = &profile.Format{}
		return nil
	}
	s.rules, err = op.profile.ForFile(s.format.Name, s.inner.Name)
	if err != nil {
		return err
	}
	if opts.Level == "" {
		s.extension.Level = s.rules.Levels[0]
	}
	return op.fitExtension(s.format, s.inner.Name, &s.extension)
}

// checkDraft finishes the draft with a made-up value and checks that, so that
// what the profile forbids is refused before a card asks for its PIN.
func (op *operation) checkDraft(s *signing, opts SignOptions) error {
	if op.profile == nil || opts.CounterSign != "" {
		return nil
	}
	value := make([]byte, s.signer.Key.MaxSignatureSize())
	if s.algorithm.Scheme == algo.ECDSA {
		value = ber.Sequence(ber.Int(1), ber.Int(1))
	}
	doc, signature, err := s.format.Finish(s.input.Input, s.draft.State, value)
	if err != nil {
		return err
	}
	found := op.profile.CheckSoFar(doc, signature)
	if !profile.Conforms(found) {
		return &message.Error{Text: found.Worst().Message}
	}
	return nil
}

// demandProfile refuses an outcome whose targets do not conform, and adds the profile's warnings to it.
func (op *operation) demandProfile(outcome *extend.Outcome, force bool) error {
	if op.profile == nil {
		return nil
	}
	var found finding.List
	for _, s := range outcome.Document.Signatures {
		if slices.Contains(outcome.Targets, s.ID) {
			found = append(found, op.profile.Check(outcome.Document, s)...)
		}
	}
	if !force && !profile.Conforms(found) {
		return &extend.Refusal{Findings: found}
	}
	for _, f := range found {
		f.Effect = finding.Warns
		outcome.Warnings = append(outcome.Warnings, f)
	}
	return nil
}

// report gives the judgment its public form, with what the profile has to say.
func (op *operation) report(result *validate.Result) *report.Report {
	if op.profile == nil {
		return result.Report()
	}
	conforms := make([]bool, len(result.Signatures))
	for i, s := range result.Signatures {
		found := op.profile.Check(result.Document, s.Facts)
		s.Findings, conforms[i] = append(s.Findings, found...), profile.Conforms(found)
	}
	out := result.Report()
	for i := range out.Signatures {
		out.Signatures[i].Profile = &report.Profile{Name: op.profile.Name, Conforms: conforms[i]}
	}
	if len(out.Signatures) == 0 {
		out.Findings = append(out.Findings, validate.Findings(finding.List{op.profile.NothingToCheck()})...)
	}
	return out
}
