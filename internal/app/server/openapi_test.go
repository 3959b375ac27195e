package server

import (
	"bytes"
	"encoding/json"
	"flag"
	"io"
	"maps"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/legacy"
)

// contract is the document as another's reader understands it. It is made
// stricter, so that a field which it does not describe fails too.
var contract = sync.OnceValue(func() routers.Router {
	doc := must(openapi3.NewLoader().LoadFromData(must(json.Marshal(describe("test")))))
	for _, schema := range doc.Components.Schemas {
		schema.Value.AdditionalProperties.Has = new(false)
	}
	for _, mediaType := range []string{"text/html", "text/css", "text/javascript", "text/csv", xmlType, zipType} {
		openapi3filter.RegisterBodyDecoder(mediaType, openapi3filter.FileBodyDecoder)
	}
	return must(legacy.NewRouter(doc))
})

func contractFault(r *http.Request, a answer) error {
	route, parameters, err := contract().FindRoute(r)
	if err != nil {
		if a.StatusCode == http.StatusNotFound || a.StatusCode == http.StatusMethodNotAllowed {
			return nil
		}
		return err
	}
	return openapi3filter.ValidateResponse(r.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: r, PathParams: parameters, Route: route},
		Status:                 a.StatusCode, Header: a.Header, Body: io.NopCloser(bytes.NewReader(a.body)),
		Options: &openapi3filter.Options{IncludeResponseStatus: true},
	})
}

func checkContract(t *testing.T, r *http.Request, a answer) {
	t.Helper()
	if err := contractFault(r, a); err != nil {
		t.Errorf("%s %s breaks openapi.json: %.300v", r.Method, r.URL.Path, err)
	}
}

func served(w *world) *openapi3.T {
	return must(openapi3.NewLoader().LoadFromData(w.get("/openapi.json").is(200).body))
}

func TestTheServedDocumentIsValidOpenAPI(t *testing.T) {
	if err := served(newWorld(t)).Validate(t.Context()); err != nil {
		t.Error(err)
	}
}

func TestTheContractCheckNoticesAWrongAnswer(t *testing.T) {
	w := newWorld(t)
	good := w.post("/v1/verify", file("a.xml", w.samples()["TOTAL_PASSED"])).is(200)
	for _, change := range [][2]string{{`"intact":true`, `"intact":"yes"`}, {`"intact":true,`, ``}, {`"intact":true`, `"intact":true,"more":1`}, {`"TOTAL_PASSED"`, `"FINE"`}} {
		bad := good
		if bad.body = bytes.Replace(good.body, []byte(change[0]), []byte(change[1]), 1); contractFault(good.Request, bad) == nil {
			t.Errorf("%q passed", change)
		}
	}
}

func TestEachScopeAllowsItsOperationsAndNoOthers(t *testing.T) {
	allowed := map[Scope]string{
		scopeVerify: "extract inspect verify verifyCertificate", scopeExtend: "extend timestamp", scopeSign: "finishSignature prepareSignature",
		scopeArchiveRead: "archiveStatus auditEntries bundleEntries exportDocument exportEntries findEntries getDocument listActions " +
			"listDocuments tabulateAudit tabulateEntries verifyDocument",
		scopeArchiveWrite: "addDocument correctMetadata", scopeArchiveHold: "holdDocuments releaseDocuments retainDocuments",
		scopeArchiveDispose: "disposeDocuments", scopeMetrics: "metrics",
	}
	w := newWorld(t, withArchive, withTokens)
	for _, scope := range scopes {
		var got []string
		for _, rt := range routes() {
			r := w.request(rt.method, strings.Replace(rt.path, "{id}", "0000", 1))
			if w.do(r).StatusCode != http.StatusUnauthorized || rt.scope == anyScope {
				continue
			}
			r = w.request(rt.method, r.URL.Path)
			r.Header.Set("Authorization", "Bearer "+secretFor(scope))
			if w.do(r).StatusCode != http.StatusForbidden {
				got = append(got, rt.id)
			}
		}
		if slices.Sort(got); strings.Join(got, " ") != allowed[scope] {
			t.Errorf("%s allows %v", scope, got)
		}
	}
}

