package server

import (
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/pflag"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/app/options"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

// route is one operation, with all that the server and its description need.
type route struct {
	method, path, id, summary string
	// scope is empty for what anyone may fetch.
	scope Scope
	// needs says why the server cannot offer it.
	needs         func(*call) error
	query, fields []field
	handle        func(*call) (*reply, error)

	// answer is a value of the type of the JSON answer, and types are any other media types.
	answer  any
	types   []string
	headers []string
	creates bool
	// inArchive marks the operations on the archive.
	inArchive bool
	// light ones read no document, and so wait for no job or memory.
	light bool
	// streams marks one whose work goes on while its answer is sent.
	streams bool
}

// inAPI reports whether requests count against the limits, and have their query and form checked.
func (rt *route) inAPI() bool { return strings.HasPrefix(rt.path, "/v1/") }

func (rt *route) parameters() []field {
	if !rt.inAPI() {
		return rt.query
	}
	return slices.Concat(rt.query, []field{langParameter})
}

const (
	renewByHeader  = "Longsig-Renew-By"
	warningsHeader = "Longsig-Warnings"
	timeHeader     = "Longsig-Time"
)

var headerDocs = map[string]string{
	renewByHeader:  "When the file must next be extended, in RFC 3339. It is known from level C on.",
	warningsHeader: "The codes of findings that did not stop the work, with commas between them.",
	timeHeader:     "The time in the token, in RFC 3339.",
}

var profiles = []string{string(longsig.Baseline), string(longsig.JAHIS3), string(longsig.JAHIS2), string(longsig.ECOM)}

var (
	langParameter = field{name: "lang", choices: message.Languages(), doc: "The language of findings and errors. The default follows Accept-Language."}

	validationTime    = field{name: "at", doc: "The validation time, as a date or in RFC 3339. The default is now."}
	qualifiedDemanded = field{name: "require", doc: "With the value qualified, demand what the service's trusted lists show to be qualified."}
	hpkiDemanded      = field{name: "hpki", kind: flagField, doc: "Demand an HPKI signing certificate."}
	rolesDemanded     = field{name: "hcRole", many: true, doc: "Demand one of these hcRoles, such as Medical Doctor."}

	signedFile     = field{name: "file", kind: fileField, required: true, doc: "The signed file."}
	anyFile        = field{name: "file", kind: fileField, required: true, doc: "The document."}
	contentFiles   = field{name: "content", kind: fileField, many: true, doc: "Detached content, matched by its file name and then by digest."}
	pdfPassword    = field{name: "password", doc: "The password of an encrypted PDF."}
	fileOrDigest   = field{name: "file", kind: fileField, doc: "The document. It is needed unless digest is given."}
	bareDigest     = field{name: "digest", doc: "The document's digest in place of the file, as in sha256:9f86d0…."}
	contentDigests = field{name: "contentDigest", many: true, doc: "Digests that stand in for detached content, as in sha256:9f86d0…."}
	profileName    = field{name: "profile", choices: profiles, doc: "The profile to follow. Verification reports on it in each signature's profile, apart from the indication."}
)

func level(doc string, required bool) field {
	return field{name: "level", doc: doc, required: required}
}

var routes func() []*route

// The table is made in init, as one of its handlers reads it.
func init() {
	routes = sync.OnceValue(func() []*route { return slices.Concat(verifyRoutes(), signRoutes(), archiveRoutes(), plainRoutes()) })
}

func verifyRoutes() []*route {
	return []*route{{
		method: http.MethodPost, path: "/v1/verify", id: "verify", scope: scopeVerify, handle: (*call).verify,
		summary: "Judge the signatures and time-stamps in a file. Status 200 means that there is a verdict, not that it passed: read indication.",
		fields: []field{
			signedFile, contentFiles, contentDigests, pdfPassword, profileName,
			{name: "evidenceRecord", kind: fileField, many: true, doc: "Evidence records over the file, which count as proof for its signatures."},
			validationTime, hpkiDemanded, rolesDemanded, qualifiedDemanded,
			{name: "layout", choices: options.Layouts, doc: "Demand this kind of document, with the right person for each signature."},
			{name: "requireSigner", many: true, doc: "Demand a signature by each of these: a name, a subject, or sha256: and a certificate's fingerprint."},
			{name: "requireLevel", doc: "Demand this level or a higher one."},
			{name: "signaturePolicy", kind: fileField, many: true, doc: "Demand one of these signature policies, and enforce its rules."},
			{name: "grace", doc: "Demand revocation data issued at least this long after the proven time, as in 24h. It cannot be less than the service's."},
			{name: "maxStatusAge", doc: "Demand revocation data no older than this, as in 7d. It cannot be more than the service's."},
			{name: "output", choices: []string{"json", "csv", "etsi"}, doc: "The answer's form: JSON (default), a table for spreadsheets, or the report of ETSI TS 119 102-2."},
		},
		answer: report.Report{}, types: []string{"text/html", "text/csv", xmlType},
	}, {
		method: http.MethodPost, path: "/v1/cert/verify", id: "verifyCertificate", scope: scopeVerify, handle: (*call).verifyCertificate,
		summary: "Judge a certificate. Status 200 means that there is a verdict, not that it passed: read indication.",
		fields: []field{
			{name: "file", kind: fileField, required: true, doc: "The certificate and then any issuers, in PEM or DER."},
			validationTime, hpkiDemanded, rolesDemanded, qualifiedDemanded,
			{name: "policy", many: true, doc: "The certificate policies to accept, as OIDs. The default is any."},
			{name: "requireExplicitPolicy", kind: flagField, doc: "Demand that a policy holds through the whole path."},
			{name: "inhibitPolicyMapping", kind: flagField, doc: "Allow no policy mapping."},
			{name: "inhibitAnyPolicy", kind: flagField, doc: "Do not let anyPolicy stand for another."},
		},
		answer: report.CertificateReport{},
	}, {
		method: http.MethodPost, path: "/v1/inspect", id: "inspect", scope: scopeVerify, handle: (*call).inspect,
		summary: "List what a signed file holds, without judging it.",
		fields:  []field{signedFile, pdfPassword},
		answer:  report.Inspection{},
	}, {
		method: http.MethodPost, path: "/v1/extract", id: "extract", scope: scopeVerify, handle: (*call).extract,
		summary: "Get exactly what an intact signature covers; several things come as a ZIP file. It says nothing of trust.",
		fields: []field{
			signedFile, contentFiles, contentDigests, pdfPassword,
			{name: "signature", doc: "The signature's ID. The default is the last in the file."},
			{name: "item", kind: numberField, doc: "Which of several things to get, counting from 1. The default is all."},
		},
		types: []string{binaryType, zipType},
	}}
}

func signRoutes() []*route {
	common := slices.Concat([]field{contentFiles, contentDigests, pdfPassword, profileName}, formFields())
	return []*route{{
		method: http.MethodPost, path: "/v1/extend", id: "extend", scope: scopeExtend, handle: (*call).extend,
		summary: "Raise the signatures in a file to a level, or renew them.",
		fields: slices.Concat([]field{
			signedFile, level("T, C, X, LT or LTA, or an older name. LTA renews a signature that has it.", true),
			{name: "signature", many: true, doc: "The IDs of the signatures to extend. The default is all that can be."},
			{name: "force", kind: flagField, doc: "Add protection even to signatures that do not pass."},
		}, common),
		types: []string{binaryType}, headers: []string{renewByHeader, warningsHeader},
	}, {
		method: http.MethodPost, path: "/v1/timestamp", id: "timestamp", scope: scopeExtend, needs: needsAuthority, handle: (*call).timestamp,
		summary: "Get a time-stamp token over any file.",
		fields: append([]field{
			fileOrDigest, bareDigest, pdfPassword,
			{name: "content", kind: fileField, many: true, doc: "Further files for a container."},
			{name: "hash", doc: "The digest algorithm, such as sha256 or sha512."},
			{name: "alsoHash", many: true, doc: "The algorithms of further digests to put into the token (JIS X 5063-1)."},
			{name: "embed", kind: flagField, doc: "Return the PDF with a document time-stamp, instead of a token."},
		}, fieldsOf(func(f *pflag.FlagSet) { options.RegisterContainer(f, new(longsig.Container)) })...),
		types: []string{binaryType}, headers: []string{timeHeader},
	}, {
		method: http.MethodPost, path: "/v1/sign/prepare", id: "prepareSignature", scope: scopeSign, handle: (*call).prepare,
		summary: "Learn what to sign with a key that is elsewhere. The service keeps nothing.",
		fields: slices.Concat([]field{
			fileOrDigest, level("B, T, C, X, LT or LTA, or an older name. The default is B, or the profile's lowest.", false),
			{name: "certificate", kind: fileField, required: true, many: true, doc: "The signer's certificate and then its issuers, in PEM or DER."},
		}, common, signatureFields()),
		answer: prepared{},
	}, {
		method: http.MethodPost, path: "/v1/sign/finish", id: "finishSignature", scope: scopeSign, handle: (*call).finish,
		summary: "Complete a prepared signature. The file and content must be those that were prepared.",
		fields: slices.Concat([]field{
			fileOrDigest, bareDigest, level("The default is the level that was prepared.", false),
			{name: "state", kind: fileField, required: true, doc: "The state that was returned, unchanged."},
			{name: "signatureValue", required: true, doc: "In base64. ECDSA may be DER, or r followed by s."},
		}, common),
		types: []string{binaryType}, headers: []string{renewByHeader, warningsHeader},
	}}
}

func plainRoutes() []*route {
	get := func(path, id, summary, mediaType string, handle func(*call) (*reply, error)) *route {
		return &route{method: http.MethodGet, path: path, id: id, summary: summary, types: []string{mediaType}, handle: handle}
	}
	page := get("/", "page", "The page for people.", "text/html", (*call).page)
	page.query = []field{langParameter}
	metrics := get("/metrics", "metrics", "Counters and gauges in the text format of Prometheus.", "text/plain", (*call).serveMetrics)
	metrics.scope = scopeMetrics
	file := func(name, id, summary, mediaType string) *route {
		body, _ := assets.ReadFile("page/" + name) // the browser tests miss none
		return get("/"+name, id, summary, mediaType, asset(mediaType, body))
	}
	list := []*route{
		page, metrics,
		{
			method: http.MethodGet, path: "/v1/session", id: "session", scope: anyScope, light: true, handle: (*call).session,
			summary: "Learn whether a token is known, and what it allows.", answer: session{},
		},
		file("page.css", "pageStyle", "The page's style sheet.", "text/css"),
		file("page.js", "pageScript", "The page's script.", "text/javascript"),
		get("/healthz", "health", "Learn that the service answers.", "text/plain", asset("text/plain", []byte("ok\n"))),
		get("/readyz", "ready", "Learn that the service can work. It fails while the archive's database or store does.", "text/plain", (*call).ready),
		get("/openapi.json", "openapi", "This description.", jsonType, (*call).openAPI),
	}
	for _, module := range []string{"archive", "dom", "files", "pairing", "results", "service"} {
		list = append(list, file(module+".js", module+"Script", "A module of the page's script.", "text/javascript"))
	}
	return list
}

func needsAuthority(c *call) error {
	if c.opts.TSA == nil {
		return notConfigured.because("server.no-authority")
	}
	return nil
}

func needsArchive(c *call) error {
	if c.archive == nil {
		return notConfigured.because("server.no-archive")
	}
	return nil
}
