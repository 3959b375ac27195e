package longsig

import (
	"cmp"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/extend"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
)

// Container is a kind of ZIP file that holds documents with their signatures (ETSI EN 319 162).
type Container string

// The containers. [Result.Packaging] has the same value for a signature in one.
const (
	ASiCS Container = "asic-s" // one document
	ASiCE Container = "asic-e" // any number of documents
)

// ASiC is the format of containers, whichever format their signatures have.
const ASiC Format = "asic"

// chooseFormats returns the format of the file to write, and that of the
// signature in it. They differ only for a container.
func chooseFormats(in model.Input, opts SignOptions) (file, signature *model.Format, err error) {
	joins := opts.Parallel || opts.CounterSign != ""
	switch {
	case opts.Container != "":
		file, err = format.ForContainer(string(opts.Container))
	case joins && format.ContainerOf(in.File) != nil:
		file = format.ContainerOf(in.File)
	default:
		file, err = chooseFormat(opts.Format, in.File, joins)
	}
	if err != nil || file.Container == nil {
		return file, file, err
	}
	asked := string(opts.Format)
	if asked == file.Name {
		asked = ""
	}
	signature, err = file.Container.Inner(in, string(opts.Container), asked, joins)
	return file, signature, err
}

// documentToStamp reads a document that can hold a time-stamp of its own, or puts the files into a container.
func documentToStamp(in model.Input, kind Container, options extend.Options) (*model.Document, error) {
	if kind != "" {
		f, err := format.ForContainer(string(kind))
		if err != nil {
			return nil, err
		}
		return f.Container.Pack(in, string(kind), options.Stamper.Hash, options.Now())
	}
	f, _, err := format.Suited(in.File)
	if err != nil || !f.StampsDocuments {
		return nil, cmp.Or(err, message.Err("longsig.cannot-hold-timestamp"))
	}
	return f.Read(in)
}
