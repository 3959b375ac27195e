package format

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/model"
)

// A verdict is about the file as longsig reads it. A name can send the same
// bytes to another program, which may find there what no one signed: a ZIP
// reader, for one, starts at the end.

var (
	posesAsPDF   = finding.Doubt("file-poses-as-pdf", finding.FormatFailure)
	posesAsOther = finding.Doubt("file-poses-as-other-kind", finding.FormatFailure)
)

// promising are the extensions that promise a kind of document, an archive or a
// program. A format lists among its Extensions those that are its own.
var promising = strings.Fields(`
	.pdf .xml .json .svg .html .htm .xhtml .mht .mhtml .hta .csv .tsv .rtf .ps .eps .xps .oxps .epub .xdw .jtd
	.doc .docx .docm .dot .dotx .xls .xlsx .xlsm .xlsb .ppt .pptx .pptm .pps .ppsx .vsdx .odt .ods .odp .odg
	.pages .numbers .msg .dwg .dxf .dcm
	.jpg .jpeg .png .gif .bmp .tif .tiff .webp .heic .jp2 .mp3 .mp4 .m4a .mov .avi .wav .mkv
	.zip .7z .rar .tar .gz .tgz .bz2 .xz .cab .lzh .iso .jar .war .apk
	.asice .asics .sce .scs .bdoc .edoc .adoc
	.exe .dll .msi .bat .cmd .ps1 .vbs .js .py .sh .php`)

// CheckName keeps a file from passing under a name that promises another format.
func CheckName(doc *model.Document) error {
	extension := strings.ToLower(filepath.Ext(strings.TrimRight(doc.File.Name, ". "))) // Windows drops those
	if slices.Contains(Named(doc.Format).Extensions, extension) {
		return nil
	}
	poses := slices.Contains(promising, extension)
	if extension == ".txt" { // a fair name for a signature in base64, but not for a binary one
		head, err := model.ReadHead(doc.File)
		if err != nil {
			return err
		}
		poses = bytes.ContainsAny(head, "\x01\x02\x06")
	}
	switch {
	case extension == ".pdf":
		doc.Findings.Add(posesAsPDF, doc.Format)
	case poses:
		doc.Findings.Add(posesAsOther, doc.Format, extension)
	}
	return nil
}

// TaggedName puts a word before the extension of a path's last element.
func TaggedName(path, tag string) string {
	name := filepath.Base(path)
	extension := filepath.Ext(name)
	return strings.TrimSuffix(name, extension) + "." + tag + extension
}

// SignedName names the result of signing the document at path. The packaging
// is empty where the signature joined others in that file.
func SignedName(path, format string, packaging model.Packaging) string {
	f := Named(format)
	if f == nil || f.Suffixes[packaging] == "" || f.Container != nil && strings.EqualFold(filepath.Ext(path), f.Suffixes[packaging]) {
		return TaggedName(path, "signed")
	}
	return filepath.Base(path) + f.Suffixes[packaging]
}

// SignedNames lists every name that [SignedName] can give for the document at path.
func SignedNames(path string) []string {
	names := []string{TaggedName(path, "signed")}
	for _, f := range All {
		for _, suffix := range f.Suffixes {
			names = append(names, filepath.Base(path)+suffix)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// ContentName gives the name of the content that a detached file is named after.
func ContentName(name string) (content string, detached bool) {
	extension := filepath.Ext(name)
	for _, f := range All {
		if slices.Contains(f.DetachedExtensions, strings.ToLower(extension)) {
			return strings.TrimSuffix(name, extension), true
		}
	}
	return name, false
}

// PromisedBy returns the format for whose documents a name's extension is the usual one, or nil.
func PromisedBy(name string) *model.Format {
	for _, f := range All {
		if f.Suits != nil && len(f.Extensions) > 0 && strings.EqualFold(filepath.Ext(name), f.Extensions[0]) {
			return f
		}
	}
	return nil
}
