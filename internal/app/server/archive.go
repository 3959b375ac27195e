package server

import (
	"archive/zip"
	"cmp"
	"errors"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/report"
)

// These are the objects that the archive commands print with --json.
type (
	archiveStatus struct {
		Schema int `json:"schema"`
		archive.Status
	}
	addedDocument struct {
		Schema int `json:"schema"`
		archive.Added
	}
	documentHistory struct {
		Schema int `json:"schema"`
		archive.Document
		Versions []archive.Version `json:"versions"`
	}
	documentList struct {
		Schema    int                `json:"schema"`
		Documents []archive.Document `json:"documents"`
		Next      string             `json:"next,omitempty"`
	}
)

func archiveFault(err error) error {
	if errors.Is(err, archive.ErrNotFound) {
		return notFound.because("server.no-document")
	}
	return internal.hidden(err)
}

// checkID keeps what is no ID away from the database, and so from the log.
func checkID(id string) error {
	if len(id) != 64 || strings.Trim(id, "0123456789abcdef") != "" {
		return archiveFault(archive.ErrNotFound)
	}
	return nil
}

func (c *call) archiveStatus() (*reply, error) {
	status, err := c.archive.Status(c.r.Context())
	if err != nil {
		return nil, internal.hidden(err)
	}
	if c.wantsHTML() {
		return c.spooled(htmlType, archiveSummary(c.pageReader(), status).Render)
	}
	return c.json(archiveStatus{report.Schema, *status})
}

func (c *call) addDocument() (*reply, error) {
	file := c.form.file("file")
	input := archive.Input{Name: file.name, Body: file}
	for _, u := range c.form.files["content"] {
		input.Content = append(input.Content, archive.Input{Name: u.name, Body: u})
	}
	opts := archive.AddOptions{EvidenceRecord: c.form.flag("evidenceRecord"), KeepFailed: c.form.flag("keepFailed")}
	var added archive.Added
	var fault error
	for result, err := range c.archive.Add(c.r.Context(), slices.Values([]archive.Input{input}), opts) {
		if fault = err; err == nil {
			added = result
		}
	}
	if fault != nil {
		fault = errors.New(strings.ReplaceAll(fault.Error(), file.name+": ", "the file: "))
	}
	render.RewordFindings(added.Findings, c.reader)
	switch {
	case errors.Is(added.Err, archive.ErrRefused):
		p := refused.from(message.In(file.name, added.Err))
		p.Findings = added.Findings
		return nil, p
	case added.Err != nil:
		return nil, added.Err
	case added.ID == "":
		return nil, internal.hidden(fault)
	case fault != nil:
		c.opts.Logger.Error("a document was stored, and is not yet protected", "document", added.ID, "cause", fault.Error())
		added.Warning = strings.TrimPrefix(added.Warning+"; "+c.reader.Say("server.stored-unprotected"), "; ")
	}
	answer, err := c.json(addedDocument{report.Schema, added})
	if err == nil && !added.Existing {
		answer.status = http.StatusCreated
		answer.header.Set("Location", "/v1/archive/documents/"+added.ID)
	}
	return answer, err
}

// number is zero for a field that was not given.
func (f *form) number(name string) int {
	n, _ := strconv.Atoi(f.get(name))
	return n
}

func (c *call) listDocuments() (*reply, error) {
	if err := checkID(c.form.get("after")); err != nil && c.form.has("after") {
		return nil, err
	}
	list, most := documentList{Schema: report.Schema, Documents: []archive.Document{}}, min(cmp.Or(c.form.number("limit"), 100), 1000)
	for d, err := range c.archive.List(c.r.Context(), c.form.get("after")) {
		if err != nil {
			return nil, archiveFault(err)
		}
		if len(list.Documents) == most {
			list.Next = list.Documents[most-1].ID
			break
		}
		list.Documents = append(list.Documents, d)
	}
	return c.json(list)
}

func (c *call) getDocument() (_ *reply, err error) {
	id, answer := c.r.PathValue("id"), documentHistory{Schema: report.Schema}
	if err := checkID(id); err != nil {
		return nil, err
	}
	if answer.Document, err = c.archive.Document(c.r.Context(), id); err == nil {
		answer.Versions, err = c.archive.History(c.r.Context(), id)
	}
	if err != nil {
		return nil, archiveFault(err)
	}
	return c.json(answer)
}

// exportDocument streams, as what the command archived may be of any size.
func (c *call) exportDocument() (*reply, error) {
	id := c.r.PathValue("id")
	if err := checkID(id); err != nil {
		return nil, err
	}
	files, err := c.archive.Export(c.r.Context(), id, archive.ExportOptions{Version: c.form.number("version")})
	if err != nil {
		return nil, archiveFault(err)
	}
	answer := &reply{http.StatusOK, zipType, http.Header{}, -1, func(w io.Writer) error {
		bundle := zip.NewWriter(w)
		for _, f := range files {
			member, err := bundle.CreateHeader(&zip.FileHeader{Name: f.Name, Method: zip.Deflate, Modified: c.opts.Now()})
			if err == nil {
				err = f.Copy(member)
			}
			if err != nil {
				return internal.hidden(err)
			}
		}
		return bundle.Close()
	}}
	return answer.attach(id + ".zip"), nil
}
