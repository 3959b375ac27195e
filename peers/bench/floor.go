package main

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// checksPerFile counts the signatures that an LTA file rests on: the signer's, two
// time-stamps, three certificates below the root, an OCSP response and the root's CRL.
const checksPerFile = 8

// floor returns a runner that does a file's cryptography and nothing else, with
// the standard library. It hashes the document, and then the whole file, as the
// last time-stamp covers about that much.
func (b *bench) floor(folder string) (runner, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	file, err := os.ReadFile(filepath.Join(folder, entries[0].Name()))
	if err != nil {
		return nil, err
	}
	key, document := b.signers[0].Key, file[:usualSize]
	digest := sha256.Sum256(document)
	value, err := key.Sign(rand.Reader, digest[:], crypto.SHA256)
	once := func() (err error) {
		digest := sha256.Sum256(document)
		sha256.Sum256(file)
		for i := 0; i < checksPerFile && err == nil; i++ {
			err = rsa.VerifyPKCS1v15(key.Public().(*rsa.PublicKey), crypto.SHA256, digest[:], value)
		}
		return err
	}
	return func(t task) (l lap, err error) {
		before, err := ownCPU()
		for start := time.Now(); l.wall < t.limit && err == nil; l.files++ {
			err = once()
			l.wall = time.Since(start)
		}
		if err != nil {
			return l, err
		}
		after, err := ownCPU()
		l.cpu = after - before
		return l, err
	}, err
}

// besideFloor is the row that sets verifying beside its cryptography alone.
func (b *bench) besideFloor(work task) (row, error) {
	floor, err := b.floor(work.folder)
	if err != nil {
		return row{}, err
	}
	work.limit /= 2
	our, least, err := alternate(work, inProcess(b.verifyAfresh), floor)
	if err != nil {
		return row{}, err
	}
	peer := fmt.Sprintf("%d RSA checks and hashing", checksPerFile)
	return row{"… beside its cryptography", peer, duration(our.wall), duration(least.wall),
		share(our.wall, least.wall), share(our.cpu, least.cpu), "twice it at most", our.wall <= 2*least.wall}, nil
}
