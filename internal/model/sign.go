package model

import (
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// ErrNoSignature is wrapped by a reader whose file is sound but not signed.
var ErrNoSignature = message.Err("model.no-signature")

// Draft is a signature that lacks only its value.
type Draft struct {
	Message algo.Message
	// State is stored by users, so its encoding must stay readable for good.
	// It holds no copy of a large document.
	State []byte
}

// Packaging is where the signed data lies relative to the signature.
type Packaging string

const (
	Enveloped  Packaging = "enveloped"
	Enveloping Packaging = "enveloping"
	Detached   Packaging = "detached"
)

// Request describes a signature to make. A format refuses, by name, an option
// that it cannot honour.
type Request struct {
	// Chain starts with the signer's certificate.
	Chain     []*pkix.Certificate
	Algorithm algo.Signature
	Hash      algo.Hash // for content and references
	Packaging Packaging
	Time      time.Time
	Style     Style
	// ID names the signature, or its PDF field. Empty lets the format choose.
	ID string

	// Parallel adds a signer to the signed file in Input.File, instead of signing that file as data.
	Parallel bool
	// CounterSign is the ID of the signature in Input.File to counter-sign.
	CounterSign string

	Policy *PolicyRef
	Claims Claims
	// Stamper is set when the signature will be time-stamped.
	Stamper *Stamper
	// StampContent asks for a content time-stamp from Stamper.
	StampContent bool

	// Permits decides what earlier signatures allow. Nil allows everything.
	Permits Permits

	// Container is the kind that was asked for, if any, and Inner the format of a signature in a container.
	Container string
	Inner     *Format

	// Options is the format's own Options type, or nil.
	Options any
}
