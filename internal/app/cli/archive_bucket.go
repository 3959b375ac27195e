package cli

import (
	"os"

	"github.com/longsig/longsig/archive"
)

// bucketAt describes a bucket with the keys from the environment or, without any, those that AWS's tools would use.
func bucketAt(url string) *archive.Bucket {
	return &archive.Bucket{
		URL: url, Region: os.Getenv("LONGSIG_S3_REGION"), AccessKey: os.Getenv("LONGSIG_S3_ACCESS_KEY"),
		SecretKey: os.Getenv("LONGSIG_S3_SECRET_KEY"), SessionToken: os.Getenv("LONGSIG_S3_SESSION_TOKEN"), AmbientCredentials: true,
	}
}
