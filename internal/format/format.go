// Package format is the registry of formats. It alone knows which there are:
// a new one is a package below this one, and a line in [All].
package format

import (
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/asic"
	"github.com/longsig/longsig/internal/format/cades"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/format/jades"
	"github.com/longsig/longsig/internal/format/pades"
	"github.com/longsig/longsig/internal/format/token"
	"github.com/longsig/longsig/internal/format/tsd"
	"github.com/longsig/longsig/internal/format/xades"
	"github.com/longsig/longsig/internal/model"
)

// All lists the formats. Where two find a file equally like their own, the
// earlier has it, so a special case comes before the syntax that it uses.
var All = []*model.Format{
	&asic.Format,
	&ers.Format,
	&token.Format,
	&tsd.Format,
	&xades.Format,
	&jades.Format,
	&pades.Format,
	&cades.Format,
}

// Named returns the format of that name, or nil.
func Named(name string) *model.Format {
	i := slices.IndexFunc(All, func(f *model.Format) bool { return f.Name == name })
	if i >= 0 {
		return All[i]
	}
	return nil
}

// Signing lists the names of the formats in which a signature can be made.
func Signing() (names []string) {
	for _, f := range All {
		if f.Prepare != nil {
			names = append(names, f.Name)
		}
	}
	slices.Sort(names)
	return names
}

// ForSigning returns the format of that name, if a signature can be made in it.
func ForSigning(name string) (*model.Format, error) {
	f := Named(name)
	if f != nil && f.Prepare != nil {
		return f, nil
	}
	return nil, message.Err("format.unknown", name, message.List(Signing()))
}

// Recognize returns the format of a signed file, and how sure that is. It is nil if none fits.
func Recognize(file *model.Content) (*model.Format, model.Likeness, error) {
	head, err := model.ReadHead(file)
	if err != nil {
		return nil, model.Unlike, err
	}
	f, likeness := best(func(f *model.Format) model.Likeness { return f.Recognize(file, head) })
	return f, likeness, nil
}

// Suited returns the default format for signing a document, and how well it
// suits. [model.Possible] means only that the format takes any file.
func Suited(document *model.Content) (*model.Format, model.Likeness, error) {
	var head model.Head
	if document.Readable() {
		var err error
		head, err = model.ReadHead(document)
		if err != nil {
			return nil, model.Unlike, err
		}
	}
	f, likeness := best(func(f *model.Format) model.Likeness {
		if f.Suits == nil {
			return model.Unlike
		}
		return f.Suits(head)
	})
	return f, likeness, nil
}

// DefaultPackaging returns the one in which f signs a document unless another is asked for.
func DefaultPackaging(f *model.Format, document *model.Content) (model.Packaging, error) {
	if !document.Readable() {
		return model.Detached, nil
	}
	suited, _, err := Suited(document)
	if suited == f {
		return f.Packaging, err
	}
	return f.OtherPackaging, err
}

func best(rate func(*model.Format) model.Likeness) (found *model.Format, most model.Likeness) {
	for _, f := range All {
		likeness := rate(f)
		if likeness > most {
			found, most = f, likeness
		}
		if most == model.Certain {
			break
		}
	}
	return found, most
}
