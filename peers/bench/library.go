package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/pki"
)

// inProcess makes a runner of work on one file, which returns its verdict. The
// whole process is held to the task's threads, so collecting garbage takes from its time.
func inProcess(work func(*longsig.File) (string, error)) runner {
	one := func(path string) (string, error) {
		f, err := longsig.Open(path)
		if err != nil {
			return "", err
		}
		defer f.Close()
		return work(f)
	}
	return func(t task) (l lap, err error) {
		entries, err := os.ReadDir(t.folder)
		if err != nil {
			return l, err
		}
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(t.threads))
		before, err := ownCPU()
		if err != nil {
			return l, err
		}
		for start := time.Now(); l.wall < t.limit && !(t.once && l.files == len(entries)); l.files++ {
			path := filepath.Join(t.folder, entries[l.files%len(entries)].Name())
			verdict, err := one(path)
			if err != nil {
				return l, err
			}
			if verdict != t.want {
				return l, fmt.Errorf("%w: longsig finds %s %s, not %s", errVerdict, path, verdict, t.want)
			}
			l.wall = time.Since(start)
		}
		after, err := ownCPU()
		l.cpu = after - before
		return l, err
	}
}

// verifyAfresh keeps nothing from one file to the next but the parsed anchor.
func (b *bench) verifyAfresh(f *longsig.File) (string, error) {
	return b.verifyUnder(b.anchors, longsig.VerifyOptions{})(f)
}

func (b *bench) verifyUnder(anchors *pki.Pool, options longsig.VerifyOptions) func(*longsig.File) (string, error) {
	return func(f *longsig.File) (string, error) {
		r, err := longsig.NewVerifier(pki.Trust{Anchors: anchors}).Verify(b.ctx, f, options)
		if err != nil {
			return "", err
		}
		return string(r.Indication), nil
	}
}
