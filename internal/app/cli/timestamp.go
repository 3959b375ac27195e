package cli

import (
	"context"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/app/options"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/report"
)

type timestampFlags struct {
	options  longsig.TimestampOptions
	tsa      tsaFlags
	trust    trustFlags
	password pdfPasswordFlag
	batchFlags
	reader offlineReader
}

func (a *app) timestampCommand() *cobra.Command {
	var t timestampFlags
	cmd := &cobra.Command{
		Use:   "timestamp PATH... --tsa URL",
		Short: "Get proof that a file exists now",
		Example: `  longsig timestamp ledger.csv --tsa https://tsa.example
  longsig verify ledger.csv.tst --content ledger.csv --trust roots/
  longsig extend ledger.csv.tst --content ledger.csv --level LTA --tsa https://tsa.example --trust roots/
  longsig timestamp ledgers/ -o tokens/ --tsa https://tsa.example
  longsig timestamp report.pdf --embed --tsa https://tsa.example -o report.stamped.pdf`,
		Args: needs("cli.takes.paths", 1, -1),
		RunE: func(cmd *cobra.Command, paths []string) error { return a.timestamp(cmd.Context(), &t, paths) },
	}
	cmd.Flags().Var((*hashValue)(&t.options.Hash), "hash", "the digest algorithm (default sha256)")
	cmd.Flags().BoolVar(&t.options.Embed, "embed", false, "add a document time-stamp to a PDF, instead of writing a bare token")
	cmd.Flags().Var(listOf(&t.options.FurtherHashes, parseHash), "also-hash", "put a further digest by the algorithm `name` into the token (JIS X 5063-1)")
	cmd.Flags().Var((*mechanismValue)(&t.tsa.options.Mechanism), "mechanism", "the kind of token (JIS X 5063-1); only their authority can confirm mac and archival ones")
	options.RegisterContainer(cmd.Flags(), &t.options.Container)
	t.tsa.register(cmd)
	t.trust.register(cmd)
	t.password.register(cmd)
	t.batchFlags.register(cmd, "NAME.tst beside the input")
	t.registerForFolders(cmd)
	return cmd
}

func (a *app) timestamp(ctx context.Context, t *timestampFlags, paths []string) (err error) {
	t.options.Container = longsig.Container(strings.ToLower(string(t.options.Container)))
	if t.options.Container != "" && (t.options.Embed || t.output.inPlace) {
		return message.Err("cli.container-or-embed")
	}
	if t.output.inPlace && !t.options.Embed {
		return message.Err("cli.in-place-token")
	}
	t.options.TSA, err = t.tsa.client()
	if err != nil {
		return err
	}
	t.options.Password, err = t.password.load(a)
	if err != nil {
		return err
	}
	t.options.Trust, err = t.trust.load()
	if err != nil {
		return err
	}
	t.options.Now = time.Now
	t.reader = newOfflineReader(t.options.Password)
	b := &batch{app: a, batchFlags: &t.batchFlags, task: t}
	t.options.Content, err = b.planContainer(t.options.Container, paths)
	if err != nil {
		return err
	}
	return b.run(ctx)
}

func (t *timestampFlags) names(path string) []string {
	if t.options.Container != "" {
		return []string{format.ContainerName(path, string(t.options.Container))}
	}
	if t.options.Embed {
		return []string{format.TaggedName(path, "stamped")}
	}
	return []string{filepath.Base(path) + ".tst"}
}

func (t *timestampFlags) produce(ctx context.Context, w io.Writer, file target, f *longsig.File) (product, error) {
	stamped, err := longsig.Timestamp(ctx, w, f, t.options)
	return product{t.names(file.path)[0], message.New("cli.time-stamped", stamped), resultLine{Time: stamped}}, err
}

func (t *timestampFlags) check(ctx context.Context, file target, resume bool) (c checked, err error) {
	if file.info != nil && file.info.Size() == 0 {
		c.warnings.Add(emptyDocument)
	}
	if resume && t.output.inPlace && endsInTimestamp(t.reader.verify(ctx, file.path, nil)) {
		return checked{doneIn: file.path}, nil
	}
	folder := t.output.folderFor(file)
	if folder == "" {
		return c, nil
	}
	result := filepath.Join(folder, t.names(file.path)[0])
	switch {
	case !resume || t.output.overwrite || !isRegularFile(result):
		return c, t.output.checkFree(result)
	case !t.isTimestampOf(ctx, result, file.path):
		return c, staleResult(result, file)
	}
	return checked{doneIn: result}, nil
}

// isTimestampOf reports whether an earlier run made result from the file at path, as that is now.
func (t *timestampFlags) isTimestampOf(ctx context.Context, result, path string) bool {
	if t.options.Embed {
		return isSpliceOf(result, path) && endsInTimestamp(t.reader.verify(ctx, result, nil))
	}
	if t.options.Container != "" {
		return t.reader.signsFile(ctx, result, path, nil)
	}
	tokens := t.reader.verify(ctx, result, []*longsig.File{lazyFile(path)}).Timestamps
	return len(tokens) > 0 && tokens[0].ImprintMatches
}

// endsInTimestamp reports whether a document's last time-stamp covers all its signatures and content.
func endsInTimestamp(r *report.Report) bool {
	if len(r.Timestamps) == 0 {
		return false
	}
	last := r.Timestamps[len(r.Timestamps)-1]
	for _, s := range r.Signatures {
		if !slices.ContainsFunc(s.Timestamps, func(t report.Timestamp) bool { return t.SHA256 == last.SHA256 }) {
			return false
		}
	}
	return last.ImprintMatches && !changedAfterSigning(last.Findings) && !changedAfterSigning(r.Findings)
}
