package server

import (
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/app/options"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

// maxOptionFile bounds a file that an option holds in memory. A Japanese font is the largest.
const maxOptionFile = 32 << 20

func signatureFields() []field { return fieldsOf(new(options.Sign).Register) }

func formFields() []field {
	return fieldsOf(func(f *pflag.FlagSet) { options.RegisterForms(f, &longsig.Forms{}) })
}

// fieldsOf derives fields from the flags that register adds.
func fieldsOf(register func(*pflag.FlagSet)) (fields []field) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SortFlags = false
	register(flags)
	flags.VisitAll(func(flag *pflag.Flag) {
		placeholder, usage := pflag.UnquoteUsage(flag)
		if placeholder == "folder" || placeholder == "path" {
			return // uploads lie in none
		}
		f := field{name: options.FieldName(flag.Name), doc: describeFlag(flag, usage), choices: flag.Annotations[options.ChoicesKey]}
		kind := flag.Value.Type()
		switch {
		case placeholder == "file":
			f.kind = fileField
		case kind == "bool":
			f.kind = flagField
		case kind == "int":
			f.kind = numberField
		}
		_, f.many = flag.Value.(pflag.SliceValue)
		fields = append(fields, f)
	})
	return fields
}

var flagInUsage = regexp.MustCompile(`--[a-z-]+`)

// describeFlag makes a sentence of a flag's usage, in which other flags are fields.
func describeFlag(flag *pflag.Flag, usage string) string {
	usage = flagInUsage.ReplaceAllStringFunc(usage, func(other string) string { return options.FieldName(other[2:]) })
	section := flag.Annotations[options.SectionKey]
	if section != nil {
		return section[0] + ": " + usage + "."
	}
	return strings.ToUpper(usage[:1]) + usage[1:] + "."
}

// flagFiles are the uploads that flags were given, under the names by which the flags know them.
type flagFiles map[string]upload

// setFlags gives the flags that register adds the values of their fields.
func (f *form) setFlags(register func(*pflag.FlagSet)) (files flagFiles, fault error) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	register(flags)
	files = flagFiles{}
	flags.VisitAll(func(flag *pflag.Flag) {
		name := options.FieldName(flag.Name)
		values := slices.Clone(f.values[name])
		for _, u := range f.files[name] {
			values = append(values, files.add(u))
		}
		for _, value := range values {
			if value == "false" && flag.Value.Type() == "bool" {
				continue // generated clients send it for every format's options
			}
			flag.Changed = true
			if err := flag.Value.Set(value); err != nil {
				fault = badRequest.because("server.in-field", name, err)
			}
		}
	})
	return files, fault
}

func (files flagFiles) add(u upload) (name string) {
	name = u.name
	_, taken := files[name]
	if taken {
		name = fmt.Sprintf("%s (%d)", name, len(files))
	}
	files[name] = u
	return name
}

// Load implements [options.Loader].
func (files flagFiles) Load(name string) ([]byte, error) {
	u, given := files[name]
	if !given {
		return nil, message.In(name, fs.ErrNotExist)
	}
	if u.Size() > maxOptionFile {
		return nil, limit.Exceeded("limit.option-bytes", maxOptionFile)
	}
	return io.ReadAll(io.NewSectionReader(u, 0, u.Size()))
}

// Open implements [options.Loader].
func (files flagFiles) Open(name string) (*longsig.File, error) {
	u, given := files[name]
	if !given {
		return nil, message.In(name, fs.ErrNotExist)
	}
	return u.open(), nil
}

// content returns the detached content, and the digests that stand in for any.
func (f *form) content() ([]*longsig.File, error) {
	files := f.open("content")
	for _, text := range f.values["contentDigest"] {
		digest, err := options.ParseDigest(text)
		if err != nil {
			return nil, badRequest.because("server.in-field", "contentDigest", err)
		}
		files = append(files, digest)
	}
	return files, nil
}

// document returns the file, or the digest that stands in for it.
func (f *form) document() (*longsig.File, error) {
	switch {
	case f.has("file") && f.has("digest"):
		return nil, badRequest.because("server.file-or-digest")
	case f.has("file"):
		return f.file("file").open(), nil
	case !f.has("digest"):
		return nil, badRequest.because("server.field-missing", "file")
	}
	digest, err := options.ParseDigest(f.get("digest"))
	if err != nil {
		return nil, badRequest.because("server.in-field", "digest", err)
	}
	return digest, nil
}
