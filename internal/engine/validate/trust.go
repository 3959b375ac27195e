package validate

import (
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/pki"
)

// Under returns the options for a user's trust, with a new cache. The caller sets Now.
func Under(trust pki.Trust) Options { return Options{Trust: anchors.Compile(trust)} }

// ask judges a certificate with all that this run knows.
func (v *run) ask(q anchors.Question) (*certpath.Answer, error) { return v.inquiry.Ask(v.ctx, q) }
