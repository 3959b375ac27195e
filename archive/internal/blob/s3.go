package blob

import (
	"cmp"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"net/http"
	"net/url"
	"os"
	"path"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
)

const (
	attempts     = 4
	firstBackoff = 100 * time.Millisecond
	maxReply     = 8 << 20
	emptySHA256  = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
)

// S3Options names a bucket. Nothing is taken from the environment, and no
// address is contacted but URL.
type S3Options struct {
	// URL is the endpoint, the bucket and any prefix: https://host/bucket/prefix.
	URL                                string
	Region                             string
	AccessKey, SecretKey, SessionToken string
	Client                             *http.Client
	// Now dates the requests, so it must be the real time.
	Now func() time.Time
}

// S3 is a Store in an S3-compatible bucket, addressed by path.
type S3 struct {
	o      S3Options
	bucket *url.URL
	prefix string // empty, or ending in "/"
	signer *v4.Signer
}

// NewS3 checks the options. It contacts nobody.
func NewS3(o S3Options) (*S3, error) {
	u, err := url.Parse(o.URL)
	if err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Host == "" || u.User != nil || strings.Trim(u.Path, "/") == "" {
		return nil, errors.New("the bucket's address must have the form https://HOST/BUCKET or https://HOST/BUCKET/PREFIX")
	}
	if o.AccessKey == "" || o.SecretKey == "" {
		return nil, errors.New("the bucket needs an access key and a secret key")
	}
	o.Region = cmp.Or(o.Region, "us-east-1")
	// A redirect would take the session token elsewhere.
	client := *o.Client
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	o.Client = &client
	bucket, prefix, _ := strings.Cut(strings.TrimPrefix(path.Clean(u.Path), "/")+"/", "/")
	if strings.ContainsFunc(prefix, func(r rune) bool { return !strings.ContainsRune(plain, r) }) {
		return nil, errors.New("a prefix in the bucket may hold only ASCII letters, digits and - _ . /")
	}
	signer := v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
	return &S3{o, &url.URL{Scheme: u.Scheme, Host: u.Host, Path: "/" + bucket}, prefix, signer}, nil
}

// plain is what every service escapes alike when it checks a signature.
const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_./"

// Draft creates the file in the system's temporary folder.
func (s *S3) Draft() (*os.File, error) {
	draft, err := os.CreateTemp("", "longsig-draft-")
	if err == nil {
		os.Remove(draft.Name()) // where an open file can be unlinked, a crash leaves nothing
	}
	return draft, err
}

// Settle has nothing to do: an object that can be read is durable.
func (s *S3) Settle(string) error { return nil }

// Put uploads the draft with its digests, on condition that the name is free.
func (s *S3) Put(ctx context.Context, name string, draft *os.File) error {
	info, err := draft.Stat()
	if err != nil {
		return err
	}
	body := io.NewSectionReader(draft, 0, info.Size())
	strong, weak := sha256.New(), md5.New() // buckets with Object Lock insist on Content-MD5
	if _, err := io.Copy(io.MultiWriter(strong, weak), body); err != nil {
		return err
	}
	reply, err := s.do(ctx, http.MethodPut, s.bucket.JoinPath(s.prefix+name), body, http.Header{
		"If-None-Match":        {"*"},
		"Content-Md5":          {base64.StdEncoding.EncodeToString(weak.Sum(nil))},
		"X-Amz-Content-Sha256": {hex.EncodeToString(strong.Sum(nil))},
	})
	if err == nil {
		return reply.Body.Close()
	}
	// An attempt whose answer was lost may have stored these very bytes.
	if errors.Is(err, fs.ErrExist) && s.holds(ctx, name, strong.Sum(nil)) {
		return nil
	}
	return err
}

func (s *S3) holds(ctx context.Context, name string, digest []byte) bool {
	r, err := s.Get(ctx, name, 0, -1)
	if err != nil {
		return false
	}
	defer r.Close()
	h := sha256.New()
	_, err = io.Copy(h, r)
	return err == nil && string(h.Sum(nil)) == string(digest)
}

