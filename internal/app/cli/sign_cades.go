package cli

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
)

func (s *signFlags) registerCAdES(cmd *cobra.Command) {
	defer section(cmd, "CAdES")()
	var o longsig.CAdESOptions
	var identifier, reference string
	f := cmd.Flags()
	f.StringVar(&o.ContentType, "content-type", "", "the `OID` of the content's type (default id-data)")
	f.StringVar(&identifier, "content-identifier", "", "`text` that names the content, for later signatures to refer to")
	f.StringVar(&reference, "content-reference", "", "refer to the content of this signed `file`")
	f.BoolVar(&o.NoSigningTime, "no-signing-time", false, "claim no signing time")
	s.formats = append(s.formats, func(options *longsig.SignOptions) error {
		if slices.ContainsFunc([]string{"content-type", "content-identifier", "content-reference", "no-signing-time"}, f.Changed) {
			options.CAdES = &o
		}
		if identifier != "" {
			o.ContentIdentifier = []byte(identifier)
		}
		if reference == "" {
			return nil
		}
		signed, err := longsig.Open(reference)
		if err != nil {
			return err
		}
		defer signed.Close()
		o.ContentReference, err = longsig.ReferenceTo(cmd.Context(), signed)
		return err
	})
}
