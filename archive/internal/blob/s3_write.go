package blob

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

const (
	// partSize is the most that goes up in one request, unless the blob would need too many.
	partSize = 64 << 20
	maxParts = 10_000
)

// Draft creates the file in the system's temporary folder.
func (s *S3) Draft() (*os.File, error) {
	draft, err := os.CreateTemp("", "longsig-draft-")
	if err == nil {
		os.Remove(draft.Name()) // where an open file can be unlinked, a crash leaves nothing
	}
	return draft, err
}

// Sweep has nothing to do, as no draft lies in the bucket.
func (s *S3) Sweep() error { return nil }

// Put uploads the draft on condition that the name is free.
func (s *S3) Put(ctx context.Context, name string, draft *os.File) error {
	return s.upload(ctx, name, draft, aws.String("*"))
}

// Replace implements Store. A versioned bucket keeps nothing of the old blob.
func (s *S3) Replace(ctx context.Context, name string, draft *os.File) error {
	if err := s.upload(ctx, name, draft, nil); err != nil {
		return err
	}
	return s.deleteOldVersions(ctx, name)
}

func (s *S3) upload(ctx context.Context, name string, draft *os.File, ifNoneMatch *string) error {
	info, err := draft.Stat()
	if err != nil {
		return err
	}
	body := io.NewSectionReader(draft, 0, info.Size())
	send := s.sendWhole
	if body.Size() > s.partSize {
		send = s.sendInParts
	}
	err = s.failure(name, send(ctx, name, body, ifNoneMatch))
	// An attempt whose answer was lost may have stored these very bytes, and ended the upload of their parts.
	refused, _ := errors.AsType[*refusal](err)
	if (errors.Is(err, fs.ErrExist) || refused != nil && refused.code == "NoSuchUpload") && s.holds(ctx, name, body) {
		return nil
	}
	return err
}

func (s *S3) sendWhole(ctx context.Context, name string, body *io.SectionReader, ifNoneMatch *string) error {
	sum, err := contentMD5(body)
	if err == nil {
		_, err = s.client.PutObject(ctx, &s3.PutObjectInput{Bucket: s.bucket, Key: s.key(name), Body: body, ContentMD5: sum, IfNoneMatch: ifNoneMatch})
	}
	return err
}

func (s *S3) sendInParts(ctx context.Context, name string, body *io.SectionReader, ifNoneMatch *string) error {
	begun, err := s.client.CreateMultipartUpload(ctx, &s3.CreateMultipartUploadInput{Bucket: s.bucket, Key: s.key(name)})
	if err != nil {
		return err
	}
	parts, err := s.sendParts(ctx, name, begun.UploadId, body)
	if err == nil {
		_, err = s.client.CompleteMultipartUpload(ctx, &s3.CompleteMultipartUploadInput{
			Bucket: s.bucket, Key: s.key(name), UploadId: begun.UploadId, IfNoneMatch: ifNoneMatch,
			MultipartUpload: &types.CompletedMultipartUpload{Parts: parts},
		})
	}
	if err != nil { // the parts would be kept and billed, unseen
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
		defer cancel()
		s.client.AbortMultipartUpload(ctx, &s3.AbortMultipartUploadInput{Bucket: s.bucket, Key: s.key(name), UploadId: begun.UploadId})
	}
	return err
}

func (s *S3) sendParts(ctx context.Context, name string, upload *string, body *io.SectionReader) (parts []types.CompletedPart, err error) {
	size := max(s.partSize, (body.Size()+maxParts-1)/maxParts)
	for offset := int64(0); offset < body.Size(); offset += size {
		part, number := io.NewSectionReader(body, offset, min(size, body.Size()-offset)), aws.Int32(int32(len(parts)+1))
		sum, err := contentMD5(part)
		if err != nil {
			return nil, err
		}
		reply, err := s.client.UploadPart(ctx, &s3.UploadPartInput{
			Bucket: s.bucket, Key: s.key(name), UploadId: upload, PartNumber: number, Body: part, ContentMD5: sum,
		})
		if err != nil {
			return nil, err
		}
		parts = append(parts, types.CompletedPart{ETag: reply.ETag, PartNumber: number})
	}
	return parts, nil
}

// contentMD5 lets the server check an upload. Buckets with Object Lock insist on it.
func contentMD5(body *io.SectionReader) (*string, error) {
	h := md5.New()
	_, err := io.Copy(h, io.NewSectionReader(body, 0, body.Size()))
	return aws.String(base64.StdEncoding.EncodeToString(h.Sum(nil))), err
}

func (s *S3) holds(ctx context.Context, name string, body *io.SectionReader) bool {
	stored, err := s.Get(ctx, name, 0, -1)
	if err != nil {
		return false
	}
	defer stored.Close()
	theirs, ours := sha256.New(), sha256.New()
	_, errTheirs := io.Copy(theirs, stored)
	_, errOurs := io.Copy(ours, io.NewSectionReader(body, 0, body.Size()))
	return errTheirs == nil && errOurs == nil && bytes.Equal(theirs.Sum(nil), ours.Sum(nil))
}
