// Package etsi gathers the reports on many files into one validation report of ETSI TS 119 102-2.
package etsi

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"encoding/xml"
	"fmt"
	"io"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/report"
)

const (
	etsiURN    = "urn:etsi:019102:"
	findingURN = "urn:longsig:finding:"
)

// ETSI is a validation report of ETSI TS 119 102-2, version 1.4.1. Elements
// are written in the order of its schema.
type ETSI struct {
	lang               report.Language
	validator          string
	signatures, listed bytes.Buffer
	// ids holds the validation objects that are listed already.
	ids   map[string]bool
	files int
}

// NewETSI starts a report. validator is the name and version of the program.
func NewETSI(lang report.Language, validator string) *ETSI {
	return &ETSI{lang: lang, validator: validator, ids: map[string]bool{}}
}

// Add adds a SignatureValidationReport for each signature, or one for a file of time-stamps alone.
func (e *ETSI) Add(r *report.Report) {
	for _, part := range render.Flatten(r) {
		e.add(part)
	}
}

func (e *ETSI) add(r *report.Report) {
	document := e.document(r.File)
	if len(r.Signatures) > 0 {
		e.addSignatures(r, document, r.Signatures)
		return
	}
	var sub string
	var related []*node
	for _, t := range r.Timestamps {
		related = append(related, reference("RelatedValidationObject", e.timestamp(t)))
		if t.Indication != report.Passed {
			sub = cmp.Or(sub, t.SubIndication)
		}
	}
	element("SignatureValidationReport",
		times(r.ValidationTime, render.ProvenByTimestamps(r), ""),
		document,
		status(r.Indication, sub, append(related, e.findings(r.Findings))...),
	).write(&e.signatures, 1)
}

// AddError records a file that could not be verified, so that the report does not pass over it.
func (e *ETSI) AddError(file string, err error) {
	unreadable := []report.Finding{{Code: "unreadable", Severity: "error", Message: render.LocalReader(e.lang, message.Command).Explain(err)}}
	element("SignatureValidationReport", e.document(file), status(report.Indeterminate, "", e.findings(unreadable))).write(&e.signatures, 1)
}

// WriteTo writes the report.
func (e *ETSI) WriteTo(w io.Writer) (int64, error) {
	var end bytes.Buffer
	end.WriteString("  </SignatureValidationObjects>\n")
	element("SignatureValidator", element("DigitalId", element("tsl:Other", text("Name", e.validator)))).write(&end, 1)
	end.WriteString("</ValidationReport>\n")
	start := xml.Header + `<ValidationReport xmlns="http://uri.etsi.org/19102/v1.4.1#" xmlns:ds="http://www.w3.org/2000/09/xmldsig#" xmlns:tsl="http://uri.etsi.org/02231/v2#">` + "\n"
	return io.Copy(w, io.MultiReader(strings.NewReader(start), &e.signatures, strings.NewReader("  <SignatureValidationObjects>\n"), &e.listed, &end))
}

func (e *ETSI) addSignatures(r *report.Report, document *node, signatures []report.Signature) {
	for _, s := range signatures {
		var proof string
		attributes := signedAttributes(s)
		for _, t := range s.Timestamps {
			id := e.timestamp(t)
			attributes = append(attributes, element(stampAttributes[t.Kind], reference("AttributeObject", id), text("TimeStampValue", dateTime(t.Time))))
			if proof == "" && t.Indication == report.Passed && t.Kind != "content" && t.Time.Equal(s.ProvenTime) {
				proof = id
			}
		}
		element("SignatureValidationReport",
			element("SignatureIdentifier", text("HashOnly", "false"), text("DocHashOnly", "false"), text("DAIdentifier", s.ID)),
			profileConstraint(s.Profile),
			times(r.ValidationTime, s.ProvenTime, proof),
			document,
			element("SignatureAttributes", attributes...),
			e.signer(s.Signer),
			quality(s.Qualification),
			element("SignatureValidationProcess", text("SignatureValidationProcessID", etsiURN+"validationprocess:LTA")),
			status(s.Indication, s.SubIndication, append(e.path(s.Path), e.findings(slices.Concat(r.Findings, s.Findings)))...),
		).write(&e.signatures, 1)
		e.addSignatures(r, document, s.CounterSignatures)
	}
}

// quality is nil without a qualification. The reason is among the findings.
func quality(qualification string) *node {
	if qualification == "" {
		return nil
	}
	return element("SignatureQuality", text("SignatureQualityInformation", "urn:longsig:qualification:"+qualification))
}

var stampAttributes = map[string]string{
	"content": "AllDataObjectsTimeStamp", "signature": "SignatureTimeStamp", "references": "SigAndRefsTimeStamp",
	"archive": "ArchiveTimeStamp", "document": "DocTimeStamp",
}

func signedAttributes(s report.Signature) []*node {
	var address, roles []*node
	for _, place := range s.Claims["place"] {
		address = append(address, text("AddressString", place))
	}
	for _, role := range s.Claims["role"] {
		roles = append(roles, element("RoleDetails", text("Role", role), text("EndorsementType", "claimed")))
	}
	attributes := []*node{element("SignatureProductionPlace", address...), element("SignerRole", roles...)}
	if !s.ClaimedTime.IsZero() {
		attributes = append(attributes, element("SigningTime", text("Time", dateTime(s.ClaimedTime))))
	}
	if s.Policy != "" && s.Policy != "implied" {
		attributes = append(attributes, element("SigPolicyIdentifier", text("SigPolicyId", asURI(s.Policy))))
	}
	for _, reason := range s.Claims["reason"] {
		attributes = append(attributes, element("Reason", text("ReasonElement", reason)))
	}
	return attributes
}

