package blob_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/testenv/services"
)

var ctx = context.Background()

func newS3(t *testing.T, url string) *blob.S3 {
	t.Helper()
	s, err := blob.NewS3(blob.S3Options{URL: url, AccessKey: services.AccessKey, SecretKey: services.SecretKey, Client: &http.Client{}, Now: time.Now})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func onBoth(t *testing.T, test func(*testing.T, blob.Store)) {
	t.Run("folder", func(t *testing.T) { test(t, &blob.Folder{Path: filepath.Join(t.TempDir(), "new")}) })
	t.Run("s3", func(t *testing.T) { test(t, newS3(t, services.S3(t))) })
}

func list(t *testing.T, s blob.Store, folder, after string) (names []string) {
	t.Helper()
	for name, err := range s.List(ctx, folder, after) {
		if err != nil {
			t.Fatal(err)
		}
		names = append(names, name)
	}
	return names
}

func TestABlobIsWrittenOnceAndReadInRanges(t *testing.T) {
	onBoth(t, func(t *testing.T, s blob.Store) {
		if _, err := blob.Read(ctx, s, "a/b", 0, 1); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("a missing blob: %v", err)
		}
		if err := blob.Write(ctx, s, "a/b", []byte("01234"), []byte("56789")); err != nil {
			t.Fatal(err)
		}
		if err := blob.Write(ctx, s, "a/b", []byte("other")); !errors.Is(err, fs.ErrExist) {
			t.Errorf("a second write: %v", err)
		}
		for _, c := range []struct {
			offset, length int64
			want           string
		}{{0, -1, "0123456789"}, {7, -1, "789"}, {2, 3, "234"}, {8, 100, "89"}, {10, 1, ""}, {3, 0, ""}} {
			if got, err := blob.Read(ctx, s, "a/b", c.offset, c.length); err != nil || string(got) != c.want {
				t.Errorf("%+v: %q, %v", c, got, err)
			}
		}
	})
}

func TestListGivesAFoldersNamesInOrder(t *testing.T) {
	onBoth(t, func(t *testing.T, s blob.Store) {
		names := []string{"j/1/a", "j/1/b", "j/2/a", "j/3/a"}
		for _, name := range slices.Backward(append([]string{"jx/1"}, names...)) {
			if err := blob.Write(ctx, s, name, []byte("x")); err != nil {
				t.Fatal(err)
			}
		}
		for i, after := range append([]string{""}, names...) {
			if got := list(t, s, "j", after); !slices.Equal(got, names[i:]) {
				t.Errorf("after %q: %v", after, got)
			}
		}
		if got := list(t, s, "none", ""); got != nil {
			t.Errorf("a missing folder: %v", got)
		}
	})
}

func TestOnlyLongAbandonedDraftsAreSwept(t *testing.T) {
	dir := t.TempDir()
	var drafts [2]*os.File
	for i := range drafts {
		drafts[i], _ = (&blob.Folder{Path: dir}).Draft()
		defer drafts[i].Close()
	}
	if err := os.Chtimes(drafts[0].Name(), time.Time{}, time.Now().AddDate(0, 0, -8)); err != nil {
		t.Fatal(err)
	}
	if err := blob.Write(ctx, &blob.Folder{Path: dir}, "a"); err != nil {
		t.Fatal(err)
	}
	if left, _ := filepath.Glob(filepath.Join(dir, "tmp", "*")); !slices.Equal(left, []string{drafts[1].Name()}) {
		t.Errorf("left: %v", left)
	}
}

func serve(t *testing.T, handler http.HandlerFunc) *blob.S3 {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return newS3(t, server.URL+"/bucket/prefix")
}

func TestAnUploadWhoseAnswerWasLostCounts(t *testing.T) {
	var stored atomic.Value
	s := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		switch {
		case r.URL.Path != "/bucket/prefix/a" || !strings.Contains(r.Header.Get("Authorization"), "/us-east-1/s3/aws4_request"):
			w.WriteHeader(http.StatusForbidden)
		case r.Method == http.MethodGet:
			fmt.Fprint(w, stored.Load())
		case stored.CompareAndSwap(nil, string(body)):
			w.WriteHeader(http.StatusBadGateway)
		default:
			w.WriteHeader(http.StatusPreconditionFailed)
		}
	})
	if err := blob.Write(ctx, s, "a", []byte("mine")); err != nil {
		t.Error(err)
	}
}

func TestListFollowsContinuations(t *testing.T) {
	s := serve(t, func(w http.ResponseWriter, r *http.Request) {
		page := "<Contents><Key>prefix/j/1</Key></Contents><NextContinuationToken>a+b/c=</NextContinuationToken>"
		if r.URL.Query().Get("continuation-token") == "a+b/c=" {
			page = "<Contents><Key>prefix/j/2</Key></Contents>"
		}
		fmt.Fprintf(w, "<ListBucketResult>%s</ListBucketResult>", page)
	})
	if got := list(t, s, "j", ""); !slices.Equal(got, []string{"j/1", "j/2"}) {
		t.Error(got)
	}
}

func TestOddAnswersAreNotTakenForDataOrForItsAbsence(t *testing.T) {
	for want, handler := range map[string]http.HandlerFunc{
		"NoSuchBucket": func(w http.ResponseWriter, _ *http.Request) {
			http.Error(w, "<Error><Code>NoSuchBucket</Code></Error>", http.StatusNotFound)
		},
		"ignores requests for a range": func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "the whole blob") },
		"HTTP 307": func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		},
	} {
		if _, err := blob.Read(ctx, serve(t, handler), "a", 5, 5); err == nil || errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestABucketNeedsAnAddressAndKeys(t *testing.T) {
	for _, o := range []blob.S3Options{
		{URL: "http://127.0.0.1/bucket"},
		{URL: "s3://bucket/prefix", AccessKey: "a", SecretKey: "s"},
		{URL: "http://127.0.0.1/", AccessKey: "a", SecretKey: "s"},
		{URL: "http://a:s@127.0.0.1/bucket", AccessKey: "a", SecretKey: "s"},
		{URL: "http://127.0.0.1/bucket/a+b", AccessKey: "a", SecretKey: "s"},
	} {
		o.Client = &http.Client{}
		if _, err := blob.NewS3(o); err == nil {
			t.Errorf("%s was accepted", o.URL)
		}
	}
}
