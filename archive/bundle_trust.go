package archive

import (
	"cmp"
	"encoding/pem"
	"fmt"
	"path"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/pki"
)

// bundleTrust is what the verdicts in a bundle rest on.
type bundleTrust struct {
	used pkix.Data
	seen map[pkix.Fingerprint]bool
	// listed are the anchors that came from trusted lists, whose territories are enclosed whole.
	listed      []manifestRoot
	territories []string

	// roots and options are known once it is enclosed. The options are those of the verifying command.
	roots   []manifestRoot
	options []message.Text
}

func (t *bundleTrust) add(result *validate.Result, cache *pkix.Cache) {
	data := neededData(result)
	for _, root := range roots(result.Report()) {
		anchor, _ := pkix.Decode(root.Raw, cache) // it has been parsed before
		data.Add(anchor)
		listed := manifestRoot{root.Subject, root.SHA256, listsFolder}
		if root.Listing != nil && !slices.Contains(t.listed, listed) {
			t.listed, t.territories = append(t.listed, listed), appendNew(t.territories, root.Listing.Territory)
		}
	}
	t.used.Certs = appendUnseen(t.used.Certs, data.Certs, t.seen, func(c *pkix.Certificate) pkix.Fingerprint { return c.Fingerprint })
	t.used.CRLs = appendUnseen(t.used.CRLs, data.CRLs, t.seen, func(c *pkix.CRL) pkix.Fingerprint { return c.Fingerprint })
	t.used.OCSP = appendUnseen(t.used.OCSP, data.OCSP, t.seen, func(o *pkix.OCSP) pkix.Fingerprint { return o.Fingerprint })
}

func appendUnseen[T any](list, items []T, seen map[pkix.Fingerprint]bool, fingerprint func(T) pkix.Fingerprint) []T {
	for _, item := range items {
		id := fingerprint(item)
		if !seen[id] {
			list, seen[id] = append(list, item), true
		}
	}
	return list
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
func (t *bundleTrust) enclose(given pki.Trust, policy []byte) (trust pki.Trust, files []File, err error) {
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

	for _, c := range t.used.Certs {
		// A root is trusted for no more than it was by the archive.
		forSigners, forAuthorities := isAnchor(c, given.Anchors, given.SignerAnchors), isAnchor(c, given.Anchors, given.TSAAnchors)
		switch {
		case forSigners && forAuthorities:
			trusted(both, c)
		case forSigners:
			trusted(signers, c)
		case forAuthorities:
			trusted(authorities, c)
		default:
			check(certs.addCertificate(c))
		}
	}
	for _, c := range (*pkix.Store)(given.Responders).Data().Certs {
		trusted(responders, c)
	}
	for _, crl := range t.used.CRLs {
		check(crls.add(crl.Fingerprint, ".crl", crl.Raw))
	}
	for _, response := range t.used.OCSP {
		check(responses.add(response.Fingerprint, ".ocsp", response.Response()))
	}
	for _, e := range []*enclosure{both, signers, authorities, responders, certs, crls, responses} {
		if len(e.files) > 0 {
			files, t.options = append(files, e.files...), append(t.options, message.New(e.option, e.folder))
		}
	}
	if len(t.territories) > 0 && err == nil {
		var lists []File
		lists, err = t.encloseLists(given.Lists)
		files, trust.Lists = append(files, lists...), given.Lists
	}
	if policy != nil && err == nil {
		const name = "algorithm-policy.json"
		files, t.options = append(files, fileOf(name, policy)), append(t.options, message.New("bundle.option-policy", name))
		trust.Algorithms, err = pki.ParseAlgorithmPolicy(policy)
	}
	return trust, files, err
}

const listsFolder = "trust-lists"

// encloseLists keeps the lists themselves, since a bare certificate would lose its service's history.
func (t *bundleTrust) encloseLists(lists *pki.Lists) (files []File, err error) {
	found, err := lists.Files(t.territories...)
	t.roots, t.options = append(t.roots, t.listed...), append(t.options, message.New("bundle.option-lists", listsFolder))
	for _, f := range found {
		name := path.Join(listsFolder, portablePath(f.Name))
		files = append(files, fileOf(name, f.Data))
		if f.Name == "signers.pem" {
			t.options = append(t.options, message.New("bundle.option-list-signers", name))
		}
	}
	return files, err
}

// isAnchor reports whether some pool holds a certificate, or its fingerprint.
func isAnchor(c *pkix.Certificate, pools ...*pki.Pool) bool {
	return slices.ContainsFunc(pools, func(p *pki.Pool) bool {
		given := (*pkix.Store)(p)
		return slices.Contains(given.Pinned(), c.Fingerprint) ||
			slices.ContainsFunc(given.Data().Certs, func(other *pkix.Certificate) bool { return other.Fingerprint == c.Fingerprint })
	})
}
