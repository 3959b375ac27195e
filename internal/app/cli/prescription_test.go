package cli_test

import (
	"crypto/x509"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/longsig/longsig/testpki"
)

// The script has the keys of a doctor and of a pharmacist, each with its chain.
func TestAPrescriptionGoesFromTheDoctorToThePharmacysArchive(t *testing.T) {
	setUp := func(env *testscript.Env) error {
		p, err := testpki.Listen(testpki.Options{Running: true})
		if err != nil {
			return err
		}
		env.Defer(func() { p.Close() })
		env.Setenv("TSA", p.TSA.URL)
		files := map[string][]byte{"root.pem": pemOf("CERTIFICATE", p.Roots()...)}
		for name, role := range map[string]string{"doctor": "Medical Doctor", "pharmacist": "Pharmacist"} {
			signer := p.CA.NewSigner(testpki.Spec{Name: "Test " + role, HCRole: role})
			key, err := x509.MarshalPKCS8PrivateKey(signer.Key)
			if err != nil {
				return err
			}
			files[name+".pem"] = append(pemOf("PRIVATE KEY", key), pemOf("CERTIFICATE", signer.Chain()...)...)
		}
		for name, content := range files {
			err = errors.Join(err, os.WriteFile(filepath.Join(env.WorkDir, name), content, 0o600))
		}
		return err
	}
	testscript.Run(t, testscript.Params{
		Files: []string{filepath.Join("testdata", "prescription.txtar")}, Setup: setUp,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status, "replace": replace, "keep": keep},
	})
}

// keep VARIABLE PATTERN sets the variable to the pattern's group in the last output.
func keep(ts *testscript.TestScript, _ bool, args []string) {
	match := regexp.MustCompile(args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("the output lacks %s", args[1])
	}
	ts.Setenv(args[0], match[1])
}
