package cli

import (
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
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
		return nil, fmt.Errorf("%s is a folder; name the files in it", path)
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
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return longsig.NewFile(name, tmp, size), nil
}

// contentFlags are the flags that give detached content.
type contentFlags struct {
	paths, digests []string
}

func (c *contentFlags) register(cmd *cobra.Command, usage string) {
	cmd.Flags().StringArrayVar(&c.paths, "content", nil, usage)
	cmd.Flags().StringArrayVar(&c.digests, "content-digest", nil, "stand in for detached content with its `digest`, as in sha256:9f86d0…")
}

const detachedUsage = "a `file` of detached content, matched by name and then by digest"

func (c *contentFlags) open(in *inputs) ([]*longsig.File, error) {
	var files []*longsig.File
	for _, path := range c.paths {
		f, err := in.open(path)
		if err != nil {
			return nil, fmt.Errorf("--content: %w", err)
		}
		files = append(files, f)
	}
	for _, digest := range c.digests {
		f, err := parseDigest(digest)
		if err != nil {
			return nil, err
		}
		files = append(files, f)
	}
	return files, nil
}

// loadPolicy reads a signature policy, so that a fault in it is told once and under its own name.
func loadPolicy(path string) ([]byte, error) {
	document, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if _, err := sigpolicy.Parse(document); err != nil {
		return nil, withHint(fmt.Errorf("%s: %w", path, err), "get an undamaged copy from the policy's issuer")
	}
	return document, nil
}

// parseDigest reads "algorithm:hexadecimal".
func parseDigest(text string) (*longsig.File, error) {
	name, digits, _ := strings.Cut(text, ":")
	digest, err := hex.DecodeString(digits)
	if h := algo.HashByName(name).Crypto(); err == nil && h != 0 {
		return longsig.FromDigest(text, h, digest)
	}
	return nil, fmt.Errorf("%q is not a digest; write the algorithm, a colon and hexadecimal digits, as in sha256:9f86d0…", text)
}
