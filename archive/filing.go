package archive

import (
	"cmp"
	"context"
	"errors"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/normal"
	"github.com/longsig/longsig/report"
)

// The bounds on an entry. Sizes are in bytes.
const (
	maxPathSize  = 4096
	maxKeys      = 100
	maxKeySize   = 128
	maxValueSize = 4096
)

// operatorSigns cannot be in a key, since a condition could not name it.
const operatorSigns = "=<>!~"

// filing returns the event that enters an input in the catalogue, but for its document.
func (a *Archive) filing(ctx context.Context, input Input) (store.Event, error) {
	event := a.event(ctx, store.Add, "")
	meta, err := cleanMeta(input.Meta)
	event.RetainUntil = input.RetainUntil.UTC()
	event.Details = &store.Details{Path: store.Name(filepath.Base(input.Name)), Meta: meta}
	if input.Path != "" {
		event.Details.Path = store.Name(path.Clean(input.Path))
		err = cmp.Or(err, checkPath(path.Clean(input.Path)))
	}
	return event, errors.Join(err, checkRetention(input.RetainUntil))
}

func checkPath(clean string) error {
	if len(clean) > maxPathSize {
		return limit.Exceeded("limit.path-size", maxPathSize)
	}
	first, _, _ := strings.Cut(clean, "/")
	if first == "" || first == "." || first == ".." || strings.Contains(clean, "\x00") {
		return message.Err("archive.bad-path", clean, ErrInvalid)
	}
	return nil
}

// cleanMeta trims keys and values, and refuses what could not be searched for.
func cleanMeta(meta map[string]string) (map[string]string, error) {
	if len(meta) > maxKeys {
		return nil, limit.Exceeded("limit.metadata-keys", maxKeys)
	}
	clean, seen := make(map[string]string, len(meta)), make(map[string]bool, len(meta))
	for key, value := range meta {
		key, value = strings.TrimSpace(key), strings.TrimSpace(value)
		folded := normal.Text(key)
		switch {
		case len(key) > maxKeySize:
			return nil, limit.Exceeded("limit.metadata-key-size", maxKeySize)
		case len(value) > maxValueSize:
			return nil, message.In(key, limit.Exceeded("limit.metadata-value-size", maxValueSize))
		case !utf8.ValidString(key) || !utf8.ValidString(value) || strings.Contains(key+value, "\x00"):
			return nil, message.Err("archive.meta-not-text", key, ErrInvalid)
		case folded == "" || strings.ContainsAny(folded, operatorSigns):
			return nil, message.Err("archive.bad-key", key, ErrInvalid)
		case seen[folded]:
			return nil, message.Err("archive.key-twice", key, ErrInvalid)
		}
		clean[key], seen[folded] = value, true
	}
	return clean, nil
}

func checkKeyCount(e store.Entry, meta map[string]string) error {
	if len(e.With(meta)) > maxKeys {
		return limit.Exceeded("limit.metadata-keys", maxKeys)
	}
	return nil
}

// refile works out what adding a known document again changes. Where it changes
// nothing, it reports false and the path that the document has.
func refile(event *store.Event, input Input, entries []store.Entry) (changes bool, err error) {
	details := event.Details
	if len(entries) == 0 {
		return true, nil
	}
	d := entries[0].Document
	longer := event.RetainUntil.Unix() > d.RetainUntil.Unix()
	if input.Path == "" && len(details.Meta) == 0 { // a name alone makes no further entry
		details.Path, event.Kind = entries[0].Path, store.Correct
		return longer, nil
	}
	i := slices.IndexFunc(entries, func(e store.Entry) bool { return e.HasPath(details.Path) && !e.Provisional })
	if i < 0 {
		return true, nil
	}
	event.Kind = store.Correct
	return longer || entries[i].Changes(details.Meta), checkKeyCount(entries[i], details.Meta)
}

// signersOf lists those whose signatures are intact, counter-signers included. A nil report has none.
func signersOf(r *report.Report) (signers []store.Signer) {
	if r == nil {
		return nil
	}
	for _, s := range signatures(r) {
		c := s.Signer
		if c != nil && s.Intact && !slices.ContainsFunc(signers, func(known store.Signer) bool { return known.SHA256 == c.SHA256 }) {
			signers = append(signers, store.Signer{Name: c.Name, LocalName: c.LocalName, Subject: c.Subject, SHA256: c.SHA256, Roles: c.HCRoles})
		}
	}
	return signers
}
