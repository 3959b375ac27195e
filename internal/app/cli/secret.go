package cli

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/longsig/longsig/internal/base/plain"
	"github.com/longsig/longsig/internal/base/textfile"
)

// secret reads the first line of a file if one is named, or else an environment
// variable, or else asks on the terminal if there is a prompt. Secrets are never
// arguments, which other users of the machine can see.
func (a *app) secret(file, variable, prompt string) (value string, ok bool, err error) {
	if file != "" {
		line, err := textfile.FirstLine(file)
		return line, err == nil, err
	}
	if value, ok := os.LookupEnv(variable); ok {
		return value, true, nil
	}
	fd, ok := terminal(a.stdin)
	if !ok || prompt == "" {
		return "", false, nil
	}
	fmt.Fprintf(a.stderr, "%s: ", plain.Line(prompt))
	typed, err := term.ReadPassword(fd)
	fmt.Fprintln(a.stderr)
	return string(typed), err == nil, err
}

// terminal returns the descriptor of a stream that is a terminal.
func terminal(stream any) (fd int, ok bool) {
	if f, isFile := stream.(*os.File); isFile {
		return int(f.Fd()), term.IsTerminal(int(f.Fd()))
	}
	return 0, false
}

// pdfPasswordFlag is the flag for opening an encrypted PDF.
type pdfPasswordFlag struct{ file string }

func (p *pdfPasswordFlag) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&p.file, "pdf-password-file", "", "read an encrypted PDF's password from `file`, instead of LONGSIG_PDF_PASSWORD")
}

func (p *pdfPasswordFlag) load(a *app) (string, error) {
	password, _, err := a.secret(p.file, "LONGSIG_PDF_PASSWORD", "")
	return password, err
}
