package archive

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/plain"
	"github.com/longsig/longsig/report"
)

// manifestSchema is the version of a bundle's manifest.json. Fields may be added to it.
const manifestSchema = 1

type manifest struct {
	Schema int       `json:"schema"`
	Made   time.Time `json:"made"`
	// Head stands for the archive's journal at that time.
	Head    string          `json:"head"`
	Command string          `json:"command"`
	Roots   []manifestRoot  `json:"roots"`
	Entries []manifestEntry `json:"entries"`

	all []manifestFile
}

type manifestRoot struct {
	Subject string `json:"subject"`
	SHA256  string `json:"sha256"`
	File    string `json:"file"`
}

type manifestEntry struct {
	ID         string            `json:"id"`
	Path       string            `json:"path"`
	Meta       map[string]string `json:"meta"`
	Version    int               `json:"version,omitempty"`
	Indication report.Indication `json:"indication,omitempty"`
	Error      string            `json:"error,omitempty"`
	Files      []manifestFile    `json:"files"`
}

type manifestFile struct {
	Name   string `json:"name"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

func describeFiles(files []File) (described []manifestFile) {
	for _, f := range files {
		described = append(described, manifestFile{f.Name, f.Size, f.SHA256})
	}
	return described
}

// writeDescription gives the files that are about the others, with their checksums last.
func (b *bundle) writeDescription() (err error) {
	m := &b.manifest
	m.Schema, m.Made, m.Command, m.Roots = manifestSchema, b.made, b.command(), append([]manifestRoot{}, b.trust.roots...)
	m.Head, err = b.store.Head(b.ctx)
	if err != nil {
		return err
	}
	for _, part := range []struct {
		name  string
		write func(io.Writer) error
	}{
		{"report.html", b.audit.WriteHTML}, {"report.csv", b.audit.WriteCSV}, {"history.csv", b.writeHistory},
		{"manifest.json", m.writeJSON}, {"README.txt", b.writeInstructions}, {"SHA256SUMS", m.writeChecksums},
	} {
		var content bytes.Buffer
		if err := part.write(&content); err != nil {
			return err
		}
		if err := b.give(fileOf(part.name, content.Bytes())); err != nil {
			return err
		}
	}
	return nil
}

// command verifies the bundle from inside its folder.
func (b *bundle) command() string {
	parts := append([]message.Text{message.New("bundle.command", documentsFolder, b.made)}, b.trust.options...)
	if b.needsContent {
		parts = append(parts, message.New("bundle.option-content", documentsFolder))
	}
	words := make([]string, len(parts))
	for i, part := range parts {
		words[i] = part.For(message.Reader{Face: message.Command})
	}
	return strings.Join(words, " ")
}

func (m *manifest) writeJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(m)
}

// writeChecksums writes what `sha256sum -c` reads.
func (m *manifest) writeChecksums(w io.Writer) error {
	for _, f := range m.all {
		if _, err := fmt.Fprintf(w, "%s  %s\n", f.SHA256, f.Name); err != nil {
			return err
		}
	}
	return nil
}

func (b *bundle) writeInstructions(w io.Writer) error {
	var roots strings.Builder
	for _, root := range b.manifest.Roots {
		fmt.Fprintf(&roots, "  %s\n    SHA-256 %s\n    %s\n", plain.Line(root.Subject), root.SHA256, root.File)
	}
	_, err := io.WriteString(w, b.audit.reader.Say("bundle.instructions", len(b.entries), b.made, b.audit.selection, b.manifest.Command, roots.String()))
	return err
}

// happening is a row of a bundle's history: a version, or what someone did.
type happening struct {
	time                         time.Time
	what, actor, details, sha256 string
}

func (b *bundle) writeHistory(w io.Writer) error {
	say, table := b.audit.reader.Say, newSpreadsheet(w)
	table.row(say("audit.csv.path"), say("bundle.csv.time"), say("bundle.csv.event"), say("bundle.csv.actor"),
		say("bundle.csv.details"), say("bundle.csv.sha256"), say("audit.csv.id"))
	for _, e := range b.entries {
		history, err := b.history(e.Entry)
		if err != nil {
			return err
		}
		for _, h := range history {
			table.row(store.Readable(e.Path), timeCell(h.time), h.what, h.actor, h.details, h.sha256, e.ID)
		}
	}
	return table.close()
}

// history leaves out what concerns the document's other entries, which were not selected.
func (b *bundle) history(e Entry) (all []happening, err error) {
	reader := b.audit.reader
	for action, err := range b.Actions(b.ctx, e.ID) {
		if err != nil {
			return nil, err
		}
		if action.Path == "" || action.Path == e.Path {
			all = append(all, happening{action.Time, reader.Say("bundle.action." + string(action.Kind)), action.Actor, detailsOf(action), ""})
		}
	}
	versions, err := b.History(b.ctx, e.ID)
	for _, v := range versions {
		all = append(all, happening{time: v.Made, what: reader.Say("bundle.version", v.Number, v.Message()), sha256: v.SHA256})
	}
	slices.SortStableFunc(all, func(x, y happening) int { return x.time.Compare(y.time) })
	return all, err
}

func detailsOf(action Action) string {
	var details []string
	for _, key := range slices.Sorted(maps.Keys(action.Meta)) {
		if was, ok := action.Was[key]; ok {
			details = append(details, fmt.Sprintf("%s: %s → %s", key, was, action.Meta[key]))
		} else {
			details = append(details, key+": "+action.Meta[key])
		}
	}
	details = append(details, timeCell(action.RetainUntil), action.Reason)
	return strings.Join(slices.DeleteFunc(details, func(s string) bool { return s == "" }), "; ")
}
