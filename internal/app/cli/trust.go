package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/web"
	"github.com/longsig/longsig/internal/engine/profile"
	"github.com/longsig/longsig/pki"
)

// trustFlags are the flags that say whom to trust and where evidence comes from.
type trustFlags struct {
	anchors, signerAnchors, tsaAnchors []string
	responders                         []string
	certs, crls, ocsp                  []string
	lists                              listFlags
	command                            *cobra.Command // whose context ends a download
	offline                            bool
	fetch                              pki.FetchOptions
	algorithms                         string
	trust                              pki.Trust
}

func (t *trustFlags) register(cmd *cobra.Command) {
	defer section(cmd, "Trust")()
	t.command = cmd
	f := cmd.Flags()
	f.StringArrayVar(&t.anchors, "trust", nil, "trust the certificates at `path`, a file or folder, or the one with the fingerprint sha256:HEX, for signers and time-stamp authorities")
	f.StringArrayVar(&t.signerAnchors, "trust-signers", nil, "trust the certificates at `path` for signers only")
	f.StringArrayVar(&t.tsaAnchors, "trust-tsa", nil, "trust the certificates at `path` for time-stamp authorities only")
	f.StringArrayVar(&t.responders, "trust-ocsp", nil, "let the certificates at `path`, and the responders that they certify, answer by OCSP for any CA")
	t.lists.register(cmd)
	f.StringArrayVar(&t.certs, "certs", nil, "use the certificates at `path` to build paths, without trusting them")
	f.StringArrayVar(&t.crls, "crls", nil, "use the CRLs at `path`")
	f.StringArrayVar(&t.ocsp, "ocsp", nil, "use the OCSP responses at `path`")
	t.registerNetwork(cmd)
	f.StringArrayVar(&t.fetch.Directories, "ldap-directory", nil, "an LDAP server's `URL`, for issuers, cross-certificates and distribution points that are only a directory name; may be repeated")
	f.Int64Var(&t.fetch.MaxCRLSize, "max-crl-size", 0, "the largest CRL to download, in `bytes` (default 64 MiB)")
	f.Var((*durationValue)(&t.trust.Grace), "grace", "demand revocation data issued at least this long after the signature's proven time")
	f.Var((*durationValue)(&t.trust.MaxStatusAge), "max-status-age", "demand revocation data issued at most this long before each certificate is judged")
	f.StringVar(&t.algorithms, "algorithm-policy", "", "when algorithms stop counting: default, none or a `file`")
}

func (t *trustFlags) registerNetwork(cmd *cobra.Command) {
	f := cmd.Flags()
	f.BoolVar(&t.offline, "offline", false, "fetch no certificates, revocation data or trusted lists")
	f.BoolVar(&t.fetch.AllowPrivateNetwork, "allow-private-network", false, "let certificates and lists name loopback and private addresses")
	f.Var((*durationValue)(&t.fetch.Timeout), "fetch-timeout", "the longest wait for one CRL, OCSP response, certificate or list (default 30s)")
}

// fetcher returns nil when offline.
func (t *trustFlags) fetcher() (*pki.Fetcher, error) {
	if t.offline {
		return nil, nil
	}
	t.fetch.Proxy = web.Proxy
	return pki.NewFetcher(t.fetch)
}

const fingerprintPrefix = "sha256:"

func isFingerprint(source string) bool {
	return strings.HasPrefix(strings.ToLower(source), fingerprintPrefix)
}

// loadAnchors loads the values of a flag that confers trust, each of which must be of use.
func loadAnchors(flag string, sources []string, takesFingerprints bool) (*pki.Pool, error) {
	pool := new(pki.Pool)
	var paths []string
	for _, source := range sources {
		var err error
		if takesFingerprints && isFingerprint(source) {
			err = pool.AddFingerprint(source[len(fingerprintPrefix):])
		} else {
			paths, err = append(paths, source), pool.Load(source)
		}
		if err != nil {
			return nil, message.In(flag, err)
		}
	}
	if len(paths) > 0 && pool.Counts().Certificates == 0 {
		return nil, message.Err("cli.trust.no-certificate", flag, message.List(paths))
	}
	return pool, nil
}

