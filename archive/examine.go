package archive

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
)

const (
	maxNameSize = 1024
	maxContent  = 20_000

	recordCaveat = "that proves when the file existed, but does not keep the signer's revocation data"
)

func (in *intake) copyIn(input Input) (*store.Document, error) {
	d := &store.Document{}
	for _, file := range append([]Input{input}, input.Content...) {
		if err := in.attach(d, filepath.Base(file.Name), file.Body); err != nil {
			return nil, err
		}
	}
	d.ID = d.Files[0].SHA256
	return d, nil
}

func has(d *store.Document, name string) bool {
	return slices.ContainsFunc(d.Files, func(f store.File) bool { return string(f.Name) == name })
}

// clashes reports whether a further file would take the place of one in the export, or of a folder.
func clashes(d *store.Document, name string) bool {
	clash := func(other string) bool { return other == name || within(other, name) || within(name, other) }
	return slices.ContainsFunc(d.Files, func(f store.File) bool { return clash(string(f.Name)) }) ||
		len(d.Files) > 0 && clash(string(d.Files[0].Name)+recordSuffix)
}

func within(name, folder string) bool {
	return len(name) > len(folder) && name[len(folder)] == '/' && strings.HasPrefix(name, folder)
}

// exportable reports whether a name stays inside the folder that it is written to.
func exportable(name string) bool {
	return filepath.IsLocal(name) && name != "." && !strings.Contains(name, "\x00")
}

func (in *intake) attach(d *store.Document, name string, body io.Reader) error {
	switch {
	case len(name) > maxNameSize:
		return limit.Exceeded("bytes in the name of an archived file", maxNameSize)
	case len(d.Files) > maxContent:
		return limit.Exceeded("files kept with one signature", maxContent)
	case !exportable(name):
		return fmt.Errorf("%q cannot be the name of a file", name)
	case clashes(d, name):
		return fmt.Errorf("two of its files would be exported as %q; rename one", name)
	}
	ref, err := in.session.AppendFrom(body)
	if err == nil {
		d.Files = append(d.Files, store.File{Name: store.Name(name), Ref: ref})
	}
	return err
}

// examine verifies a file, with any content that can be found. It gives no
// report for one that is not signed.
func (in *intake) examine(d *store.Document, folder fs.FS, result *Added) (*report.Report, error) {
	in.placeContent(d)
	for {
		opened, faults := open(in.session, d.Files), in.session.Faults
		r, err := in.arrivals.Verify(in.ctx, opened[0], longsig.VerifyOptions{At: in.now(), Content: opened[1:]})
		switch {
		case in.session.Faults > faults || in.ctx.Err() != nil:
			return nil, errors.Join(err, errors.New("its copy could not be read back"))
		case errors.Is(err, longsig.ErrNoSignature):
			return nil, nil
		case err != nil:
			result.Warning = fmt.Sprintf("it was stored as unsigned data, as no signature could be read from it (%v)", errors.Unwrap(err))
			return nil, nil
		}
		// Content can name further content, as a manifest does.
		before := len(d.Files)
		if err := in.attachMissing(d, folder, r); err != nil || len(d.Files) == before {
			return r, err
		}
	}
}

// placeContent moves content that was given by its bare name to the path by
// which the signature refers to it, so that it is found in an export.
func (in *intake) placeContent(d *store.Document) {
	if len(d.Files) == 1 {
		return
	}
	// Without its content, a signature tells what it looks for. What cannot be read is reported later.
	r, err := longsig.NewVerifier(pki.Trust{}).Verify(in.ctx, open(in.session, d.Files[:1])[0], longsig.VerifyOptions{At: in.now()})
	if err != nil {
		return
	}
	paths := map[string][]string{} // by their last element
	for _, name := range slices.Compact(slices.Sorted(slices.Values(missing(r)))) {
		if name = path.Clean(name); !strings.Contains(name, ":") { // not an absolute URI
			paths[path.Base(name)] = append(paths[path.Base(name)], name)
		}
	}
	for i := 1; i < len(d.Files); i++ {
		to := paths[string(d.Files[i].Name)]
		if len(to) == 1 && len(to[0]) <= maxNameSize && exportable(to[0]) && !clashes(d, to[0]) {
			d.Files[i].Name = store.Name(to[0])
		}
	}
}

// attachMissing takes from the folder the files that a report misses.
func (in *intake) attachMissing(d *store.Document, folder fs.FS, r *report.Report) error {
	if folder == nil {
		return nil
	}
	before := len(d.Files)
	for _, name := range missing(r) {
		if unescaped, err := url.PathUnescape(name); err == nil && !isFile(folder, path.Clean(name)) {
			name = unescaped
		}
		if err := in.attachFrom(d, folder, path.Clean(name)); err != nil {
			return err
		}
	}
	// A signature that names nothing lies beside its document, with a further extension.
	own := string(d.Files[0].Name)
	if before == 1 && len(d.Files) == 1 && lacksContent(r) {
		return in.attachFrom(d, folder, strings.TrimSuffix(own, path.Ext(own)))
	}
	return nil
}

func isFile(folder fs.FS, name string) bool {
	info, err := fs.Stat(folder, name)
	return err == nil && info.Mode().IsRegular()
}

func (in *intake) attachFrom(d *store.Document, folder fs.FS, name string) error {
	if has(d, name) || !exportable(name) || !isFile(folder, name) {
		return nil
	}
	f, err := folder.Open(name)
	if err != nil {
		return err
	}
	defer f.Close()
	return in.attach(d, name, f)
}

func missing(r *report.Report) (names []string) {
	for _, s := range signatures(r.Signatures) {
		for _, c := range s.Covers {
			if c.Status == "missing" {
				names = append(names, c.Name)
			}
		}
	}
	return names
}

func lacksContent(r *report.Report) bool {
	return len(missing(r)) > 0 || slices.Contains(reasons(r), finding.SignedDataNotFound)
}

// noted returns a finding whose code has a prefix.
func noted(r *report.Report, prefix string) *report.Finding {
	all := findings(r)
	if i := slices.IndexFunc(all, func(f report.Finding) bool { return strings.HasPrefix(f.Code, prefix) }); i >= 0 {
		return &all[i]
	}
	return nil
}

// choose says whether a signed file gets its format's own time-stamps. Those
// need a signature that passes, or will once an anchor or a CRL is at hand.
func (in *intake) choose(r *report.Report, result *Added) (native bool, err error) {
	if r.Indication != report.TotalPassed {
		result.Findings = faults(r)
	}
	if noted(r, "inner-file-") != nil {
		result.Warning = "it holds another signed file, whose signer's revocation data is not kept; take that out with `longsig extract` and add it too"
	}
	switch surplus := noted(r, "given-content-"); {
	case r.Indication == report.TotalFailed || len(missing(r)) > 0:
		if !in.opts.KeepFailed {
			return false, fmt.Errorf("%w: %s", ErrRefused, cause(r))
		}
	case surplus != nil && len(r.Signatures) > 0 && !in.opts.EvidenceRecord: // a signature's time-stamps would not cover it
		if !in.opts.KeepFailed {
			return false, fmt.Errorf("%w: %s", ErrRefused, surplus.Message)
		}
	case r.Format == "ers" || r.Format == "timestamp" || slices.ContainsFunc(reasons(r), incurable):
	case !in.opts.EvidenceRecord:
		return true, nil
	case slices.ContainsFunc(r.Signatures, func(s report.Signature) bool { return s.Level != "LT" && s.Level != "LTA" }):
		result.Warning = "it is below level LT, and its evidence record leaves it so; " + recordCaveat
	}
	return false, nil
}
