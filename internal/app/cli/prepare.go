package cli

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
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

func (a *app) prepare(ctx context.Context, s *signFlags, targets []target) error {
	if len(targets) != 1 || targets[0].found || s.key.cert == "" || s.key.key != "" || s.output.inPlace || s.json {
		return message.Err("cli.prepare-usage")
	}
	t := targets[0].begin()
	if document, ok := contentAt(t.path); ok {
		warnings, err := s.checkDocument(document)
		if err != nil {
			return err
		}
		for _, f := range validate.Findings(warnings) {
			a.warn(t.path, f)
		}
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
	f, err := openFileOrDigest(in, t.path)
	if err != nil {
		return err
	}
	s.sign.Content = s.contentFor(t)
	prepared, err := longsig.Prepare(ctx, f, chain, s.sign)
	if err != nil {
		return err
	}
	data, nextStep := prepared.Data(), "cli.sign-the-bytes"
	input, opts := prepared.SignerInput()
	if s.prepare.digest && opts.HashFunc() != 0 {
		data, nextStep = input, "cli.sign-the-digest"
	} else if data == nil {
		return message.Err("cli.needs-prepare-digest", t.path)
	}
	if err := a.writeFile(s.prepare.state, func(w io.Writer) error { return writeJSON(w, prepared) }); err != nil {
		return err
	}
	written, err := s.output.write(a, t, func(w io.Writer) (string, error) {
		_, err := w.Write(data)
		return filepath.Base(t.path) + ".tbs", err
	})
	if err == nil {
		a.note(message.New(nextStep, written.path, prepared.Algorithm(), message.New("cli.finish-command", shellWord(t.path), shellWord(s.prepare.state))))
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
		return nil, message.In(path, err)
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
		return nil, message.Err("cli.signer-count", path, len(leaves))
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
				return withUsage(cmd, message.Err("cli.finish-usage"))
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
		return withHint(message.In(statePath, err), message.New("cli.hint-state"))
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
	b := &batch{app: a, batchFlags: &l.batchFlags, task: &finishTask{l, &prepared, decodeValue(value)}, open: openFileOrDigest}
	if isFolder(path) {
		return message.Err("cli.is-a-folder", path)
	}
	if err := b.plan([]string{path}, append(l.content.allPaths(), statePath, valuePath)...); err != nil {
		return err
	}
	return b.run(ctx)
}

func openFileOrDigest(in *inputs, path string) (*longsig.File, error) {
	f, err := parseDigest(path)
	if err != nil {
		return in.open(path)
	}
	return f, nil
}

// finishTask completes one prepared signature.
type finishTask struct {
	*levelFlags
	prepared *longsig.Prepared
	value    []byte
}

func (*finishTask) names(path string) []string { return format.SignedNames(path) }

func (*finishTask) check(context.Context, target, bool) (checked, error) { return checked{}, nil }

func (task *finishTask) produce(ctx context.Context, w io.Writer, t target, f *longsig.File) (product, error) {
	options := task.options
	options.Content = task.content.all()
	result, err := longsig.Finish(ctx, w, f, task.prepared, task.value, options)
	if err == nil && task.output.inPlace {
		err = checkReplaceable(t.path, result.Packaging)
	}
	if err != nil {
		return product{}, err
	}
	return task.describe("cli.signed", format.SignedName(t.path, string(result.Format), model.Packaging(result.Packaging)), result), nil
}

// checkReplaceable refuses to put a signature in the place of a document that it would lose or hide.
func checkReplaceable(path string, packaging longsig.Packaging) error {
	if packaging == longsig.Detached {
		return message.Err("cli.in-place-detached")
	}
	document, ok := contentAt(path)
	if !ok || format.ContainerOf(document) != nil && packaging != longsig.Enveloping {
		return nil
	}
	if slices.Contains(format.ContainerKinds(), string(packaging)) {
		return message.Err("cli.in-place-container")
	}
	_, likeness, err := format.Suited(document)
	if err == nil && likeness == model.Possible {
		err = message.Err("cli.finish-would-wrap", path)
	}
	return err
}

// decodeValue undoes the text forms in which signing services return a value.
func decodeValue(value []byte) []byte {
	text := string(bytes.Join(bytes.Fields(value), nil))
	for _, decode := range []func(string) ([]byte, error){hex.DecodeString, base64.StdEncoding.DecodeString, base64.RawURLEncoding.DecodeString} {
		decoded, err := decode(text)
		if err == nil {
			return decoded
		}
	}
	return value
}
