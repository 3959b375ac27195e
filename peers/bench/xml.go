package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
)

const (
	// elementsIn50MB is how many of writeXML's elements make 50 MB.
	elementsIn50MB = 2_000_000
	// xmlMemory is the target for a document of any size.
	xmlMemory = 64 << 20
)

func writeXML(path string, elements int) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(f)
	w.WriteString("<list>\n")
	for n := range elements {
		fmt.Fprintf(w, "<i n=\"%07d\">value</i>\n", n%10_000_000)
	}
	w.WriteString("</list>\n")
	return errors.Join(w.Flush(), f.Close())
}

func memoryRow(work string, peak int64) row {
	return row{work: work, ours: mebibytes(peak), target: "under 64 MiB", met: peak < xmlMemory}
}

func (b *bench) largeXML() ([]row, error) {
	document, signed := b.path("large.xml"), b.path("large.signed.xml")
	if err := writeXML(document, scaled(b, elementsIn50MB)); err != nil {
		return nil, err
	}
	signing, err := b.peakMemory(process{args: b.signing(document, "-o", signed)})
	if err != nil {
		return nil, err
	}
	xmlsec := []string{"xmlsec1", "--verify", "--trusted-pem", b.anchor, "--untrusted-pem", b.path("ca.pem"), "--id-attr:Id", "SignedProperties", signed}
	our, their, err := b.race(b.verifying(5, signed), process{xmlsec, "OK", 3})
	if err != nil {
		return nil, err
	}
	renewing, err := b.peakMemory(process{args: []string{b.command, "extend", signed, "--in-place", "--level", "LTA",
		"--tsa", b.tsa.URL, "--trust", b.anchor, "--allow-private-network"}})
	if err != nil {
		return nil, err
	}
	tenfold, err := b.tenfoldXML(max(signing, our.memory))
	return []row{
		faster("Verify 50 MB of enveloped XML, 2,000,000 elements", "xmlsec1", our.time, their.time, 10),
		smaller("xmlsec1", our, their, "under 64 MiB", xmlMemory),
		memoryRow("… peak memory of signing it at LT", signing),
		memoryRow("… peak memory of extending it to LTA", renewing),
		tenfold,
	}, errors.Join(err, b.noteProgram("xmlsec1", "--version"))
}

// tenfoldXML tries 500 MB, unless 50 MB took so much memory that this could take gigabytes.
func (b *bench) tenfoldXML(peakAt50MB int64) (row, error) {
	const work = "… the greater peak of signing and verifying 500 MB"
	if peakAt50MB >= xmlMemory {
		r := memoryRow(work, peakAt50MB)
		r.ours = "not tried"
		return r, nil
	}
	document, signed := b.path("tenfold.xml"), b.path("tenfold.signed.xml")
	defer os.Remove(document)
	defer os.Remove(signed)
	if err := writeXML(document, scaled(b, 10*elementsIn50MB)); err != nil {
		return row{}, err
	}
	signing, err := b.peakMemory(process{args: b.signing(document, "-o", signed)})
	if err != nil {
		return row{}, err
	}
	verifying, err := b.peakMemory(b.verifying(1, signed))
	return memoryRow(work, max(signing, verifying)), err
}
