package server

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/internal/render/html"
	"github.com/longsig/longsig/report"
)

func (c *call) verify() (_ *reply, err error) {
	opts := longsig.VerifyOptions{Content: c.form.content(), Password: c.form.get("password"), Profile: c.profile(), TSA: c.opts.TSA}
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
		return c.spooled(htmlType, func(w io.Writer) error { return html.Write(w, r, report.Language(c.reader.Language)) })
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

func (c *call) extract() (*reply, error) {
	file := c.form.file("file")
	opts := longsig.ExtractOptions{Signature: c.form.get("signature"), Content: c.form.content(), Password: c.form.get("password")}
	var last longsig.Item
	answer, err := c.spooled(binaryType, func(w io.Writer) error {
		var bundle *zip.Writer
		err := longsig.Extract(c.r.Context(), file.open(), opts, func(item longsig.Item) error {
			last = item
			if item.Count == 1 {
				return item.Copy(w)
			}
			if bundle == nil {
				bundle = zip.NewWriter(w)
			}
			member, err := bundle.CreateHeader(&zip.FileHeader{Name: fmt.Sprintf("%d-%s", item.Index+1, harmless(item.Name)), Modified: c.opts.Now()})
			if err != nil {
				return err
			}
			return item.Copy(member)
		})
		if err != nil || bundle == nil {
			return err
		}
		return bundle.Close()
	})
	if err != nil {
		return nil, err
	}
	stem := strings.TrimSuffix(file.name, path.Ext(file.name))
	switch {
	case last.Count > 1:
		answer.mediaType = zipType
		return answer.attach(stem + ".content.zip"), nil
	case last.Name == stem && path.Ext(stem) != "", slices.ContainsFunc(c.form.files["content"], func(u upload) bool { return u.name == last.Name }):
		return answer.attach(last.Name), nil
	}
	return answer.attach(stem + ".content" + extension(&c.out)), nil
}

// extension lets the user's system open content that has no name of its own.
func extension(content io.ReaderAt) string {
	start := make([]byte, 16)
	n, _ := content.ReadAt(start, 0)
	start = bytes.TrimLeft(start[:n], "\ufeff \t\r\n")
	for prefix, extension := range map[string]string{"%PDF-": ".pdf", "<": ".xml", "{": ".json"} {
		if bytes.HasPrefix(start, []byte(prefix)) {
			return extension
		}
	}
	return ".bin"
}
