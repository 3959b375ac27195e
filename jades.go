package longsig

import (
	"github.com/longsig/longsig/internal/format/jades"
	"github.com/longsig/longsig/internal/syntax/jws"
)

// Serialization is a way of writing a JSON Web Signature (RFC 7515 7).
type Serialization string

// The serializations. A further signer turns a file into GeneralJSON, and
// extending turns CompactJWS into FlattenedJSON.
const (
	GeneralJSON   Serialization = "general"   // JSON with a list of signatures
	FlattenedJSON Serialization = "flattened" // JSON with one signature
	CompactJWS    Serialization = "compact"   // three parts joined by dots; level B only
)

// JAdESOptions are the choices that only JAdES has. A parallel signature or a
// counter-signature follows the signed file, and takes none of them.
type JAdESOptions struct {
	// Serialization defaults to GeneralJSON.
	Serialization Serialization
	// Unencoded keeps a UTF-8 document readable inside the signature, as a JSON
	// string in place of base64url (RFC 7797).
	Unencoded bool
	// ByURI signs detached documents themselves (ObjectIdByURI), in place of
	// their digests (ObjectIdByURIHash). JAHIS forbids it.
	ByURI bool
}

func (o *JAdESOptions) model(policy *SignaturePolicy, layout Layout) jades.Options {
	options := jades.Options{Form: jws.Form(o.Serialization), Unencoded: o.Unencoded, ByURI: o.ByURI, Bundle: layout == FHIR}
	if policy != nil && policy.Embed {
		options.PolicyDocument = policy.Document
	}
	return options
}
