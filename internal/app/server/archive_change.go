package server

import (
	"crypto/sha256"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/report"
)

type (
	addedDocument struct {
		Schema int `json:"schema"`
		archive.Added
	}
	// acknowledgement says that a change is durable. It shows nothing that the client's scope may not read.
	acknowledgement struct {
		Schema int `json:"schema"`
	}
	disposal struct {
		Schema int `json:"schema"`
		archive.Disposal
	}
)

func (f *form) metadata() (meta map[string]string, _ error) {
	for _, pair := range f.values["meta"] {
		key, value, ok := strings.Cut(pair, "=")
		if _, repeated := meta[key]; !ok || repeated {
			return nil, badRequest.because("server.bad-metadata", pair)
		}
		if meta == nil {
			meta = map[string]string{}
		}
		meta[key] = value
	}
	return meta, nil
}

func (c *call) archiveInput() (input archive.Input, err error) {
	file := c.form.file("file")
	input = archive.Input{Name: file.name, Body: file, Path: c.form.get("path")}
	for _, u := range c.form.files["content"] {
		input.Content = append(input.Content, archive.Input{Name: u.name, Body: u})
	}
	if input.Meta, err = c.form.metadata(); err != nil {
		return input, err
	}
	input.RetainUntil, _, err = c.period("retainUntil")
	return input, err
}

func (c *call) addDocument() (*reply, error) {
	input, err := c.archiveInput()
	if err != nil {
		return nil, err
	}
	opts := archive.AddOptions{EvidenceRecord: c.form.flag("evidenceRecord"), KeepFailed: c.form.flag("keepFailed")}
	var added archive.Added
	var fault error
	for result, err := range c.archive.Add(c.asActor(), slices.Values([]archive.Input{input}), opts) {
		if err != nil {
			fault = withoutName(err, input.Name)
			break
		}
		added = result
	}
	render.RewordFindings(added.Findings, c.reader)
	switch {
	case errors.Is(added.Err, archive.ErrRefused):
		p := refused.from(message.In(input.Name, added.Err))
		p.Findings = added.Findings
		return nil, p
	case errors.Is(added.Err, archive.ErrInvalid):
		return nil, badRequest.from(added.Err)
	case added.Err != nil:
		return nil, added.Err
	case added.ID == "":
		return nil, internal.hidden(fault)
	}
	return c.acknowledgeAdded(added, fault)
}

// withoutName keeps a file's name, which is often a patient's, out of the log.
func withoutName(err error, name string) error {
	if name == "" {
		return err
	}
	return &message.Error{Text: message.Verbatim(strings.ReplaceAll(operator.Explain(err), name, "…"))}
}

// acknowledgeAdded answers for a file that was stored. fault is what then kept it from being protected.
func (c *call) acknowledgeAdded(added archive.Added, fault error) (*reply, error) {
	var warnings []message.Text
	if added.WarningCause != nil {
		warnings = append(warnings, message.Of(added.WarningCause))
	}
	if fault != nil {
		c.opts.Logger.Error("a document was stored, and is not yet protected", "document", added.ID, "cause", fault.Error())
		warnings = append(warnings, message.New("server.stored-unprotected"))
	}
	added.Warning = message.List(warnings).For(c.reader)
	c.rewordStanding(&added.Standing)
	answer, err := c.json(addedDocument{report.Schema, added})
	if err == nil && !added.Existing {
		answer.status = http.StatusCreated
		answer.header.Set("Location", "/v1/archive/documents/"+added.ID)
	}
	return answer, err
}

func (c *call) acknowledge(err error) (*reply, error) {
	if err != nil {
		return nil, archiveFault(err)
	}
	return c.json(acknowledgement{report.Schema})
}

func (c *call) correctMetadata() (*reply, error) {
	meta, err := c.form.metadata()
	if err != nil {
		return nil, err
	}
	return c.acknowledge(c.archive.Correct(c.asActor(), c.r.PathValue("id"), c.form.get("path"), meta, c.form.get("reason")))
}

func (c *call) hold() (*reply, error) {
	return c.acknowledge(c.archive.Hold(c.asActor(), c.form.get("reason"), c.form.values["id"]...))
}

func (c *call) release() (*reply, error) {
	return c.acknowledge(c.archive.Release(c.asActor(), c.form.get("reason"), c.form.values["id"]...))
}

func (c *call) retain() (*reply, error) {
	until, _, err := c.period("retainUntil")
	if err != nil {
		return nil, err
	}
	return c.acknowledge(c.archive.Retain(c.asActor(), until, c.form.get("reason"), c.form.values["id"]...))
}

// dispose takes only whole IDs, as a program that cuts one short must not remove another document.
func (c *call) dispose() (_ *reply, err error) {
	ids, reason := c.form.values["id"], c.form.get("reason")
	var done *archive.Disposal
	switch {
	case c.form.flag("expired") == (len(ids) > 0), slices.ContainsFunc(ids, func(id string) bool { return len(id) != 2*sha256.Size }):
		return nil, badRequest.because("server.ids-or-expired")
	case len(ids) > 0:
		done, err = c.archive.Dispose(c.asActor(), reason, ids...)
	default:
		done, err = c.archive.DisposeExpired(c.asActor(), reason)
	}
	if err != nil {
		return nil, archiveFault(err)
	}
	c.rewordProblems(done.MirrorsBehind)
	return c.json(disposal{report.Schema, *done})
}
