package blob_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/testenv/services"
)

// The SDK must never look for an EC2 instance's role here.
func TestMain(m *testing.M) {
	os.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	os.Exit(m.Run())
}

func refuse(w http.ResponseWriter, status int, code string) {
	http.Error(w, "<Error><Code>"+code+"</Code></Error>", status)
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
		{URL: "http://127.0.0.1/bucket", AccessKey: "a", Ambient: true},
		{URL: "s3://bucket/prefix", AccessKey: "a", SecretKey: "s"},
		{URL: "http://127.0.0.1/", AccessKey: "a", SecretKey: "s"},
		{URL: "http://a:s@127.0.0.1/bucket", AccessKey: "a", SecretKey: "s"},
		{URL: "http://127.0.0.1/bucket/a+b", AccessKey: "a", SecretKey: "s"},
	} {
		if _, err := blob.NewS3(o); err == nil {
			t.Errorf("%s was accepted", o.URL)
		}
	}
}

func TestAPageFromAProxyIsNoEmptyListing(t *testing.T) {
	s := serve(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html><body>Sign in</body></html>") })
	for _, err := range s.List(ctx, "j", "") {
		if err != nil {
			return
		}
	}
	t.Error("no error")
}

func TestPassingFaultsAreOutlasted(t *testing.T) {
	for code, fault := range map[string]struct {
		status int
		lasts  time.Duration
	}{
		"SlowDown": {503, 1600 * time.Millisecond}, "RequestTimeout": {400, time.Millisecond}, "ConditionalRequestConflict": {409, time.Millisecond},
	} {
		t.Run(code, func(t *testing.T) {
			t.Parallel()
			var first atomic.Pointer[time.Time]
			var stored atomic.Value
			s := serve(t, func(w http.ResponseWriter, r *http.Request) {
				body, _ := io.ReadAll(r.Body)
				if first.CompareAndSwap(nil, new(time.Now())) || time.Since(*first.Load()) < fault.lasts {
					refuse(w, fault.status, code)
					return
				}
				stored.Store(string(body))
			})
			if err := blob.Write(ctx, s, "a", []byte("mine")); err != nil || stored.Load() != "mine" {
				t.Errorf("%v, %v", stored.Load(), err)
			}
		})
	}
}

func TestABrokenDownloadIsResumed(t *testing.T) {
	const content = "0123456789"
	s := serve(t, func(w http.ResponseWriter, r *http.Request) {
		from := 0
		fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-", &from)
		w.Header().Set("Content-Range", fmt.Sprintf("bytes %d-9/10", from))
		w.Header().Set("Content-Length", fmt.Sprint(len(content)-from))
		w.WriteHeader(http.StatusPartialContent)
		if !strings.HasSuffix(r.URL.Path, "never") {
			fmt.Fprint(w, content[from:min(from+3, len(content))])
		}
	})
	if got, err := blob.Read(ctx, s, "a", 1, -1); err != nil || string(got) != content[1:] {
		t.Errorf("%q, %v", got, err)
	}
	if _, err := blob.Read(ctx, s, "never", 1, -1); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a download that brings nothing: %v", err)
	}
}

func TestALargeBlobGoesUpInParts(t *testing.T) {
	var steps []string
	taken := false
	s := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		switch query := r.URL.Query(); {
		case query.Has("uploads"):
			fmt.Fprint(w, "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>")
		case query.Has("partNumber") && r.Header.Get("Content-Md5") != "":
			steps = append(steps, query.Get("partNumber")+":"+string(body))
		case r.Method == http.MethodPost && taken && r.Header.Get("If-None-Match") == "*":
			refuse(w, http.StatusPreconditionFailed, "PreconditionFailed")
		case r.Method == http.MethodPost:
			steps, taken = append(steps, fmt.Sprint("joined ", strings.Count(string(body), "<Part>"))), true
			fmt.Fprint(w, "<CompleteMultipartUploadResult/>")
		case r.Method == http.MethodDelete:
			steps = append(steps, "aborted")
		}
	})
	s.SetPartSize(4)
	first, second := blob.Write(ctx, s, "a", []byte("0123456789")), blob.Write(ctx, s, "a", []byte("abcde"))
	want := []string{"1:0123", "2:4567", "3:89", "joined 3", "1:abcd", "2:e", "aborted"}
	if first != nil || !errors.Is(second, fs.ErrExist) || !slices.Equal(steps, want) {
		t.Errorf("%v, %v, %q", first, second, steps)
	}
}

