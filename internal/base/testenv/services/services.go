// Package services gives tests their own corner of the PostgreSQL and S3
// servers that .ci/services starts. It is apart from testenv so that other
// tests need not link a database driver.
package services

import (
	"context"
	"crypto/rand"
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/longsig/longsig/internal/base/testenv"
)

// The test server takes any keys.
const (
	AccessKey = "test"
	SecretKey = "test"
)

func uniqueName() string { return "test_" + strings.ToLower(rand.Text()) }

// Postgres returns the URL of an empty schema, which is dropped after the test.
func Postgres(t testing.TB) string {
	t.Helper()
	u, err := url.Parse(testenv.Env(t, "LONGSIG_TEST_POSTGRES"))
	if err != nil {
		t.Fatal(err)
	}
	ctx, schema := context.Background(), uniqueName()
	conn, err := pgx.Connect(ctx, u.String())
	if err == nil {
		_, err = conn.Exec(ctx, "CREATE SCHEMA "+schema)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		conn.Exec(ctx, "DROP SCHEMA "+schema+" CASCADE")
		conn.Close(ctx)
	})
	query := u.Query()
	query.Set("search_path", schema)
	u.RawQuery = query.Encode()
	return u.String()
}

// S3 returns the URL of an unused prefix in a bucket.
func S3(t testing.TB) string {
	t.Helper()
	return testenv.Env(t, "LONGSIG_TEST_S3") + "/" + uniqueName()
}
