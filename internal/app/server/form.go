package server

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

const (
	maxParts = 10_000
	maxName  = 1024
	// maxText bounds the text fields and file names of a request together, as they stay in memory.
	maxText = 1 << 20
)

// field is a part of a form, or a parameter in a query.
type field struct {
	name, doc string
	kind      fieldKind
	// choices are the values that a text may have, if there are only some.
	choices        []string
	many, required bool
}

type fieldKind int

const (
	textField fieldKind = iota
	fileField
	flagField
	numberField
)

// upload is a file in the request's spool.
type upload struct {
	name string
	*io.SectionReader
}

// open gives the library no path, so that a signature cannot refer to the server's files.
func (u upload) open() *longsig.File { return longsig.NewFile(u.name, u, u.Size()) }

func (u upload) load(what string, max int64) ([]byte, error) {
	if u.Size() > max {
		return nil, limit.Exceeded(what, max)
	}
	return io.ReadAll(u)
}

// form is what a request gave. An empty text is left out, as browsers send one for each unfilled input.
type form struct {
	values url.Values
	files  map[string][]upload
	text   int
}

func (f *form) get(name string) string { return f.values.Get(name) }

func (f *form) flag(name string) bool { return f.get(name) == "true" }

// number is zero for a field that was not given.
func (f *form) number(name string) int {
	n, _ := strconv.Atoi(f.get(name))
	return n
}

// file returns a required file.
func (f *form) file(name string) upload { return f.files[name][0] }

func (f *form) open(name string) (files []*longsig.File) {
	for _, u := range f.files[name] {
		files = append(files, u.open())
	}
	return files
}

func (f *form) has(name string) bool { return f.values.Has(name) || len(f.files[name]) > 0 }

// expect refuses a field that the route lacks, lest a misspelt demand go unmet and unnoticed.
func (f *form) expect(fields []field, name, where string) (field, error) {
	i := slices.IndexFunc(fields, func(f field) bool { return f.name == name })
	if i < 0 {
		var names []string
		for _, f := range fields {
			names = append(names, f.name)
		}
		return field{}, badRequest.because("server.unknown-field."+where, name, message.List(names))
	}
	if !fields[i].many && f.has(name) {
		return field{}, badRequest.because("server.field-twice", name)
	}
	return fields[i], nil
}

func (f *form) set(to field, value string) error {
	choices := to.choices
	if to.kind == flagField { // Python and C# write True
		value, choices = strings.ToLower(value), []string{"true", "false"}
	}
	switch {
	case value == "":
		return nil
	case choices != nil && !slices.Contains(choices, value):
		return badRequest.because("server.not-a-choice", to.name, message.List(choices))
	case to.kind == numberField && (len(value) > 9 || value[0] == '0' || strings.Trim(value, "0123456789") != ""):
		return badRequest.because("server.not-a-number", to.name)
	}
	f.values.Add(to.name, value)
	return nil
}

func (c *call) readForm() error {
	c.form = form{values: url.Values{}, files: map[string][]upload{}}
	if err := c.readQuery(); err != nil || c.route.fields == nil {
		return err
	}
	mediaType, parameters, _ := mime.ParseMediaType(c.r.Header.Get("Content-Type"))
	if mediaType != "multipart/form-data" || parameters["boundary"] == "" {
		return notMultipart.because("server.not-multipart")
	}
	if err := c.readParts(http.MaxBytesReader(c.w, io.NopCloser(c.newTransfer()), c.opts.MaxUpload), parameters["boundary"]); err != nil {
		return c.uploadFault(err)
	}
	for _, f := range c.route.fields {
		if f.required && !c.form.has(f.name) {
			return badRequest.because("server.field-missing", f.name)
		}
	}
	return nil
}

func (c *call) readQuery() error {
	query, err := url.ParseQuery(c.r.URL.RawQuery)
	if err != nil {
		return badRequest.because("server.bad-query", err)
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		for _, value := range query[name] {
			f, err := c.form.expect(c.route.parameters(), name, "query")
			if err == nil {
				err = c.form.set(f, value)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *call) readParts(body io.Reader, boundary string) error {
	parts := multipart.NewReader(body, boundary)
	for range maxParts + 1 {
		part, err := parts.NextPart()
		if err == io.EOF {
			_, err = io.Copy(io.Discard, body) // only then does net/http watch for the client's leaving
			return err
		}
		if err == nil {
			err = c.readPart(part)
		}
		if err != nil {
			return err
		}
		if c.form.text > maxText {
			return tooLarge.because("server.too-much-text", maxText)
		}
	}
	return tooLarge.because("server.too-many-parts", maxParts)
}

func (c *call) readPart(part *multipart.Part) error {
	f, err := c.form.expect(c.route.fields, part.FormName(), "form")
	if err != nil {
		return err
	}
	if f.kind != fileField {
		value, err := io.ReadAll(io.LimitReader(part, maxText+1))
		c.form.text += len(value)
		return cmp.Or(err, c.form.set(f, string(value)))
	}
	name := cmp.Or(baseName(part.FileName()), f.name)
	c.form.text += len(name)
	if len(name) > maxName {
		return badRequest.because("server.long-name", maxName)
	}
	start := c.in.size
	size, err := io.Copy(&c.in, part)
	c.form.files[f.name] = append(c.form.files[f.name], upload{strings.Clone(name), io.NewSectionReader(&c.in, start, size)})
	return err
}

// baseName drops the folders of any system's paths.
func baseName(name string) string {
	name = strings.ToValidUTF8(name[strings.LastIndexAny(name, `/\`)+1:], "\ufffd")
	if name == "." || name == ".." {
		return ""
	}
	return name
}

func (c *call) uploadFault(err error) error {
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return c.overUpload()
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return stalled.because("server.slow-upload", c.opts.MinRate, c.opts.Timeout)
	}
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	return badRequest.because("server.bad-form", err)
}