func TestAServerJoinsTheParts(t *testing.T) {
	s, content := newS3(t, services.S3(t)), []byte(strings.Repeat("0123456789", 1<<20))
	s.SetPartSize(6 << 20)
	err := blob.Write(ctx, s, "a", content)
	got, errRead := blob.Read(ctx, s, "a", 0, -1)
	if err != nil || errRead != nil || !slices.Equal(got, content) {
		t.Errorf("%d bytes, %v, %v", len(got), err, errRead)
	}
}

func TestDeletingLeavesNoOlderVersion(t *testing.T) {
	var deleted []string
	locked := false
	s := serve(t, func(w http.ResponseWriter, r *http.Request) {
		version := r.URL.Query().Get("versionId")
		switch {
		case r.Method == http.MethodGet:
			fmt.Fprint(w, `<ListVersionsResult><Version><Key>prefix/a</Key><VersionId>1</VersionId></Version>`+
				`<Version><Key>prefix/ab</Key><VersionId>2</VersionId></Version></ListVersionsResult>`)
		case locked && version != "":
			refuse(w, http.StatusForbidden, "AccessDenied")
		default:
			deleted = append(deleted, version)
		}
	})
	if err := s.Delete(ctx, "a"); err != nil || !slices.Equal(deleted, []string{"", "1"}) {
		t.Errorf("%q, %v", deleted, err)
	}
	locked = true
	if err := s.Delete(ctx, "a"); err == nil || !strings.Contains(err.Error(), "older versions") {
		t.Errorf("under a lock: %v", err)
	}
}

func withoutAWSSettings(t *testing.T) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") && name != "AWS_EC2_METADATA_DISABLED" {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AWS_CONFIG_FILE", filepath.Join(t.TempDir(), "none"))
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(t.TempDir(), "none"))
}

func TestARolesCredentialsAreRefreshed(t *testing.T) {
	var issued int
	var used []string
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/role" {
			used = append(used, r.Header.Get("X-Amz-Security-Token"))
			return
		}
		issued++
		end := time.Now().Add(time.Duration(issued-1) * time.Hour) // the first have expired when they are next needed
		fmt.Fprintf(w, `{"AccessKeyId":"a","SecretAccessKey":"s","Token":"%d","Expiration":%q}`, issued, end.Format(time.RFC3339))
	}))
	defer server.Close()
	withoutAWSSettings(t)
	write := func(names ...string) error {
		s, err := blob.NewS3(blob.S3Options{URL: server.URL + "/bucket", Ambient: true})
		for _, name := range names {
			if err == nil {
				err = blob.Write(ctx, s, name)
			}
		}
		return err
	}
	if err := write("a"); err == nil || !strings.HasPrefix(err.Error(), "no credentials were found") {
		t.Errorf("without a role: %v", err)
	}
	t.Setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", server.URL+"/role")
	if err := write("a", "b", "c"); err != nil || !slices.Equal(used, []string{"1", "2", "2"}) {
		t.Errorf("%q, %v", used, err)
	}
}

func TestOnlyAmazonIsShownAnInstancesRole(t *testing.T) {
	for host, want := range map[string]bool{"s3.ap-northeast-1.amazonaws.com": true, "127.0.0.1": false, "amazonaws.com.example": false} {
		if blob.AtAmazon(host) != want {
			t.Error(host)
		}
	}
}

// Go reads the proxy variables once, so the request is made by a process of its own.
func TestHTTPSProxyIsFollowed(t *testing.T) {
	if os.Getenv("LONGSIG_TEST_PROXIED") != "" {
		blob.Read(ctx, newS3(t, "https://s3.invalid/bucket"), "a", 0, 1)
		return
	}
	var asked atomic.Value
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked.Store(r.Method + " " + r.Host)
		w.WriteHeader(http.StatusForbidden)
	}))
	defer proxy.Close()
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), "LONGSIG_TEST_PROXIED=1", "HTTPS_PROXY="+proxy.URL, "NO_PROXY=", "no_proxy=")
	if out, err := cmd.CombinedOutput(); err != nil || asked.Load() != "CONNECT s3.invalid:443" {
		t.Errorf("the proxy got %v; %v\n%s", asked.Load(), err, out)
	}
}
