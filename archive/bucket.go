package archive

import (
	"net/http"

	"github.com/longsig/longsig/archive/internal/blob"
)

// Bucket is S3-compatible storage.
type Bucket struct {
	// URL is the endpoint, the bucket and any prefix, as in
	// https://s3.ap-northeast-1.amazonaws.com/records/archive.
	URL string
	// Region defaults to us-east-1.
	Region                             string
	AccessKey, SecretKey, SessionToken string
	// AmbientCredentials takes the credentials, if no keys are given, and the
	// default region from where the AWS SDK looks for them: its variables and
	// files, or the role of the container or instance, which is kept fresh.
	AmbientCredentials bool
	// HTTPClient carries the requests. Nil means one that follows HTTPS_PROXY and NO_PROXY.
	HTTPClient *http.Client
}

func (b *Bucket) open() (blob.Store, error) {
	return blob.NewS3(blob.S3Options{
		URL: b.URL, Region: b.Region, AccessKey: b.AccessKey, SecretKey: b.SecretKey, SessionToken: b.SessionToken,
		Ambient: b.AmbientCredentials, Client: b.HTTPClient,
	})
}
