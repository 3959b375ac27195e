package pki

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

const (
	// maxFileSize leaves room for the largest CRL in PEM.
	maxFileSize = pkix.MaxCRLSize / 2 * 3
	// A file longer than headSize is read on only if it starts like validation data.
	headSize = 64 << 10
)

// Pool is a set of certificates, CRLs and OCSP responses. Whether they are
// trusted depends on the field of [Trust] that the pool is put into.
//
// The zero Pool is empty and ready to use, and a nil one reads as empty. A
// Pool may be shared between goroutines once nothing more is added to it.
type Pool pkix.Store

// Counts says how many distinct objects of each kind there are.
type Counts struct {
	Certificates, CRLs, OCSPResponses int
}

// Source is one path that a pool was loaded from.
type Source struct {
	// Path is as given to Load. It is empty for data given to Add.
	Path string
	Counts
	// Skipped lists the files of a folder that hold no validation data.
	Skipped []string
}

// LoadPool returns a pool of all that [Pool.Load] finds at the paths.
func LoadPool(paths ...string) (*Pool, error) {
	p := new(Pool)
	for _, path := range paths {
		if err := p.Load(path); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// Add adds the objects in data, which may be DER, PEM, base64 or a PKCS #7
// bundle. It is an error if there is none. The pool keeps data, which must not
// be changed afterwards.
func (p *Pool) Add(data []byte) error {
	found, err := pkix.Decode(data, nil)
	if err != nil {
		return message.In("pki", err)
	}
	p.store().Add(pkix.Source{Data: found})
	return nil
}

// Load adds a file in any form that [Pool.Add] takes, whatever its extension,
// or the files in a folder and below it. In a folder, hidden names and files of
// other kinds are passed over. Damaged data is an error, after which the pool is unchanged.
func (p *Pool) Load(path string) error {
	source := pkix.Source{Path: path}
	info, err := os.Stat(path)
	if err == nil && info.IsDir() {
		err = loadFolder(&source, path)
	} else if err == nil {
		source.Data, err = loadFile(path)
	}
	if err != nil {
		return err
	}
	p.store().Add(source)
	return nil
}

func loadFolder(source *pkix.Source, folder string) error {
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		switch {
		case err != nil, strings.HasPrefix(entry.Name(), "."):
		case entry.IsDir():
			err = loadFolder(source, path)
		default:
			err = loadMember(source, path)
		}
	}
	return err
}

// loadMember follows a link to a file, as system stores are made of those, but
// none to a folder, which could loop. It opens no pipe, which could block.
func loadMember(source *pkix.Source, path string) error {
	var found pkix.Data
	info, err := os.Stat(path)
	if err == nil && info.Mode().IsRegular() {
		found, err = loadFile(path)
	}
	if err != nil && !errors.Is(err, pkix.ErrNoData) && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if found.Empty() {
		source.Skipped = append(source.Skipped, path)
	}
	source.Certs = append(source.Certs, found.Certs...)
	source.CRLs = append(source.CRLs, found.CRLs...)
	source.OCSP = append(source.OCSP, found.OCSP...)
	return nil
}

func loadFile(path string) (found pkix.Data, err error) {
	f, err := os.Open(path)
	if err != nil {
		return found, err
	}
	defer f.Close()
	data, err := readFile(f)
	if err == nil {
		found, err = pkix.Decode(data, nil)
	}
	if err != nil {
		return found, message.In(path, err)
	}
	return found, nil
}

// readFile reads a large file into one buffer of its size, and leaves a large
// file of another kind unread.
func readFile(f *os.File) ([]byte, error) {
	head, err := io.ReadAll(io.LimitReader(f, headSize))
	if err != nil || len(head) < headSize {
		return head, err
	}
	if !pkix.Sniff(head) {
		return nil, pkix.ErrNoData
	}
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	tooLarge := limit.Exceeded("limit.validation-file-size", maxFileSize)
	if info.Size() > maxFileSize {
		return nil, tooLarge
	}
	all := bytes.NewBuffer(append(make([]byte, 0, info.Size()+bytes.MinRead), head...))
	if _, err = all.ReadFrom(io.LimitReader(f, maxFileSize)); all.Len() > maxFileSize {
		return nil, tooLarge
	}
	return all.Bytes(), err
}

// Counts returns the size of the pool.
func (p *Pool) Counts() Counts { return count(p.store().Data()) }

// Sources returns what each path and each call of Add contributed, in order.
func (p *Pool) Sources() []Source {
	var sources []Source
	for _, s := range p.store().Sources() {
		sources = append(sources, Source{s.Path, count(s.Data), append([]string(nil), s.Skipped...)})
	}
	return sources
}

func count(d pkix.Data) Counts { return Counts{len(d.Certs), len(d.CRLs), len(d.OCSP)} }

func (p *Pool) store() *pkix.Store { return (*pkix.Store)(p) }
