package store

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strconv"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/message"
)

// An entry's file is a line with entryPrefix and the SHA-256 of the rest, then JSON.
const (
	entryPrefix  = "longsig journal 1 "
	entryLineLen = int64(len(entryPrefix) + 2*sha256.Size + 1)
	maxEntrySize = 1 << 30
)

// head is the last entry that the index holds. Its digest is empty before the
// first entry, and after one that was skipped as damaged.
type head struct {
	number int64
	digest string
}

func entryName(number int64) string { return fmt.Sprintf("journal/%09d/%012d", number/1000, number) }

func firstLine(digest string) []byte { return []byte(entryPrefix + digest + "\n") }

func hexDigest(b []byte) string {
	sum := sha256.Sum256(b)
	return hex.EncodeToString(sum[:])
}

// encodeEntry returns the parts of an entry's file, and its digest.
func encodeEntry(e *entry) (parts [][]byte, digest string, err error) {
	body, err := json.Marshal(e)
	digest = hexDigest(body)
	return [][]byte{firstLine(digest), body}, digest, err
}

// decodeEntry reads the file of the entry that follows previous.
func decodeEntry(file []byte, previous head) (*entry, head, error) {
	next := head{number: previous.number + 1}
	name := entryName(next.number)
	_, body, _ := bytes.Cut(file, []byte("\n"))
	digest := hexDigest(body)
	if !bytes.HasPrefix(file, firstLine(digest)) {
		return nil, next, damaged(name, message.New("store.checksum"))
	}
	var e entry
	if err := json.Unmarshal(body, &e); err != nil {
		return nil, next, damaged(name, message.Of(err))
	}
	if slices.ContainsFunc(e.Documents, func(d Document) bool { return len(d.Files) == 0 }) {
		return nil, next, damaged(name, message.New("store.no-file"))
	}
	if e.Number != next.number || e.Previous != previous.digest && e.Previous != "" && previous.digest != "" {
		return nil, next, damaged(name, message.New("store.out-of-order"))
	}
	next.digest = digest
	return &e, next, nil
}

// errEnd means that the entry after the given one does not exist.
var errEnd = errors.New("the journal ends")

func (s *Store) readEntry(ctx context.Context, previous head) (*entry, head, error) {
	file, err := blob.Read(ctx, s.blobs, entryName(previous.number+1), 0, maxEntrySize)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, previous, errEnd
	}
	if err != nil {
		return nil, previous, err
	}
	return decodeEntry(file, previous)
}

// lastEntry returns the highest number in the journal, or known if there is no higher.
func (s *Store) lastEntry(ctx context.Context, known int64) (int64, error) {
	for name, err := range s.blobs.List(ctx, "journal", entryName(known)) {
		if err != nil {
			return 0, err
		}
		if number, err := strconv.ParseInt(path.Base(name), 10, 64); err == nil && name == entryName(number) {
			known = number
		}
	}
	return known, nil
}

// walk visits the entries after from, at least up to last and then to the end.
// A damaged or missing entry goes to onDamage, which may return nil to skip it.
func (s *Store) walk(ctx context.Context, from head, last int64, visit func(*entry) error, onDamage func(error) error) (head, error) {
	for {
		e, next, err := s.readEntry(ctx, from)
		if err == errEnd {
			if from.number >= last {
				return from, nil
			}
			next = head{number: from.number + 1}
			err = missing(entryName(next.number))
		}
		switch {
		case errors.Is(err, ErrDamaged):
			err = onDamage(err)
		case err == nil:
			err = visit(e)
		}
		if err != nil {
			return from, err
		}
		from = next
	}
}

// checkHead makes sure that the index is of this journal, and not ahead of it.
func (s *Store) checkHead(ctx context.Context, h head) error {
	if h.digest == "" {
		return nil
	}
	line, err := blob.Read(ctx, s.blobs, entryName(h.number), 0, entryLineLen)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !bytes.Equal(line, firstLine(h.digest)) {
		return fmt.Errorf("the index ends with %s, which is missing, %w or another archive's: "+
			"restore the newer files, or rebuild the index from those that are there", entryName(h.number), ErrDamaged)
	}
	return err
}
