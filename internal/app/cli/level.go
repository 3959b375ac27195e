package cli

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/app/options"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

// levelFlags are the flags of every command that raises a signature to a level.
type levelFlags struct {
	batchFlags
	level    string
	trust    trustFlags
	tsa      tsaFlags
	content  contentFlags
	password pdfPasswordFlag
	options  longsig.ExtendOptions
}

func (l *levelFlags) register(cmd *cobra.Command, levelUsage, contentUsage, output string) {
	f := cmd.Flags()
	f.StringVar(&l.level, "level", "", levelUsage)
	choices(cmd, "level", "B", "T", "LT", "LTA")
	registerProfile(cmd, &l.options.Profile, "write the forms of this profile, and refuse what it forbids")
	options.RegisterForms(f, &l.options.Forms)
	completeChoices(cmd)
	l.tsa.register(cmd)
	l.trust.register(cmd)
	l.content.register(cmd, contentUsage)
	l.password.register(cmd)
	l.batchFlags.register(cmd, output)
}

// load completes l.options.
func (l *levelFlags) load(a *app, in *inputs) (err error) {
	o := &l.options
	if l.level != "" {
		o.Level, err = longsig.ParseLevel(l.level)
		if err != nil {
			return err
		}
	}
	o.Trust, err = l.trust.load()
	if err != nil {
		return err
	}
	o.TSA, err = l.tsa.client()
	if err != nil {
		return err
	}
	o.Password, err = l.password.load(a)
	if err != nil {
		return err
	}
	return l.content.load(in)
}

// describe makes the product of signing or extending. The message under key says which it was.
func (l *levelFlags) describe(key, name string, result *longsig.Result) product {
	summary := message.New(key, result.Format)
	if l.options.Level != "" {
		summary = message.New("cli.at-level", summary, l.options.Level)
	}
	if !result.RenewBy.IsZero() {
		summary = message.New("cli.renew-by", summary, result.RenewBy)
	}
	return product{name, summary, resultLine{
		Format: string(result.Format), Level: string(l.options.Level),
		Signatures: result.Signatures, RenewBy: result.RenewBy, Findings: result.Warnings,
	}}
}

// reaches reports whether a level, as a report names it, is the wanted one or higher.
func reaches(level string, wanted longsig.Level) bool {
	order := []string{report.LevelB, report.LevelT, report.LevelC, report.LevelX, report.LevelLT, report.LevelLTA}
	return slices.Index(order, level) >= slices.Index(order, string(wanted))
}
