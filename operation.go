package longsig

import (
	"cmp"
	"context"
	"errors"
	"io"
	"sync/atomic"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/profile"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/timestamp"
)

// operation is what one exported function holds until it returns.
type operation struct {
	ctx     context.Context
	name    string
	closers []io.Closer
	profile *profile.Profile // nil if none is asked for
	err     error            // from a callback that could not return it
	// warnings are about the time-stamps that it got.
	warnings finding.List
	// readFailed says that a file's storage failed, which is no fault of what it holds.
	readFailed atomic.Bool
}

func begin(ctx context.Context, f *File) *operation { return &operation{ctx: ctx, name: f.name} }

// end releases what the operation opened, and gives its error a type and the file's name.
func (op *operation) end(err *error) {
	for _, closer := range op.closers {
		closer.Close()
	}
	cause := cmp.Or(op.err, *err)
	if cause != nil {
		*err = message.In(op.name, classify(cause, time.Now()))
	}
}

// read reads a signed file of any format.
func (op *operation) read(in *input) (*model.Document, error) {
	doc, err := format.Read(in.Input)
	return doc, op.badFile(err)
}

// badFile marks an error from a format's reader, unless something other than the file's bytes caused it.
func (op *operation) badFile(err error) error {
	if err == nil || op.readFailed.Load() || limit.Is(err) || errors.Is(err, ErrPassword) || errors.Is(err, model.ErrDigestOnly) {
		return err
	}
	return &BadFileError{err}
}

// rereader reads the input again, for comparing a result with it. Keeping the
// first reading instead would double the memory that a large file takes.
func rereader(in *input) func() (*model.Document, error) {
	return func() (*model.Document, error) {
		doc, err := format.Read(in.Input)
		if errors.Is(err, ErrNoSignature) {
			return nil, nil
		}
		return doc, err
	}
}

// judging returns the verifier's options under a trust.
func judging(trust anchors.Trust) validate.Options {
	return validate.Options{Trust: trust, ReadPart: format.ReadPart}
}

// watched counts what is read, and lets a context end the hashing of a large file.
type watched struct {
	op   *operation
	r    io.ReaderAt
	read *atomic.Int64
}

func (w *watched) ReadAt(p []byte, off int64) (n int, err error) {
	err = w.op.ctx.Err()
	if err == nil {
		w.read.Add(int64(len(p)))
		n, err = w.r.ReadAt(p, off)
	}
	if err != nil && err != io.EOF {
		w.op.readFailed.Store(true)
	}
	return n, err
}

func clock(now func() time.Time) func() time.Time {
	if now == nil {
		return time.Now
	}
	return now
}

// stamper is nil without a client.
func (op *operation) stamper(client *timestamp.Client, h algo.Hash) *model.Stamper {
	if client == nil {
		return nil
	}
	return &model.Stamper{
		Hash: h,
		Size: client.LargestToken,
		Stamp: func(digest []byte) (*rfc3161.Token, error) {
			got, err := client.Stamp(op.ctx, h.Crypto(), digest)
			if err != nil {
				return nil, model.FromAuthority(err)
			}
			token, err := rfc3161.ParseToken(got.Raw, nil)
			if err == nil && token.Mechanism != rfc3161.Signature {
				err = message.Err("longsig.unsigned-token", token.Mechanism, rfc3161.ErrUnsigned)
			}
			return token, model.FromAuthority(err)
		},
	}
}
