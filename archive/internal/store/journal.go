package store

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/message"
)

// An entry's file is a line with its format and the SHA-256 of the rest, then JSON.
const (
	entryLine    = "longsig journal %d %s\n"
	entryLineLen = int64(len("longsig journal 2 \n") + 2*sha256.Size)
	maxEntrySize = 1 << 30
)

// Each entry is written to the journal, which is the commit, and then to the
// journal's copy, before it is acknowledged. An entry that only the copy has was
// therefore lost, while a pack that neither names was left by a crash.
const (
	journalFolder = "journal"
	copyFolder    = "journal-copy"
)

var entryFolders = []string{journalFolder, copyFolder}

// head is the last entry that the index holds. Its digest is empty before the
// first entry, and after one that was skipped as damaged.
type head struct {
	number int64
	digest string
}

func nameIn(folder string, number int64) string {
	return fmt.Sprintf("%s/%09d/%012d", folder, number/1000, number)
}

func entryName(number int64) string { return nameIn(journalFolder, number) }

func firstLine(format int, digest string) []byte {
	return fmt.Appendf(nil, entryLine, max(format, 1), digest)
}

func hexDigest(b []byte) string {
	sum := sha256.Sum256(b)
	return hex.EncodeToString(sum[:])
}

// encode sets the entry's file and digest. It leaves out what only notes may hold.
func (e *entry) encode() error {
	public := *e
	public.Documents = slices.Clone(e.Documents)
	for i := range public.Documents {
		d := &public.Documents[i]
		d.Files, d.Signers = slices.Clone(d.Files), nil
		for j := range d.Files {
			d.Files[j].Name = ""
		}
	}
	body, err := json.Marshal(public)
	e.digest = hexDigest(body)
	e.file = append(firstLine(e.Format, e.digest), body...)
	return err
}

func (e *entry) head() head { return head{e.Number, e.digest} }

// decodeEntry reads the file of the entry that follows previous.
func decodeEntry(name string, file []byte, previous head) (*entry, error) {
	_, body, _ := bytes.Cut(file, []byte("\n"))
	e := &entry{file: file, digest: hexDigest(body)}
	err := json.Unmarshal(body, e)
	switch {
	case !bytes.HasPrefix(file, firstLine(e.Format, e.digest)):
		return nil, damaged(name, message.New("store.checksum"))
	case e.Format > format:
		return nil, message.Err("store.newer-format", e.Format, format)
	case err != nil:
		return nil, damaged(name, message.Of(err))
	case slices.ContainsFunc(e.Documents, func(d Document) bool { return len(d.Files) == 0 }):
		return nil, damaged(name, message.New("store.no-file"))
	case e.Number != previous.number+1, e.Previous != previous.digest && e.Previous != "" && previous.digest != "":
		return nil, damaged(name, message.New("store.out-of-order"))
	}
	return e, nil
}

// errEnd means that the entry after the given one does not exist.
var errEnd = io.EOF

func readEntry(ctx context.Context, blobs blob.Store, folder string, previous head) (*entry, error) {
	name := nameIn(folder, previous.number+1)
	file, err := blob.Read(ctx, blobs, name, 0, maxEntrySize)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errEnd
	}
	if err != nil {
		return nil, unreadable(ctx, name, err)
	}
	return decodeEntry(name, file, previous)
}

// readEither takes an entry from the journal or, failing that, from its copy.
func readEither(ctx context.Context, blobs blob.Store, previous head) (*entry, error) {
	e, err := readEntry(ctx, blobs, journalFolder, previous)
	if err == nil {
		return e, nil
	}
	copied, copyErr := readEntry(ctx, blobs, copyFolder, previous)
	if copyErr == nil {
		return copied, nil
	}
	if err == errEnd {
		err = missing(entryName(previous.number + 1))
	}
	return nil, err
}

// putEntry writes an entry into a folder that may have it already.
func putEntry(ctx context.Context, blobs blob.Store, folder string, e *entry) error {
	name := nameIn(folder, e.Number)
	if _, err := blobs.Size(ctx, name); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := blob.Write(ctx, blobs, name, e.file); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}

// lastEntry returns the highest number in the journal or its copy, or known if there is no higher.
func lastEntry(ctx context.Context, blobs blob.Store, known int64) (int64, error) {
	for _, folder := range entryFolders {
		for name, err := range blobs.List(ctx, folder, nameIn(folder, known)) {
			if err != nil {
				return 0, err
			}
			number, err := strconv.ParseInt(path.Base(name), 10, 64)
			if err == nil && name == nameIn(folder, number) {
				known = number
			}
		}
	}
	return known, nil
}

// walk visits the entries after from, at least up to last and then to the end.
// A damaged or missing entry goes to onDamage, which may return nil to skip it.
func (s *Store) walk(ctx context.Context, from head, last int64, visit func(*entry) error, onDamage func(error) error) (head, error) {
	for {
		next := head{number: from.number + 1}
		e, err := readEntry(ctx, s.blobs, journalFolder, from)
		if err == errEnd {
			if from.number >= last {
				return from, nil
			}
			err = missing(entryName(next.number))
		}
		switch {
		case IsFault(err):
			err = onDamage(err)
		case err == nil:
			next, err = e.head(), visit(e)
		}
		if err != nil {
			return from, err
		}
		from = next
	}
}

func stop(damage error) error { return damage }

// hasHead reports whether the journal holds an entry.
func (s *Store) hasHead(ctx context.Context, h head) (bool, error) {
	if h.digest == "" {
		return true, nil
	}
	line, err := blob.Read(ctx, s.blobs, entryName(h.number), 0, entryLineLen)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return bytes.HasSuffix(line, []byte(" "+h.digest+"\n")), unreadable(ctx, entryName(h.number), err)
}

// checkHead makes sure that the index is of this journal, and not ahead of it.
func (s *Store) checkHead(ctx context.Context, h head) error {
	found, err := s.hasHead(ctx, h)
	if err == nil && !found {
		return message.Err("store.index-ahead", entryName(h.number), ErrDamaged)
	}
	return err
}

// Head returns the number and digest of the last entry, as "12:9f86…". Each
// entry holds the digest of the one before, so the head stands for all of them.
func (x *Index) Head(ctx context.Context) (string, error) {
	h, err := readHead(ctx, x.db)
	if err != nil || h.digest == "" {
		return "", err
	}
	return fmt.Sprintf("%d:%s", h.number, h.digest), nil
}

// DemandHead makes sure that the journal has an entry that Head once returned.
func (s *Store) DemandHead(ctx context.Context, text string) error {
	digits, digest, _ := strings.Cut(strings.ToLower(text), ":")
	number, err := strconv.ParseInt(digits, 10, 64)
	if err != nil || number < 1 || len(key(digest)) != sha256.Size {
		return message.Err("store.bad-head", text, ErrInvalid)
	}
	found, err := s.hasHead(ctx, head{number, digest})
	if err == nil && !found {
		return message.Err("store.head-absent", entryName(number), ErrDamaged)
	}
	return err
}
