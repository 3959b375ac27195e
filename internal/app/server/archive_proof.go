package server

import (
	"archive/zip"
	"errors"
	"io"
	"iter"
	"net/http"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/internal/render/html"
	"github.com/longsig/longsig/report"
)

// verifyDocument judges a document where it lies.
func (c *call) verifyDocument() (*reply, error) {
	verdicts, err := collect(c.archive.Verify(c.asActor(), archive.Filter{IDs: []string{c.r.PathValue("id")}, Limit: 1}))
	if err != nil {
		return nil, err
	}
	if len(verdicts) == 0 {
		return nil, archiveFault(archive.ErrNotFound)
	}
	v := verdicts[0]
	if v.Err != nil {
		return nil, unprocessable.from(v.Err)
	}
	c.indication = v.Report.Indication
	if !c.wantsHTML() {
		render.Reword(v.Report, c.reader)
		return c.json(v.Report)
	}
	about := c.circumstances(longsig.VerifyOptions{})
	about.Files = []html.Fingerprint{{Name: c.reader.Say("screen.as-added", v.Path), SHA256: v.ID}}
	return c.spooled(htmlType, func(w io.Writer) error { return c.pageReader().Write(w, v.Report, about) })
}

// selection is the filter of a request that acts on all that it finds.
func (c *call) selection() (archive.Filter, error) {
	f, err := c.filter()
	if err == nil && (len(f.States) > 0 || f.Damaged) { // those go by what the last status found
		_, err = c.status()
	}
	return f, err
}

func (c *call) audit(name, mediaType string, write func(*archive.Audit, io.Writer) error) (*reply, error) {
	f, err := c.selection()
	if err != nil {
		return nil, err
	}
	audit := archive.NewAudit(f, report.Language(c.reader.Language))
	for verdict, err := range c.archive.Verify(c.asActor(), f) {
		if err != nil {
			return nil, archiveFault(err)
		}
		audit.Add(verdict)
	}
	answer, err := c.spooled(mediaType, func(w io.Writer) error { return write(audit, w) })
	if err != nil {
		return nil, err
	}
	return answer.attach(name), nil
}

func (c *call) auditAsHTML() (*reply, error) {
	return c.audit("audit.html", htmlType, (*archive.Audit).WriteHTML)
}

func (c *call) auditAsCSV() (*reply, error) {
	return c.audit("audit.csv", csvType, (*archive.Audit).WriteCSV)
}

func (c *call) bundle() (*reply, error) {
	f, err := c.selection()
	if err != nil {
		return nil, err
	}
	return c.zipped("bundle.zip", c.archive.Bundle(c.asActor(), f, archive.BundleOptions{Language: report.Language(c.reader.Language)}))
}

func (c *call) exportSelection() (*reply, error) {
	f, err := c.selection()
	if err != nil {
		return nil, err
	}
	return c.zipped("export.zip", func(yield func(archive.File, error) bool) {
		for exported, err := range c.archive.ExportAll(c.asActor(), f, archive.ExportOptions{}) {
			if !yieldFiles(exported.Files, errors.Join(err, exported.Err), yield) {
				return
			}
		}
	})
}

func (c *call) exportDocument() (*reply, error) {
	id := c.r.PathValue("id")
	files, err := c.archive.Export(c.asActor(), id, archive.ExportOptions{Version: c.form.number("version")})
	return c.zipped(id+".zip", func(yield func(archive.File, error) bool) { yieldFiles(files, err, yield) })
}

// yieldFiles yields the error or else the files, and reports whether to go on.
func yieldFiles(files []archive.File, err error, yield func(archive.File, error) bool) bool {
	if err != nil {
		yield(archive.File{}, err)
		return false
	}
	for _, f := range files {
		if !yield(f, nil) {
			return false
		}
	}
	return true
}

// zipped streams files, as what the command archived may be of any size. An error
// before the first file gets a status, and a later one breaks the transfer off.
func (c *call) zipped(name string, files iter.Seq2[archive.File, error]) (*reply, error) {
	next, stop := iter.Pull2(files)
	c.cleanup = append(c.cleanup, stop)
	f, err, more := next()
	if err != nil {
		return nil, archiveFault(err)
	}
	answer := &reply{http.StatusOK, zipType, http.Header{}, -1, func(w io.Writer) error {
		packed := zip.NewWriter(w)
		for ; more; f, err, more = next() {
			if err == nil {
				err = c.pack(packed, f)
			}
			if err != nil {
				return internal.hidden(withoutName(err, f.Name))
			}
		}
		return packed.Close()
	}}
	return answer.attach(name), nil
}

func (c *call) pack(packed *zip.Writer, f archive.File) error {
	member, err := packed.CreateHeader(&zip.FileHeader{Name: f.Name, Method: zip.Deflate, Modified: c.opts.Now()})
	if err != nil {
		return err
	}
	return f.Copy(member)
}
