package options

import (
	"strings"

	"github.com/spf13/pflag"

	"github.com/longsig/longsig"
)

// Layouts are the names that the flag and the field layout take.
var Layouts = []string{string(longsig.Prescription), string(longsig.Dispensing), string(longsig.FHIR)}

// RegisterLayout adds the flag that names a layout. The usage says what is done with it.
func RegisterLayout(f *pflag.FlagSet, layout *longsig.Layout, usage string) {
	f.StringVar((*string)(layout), "layout", "", usage+": "+strings.Join(Layouts, ", "))
	choices(f, "layout", Layouts...)
}
