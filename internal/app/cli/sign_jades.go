package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
)

func (s *signFlags) registerJAdES(cmd *cobra.Command) {
	defer section(cmd, "JAdES")()
	var o longsig.JAdESOptions
	f := cmd.Flags()
	f.StringVar((*string)(&o.Serialization), "serialization", "", "the `form` of the JWS: general (default), flattened, or compact at level B")
	choices(cmd, "serialization", "general", "flattened", "compact")
	f.BoolVar(&o.Unencoded, "unencoded-payload", false, "keep the document as readable text, not base64url")
	f.BoolVar(&o.ByURI, "by-uri", false, "sign detached documents themselves (ObjectIdByURI), not their digests")
	s.formats = append(s.formats, func(options *longsig.SignOptions) error {
		o.Serialization = longsig.Serialization(strings.ToLower(string(o.Serialization)))
		if o != (longsig.JAdESOptions{}) {
			options.JAdES = &o
		}
		return nil
	})
}
