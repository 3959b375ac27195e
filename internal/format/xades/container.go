package xades

// MediaTypeOf gives the media type that a new signature states for a file of that name.
func MediaTypeOf(name string) string { return mediaTypeOf(name) }

// FitsContainer reports whether the options give a signature that refers to
// whole files, and that stays intact under the root element of a container.
func (o Options) FitsContainer() bool {
	return (o.Canonicalization == "" || o.Canonicalization == "exclusive") &&
		len(o.Elements) == 0 && o.Into == "" && o.Base == "" && !o.Manifest && !o.InlineXML && !o.Indirect
}
