package longsig

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/longsig/longsig/internal/engine/profile"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/timestamp"
)

// call is what one exported function holds until it returns.
type call struct {
	ctx     context.Context
	name    string
	closers []io.Closer
	profile *profile.Profile // nil if none is asked for
	err     error            // from a callback that could not return it
}

func begin(ctx context.Context, f *File) *call { return &call{ctx: ctx, name: f.name} }

// end releases what the call opened, and puts the file's name on its error.
func (c *call) end(err *error) {
	for _, closer := range c.closers {
		closer.Close()
	}
	if *err = cmp.Or(c.err, *err); *err != nil {
		*err = fmt.Errorf("%s: %w", c.name, *err)
	}
}

// watched counts what is read, and lets a context end the hashing of a large file.
type watched struct {
	ctx  context.Context
	r    io.ReaderAt
	read *atomic.Int64
}

func (c *watched) ReadAt(p []byte, off int64) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	c.read.Add(int64(len(p)))
	return c.r.ReadAt(p, off)
}

func clock(now func() time.Time) func() time.Time {
	if now == nil {
		return time.Now
	}
	return now
}

// stamper is nil without a client.
func (c *call) stamper(client *timestamp.Client, h algo.Hash) *model.Stamper {
	if client == nil {
		return nil
	}
	return &model.Stamper{
		Hash: h,
		Size: func() (int, error) {
			size, err := client.TokenSize(c.ctx)
			return size, model.FromAuthority(err)
		},
		Stamp: func(digest []byte) (*rfc3161.Token, error) {
			got, err := client.Stamp(c.ctx, h.Crypto(), digest)
			if err != nil {
				return nil, model.FromAuthority(err)
			}
			token, err := rfc3161.ParseToken(got.Raw, nil)
			if err == nil && token.Mechanism != rfc3161.Signature {
				err = fmt.Errorf("a %v token cannot go into a signature: %w", token.Mechanism, rfc3161.ErrUnsigned)
			}
			return token, model.FromAuthority(err)
		},
	}
}
