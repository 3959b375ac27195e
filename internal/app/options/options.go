// Package options describes, once, the choices that a signature has. The command
// offers them as flags, and the service derives its fields and their OpenAPI
// description from the same flags.
//
// Nothing here touches the file system, as a client of the service must not
// name a path. A flag that takes a file has the placeholder `file` in its usage,
// and reads it through a [Loader].
package options

import (
	"cmp"
	"crypto"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// Loader gets the files that flags name: by path for the command, and from the upload for the service.
type Loader interface {
	// Load returns a file that is small enough to hold in memory.
	Load(name string) ([]byte, error)
	// Open returns a file of any size, which stays open until the work ends.
	Open(name string) (*longsig.File, error)
}

// The keys of a flag's annotations.
const (
	// ChoicesKey has the values that a flag takes, if there are only some.
	ChoicesKey = "choices"
	// SectionKey has the heading under which the help lists a flag.
	SectionKey = "section"
)

func choices(f *pflag.FlagSet, flag string, values ...string) {
	f.SetAnnotation(flag, ChoicesKey, values)
}

// Section puts the flags that are added until end is called under a heading.
func Section(f *pflag.FlagSet, heading string) (end func()) {
	earlier := map[*pflag.Flag]bool{}
	f.VisitAll(func(flag *pflag.Flag) { earlier[flag] = true })
	return func() {
		f.VisitAll(func(flag *pflag.Flag) {
			if !earlier[flag] {
				f.SetAnnotation(flag.Name, SectionKey, []string{heading})
			}
		})
	}
}

// anyGiven reports whether a flag under the heading was set.
func anyGiven(f *pflag.FlagSet, heading string) (given bool) {
	f.VisitAll(func(flag *pflag.Flag) {
		given = given || flag.Changed && slices.Contains(flag.Annotations[SectionKey], heading)
	})
	return given
}

// FieldName is the service's name for a flag: counter-sign gives counterSign.
func FieldName(flag string) string {
	words := strings.Split(flag, "-")
	for i := 1; i < len(words); i++ {
		words[i] = strings.ToUpper(words[i][:1]) + words[i][1:]
	}
	return strings.Join(words, "")
}

// named is an option as its reader knows it: a flag, or a field.
func named(flag string) message.Text { return message.New("options.name", flag, FieldName(flag)) }

// Hash is a flag that names a digest algorithm.
type Hash crypto.Hash

// Type implements [pflag.Value].
func (v *Hash) Type() string { return "name" }

func (v *Hash) String() string {
	if *v == 0 {
		return ""
	}
	return crypto.Hash(*v).String()
}

// Set implements [pflag.Value].
func (v *Hash) Set(s string) error {
	*v = Hash(algo.HashByName(s).Crypto())
	if *v == 0 {
		return message.Err("options.unknown-hash")
	}
	return nil
}

// ParseDigest reads "algorithm:hexadecimal", which stands in for a document.
func ParseDigest(text string) (*longsig.File, error) {
	name, digits, _ := strings.Cut(text, ":")
	digest, err := hex.DecodeString(digits)
	h := algo.HashByName(name).Crypto()
	if err == nil && h != 0 {
		return longsig.FromDigest(text, h, digest)
	}
	return nil, message.Err("options.not-a-digest", text)
}

// RegisterForms adds the flags that choose how a level is written.
func RegisterForms(f *pflag.FlagSet, forms *longsig.Forms) {
	f.Var((*Hash)(&forms.TimestampHash), "timestamp-hash", "the digest algorithm for time-stamps (default sha256)")
	f.StringVar(&forms.ArchiveTimestamp, "archive-timestamp", "", "the `kind` of CAdES archive time-stamp: v1, v1.5.1, v2 or v3 (default the file's own, or v3)")
	choices(f, "archive-timestamp", "v1", "v1.5.1", "v2", "v3")
	f.BoolVar(&forms.Legacy, "legacy-forms", false, "write the forms from before the ETSI baseline standards")
	f.BoolVar(&forms.References, "references", false, "add the references of the C form on the way to LT")
	f.IntVar(&forms.ReferencesTimestamp, "references-timestamp", 0, "add the X form's time-stamp of `type` 1 or 2 on the way to LT")
}

// Duration is a flag that takes Go's durations, with days as well.
type Duration time.Duration

// Type implements [pflag.Value].
func (v *Duration) Type() string { return "duration" }

func (v *Duration) String() string {
	if *v == 0 {
		return ""
	}
	return time.Duration(*v).String()
}

// Set implements [pflag.Value].
func (v *Duration) Set(s string) error {
	var days uint64
	var err error
	count, rest, ok := strings.Cut(s, "d")
	if ok {
		days, err = strconv.ParseUint(count, 10, 16)
		s = cmp.Or(rest, "0")
	}
	d, restErr := time.ParseDuration(s)
	if err != nil || restErr != nil || d < 0 {
		return message.Err("options.not-a-duration")
	}
	*v = Duration(time.Duration(days)*24*time.Hour + d)
	return nil
}
