package longsig

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/format/cades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/report"
)

// CAdESOptions are the choices that only CAdES has.
type CAdESOptions struct {
	// ContentType is the content's object identifier. Empty means id-data.
	ContentType string
	// ContentIdentifier names the signed content, so that later signatures can refer to it.
	ContentIdentifier []byte
	// ContentReference links the content to one that was signed earlier.
	ContentReference *ContentReference
	// NoSigningTime leaves out the claimed signing time, which the ETSI baseline requires.
	NoSigningTime bool
}

// ContentReference points to content that was signed with a content identifier (RFC 2634 2.11).
type ContentReference struct {
	ContentType           string
	Identifier, Signature []byte
}

// ReferenceTo returns a reference to the content of a CAdES file. It does not verify that file.
func ReferenceTo(ctx context.Context, signed *File) (_ *ContentReference, err error) {
	c := begin(ctx, signed)
	defer c.end(&err)
	ref, err := cades.ReferenceTo(c.content(signed))
	return (*ContentReference)(ref), err
}

func (o *CAdESOptions) model(policy *SignaturePolicy) cades.Options {
	options := cades.Options{
		NoSigningTime: o.NoSigningTime, ContentType: o.ContentType,
		ContentIdentifier: o.ContentIdentifier, ContentReference: (*cades.ContentReference)(o.ContentReference),
	}
	if policy != nil && policy.Embed {
		options.PolicyDocument = policy.Document
	}
	return options
}

// maxInnerFiles bounds signed files inside signed files.
const maxInnerFiles = 8

var (
	innerPasses      = finding.Note("inner-file-passed")
	innerDoesNotPass = finding.Warning("inner-file-not-passed")
	innerUnreadable  = finding.Warning("inner-file-unreadable")
)

// verifyInner judges each signed file inside doc, and adds what it finds to the
// report. To the outer signature they are data, so its verdict stays.
func verifyInner(ctx context.Context, doc *model.Document, options validate.Options, out *report.Report) (err error) {
	var found finding.List
	for layer := 2; doc.Inner != nil; layer++ {
		var result *validate.Result
		if doc, err = doc.Inner(); doc != nil && layer > maxInnerFiles+1 {
			err = limit.Exceeded("signed files inside signed files", maxInnerFiles)
		} else if doc != nil {
			result, err = validate.Document(ctx, doc, options)
		}
		if limit.Is(err) || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
		if err != nil && !errors.Is(err, model.ErrNoSignature) {
			found.Add(innerUnreadable, layer, err)
		}
		if result == nil {
			break
		}
		found = append(found, innerVerdict(result, layer))
	}
	out.Findings = append(out.Findings, validate.Findings(found)...)
	return nil
}

func innerVerdict(result *validate.Result, layer int) finding.Finding {
	var names []string
	var findings finding.List
	for _, facts := range result.Document.Signatures {
		s, name := result.Of(facts), facts.ID
		if s.Signer != nil {
			name = s.Signer.String()
		}
		names, findings = append(names, name), append(findings, s.Findings...)
	}
	if findings.Passes() {
		return innerPasses.With(layer, strings.Join(names, ", "))
	}
	return innerDoesNotPass.With(layer, strings.Join(names, ", "), result.Report().Indication, findings.Worst().Message)
}
