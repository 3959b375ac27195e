package tsa

import (
	"crypto/rand"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/longsig/longsig/internal/base/durable"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/tsa/internal/journal"
)

// The parts of a state folder.
const (
	stateFile = "state.json"
	lockFile  = "lock"
	logDir    = "log"
	certsDir  = "certs"

	stateVersion = 1
	macKeySize   = 32
)

// identity is the content of the state file, which is written once.
type identity struct {
	Version int    `json:"version"`
	MACKey  []byte `json:"macKey"`
}

func readIdentity(dir string) (id identity, err error) {
	path := filepath.Join(dir, stateFile)
	b, err := os.ReadFile(path)
	if err != nil {
		return id, err
	}
	err = json.Unmarshal(b, &id)
	switch {
	case id.Version > stateVersion:
		return id, message.Err("tsa.state-too-new", path, id.Version, stateVersion)
	case err != nil || id.Version < 1 || len(id.MACKey) != macKeySize:
		return id, message.Err("tsa.state-damaged", path)
	}
	return id, nil
}

// initialise lays out a new folder. The state file comes last and marks it as complete.
func initialise(dir string) (identity, error) {
	id := identity{stateVersion, make([]byte, macKeySize)}
	entries, _ := os.ReadDir(filepath.Join(dir, logDir))
	if len(entries) > 0 {
		return id, message.Err("tsa.state-missing", dir, stateFile)
	}
	for _, sub := range []string{logDir, certsDir} {
		if err := durable.MkdirAll(filepath.Join(dir, sub), 0o700); err != nil {
			return id, err
		}
	}
	rand.Read(id.MACKey)
	b, err := json.Marshal(id)
	if err != nil {
		return id, err
	}
	return id, durable.WriteFile(filepath.Join(dir, stateFile), append(b, '\n'), 0o600)
}

// state is a state folder in use.
type state struct {
	identity
	dir      string
	lock     *os.File
	journal  *journal.Journal
	lastTime time.Time // of the last token, when the folder was opened
}

func openState(dir string) (*state, error) {
	if err := durable.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock, err := durable.Lock(filepath.Join(dir, lockFile))
	if errors.Is(err, durable.ErrLocked) {
		return nil, message.Err("tsa.state-in-use", dir, err)
	} else if err != nil {
		return nil, err
	}
	s := &state{dir: dir, lock: lock}
	s.identity, err = readIdentity(dir)
	if errors.Is(err, os.ErrNotExist) {
		s.identity, err = initialise(dir)
	}
	if err == nil {
		err = s.openLog()
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (s *state) openLog() (err error) {
	s.journal, err = journal.Open(filepath.Join(s.dir, logDir))
	if err != nil {
		return message.Err("tsa.log-cannot-continue", err)
	}
	last := s.journal.Head().Data
	if last != nil {
		token, err := rfc3161.ParseToken(last, nil)
		if err != nil {
			return message.Err("tsa.last-token-unreadable", err)
		}
		s.lastTime = token.Time
	}
	return nil
}

// keep stores a key's chain, which the tokens in the log go without.
func (s *state) keep(chain []*pkix.Certificate) error {
	var b []byte
	for _, cert := range chain {
		b = append(b, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Raw})...)
	}
	return durable.WriteFile(filepath.Join(s.dir, certsDir, fmt.Sprintf("%x.pem", chain[0].Fingerprint)), b, 0o600)
}

func (s *state) close() (err error) {
	if s.journal != nil {
		err = s.journal.Close()
	}
	return errors.Join(err, s.lock.Close())
}
