package cli

import (
	"context"
	"encoding/hex"
	"errors"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/timestamp"
	"github.com/longsig/longsig/tsa"
)

func (a *app) tsaCommand() *cobra.Command {
	return group("tsa", "Run a time-stamp authority, check its log, or ask one about a token",
		a.tsaServeCommand(), a.tsaCheckCommand(), a.tsaConfirmCommand())
}

func (a *app) tsaCheckCommand() *cobra.Command {
	var (
		dir     string
		options tsa.CheckOptions
		asJSON  bool
	)
	cmd := &cobra.Command{
		Use:   "check --state DIR",
		Short: "Check an authority's log",
		Long: `Check reads the whole log, also while the authority runs: the hash chain, each token's signature or
MAC, that serial numbers rise, and that time never runs back. Keep the head that it prints somewhere
else, and give it with --head next time: only that shows a log that was cut short or written anew.

Exit status: 0 sound; 1 damaged; 2 could not run.`,
		Example: `  longsig tsa check --state /var/lib/tsa --head "$(cat last-head)"`,
		Args:    needs("cli.takes.nothing", 0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if dir == "" {
				return withUsage(cmd, message.Err("cli.tsa-no-state"))
			}
			summary, err := tsa.CheckLog(cmd.Context(), dir, options)
			return a.printLogCheck(summary, err, asJSON)
		},
	}
	f := cmd.Flags()
	f.StringVar(&dir, "state", "", "the authority's state `folder`")
	f.Var(listOf(&options.Heads, parseLogHead), "head", "demand that this earlier `head` is in the chain")
	f.BoolVar(&options.SkipSignatures, "skip-signatures", false, "leave out the slowest check")
	f.BoolVar(&asJSON, "json", false, "print a JSON object")
	return cmd
}

func parseLogHead(s string) ([]byte, error) {
	head, err := hex.DecodeString(s)
	if err != nil || len(head) != 32 {
		return nil, message.Err("cli.bad-log-head")
	}
	return head, nil
}

func (a *app) printLogCheck(s *tsa.LogSummary, err error, asJSON bool) error {
	line := struct {
		Schema int       `json:"schema"`
		Sound  bool      `json:"sound"`
		Damage string    `json:"damage,omitempty"`
		Tokens int64     `json:"tokens"`
		First  time.Time `json:"first,omitzero"`
		Last   time.Time `json:"last,omitzero"`
		Head   string    `json:"head,omitempty"`
	}{Schema: report.Schema}
	var text []message.Text
	switch {
	case errors.Is(err, tsa.ErrLogDamaged):
		a.status, line.Damage = statusFailed, a.reader().Explain(err)
		text = append(text, message.New("cli.tsa-damaged", err))
	case err != nil:
		return err
	default:
		line.Sound, line.Tokens, line.First, line.Last, line.Head = true, s.Tokens, s.First, s.Last, hex.EncodeToString(s.Head)
		text = append(text, message.New("cli.tsa-sound"), message.New("cli.tsa-tokens", s.Tokens), message.New("cli.tsa-head", line.Head))
		if s.Tokens > 0 {
			text = append(text, message.New("cli.tsa-first", s.First.Format(time.RFC3339Nano)), message.New("cli.tsa-last", s.Last.Format(time.RFC3339Nano)))
		}
		if s.Unfinished > 0 {
			a.note(message.New("cli.tsa-unfinished", s.Unfinished))
		}
	}
	if asJSON {
		return writeJSON(a.stdout, line)
	}
	for _, t := range text {
		a.say(t)
	}
	return nil
}

func (a *app) tsaConfirmCommand() *cobra.Command {
	var flags tsaFlags
	cmd := &cobra.Command{
		Use:   "confirm TOKEN... --tsa URL",
		Short: "Ask an authority whether it issued a token",
		Long: `Confirm sends the VerifyReq of JIS X 5063-1. It does not look at the data that the token covers;
` + "`longsig verify TOKEN --content FILE --tsa URL`" + ` does both.

Exit status: 0 confirmed; 1 denied; 2 could not ask.`,
		Example: `  longsig tsa confirm ledger.csv.tst --tsa https://tsa.example`,
		Args:    needs("cli.takes.tokens", 1, -1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			client, err := flags.client()
			if err != nil {
				return err
			} else if client == nil {
				return withUsage(cmd, message.Err("cli.tsa-no-issuer"))
			}
			for _, path := range paths {
				if err := a.confirm(cmd.Context(), client, path); err != nil {
					a.fail(message.In(path, err))
				}
			}
			return nil
		},
	}
	flags.registerAccess(cmd, "the authority's `URL`; given more than once, each is asked until one confirms")
	return cmd
}

func (a *app) confirm(ctx context.Context, client *timestamp.Client, path string) error {
	token, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	response, err := rfc3161.ParseResponse(token)
	if err == nil {
		token = response.Token
	}
	authority, err := client.Confirm(ctx, token)
	refusal, refused := errors.AsType[*timestamp.Refusal](err)
	switch {
	case refused && refusal.Reason == rfc3161.BadRequest.String():
		a.status = a.status.worse(statusFailed)
		a.say(message.New("cli.tsa-denied", path, err))
	case err != nil:
		return err
	default:
		a.say(message.New("cli.tsa-confirmed", path, authority))
	}
	return nil
}
