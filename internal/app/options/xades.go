package options

import (
	"github.com/spf13/pflag"

	"github.com/longsig/longsig"
)

func (s *Sign) registerXAdES(f *pflag.FlagSet) {
	defer Section(f, "XAdES")()
	var o longsig.XAdESOptions
	f.StringArrayVar(&o.Elements, "element", nil, "sign the element with this `Id` in place of the whole document")
	f.StringVar(&o.Into, "into", "", "put the signature into this `element`: a name, a path or #Id (default the root)")
	f.StringVar(&o.Transform, "transform", "", "`how` an enveloped signature leaves itself out: filter2 (default; lets more signers follow) or enveloped (for .NET and signxml)")
	choices(f, "transform", "filter2", "enveloped")
	f.BoolVar(&o.Plain, "xmldsig", false, "write a plain XML signature, without XAdES properties")
	f.BoolVar(&o.Manifest, "manifest", false, "list the file and each --content in a signed manifest")
	f.StringVar(&o.Base, "base", "", "refer to files from this `folder` (default the lowest that holds them all)")
	f.BoolVar(&o.InlineXML, "inline-xml", false, "envelop the document as XML instead of base64")
	f.BoolVar(&o.SignKeyInfo, "sign-key-info", false, "sign the KeyInfo too")
	f.StringVar(&o.Canonicalization, "canonicalization", "", "the `method`: exclusive (default), inclusive or inclusive-1.1")
	choices(f, "canonicalization", "exclusive", "inclusive", "inclusive-1.1")
	f.StringVar(&o.Version, "xades-version", "", "the `version`: 1.3.2 (default) or 1.3.1")
	choices(f, "xades-version", "1.3.2", "1.3.1")
	f.BoolVar(&o.IndirectProperties, "indirect-properties", false, "put the properties after the signature")
	f.BoolVar(&o.TimestampEach, "timestamp-each", false, "time-stamp each document on its own before signing")
	f.BoolVar(&o.NoDataFormat, "no-data-format", false, "leave out DataObjectFormat")
	f.BoolVar(&o.CanonicalPolicy, "canonical-signature-policy", false, "digest the signature policy as canonical XML")
	s.formats = append(s.formats, func(options *longsig.SignOptions, _ Loader) error {
		if anyGiven(f, "XAdES") {
			options.XAdES = &o
		}
		options.ContentTimestamp = options.ContentTimestamp || o.TimestampEach
		return nil
	})
}
