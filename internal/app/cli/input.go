package cli

import (
	"io"
	"os"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/app/options"
	"github.com/longsig/longsig/internal/base/message"
)

// inputs holds open files until they are closed together.
type inputs struct {
	app     *app
	cleanup []func() error
}

func (in *inputs) close() {
	for _, release := range in.cleanup {
		release()
	}
	in.cleanup = nil
}

// open opens a path, or standard input for "-".
func (in *inputs) open(path string) (*longsig.File, error) {
	if path == "-" {
		return in.spool(path, in.app.stdin)
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
	case info.IsDir():
		return nil, message.Err("cli.is-a-folder", path)
	case !info.Mode().IsRegular():
		pipe, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer pipe.Close()
		return in.spool(path, pipe)
	}
	f, err := longsig.Open(path)
	if err == nil {
		in.cleanup = append(in.cleanup, f.Close)
	}
	return f, err
}

// spool copies a stream to a private temporary file, as formats are read out of order.
func (in *inputs) spool(name string, r io.Reader) (*longsig.File, error) {
	tmp, err := os.CreateTemp("", "longsig-")
	if err != nil {
		return nil, err
	}
	in.cleanup = append(in.cleanup, tmp.Close, func() error { return os.Remove(tmp.Name()) })
	size, err := io.Copy(tmp, r)
	if err != nil {
		return nil, message.In(name, err)
	}
	return longsig.NewFile(name, tmp, size), nil
}

// Load implements [options.Loader].
func (in *inputs) Load(path string) ([]byte, error) { return os.ReadFile(path) }

// Open implements [options.Loader].
func (in *inputs) Open(path string) (*longsig.File, error) { return in.open(path) }

func loadPolicy(path string) ([]byte, error) { return options.LoadPolicy(path, &inputs{}) }

func parseDigest(text string) (*longsig.File, error) { return options.ParseDigest(text) }
