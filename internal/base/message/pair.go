package message

import (
	"fmt"
	"time"
)

const pairKey = "pair"

// Pair is a message that is not in the catalogue yet, as two formats of package fmt.
func Pair(en, ja string, args ...any) Text { return Text{pairKey, append([]any{en, ja}, args...)} }

func (t Text) pair(r Reader) string {
	template := t.Args[0].(string)
	if r.Language == "ja" {
		template = t.Args[1].(string)
	}
	var args []any
	for _, arg := range t.Args[2:] {
		switch arg.(type) {
		case Text, error, time.Time:
			arg = r.word(arg, "")
		}
		args = append(args, arg)
	}
	return fmt.Sprintf(template, args...)
}
