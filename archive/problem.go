package archive

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
)

// Problem is something that is wrong.
type Problem struct {
	Message string `json:"message"`
	// Documents is how many it affects, and ID names one of them. Both are
	// unset for a problem with the archive's own files.
	Documents int    `json:"documents,omitempty"`
	ID        string `json:"id,omitempty"`
	// Cause is the problem before it was worded. It is nil in one that was read from JSON.
	Cause error `json:"-"`
}

func newProblem(cause error, documents int, id string) Problem {
	return Problem{Message: cause.Error(), Documents: documents, ID: id, Cause: cause}
}

// storedMessage is a message as the index keeps it, to be worded for whoever
// asks later. For an argument, one field other than English and Args is set.
type storedMessage struct {
	Key  string          `json:"key,omitempty"`
	Args []storedMessage `json:"args,omitempty"`
	// English serves a release whose catalogue lacks the key.
	English string `json:"english,omitempty"`

	Text   *string    `json:"text,omitempty"`
	Number *int64     `json:"number,omitempty"`
	Time   *time.Time `json:"time,omitempty"`
	Bytes  []byte     `json:"bytes,omitempty"`
}

// encodeProblem gives ASCII, which a database in any encoding takes. Nil gives "".
func encodeProblem(problem error) string {
	if problem == nil {
		return ""
	}
	stored := storeText(message.Of(problem))
	stored.English = problem.Error()
	encoded, _ := json.Marshal(stored) // only a time past the year 9999 could fail, and storeArgument gives none
	return store.ASCII(encoded)
}

func storeText(t message.Text) storedMessage {
	stored := storedMessage{Key: t.Key}
	for _, arg := range t.Args {
		stored.Args = append(stored.Args, storeArgument(arg))
	}
	return stored
}

func storeArgument(arg any) storedMessage {
	switch v := arg.(type) {
	case message.Text:
		return storeText(v)
	case message.Source:
		return storeText(v.Message())
	case int:
		return storedMessage{Number: new(int64(v))}
	case int64:
		return storedMessage{Number: &v}
	case []byte:
		return storedMessage{Bytes: v}
	case time.Time:
		v = v.UTC()
		if v.Year() >= 0 && v.Year() <= 9999 {
			return storedMessage{Time: &v}
		}
	}
	return storedMessage{Text: new(fmt.Sprint(arg))}
}

// decodeProblem also takes the bare sentences of older indexes. "" gives nil.
func decodeProblem(encoded string) error {
	if encoded == "" {
		return nil
	}
	var stored storedMessage
	if json.Unmarshal([]byte(encoded), &stored) != nil || stored.Key == "" {
		return &message.Error{Text: message.Verbatim(encoded)}
	}
	text := stored.text()
	if text.String() != stored.English { // the catalogue has changed since
		text = message.Verbatim(stored.English)
	}
	return &message.Error{Text: text}
}

func (s storedMessage) text() message.Text {
	t := message.Text{Key: s.Key}
	for _, arg := range s.Args {
		t.Args = append(t.Args, arg.argument())
	}
	return t
}

func (s storedMessage) argument() any {
	switch {
	case s.Text != nil:
		return *s.Text
	case s.Number != nil:
		return *s.Number
	case s.Time != nil:
		return *s.Time
	case s.Bytes != nil:
		return s.Bytes
	}
	return s.text()
}
