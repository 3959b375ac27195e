package testpki

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"encoding/json"
	"os"
	"path/filepath"

	"filippo.io/mldsa"

	"github.com/longsig/longsig/internal/base/durable"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/keys"
)

const (
	stateFile    = "testpki.json"
	stateVersion = 1
)

// state is what Save writes. Each member follows its issuer, and the first four
// are those that New makes.
type state struct {
	Version int      `json:"version"`
	URL     string   `json:"url"`
	Members []member `json:"members"`
}

type member struct {
	Label       string  `json:"label"`
	Role        role    `json:"role"`
	Issuer      string  `json:"issuer,omitempty"`
	Certificate []byte  `json:"certificate"`
	Key         []byte  `json:"key"` // PKCS #8
	History     []event `json:"history,omitempty"`
}

// Save writes the keys, certificates and revocations to testpki.json in dir,
// which it makes if need be. The clock, outages and Serves fields are not saved.
func (p *PKI) Save(dir string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := state{Version: stateVersion, URL: p.url}
	for _, id := range p.members {
		key, err := marshalKey(id.Key)
		if err != nil {
			return message.Err("testpki.saving-key", id.label, err)
		}
		m := member{Label: id.label, Role: id.role, Certificate: id.Certificate.Raw, Key: key, History: id.history}
		if id.Issuer != nil {
			m.Issuer = id.Issuer.label
		}
		s.Members = append(s.Members, m)
	}
	text, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	return durable.WriteFile(filepath.Join(dir, stateFile), append(text, '\n'), 0o600)
}

func marshalKey(key crypto.Signer) ([]byte, error) {
	k, ok := key.(*mldsa.PrivateKey)
	if !ok {
		return x509.MarshalPKCS8PrivateKey(key)
	}
	seed := ber.Primitive(ber.Context(0), k.Bytes()) // RFC 9881 6
	return ber.Sequence(ber.Int(0), algorithm(k, 0, false).Identifier(), ber.OctetString(seed)), nil
}

// Load reads what [PKI.Save] wrote, in this or any earlier release. The clock runs
// with the system's. Serve the result at [PKI.URL]; it is an [http.Handler].
func Load(dir string) (*PKI, error) {
	path := filepath.Join(dir, stateFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var s state
	if err := json.Unmarshal(text, &s); err != nil {
		return nil, message.Err("testpki.damaged", path, err)
	}
	if s.Version != stateVersion {
		return nil, message.Err("testpki.newer-version", path, s.Version, stateVersion)
	}
	p := empty(Options{URL: s.URL, Running: true})
	if err := p.restore(s.Members); err != nil {
		return nil, message.Err("testpki.damaged", path, err)
	}
	return p, nil
}

func (p *PKI) restore(members []member) error {
	cas := map[string]*CA{}
	for _, m := range members {
		id, err := p.identity(m, cas[m.Issuer])
		if err != nil {
			return message.In(m.Label, err)
		}
		p.labels[m.Label] = true
		p.enrol(id)
		switch m.Role {
		case roleRoot:
			cas[m.Label] = p.asCA(id)
			p.Root = cmp.Or(p.Root, cas[m.Label])
		case roleCA:
			cas[m.Label] = p.asCA(id)
			p.CA = cmp.Or(p.CA, cas[m.Label])
		case roleSigner:
			p.Signer = cmp.Or(p.Signer, id)
		case roleTSA:
			p.TSA = cmp.Or(p.TSA, p.asTSA(id))
		}
	}
	if p.Root == nil || p.CA == nil || p.Signer == nil || p.TSA == nil {
		return message.Err("testpki.incomplete")
	}
	return nil
}

func (p *PKI) identity(m member, issuer *CA) (*Identity, error) {
	if (issuer == nil) != (m.Role == roleRoot) {
		return nil, message.Err("testpki.issuer-order")
	}
	cert, err := x509.ParseCertificate(m.Certificate)
	if err != nil {
		return nil, err
	}
	key, err := keys.Parse(m.Key, m.Certificate, nil)
	if err != nil {
		return nil, err
	}
	return &Identity{Certificate: cert, Key: key.Signer, Issuer: issuer, pki: p, role: m.Role, label: m.Label, history: m.History}, nil
}
