package examples

import (
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	pkcs12 "software.sslmate.com/src/go-pkcs12"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/app/server"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// clients gives, for each language, the command that runs its client.
var clients = map[string]func(*testing.T) []string{
	"python": func(t *testing.T) []string { return []string{testenv.Env(t, "LONGSIG_PYTHON"), "python/client.py"} },
	"java":   func(*testing.T) []string { return []string{"java", "-XX:TieredStopAtLevel=1", "java/Client.java"} },
	"csharp": func(t *testing.T) []string {
		dotnet, built := testenv.Env(t, "LONGSIG_DOTNET"), t.TempDir()
		for _, name := range []string{"DOTNET_CLI_TELEMETRY_OPTOUT", "DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE", "DOTNET_SYSTEM_GLOBALIZATION_INVARIANT"} {
			t.Setenv(name, "1")
		}
		// With an empty folder as the only source of packages, the build stays off the network.
		testenv.Run(t, ".", dotnet, "build", "csharp", "--source", t.TempDir(), "--artifacts-path", built, "--output", built, "--disable-build-servers")
		return []string{dotnet, filepath.Join(built, "Client.dll")}
	},
}

func TestEachClientSignsExtendsArchivesAndVerifies(t *testing.T) {
	testenv.Env(t, "LONGSIG_FULL")
	p, dir, secret := testpki.New(testpki.Options{}), t.TempDir(), strings.Repeat("s", 32)
	doctor := p.CA.NewSigner(testpki.Spec{Name: "Test Doctor", Key: testpki.NewKey(testpki.RSA2048)})
	vault := must(archive.Open(t.Context(), archive.Options{Dir: t.TempDir(), Create: true, TSA: p.TSA.Client(), Trust: p.Trust(), Now: p.Clock.Now}))
	defer vault.Close()
	service := httptest.NewServer(must(server.New(server.Options{
		Trust: p.Trust(), TSA: p.TSA.Client(), Archive: vault, Now: p.Clock.Now,
		Tokens: must(server.ParseTokens([]byte("vendor:" + secret + ":sign,extend,verify,archive-write"))),
	})))
	defer service.Close()

	key, letter := filepath.Join(dir, "doctor.p12"), filepath.Join(dir, "紹介状.xml")
	os.WriteFile(key, must(pkcs12.Modern.Encode(doctor.Key, doctor.Certificate, []*x509.Certificate{p.CA.Certificate}, "test")), 0o600)
	os.WriteFile(letter, []byte("<letter>ご高診ください</letter>"), 0o600)
	t.Setenv("LONGSIG_KEY_PASSWORD", "test")
	t.Setenv("LONGSIG_TOKEN", secret)
	t.Setenv("LC_ALL", "C.UTF-8")
	for language, command := range clients {
		t.Run(language, func(t *testing.T) {
			output := filepath.Join(dir, language+".xml")
			line := append(command(t), service.URL, key, letter, output)
			printed := testenv.Run(t, ".", line[0], line[1:]...)
			signed := must(os.ReadFile(output))
			id := fmt.Sprintf("%x", sha256.Sum256(signed))
			r := must(longsig.NewVerifier(p.Trust()).Verify(t.Context(), longsig.FromBytes("a.xml", signed), longsig.VerifyOptions{At: p.Clock.Now()}))
			if r.Indication != report.TotalPassed || r.Signatures[0].Level != report.LevelLTA || printed != "archived as "+id+"\nTOTAL_PASSED\n" {
				t.Errorf("it made a file that is %s, and printed %s", r.Indication, printed)
			}
			if d := must(vault.Document(t.Context(), id)); d.Name != "紹介状.xml" {
				t.Errorf("it is archived as %q", d.Name)
			}
		})
	}
}
