// Package longsig signs, time-stamps, extends, renews and verifies CAdES,
// XAdES, PAdES and JAdES signatures, so that they stay provable for decades.
//
// Start with [Sign], [Extend] and [Verifier.Verify]. A [Signer] keeps the settings for
// many documents. [Prepare] and [Finish] sign in two steps, for keys that are elsewhere.
// [Inspect] and [Extract] look into
// a signed file, and [Timestamp] stamps any file.
//
// Time, trust and network are arguments: nothing is trusted, and no address in
// a certificate is contacted, unless a [pki.Trust] says so. A verdict is a
// value; an error means that the work could not be done, and wraps a
// [TryLaterError], a [BadFileError] or a [LimitError] where one of those is why.
//
// Programs written against this module's exported names keep working in later
// releases, and so does what they store. Option structs gain fields, so name
// the fields that you set.
package longsig

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
)

// Format is a signature format.
type Format string

// The formats, with the kind of document for which each is the default.
const (
	CAdES Format = "cades" // any file
	XAdES Format = "xades" // XML
	PAdES Format = "pades" // PDF
	JAdES Format = "jades" // JSON
)

// Packaging is where the signed document lies relative to the signature.
type Packaging string

// The packagings. Enveloped is the default for XAdES and PAdES, and Enveloping for the others.
const (
	Enveloped  Packaging = "enveloped"  // the signature is inside the document
	Enveloping Packaging = "enveloping" // the document is inside the signature
	Detached   Packaging = "detached"   // they are apart
)

// Level is how much protection a signature has.
type Level string

// The levels. Each includes those before it, but for C and X, which are optional.
const (
	B   Level = "B"   // the signature alone
	T   Level = "T"   // a time-stamp proves when it existed
	C   Level = "C"   // references to validation data; CAdES and XAdES only
	X   Level = "X"   // a time-stamp over those references; CAdES and XAdES only
	LT  Level = "LT"  // the certificates and revocation data are in the file
	LTA Level = "LTA" // an archive time-stamp protects all of that, and can be renewed
)

// ParseLevel reads a level by its present or older name (BES, EPES, XL, A), in any letter case.
func ParseLevel(name string) (Level, error) {
	plain := strings.ToUpper(name)
	for _, prefix := range []string{"BASELINE-", "B-", "ES-"} {
		plain = strings.TrimPrefix(plain, prefix)
	}
	older := map[string]Level{"BES": B, "EPES": B, "ES": B, "XL": LT, "X-L": LT, "X-LONG": LT, "A": LTA}
	if level, ok := older[plain]; ok {
		return level, nil
	}
	if !slices.Contains(levels[1:], Level(plain)) {
		return "", message.Err("longsig.unknown-level", name)
	}
	return Level(plain), nil
}

// levels is indexed by model.Level.
var levels = []Level{"", B, T, C, X, LT, LTA}

func (l Level) model() (model.Level, error) {
	level, err := ParseLevel(string(l))
	return model.Level(slices.Index(levels, level)), err
}
