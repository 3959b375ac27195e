package server

import (
	"cmp"
	"io"
	"slices"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/app/options"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/internal/render/csv"
	"github.com/longsig/longsig/internal/render/etsi"
	"github.com/longsig/longsig/report"
)

func (c *call) verifyOptions() (opts longsig.VerifyOptions, err error) {
	opts = longsig.VerifyOptions{
		Password: c.form.get("password"), Profile: c.profile(), TSA: c.opts.TSA,
		Layout: longsig.Layout(c.form.get("layout")), EvidenceRecords: c.form.open("evidenceRecord"), RequireSigners: c.form.values["requireSigner"],
	}
	opts.Content, err = c.form.content()
	if err != nil {
		return opts, err
	}
	opts.RequireLevel, err = c.form.level("requireLevel")
	if err != nil {
		return opts, err
	}
	opts.At, err = c.validationTime()
	if err != nil {
		return opts, err
	}
	policies := flagFiles{}
	for _, u := range c.form.files["signaturePolicy"] {
		policy, err := options.LoadPolicy(policies.add(u), policies)
		if err != nil {
			return opts, err
		}
		opts.SignaturePolicies = append(opts.SignaturePolicies, policy)
	}
	opts.RequireQualified, err = c.requireQualified()
	if err != nil {
		return opts, err
	}
	opts.HPKI, err = c.hpki()
	return opts, err
}

// narrowTrust applies the request's demands on revocation data, where they are stricter than the operator's.
func (c *call) narrowTrust() error {
	if !c.form.has("grace") && !c.form.has("maxStatusAge") {
		return nil
	}
	trust := c.trust
	grace, err := c.form.duration("grace")
	if err != nil {
		return err
	}
	age, err := c.form.duration("maxStatusAge")
	if err != nil {
		return err
	}
	trust.Grace = max(trust.Grace, grace)
	if age > 0 && (trust.MaxStatusAge == 0 || age < trust.MaxStatusAge) {
		trust.MaxStatusAge = age
	}
	c.trusted = newTrusted(trust, c.archive)
	return nil
}

func (f *form) duration(name string) (time.Duration, error) {
	var d options.Duration
	if err := d.Set(cmp.Or(f.get(name), "0")); err != nil {
		return 0, badRequest.because("server.in-field", name, err)
	}
	return time.Duration(d), nil
}

func (c *call) verify() (*reply, error) {
	opts, err := c.verifyOptions()
	if err != nil {
		return nil, err
	}
	if err := c.narrowTrust(); err != nil {
		return nil, err
	}
	r, err := c.verifier.Verify(c.r.Context(), c.form.file("file").open(), opts)
	if err != nil {
		return nil, err
	}
	c.indication = r.Indication
	if c.wantsHTML() {
		about := c.circumstances(opts)
		about.Files, err = c.form.fingerprints()
		if err != nil {
			return nil, err
		}
		return c.spooled(htmlType, func(w io.Writer) error { return c.pageReader().Write(w, r, about) })
	}
	render.Reword(r, c.reader)
	return c.verdictAs(c.form.get("output"), r)
}

// verdictAs answers with a report in one of the forms that the command writes.
func (c *call) verdictAs(output string, r *report.Report) (*reply, error) {
	var document interface {
		Add(*report.Report)
		io.WriterTo
	}
	mediaType, lang := csvType, report.Language(c.reader.Language)
	switch output {
	case "csv":
		document = csv.New(lang)
	case "etsi":
		document, mediaType = etsi.NewETSI(lang, "longsig "+c.opts.Version), xmlType
	default:
		return c.json(r)
	}
	document.Add(r)
	return c.spooled(mediaType, func(w io.Writer) error {
		_, err := document.WriteTo(w)
		return err
	})
}

func (c *call) verifyCertificate() (_ *reply, err error) {
	opts := longsig.CertificateOptions{
		Policies: c.form.values["policy"], RequireExplicitPolicy: c.form.flag("requireExplicitPolicy"),
		InhibitPolicyMapping: c.form.flag("inhibitPolicyMapping"), InhibitAnyPolicy: c.form.flag("inhibitAnyPolicy"),
	}
	opts.At, err = c.validationTime()
	if err != nil {
		return nil, err
	}
	opts.RequireQualified, err = c.requireQualified()
	if err != nil {
		return nil, err
	}
	opts.HPKI, err = c.hpki()
	if err != nil {
		return nil, err
	}
	r, err := c.verifier.VerifyCertificate(c.r.Context(), c.form.file("file").open(), opts)
	if err != nil {
		return nil, err
	}
	render.RewordFindings(r.Findings, c.reader)
	return c.json(r)
}

func (c *call) profile() longsig.Profile { return longsig.Profile(c.form.get("profile")) }

func (c *call) validationTime() (time.Time, error) {
	if !c.form.has("at") {
		return c.opts.Now(), nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		t, err := time.Parse(layout, c.form.get("at"))
		if err == nil && !t.IsZero() {
			return t, nil
		}
	}
	return time.Time{}, badRequest.because("server.not-a-time", "at")
}

// hpki adds the request's demands to the operator's.
func (c *call) hpki() (longsig.HPKI, error) {
	demand := c.opts.HPKI
	demand.Required = demand.Required || c.form.flag("hpki")
	for _, role := range c.form.values["hcRole"] {
		allowed := c.opts.HPKI.Roles
		if len(allowed) > 0 && !slices.Contains(allowed, role) {
			return demand, badRequest.because("server.role-not-accepted", message.List(allowed))
		}
		demand.Roles = c.form.values["hcRole"]
	}
	return demand, nil
}

func (c *call) inspect() (*reply, error) {
	inspection, err := longsig.Inspect(c.r.Context(), c.form.file("file").open(), longsig.InspectOptions{Password: c.form.get("password")})
	if err != nil {
		return nil, err
	}
	return c.json(inspection)
}
