package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/plain"
)

type extractFlags struct {
	options  longsig.ExtractOptions
	content  contentFlags
	password pdfPasswordFlag
	output   outputFlags
	item     int
}

func (a *app) extractCommand() *cobra.Command {
	var e extractFlags
	cmd := &cobra.Command{
		Use:   "extract FILE",
		Short: "Write out exactly what a signature covers",
		Long: `Extract writes the signed document, the signed XML elements or the signed revision of a PDF.
It refuses a signature that is not intact, but does not ask who made it: verify for that.`,
		Example: `  longsig extract scan.tiff.p7m -o scan.tiff
  longsig extract contract.pdf --signature Signature1 -o as-first-signed.pdf
  longsig extract bundle.xml -o parts/`,
		Args: needs("cli.takes.file", 1, 1),
		RunE: func(cmd *cobra.Command, paths []string) error { return a.extract(cmd.Context(), &e, paths[0]) },
	}
	cmd.Flags().StringVar(&e.options.Signature, "signature", "", "the signature's `ID` (default the last in the file)")
	cmd.Flags().IntVar(&e.item, "item", 0, "where the signature covers several things, write only the `n`th, counting from 1")
	e.content.register(cmd, detachedUsage)
	e.password.register(cmd)
	e.output.register(cmd, "standard output")
	return cmd
}

func (a *app) extract(ctx context.Context, e *extractFlags, path string) error {
	in := &inputs{app: a}
	defer in.close()
	t := target{path: path}.begin()
	f, err := in.open(path)
	if err != nil {
		return err
	}
	if err := e.content.load(in); err != nil {
		return err
	}
	e.options.Password, err = e.password.load(a)
	if err != nil {
		return err
	}
	e.options.Content = e.content.forSigned(t, e.options.Password)
	e.output.path = cmp.Or(e.output.path, "-")
	if err := e.output.plan([]string{path}, e.content.allPaths()...); err != nil {
		return err
	}
	inContainer := isContainer(path)
	return longsig.Extract(ctx, f, e.options, func(item longsig.Item) error {
		switch {
		case e.item < 0 || e.item > item.Count:
			return message.Err("cli.item-range", item.Count)
		case e.item > 0 && e.item != item.Index+1:
			return nil
		case e.item == 0 && item.Count > 1 && (e.output.path == "-" || os.MkdirAll(e.output.path, 0o777) != nil):
			return message.Err("cli.several-items", item.Count)
		}
		e.output.intoFolder = e.output.path != "-" && isFolder(e.output.path)
		name := itemName(item)
		if inContainer {
			t.subfolder, name = entryPath(item)
		}
		written, err := e.output.write(a, t, func(w io.Writer) (string, error) { return name, item.Copy(w) })
		if err == nil && written.path != "-" {
			a.note(message.New("cli.extracted", written.path, item.Name, item.Signature))
		}
		return err
	})
}

// entryPath keeps the name that a document has in its container, unless that
// could lead out of the folder, hide the file, or act on a terminal.
func entryPath(item longsig.Item) (subfolder, name string) {
	path, err := filepath.Localize(item.Name)
	if err != nil || !filepath.IsLocal(path) || plain.Line(path) != path || slices.ContainsFunc(strings.Split(item.Name, "/"), isHidden) {
		return "", itemName(item)
	}
	return filepath.Split(path)
}

// itemName makes a harmless file name from a name that the signed file chose.
func itemName(item longsig.Item) string {
	const longest = 60
	name := []rune(strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '.' || r == '-' {
			return r
		}
		return '_'
	}, filepath.Base(item.Name)))
	return fmt.Sprintf("%d-%s", item.Index+1, string(name[max(0, len(name)-longest):]))
}
