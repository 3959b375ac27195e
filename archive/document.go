package archive

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

// Protection is the way in which a document is kept provable.
type Protection string

// The protections.
const (
	EvidenceRecord   Protection = "evidence-record"   // RFC 4998, beside the file
	ArchiveTimestamp Protection = "archive-timestamp" // of the signature's format, inside the file
)

// State says whether a document needs anything.
type State string

// The states, best first.
const (
	Protected State = "protected"
	Waiting   State = "waiting" // time-stamped, and to get its validation data when the grace period ends
	Due       State = "due"     // for the next renewal
	AtRisk    State = "at-risk" // a renewal failed or is overdue, or the proof or the file is damaged
)

var states = []State{Protected, Waiting, Due, AtRisk}

// Standing is how a document's proof stands.
type Standing struct {
	Protection Protection `json:"protection,omitempty"`
	State      State      `json:"state,omitempty"`
	// Due is when the next step is to be taken, and RenewBy when the proof ends without it.
	Due     time.Time `json:"due,omitzero"`
	RenewBy time.Time `json:"renewBy,omitzero"`
	// Problem says why it is at risk.
	Problem string `json:"problem,omitempty"`
	// Cause is the Problem before it was worded.
	Cause error `json:"-"`
}

// Document describes an archived file.
type Document struct {
	// ID is the SHA-256 of the file as it was added, in hexadecimal.
	ID   string `json:"id,omitempty"`
	Name string `json:"name,omitempty"`
	Size int64  `json:"size"`
	// Content names the detached content that is kept with it.
	Content []string  `json:"content,omitempty"`
	Added   time.Time `json:"added,omitzero"`
	// Format and Indication are the verdict on a signed file when it was added.
	Format     string            `json:"format,omitempty"`
	Indication report.Indication `json:"indication,omitempty"`
	// Signers are those whose signatures were intact then. Indication says how far to trust them.
	Signers []Signer `json:"signers,omitempty"`
	// ProvenTime is when its proof shows it to have existed. A proof from format 1 has it after its next renewal.
	ProvenTime time.Time `json:"provenTime,omitzero"`
	// It cannot be disposed of before RetainUntil, or while it is Held.
	RetainUntil time.Time `json:"retainUntil,omitzero"`
	Held        bool      `json:"held,omitempty"`
	// Version is the number of the current version.
	Version int `json:"version,omitempty"`
	Standing
}

// Signer is someone who signed a document.
type Signer struct {
	// Name is the short form, and LocalName the Japanese one of an HPKI certificate.
	Name      string `json:"name"`
	LocalName string `json:"localName,omitempty"`
	Subject   string `json:"subject"`
	// SHA256 is the certificate's fingerprint.
	SHA256 string `json:"sha256"`
	// Roles are those that the certificate attests, such as "Medical Doctor".
	Roles []string `json:"roles,omitempty"`
}

// String gives the name with the roles.
func (s Signer) String() string {
	name := cmp.Or(s.LocalName, s.Name)
	if len(s.Roles) == 0 {
		return name
	}
	return name + " (" + strings.Join(s.Roles, ", ") + ")"
}

// Version is one state of a document's protection. The first is the file as it was added.
type Version struct {
	Number int       `json:"number"`
	Made   time.Time `json:"made"`
	// Change says in words what was done.
	Change  string    `json:"change"`
	RenewBy time.Time `json:"renewBy,omitzero"`
	// SHA256 is over the document as this version exports it, in hexadecimal.
	SHA256 string `json:"sha256"`
}

// Message gives Change for longsig's own faces to word.
func (v Version) Message() message.Text {
	text := message.New("archive.change." + strings.ReplaceAll(v.Change, " ", "-"))
	_, known := (message.Reader{}).Template(text.Key)
	if !known { // format 1 had free text too
		return message.Verbatim(v.Change)
	}
	return text
}

// describer describes documents as they stand at one time.
type describer struct {
	*Archive
	ctx context.Context
	now time.Time
	// damage has, by document, what the last check found and the last status met.
	damage map[string]string
	unit   store.Unit // the last that was loaded
}

func (a *Archive) newDescriber(ctx context.Context) (*describer, error) {
	found, err := a.store.Damage(ctx)
	met := a.met.Load()
	if met != nil {
		found = slices.Concat(*met, found)
	}
	d := &describer{Archive: a, ctx: ctx, now: a.now(), damage: map[string]string{}}
	for _, fault := range found {
		d.damage[fault.Document] = fault.Problem
	}
	return d, err
}

// document reports false if the document has just been disposed of.
func (d *describer) document(stored store.Document) (_ Document, ok bool, err error) {
	if stored.Unit != d.unit.ID {
		d.unit, err = d.store.Unit(d.ctx, stored.Unit)
		if errors.Is(err, ErrNotFound) {
			return Document{}, false, nil
		}
	}
	return d.describe(stored, d.unit), err == nil, err
}

