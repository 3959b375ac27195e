package longsig

import (
	"context"
	"crypto"
	"io"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/extend"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/timestamp"
)

// TimestampOptions says how to time-stamp a file.
type TimestampOptions struct {
	// TSA is required.
	TSA *timestamp.Client
	// Hash is for the imprint. Zero means SHA-256.
	Hash crypto.Hash
	// FurtherHashes put more digests of the file into a bare token (ExtHash in
	// JIS X 5063-1), which a plain RFC 3161 authority refuses.
	FurtherHashes []crypto.Hash
	// Embed writes a PDF with a document time-stamp added, instead of a bare token.
	Embed bool
	// Container writes one of that kind instead, with the file, any Content, and the token.
	Container Container
	Content   []*File
	// Password opens an encrypted PDF.
	Password string
	// Now, if set, is the clock with which the token must agree within five
	// minutes. The token is then also refused if Trust shows it to be useless.
	Now   func() time.Time
	Trust pki.Trust
}

// Timestamp gets proof that a file exists now, writes it to w, and returns the
// time in it. Verify a bare token with the file as its content.
func Timestamp(ctx context.Context, w io.Writer, f *File, opts TimestampOptions) (_ time.Time, err error) {
	op := begin(ctx, f)
	defer op.end(&err)
	if opts.TSA == nil {
		return time.Time{}, message.Err("longsig.no-authority")
	}
	if opts.Hash == 0 {
		opts.Hash = f.hash
	}
	h, err := chooseHash(opts.Hash, algo.SHA256, nil, time.Time{})
	if err != nil {
		return time.Time{}, err
	}
	options := extend.Options{Stamper: op.stamper(opts.TSA, h), Now: clock(opts.Now), Validation: judging(anchors.Compile(opts.Trust))}
	in := op.input(f, opts.Content, opts.Password, options.Validation.Cache)
	embed := opts.Embed || opts.Container != ""
	if opts.Container == "" && len(opts.Content) > 0 {
		return time.Time{}, message.Err("longsig.content-needs-container")
	}
	if embed && len(opts.FurtherHashes) > 0 {
		return time.Time{}, message.Err("longsig.further-hashes-embedded")
	}
	if embed {
		if opts.Now != nil {
			options.Stamper = options.Checked(ctx, &op.warnings)
		}
		return op.embedTimestamp(w, in, opts.Container, options)
	}
	digests, err := imprints(in.File, append([]crypto.Hash{h.Crypto()}, opts.FurtherHashes...))
	if err != nil {
		return time.Time{}, err
	}
	asked := options.Now()
	token, err := opts.TSA.Stamp(ctx, digests[0].Hash, digests[0].Value, digests[1:]...)
	if err != nil {
		return time.Time{}, model.FromAuthority(err)
	}
	if opts.Now != nil {
		options.Validation.Now = opts.Now()
		if err := checkBareToken(ctx, token.Raw, asked, options.Validation); err != nil {
			return time.Time{}, err
		}
	}
	_, err = w.Write(token.Raw)
	return token.Time, err
}

func checkBareToken(ctx context.Context, raw []byte, asked time.Time, options validate.Options) error {
	token, err := rfc3161.ParseToken(raw, options.Cache)
	if err != nil {
		return model.FromAuthority(err)
	}
	found, err := extend.CheckNewToken(ctx, token, asked, options)
	if err != nil || found.Passes() {
		return err
	}
	return model.FromAuthority(&message.Error{Text: found.Worst().Message})
}

// imprints digests the content under each algorithm, reading it once.
func imprints(content *model.Content, asked []crypto.Hash) (digests []timestamp.Digest, err error) {
	hashes := make([]algo.Hash, len(asked))
	for i := range asked {
		if hashes[i], err = chooseHash(asked[i], algo.SHA256, nil, time.Time{}); err != nil {
			return nil, err
		}
	}
	if err := content.Scan(hashes); err != nil {
		return nil, err
	}
	for _, h := range hashes {
		value, err := content.Digest(h)
		if err != nil {
			return nil, err
		}
		digests = append(digests, timestamp.Digest{Hash: h.Crypto(), Value: value})
	}
	return digests, nil
}

func (op *operation) embedTimestamp(w io.Writer, in *input, kind Container, options extend.Options) (stamped time.Time, err error) {
	doc, err := documentToStamp(in.Input, kind, options)
	if err != nil {
		return stamped, err
	}
	stamper := *options.Stamper
	stamper.Stamp = func(digest []byte) (*rfc3161.Token, error) {
		token, err := options.Stamper.Stamp(digest)
		if err == nil {
			stamped = token.Time
		}
		return token, err
	}
	if doc, err = doc.Editor.Stamp(nil, model.ArchiveStamp, stamper, model.Style{}); err != nil {
		return stamped, err
	}
	if err := op.readBack(in, doc, options); err != nil {
		return stamped, err
	}
	return stamped, doc.File.Stream(w)
}
