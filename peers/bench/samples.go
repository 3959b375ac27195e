package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"time"
)

// fill writes count files to a new folder, on every core, and returns the
// folder. One that this run has filled already is left as it is.
func (b *bench) fill(name string, count int, file func(n int) (extension string, content []byte, err error)) (string, error) {
	folder := b.path(name)
	if err := os.Mkdir(folder, 0o700); errors.Is(err, os.ErrExist) {
		return folder, nil
	} else if err != nil {
		return "", err
	}
	var workers sync.WaitGroup
	errs := make([]error, runtime.GOMAXPROCS(0))
	for first := range errs {
		workers.Go(func() {
			for n := first; n < count && errs[first] == nil; n += len(errs) {
				extension, content, err := file(n)
				errs[first] = err
				if err == nil {
					errs[first] = os.WriteFile(filepath.Join(folder, sampleName(n, extension)), content, 0o600)
				}
			}
		})
	}
	workers.Wait()
	return folder, errors.Join(errs...)
}

func sampleName(n int, extension string) string { return fmt.Sprintf("%05d%s", n, extension) }

// signedFolder holds LTA files, which take the formats in turn.
func (b *bench) signedFolder(name string, count int, formats ...format) (string, error) {
	return b.fill(name, count, func(n int) (string, []byte, error) {
		f := formats[n%len(formats)]
		signed, err := b.signLTA(b.ctx, f, n/len(formats))
		return f.extension, signed, err
	})
}

// samples is a folder with an LTA file of each signer.
func (b *bench) samples(f format) (string, error) { return b.signedFolder(f.name, signerCount, f) }

// refuseAltered demands that an altered file fails, which shows that the runners do check.
func (b *bench) refuseAltered(f format, runners ...runner) error {
	folder, err := b.fill(f.name+"-altered", 1, func(n int) (string, []byte, error) {
		signed, err := b.signLTA(b.ctx, f, n)
		return f.extension, altered(signed), err
	})
	for _, run := range runners {
		if err == nil {
			_, err = run(task{verb: "verify", folder: folder, threads: 1, limit: time.Minute, once: true, want: failed})
		}
	}
	return err
}