// asURI makes a URI of a policy's identifier, which is a URI or an OID unless the file is damaged.
func asURI(id string) string {
	if strings.Trim(id, "0123456789.") == "" {
		return "urn:oid:" + id
	}
	if u, err := url.Parse(id); err == nil && u.IsAbs() {
		return u.String()
	}
	return url.QueryEscape(id)
}

func profileConstraint(p *report.Profile) *node {
	if p == nil {
		return nil
	}
	indication, sub := report.Passed, ""
	if !p.Conforms {
		indication, sub = report.Failed, "FORMAT_FAILURE"
	}
	outcome := status(indication, sub)
	outcome.name = "ValidationStatus"
	return element("ValidationConstraintsEvaluationReport", element("ValidationConstraint",
		text("ValidationConstraintIdentifier", "urn:longsig:profile:"+p.Name),
		element("ConstraintStatus", text("Status", etsiURN+"constraintStatus:applied")),
		outcome))
}

// times gives the validation time as the best signature time where no earlier one is proven, as EN 319 102-1, 5.5.4 does.
func times(validation, proven time.Time, proof string) *node {
	return element("ValidationTimeInfo",
		text("ValidationTime", dateTime(validation)),
		element("BestSignatureTime",
			text("POETime", dateTime(cmp.Or(proven, validation))),
			text("TypeOfProof", etsiURN+"poetype:validation"),
			reference("POEObject", proof)))
}

func status(indication report.Indication, sub string, data ...*node) *node {
	n := element("SignatureValidationStatus", text("MainIndication", etsiURN+"mainindication:"+strings.ReplaceAll(strings.ToLower(string(indication)), "_", "-")))
	if sub != "" {
		n.children = append(n.children, text("SubIndication", etsiURN+"subindication:"+sub))
	}
	n.children = append(n.children, element("AssociatedValidationReportData", data...))
	return n
}

func (e *ETSI) signer(c *report.Certificate) *node {
	if c == nil {
		return nil
	}
	return element("SignerInformation", reference("SignerCertificate", e.certificate(*c)), text("Signer", c.Subject))
}

// path gives the certificates of a path, the revocation data relied on, and the first revocation.
func (e *ETSI) path(path []report.Certificate) []*node {
	var anchor, revoked *node
	var chain, related []*node
	for i, c := range path {
		id := e.certificate(c)
		if i == 0 {
			chain = append(chain, reference("SigningCertificate", id))
		} else if !c.Anchor {
			chain = append(chain, reference("IntermediateCertificate", id))
		}
		if c.Anchor {
			anchor = reference("TrustAnchor", id)
		}
		for _, data := range c.Revocation {
			kind := map[string]string{"crl": "CRL", "ocsp": "OCSPResponse"}[data.Kind]
			related = append(related, reference("RelatedValidationObject", e.list("R-"+data.SHA256, kind, digest(data.SHA256))))
		}
		if revoked == nil && !c.RevokedAt.IsZero() {
			revoked = element("RevocationStatusInformation", reference("ValidationObjectId", id), text("RevocationTime", dateTime(c.RevokedAt)))
		}
	}
	return slices.Concat([]*node{anchor, element("CertificateChain", append(chain, anchor)...)}, related, []*node{revoked})
}

func (e *ETSI) findings(findings []report.Finding) *node {
	var data []*node
	for _, f := range findings {
		data = append(data, element("ReportData", text("Type", findingURN+f.Severity+":"+f.Code), text("Value", f.In(e.lang))))
	}
	return element("AdditionalValidationReportData", data...)
}

// document begins a file, and returns the element that points to it.
func (e *ETSI) document(file string) *node {
	e.files++
	address := &url.URL{Path: filepath.ToSlash(file)}
	id := e.list(fmt.Sprint("F-", e.files), "signedData", text("URI", address.String()))
	return element("SignersDocument", reference("SignersDocumentRepresentation", id))
}

func (e *ETSI) certificate(c report.Certificate) string {
	return e.list("C-"+c.SHA256, "certificate", digest(c.SHA256))
}

// timestamp lists a token once for each file, since the verdict on it depends on the file.
func (e *ETSI) timestamp(t report.Timestamp) string {
	return e.list(fmt.Sprint("T-", e.files, "-", t.SHA256), "timestamp", digest(t.SHA256),
		element("ValidationReport", e.signer(t.Authority), status(t.Indication, t.SubIndication, append(e.path(t.Path), e.findings(t.Findings))...)))
}

// list adds a validation object unless it is there, and returns its id.
func (e *ETSI) list(id, kind string, representation *node, more ...*node) string {
	if !e.ids[id] {
		e.ids[id] = true
		object := element("ValidationObject", text("ObjectType", etsiURN+"validationObject:"+kind), element("ValidationObjectRepresentation", representation))
		object.attribute, object.value, object.children = "id", id, append(object.children, more...)
		object.write(&e.listed, 2)
	}
	return id
}

func digest(sha256 string) *node {
	value, _ := hex.DecodeString(sha256)
	return element("DigestAlgAndValue",
		&node{name: "ds:DigestMethod", attribute: "Algorithm", value: "http://www.w3.org/2001/04/xmlenc#sha256"},
		text("ds:DigestValue", base64.StdEncoding.EncodeToString(value)))
}

func reference(name, id string) *node {
	if id == "" {
		return nil
	}
	return &node{name: name, attribute: "VOReference", value: id}
}

func dateTime(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }
