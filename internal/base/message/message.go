// Package message lets meaning travel as a key with arguments. The sentence is
// made last, from the catalogue, for a reader whose language and face are known.
//
// The catalogue has one file for each language, described in catalog.go. It lies
// at the bottom of the layers because every error needs it for its Error method.
package message

import "time"

// Text is a message that has not been worded yet. The zero Text says nothing.
type Text struct {
	Key string
	// Args fill the placeholders. A Text, an error or a [Source] among them is
	// worded for the same reader.
	Args []any
}

// New returns the message that the catalogue has under key.
func New(key string, args ...any) Text { return Text{key, args} }

// Verbatim returns s as a message that is the same for every reader, such as a name.
func Verbatim(s string) Text { return New("verbatim", s) }

// List joins items as each language writes a list. None give the zero Text.
func List[T any](items []T) Text {
	if len(items) == 0 {
		return Text{}
	}
	args := make([]any, len(items))
	for i, item := range items {
		args[i] = item
	}
	return Text{listKey, args}
}

const listKey = "list-separator"

// IsZero reports whether there is no message.
func (t Text) IsZero() bool { return t.Key == "" }

// String words the message in English, for a caller of the library.
func (t Text) String() string { return t.For(Reader{}) }

// Source is a value that can describe itself. An error type with fields
// implements it, and has Error return Message().String().
type Source interface{ Message() Text }

// Face is the way in which a reader uses longsig. It decides the remedy: a
// flag for the command, a field for the API, plain words for the page.
type Face string

// The faces. Each value is the mark of its remedies in the catalogue.
const (
	Library Face = ""
	Command Face = "command"
	API     Face = "api"
	Page    Face = "page"
)

// Reader is whom a sentence is for. The zero Reader calls the library, and reads English.
type Reader struct {
	// Language is one of [Languages]. Any other gives English.
	Language string
	Face     Face
	// Zone is that of the times in a message. Nil means UTC.
	Zone *time.Location
}

// Say words the message under key.
func (r Reader) Say(key string, args ...any) string { return New(key, args...).For(r) }
