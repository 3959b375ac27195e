package pki

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/trust/listed"
)

// Lists is a set of trusted lists (ETSI TS 119 612). Package trustlist loads
// them, and can refresh them while they are in use. A nil Lists is empty.
type Lists listed.Holder

// ListInfo describes one list. Its JSON form is what `longsig trust show --json` prints.
type ListInfo struct {
	Territory string `json:"territory"`
	// OfLists says that it is a list of lists, or a pivot.
	OfLists  bool      `json:"listOfLists"`
	Version  int       `json:"version"`
	Sequence int       `json:"sequence"`
	Issued   time.Time `json:"issued"`
	// NextUpdate is zero for a list that has been closed.
	NextUpdate       time.Time `json:"nextUpdate,omitzero"`
	Providers        int       `json:"providers"`
	Services         int       `json:"services"`
	HistoryInstances int       `json:"historyInstances"`
	Pointers         int       `json:"pointers"`
	// Intact says that its signature is right and covers all of it, whoever made that.
	Intact bool `json:"intact"`
	// Trusted says that it is intact, and that its signer may sign it.
	Trusted bool `json:"trusted"`
	// InUse says that it is the newest trusted one of its territory.
	InUse        bool   `json:"inUse"`
	SignerSHA256 string `json:"signerSha256,omitempty"`
	// Fault is why it is not trusted, as in [ListProblem].
	Fault string `json:"fault,omitempty"`
	File  string `json:"file"`
}

// ListProblem says why a territory has no list in use, or one that may not be the newest.
type ListProblem struct {
	Territory string `json:"territory"`
	// Fault is altered, partly-signed, foreign-signer, signer-not-valid,
	// weak-signature, no-pointer, unreachable, unreadable or rolled-back.
	Fault string `json:"fault"`
	// Detail is the address or file, with any error.
	Detail string `json:"detail,omitempty"`
}

func (p ListProblem) Error() string { return p.Message().String() }

// Message is the problem before it is worded.
func (p ListProblem) Message() message.Text {
	return message.New("trustlist.problem", p.Territory, listed.Problem{Fault: listed.Fault(p.Fault), Detail: p.Detail})
}

func (l *Lists) contents() listed.Contents {
	set := (*listed.Holder)(l).Set()
	if set == nil {
		return listed.Contents{}
	}
	return set.Contents
}

// Info describes every list that was loaded, used or not.
func (l *Lists) Info() (all []ListInfo) {
	for _, x := range l.contents().Lists {
		all = append(all, ListInfo{
			Territory: x.Territory, OfLists: x.OfLists, Version: x.Version, Sequence: x.Sequence, Issued: x.Issued, NextUpdate: x.NextUpdate,
			Providers: x.Providers, Services: x.Services, HistoryInstances: x.HistoryInstances, Pointers: x.Pointers,
			Intact: x.Intact, Trusted: x.Trusted, InUse: x.InUse, SignerSHA256: x.Signer, Fault: string(x.Fault), File: x.Path,
		})
	}
	return all
}

// Problems names the lists that could not be trusted or brought up to date.
func (l *Lists) Problems() (all []ListProblem) {
	for _, p := range l.contents().Problems {
		if p.Fault != listed.NotGiven {
			all = append(all, ListProblem{p.Territory, string(p.Fault), p.Detail})
		}
	}
	return all
}

// ListFile is a file that [Lists.Files] returns.
type ListFile struct {
	Name string
	Data []byte
}

// Files returns what it takes to load the lists of some territories elsewhere:
// those lists, the lists of lists that lead to them, and signers.pem if the
// signers were the user's own. It reads the files from which l was loaded.
func (l *Lists) Files(territories ...string) (files []ListFile, err error) {
	contents := l.contents()
	if len(territories) == 0 {
		return nil, nil
	}
	for _, x := range contents.Lists {
		needed := x.OfLists && x.Trusted || x.InUse && slices.Contains(territories, x.Territory)
		if !needed {
			continue
		}
		data, err := os.ReadFile(x.Path)
		if err != nil {
			return nil, err
		}
		sum := sha256.Sum256(data)
		if hex.EncodeToString(sum[:]) != x.SHA256 {
			return nil, message.Err("trustlist.file-changed", x.Path)
		}
		files = append(files, ListFile{listFileName(x, data), data})
	}
	var signers []byte
	for _, der := range contents.Signers {
		signers = append(signers, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})...)
	}
	if signers != nil {
		files = append(files, ListFile{"signers.pem", signers})
	}
	return files, nil
}

func listFileName(l listed.List, data []byte) string {
	name := fmt.Sprintf("%s-%d-%.8s.xml", strings.ToLower(l.Territory), l.Sequence, l.SHA256)
	if len(data) > 0 && data[0] == 0x1f { // gzip
		name += ".gz"
	}
	return name
}
