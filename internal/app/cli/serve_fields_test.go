package cli

import (
	"encoding/json"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/longsig/longsig/internal/app/options"
	"github.com/longsig/longsig/internal/app/server"
)

// withoutField are the flags that the service does not offer under their own names.
var withoutField = strings.Fields(`
	help config lang json jobs output overwrite in-place skip-unsigned skip-done due base
	pdf-password-file html csv etsi-report prepare prepare-digest
	hpki-allow-test-cards mechanism`)

// ofTheOperator starts the names of the flags for keys and authorities, which no client chooses.
var ofTheOperator = []string{"key", "cert", "tsa", "csc", "pin"}

func TestEveryFlagThatActsOnAFileHasAField(t *testing.T) {
	service, _ := server.New(server.Options{})
	request, recorded := httptest.NewRequest("GET", "http://localhost/openapi.json", nil), httptest.NewRecorder()
	request.RemoteAddr = "127.0.0.1:1"
	service.ServeHTTP(recorded, request)
	var described struct {
		Paths map[string]map[string]struct {
			RequestBody struct {
				Content map[string]struct {
					Schema struct{ Properties map[string]any }
				}
			}
		}
	}
	if err := json.Unmarshal(recorded.Body.Bytes(), &described); err != nil {
		t.Fatal(err)
	}
	root := new(app).rootCommand()
	for command, path := range map[string]string{
		"verify": "/v1/verify", "inspect": "/v1/inspect", "extract": "/v1/extract", "extend": "/v1/extend", "timestamp": "/v1/timestamp",
		"sign": "/v1/sign/prepare", "finish": "/v1/sign/finish", "cert verify": "/v1/cert/verify",
	} {
		cmd, _, _ := root.Find(strings.Fields(command))
		fields := described.Paths[path]["post"].RequestBody.Content["multipart/form-data"].Schema.Properties
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			first, _, _ := strings.Cut(flag.Name, "-")
			exempt := slices.Contains(withoutField, flag.Name) || slices.Contains(ofTheOperator, first) || slices.Contains(flag.Annotations[options.SectionKey], "Trust")
			if fields[options.FieldName(flag.Name)] == nil && !exempt {
				t.Errorf("%s --%s has no field in %s", command, flag.Name, path)
			}
		})
	}
}
