package store

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/longsig/longsig/archive/internal/blob"
)

// A pack of format 2 ends with its own description: a note on each line, in
// JSON, and then a footer. From those, its documents can be recovered without
// the journal. The footer has the pack's ID, the offset of the first note, and
// the head of the journal at the time of writing.
const (
	footerLayout = "longsig pack 2 %32s %019d %019d %64s\n"
	footerSize   = int64(len("longsig pack 2 ") + 33 + 20 + 20 + 65)
	noDigest     = "-"
)

// note tells of one event, or of one new version of a document.
type note struct {
	// Salt keeps the note's digest, which stays in the journal, from confirming a guess.
	Salt     string    `json:"salt,omitempty"`
	Document string    `json:"document"`
	Time     time.Time `json:"time"`
	Details
	// Files are those of a new document, with their names.
	Files []File `json:"files,omitempty"`
	// Version, File and Own are those of a unit that has this document alone.
	Version int   `json:"version,omitempty"`
	File    Ref   `json:"file,omitzero"`
	Own     []Ref `json:"own,omitempty"`

	at Extent
}

// pieces returns the bytes that a note tells of, and the note itself.
func (n *note) pieces() []Extent {
	return append(piecesOf(n.Files, Unit{File: n.File, Own: n.Own}), n.at)
}

// piecesOf returns where files, and what versions keep for one document alone, are stored.
func piecesOf(files []File, versions ...Unit) (pieces []Extent) {
	for _, f := range files {
		pieces = append(pieces, f.Extent())
	}
	for _, u := range versions {
		pieces = append(pieces, u.File.Extent())
		for _, ref := range u.Own {
			pieces = append(pieces, ref.Extent())
		}
	}
	return pieces
}

// describe ends the draft, and gives each event with details the place of its note.
func (s *Session) describe(additions []Addition, updates []Update, events []Event) error {
	start := s.size
	if err := s.describeEvents(additions, events); err != nil {
		return err
	}
	if err := s.describeVersions(updates); err != nil || s.size == 0 {
		return err
	}
	h, err := readHead(s.ctx, s.store.db)
	if err != nil {
		return err
	}
	if h.digest == "" {
		h.digest = noDigest
	}
	_, err = fmt.Fprintf(draftWriter{s}, footerLayout, s.pack, start, h.number, h.digest)
	return err
}

func (s *Session) describeEvents(additions []Addition, events []Event) (err error) {
	files := map[string][]File{}
	for _, a := range additions {
		for _, d := range a.Documents {
			if files[d.ID] == nil { // of two copies, the first is the one that is kept
				files[d.ID] = d.Files
			}
		}
	}
	for i, e := range events {
		if e.Details == nil {
			continue
		}
		n := note{Salt: rand.Text(), Document: e.Document, Time: e.Time, Details: *e.Details, Files: files[e.Document]}
		events[i].Note, err = s.appendNote(n)
		if err != nil {
			return err
		}
		delete(files, e.Document)
	}
	return nil
}

func (s *Session) describeVersions(updates []Update) error {
	for _, u := range updates {
		if len(u.Own) == 0 && (s.pack == "" || u.Unit.File.Pack != s.pack) {
			continue
		}
		for d, err := range s.store.Members(s.ctx, u.Unit.ID) {
			if err == nil {
				_, err = s.appendNote(note{Document: d.ID, Time: u.Unit.Made, Version: u.Unit.Version + 1, File: u.Unit.File, Own: u.Own})
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Session) appendNote(n note) (Ref, error) {
	return s.Append(func(w io.Writer) error { return json.NewEncoder(w).Encode(n) })
}

func (s *Session) loadNote(ref Ref) (n note, err error) {
	raw, err := s.Load(ref)
	if err == nil {
		err = json.Unmarshal(raw, &n)
	}
	return n, err
}

// footer is the last line of a pack.
type footer struct {
	notes Extent
	// after is where the journal ended when the pack was written.
	after head
}

// readFooter returns nil for a pack that has none, being of format 1 or cut short.
func readFooter(ctx context.Context, blobs blob.Store, pack string) (*footer, error) {
	size, err := blobs.Size(ctx, packName(pack))
	if err != nil || size < footerSize {
		return nil, err
	}
	line, err := blob.Read(ctx, blobs, packName(pack), size-footerSize, footerSize)
	if err != nil {
		return nil, err
	}
	return parseFooter(line, pack, size), nil
}

func parseFooter(line []byte, pack string, size int64) *footer {
	var f footer
	_, err := fmt.Sscanf(string(line), footerLayout, &f.notes.Pack, &f.notes.Offset, &f.after.number, &f.after.digest)
	f.notes.Size = size - footerSize - f.notes.Offset
	if err != nil || f.notes.Pack != pack || f.notes.Offset < 0 || f.notes.Size < 0 {
		return nil
	}
	if f.after.digest == noDigest {
		f.after.digest = ""
	}
	return &f
}

// readNotes returns the notes of a pack that are neither erased nor damaged.
func readNotes(ctx context.Context, blobs blob.Store, f *footer) ([]note, error) {
	raw, err := blob.Read(ctx, blobs, packName(f.notes.Pack), f.notes.Offset, min(f.notes.Size, maxEntrySize))
	if err != nil {
		return nil, err
	}
	return parseNotes(raw, f.notes), nil
}

func parseNotes(raw []byte, at Extent) (notes []note) {
	end := at.Offset
	for line := range bytes.Lines(raw) {
		end += int64(len(line))
		line = bytes.TrimLeft(line, "\x00")
		n := note{at: Extent{at.Pack, end - int64(len(line)), int64(len(line))}}
		if json.Unmarshal(line, &n) == nil {
			notes = append(notes, n)
		}
	}
	return notes
}
