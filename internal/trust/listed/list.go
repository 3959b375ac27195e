// Package listed holds what trusted lists (ETSI TS 119 612) say, as plain data:
// services with their purposes and their status over time, and the qualification
// that follows from them. Package trustlist reads and authenticates the lists.
package listed

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// List describes one list, whether or not it is used.
type List struct {
	Territory          string
	OfLists            bool // it is a list of lists, or a pivot
	European           bool // it is one of the EU's, under which a service can be qualified
	Version, Sequence  int
	Issued, NextUpdate time.Time

	Providers, Services, HistoryInstances, Pointers int

	// Intact says that its signature is right and covers all of it, and Trusted that its signer may sign it.
	Intact, Trusted bool
	// InUse says that it is the newest trusted one of its territory.
	InUse  bool
	Signer string // the SHA-256 of the signer's certificate, in hexadecimal
	Fault  Fault  // why it is not trusted

	// Path is its file, and SHA256 is over that file.
	Path, SHA256 string
}

// Fault is what can be wrong with a list.
type Fault string

// The faults of a list, and of an attempt to get it.
const (
	Altered        Fault = "altered"
	PartlySigned   Fault = "partly-signed"
	ForeignSigner  Fault = "foreign-signer"
	SignerNotValid Fault = "signer-not-valid"
	WeakSignature  Fault = "weak-signature"
	NoPointer      Fault = "no-pointer"
	Unreachable    Fault = "unreachable"
	Unreadable     Fault = "unreadable"
	RolledBack     Fault = "rolled-back"
	NotGiven       Fault = "not-given"
)

// Problem says why a territory's list is not the newest, or is missing.
type Problem struct {
	Territory string `json:"territory"`
	OfLists   bool   `json:"ofLists,omitempty"`
	Fault     Fault  `json:"fault"`
	// Detail is the address or file, with any error. It is stored, and so is in English.
	Detail string `json:"detail,omitempty"`
}

// Message implements [message.Source].
func (p Problem) Message() message.Text {
	fault := message.New("trustlist.fault." + string(p.Fault))
	if p.Detail == "" {
		return fault
	}
	return message.New("trustlist.fault-at", fault, p.Detail)
}

// Provider is a trust service provider.
type Provider struct {
	List     int // an index into Set.Lists
	Name     string
	Services []*Service
}

// Service is one entry of a list.
type Service struct {
	Certificates [][]byte
	// Periods are newest first. Each lasts until the next begins.
	Periods []Period

	provider *Provider
	list     *List
	parsed   func() []*pkix.Certificate
}

// Period is a service as it stood from some time on.
type Period struct {
	From time.Time
	Name string
	// Type, Status and Uses are the ends of their URIs, such as "CA/QC", "granted" and "ForeSeals".
	Type, Status   string
	Uses           []string        `json:",omitempty"`
	Qualifications []Qualification `json:",omitempty"`
	// Unknown says that it has a critical extension that is not understood, and so confers nothing.
	Unknown bool `json:",omitempty"`
}

// Provider returns who runs the service.
func (s *Service) Provider() *Provider { return s.provider }

// List returns the list that the service is on.
func (s *Service) List() *List { return s.list }

// At returns the period in force at a time. Before the first it is the zero Period.
func (s *Service) At(t time.Time) Period {
	for _, p := range s.Periods {
		if !t.Before(p.From) {
			return p
		}
	}
	return Period{}
}

// eIDAS is when Regulation (EU) 910/2014 began to apply.
var eIDAS = time.Date(2016, 6, 30, 22, 0, 0, 0, time.UTC)

// Approved reports whether the status was one of supervision at t, as qualification needs.
func (p Period) Approved(t time.Time) bool {
	if t.Before(eIDAS) {
		return !p.Unknown && slices.Contains([]string{"undersupervision", "supervisionincessation", "accredited"}, p.Status)
	}
	return !p.Unknown && p.Status == "granted"
}

// InForce reports whether the status confers trust. A national one does, although it never qualifies.
func (p Period) InForce() bool {
	// Schemes outside the EU did not change their statuses with eIDAS.
	good := []string{"granted", "recognisedatnationallevel", "setbynationallaw", "undersupervision", "supervisionincessation", "accredited"}
	return !p.Unknown && slices.Contains(good, p.Status)
}

// Revoked reports whether the status is one of those from before eIDAS that tell a sanction from an orderly end.
func (p Period) Revoked() bool {
	return p.Status == "supervisionrevoked" || p.Status == "accreditationrevoked"
}

// Purpose is what a service may be trusted for.
type Purpose int

// The purposes. Other services, such as delivery and preservation, have none here.
const (
	NoPurpose Purpose = iota
	// Certifying is the issuing of any certificates, and CertifyingSigners that of more than websites'.
	Certifying
	CertifyingSigners
	Timestamping
	Responding
)

var purposes = map[string]Purpose{
	"CA/QC": Certifying, "CA/PKC": Certifying, "NationalRootCA-QC": Certifying,
	"TSA": Timestamping, "TSA/QTST": Timestamping, "TSA/TSS-QC": Timestamping, "TSA/TSS-AdESQCandQES": Timestamping,
	"Certstatus/OCSP": Responding, "Certstatus/OCSP/QC": Responding,
}

var useOf = map[pkix.QCStatement]string{
	pkix.QCSignature: "ForeSignatures", pkix.QCSeal: "ForeSeals", pkix.QCWebsite: "ForWebSiteAuthentication",
}

// Serves reports whether the service was for a purpose, whatever its status.
func (p Period) Serves(purpose Purpose) bool {
	if purpose == CertifyingSigners {
		return p.Serves(Certifying) && (p.issues(pkix.QCSignature) || p.issues(pkix.QCSeal))
	}
	return purposes[p.Type] == purpose
}

// issues reports whether a CA was listed for a type of certificate. One that names no type is for all.
func (p Period) issues(kind pkix.QCStatement) bool {
	named := false
	for _, use := range useOf {
		named = named || slices.Contains(p.Uses, use)
	}
	return !named || slices.Contains(p.Uses, useOf[kind])
}
