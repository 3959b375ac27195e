package longsig

import (
	"cmp"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/profile"
	"github.com/longsig/longsig/internal/model"
)

// ownOptions ties a field of SignOptions to the format whose choices it holds.
type ownOptions struct {
	format Format
	given  bool
	// model gives the format's own type, with what a profile's rules fill in.
	model func(SignOptions, *profile.Format) any
}

func (o SignOptions) own() []ownOptions {
	return []ownOptions{
		{CAdES, o.CAdES != nil, cadesOptions},
		{XAdES, o.XAdES != nil, xadesOptions},
		{PAdES, o.PAdES != nil, padesOptions},
		{JAdES, o.JAdES != nil, jadesOptions},
	}
}

// formatOptions returns the format's own options, and refuses another format's.
func formatOptions(f *model.Format, opts SignOptions, rules *profile.Format) (options any, err error) {
	for _, own := range opts.own() {
		switch {
		case string(own.format) == f.Name:
			options = own.model(opts, rules)
		case own.given:
			return nil, message.Err("longsig.options-of-other-format", own.format, f.Name)
		}
	}
	return options, nil
}

func cadesOptions(opts SignOptions, _ *profile.Format) any {
	return cmp.Or(opts.CAdES, &CAdESOptions{}).model(opts.Policy)
}

func xadesOptions(opts SignOptions, rules *profile.Format) any {
	o, national := *cmp.Or(opts.XAdES, &XAdESOptions{}), opts.Layout != ""
	o.Canonicalization = cmp.Or(o.Canonicalization, rules.Canonicalization)
	o.SignKeyInfo = o.SignKeyInfo || rules.SignKeyInfo || national
	noDataFormat := rules.NoDataFormat || national && opts.Profile == ""
	o.NoDataFormat = o.NoDataFormat || noDataFormat && opts.Claims.MediaType+opts.Claims.Description == ""
	return o.model(opts.Policy, opts.Layout)
}

func padesOptions(opts SignOptions, rules *profile.Format) any {
	o := *cmp.Or(opts.PAdES, &PAdESOptions{})
	if o.Reserve == 0 && opts.TSA == nil && opts.Level != B {
		o.Reserve = rules.Reserve
	}
	return o.model()
}

func jadesOptions(opts SignOptions, _ *profile.Format) any {
	return cmp.Or(opts.JAdES, &JAdESOptions{}).model(opts.Policy, opts.Layout)
}
