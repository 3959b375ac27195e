package zip

import (
	standard "archive/zip"
	"bytes"
	"hash/crc32"
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
)

// made is a file from Go's own writer, with each name's entry deflated and followed by a descriptor.
func made(names ...string) []byte {
	var b bytes.Buffer
	w := standard.NewWriter(&b)
	for _, name := range names {
		header := &standard.FileHeader{Name: name, Method: standard.Deflate}
		if name == "link" {
			header.SetMode(fs.ModeSymlink)
		}
		entry, _ := w.CreateHeader(header)
		io.WriteString(entry, contentOf(name))
	}
	w.Close()
	return b.Bytes()
}

func contentOf(name string) string { return strings.Repeat("the content of "+name+"\n", 50) }

func parse(b []byte) (*File, error) { return Read(bytes.NewReader(b), int64(len(b))) }

func all(e *Entry) ([]byte, error) { return io.ReadAll(io.NewSectionReader(e, 0, e.Size)) }

// joined reads pieces as one file, without holding it.
type joined []Piece

func (j joined) Size() (size int64) {
	for _, piece := range j {
		size += piece.Size()
	}
	return size
}

func (j joined) ReadAt(p []byte, off int64) (n int, err error) {
	for _, piece := range j {
		if off < piece.Size() && n < len(p) {
			got, _ := piece.ReadAt(p[n:int64(n)+min(int64(len(p)-n), piece.Size()-off)], off)
			n += got
		}
		off = max(0, off-piece.Size())
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

type zeros struct{}

func (zeros) ReadAt(p []byte, _ int64) (int, error) {
	clear(p)
	return len(p), nil
}

func TestAnotherReaderAcceptsARewrittenFileOfFiveGigabytes(t *testing.T) {
	old, err := parse(made("a.txt"))
	if err != nil || old.Ambiguities != nil {
		t.Fatal(err, old)
	}
	const large = 5 << 30
	file := joined(Write([]*Record{
		NewRecord("large", io.NewSectionReader(zeros{}, 0, large), 1, time.Now()),
		old.Entries[0].Unchanged(),
		NewRecord("同意書", strings.NewReader("new"), crc32.ChecksumIEEE([]byte("new")), time.Now()),
	}, nil))
	theirs, err := standard.NewReader(file, file.Size())
	if err != nil || theirs.File[0].UncompressedSize64 != large {
		t.Fatal(err)
	}
	ours, err := Read(file, file.Size())
	if err != nil || ours.Ambiguities != nil || ours.Entries[0].Size != large {
		t.Fatal(err, ours)
	}
	for i, want := range []string{contentOf("a.txt"), "new"} {
		e := ours.Entries[i+1]
		got, err := fs.ReadFile(theirs, e.Name)
		again, _ := all(e)
		if string(got) != want || string(again) != want {
			t.Errorf("%s holds %q (%v), and for us %q", e.Name, got, err, again)
		}
	}
}

func TestWhatProgramsWouldReadDifferentlyIsNoticed(t *testing.T) {
	good := made("a.txt", "b.txt")
	patched := func(mark string, offset int, value byte) []byte {
		b := slices.Clone(good)
		b[bytes.LastIndex(b, []byte(mark))+offset] = value
		return b
	}
	first, _ := parse(good)
	hidden := first.Entries[0].Unchanged()
	hidden.pieces = append(hidden.pieces, first.Entries[1].stored)
	withHidden := joined(Write([]*Record{hidden}, nil))
	withHiddenBytes, _ := io.ReadAll(io.NewSectionReader(withHidden, 0, withHidden.Size()))
	for name, c := range map[string]struct {
		file []byte
		want string
	}{
		"one name twice":       {made("a", "a"), "zip.name-twice"},
		"in another case":      {made("a.txt", "A.TXT"), "zip.name-twice"},
		"by another path":      {made("x/a", `./x\a.`), "zip.name-twice"},
		"as an NTFS stream":    {made("a", "a::$DATA"), "zip.name-twice"},
		"decomposed":           {made("\u304c", "\u304b\u3099"), "zip.name-twice"},
		"out of the folder":    {made("../a"), "zip.not-a-plain-file"},
		"a link":               {made("link"), "zip.not-a-plain-file"},
		"another local name":   {patched(Magic, localSize, 'c'), "zip.headers-differ"},
		"another local method": {patched(Magic, 8, methodStored), "zip.headers-differ"},
		"another local size":   {patched(Magic, 18, 5), "zip.headers-differ"},
		"another descriptor":   {patched(descriptorMark, 8, 1), "zip.headers-differ"},
		"an unlisted entry":    {withHiddenBytes, "zip.unlisted-bytes"},
		"bytes after the end":  {append(slices.Clone(good), "more"...), "zip.unlisted-bytes"},
		"two counts":           {patched(endMark, 8, 1), "zip.end-records-differ"},
	} {
		f, err := parse(c.file)
		if err != nil || len(f.Ambiguities) != 1 || f.Ambiguities[0].Key != c.want {
			t.Errorf("%s: got %v and %v, want %s", name, f, err, c.want)
		}
	}
}

// withSize returns a file of one entry that claims to expand to size.
func withSize(size uint32) []byte {
	b := made("a")
	le.PutUint32(b[bytes.Index(b, []byte(centralMark))+24:], size)
	le.PutUint32(b[bytes.Index(b, []byte(descriptorMark))+12:], size)
	return b
}

func TestAnEntryMustEndWhereItSays(t *testing.T) {
	for _, size := range []uint32{10, 10_000} {
		f, err := parse(withSize(size))
		if err != nil {
			t.Fatal(err)
		}
		if _, err := all(f.Entries[0]); err != errBadData {
			t.Errorf("with a size of %d: %v", size, err)
		}
	}
	f, _ := parse(withSize(0))
	if len(f.Ambiguities) == 0 {
		t.Error("content hides in an empty entry")
	}
	if _, err := parse(withSize(2 << 30)); !limit.Is(err) {
		t.Errorf("a bomb gives %v", err)
	}
}

func TestNamesInShiftJISAreRead(t *testing.T) {
	f, err := parse(made("\x95\x5c\x8e\x86.pdf")) // whose second byte is a backslash
	if err != nil || f.Entries[0].Name != "表紙.pdf" {
		t.Errorf("got %v, %v", f.Entries[0].Name, err)
	}
}

// Whatever we find unambiguous, Go's reader reads in the same way, and so it does after rewriting.
func FuzzRead(f *testing.F) {
	f.Add(made("a.txt", "b/c.txt"))
	f.Add(made("\x95\x5c", "a", "A"))
	f.Fuzz(func(t *testing.T, b []byte) {
		ours, err := parse(b)
		if err != nil || ours.Ambiguities != nil {
			return
		}
		var records []*Record
		for _, e := range ours.Entries {
			records = append(records, e.Unchanged())
		}
		for _, file := range []Piece{bytes.NewReader(b), joined(Write(records, ours.Comment))} {
			theirs, err := standard.NewReader(file, file.Size())
			if err != nil {
				continue
			}
			if len(theirs.File) != len(ours.Entries) {
				t.Fatalf("%d entries, and for us %d", len(theirs.File), len(ours.Entries))
			}
			for _, entry := range theirs.File {
				compareWithOurs(t, entry, ours)
			}
		}
	})
}

func compareWithOurs(t *testing.T, theirs *standard.File, ours *File) {
	i := slices.IndexFunc(ours.Entries, func(e *Entry) bool { return string(e.rawName) == theirs.Name })
	if i < 0 {
		t.Fatalf("we lack %q", theirs.Name)
	}
	r, err := theirs.Open()
	if err != nil || ours.Entries[i].Size > 1<<20 || ours.Entries[i].IsFolder() {
		return
	}
	want, theirErr := io.ReadAll(r)
	got, ourErr := all(ours.Entries[i])
	if theirErr == nil && ourErr == nil && !bytes.Equal(got, want) {
		t.Fatalf("%q differs", theirs.Name)
	}
}
