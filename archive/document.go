package archive

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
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
	Waiting   State = "waiting" // time-stamped, and to be sealed when the grace period ends
	Due       State = "due"     // for the next renewal
	AtRisk    State = "at-risk" // a renewal failed or is overdue, or the proof or the file is damaged
)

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
	// Version is the number of the current version.
	Version int `json:"version,omitempty"`
	Standing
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

func (a *Archive) describe(d store.Document, u store.Unit, damage map[string]string, now time.Time) Document {
	out := Document{
		ID: d.ID, Name: string(d.Files[0].Name), Size: d.Files[0].Size, Added: d.Added,
		Format: d.Format, Indication: report.Indication(d.Indication), Version: u.Version, Standing: a.standing(u, now),
	}
	for _, f := range d.Files[1:] {
		out.Content = append(out.Content, string(f.Name))
	}
	if problem := damage[d.ID]; problem != "" {
		out.State, out.Problem = AtRisk, problem
	}
	return out
}

// damage returns what the last check found, by document.
func (a *Archive) damage(ctx context.Context) (map[string]string, error) {
	found, err := a.store.Damage(ctx)
	problems := map[string]string{}
	for _, d := range found {
		problems[d.Document] = d.Problem
	}
	return problems, err
}

func (a *Archive) find(ctx context.Context, id string) (store.Document, error) {
	d, err := a.store.Document(ctx, id)
	if errors.Is(err, ErrNotFound) {
		err = fmt.Errorf("the document %q is %w; an ID is the SHA-256 of the file that was added", id, err)
	}
	return d, err
}

func (a *Archive) firstMember(ctx context.Context, u store.Unit) (store.Document, error) {
	for d, err := range a.store.Members(ctx, u.ID) {
		return d, err
	}
	return store.Document{}, fmt.Errorf("the index is %w: a batch has no documents", ErrDamaged)
}

// Document describes one document.
func (a *Archive) Document(ctx context.Context, id string) (Document, error) {
	d, err := a.find(ctx, id)
	if err != nil {
		return Document{}, err
	}
	u, err := a.store.Unit(ctx, d.Unit)
	if err != nil {
		return Document{}, err
	}
	damage, err := a.damage(ctx)
	return a.describe(d, u, damage, a.now()), err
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
	damage, err := a.damage(ctx)
	if err == nil && after != "" {
		start, err = a.find(ctx, after)
	}
	if err != nil {
		return err
	}
	var u store.Unit
	now := a.now()
	for d, err := range a.store.Documents(ctx, start) {
		if err == nil && d.Unit != u.ID {
			u, err = a.store.Unit(ctx, d.Unit)
		}
		if err != nil || !yield(a.describe(d, u, damage, now), nil) {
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
