package peers_test

import (
	"bytes"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
)

// The peers here are commands. None can extend a signature.
type command struct{}

func (command) extend(job) error { return errors.ErrUnsupported }

// execute runs a program in the folder of the job's input.
func (j job) execute(program string, args ...string) (string, error) {
	cmd := exec.Command(program, args...)
	cmd.Dir = filepath.Dir(j.in)
	out, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%w: %s", err, bytes.Join(bytes.Fields(out), []byte(" ")))
	}
	return string(out), err
}

// eachRoot writes each root to a file of its own, in DER.
func eachRoot(t *testing.T, w *world) (paths []string) {
	dir := t.TempDir()
	for block, rest := pem.Decode(must(os.ReadFile(w.path("roots.pem")))); block != nil; block, rest = pem.Decode(rest) {
		paths = append(paths, filepath.Join(dir, fmt.Sprint(len(paths), ".der")))
		save(paths[len(paths)-1], block.Bytes)
	}
	return paths
}

type openssl struct{ command }

func startOpenSSL(t *testing.T, _ *world) party {
	testenv.Tool(t, "openssl")
	return openssl{}
}

func (openssl) sign(j job) error {
	args := []string{"cms", "-sign", "-cades", "-binary", "-outform", "DER", "-in", j.in, "-out", j.out,
		"-signer", j.keyFile(".pem"), "-inkey", j.keyFile(".key"), "-certfile", j.path("cas.pem")}
	if j.packaging == "enveloping" {
		args = append(args, "-nodetach")
	}
	_, err := j.execute("openssl", append(args, strings.Fields(j.variant)...)...)
	return err
}

func (openssl) verify(j job, _ occasion) (string, error) {
	args := []string{"cms", "-verify", "-cades", "-binary", "-inform", "DER", "-in", j.in, "-out", os.DevNull,
		"-CAfile", j.path("roots.pem"), "-no-CApath", "-no-CAstore", "-purpose", "any"}
	if j.content != "" {
		args = append(args, "-content", j.content)
	}
	_, err := j.execute("openssl", args...)
	return "", err
}

type xmlsec struct {
	command
	flags []string
}

func startXmlsec(t *testing.T, w *world) party {
	testenv.Tool(t, "xmlsec1")
	flags := []string{"--enabled-reference-uris", "empty,same-doc,local,remote", "--enabled-key-data", "x509,key-name"}
	for _, root := range eachRoot(t, w) {
		flags = append(flags, "--trusted-der", root)
	}
	for _, element := range []string{"SignedProperties", "SignatureValue", "dose"} {
		flags = append(flags, "--id-attr:Id", element)
	}
	return xmlsec{flags: flags}
}

// sign fills in a template, which gives a plain XML signature.
func (x xmlsec) sign(j job) error {
	const dsig = "http://www.w3.org/2000/09/xmldsig#"
	document := string(must(os.ReadFile(j.in)))
	reference, object := `URI="`+filepath.Base(j.in)+`">`, ""
	switch j.packaging {
	case "enveloped":
		reference = `URI=""><Transforms><Transform Algorithm="` + dsig + `enveloped-signature"/></Transforms>`
	case "enveloping":
		reference, object = `URI="#object">`, `<Object Id="object">`+document[strings.Index(document, "<letter"):]+`</Object>`
	}
	template := `<Signature xmlns="` + dsig + `" Id="plain"><SignedInfo>
<CanonicalizationMethod Algorithm="http://www.w3.org/TR/2001/REC-xml-c14n-20010315"/>
<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"/>
<Reference ` + reference + `<DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><DigestValue/></Reference>
</SignedInfo><SignatureValue/><KeyInfo><X509Data/></KeyInfo>` + object + `</Signature>`
	if j.packaging == "enveloped" {
		template = strings.Replace(document, "</letter>", template+"</letter>", 1)
	}
	save(j.out+".template", []byte(template))
	_, err := j.execute("xmlsec1", "--sign", "--pkcs12", j.keyFile(".p12"), "--pwd", "test", "--output", j.out, j.out+".template")
	return err
}

var (
	xmlSignature = regexp.MustCompile(`<(\w+:)?Signature[ >]`)
	xmlsecCounts = regexp.MustCompile(`\(ok/all\): (\d+)/(\d+)`)
)

func (x xmlsec) verify(j job, _ occasion) (string, error) {
	for n := range max(1, len(xmlSignature.FindAll(must(os.ReadFile(j.in)), -1))) {
		which := fmt.Sprintf("(//*[local-name()='Signature'])[%d]", n+1)
		out, err := j.execute("xmlsec1", slices.Concat([]string{"--verify", "--node-xpath", which}, x.flags, []string{j.in})...)
		if err != nil {
			return "", err
		}
		// A manifest's entry that differs does not change the exit status.
		for _, counts := range xmlsecCounts.FindAllStringSubmatch(out, -1) {
			if counts[1] != counts[2] {
				return "", errors.New(out)
			}
		}
	}
	return "", nil
}

type pdfsig struct {
	command
	database string
}

func startPdfsig(t *testing.T, w *world) party {
	testenv.Tool(t, "pdfsig")
	database := "sql:" + t.TempDir()
	testenv.Run(t, ".", "certutil", "-N", "-d", database, "--empty-password")
	for _, root := range eachRoot(t, w) {
		testenv.Run(t, ".", "certutil", "-A", "-d", database, "-n", filepath.Base(root), "-t", "C,C,C", "-i", root)
	}
	// NSS finds a key by a name, which only OpenSSL's files have.
	testenv.Run(t, w.dir, "openssl", "pkcs12", "-export", "-in", "rsa.pem", "-inkey", "rsa.key", "-name", "rsa", "-passout", "pass:test", "-out", "nss.p12")
	testenv.Run(t, w.dir, "pk12util", "-i", "nss.p12", "-d", database, "-W", "test")
	return pdfsig{database: database}
}

func (p pdfsig) sign(j job) error {
	args := append(strings.Fields(j.variant), "-nssdir", p.database, "-add-signature", "-nick", j.key, j.in, j.out)
	_, err := j.execute("pdfsig", args...)
	return err
}

// verify passes over document time-stamps, which pdfsig lists and cannot check.
// Poppler 22.12 reports an "unknown issue" with any signer but the first, and
// with -no-ocsp with that one too, so it is left to ask the test PKI.
func (p pdfsig) verify(j job, _ occasion) (string, error) {
	out, _ := j.execute("pdfsig", "-nssdir", p.database, j.in)
	want := 1
	if j.again != "" {
		want = 2
	}
	if strings.Count(out, "Signature is Valid") != want || !strings.Contains(out, "Certificate is Trusted") {
		return "", errors.New(strings.Join(strings.Fields(out), " "))
	}
	return "", nil
}