// Get implements Store.
func (s *S3) Get(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error) {
	header := http.Header{"Accept-Encoding": {"identity"}}
	if length > 0 {
		header.Set("Range", fmt.Sprintf("bytes=%d-%d", offset, offset+length-1))
	} else if offset > 0 {
		header.Set("Range", fmt.Sprintf("bytes=%d-", offset))
	}
	reply, err := s.do(ctx, http.MethodGet, s.bucket.JoinPath(s.prefix+name), nil, header)
	if refusal, ok := errors.AsType[*refusal](err); ok && refusal.status == http.StatusRequestedRangeNotSatisfiable {
		return http.NoBody, nil
	}
	if err != nil {
		return nil, err
	}
	if offset > 0 && reply.StatusCode != http.StatusPartialContent {
		reply.Body.Close()
		return nil, fmt.Errorf("%s ignores requests for a range, which the archive needs", s.bucket)
	}
	if length < 0 {
		return reply.Body, nil
	}
	return struct {
		io.Reader
		io.Closer
	}{io.LimitReader(reply.Body, length), reply.Body}, nil
}

// List implements Store.
func (s *S3) List(ctx context.Context, folder, after string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		query := url.Values{"list-type": {"2"}, "prefix": {s.prefix + folder + "/"}}
		if after != "" {
			query.Set("start-after", s.prefix+after)
		}
		for {
			page, err := s.list(ctx, query)
			if err != nil {
				yield("", err)
				return
			}
			for _, key := range page.Keys {
				if name := strings.TrimPrefix(key, s.prefix); name > after && !yield(name, nil) {
					return
				}
			}
			if page.NextContinuationToken == "" {
				return
			}
			query.Set("continuation-token", page.NextContinuationToken)
		}
	}
}

type listing struct {
	XMLName               xml.Name `xml:"ListBucketResult"`
	Keys                  []string `xml:"Contents>Key"`
	NextContinuationToken string
}

func (s *S3) list(ctx context.Context, query url.Values) (page listing, err error) {
	u := *s.bucket
	u.RawQuery = query.Encode()
	reply, err := s.do(ctx, http.MethodGet, &u, nil, http.Header{})
	if err != nil {
		return page, err
	}
	defer reply.Body.Close()
	if err := xml.NewDecoder(io.LimitReader(reply.Body, maxReply)).Decode(&page); err != nil {
		return page, fmt.Errorf("listing %s: %w", s.bucket, err)
	}
	return page, nil
}

// refusal is an answer other than success.
type refusal struct {
	Code, Message string
	request       string
	status        int
}

func (r *refusal) Error() string {
	return strings.TrimSpace(fmt.Sprintf("%s: HTTP %d %s %s", r.request, r.status, r.Code, r.Message))
}

// Is takes only a missing key for a missing blob: a missing bucket is no empty archive.
func (r *refusal) Is(target error) bool {
	return target == fs.ErrNotExist && r.Code == "NoSuchKey" || target == fs.ErrExist && r.status == http.StatusPreconditionFailed
}

// do sends a request, and again after a fault that may pass.
func (s *S3) do(ctx context.Context, method string, u *url.URL, body *io.SectionReader, header http.Header) (*http.Response, error) {
	for attempt := 0; ; attempt++ {
		reply, err := s.send(ctx, method, u, body, header.Clone())
		refusal, refused := errors.AsType[*refusal](err)
		final := refused && refusal.status < 500 && refusal.status != http.StatusConflict && refusal.status != http.StatusTooManyRequests
		if err == nil || final || attempt == attempts-1 {
			return reply, err
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(firstBackoff << attempt):
		}
	}
}

func (s *S3) send(ctx context.Context, method string, u *url.URL, body *io.SectionReader, header http.Header) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, u.String(), nil)
	if err != nil {
		return nil, err
	}
	if body != nil && body.Size() > 0 {
		request.Body, request.ContentLength = io.NopCloser(io.NewSectionReader(body, 0, body.Size())), body.Size()
	}
	digest := cmp.Or(header.Get("X-Amz-Content-Sha256"), emptySHA256)
	header.Set("X-Amz-Content-Sha256", digest)
	request.Header = header
	keys := aws.Credentials{AccessKeyID: s.o.AccessKey, SecretAccessKey: s.o.SecretKey, SessionToken: s.o.SessionToken}
	if err := s.signer.SignHTTP(ctx, keys, request, digest, "s3", s.o.Region, s.o.Now()); err != nil {
		return nil, err
	}
	reply, err := s.o.Client.Do(request)
	if err != nil || reply.StatusCode/100 == 2 {
		return reply, err
	}
	defer reply.Body.Close()
	r := &refusal{request: method + " " + u.String(), status: reply.StatusCode}
	xml.NewDecoder(io.LimitReader(reply.Body, maxReply)).Decode(r) // without a body, the status has to do
	return nil, r
}
