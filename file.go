package longsig

import (
	"bytes"
	"crypto"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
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
	path   string // set where other files may be looked for beside it
	close  func() error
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
		err = &fs.PathError{Op: "open", Path: path, Err: message.Err("longsig.not-regular")}
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return &File{name: path, r: f, size: info.Size(), path: path, close: f.Close}, nil
}

// NewFile returns a file whose size bytes are read from r.
func NewFile(name string, r io.ReaderAt, size int64) *File {
	return &File{name: name, r: r, size: size}
}

// FromBytes returns a file with the given content, which must not change while it is in use.
func FromBytes(name string, content []byte) *File {
	return &File{name: name, r: bytes.NewReader(content), size: int64(len(content)), memory: content}
}

// maxInMemory is how much of a stream FromReader keeps out of a temporary file.
const maxInMemory = 4 << 20

// FromReader reads r to its end, since signatures are read in more than one
// pass. A large stream goes into a temporary file that only this user may read.
// Call Close when done, which removes that.
func FromReader(name string, r io.Reader) (*File, error) {
	start, err := io.ReadAll(io.LimitReader(r, maxInMemory+1))
	if err != nil {
		return nil, message.In(name, err)
	}
	if len(start) <= maxInMemory {
		return FromBytes(name, start), nil
	}
	spool, err := os.CreateTemp("", "longsig-")
	if err != nil {
		return nil, message.In(name, err)
	}
	f := &File{name: name, r: spool, close: func() error { return errors.Join(spool.Close(), os.Remove(spool.Name())) }}
	f.size, err = io.Copy(spool, io.MultiReader(bytes.NewReader(start), r))
	if err != nil {
		f.Close()
		return nil, message.In(name, err)
	}
	return f, nil
}

// FromDigest returns a file known only by its digest. That is enough to make
// and verify detached CAdES signatures and bare time-stamps that use the same
// digest algorithm.
func FromDigest(name string, h crypto.Hash, digest []byte) (*File, error) {
	known := algo.HashByCrypto(h)
	if known == 0 || known.Size() != len(digest) {
		return nil, message.Err("longsig.not-a-digest", name, len(digest), h)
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

// Close closes a file from Open or FromReader, and otherwise does nothing.
func (f *File) Close() error {
	if f.close == nil {
		return nil
	}
	return f.close()
}

const maxSiblings = 20_000

// input is the files of one call, with those that it opened on the way.
type input struct {
	model.Input
	op       *operation
	folder   string
	root     *os.Root
	siblings map[string]*model.Content
}

func (op *operation) input(f *File, content []*File, password string, cache *pkix.Cache) *input {
	in := &input{op: op, Input: model.Input{File: op.content(f), Password: password, Cache: cache}}
	for _, other := range content {
		in.Detached = append(in.Detached, op.content(other))
	}
	if f.path != "" {
		in.folder, in.Sibling = filepath.Dir(f.path), in.sibling
	}
	return in
}

func (op *operation) content(f *File) *model.Content {
	switch {
	case f.r == nil:
		return model.DigestOnly(f.name, algo.HashByCrypto(f.hash), f.digest)
	case f.memory != nil:
		return model.Memory(f.name, f.memory)
	}
	return model.NewContent(f.name, &watched{op, f.r, &f.read}, f.size)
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
		in.op.closers = append(in.op.closers, root)
	}
	if len(in.siblings) == maxSiblings {
		in.op.err = limit.Exceeded("limit.siblings", maxSiblings)
		return nil
	}
	in.siblings[path] = nil
	info, err := in.root.Stat(filepath.FromSlash(path))
	if err == nil && info.Mode().IsRegular() {
		in.siblings[path] = model.NewContent(path, &watched{in.op, reopened{in.root, filepath.FromSlash(path)}, new(atomic.Int64)}, info.Size())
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
