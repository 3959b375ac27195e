package cli

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/app/filename"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// prepareFlags turn sign into the first of two steps.
type prepareFlags struct {
	state  string
	digest bool
}

func (p *prepareFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&p.state, "prepare", "", "sign in two steps: save the state in `file`, and write the bytes to sign; needs --cert and no key")
	cmd.Flags().BoolVar(&p.digest, "prepare-digest", false, "with --prepare, write the digest of the bytes to sign")
}

func (a *app) prepare(ctx context.Context, s *signFlags, paths []string, open func(*inputs, string) (*longsig.File, error)) error {
	if len(paths) > 1 || s.key.cert == "" || s.key.key != "" || s.output.inPlace {
		return errors.New("--prepare takes one file and --cert, and neither --key nor --in-place")
	}
	chain, err := loadChain(s.key.cert)
	if err != nil {
		return err
	}
	if err := s.output.protect(s.prepare.state); err != nil {
		return err
	}
	in := &inputs{app: a}
	defer in.close()
	f, err := open(in, paths[0])
	if err != nil {
		return err
	}
	prepared, err := longsig.Prepare(ctx, f, chain, s.sign)
	if err != nil {
		return err
	}
	data, what := prepared.Data(), "the bytes"
	if input, opts := prepared.SignerInput(); s.prepare.digest && opts.HashFunc() != 0 {
		data, what = input, "the digest"
	} else if data == nil {
		return fmt.Errorf("%s: the bytes to sign hold the whole document; add --prepare-digest and sign their digest", paths[0])
	}
	if err := a.writeFile(s.prepare.state, func(w io.Writer) error { return writeJSON(w, prepared) }); err != nil {
		return err
	}
	written, err := s.output.write(a, paths[0], func(w io.Writer) (string, error) {
		_, err := w.Write(data)
		return filepath.Base(paths[0]) + ".tbs", err
	})
	if err == nil {
		a.notef("sign %s in %s with %s, then run: longsig finish %s --state %s --signature-value FILE", what, written, prepared.Algorithm(), paths[0], s.prepare.state)
	}
	return err
}

// loadChain reads certificates, and puts first the one that issued none of the others.
func loadChain(path string) ([][]byte, error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	data, err := pkix.Decode(file, nil)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var leaves, issuers [][]byte
	for _, cert := range data.Certs {
		list := &leaves
		for _, other := range data.Certs {
			if other != cert && other.Issuer.Equal(cert.Subject) {
				list = &issuers
			}
		}
		*list = append(*list, cert.Raw)
	}
	if len(leaves) != 1 {
		return nil, fmt.Errorf("%s: it must hold one signer's certificate, and holds %d", path, len(leaves))
	}
	return append(leaves, issuers...), nil
}

func (a *app) finishCommand() *cobra.Command {
	var l levelFlags
	var state, value string
	cmd := &cobra.Command{
		Use:   "finish FILE --state STATE --signature-value VALUE",
		Short: "Complete a signature that `sign --prepare` began",
		Long:  "Finish checks a signature value that was made elsewhere, and completes the signed file.\nFILE must be the document that was prepared, unchanged.",
		Example: `  longsig sign letter.xml --cert card.pem --prepare letter.state -o letter.tbs
  openssl dgst -sha256 -sign key.pem -out letter.sig letter.tbs
  longsig finish letter.xml --state letter.state --signature-value letter.sig -o letter.signed.xml`,
		Args: needs("cli.takes.file", 1, 1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			if state == "" || value == "" {
				return usageError(cmd, "finish needs --state and --signature-value")
			}
			return a.finish(cmd.Context(), &l, paths[0], state, value)
		},
	}
	l.register(cmd, "the `level` to reach (default the one that was prepared)", "a `file` that was given to sign with --content", "as for sign")
	cmd.Flags().StringVar(&state, "state", "", "the `file` that sign --prepare saved")
	cmd.Flags().StringVar(&value, "signature-value", "", "the `file` with the signature value: binary, base64 or hexadecimal")
	return cmd
}

func (a *app) finish(ctx context.Context, l *levelFlags, path, statePath, valuePath string) error {
	state, err := os.ReadFile(statePath)
	if err != nil {
		return err
	}
	var prepared longsig.Prepared
	if err := json.Unmarshal(state, &prepared); err != nil {
		return withHint(fmt.Errorf("%s: %w", statePath, err), "--state takes the file that `longsig sign --prepare` saved")
	}
	value, err := os.ReadFile(valuePath)
	if err != nil {
		return err
	}
	in := &inputs{app: a}
	defer in.close()
	if err := l.load(a, in); err != nil {
		return err
	}
	if err := l.output.plan([]string{path}, append(l.content.paths, statePath, valuePath)...); err != nil {
		return err
	}
	open := func(in *inputs, path string) (*longsig.File, error) {
		if f, err := parseDigest(path); err == nil {
			return f, nil
		}
		return in.open(path)
	}
	return l.each(ctx, a, []string{path}, open, "signed as", func(w io.Writer, f *longsig.File) (*longsig.Result, string, error) {
		result, err := longsig.Finish(ctx, w, f, &prepared, decodeValue(value), l.options)
		if err == nil && l.output.inPlace && result.Packaging == longsig.Detached {
			err = errors.New("--in-place could replace the document with its detached signature; use -o")
		}
		return result, filename.Signed(path, result, false), err
	})
}

// decodeValue undoes the text forms in which signing services return a value.
func decodeValue(value []byte) []byte {
	text := string(bytes.Join(bytes.Fields(value), nil))
	for _, decode := range []func(string) ([]byte, error){hex.DecodeString, base64.StdEncoding.DecodeString, base64.RawURLEncoding.DecodeString} {
		if decoded, err := decode(text); err == nil {
			return decoded
		}
	}
	return value
}
