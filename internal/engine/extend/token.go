package extend

import (
	"context"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/internal/trust/certpath"
)

// clockTolerance is how far an authority's clock may be from ours, beyond the accuracy that it states.
const clockTolerance = 5 * time.Minute

var (
	clockDiffers = finding.Doubt("timestamp-clock-differs", finding.NoPOE)
	useless      = finding.Doubt("new-timestamp-useless", finding.NoPOE)
)

// CheckNewToken judges a token that was asked for at a time and has arrived by
// opts.Now, as far as the trust allows. Its findings pass unless the token
// would prove nothing, or the wrong time.
func CheckNewToken(ctx context.Context, token *rfc3161.Token, asked time.Time, opts validate.Options) (finding.List, error) {
	slack := clockTolerance + token.Accuracy
	if token.Time.Before(asked.Add(-slack)) || token.Time.After(opts.Now.Add(slack)) {
		return finding.List{clockDiffers.With(token.Time, opts.Now)}, nil
	}
	if token.Mechanism != rfc3161.Signature {
		return nil, nil
	}
	if !opts.HasAnchors() {
		opts.Trust = opts.Offline() // nothing that could be fetched would lead anywhere
	}
	judged, _, err := TokenData(ctx, token, opts)
	if err != nil {
		return nil, err
	}
	var found finding.List
	for _, flaw := range flaws(judged) {
		f := useless.With(flaw.Message)
		if flaw.Effect == finding.Undecides {
			f.Sub = flaw.Sub
		}
		found = append(found, f)
	}
	for _, f := range judged.Findings {
		if f.Code == certpath.AuthorityClosed.Code { // its earlier tokens count, but it may issue no more
			found.Add(useless, f.Message)
		}
	}
	if len(found) > 0 || !opts.Trusts(anchors.Timestamping) {
		return found, nil
	}
	for _, f := range judged.Findings {
		if f.Effect >= finding.Undecides {
			found = append(found, asWarning(f))
		}
	}
	return found, nil
}

// Checked returns the stamper of o with a check of each token that it gets. A
// useless one is refused, unless o.Force makes that one of the warnings.
func (o Options) Checked(ctx context.Context, warnings *finding.List) *model.Stamper {
	if o.Stamper == nil {
		return nil
	}
	checked := *o.Stamper
	checked.Stamp = func(digest []byte) (*rfc3161.Token, error) {
		asked := o.Now()
		token, err := o.Stamper.Stamp(digest)
		if err != nil {
			return nil, err
		}
		opts := o.Validation
		opts.Now = o.Now()
		found, err := CheckNewToken(ctx, token, asked, opts)
		if err != nil {
			return nil, err
		}
		if !found.Passes() && !o.Force {
			return nil, model.FromAuthority(&Refusal{Findings: found})
		}
		// From level LT on, the file is judged once it has the token, and knows more.
		if o.Level >= model.LT {
			found = slices.DeleteFunc(found, func(f finding.Finding) bool { return f.Code != clockDiffers.Code })
		}
		for _, f := range found {
			*warnings = append(*warnings, asWarning(f))
		}
		return token, nil
	}
	return &checked
}

// TokenData judges a bare token's authority at opts.Now, and returns the
// judgment with the validation data that it rests on, to be embedded before a
// further time-stamp covers the token.
func TokenData(ctx context.Context, token *rfc3161.Token, opts validate.Options) (*validate.Timestamp, pkix.Data, error) {
	stamp := &model.Timestamp{
		Kind: model.ArchiveStamp, Token: token, Raw: token.Raw,
		// The question is about the authority alone; the caller knows what it stamped.
		Check: func() (*model.Imprint, error) { return &model.Imprint{Match: model.Matches}, nil },
	}
	result, err := validate.Document(ctx, &model.Document{Timestamps: []*model.Timestamp{stamp}}, opts)
	if err != nil {
		return nil, pkix.Data{}, err
	}
	judged := result.Timestamps[0]
	if judged.Answer == nil {
		return judged, pkix.Data{}, nil
	}
	return judged, judged.Answer.Used, nil
}
