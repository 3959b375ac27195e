package server

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// keepsArchive runs the server as the command does, with its upkeep.
func (w *world) keepsArchive() {
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- w.server.Serve(ctx, must(w.server.Listen("127.0.0.1:0"))) }()
	w.t.Cleanup(func() {
		stop()
		<-stopped
	})
}

func often(_ *world, o *Options) { o.Upkeep.Interval = 10 * time.Millisecond }

// withLaterAuthority adds a note under the first authority, and then serves with one that lasts longer.
func withLaterAuthority(w *world, o *Options) {
	dir := w.t.TempDir()
	archiveIn(dir)(w, o)
	for _, err := range o.Archive.Add(w.t.Context(), slices.Values([]archive.Input{{Name: "Test Patient.txt", Body: strings.NewReader("seen")}}), archive.AddOptions{}) {
		must(0, err)
	}
	w.pki.Clock.AdvanceDate(9, 11, 0)
	o.TSA = w.pki.Root.NewTSA(testpki.Spec{Name: "Later TSA"}).Client()
	archiveIn(dir)(w, o)
}

func TestTheServiceRenewsWhatIsDue(t *testing.T) {
	w := newWorld(t, withLaterAuthority, often)
	if metrics := string(w.get("/metrics").body); !strings.Contains(metrics, `longsig_archive_documents{state="due"} 1`) || !strings.Contains(metrics, "longsig_archive_up 1") {
		t.Fatal(metrics)
	}
	vault := w.server.opts.Archive
	w.server.SetTrust(pki.Trust{}, vault)
	w.keepsArchive()
	eventually(t, "it says that it lacks trust", func() bool { return strings.Contains(w.log.String(), "is not renewed") })
	w.server.SetTrust(w.pki.Trust(), vault)()
	eventually(t, "it is renewed", func() bool { return decode[archiveStatus](w.get("/v1/archive")).Protected == 1 })
}

func TestTheWebhookHearsOfEachTroubleOnce(t *testing.T) {
	events, failures := make(chan event, 100), atomic.Int32{}
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, mac := must(io.ReadAll(r.Body)), hmac.New(sha256.New, []byte("key"))
		mac.Write(body)
		if r.Header.Get(signatureHeader) != fmt.Sprintf("sha256=%x", mac.Sum(nil)) || strings.Contains(string(body), "Patient") {
			t.Errorf("got %v and %s", r.Header, body)
		}
		if failures.Add(1) <= 2 {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		var e event
		json.Unmarshal(body, &e)
		events <- e
	}))
	t.Cleanup(receiver.Close)
	w := newWorld(t, withLaterAuthority, often, func(_ *world, o *Options) {
		o.Upkeep.NoRenewal, o.Upkeep.Webhook = true, Webhook{receiver.URL + "/hush", "key"}
	})
	next := func(want string) {
		t.Helper()
		eventually(t, "an event comes", func() bool { return len(events) > 0 })
		if e := <-events; e.Event != want || e.Count == 0 || !slices.Contains(e.IDs, fmt.Sprintf("%x", sha256.Sum256([]byte("seen")))) {
			t.Errorf("got %+v, want %s", e, want)
		}
	}
	w.keepsArchive()
	next("due")
	w.pki.Clock.AdvanceDate(1, 0, 0)
	next("at-risk")
	if log := w.log.String(); strings.Count(log, "the webhook failed") != 2 || strings.Contains(log, "hush") {
		t.Error(log)
	}
}

func TestAPeriodicCheckReportsDamage(t *testing.T) {
	events, dir := make(chan string, 100), t.TempDir()
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { events <- string(must(io.ReadAll(r.Body))) }))
	t.Cleanup(receiver.Close)
	w := newWorld(t, archiveIn(dir), often, func(_ *world, o *Options) {
		o.Upkeep.CheckInterval, o.Upkeep.Webhook.URL = time.Millisecond, receiver.URL
	})
	id := decode[addedDocument](w.post(documentsPath, file("a.txt", []byte("take aspirin"))).is(201)).ID
	damage(t, dir)
	w.keepsArchive()
	eventually(t, "the damage is posted", func() bool {
		if len(events) == 0 {
			return false
		}
		e := <-events
		return strings.Contains(e, `"event":"damaged"`) && strings.Contains(e, id)
	})
}

func TestReadinessFollowsTheStore(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "vault")
	w := newWorld(t, archiveIn(dir))
	w.get("/readyz").is(200)
	if err := os.Rename(dir, dir+".away"); err != nil {
		t.Skip("this system does not move an open folder")
	}
	w.get("/readyz").fails(notReady, "log")
	w.get("/healthz").is(200)
	os.Rename(dir+".away", dir)
	w.get("/readyz").is(200)
}

func TestReadinessFollowsTheDatabase(t *testing.T) {
	w := newWorld(t, withArchive)
	w.server.opts.Archive.Close()
	w.get("/readyz").fails(notReady, "log")
	if metrics := string(w.get("/metrics").is(200).body); !strings.Contains(metrics, "longsig_archive_up 0") {
		t.Error(metrics)
	}
}

func TestNewTrustAppliesToTheNextRequest(t *testing.T) {
	w := newWorld(t)
	signed := file("a.xml", w.samples()[report.TotalPassed])
	w.server.SetTrust(pki.Trust{}, nil)()
	if r := w.verify(signed); r.Indication != report.Indeterminate {
		t.Error(r.Indication)
	}
}
