package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/plain"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/trustlist"
)

const (
	// A service looks at the cache every listCheckInterval, and updates it once it is listMaxAge old.
	listCheckInterval = 10 * time.Minute
	listMaxAge        = 6 * time.Hour
)

// listFlags choose the trusted lists.
type listFlags struct {
	sources, signers []string
	options          trustlist.Options

	// mu guards options and lists in a service, which reloads and refreshes them.
	mu    sync.Mutex
	lists *pki.Lists
}

func (l *listFlags) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringArrayVar(&l.sources, "trust-list", nil, "trust the services on the trusted lists at `path`, or with \"eu\" on those of the EU")
	f.StringArrayVar(&l.signers, "trust-list-signers", nil, "the certificates at `path` sign the list of lists, in place of those in the Official Journal")
	f.StringVar(&l.options.Address, "trust-list-url", "", "fetch the list of lists for \"eu\" from this `URL`")
	f.StringVar(&l.options.Cache, "trust-list-cache", "", "keep trusted lists in this `folder` (default longsig/trust-lists in the user's cache)")
}

// prepare completes the options.
func (l *listFlags) prepare(fetcher *pki.Fetcher) error {
	o := &l.options
	o.Fetcher = fetcher
	o.Paths = slices.DeleteFunc(slices.Clone(l.sources), func(s string) bool { return strings.EqualFold(s, "eu") })
	o.EU = len(o.Paths) < len(l.sources)
	if dir, err := os.UserCacheDir(); err == nil && o.Cache == "" {
		o.Cache = filepath.Join(dir, "longsig", "trust-lists")
	}
	signers, err := loadAnchors("--trust-list-signers", l.signers, false)
	if err == nil {
		o.Signers = signers
	}
	return err
}

// load returns the same value each time, so that whoever holds it sees each refresh.
func (l *listFlags) load(ctx context.Context, fetcher *pki.Fetcher) (_ *pki.Lists, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.prepare(fetcher); err != nil {
		return nil, err
	}
	if l.lists == nil {
		l.lists, err = trustlist.Load(ctx, l.options)
	} else {
		err = trustlist.Refresh(ctx, l.lists, l.options, listMaxAge)
	}
	if err != nil {
		return nil, message.In("--trust-list", err)
	}
	return l.lists, nil
}

func (l *listFlags) refresh(ctx context.Context) ([]pki.ListProblem, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	err := trustlist.Refresh(ctx, l.lists, l.options, listMaxAge)
	return l.lists.Problems(), err
}

// refreshLists keeps the lists that a service or a worker has loaded up to date, until ctx ends.
func (t *trustFlags) refreshLists(ctx context.Context, warn func(error)) {
	var told []pki.ListProblem
	for len(t.lists.sources) > 0 {
		problems, err := t.lists.refresh(ctx)
		if err != nil && ctx.Err() == nil {
			warn(message.In("--trust-list", err))
		}
		for _, p := range problems {
			if !slices.Contains(told, p) {
				warn(p)
			}
		}
		told = problems
		select {
		case <-ctx.Done():
			return
		case <-time.After(listCheckInterval):
		}
	}
}

func (a *app) trustCommand() *cobra.Command {
	update := a.listCommand(true, &cobra.Command{
		Use:   "update",
		Short: "Fetch the EU's trusted lists into the cache",
		Long: `Update fetches the list of lists, its pivots and the national lists, checks their signatures,
and keeps them for --trust-list eu. Given files with --trust-list, it takes those instead.
A list that is unreachable, badly signed or older than the one held leaves that one in place.

Exit status: 0 all lists are up to date; 3 some are not; 2 there is none at all.`,
		Example: "  longsig trust update\n  longsig trust update --trust-list downloaded/ --offline",
	})
	show := a.listCommand(false, &cobra.Command{
		Use:     "show",
		Short:   "Describe the trusted lists in the cache, or those given",
		Long:    `Show prints a line for each list. It describes the cache unless --trust-list names files.`,
		Example: "  longsig trust show\n  longsig trust show --trust-list lists/ --json",
	})
	return group("trust", "Keep the trusted lists of the EU", update, show)
}

func (a *app) listCommand(update bool, cmd *cobra.Command) *cobra.Command {
	var t trustFlags
	var asJSON bool
	cmd.Args = needs("cli.takes.nothing", 0, 0)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		lists, err := t.listsToShow(cmd.Context(), update)
		if err != nil {
			return err
		}
		if update && len(lists.Problems()) > 0 {
			a.status = statusIndeterminate
		}
		return a.printLists(lists, asJSON)
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a line, one line a list")
	t.lists.register(cmd)
	t.registerNetwork(cmd)
	return cmd
}

func (t *trustFlags) listsToShow(ctx context.Context, update bool) (*pki.Lists, error) {
	fetcher, err := t.fetcher()
	if err == nil {
		err = t.lists.prepare(fetcher)
	}
	if err != nil {
		return nil, err
	}
	o := t.lists.options
	if update {
		if err := trustlist.Update(ctx, o); err != nil {
			return nil, err
		}
		o.Paths = nil
	}
	if !o.EU && len(o.Paths) == 0 {
		o.EU, o.Fetcher = true, nil // only looking must fetch nothing
	}
	return trustlist.Load(ctx, o)
}

func (a *app) printLists(lists *pki.Lists, asJSON bool) error {
	say := a.reader().Say
	rows := [][]string{{say("cli.lists.territory"), say("cli.lists.sequence"), say("cli.lists.issued"), say("cli.lists.next"), say("cli.lists.providers"), say("cli.lists.services"), say("cli.lists.state")}}
	for _, l := range lists.Info() {
		if asJSON {
			if err := writeJSON(a.stdout, l); err != nil {
				return err
			}
		}
		next := "-"
		if !l.NextUpdate.IsZero() {
			next = l.NextUpdate.Format(time.DateOnly)
		}
		rows = append(rows, []string{
			l.Territory, strconv.Itoa(l.Sequence), l.Issued.Format(time.DateOnly), next,
			strconv.Itoa(l.Providers), strconv.Itoa(l.Services), listState(l, time.Now()).For(a.reader()),
		})
	}
	if !asJSON {
		fmt.Fprintln(a.stdout, strings.Join(plain.Table(rows), "\n"))
	}
	for _, p := range lists.Problems() {
		a.note(p.Message())
	}
	return nil
}

func listState(l pki.ListInfo, now time.Time) message.Text {
	switch {
	case !l.Trusted:
		return message.New("cli.lists.untrusted", message.New("trustlist.fault."+l.Fault))
	case !l.InUse:
		return message.New("cli.lists.replaced")
	case !l.NextUpdate.IsZero() && now.After(l.NextUpdate):
		return message.New("cli.lists.overdue")
	}
	return message.New("cli.lists.in-use")
}

// registerRequire adds --require, whose one value so far is "qualified".
func registerRequire(cmd *cobra.Command, qualified *bool) {
	cmd.Flags().Var((*requireValue)(qualified), "require", "with \"qualified\", pass only what the trusted lists show to be qualified")
	choices(cmd, "require", "qualified")
}

type requireValue bool

func (r *requireValue) String() string { return "" }
func (r *requireValue) Type() string   { return "what" }

func (r *requireValue) Set(what string) error {
	if !strings.EqualFold(what, "qualified") {
		return message.Err("cli.trust.require-unknown", what)
	}
	*r = true
	return nil
}
