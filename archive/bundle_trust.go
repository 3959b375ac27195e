package archive

import (
	"cmp"
	"encoding/pem"
	"fmt"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/pki"
)

// bundleTrust is what the verdicts in a bundle rest on.
type bundleTrust struct {
	used []pkix.Data
	seen map[pkix.Fingerprint]bool
	// ends has the fingerprints of the anchors at which paths ended, in hexadecimal.
	ends map[string]bool

	// roots and options are known once it is enclosed. The options are those of the verifying command.
	roots   []manifestRoot
	options []message.Text
}

func (t *bundleTrust) add(result *validate.Result) {
	if t.seen == nil {
		t.seen, t.ends = map[pkix.Fingerprint]bool{}, map[string]bool{}
	}
	for _, root := range roots(result.Report()) {
		t.ends[root.SHA256] = true
	}
	data := neededData(result)
	data.Certs = unseen(data.Certs, t.seen, func(c *pkix.Certificate) pkix.Fingerprint { return c.Fingerprint })
	data.CRLs = unseen(data.CRLs, t.seen, func(c *pkix.CRL) pkix.Fingerprint { return c.Fingerprint })
	data.OCSP = unseen(data.OCSP, t.seen, func(o *pkix.OCSP) pkix.Fingerprint { return o.Fingerprint })
	t.used = append(t.used, data)
}

func unseen[T any](items []T, seen map[pkix.Fingerprint]bool, fingerprint func(T) pkix.Fingerprint) (fresh []T) {
	for _, item := range items {
		if id := fingerprint(item); !seen[id] {
			fresh, seen[id] = append(fresh, item), true
		}
	}
	return fresh
}

// enclosure is a folder of a bundle that the verifying command is pointed to.
type enclosure struct {
	folder string
	option string // the key of the command's option
	pool   **pki.Pool
	files  []File
}

func (e *enclosure) add(fingerprint pkix.Fingerprint, extension string, content []byte) error {
	if *e.pool == nil {
		*e.pool = new(pki.Pool)
	}
	e.files = append(e.files, fileOf(fmt.Sprintf("%s/%x%s", e.folder, fingerprint[:8], extension), content))
	return (*e.pool).Add(content)
}

func (e *enclosure) addCertificate(c *pkix.Certificate) error {
	return e.add(c.Fingerprint, ".pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: c.Raw}))
}

// enclose returns the files that hold the trust, and the trust as it is read from those very bytes.
func (t *bundleTrust) enclose(a *Archive, policy []byte) (trust pki.Trust, files []File, err error) {
	both := &enclosure{folder: "roots", option: "bundle.option-roots", pool: &trust.Anchors}
	signers := &enclosure{folder: "roots-for-signers", option: "bundle.option-signers", pool: &trust.SignerAnchors}
	authorities := &enclosure{folder: "roots-for-time-stamps", option: "bundle.option-authorities", pool: &trust.TSAAnchors}
	responders := &enclosure{folder: "responders", option: "bundle.option-responders", pool: &trust.Responders}
	certs := &enclosure{folder: "certificates", option: "bundle.option-certificates", pool: &trust.Data}
	crls := &enclosure{folder: "crls", option: "bundle.option-crls", pool: &trust.Data}
	responses := &enclosure{folder: "ocsp", option: "bundle.option-ocsp", pool: &trust.Data}
	check := func(failure error) { err = cmp.Or(err, failure) }
	trusted := func(e *enclosure, c *pkix.Certificate) {
		check(e.addCertificate(c))
		t.roots = append(t.roots, manifestRoot{c.Subject.String(), fmt.Sprintf("%x", c.Fingerprint), e.files[len(e.files)-1].Name})
	}

	// A root is trusted for no more than it was by the archive.
	forSigners, forAuthorities := t.among(a.validation.Anchors(anchors.Signing)), t.among(a.validation.Anchors(anchors.Timestamping))
	for _, c := range forSigners {
		if holds(forAuthorities, c) {
			trusted(both, c)
		} else {
			trusted(signers, c)
		}
	}
	for _, c := range forAuthorities {
		if !holds(forSigners, c) {
			trusted(authorities, c)
		}
	}
	for _, c := range (*pkix.Store)(a.opts.Trust.Responders).Data().Certs {
		trusted(responders, c)
	}
	for _, data := range t.used {
		for _, c := range data.Certs {
			check(certs.addCertificate(c))
		}
		for _, crl := range data.CRLs {
			check(crls.add(crl.Fingerprint, ".crl", crl.Raw))
		}
		for _, response := range data.OCSP {
			check(responses.add(response.Fingerprint, ".ocsp", response.Response()))
		}
	}
	for _, e := range []*enclosure{both, signers, authorities, responders, certs, crls, responses} {
		if len(e.files) > 0 {
			files, t.options = append(files, e.files...), append(t.options, message.New(e.option, e.folder))
		}
	}
	if policy != nil && err == nil {
		const name = "algorithm-policy.json"
		files, t.options = append(files, fileOf(name, policy)), append(t.options, message.New("bundle.option-policy", name))
		trust.Algorithms, err = pki.ParseAlgorithmPolicy(policy)
	}
	return trust, files, err
}

// among returns those of some anchors that the verdicts used, each once.
func (t *bundleTrust) among(all []*pkix.Certificate) (used []*pkix.Certificate) {
	for _, c := range all {
		if (t.seen[c.Fingerprint] || t.ends[fmt.Sprintf("%x", c.Fingerprint)]) && !holds(used, c) {
			used = append(used, c)
		}
	}
	return used
}

func holds(certs []*pkix.Certificate, c *pkix.Certificate) bool {
	return slices.ContainsFunc(certs, func(other *pkix.Certificate) bool { return other.Fingerprint == c.Fingerprint })
}