func (t *trustFlags) load() (pki.Trust, error) {
	var err error
	for _, pool := range []struct {
		into              **pki.Pool
		flag              string
		sources           []string
		takesFingerprints bool
	}{
		{&t.trust.Anchors, "--trust", t.anchors, true},
		{&t.trust.SignerAnchors, "--trust-signers", t.signerAnchors, true},
		{&t.trust.TSAAnchors, "--trust-tsa", t.tsaAnchors, true},
		{&t.trust.Responders, "--trust-ocsp", t.responders, false},
	} {
		if *pool.into, err = loadAnchors(pool.flag, pool.sources, pool.takesFingerprints); err != nil {
			return t.trust, err
		}
	}
	if t.trust.Data, err = pki.LoadPool(slices.Concat(t.certs, t.crls, t.ocsp)...); err != nil {
		return t.trust, message.In("--certs/--crls/--ocsp", err)
	}
	switch t.algorithms {
	case "": // leaves the choice to a profile
	case "default":
		t.trust.Algorithms = pki.DefaultAlgorithms()
	case "none":
		t.trust.Algorithms = pki.AnyAlgorithms()
	default:
		t.trust.Algorithms, err = pki.LoadAlgorithmPolicy(t.algorithms)
		if err != nil {
			return t.trust, withHint(err, message.New("cli.trust.policy-hint"))
		}
	}
	if t.trust.Fetcher, err = t.fetcher(); err != nil {
		return t.trust, err
	}
	if len(t.lists.sources) > 0 {
		t.trust.Lists, err = t.lists.load(t.command.Context(), t.trust.Fetcher)
	}
	return t.trust, err
}

// summary says how many anchors were loaded and from where, which tells an
// empty store from an unlisted CA.
func (t *trustFlags) summary() message.Text {
	var parts []message.Text
	for _, pool := range []*pki.Pool{t.trust.Anchors, t.trust.SignerAnchors, t.trust.TSAAnchors} {
		for _, source := range pool.Sources() {
			parts = append(parts, message.New("cli.trust.from", source.Certificates, source.Path))
		}
	}
	for _, source := range slices.Concat(t.anchors, t.signerAnchors, t.tsaAnchors) {
		if isFingerprint(source) {
			parts = append(parts, message.Verbatim(source))
		}
	}
	for _, l := range t.trust.Lists.Info() {
		if l.InUse && !l.OfLists {
			parts = append(parts, message.New("cli.trust.from-list", l.Services, l.Territory))
		}
	}
	if len(parts) == 0 {
		return message.New("cli.trust.none")
	}
	return message.New("cli.trust.anchors", message.List(parts))
}

func registerProfile(cmd *cobra.Command, p *longsig.Profile, usage string) {
	cmd.Flags().Var((*profileValue)(p), "profile", usage+": baseline, jahis-3, jahis-2 or ecom")
	choices(cmd, "profile", "baseline", "jahis-3", "jahis-2", "ecom")
}

// profileValue refuses an unknown name once, before any file is read.
type profileValue longsig.Profile

func (p *profileValue) String() string { return string(*p) }
func (p *profileValue) Type() string   { return "name" }

func (p *profileValue) Set(name string) error {
	*p = profileValue(strings.ToLower(name))
	_, err := profile.Named(name)
	return err
}

func registerHPKI(cmd *cobra.Command, h *longsig.HPKI) {
	f := cmd.Flags()
	f.BoolVar(&h.Required, "hpki", false, "demand an HPKI signing certificate: its policy, and non-repudiation")
	f.StringArrayVar(&h.Roles, "hc-role", nil, "demand this hcRole `name`, such as \"Medical Doctor\"; given more than once, any of them")
	f.BoolVar(&h.AllowTestCards, "hpki-allow-test-cards", false, "accept HPKI test cards, which chain to the real root")
}