func (d *describer) describe(stored store.Document, u store.Unit) Document {
	out := Document{
		ID: stored.ID, Name: string(stored.Files[0].Name), Size: stored.Files[0].Size, Added: stored.Added,
		Format: stored.Format, Indication: report.Indication(stored.Indication), ProvenTime: u.Proven,
		RetainUntil: stored.RetainUntil, Held: stored.Held, Version: u.Version, Standing: d.standing(u, d.now),
	}
	for _, f := range stored.Files[1:] {
		out.Content = append(out.Content, string(f.Name))
	}
	for _, s := range stored.Signers {
		out.Signers = append(out.Signers, Signer(s))
	}
	problem := d.damage[stored.ID]
	if problem != "" {
		out.Standing = out.atRisk(decodeProblem(problem))
	}
	return out
}

func (s Standing) atRisk(cause error) Standing {
	s.State, s.Problem, s.Cause = AtRisk, cause.Error(), cause
	return s
}

func isWholeID(id string) bool {
	digest, err := hex.DecodeString(id)
	return err == nil && len(digest) == sha256.Size && id == strings.ToLower(id)
}

// resolve returns the ID that starts with a prefix. Its document may have been disposed of.
func (a *Archive) resolve(ctx context.Context, prefix string) (string, error) {
	ids, err := a.store.Resolve(ctx, prefix)
	switch {
	case err != nil:
		return "", err
	case len(ids) == 0:
		return "", message.Err("archive.unknown-id", prefix, ErrNotFound)
	case len(ids) > 1:
		return "", message.Err("archive.ambiguous-id", prefix, ids[0], ids[1], ErrAmbiguous)
	}
	return ids[0], nil
}

// resolveAll gives each ID once.
func (a *Archive) resolveAll(ctx context.Context, prefixes []string) (ids []string, err error) {
	seen := map[string]bool{}
	for _, prefix := range prefixes {
		id, err := a.resolve(ctx, prefix)
		if err != nil {
			return nil, err
		}
		if !seen[id] {
			ids, seen[id] = append(ids, id), true
		}
	}
	return ids, nil
}

// find returns the document whose ID starts with a prefix.
func (a *Archive) find(ctx context.Context, id string) (d store.Document, err error) {
	if !isWholeID(id) {
		id, err = a.resolve(ctx, id)
		if err != nil {
			return d, err
		}
	}
	d, err = a.store.Document(ctx, id)
	if errors.Is(err, ErrNotFound) {
		err = a.absent(ctx, id)
	}
	return d, err
}

// absent says why a document is not there.
func (a *Archive) absent(ctx context.Context, id string) error {
	disposal, err := a.store.Disposal(ctx, id)
	switch {
	case errors.Is(err, ErrNotFound):
		return message.Err("archive.unknown-id", id, ErrNotFound)
	case err != nil:
		return err
	}
	return message.Err("archive.was-disposed", id, disposal.Time, disposal.Actor, ErrDisposed, ErrNotFound)
}

func (a *Archive) firstMember(ctx context.Context, u store.Unit) (store.Document, error) {
	for d, err := range a.store.Members(ctx, u.ID) {
		return d, err
	}
	return store.Document{}, a.noMembers(ctx, u)
}

// noMembers tells a unit whose last document has just been disposed of from a damaged index.
func (a *Archive) noMembers(ctx context.Context, u store.Unit) error {
	if _, err := a.store.Unit(ctx, u.ID); err != nil {
		return err
	}
	return message.Err("archive.empty-batch", ErrDamaged)
}

// Document describes one document.
func (a *Archive) Document(ctx context.Context, id string) (Document, error) {
	stored, err := a.find(ctx, id)
	if err != nil {
		return Document{}, err
	}
	d, err := a.newDescriber(ctx)
	if err != nil {
		return Document{}, err
	}
	document, ok, err := d.document(stored)
	if err == nil && !ok {
		err = a.absent(ctx, stored.ID)
	}
	return document, err
}

// List gives the documents, batch by batch in the order of their adding. If
// after is an ID, it starts behind that document. An error comes last.
func (a *Archive) List(ctx context.Context, after string) iter.Seq2[Document, error] {
	return func(yield func(Document, error) bool) {
		if err := a.list(ctx, after, yield); err != nil {
			yield(Document{}, err)
		}
	}
}

func (a *Archive) list(ctx context.Context, after string, yield func(Document, error) bool) error {
	var start store.Document
	d, err := a.newDescriber(ctx)
	if err == nil && after != "" {
		start, err = a.find(ctx, after)
	}
	if err != nil {
		return err
	}
	for stored, err := range a.store.Documents(ctx, start) {
		if err != nil {
			return err
		}
		document, ok, err := d.document(stored)
		if err != nil || ok && !yield(document, nil) {
			return err
		}
	}
	return nil
}

// History returns every version of a document, oldest first.
func (a *Archive) History(ctx context.Context, id string) ([]Version, error) {
	d, err := a.find(ctx, id)
	if err != nil {
		return nil, err
	}
	units, err := a.store.Versions(ctx, d.Unit)
	versions := make([]Version, len(units))
	for i, u := range units {
		versions[i] = Version{u.Version, u.Made, u.Change, u.RenewBy, files(u, d)[0].SHA256}
	}
	return versions, err
}
