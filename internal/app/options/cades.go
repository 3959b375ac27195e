package options

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/longsig/longsig"
)

func (s *Sign) registerCAdES(f *pflag.FlagSet) {
	defer Section(f, "CAdES")()
	var o longsig.CAdESOptions
	var identifier, reference string
	f.StringVar(&o.ContentType, "content-type", "", "the `OID` of the content's type (default id-data)")
	f.StringVar(&identifier, "content-identifier", "", "`text` that names the content, for later signatures to refer to")
	f.StringVar(&reference, "content-reference", "", "refer to the content of this signed `file`")
	f.BoolVar(&o.NoSigningTime, "no-signing-time", false, "claim no signing time")
	s.formats = append(s.formats, func(options *longsig.SignOptions, files Loader) error {
		if anyGiven(f, "CAdES") {
			options.CAdES = &o
		}
		if identifier != "" {
			o.ContentIdentifier = []byte(identifier)
		}
		if reference == "" {
			return nil
		}
		signed, err := files.Open(reference)
		if err != nil {
			return err
		}
		o.ContentReference, err = longsig.ReferenceTo(context.Background(), signed)
		return err
	})
}
