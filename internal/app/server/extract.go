package server

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/report"
)

func (c *call) extract() (*reply, error) {
	file := c.form.file("file")
	content, err := c.form.content()
	if err != nil {
		return nil, err
	}
	opts := longsig.ExtractOptions{Signature: c.form.get("signature"), Content: content, Password: c.form.get("password")}
	var last longsig.Item
	wanted := c.form.number("item")
	answer, err := c.spooled(binaryType, func(w io.Writer) error {
		var bundle *zip.Writer
		err := longsig.Extract(c.r.Context(), file.open(), opts, func(item longsig.Item) error {
			switch {
			case wanted > item.Count:
				return badRequest.because("server.no-such-item", item.Count, wanted)
			case wanted > 0 && wanted != item.Index+1:
				return nil
			}
			last = item
			if item.Count == 1 || wanted > 0 {
				return item.Copy(w)
			}
			if bundle == nil {
				bundle = zip.NewWriter(w)
			}
			member, err := bundle.CreateHeader(&zip.FileHeader{Name: fmt.Sprintf("%d-%s", item.Index+1, safeName(item.Name)), Modified: c.opts.Now()})
			if err != nil {
				return err
			}
			return item.Copy(member)
		})
		if err != nil || bundle == nil {
			return err
		}
		return bundle.Close()
	})
	switch {
	case err != nil:
		return nil, err
	case last.Count > 1 && wanted == 0:
		answer.mediaType = zipType
		return answer.attach(stem(file.name) + ".content.zip"), nil
	case last.Kind == report.SubjectFile && path.Ext(last.Name) != "", slices.ContainsFunc(c.form.files["content"], func(u upload) bool { return u.name == baseName(last.Name) }):
		return answer.attach(baseName(last.Name)), nil
	}
	return answer.attach(contentName(file.name, &c.out)), nil
}

func stem(name string) string { return strings.TrimSuffix(name, path.Ext(name)) }

// envelopeName matches the name of a signature that is named after its content,
// with any number that a browser gave to a second download.
var envelopeName = regexp.MustCompile(`(?i)^(.+)(\.[a-z][a-z0-9]{0,4})( ?\(\d+\))?\.(?:p7m|p7s|xades\.xml|jades\.json)$`)

// contentName names what was inside a signed file, so that the user's system can open it.
func contentName(signed string, content io.ReaderAt) string {
	m := envelopeName.FindStringSubmatch(signed)
	if m != nil {
		return m[1] + m[3] + m[2]
	}
	return stem(signed) + ".content" + extension(content)
}

// magicNumbers tell the kinds of document that are most often signed.
var magicNumbers = []struct {
	offset            int
	prefix, extension string
}{
	{128, "DICM", ".dcm"}, {0, "%PDF-", ".pdf"}, {0, "II*\x00", ".tiff"}, {0, "MM\x00*", ".tiff"}, {0, "\xff\xd8\xff", ".jpg"},
	{0, "\x89PNG", ".png"}, {0, "GIF8", ".gif"}, {0, "PK\x03\x04", ".zip"}, {0, "<", ".xml"}, {0, "{", ".json"},
}

func extension(content io.ReaderAt) string {
	start := make([]byte, 132)
	n, _ := content.ReadAt(start, 0)
	for _, magic := range magicNumbers {
		at := start[min(magic.offset, n):n]
		if bytes.HasPrefix(bytes.TrimLeft(at, "\ufeff \t\r\n"), []byte(magic.prefix)) {
			return magic.extension
		}
	}
	return ".bin"
}
