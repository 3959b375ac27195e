package xmldsig

import (
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
)

var (
	missingElement   = finding.Failure("xmldsig-element-missing", finding.FormatFailure)
	misplacedElement = finding.Failure("xmldsig-element-misplaced", finding.FormatFailure)
	badValue         = finding.Failure("xmldsig-value-not-base64", finding.FormatFailure)
	hmacRefused      = finding.Doubt("xmldsig-hmac-refused", finding.CryptoConstraintsFailure)
	unknownC14N      = finding.Doubt("xmldsig-canonicalization-unknown", finding.SigConstraintsFailure)
	unknownDigest    = finding.Doubt("xmldsig-digest-unknown", finding.CryptoConstraintsFailure)
	xsltRefused      = finding.Doubt("xmldsig-xslt-refused", finding.SigConstraintsFailure)
	unknownTransform = finding.Doubt("xmldsig-transform-unknown", finding.SigConstraintsFailure)
	badXPath         = finding.Doubt("xmldsig-xpath-unusable", finding.SigConstraintsFailure)
	untransformable  = finding.Failure("xmldsig-data-untransformable", finding.HashFailure)
	ambiguousID      = finding.Failure("xmldsig-id-ambiguous", finding.FormatFailure)
	unknownID        = finding.Doubt("xmldsig-id-not-found", finding.SignedDataNotFound)
	badPointer       = finding.Doubt("xmldsig-xpointer-unusable", finding.SignedDataNotFound)
	entryUnsigned    = finding.Doubt("xmldsig-manifest-entry-unsigned", finding.SigConstraintsFailure)
	signsNothing     = finding.Warning("xmldsig-reference-empty")
	badKeyInfo       = finding.Warning("xmldsig-keyinfo-unusable")
)

// Fault is the reason why some signed data cannot be worked out.
type Fault struct{ finding.Finding }

func (f *Fault) Error() string { return f.Message.String() }

// Unwrap gives the message to whoever words the error.
func (f *Fault) Unwrap() error { return &message.Error{Text: f.Message} }

func fault(kind *finding.Kind, args ...any) error { return &Fault{kind.With(args...)} }

// ErrMissing is wrapped by the error for a reference to a file that was not given.
var ErrMissing = message.Err("xmldsig.file-not-given")
