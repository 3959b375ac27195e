package examples

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"software.sslmate.com/src/go-pkcs12"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/testpki"
)

// The guides name real services. Those of the test are on loopback, which needs
// a flag, so the command on the PATH adds it wherever it is taken.
const wrapper = `#!/bin/sh
case $1 in keys | extract) exec %[1]q "$@" ;; esac
exec %[1]q "$@" --allow-private-network
`

const guidePassword = "123456"

var codeBlock = regexp.MustCompile("(?ms)^```(\\w+)\n(.*?)^```$")

// savedAs names the file that a guide's block of another language is.
var savedAs = map[string]string{"csv": "invoices.csv", "go": "main.go"}

func TestTheGuidesCommandsWork(t *testing.T) {
	for _, tool := range []string{"curl", "jq", "softhsm2-util", "pkcs11-tool"} {
		testenv.Tool(t, tool)
	}
	if os.Getenv("LONGSIG_FULL") == "" {
		t.Skip("it builds the command; set LONGSIG_FULL=1")
	}
	bin := t.TempDir()
	testenv.Run(t, ".", "go", "build", "-o", filepath.Join(bin, "real"), "../cmd/longsig")
	desk{t, bin}.put("longsig", fmt.Appendf(nil, wrapper, filepath.Join(bin, "real")))
	guides, _ := filepath.Glob("../docs/guides/*.md")
	if len(guides) == 0 {
		t.Fatal("there are no guides")
	}
	for _, guide := range guides {
		t.Run(filepath.Base(guide), func(t *testing.T) {
			d := desk{t, t.TempDir()}
			text, err := os.ReadFile(guide)
			d.check(err)
			var script strings.Builder
			for _, block := range codeBlock.FindAllStringSubmatch(string(text), -1) {
				if block[1] == "sh" {
					script.WriteString(block[2])
				} else {
					d.put(savedAs[block[1]], []byte(block[2]))
				}
			}
			shell := exec.CommandContext(t.Context(), "sh", "-exc", script.String())
			shell.Dir, shell.Env = d.folder, append(append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH")), d.lay()...)
			log, err := os.Create(filepath.Join(t.TempDir(), "log")) // a pipe would wait for what a failed script leaves running
			d.check(err)
			defer log.Close()
			shell.Stdout, shell.Stderr = log, log
			if err := shell.Run(); err != nil || script.Len() == 0 {
				said, _ := os.ReadFile(log.Name())
				t.Errorf("%v:\n%s", err, said)
			}
		})
	}
}

// desk is the folder of someone who follows a guide.
type desk struct {
	t      *testing.T
	folder string
}

func (d desk) check(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

func (d desk) put(name string, content []byte) string {
	path := filepath.Join(d.folder, name)
	d.check(os.MkdirAll(filepath.Dir(path), 0o700))
	d.check(os.WriteFile(path, content, 0o700))
	return path
}

// lay puts there all that the guides take for granted, and returns their variables.
func (d desk) lay() []string {
	p, err := testpki.Listen(testpki.Options{Running: true})
	d.check(err)
	d.t.Cleanup(func() { p.Close() })
	d.put("roots/root.der", p.Root.Certificate.Raw)
	d.layDocuments(p)
	professional := func(role string) *testpki.Identity {
		return p.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.RSA2048), HCRole: role, Policies: []string{testpki.HPKIPolicy}})
	}
	d.putKeyFile("signer.p12", p.Signer)
	d.putKeyFile("pharmacist.p12", professional("Pharmacist"))

	free, err := net.Listen("tcp", "127.0.0.1:0")
	d.check(err)
	defer free.Close()
	clone, err := filepath.Abs("..")
	d.check(err)
	sums, err := os.ReadFile("../go.sum")
	d.check(err)
	d.put("go.sum", sums)
	other := p.Root.NewTSA(testpki.Spec{NotAfter: p.Clock.Now().AddDate(15, 0, 0)})
	return append(d.layCard(professional("Medical Doctor")), "TSA="+p.TSA.URL, "OTHER_TSA="+other.URL,
		"ADDRESS="+free.Addr().String(), "CLONE="+clone, "LONGSIG_KEY_PASSWORD="+guidePassword)
}

func (d desk) layDocuments(p *testpki.PKI) {
	sender := p.CA.NewSigner(testpki.Spec{Name: "Taro Yamada"}).SigningKey()
	sign := func(name string, document []byte, packaging longsig.Packaging) {
		var signed bytes.Buffer
		opts := longsig.SignOptions{Level: longsig.T, TSA: p.TSA.Client(), Packaging: packaging}
		_, err := longsig.Sign(d.t.Context(), &signed, longsig.FromBytes(name, document), sender, opts)
		d.check(err)
		d.put(name, signed.Bytes())
	}
	letter := func(text string) []byte {
		return pdftest.File(pdftest.Letter().With(pdftest.Objects{4: pdftest.Stream("", "BT /F1 12 Tf 50 700 Td ("+text+") Tj ET")}))
	}
	sign("contract.pdf", letter("Contract"), longsig.Enveloped)
	d.put("scan.tiff", []byte("II*\x00"))
	sign("scan.tiff.p7s", []byte("II*\x00"), longsig.Detached)
	for _, name := range []string{"invoices/2026/0001.pdf", "invoices/2026/0002.pdf", "records/consent.pdf"} {
		d.put(name, letter(name))
	}
	d.put("prescription.xml", []byte(`<Document id="Document"><Prescription>`+
		`<PrescriptionDocument id="PrescriptionDocument">U0ox</PrescriptionDocument><PrescriptionSign/></Prescription></Document>`))
	d.put("dispensing.xml", []byte(`<Document id="Document"><Dispensing id="Dispensing"><ReferencePrescription/>`+
		`<DispensingDocument id="DispensingDocument">Q0ox</DispensingDocument></Dispensing><DispensingSign/></Document>`))
}

func (d desk) putKeyFile(name string, id *testpki.Identity) {
	file, err := pkcs12.Modern.Encode(id.Key, id.Certificate, []*x509.Certificate{id.Issuer.Certificate}, guidePassword)
	d.check(err)
	d.put(name, file)
}

// layCard puts a key and its chain on a SoftHSM token.
func (d desk) layCard(id *testpki.Identity) []string {
	module := testenv.SoftHSM(d.t)
	key, err := x509.MarshalPKCS8PrivateKey(id.Key)
	d.check(err)
	keyFile := d.put("card/key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	settings := "SOFTHSM2_CONF=" + d.put("card/softhsm2.conf", []byte("directories.tokendir = "+filepath.Dir(keyFile)+"\n"))
	run := func(args ...string) { testenv.Run(d.t, d.folder, "env", append([]string{settings}, args...)...) }
	run("softhsm2-util", "--init-token", "--free", "--label", "HPKI Application", "--pin", guidePassword, "--so-pin", guidePassword)
	run("softhsm2-util", "--import", keyFile, "--token", "HPKI Application", "--label", "key", "--id", "17", "--pin", guidePassword)
	for i, der := range id.Chain() {
		run("pkcs11-tool", "--module", module, "--type", "cert", "--id", fmt.Sprint(17+i), "--write-object", d.put("card/certificate", der))
	}
	return []string{settings, "MODULE=" + module}
}
