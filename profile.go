package longsig

import (
	"cmp"
	"errors"
	"slices"

	"github.com/longsig/longsig/internal/base/finding"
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
func (c *call) useProfile(name Profile, options *validate.Options, ownAlgorithms bool) (err error) {
	if c.profile, err = profile.Named(string(name)); c.profile != nil && c.profile.Algorithms != nil && !ownAlgorithms {
		options.Algorithms, options.Advised = c.profile.Algorithms(), options.Algorithms
	}
	return err
}

// fitExtension puts the profile's forms into the options, and refuses those that it forbids.
func (c *call) fitExtension(format Format, options *extend.Options) error {
	if c.profile == nil {
		return nil
	}
	rules, err := c.profile.For(string(format))
	if err != nil {
		return err
	}
	options.Style = rules.Restyle(options.Style)
	return c.profile.Allow(rules, options.Level, options.Style, options.References, options.ReferencesStamp)
}

// fitSigning fills in what opts leaves open as the profile would have it.
func (c *call) fitSigning(s *signing, opts *SignOptions) error {
	if c.profile == nil {
		return nil
	}
	rules, err := c.profile.For(string(s.format))
	if err != nil {
		return err
	}
	if opts.Level == "" {
		s.extension.Level = rules.Levels[0]
	}
	if err := c.fitExtension(s.format, &s.extension); err != nil {
		return err
	}
	// The signed attributes are the same whichever archive time-stamp follows.
	s.legacy = rules.Style.Legacy
	switch s.format {
	case XAdES:
		o := *cmp.Or(opts.XAdES, &XAdESOptions{})
		o.Canonicalization = cmp.Or(o.Canonicalization, rules.Canonicalization)
		o.SignKeyInfo = o.SignKeyInfo || rules.SignKeyInfo
		o.NoDataFormat = o.NoDataFormat || rules.NoDataFormat && opts.Claims.MediaType+opts.Claims.Description == ""
		opts.XAdES = &o
	case PAdES:
		if o := *cmp.Or(opts.PAdES, &PAdESOptions{}); o.Reserve == 0 && opts.TSA == nil && s.extension.Level > model.B {
			o.Reserve, opts.PAdES = rules.Reserve, &o
		}
	}
	return nil
}

// rehearse finishes the draft with a made-up value and checks that, so that
// what the profile forbids is refused before a card asks for its PIN.
func (c *call) rehearse(s *signing, opts SignOptions) error {
	if c.profile == nil || opts.CounterSign != "" {
		return nil
	}
	value := make([]byte, s.signer.Key.MaxSignatureSize())
	if s.algorithm.Scheme == algo.ECDSA {
		value = ber.Sequence(ber.Int(1), ber.Int(1))
	}
	doc, signature, err := formats[s.format].Finish(s.input.Input, s.draft.State, value)
	if err != nil {
		return err
	}
	if found := c.profile.CheckSoFar(doc, signature); !profile.Conforms(found) {
		return errors.New(found.Worst().Message.String())
	}
	return nil
}

// demandProfile refuses an outcome whose targets do not conform, and adds the profile's warnings to it.
func (c *call) demandProfile(outcome *extend.Outcome, force bool) error {
	if c.profile == nil {
		return nil
	}
	var found finding.List
	for _, s := range outcome.Document.Signatures {
		if slices.Contains(outcome.Targets, s.ID) {
			found = append(found, c.profile.Check(outcome.Document, s)...)
		}
	}
	if !force && !profile.Conforms(found) {
		return &RefusedError{Findings: validate.Findings(found)}
	}
	for _, f := range found {
		f.Effect = finding.Warns
		outcome.Warnings = append(outcome.Warnings, f)
	}
	return nil
}

// report gives the judgment its public form, with what the profile has to say.
func (c *call) report(result *validate.Result) *report.Report {
	if c.profile == nil {
		return result.Report()
	}
	conforms := make([]bool, len(result.Signatures))
	for i, s := range result.Signatures {
		found := c.profile.Check(result.Document, s.Facts)
		s.Findings, conforms[i] = append(s.Findings, found...), profile.Conforms(found)
	}
	out := result.Report()
	for i := range out.Signatures {
		out.Signatures[i].Profile = &report.Profile{Name: c.profile.Name, Conforms: conforms[i]}
	}
	if len(out.Signatures) == 0 {
		out.Findings = append(out.Findings, validate.Findings(finding.List{c.profile.NothingToCheck()})...)
	}
	return out
}
