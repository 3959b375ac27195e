package server

import (
	"io"
	"slices"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render"
)

func (c *call) verify() (_ *reply, err error) {
	opts := longsig.VerifyOptions{Content: c.form.content(), Password: c.form.get("password"), Profile: c.profile(), TSA: c.opts.TSA}
	opts.EvidenceRecords = c.form.open("evidenceRecord")
	if opts.At, err = c.validationTime(); err != nil {
		return nil, err
	}
	if opts.HPKI, err = c.hpki(); err != nil {
		return nil, err
	}
	r, err := c.verifier.Verify(c.r.Context(), c.form.file("file").open(), opts)
	if err != nil {
		return nil, err
	}
	c.indication = r.Indication
	if c.wantsHTML() {
		about, err := c.circumstances(opts)
		if err != nil {
			return nil, err
		}
		return c.spooled(htmlType, func(w io.Writer) error { return c.pageReader().Write(w, r, about) })
	}
	render.Reword(r, c.reader)
	return c.json(r)
}

func (c *call) profile() longsig.Profile { return longsig.Profile(c.form.get("profile")) }

func (c *call) validationTime() (time.Time, error) {
	if !c.form.has("at") {
		return c.opts.Now(), nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, c.form.get("at")); err == nil && !t.IsZero() {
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
		if allowed := c.opts.HPKI.Roles; len(allowed) > 0 && !slices.Contains(allowed, role) {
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
