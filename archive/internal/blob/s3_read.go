package blob

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/longsig/longsig/internal/base/message"
)

// resumptions is how often in a row a download may break without having brought a byte.
const resumptions = 3

// Get implements Store. A download that breaks off is taken up where it ended.
func (s *S3) Get(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error) {
	d := &download{S3: s, ctx: ctx, name: name, offset: offset, left: length}
	if err := d.request(); err != nil {
		return nil, err
	}
	return d, nil
}

// Size implements Store.
func (s *S3) Size(ctx context.Context, name string) (int64, error) {
	reply, err := s.client.HeadObject(ctx, &s3.HeadObjectInput{Bucket: s.bucket, Key: s.key(name)})
	if err == nil {
		return aws.ToInt64(reply.ContentLength), nil
	}
	// The answer to HEAD has no body, which alone tells a missing key from a missing bucket.
	_, cause := Read(ctx, s, name, 0, 1)
	if cause != nil {
		return 0, cause
	}
	return 0, s.failure(name, err)
}

type download struct {
	*S3
	ctx          context.Context
	name         string
	offset, left int64 // left is negative for all that follows
	// etag keeps a resumption from joining the halves of two blobs.
	etag *string
	body io.ReadCloser
}

func (d *download) request() error {
	d.body = http.NoBody
	query := &s3.GetObjectInput{Bucket: d.bucket, Key: d.key(d.name), IfMatch: d.etag}
	if d.left > 0 {
		query.Range = aws.String(fmt.Sprintf("bytes=%d-%d", d.offset, d.offset+d.left-1))
	} else if d.offset > 0 {
		query.Range = aws.String(fmt.Sprintf("bytes=%d-", d.offset))
	}
	reply, err := d.client.GetObject(d.ctx, query)
	switch {
	case status(err) == http.StatusRequestedRangeNotSatisfiable:
		return nil
	case err != nil:
		return d.failure(d.name, err)
	case d.offset > 0 && reply.ContentRange == nil:
		reply.Body.Close()
		return message.Err("bucket.no-ranges", d.url)
	}
	d.body, d.etag = reply.Body, reply.ETag
	return nil
}

func (d *download) Read(p []byte) (int, error) {
	if d.left == 0 {
		return 0, io.EOF
	}
	if d.left > 0 && int64(len(p)) > d.left {
		p = p[:d.left]
	}
	for breaks := 0; ; breaks++ {
		n, err := d.body.Read(p)
		d.offset += int64(n)
		if d.left > 0 {
			d.left -= int64(n)
		}
		switch {
		case err == nil || errors.Is(err, io.EOF):
			return n, err
		case n > 0:
			return n, nil // the next Read meets the fault again
		case breaks == resumptions || d.ctx.Err() != nil:
			return 0, d.failure(d.name, err)
		}
		d.body.Close()
		if err := d.request(); err != nil {
			d.body = io.NopCloser(failedReader{err})
			return 0, err
		}
	}
}

func (d *download) Close() error { return d.body.Close() }

// failedReader keeps a download that could not be resumed from seeming to have ended.
type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }
