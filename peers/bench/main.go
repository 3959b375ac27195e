// Bench measures longsig beside EU DSS, pyHanko, OpenSSL and xmlsec1, on the
// same files and anchors, and prints Markdown tables. It stops if a verdict is
// not the expected one. docs/performance.md gives the method.
//
// Run it from the root of the repository, with the variables that peers/install prints:
//
//	go run ./peers/bench [-rows verify,folder] [-update]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"strings"
	"time"
)

// A comparison gives one or more rows of the table.
type comparison struct {
	name string
	run  func(*bench) ([]row, error)
}

// The folder goes before verify, so that it warms DSS up further.
var comparisons = []comparison{
	{"folder", (*bench).folder},
	{"verify", (*bench).verifyWarm},
	{"largekeys", (*bench).largeKeys},
	{"corpus", (*bench).corpus},
	{"container", (*bench).containers},
	{"process", (*bench).wholeProcess},
	{"pyhanko", (*bench).pades},
	{"detached", (*bench).detached},
	{"xml", (*bench).largeXML},
	{"crl", (*bench).longCRL},
}

// growth is chosen like a comparison, but has no peer and a table of its own.
const growth = "growth"

const page = "docs/performance.md"

func main() {
	log.SetFlags(0)
	log.SetPrefix("bench: ")
	var names []string
	for _, c := range comparisons {
		names = append(names, c.name)
	}
	names = append(names, growth)
	rows := flag.String("rows", strings.Join(names, ","), "the comparisons to run")
	update := flag.Bool("update", false, "write the tables into "+page)
	quick := flag.Bool("quick", false, "try the command out, with a twentieth of the sizes and times")
	keep := flag.String("keep", "", "make the files in this new `folder`, and leave them there")
	flag.Parse()
	chosen := strings.Split(*rows, ",")
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			log.Fatalf("%q is not a comparison; choose from %s", name, strings.Join(names, ", "))
		}
	}
	if *update && (*quick || slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(chosen, name) })) {
		log.Fatal("-update needs a full run; leave out -rows and -quick")
	}
	if err := run(chosen, *keep, *quick, *update); err != nil {
		log.Fatal(err)
	}
}

func run(chosen []string, keep string, quick, update bool) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	b, err := newBench(ctx, keep, quick)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.close()) }()
	var rows []row
	for _, c := range comparisons {
		if !slices.Contains(chosen, c.name) {
			continue
		}
		start := time.Now()
		more, err := c.run(b)
		if err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
		rows = append(rows, more...)
		log.Printf("%s took %.0f s", c.name, time.Since(start).Seconds())
	}
	publish := func(name, text string) error {
		if fmt.Println(text); update {
			return updatePage(page, name, text)
		}
		return nil
	}
	if len(rows) > 0 {
		if err := publish("peers", table(rows, quick)+"\n"+b.circumstances()+"\n"); err != nil {
			return err
		}
	}
	if !slices.Contains(chosen, growth) {
		return nil
	}
	text, err := b.growth()
	if err != nil {
		return fmt.Errorf("%s: %w", growth, err)
	}
	return publish(growth, text)
}
