package cli

import (
	"encoding/hex"
	"io"
	"os"
	"strings"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/sigpolicy"
	"github.com/longsig/longsig/internal/syntax/algo"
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

// loadPolicy reads a signature policy, so that a fault in it is told once and under its own name.
func loadPolicy(path string) ([]byte, error) {
	document, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if _, err := sigpolicy.Parse(document); err != nil {
		return nil, withHint(message.In(path, err), message.New("cli.hint-policy-copy"))
	}
	return document, nil
}

// parseDigest reads "algorithm:hexadecimal".
func parseDigest(text string) (*longsig.File, error) {
	name, digits, _ := strings.Cut(text, ":")
	digest, err := hex.DecodeString(digits)
	h := algo.HashByName(name).Crypto()
	if err == nil && h != 0 {
		return longsig.FromDigest(text, h, digest)
	}
	return nil, message.Err("cli.bad-digest", text)
}
