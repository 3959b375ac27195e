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
	offline                            bool
	fetch                              pki.FetchOptions
	algorithms                         string
	trust                              pki.Trust
}

func (t *trustFlags) register(cmd *cobra.Command) {
	defer section(cmd, "Trust")()
	f := cmd.Flags()
	f.StringArrayVar(&t.anchors, "trust", nil, "trust the certificates at `path`, a file or folder, for signers and time-stamp authorities")
	f.StringArrayVar(&t.signerAnchors, "trust-signers", nil, "trust the certificates at `path` for signers only")
	f.StringArrayVar(&t.tsaAnchors, "trust-tsa", nil, "trust the certificates at `path` for time-stamp authorities only")
	f.StringArrayVar(&t.responders, "trust-ocsp", nil, "let the certificates at `path`, and the responders that they certify, answer by OCSP for any CA")
	f.StringArrayVar(&t.certs, "certs", nil, "use the certificates at `path` to build paths, without trusting them")
	f.StringArrayVar(&t.crls, "crls", nil, "use the CRLs at `path`")
	f.StringArrayVar(&t.ocsp, "ocsp", nil, "use the OCSP responses at `path`")
	f.BoolVar(&t.offline, "offline", false, "fetch no certificates or revocation data")
	f.BoolVar(&t.fetch.AllowPrivateNetwork, "allow-private-network", false, "let certificates name loopback and private addresses")
	f.StringVar(&t.fetch.Directory, "ldap-directory", "", "the LDAP server `URL` for distribution points that are only a directory name")
	f.Var((*durationValue)(&t.fetch.Timeout), "fetch-timeout", "the longest wait for one CRL, OCSP response or certificate (default 30s)")
	f.Int64Var(&t.fetch.MaxCRLSize, "max-crl-size", 0, "the largest CRL to download, in `bytes` (default 64 MiB)")
	f.Var((*durationValue)(&t.trust.Grace), "grace", "demand revocation data issued at least this long after the signature's proven time")
	f.Var((*durationValue)(&t.trust.MaxStatusAge), "max-status-age", "demand revocation data issued at most this long before each certificate is judged")
	f.StringVar(&t.algorithms, "algorithm-policy", "", "when algorithms stop counting: default, none or a `file`")
}

func (t *trustFlags) load() (pki.Trust, error) {
	var err error
	for _, pool := range []struct {
		into    **pki.Pool
		flag    string
		paths   []string
		anchors bool
	}{
		{&t.trust.Anchors, "--trust", t.anchors, true},
		{&t.trust.SignerAnchors, "--trust-signers", t.signerAnchors, true},
		{&t.trust.TSAAnchors, "--trust-tsa", t.tsaAnchors, true},
		{&t.trust.Responders, "--trust-ocsp", t.responders, true},
		{&t.trust.Data, "--certs/--crls/--ocsp", slices.Concat(t.certs, t.crls, t.ocsp), false},
	} {
		*pool.into, err = pki.LoadPool(pool.paths...)
		if err != nil {
			return t.trust, message.In(pool.flag, err)
		}
		if pool.anchors && len(pool.paths) > 0 && (*pool.into).Counts().Certificates == 0 {
			return t.trust, message.Err("cli.trust.no-certificate", pool.flag, message.List(pool.paths))
		}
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
	if !t.offline {
		t.fetch.Proxy = web.Proxy
		t.trust.Fetcher, err = pki.NewFetcher(t.fetch)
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
