package trustlist_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/app/cli"
	"github.com/longsig/longsig/internal/app/server"
	"github.com/longsig/longsig/pki"
)

func TestTheCommandUpdatesShowsAndUsesTheLists(t *testing.T) {
	s, dir := newScheme(t), t.TempDir()
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		w.Write(s.published[r.URL.Path[1:]])
	}))
	defer site.Close()
	s.site = site.URL + "/"
	s.published["lotl.xml"] = s.listOfLists(1, s.operators["EU"])
	for name, data := range map[string][]byte{"signers.der": s.operators["EU"].Certificate.Raw, "letter.p7m": s.sign(longsig.LT)} {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(dir)
	run := func(status int, command, want string) {
		t.Helper()
		var out bytes.Buffer
		args := strings.Fields(command + " --lang en --trust-list-cache cache --trust-list-signers signers.der --trust-list-url " + s.site + "lotl.xml")
		if got := cli.Run(t.Context(), args, nil, &out, &out); got != status || !strings.Contains(out.String(), want) {
			t.Errorf("%s: exit %d, want %d and %q:\n%s", command, got, status, want, &out)
		}
	}
	const verify = "verify letter.p7m --offline --at 2027-01-11 "
	run(2, verify+"--trust-list eu", "longsig trust update")
	run(2, "trust update", "--allow-private-network")
	run(0, "trust update --allow-private-network", "in use")
	run(0, "trust show --json", `"territory":"EE"`)
	run(3, verify, "no-trust-anchors")
	run(0, verify+"--trust-list eu --require qualified", "qualified electronic signature")

	byFingerprint := fmt.Sprintf("%s--trust sha256:%x", verify, sha256.Sum256(s.Root.Certificate.Raw))
	run(0, byFingerprint, "QC statements")
	run(3, byFingerprint+" --require qualified", "--trust-list eu")
	run(2, verify+"--trust sha256:12", "64 hexadecimal digits")

	s.mu.Lock()
	delete(s.published, "EE.xml")
	s.mu.Unlock()
	run(3, "trust update --allow-private-network", "could not be read")
	run(0, verify+"--trust-list eu", "trust-list-not-updated")
}

func TestTheServiceTakesTheDemandAsAField(t *testing.T) {
	s := newScheme(t)
	s.Signer = s.CA.NewSigner(claiming(qcCompliance))
	service := must(server.New(server.Options{Trust: pki.Trust{Lists: s.fromFiles(), Fetcher: s.Fetcher()}, Now: s.Clock.Now}))
	for demand, want := range map[string]string{"": `"qualification":"AdESig-QC"`, "qualified": "qualification-required", "more": "the one choice"} {
		var body bytes.Buffer
		form := multipart.NewWriter(&body)
		must(form.CreateFormFile("file", "letter.p7m")).Write(s.sign(longsig.B))
		form.WriteField("require", demand)
		form.Close()
		request, answer := httptest.NewRequest("POST", "http://localhost/v1/verify", &body), httptest.NewRecorder()
		request.Header.Set("Content-Type", form.FormDataContentType())
		request.RemoteAddr = "127.0.0.1:1"
		service.ServeHTTP(answer, request)
		if !strings.Contains(answer.Body.String(), want) {
			t.Errorf("with %q, %s is not in %s", demand, want, answer.Body)
		}
	}
}
