package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/pki"
)

// corpusLap is short, as there are dozens of files. DSS always gets through one.
const corpusLap = 40 * time.Millisecond

// corpusCase is a line of the corpus's cases.jsonl.
type corpusCase struct {
	ID, Format, File string
	Content          []string
	Verdict          *struct {
		At         time.Time
		Trust      []string
		Indication string
	}
}

// pairOfTimes is what one file took each side.
type pairOfTimes struct {
	id         string
	our, their cost
}

func (p pairOfTimes) ratio() float64 { return p.their.wall.Seconds() / p.our.wall.Seconds() }

// corpus compares on the signed files that other programs made and that carry a
// verdict. Their certificates name real hosts, and neither side has a fetcher.
func (b *bench) corpus() ([]row, error) {
	root := os.Getenv("LONGSIG_CORPUS")
	cases, err := readCases(root)
	if err != nil {
		return nil, fmt.Errorf("LONGSIG_CORPUS must name the corpus: %w", err)
	}
	var pairs []pairOfTimes
	for n, c := range cases {
		if b.quick && n%5 != 0 {
			continue
		}
		pair, err := b.timeCase(root, n, c)
		if errors.Is(err, errVerdict) { // work that ends differently cannot be compared
			log.Printf("%s is left out for %v", c.ID, err)
			continue
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", c.ID, err)
		}
		pairs = append(pairs, pair)
	}
	if len(pairs) == 0 {
		return nil, errors.New("no file got its verdict from both sides")
	}
	slices.SortFunc(pairs, func(a, b pairOfTimes) int { return cmp.Compare(a.ratio(), b.ratio()) })
	rowOf := func(work string, p pairOfTimes) row {
		return row{work: work, peer: "DSS", ours: duration(p.our.wall), theirs: duration(p.their.wall), ratio: times(p.our.wall, p.their.wall)}
	}
	return []row{
		rowOf(fmt.Sprintf("Verify %d of the corpus's %d signed files with a verdict: the median ratio", len(pairs), len(cases)), pairs[(len(pairs)-1)/2]),
		rowOf("… the worst, `"+pairs[0].id+"`", pairs[0]),
	}, nil
}

func readCases(root string) (cases []corpusCase, err error) {
	f, err := os.Open(filepath.Join(root, "cases.jsonl"))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	for d := json.NewDecoder(f); d.More(); {
		var c corpusCase
		if err := d.Decode(&c); err != nil {
			return nil, err
		}
		if c.Verdict != nil && c.Format != "ers" { // DSS's driver reads only signatures
			cases = append(cases, c)
		}
	}
	return cases, nil
}

func (b *bench) timeCase(root string, n int, c corpusCase) (pair pairOfTimes, err error) {
	dss, err := b.dss()
	if err != nil {
		return pair, err
	}
	folder, err := b.fill(fmt.Sprint("corpus-", n), 1, func(int) (string, []byte, error) {
		content, err := os.ReadFile(filepath.Join(root, c.File))
		return filepath.Ext(c.File), content, err
	})
	if err != nil {
		return pair, err
	}
	options, settings := longsig.VerifyOptions{At: c.Verdict.At}, []string{"at " + c.Verdict.At.UTC().Format(time.RFC3339)}
	for _, name := range c.Content {
		content, err := longsig.Open(filepath.Join(root, name))
		if err != nil {
			return pair, err
		}
		defer content.Close()
		options.Content, settings = append(options.Content, content), append(settings, "content "+filepath.Join(root, name))
	}
	var paths []string
	for _, digest := range c.Verdict.Trust {
		path := filepath.Join(root, "anchors", digest+".der")
		paths, settings = append(paths, path), append(settings, "anchor "+path)
	}
	anchors, err := pki.LoadPool(paths...)
	if err = errors.Join(err, writeSettings(folder, settings...)); err != nil {
		return pair, err
	}
	pair.id = c.ID
	work := task{verb: "verify", folder: folder, threads: 1, limit: corpusLap, want: c.Verdict.Indication}
	pair.our, pair.their, err = alternate(work, inProcess(b.verifyUnder(anchors, options)), dss)
	return pair, err
}
