package blob

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"iter"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os"
	"path"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/feature/ec2/imds"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/web"
)

// A request is tried for 13 to 25 seconds, which outlasts the throttling that
// Amazon S3 applies while it spreads a busy prefix.
const (
	attempts     = 9
	firstBackoff = 100 * time.Millisecond
	// A refused connection is more often a wrong address than a passing fault.
	connectAttempts = 4
)

// S3Options names a bucket.
type S3Options struct {
	// URL is the endpoint, the bucket and any prefix: https://host/bucket/prefix.
	URL                                string
	Region                             string
	AccessKey, SecretKey, SessionToken string
	// Ambient lets the AWS SDK find credentials, and a region, if no keys are
	// given: in its variables and files, or as a role's, which it keeps fresh.
	Ambient bool
	// Client carries the requests. Nil means one that follows HTTPS_PROXY and NO_PROXY.
	Client *http.Client
}

// S3 is a Store in an S3-compatible bucket, addressed by path.
type S3 struct {
	client   *s3.Client
	url      string // of the bucket
	bucket   *string
	prefix   string // empty, or ending in "/"
	partSize int64
}

// NewS3 checks the options. It contacts nobody.
func NewS3(o S3Options) (*S3, error) {
	u, err := url.Parse(o.URL)
	if err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Host == "" || u.User != nil || strings.Trim(u.Path, "/") == "" {
		return nil, message.Err("bucket.bad-address")
	}
	bucket, prefix, _ := strings.Cut(strings.TrimPrefix(path.Clean(u.Path), "/")+"/", "/")
	if strings.ContainsFunc(prefix, func(r rune) bool { return !strings.ContainsRune(plain, r) }) {
		return nil, message.Err("bucket.bad-prefix")
	}
	keys, region, err := o.credentials(u.Hostname())
	if err != nil {
		return nil, err
	}
	endpoint := u.Scheme + "://" + u.Host
	client := s3.New(s3.Options{
		BaseEndpoint: &endpoint, UsePathStyle: true, Region: cmp.Or(o.Region, region, "us-east-1"),
		Credentials: keys, HTTPClient: o.httpClient(), Retryer: newRetryer(),
		// Other makers' servers lack the SDK's newer checksums. Uploads carry Content-MD5, and the archive checks what it reads.
		RequestChecksumCalculation: aws.RequestChecksumCalculationWhenRequired,
		ResponseChecksumValidation: aws.ResponseChecksumValidationWhenRequired,
	})
	return &S3{client, endpoint + "/" + bucket, &bucket, prefix, partSize}, nil
}

// plain is what every service escapes alike when it checks a signature.
const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_./"

func (o S3Options) credentials(host string) (_ aws.CredentialsProvider, region string, err error) {
	switch {
	case o.AccessKey != "" && o.SecretKey != "":
		return credentials.NewStaticCredentialsProvider(o.AccessKey, o.SecretKey, o.SessionToken), "", nil
	case !o.Ambient || o.AccessKey != "" || o.SecretKey != "":
		return nil, "", message.Err("bucket.no-keys")
	}
	options := []func(*config.LoadOptions) error{config.WithRegion(o.Region)}
	if !atAmazon(host) && os.Getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT") == "" {
		// An EC2 instance's role is of no use to another provider, and is not to be shown to one.
		options = append(options, config.WithEC2IMDSClientEnableState(imds.ClientDisabled))
	}
	found, err := config.LoadDefaultConfig(context.Background(), options...)
	if err != nil {
		return nil, "", message.Err("bucket.no-credentials", err)
	}
	return aws.CredentialsProviderFunc(func(ctx context.Context) (aws.Credentials, error) {
		keys, err := found.Credentials.Retrieve(ctx) // cached until they are about to expire
		if err != nil {
			err = &credentialsError{err}
		}
		return keys, err
	}), found.Region, nil
}

func atAmazon(host string) bool {
	return strings.HasSuffix(host, ".amazonaws.com") || strings.HasSuffix(host, ".amazonaws.com.cn") || strings.HasSuffix(host, ".api.aws")
}

// credentialsError hides its cause from the retryer, as the provider has made its own attempts.
type credentialsError struct{ cause error }

func (e *credentialsError) Message() message.Text {
	return message.New("bucket.no-credentials", e.cause)
}
func (e *credentialsError) Error() string { return e.Message().String() }

func (o S3Options) httpClient() *http.Client {
	client := *cmp.Or(o.Client, &http.Client{Timeout: time.Hour, Transport: &http.Transport{
		Proxy: web.Proxy, TLSHandshakeTimeout: time.Minute, ResponseHeaderTimeout: 2 * time.Minute, IdleConnTimeout: time.Minute,
	}})
	// A redirect would take the session token elsewhere.
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &client
}

