package pkix

import (
	"bytes"
	"sync"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

const (
	// maxObjectCost is the most that one object may cost and be kept. A larger
	// one takes little longer to parse again than to recognise.
	maxObjectCost = 1 << 20
	// generationCost bounds each of a table's two generations, in bytes.
	generationCost = 4 << 20
	// Rough sizes in memory: of an object's fixed part, of each of its bytes
	// that is parsed into lists and strings, and of a checked signature.
	objectCost, parsedByteCost, checkCost = 1024, 6, 256
)

// Cache remembers parsed objects and checked signatures, within bounds. It is
// safe for concurrent use, and a nil Cache works and remembers nothing.
type Cache struct {
	objects table[objectKey, any]
	checks  table[checkKey, error]
}

type objectKey struct {
	kind string // its name in the catalogue
	id   Fingerprint
}

// checkKey holds all that the outcome of a signature check depends on.
type checkKey struct {
	key, message, value Fingerprint
	algorithm           algo.Signature
}

// NewCache returns an empty cache.
func NewCache() *Cache { return new(Cache) }

// Certificate parses a certificate. Like CRL and OCSP, it ignores what follows the object.
func (c *Cache) Certificate(der []byte) (*Certificate, error) {
	return load(c, "pkix.certificate", der, parseCertificate)
}

// CRL parses a certificate revocation list.
func (c *Cache) CRL(der []byte) (*CRL, error) { return load(c, "status.kind-crl", der, parseCRL) }

// OCSP parses an OCSPResponse or a BasicOCSPResponse. A response that reports
// a failure gives an error that wraps a ResponseStatus.
func (c *Cache) OCSP(der []byte) (*OCSP, error) { return load(c, "status.kind-ocsp", der, c.parseOCSP) }

func load[T any](c *Cache, kind string, der []byte, parse func(ber.Element, Fingerprint) (*T, error)) (*T, error) {
	r := ber.NewReader(der)
	e := r.Next(ber.TagSequence)
	if r.Err() != nil {
		return nil, message.Err("pkix.unreadable", message.New(kind), r.Err())
	}
	key := objectKey{kind, fingerprint(e.Raw)}
	keep := c != nil && len(e.Raw) <= maxObjectCost
	if keep {
		if object, ok := c.objects.get(key); ok {
			return object.(*T), nil
		}
		// What is kept must neither pin the file around it nor change with it.
		e = ber.NewReader(bytes.Clone(e.Raw)).Any()
	}
	object, err := parse(e, key.id)
	if err != nil {
		return nil, message.Err("pkix.unreadable", message.New(kind), err)
	}
	parsed := len(e.Raw)
	if l, ok := any(object).(*CRL); ok {
		parsed -= len(l.entries.body)
	}
	cost := objectCost + len(e.Raw) + parsedByteCost*parsed
	if keep && cost <= maxObjectCost {
		c.objects.put(key, object, cost)
	}
	return object, nil
}

// Verify is key.Verify, done once for the same arguments.
func (c *Cache) Verify(key *algo.PublicKey, alg algo.Signature, message, value []byte) error {
	verify := func() error { return key.Verify(alg, algo.Message{Bytes: message}, value) }
	if c == nil {
		return verify()
	}
	return c.check(checkKey{fingerprint(key.Raw), fingerprint(message), fingerprint(value), alg}, verify)
}

// VerifySigned checks the signature on a certificate, CRL or OCSP response, once for each key.
func (c *Cache) VerifySigned(key *algo.PublicKey, s *Signed) error {
	if c == nil {
		return s.verify(key)
	}
	return c.check(checkKey{key: fingerprint(key.Raw), message: s.Fingerprint}, func() error { return s.verify(key) })
}

func (c *Cache) check(key checkKey, verify func() error) error {
	err, ok := c.checks.get(key)
	if !ok {
		err = verify()
		c.checks.put(key, err, checkCost)
	}
	return err
}

// table is a map of bounded cost. When the young generation is full it becomes
// the old one, from which entries that are still in use move back.
type table[K comparable, V any] struct {
	mu         sync.Mutex
	young, old map[K]costed[V]
	cost       int // of young
}

type costed[V any] struct {
	value V
	cost  int
}

func (t *table[K, V]) get(key K) (V, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	entry, ok := t.young[key]
	if !ok {
		entry, ok = t.old[key]
		if ok {
			t.insert(key, entry)
		}
	}
	return entry.value, ok
}

func (t *table[K, V]) put(key K, value V, cost int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.insert(key, costed[V]{value, cost})
}

func (t *table[K, V]) insert(key K, entry costed[V]) {
	if t.young == nil || t.cost+entry.cost > generationCost {
		t.young, t.old, t.cost = map[K]costed[V]{}, t.young, 0
	}
	t.young[key] = entry
	t.cost += entry.cost
}
