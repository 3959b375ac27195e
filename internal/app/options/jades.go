package options

import (
	"strings"

	"github.com/spf13/pflag"

	"github.com/longsig/longsig"
)

func (s *Sign) registerJAdES(f *pflag.FlagSet) {
	defer Section(f, "JAdES")()
	var o longsig.JAdESOptions
	f.StringVar((*string)(&o.Serialization), "serialization", "", "the `form` of the JWS: general (default), flattened, or compact at level B")
	choices(f, "serialization", "general", "flattened", "compact")
	f.BoolVar(&o.Unencoded, "unencoded-payload", false, "keep the document as readable text, not base64url")
	f.BoolVar(&o.ByURI, "by-uri", false, "sign detached documents themselves (ObjectIdByURI), not their digests")
	s.formats = append(s.formats, func(options *longsig.SignOptions, _ Loader) error {
		o.Serialization = longsig.Serialization(strings.ToLower(string(o.Serialization)))
		if o != (longsig.JAdESOptions{}) {
			options.JAdES = &o
		}
		return nil
	})
}
