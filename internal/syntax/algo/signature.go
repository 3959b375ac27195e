package algo

import (
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Scheme is a way of signing. Zero stands for an unknown one.
type Scheme uint8

const (
	RSA Scheme = iota + 1 // PKCS #1 v1.5
	RSAPSS
	DSA
	ECDSA
	Ed25519
	Ed448
	MLDSA44
	MLDSA65
	MLDSA87
)

func (s Scheme) String() string {
	return [...]string{"unknown", "RSA", "RSA-PSS", "DSA", "ECDSA", "Ed25519", "Ed448", "ML-DSA-44", "ML-DSA-65", "ML-DSA-87"}[s]
}

// Pure reports whether the scheme takes the message itself, not its digest.
func (s Scheme) Pure() bool { return s >= Ed25519 }

// Signature is a signature algorithm with its parameters.
type Signature struct {
	Scheme Scheme
	// Hash is zero for pure schemes, and where the identifier names only the
	// key type, as CMS allows; the caller then fills it in.
	Hash       Hash
	MGFHash    Hash // RSA-PSS only
	SaltLength int  // RSA-PSS only
	// Plain says that a DSA or ECDSA value is r‖s, as in XML and JWS, not DER.
	Plain bool
	// Unknown is the identifier as found, when Scheme is zero.
	Unknown string
}

func (s Signature) String() string { return s.Message().String() }

// Message implements [message.Source].
func (s Signature) Message() message.Text {
	switch {
	case s.Scheme == 0 && s.Unknown == "":
		return message.New("algo.unnamed")
	case s.Scheme == 0 && s.Unknown == oidPSS:
		return message.New("algo.unusable-pss")
	case s.Scheme == 0:
		return message.Verbatim(s.Unknown)
	case s.Hash == 0:
		return message.Verbatim(s.Scheme.String())
	}
	return message.New("algo.scheme-with-hash", s.Scheme, s.Hash)
}

// PSS returns RSA-PSS with the usual parameters for h.
func PSS(h Hash) Signature {
	return Signature{Scheme: RSAPSS, Hash: h, MGFHash: h, SaltLength: h.Size()}
}

// Message is what a signature value is computed over. Digest, under the
// algorithm's hash, stands in for Bytes that are too large to hold; pure
// schemes need Bytes.
type Message struct {
	Bytes  []byte
	Digest []byte
}

const (
	pkcs1     = "1.2.840.113549.1.1."
	x962      = "1.2.840.10045."
	nistSigs  = "2.16.840.1.101.3.4.3."
	bsiPlain  = "0.4.0.127.0.7.1.1.4.1."
	oidRSA    = pkcs1 + "1"
	oidMGF1   = pkcs1 + "8"
	oidPSS    = pkcs1 + "10"
	oidDSA    = "1.2.840.10040.4.1"
	oidEC     = x962 + "2.1"
	xmldsig11 = "http://www.w3.org/2009/xmldsig11#"
)

// signatures lists each algorithm's names. The first row that fits is written.
var signatures = []struct {
	scheme   Scheme
	hash     Hash
	oid, uri string
}{
	{RSA, 0, oidRSA, ""},
	{RSA, MD5, pkcs1 + "4", more2001 + "rsa-md5"},
	{RSA, SHA1, pkcs1 + "5", xmldsig + "rsa-sha1"},
	{RSA, SHA1, "1.3.14.3.2.29", ""},
	{RSA, RIPEMD160, "1.3.36.3.3.1.2", more2001 + "rsa-ripemd160"},
	{RSA, RIPEMD160, "", "http://www.w3.org/2001/04/xmldsig-more/rsa-ripemd160"}, // RFC 4051's misprint
	{RSA, SHA224, pkcs1 + "14", more2001 + "rsa-sha224"},
	{RSA, SHA256, pkcs1 + "11", more2001 + "rsa-sha256"},
	{RSA, SHA384, pkcs1 + "12", more2001 + "rsa-sha384"},
	{RSA, SHA512, pkcs1 + "13", more2001 + "rsa-sha512"},
	{RSA, SHA512_224, pkcs1 + "15", ""},
	{RSA, SHA512_256, pkcs1 + "16", ""},
	{RSA, SHA3_224, nistSigs + "13", ""},
	{RSA, SHA3_256, nistSigs + "14", ""},
	{RSA, SHA3_384, nistSigs + "15", ""},
	{RSA, SHA3_512, nistSigs + "16", ""},
	{RSAPSS, MD5, "", more2007 + "md5-rsa-MGF1"},
	{RSAPSS, SHA1, "", more2007 + "sha1-rsa-MGF1"},
	{RSAPSS, RIPEMD160, "", more2007 + "ripemd160-rsa-MGF1"},
	{RSAPSS, SHA224, "", more2007 + "sha224-rsa-MGF1"},
	{RSAPSS, SHA256, "", more2007 + "sha256-rsa-MGF1"},
	{RSAPSS, SHA384, "", more2007 + "sha384-rsa-MGF1"},
	{RSAPSS, SHA512, "", more2007 + "sha512-rsa-MGF1"},
	{RSAPSS, SHA3_224, "", more2007 + "sha3-224-rsa-MGF1"},
	{RSAPSS, SHA3_256, "", more2007 + "sha3-256-rsa-MGF1"},
	{RSAPSS, SHA3_384, "", more2007 + "sha3-384-rsa-MGF1"},
	{RSAPSS, SHA3_512, "", more2007 + "sha3-512-rsa-MGF1"},
	{DSA, 0, oidDSA, ""},
	{DSA, SHA1, "1.2.840.10040.4.3", xmldsig + "dsa-sha1"},
	{DSA, SHA1, "1.3.14.3.2.27", ""},
	{DSA, SHA224, nistSigs + "1", ""},
	{DSA, SHA256, nistSigs + "2", xmldsig11 + "dsa-sha256"},
	{DSA, SHA384, nistSigs + "3", ""},
	{DSA, SHA512, nistSigs + "4", ""},
	{DSA, SHA3_224, nistSigs + "5", ""},
	{DSA, SHA3_256, nistSigs + "6", ""},
	{DSA, SHA3_384, nistSigs + "7", ""},
	{DSA, SHA3_512, nistSigs + "8", ""},
	{ECDSA, 0, oidEC, ""},
	{ECDSA, SHA1, x962 + "4.1", more2001 + "ecdsa-sha1"},
	{ECDSA, RIPEMD160, "", more2007 + "ecdsa-ripemd160"},
	{ECDSA, SHA224, x962 + "4.3.1", more2001 + "ecdsa-sha224"},
	{ECDSA, SHA256, x962 + "4.3.2", more2001 + "ecdsa-sha256"},
	{ECDSA, SHA384, x962 + "4.3.3", more2001 + "ecdsa-sha384"},
	{ECDSA, SHA512, x962 + "4.3.4", more2001 + "ecdsa-sha512"},
	{ECDSA, SHA3_224, nistSigs + "9", more2021 + "ecdsa-sha3-224"},
	{ECDSA, SHA3_256, nistSigs + "10", more2021 + "ecdsa-sha3-256"},
	{ECDSA, SHA3_384, nistSigs + "11", more2021 + "ecdsa-sha3-384"},
	{ECDSA, SHA3_512, nistSigs + "12", more2021 + "ecdsa-sha3-512"},
	{Ed25519, 0, "1.3.101.112", more2021 + "eddsa-ed25519"},
	{Ed448, 0, "1.3.101.113", more2021 + "eddsa-ed448"},
	{MLDSA44, 0, nistSigs + "17", ""},
	{MLDSA65, 0, nistSigs + "18", ""},
	{MLDSA87, 0, nistSigs + "19", ""},
}

// plainECDSA holds the identifiers of BSI TR-03111, whose values are r‖s.
var plainECDSA = map[string]Hash{
	bsiPlain + "1": SHA1, bsiPlain + "2": SHA224, bsiPlain + "3": SHA256, bsiPlain + "4": SHA384,
	bsiPlain + "5": SHA512, bsiPlain + "6": RIPEMD160, bsiPlain + "8": SHA3_224, bsiPlain + "9": SHA3_256,
	bsiPlain + "10": SHA3_384, bsiPlain + "11": SHA3_512,
}

// ParseSignature reads a signature AlgorithmIdentifier. One that is unknown or
// malformed gives a Signature that verifies nothing.
func ParseSignature(id ber.Element) Signature {
	r := id.Reader()
	oid := r.OID()
	if oid == oidPSS {
		return parsePSS(r.Next(ber.TagSequence))
	}
	if h, ok := plainECDSA[oid]; ok {
		return Signature{Scheme: ECDSA, Hash: h, Plain: true}
	}
	for _, row := range signatures {
		if row.oid == oid && oid != "" {
			return Signature{Scheme: row.scheme, Hash: row.hash}
		}
	}
	return Signature{Unknown: oid}
}

// parsePSS reads RSASSA-PSS-params (RFC 4055 3.1).
func parsePSS(params ber.Element) Signature {
	s, trailer := PSS(SHA1), 1
	r := params.Reader()
	field := r.Tagged(0)
	if field.More() {
		s.Hash, _ = ParseHash(field.Next(ber.TagSequence))
	}
	field = r.Tagged(1)
	if field.More() {
		s.MGFHash = 0
		mgf := field.Sequence()
		if mgf.OID() == oidMGF1 {
			s.MGFHash, _ = ParseHash(mgf.Next(ber.TagSequence))
		}
	}
	field = r.Tagged(2)
	if field.More() {
		s.SaltLength = field.Int()
	}
	field = r.Tagged(3)
	if field.More() {
		trailer = field.Int()
	}
	r.End()
	if !params.Present() || r.Err() != nil || s.Hash == 0 || s.MGFHash == 0 || s.SaltLength < 0 || trailer != 1 {
		return Signature{Unknown: oidPSS}
	}
	return s
}

// SignatureByURI finds an algorithm by its XML Signature identifier.
func SignatureByURI(uri string) Signature {
	for _, row := range signatures {
		switch {
		case row.uri != uri || uri == "":
		case row.scheme == RSAPSS:
			return PSS(row.hash)
		default:
			return Signature{Scheme: row.scheme, Hash: row.hash, Plain: row.scheme == DSA || row.scheme == ECDSA}
		}
	}
	return Signature{Unknown: uri}
}

func (s Signature) names() (oid, uri string) {
	for _, row := range signatures {
		if row.scheme == s.Scheme && (row.hash == s.Hash || s.Scheme.Pure()) {
			return row.oid, row.uri
		}
	}
	return "", ""
}

// URI returns the XML Signature identifier, or "" if there is none.
func (s Signature) URI() string {
	_, uri := s.names()
	return uri
}

// Identifier returns the DER AlgorithmIdentifier, or nil if there is none.
func (s Signature) Identifier() []byte {
	oid, _ := s.names()
	switch {
	case s.Scheme == RSAPSS:
		return ber.Sequence(ber.OID(oidPSS), s.pssParams())
	case oid == "":
		return nil
	case s.Scheme == RSA:
		return ber.Sequence(ber.OID(oid), ber.Null())
	}
	return ber.Sequence(ber.OID(oid))
}

func (s Signature) pssParams() []byte {
	withNull := func(h Hash) []byte { return ber.Sequence(ber.OID(h.OID()), ber.Null()) }
	var hash, mgf, salt []byte // DER leaves out the defaults
	if s.Hash != SHA1 {
		hash = ber.Tagged(0, withNull(s.Hash))
	}
	if s.MGFHash != SHA1 {
		mgf = ber.Tagged(1, ber.Sequence(ber.OID(oidMGF1), withNull(s.MGFHash)))
	}
	if s.SaltLength != 20 {
		salt = ber.Tagged(2, ber.Int(int64(s.SaltLength)))
	}
	return ber.Sequence(hash, mgf, salt)
}
