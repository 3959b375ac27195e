package server

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/report"
)

// These are the objects that the archive commands print with --json.
type (
	archiveStatus struct {
		Schema int `json:"schema"`
		archive.Status
	}
	documentHistory struct {
		Schema int `json:"schema"`
		archive.Document
		Entries  []filing          `json:"entries"`
		Versions []archive.Version `json:"versions"`
	}
	documentList struct {
		Schema    int                `json:"schema"`
		Documents []archive.Document `json:"documents"`
		Next      string             `json:"next,omitempty"`
	}
	actionList struct {
		Schema  int              `json:"schema"`
		Actions []archive.Action `json:"actions"`
	}
)

// filing is an entry without its document.
type filing struct {
	Path string            `json:"path"`
	Meta map[string]string `json:"meta"`
}

// asActor is the context under which the archive records who did what.
func (c *call) asActor() context.Context {
	return archive.WithActor(c.r.Context(), cmp.Or(c.client, "http:"+c.clientKey()))
}

// archiveFault tells the client's mistakes from the archive's own faults, which are for the log.
func archiveFault(err error) error {
	if _, ok := errors.AsType[*archive.KeptError](err); ok {
		return kept.from(err)
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, archive.ErrDisposed):
		return disposed.from(err)
	case errors.Is(err, archive.ErrNotFound):
		return notFound.because("server.no-document")
	case errors.Is(err, archive.ErrInvalid), errors.Is(err, archive.ErrAmbiguous):
		return badRequest.from(err)
	case limit.Is(err):
		return overLimit.from(err)
	}
	return internal.hidden(err)
}

// checkIDs keeps what is no ID, nor the start of one, away from the database, and so from the log.
func checkIDs(ids ...string) error {
	if slices.ContainsFunc(ids, func(id string) bool { return len(id) > 64 || strings.Trim(id, "0123456789abcdef") != "" }) {
		return archiveFault(archive.ErrNotFound)
	}
	return nil
}

// collect gathers what the archive yields, up to any error.
func collect[T any](items iter.Seq2[T, error]) ([]T, error) {
	all := []T{}
	for item, err := range items {
		if err != nil {
			return nil, archiveFault(err)
		}
		all = append(all, item)
	}
	return all, nil
}

func (c *call) rewordStanding(s *archive.Standing) {
	if s.Cause != nil {
		s.Problem = c.reader.Explain(s.Cause)
	}
}

func (c *call) rewordProblems(problems []archive.Problem) {
	for i, p := range problems {
		if p.Cause != nil {
			problems[i].Message = c.reader.Explain(p.Cause)
		}
	}
}

func (c *call) status() (*archive.Status, error) {
	status, err := c.archive.Status(c.r.Context())
	if err != nil {
		return nil, internal.hidden(err)
	}
	for i := range status.Groups {
		c.rewordStanding(&status.Groups[i].Standing)
	}
	c.rewordProblems(status.Damage)
	return status, nil
}

func (c *call) archiveStatus() (*reply, error) {
	status, err := c.status()
	if err != nil {
		return nil, err
	}
	if c.wantsHTML() {
		return c.spooled(htmlType, c.screen(status).overview().Render)
	}
	return c.json(archiveStatus{report.Schema, *status})
}

func (c *call) pageSize() int { return min(cmp.Or(c.form.number("limit"), 100), 1000) }

func (c *call) listDocuments() (*reply, error) {
	if err := checkIDs(c.form.get("after")); err != nil {
		return nil, err
	}
	list, most := documentList{Schema: report.Schema, Documents: []archive.Document{}}, c.pageSize()
	for d, err := range c.archive.List(c.r.Context(), c.form.get("after")) {
		if err != nil {
			return nil, archiveFault(err)
		}
		if len(list.Documents) == most {
			list.Next = list.Documents[most-1].ID
			break
		}
		c.rewordStanding(&d.Standing)
		list.Documents = append(list.Documents, d)
	}
	return c.json(list)
}

func (c *call) getDocument() (*reply, error) {
	if c.wantsHTML() {
		return c.documentScreen()
	}
	d, err := c.document()
	if err != nil {
		return nil, err
	}
	return c.json(d)
}

// document describes the one that the path names.
func (c *call) document() (d documentHistory, err error) {
	ctx := c.r.Context()
	d = documentHistory{Schema: report.Schema, Entries: []filing{}}
	if d.Document, err = c.archive.Document(ctx, c.r.PathValue("id")); err != nil {
		return d, archiveFault(err)
	}
	c.rewordStanding(&d.Standing)
	if d.Versions, err = c.archive.History(ctx, d.ID); err != nil {
		return d, archiveFault(err)
	}
	entries, err := collect(c.archive.Find(ctx, archive.Filter{IDs: []string{d.ID}}))
	for _, e := range entries {
		d.Entries = append(d.Entries, filing{e.Path, e.Meta})
	}
	return d, err
}

func (c *call) listActions() (*reply, error) {
	actions, err := collect(c.archive.Actions(c.r.Context(), c.r.PathValue("id")))
	if err != nil {
		return nil, err
	}
	return c.json(actionList{report.Schema, actions})
}