func newRetryer() aws.Retryer {
	standard := retry.NewStandard(func(o *retry.StandardOptions) {
		o.MaxAttempts, o.RateLimiter = attempts, ratelimit.None
		o.Backoff = retry.BackoffDelayerFunc(func(attempt int, err error) (time.Duration, error) {
			if status(err) == 0 && attempt >= connectAttempts {
				return 0, err
			}
			return backoff(attempt), nil
		})
	})
	// Two conditional writes of one name can meet; the next attempt learns which won.
	return retry.AddWithErrorCodes(standard, "ConditionalRequestConflict", "OperationAborted")
}

// backoff doubles with each attempt, and varies so that workers do not come back together.
func backoff(attempt int) time.Duration {
	longest := firstBackoff << max(attempt-1, 0)
	return longest/2 + rand.N(longest/2)
}

func status(err error) int {
	var reply interface{ HTTPStatusCode() int }
	if errors.As(err, &reply) {
		return reply.HTTPStatusCode()
	}
	return 0
}

// refusal is an answer other than success.
type refusal struct {
	url, code, text string
	status          int
}

func (r *refusal) Message() message.Text {
	return message.New("bucket.refused", r.url, r.status, strings.TrimSpace(r.code+" "+r.text))
}

func (r *refusal) Error() string { return r.Message().String() }

// Is takes only a missing key for a missing blob: a missing bucket is no empty archive.
func (r *refusal) Is(target error) bool {
	return target == fs.ErrNotExist && r.code == "NoSuchKey" || target == fs.ErrExist && r.status == http.StatusPreconditionFailed
}

// failure puts an error of the SDK in the terms of Store.
func (s *S3) failure(name string, err error) error {
	if err == nil {
		return nil
	}
	if missing, ok := errors.AsType[*credentialsError](err); ok {
		return missing
	}
	place := s.url + "/" + s.prefix + name
	var answer interface {
		ErrorCode() string
		ErrorMessage() string
	}
	if errors.As(err, &answer) {
		return &refusal{place, answer.ErrorCode(), answer.ErrorMessage(), status(err)}
	}
	if cause, ok := errors.AsType[*url.Error](err); ok {
		err = cause.Err
	}
	return message.In(place, err)
}

func (s *S3) key(name string) *string { return aws.String(s.prefix + name) }

// Settle has nothing to do: an object that can be read is durable.
func (s *S3) Settle(string) error { return nil }

// List implements Store.
func (s *S3) List(ctx context.Context, folder, after string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		query := &s3.ListObjectsV2Input{Bucket: s.bucket, Prefix: s.key(folder + "/")}
		if after != "" {
			query.StartAfter = s.key(after)
		}
		for {
			page, err := s.client.ListObjectsV2(ctx, query)
			if err == nil && page.Name == nil && page.IsTruncated == nil && len(page.Contents) == 0 {
				err = message.Err("bucket.not-a-listing") // as from a proxy; it must not pass for an empty folder
			}
			if err != nil {
				yield("", s.failure(folder, err))
				return
			}
			for _, object := range page.Contents {
				name := strings.TrimPrefix(aws.ToString(object.Key), s.prefix)
				if name > after && !yield(name, nil) {
					return
				}
			}
			if aws.ToString(page.NextContinuationToken) == "" {
				return
			}
			query.ContinuationToken = page.NextContinuationToken
		}
	}
}

// Delete implements Store. A versioned bucket would only hide the object, so its versions go too.
func (s *S3) Delete(ctx context.Context, name string) error {
	_, err := s.client.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: s.bucket, Key: s.key(name)})
	if err := s.failure(name, err); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return s.deleteOldVersions(ctx, name)
}

// deleteOldVersions removes the bytes that a bucket keeps behind an object's current version.
func (s *S3) deleteOldVersions(ctx context.Context, name string) error {
	pages := s3.NewListObjectVersionsPaginator(s.client, &s3.ListObjectVersionsInput{Bucket: s.bucket, Prefix: s.key(name)})
	for pages.HasMorePages() {
		page, err := pages.NextPage(ctx)
		if status(err) == http.StatusNotImplemented {
			return nil // the server knows no versions
		}
		if err != nil {
			return message.Err("bucket.versions-remain", s.failure(name, err))
		}
		for _, v := range page.Versions {
			if aws.ToString(v.Key) != *s.key(name) || aws.ToBool(v.IsLatest) {
				continue
			}
			if _, err := s.client.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: s.bucket, Key: v.Key, VersionId: v.VersionId}); err != nil {
				return message.Err("bucket.versions-remain", s.failure(name, err))
			}
		}
	}
	return nil
}
