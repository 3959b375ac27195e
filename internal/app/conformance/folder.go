package conformance

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/longsig/longsig/testpki"
)

// The names in an item's folder.
const (
	itemFile      = "item.json"
	signerRoot    = "signer-root.cer"
	authorityRoot = "tsa-root.cer"
	certsFolder   = "certs"
	crlsFolder    = "crls"
)

// folder is an item in memory.
type folder struct {
	item  Item
	files map[string][]byte // by path, with slashes
}

func newFolder(signers, authorities *testpki.CA) *folder {
	return &folder{files: map[string][]byte{signerRoot: signers.Certificate.Raw, authorityRoot: authorities.Certificate.Raw}}
}

// addSigned names the signed file as 2.2 and XAdES 2.2 do.
func (f *folder) addSigned(format string, signed []byte) {
	f.item.File = map[string]string{formatCAdES: "data.der", formatXAdES: f.item.Name + "-V131.xml", formatPAdES: "data.pdf", formatJAdES: "data.json"}[format]
	f.files[f.item.File] = signed
}

func (f *folder) addDocument(doc document, detached bool) {
	f.files[doc.name] = doc.content
	if detached {
		f.item.Content = doc.name
	}
}

// setArgs tells the verifier of all that the folder holds.
func (f *folder) setArgs(profile, network string) {
	args := []string{f.item.File, "--trust-signers", signerRoot, "--trust-tsa", authorityRoot}
	for _, sub := range []string{certsFolder, crlsFolder} {
		if slices.ContainsFunc(slices.Collect(maps.Keys(f.files)), func(name string) bool { return strings.HasPrefix(name, sub+"/") }) {
			args = append(args, "--"+sub, sub)
		}
	}
	if f.item.Content != "" {
		args = append(args, "--content", f.item.Content)
	}
	if f.item.Policy != "" {
		args = append(args, "--signature-policy", f.item.Policy)
	}
	if profile != "" {
		args = append(args, "--profile", profile)
	}
	f.item.Args = append(args, "--at", f.item.At, network)
}

// write puts item.json last, so that a folder which has one is whole.
func (f *folder) write(dir string) error {
	for _, sub := range []string{certsFolder, crlsFolder} { // even if empty, for commands that name them
		if err := os.MkdirAll(filepath.Join(dir, sub), 0o777); err != nil {
			return err
		}
	}
	for name, content := range f.files {
		if err := os.WriteFile(filepath.Join(dir, filepath.FromSlash(name)), content, 0o666); err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(dir, itemFile), append(must(json.MarshalIndent(f.item, "", "  ")), '\n'), 0o666)
}
