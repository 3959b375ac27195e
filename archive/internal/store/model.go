// Package store keeps an archive's bytes and its state safe from crashes and
// from other writers. It knows nothing of signatures or time-stamps.
//
// The truth is in blobs: packs, which hold bytes end to end, and a journal of
// numbered entries that say what those bytes are. Writing the next entry is the
// commit. An entry never changes, so names, paths and metadata are kept out of
// it, in notes inside the packs, where a disposal can erase them. The index, in
// SQLite or PostgreSQL, is the journal replayed; its write lock orders the writers.
//
// The JSON forms of the types here, in event.go and in description.go are the
// stored format, and must stay readable. Format 2 has only added fields to format 1.
package store

import (
	"encoding/json"
	"time"
	"unicode/utf8"
)

// Ref locates a run of bytes in a pack.
type Ref struct {
	Pack   string `json:"pack"`
	Offset int64  `json:"offset"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"` // in hexadecimal
	// New and Table are set for a version that is stored by its differences. They
	// count the bytes at Offset, while Size and SHA256 are those of the whole version.
	New   int64 `json:"new,omitempty"`
	Table int64 `json:"table,omitempty"`
}

// Name is a file's name, which need not be UTF-8: Shift_JIS names are common.
type Name string

type rawName struct {
	Bytes []byte `json:"bytes"`
}

// MarshalJSON gives a string, or an object for a name that a JSON string would garble.
func (n Name) MarshalJSON() ([]byte, error) {
	if utf8.ValidString(string(n)) {
		return json.Marshal(string(n))
	}
	return json.Marshal(rawName{[]byte(n)})
}

// UnmarshalJSON reads either form.
func (n *Name) UnmarshalJSON(b []byte) error {
	if b[0] == '"' {
		return json.Unmarshal(b, (*string)(n))
	}
	var raw rawName
	err := json.Unmarshal(b, &raw)
	*n = Name(raw.Bytes)
	return err
}

// File is a file as it was added.
type File struct {
	// Name is empty in a journal entry of format 2.
	Name Name `json:"name,omitempty"`
	Ref
}

// Document is what was added under one ID.
type Document struct {
	ID string `json:"id"` // a SHA-256 digest in hexadecimal
	// Files holds the document, then any detached content.
	Files []File    `json:"files"`
	Added time.Time `json:"added"`
	// Format and Indication are the verdict on a signed file when it was added.
	Format     string `json:"format,omitempty"`
	Indication string `json:"indication,omitempty"`
	Unit       int64  `json:"unit"`
	// Position tells apart the documents of a unit.
	Position int `json:"position"`

	// The index works these out from events.
	Signers     []Signer  `json:"signers,omitempty"`
	Held        bool      `json:"-"`
	RetainUntil time.Time `json:"-"`
}

// Stage is how far a unit's protection has come.
type Stage string

const (
	Stored    Stage = "stored"    // it has no time-stamp yet
	Stamped   Stage = "stamped"   // it has one, and lacks validation data
	Protected Stage = "protected" // it verifies until RenewBy
)

// Scope is what a unit's proof keeps provable. It is empty in versions of format 1.
type Scope string

const (
	ScopeFiles      Scope = "files"      // only that the files existed
	ScopeSignatures Scope = "signatures" // the signatures and time-stamps in them too
)

// Unit is one version of what is renewed together: a batch of documents under
// evidence records, or one signed file under its own archive time-stamps.
type Unit struct {
	ID      int64     `json:"id"`
	Version int       `json:"version"`
	Made    time.Time `json:"made"`
	Change  string    `json:"change"` // what this version did
	Native  bool      `json:"native,omitempty"`
	Stage   Stage     `json:"stage"`
	Scope   Scope     `json:"scope,omitempty"`
	// Proven is the time that the proof shows.
	Proven  time.Time `json:"proven,omitzero"`
	RenewBy time.Time `json:"renewBy,omitzero"`
	// Class is the same for units that stand or fall together, as those under one authority do.
	Class     string `json:"class"`
	Documents int    `json:"documents"`
	// File is the extended signed file, which takes the original's place.
	File Ref `json:"file,omitzero"`
	// Evidence leads to the trees and tokens of a batch.
	Evidence Ref `json:"evidence,omitzero"`
	// Own holds the pieces of evidence that came with this version and serve its one document alone.
	Own []Ref `json:"own,omitempty"`

	// Unexamined says that the current version has no Scope, and that a member is a signed file.
	Unexamined bool `json:"-"`
	Trouble    `json:"-"`
}

// Trouble is how the last attempt at a new version ended. Only the index
// holds it: the next attempt finds it out again.
type Trouble struct {
	Problem  string // empty if the unit merely has to wait
	RetryAt  time.Time
	Failures int
}

// entry is one commit.
type entry struct {
	Format   int    `json:"format,omitempty"` // 0 in format 1
	Number   int64  `json:"number"`
	Previous string `json:"previous"` // the digest of the entry before
	// Pack is the whole pack that came with it.
	Pack      Ref        `json:"pack,omitzero"`
	Splits    []split    `json:"splits,omitempty"`
	Units     []Unit     `json:"units,omitempty"`
	Documents []Document `json:"documents,omitempty"`
	Events    []Event    `json:"events,omitempty"`
	Erasures  []erasure  `json:"erasures,omitempty"`

	file   []byte
	digest string
}

// erasure says which bytes of a pack become zeros, and what its digest is then.
type erasure struct {
	Pack   string     `json:"pack"`
	Runs   [][2]int64 `json:"runs"` // each an offset and a size
	SHA256 string     `json:"sha256"`
}

// split moves documents to a new unit that shares the old one's history.
type split struct {
	From      int64 `json:"from"`
	To        int64 `json:"to"`
	Positions []int `json:"positions"`
}