// Each operation is called from the served document alone, as a generated client would.
func TestEveryDescribedOperationTakesItsFieldsAndDemandsItsScope(t *testing.T) {
	w := newWorld(t, withArchive, withTokens)
	for path, item := range served(w).Paths.Map() {
		for method, op := range item.Operations() {
			url := strings.Replace(path, "{id}", strings.Repeat("0", 64), 1)
			if w.header.Del("Authorization"); op.Security == nil {
				w.do(w.request(method, url)).is(200)
				continue
			}
			w.do(w.request(method, url)).fails(unauthenticated, "Bearer")
			if len((*op.Security)[0]["token"]) == 0 {
				w.use(scopeMetrics)
				w.do(w.request(method, url)).is(200)
				continue
			}
			needed := Scope((*op.Security)[0]["token"][0])
			for _, scope := range scopes {
				if w.use(scope); scope != needed {
					w.do(w.request(method, url)).fails(forbidden, string(needed))
				}
			}
			w.use(needed)
			if op.RequestBody == nil {
				if a := w.do(w.request(method, url)); a.StatusCode != 200 {
					a.fails(notFound, "")
				}
				continue
			}
			checkForm(w, url, op.RequestBody.Value.Content["multipart/form-data"].Schema.Value)
		}
	}
}

func checkForm(w *world, url string, form *openapi3.Schema) {
	for _, without := range form.Required {
		var parts []part
		for name, property := range form.Properties {
			schema, value := property.Value, "x"
			if schema.Items != nil && len(schema.Items.Value.Enum) > 0 {
				value = schema.Items.Value.Enum[0].(string)
			} else if len(schema.Enum) > 0 {
				value = schema.Enum[0].(string)
			} else if schema.Type.Is("boolean") {
				value = "true"
			} else if schema.Type.Is("integer") {
				value = "1"
			}
			if name == without {
				continue
			}
			if parts = append(parts, text(name, value)); schema.Type.Is("array") {
				parts = append(parts, text(name, value))
			}
		}
		w.post(url, parts...).fails(badRequest, "lacks the field "+without+";")
	}
}

var saveReleased = flag.Bool("save-released", false, "add the present names to testdata/released.txt")

// offered lists the names that clients depend on.
func offered() (names []string) {
	for _, rt := range routes() {
		operation := rt.method + " " + rt.path
		names = append(names, strings.TrimSpace(operation+" "+rt.id+" "+string(rt.scope)))
		for _, f := range slices.Concat(rt.parameters(), rt.fields) {
			names = append(names, operation+" field "+f.name)
		}
		for _, header := range rt.headers {
			names = append(names, operation+" header "+header)
		}
	}
	for name, schema := range describe("")["components"].(object)["schemas"].(schemas) {
		for property := range maps.Keys(schema["properties"].(object)) {
			names = append(names, "schema "+name+" "+property)
		}
	}
	for _, k := range kinds {
		names = append(names, "problem "+k.code)
	}
	return names
}

func TestReleasedNamesRemain(t *testing.T) {
	const path = "testdata/released.txt"
	released, present := regexp.MustCompile(`[^\r\n]+`).FindAllString(string(must(os.ReadFile(path))), -1), offered()
	for _, name := range released {
		if !slices.Contains(present, name) {
			t.Errorf("%q was released, and is gone", name)
		}
	}
	if *saveReleased {
		all := slices.Compact(slices.Sorted(slices.Values(append(released, present...))))
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
}

func TestTheManualListsEveryRouteAndProblem(t *testing.T) {
	manual := string(must(os.ReadFile("../../../docs/service.md")))
	var wanted []string
	derived := slices.Concat(signatureFields(), formFields())
	for _, rt := range routes() {
		if rt.scope != "" {
			wanted = append(wanted, "`"+rt.method+" "+rt.path+"`")
		}
		for _, f := range slices.Concat(rt.parameters(), rt.fields) {
			if !slices.ContainsFunc(derived, func(d field) bool { return d.name == f.name }) {
				wanted = append(wanted, "`"+f.name+"`")
			}
		}
	}
	for _, k := range kinds {
		wanted = append(wanted, "`"+k.code+"`")
	}
	for _, words := range wanted {
		if !strings.Contains(manual, words) {
			t.Errorf("docs/service.md lacks %s", words)
		}
	}
}
