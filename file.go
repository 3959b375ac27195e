package longsig

import (
	"bytes"
	"crypto"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// File is a named input. It is read in pieces, so it need not fit in memory,
// and it may serve several calls at once.
type File struct {
	name   string
	r      io.ReaderAt
	size   int64
	memory []byte
	hash   crypto.Hash // with digest, for a file known only by that
	digest []byte
	opened *os.File
	read   atomic.Int64
}

// Open opens a file. Signatures in it may refer to other files in its folder
// and below, by relative path. Call Close when done.
func Open(path string) (*File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = &fs.PathError{Op: "open", Path: path, Err: errors.New("it is not a regular file")}
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return &File{name: path, r: f, size: info.Size(), opened: f}, nil
}

// NewFile returns a file whose size bytes are read from r.
func NewFile(name string, r io.ReaderAt, size int64) *File {
	return &File{name: name, r: r, size: size}
}

// FromBytes returns a file with the given content, which must not change while it is in use.
func FromBytes(name string, content []byte) *File {
	return &File{name: name, r: bytes.NewReader(content), size: int64(len(content)), memory: content}
}

// FromDigest returns a file known only by its digest. That is enough to make
// and verify detached CAdES signatures and bare time-stamps that use the same
// digest algorithm.
func FromDigest(name string, h crypto.Hash, digest []byte) (*File, error) {
	if known := algo.HashByCrypto(h); known == 0 || known.Size() != len(digest) {
		return nil, fmt.Errorf("%s: %d bytes are not a digest by %v", name, len(digest), h)
	}
	return &File{name: name, hash: h, digest: digest}, nil
}

// Name returns the name or path with which the file was made.
func (f *File) Name() string { return f.name }

// Size returns the length in bytes.
func (f *File) Size() int64 { return f.size }

// BytesRead returns how much has been read so far, for showing progress. Some
// work reads a file more than once, and files from FromBytes are not counted.
func (f *File) BytesRead() int64 { return f.read.Load() }

// Close closes a file from Open, and otherwise does nothing.
func (f *File) Close() error {
	if f.opened == nil {
		return nil
	}
	return f.opened.Close()
}

const maxSiblings = 20_000

// input is the files of one call, with those that it opened on the way.
type input struct {
	model.Input
	call     *call
	folder   string
	root     *os.Root
	siblings map[string]*model.Content
}

func (c *call) input(f *File, content []*File, password string, cache *pkix.Cache) *input {
	in := &input{call: c, Input: model.Input{File: c.content(f), Password: password, Cache: cache}}
	for _, other := range content {
		in.Detached = append(in.Detached, c.content(other))
	}
	if f.opened != nil {
		in.folder, in.Sibling = filepath.Dir(f.name), in.sibling
	}
	return in
}

func (c *call) content(f *File) *model.Content {
	switch {
	case f.r == nil:
		return model.DigestOnly(f.name, algo.HashByCrypto(f.hash), f.digest)
	case f.memory != nil:
		return model.Memory(f.name, f.memory)
	}
	return model.NewContent(f.name, &watched{c.ctx, f.r, &f.read}, f.size)
}

// sibling opens a file through os.Root, so that neither ".." nor a link leads out of the folder.
func (in *input) sibling(path string) *model.Content {
	if content, ok := in.siblings[path]; ok {
		return content
	}
	if in.root == nil {
		root, err := os.OpenRoot(in.folder)
		if err != nil {
			return nil
		}
		in.root, in.siblings = root, map[string]*model.Content{}
		in.call.closers = append(in.call.closers, root)
	}
	if len(in.siblings) == maxSiblings {
		in.call.err = limit.Exceeded("files that one signature refers to", maxSiblings)
		return nil
	}
	in.siblings[path] = nil
	if info, err := in.root.Stat(filepath.FromSlash(path)); err == nil && info.Mode().IsRegular() {
		in.siblings[path] = model.NewContent(path, &watched{in.call.ctx, reopened{in.root, filepath.FromSlash(path)}, new(atomic.Int64)}, info.Size())
	}
	return in.siblings[path]
}

// reopened holds no descriptor between reads, as a manifest may list thousands of files.
type reopened struct {
	root *os.Root
	path string
}

func (r reopened) ReadAt(p []byte, off int64) (int, error) {
	f, err := r.root.Open(r.path)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	return f.ReadAt(p, off)
}
