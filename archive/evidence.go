package archive

import (
	"encoding/binary"
	"encoding/json"
	"hash"
	"io"
	"slices"
	"sync"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// evidence is what the records of a batch share, stored once for all of them.
// Its JSON form and that of leaves are part of the archive's format.
//
// A batch has its own hash tree for each chain. Whenever batches are stamped
// together, a further tree joins them, and each keeps its path in that.
type evidence struct {
	// Earlier is another system's record of the unit's one document, which the chains continue.
	Earlier store.Ref     `json:"earlier,omitzero"`
	Chains  []storedChain `json:"chains"`
}

type storedChain struct {
	Hash   string    `json:"hash"` // an object identifier
	Leaves store.Ref `json:"leaves"`
	Stamps []stamp   `json:"stamps"`
}

type stamp struct {
	Token store.Ref `json:"token"`
	Path  [][]byte  `json:"path,omitempty"`
}

func (e *evidence) lastChain() *storedChain { return &e.Chains[len(e.Chains)-1] }

func (e *evidence) newest() *stamp {
	c := e.lastChain()
	return &c.Stamps[len(c.Stamps)-1]
}

// loadEvidence gives no chains for a batch that has not been stamped.
func loadEvidence(s *store.Session, ref store.Ref) (*evidence, error) {
	var e evidence
	if ref.Size == 0 {
		return &e, nil
	}
	b, err := s.Load(ref)
	if err != nil {
		return nil, err
	}
	malformed := func(c storedChain) bool { return algo.HashByOID(c.Hash) == 0 || len(c.Stamps) == 0 }
	if json.Unmarshal(b, &e) != nil || len(e.Chains) == 0 && e.Earlier.Size == 0 || slices.ContainsFunc(e.Chains, malformed) {
		return nil, message.Err("archive.evidence-unknown")
	}
	return &e, nil
}

func (e *evidence) save(s *store.Session) (store.Ref, error) {
	return s.Append(func(w io.Writer) error { return json.NewEncoder(w).Encode(e) })
}

// leaf is one document in a batch's tree, with a value for each of its files.
type leaf struct {
	position int
	values   [][]byte
}

// encodeLeaves writes for each leaf its position and the number of its values,
// as varints, and then the values.
func encodeLeaves(leaves []leaf) (b []byte) {
	for _, l := range leaves {
		b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(l.position)), uint64(len(l.values)))
		for _, v := range l.values {
			b = append(b, v...)
		}
	}
	return b
}

var errLeaves = message.Err("archive.leaves-damaged", ErrDamaged)

func decodeLeaves(b []byte, size int) (leaves []leaf, err error) {
	for len(leaves) == 0 || len(b) > 0 {
		position, n := binary.Uvarint(b)
		count, m := binary.Uvarint(b[max(n, 0):])
		if n <= 0 || m <= 0 || count == 0 || count > uint64((len(b)-n-m)/size) {
			return nil, errLeaves
		}
		end := n + m + int(count)*size
		leaves = append(leaves, leaf{int(position), slices.Collect(slices.Chunk(b[n+m:end], size))})
		b = b[end:]
	}
	return leaves, nil
}

func treeOver(h algo.Hash, leaves []leaf) *ers.Tree {
	nodes := make([][]byte, len(leaves))
	for i, l := range leaves {
		nodes[i] = ers.Node(h, l.values)
	}
	return ers.NewTree(h, nodes)
}

// batch is evidence with all that it refers to, ready to give any document's record.
type batch struct {
	earlier *ers.Earlier
	chains  []loadedChain
}

// hasRecord is false until there is a time-stamp, and for a file that is extended instead.
func (b batch) hasRecord() bool { return b.earlier != nil || len(b.chains) > 0 }

func (e *evidence) loadEarlier(s *store.Session) (*ers.Earlier, error) {
	if e.Earlier.Size == 0 {
		return nil, nil
	}
	source, err := s.Load(e.Earlier)
	if err != nil {
		return nil, err
	}
	return ers.ReadEarlier(source)
}

type loadedChain struct {
	// Chain's first stamp lacks what differs between documents: the values, and the path up to tree's root.
	ers.Chain
	builtTree
}

func (c *storedChain) tokens(s *store.Session) (tokens [][]byte, err error) {
	for _, stamp := range c.Stamps {
		token, err := s.Load(stamp.Token)
		if err != nil {
			return nil, err
		}
		tokens = append(tokens, token)
	}
	return tokens, nil
}

// treeCache holds the large trees that were built last. Without it, each
// document that is exported from a batch, or was split from one, would build them anew.
type treeCache struct {
	mu     sync.Mutex
	recent []builtTree
}

type builtTree struct {
	ref    store.Ref
	leaves []leaf
	tree   *ers.Tree
}

const (
	cachedTrees  = 8
	cachedLeaves = 32 // the fewest that are worth it
)

func (t *treeCache) build(s *store.Session, ref store.Ref, h algo.Hash) (builtTree, error) {
	raw, err := s.Load(ref) // even for a tree that is at hand, so that damage shows
	if err != nil {
		return builtTree{}, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	i := slices.IndexFunc(t.recent, func(b builtTree) bool { return b.ref == ref })
	if i >= 0 {
		return t.recent[i], nil
	}
	leaves, err := decodeLeaves(raw, h.Size())
	if err != nil {
		return builtTree{}, err
	}
	built := builtTree{ref, leaves, treeOver(h, leaves)}
	if len(leaves) >= cachedLeaves {
		t.recent = slices.Insert(t.recent[:min(len(t.recent), cachedTrees-1)], 0, built)
	}
	return built, nil
}

func (t *treeCache) load(s *store.Session, e *evidence) (b batch, err error) {
	b.earlier, err = e.loadEarlier(s)
	if err != nil {
		return b, err
	}
	for _, c := range e.Chains {
		loaded := loadedChain{Chain: ers.Chain{Hash: algo.HashByOID(c.Hash)}}
		loaded.builtTree, err = t.build(s, c.Leaves, loaded.Hash)
		if err != nil {
			return b, err
		}
		tokens, err := c.tokens(s)
		if err != nil {
			return b, err
		}
		for i, stamp := range c.Stamps {
			values := b.earlier.TimestampRenewal(loaded.Hash, tokens[:i])
			loaded.Stamps = append(loaded.Stamps, ers.Stamp{Values: values, Path: stamp.Path, Token: tokens[i]})
		}
		b.chains = append(b.chains, loaded)
	}
	return b, nil
}

func (t *treeCache) loadBatch(s *store.Session, ref store.Ref) (batch, error) {
	e, err := loadEvidence(s, ref)
	if err != nil {
		return batch{}, err
	}
	return t.load(s, e)
}

// encode returns the evidence record of one document.
func (b batch) encode(position int) ([]byte, error) {
	own, err := b.record(position)
	if err != nil {
		return nil, err
	}
	return b.earlier.Encode(own)
}

// record reduces the batch to the archive's own chains for one document.
func (b batch) record(position int) (ers.Record, error) {
	record := make(ers.Record, len(b.chains))
	for i, c := range b.chains {
		at, ok := slices.BinarySearchFunc(c.leaves, position, func(l leaf, p int) int { return l.position - p })
		if !ok {
			return nil, errLeaves
		}
		record[i] = ers.Chain{Hash: c.Hash, Stamps: slices.Clone(c.Stamps)}
		first := &record[i].Stamps[0]
		first.Values, first.Path = c.leaves[at].values, append(c.tree.Path(at), first.Path...)
	}
	return record, nil
}

// files returns a document's files as a version of its unit has them.
func files(u store.Unit, d store.Document) []store.File {
	if u.File.Size == 0 {
		return d.Files
	}
	return append([]store.File{{Name: d.Files[0].Name, Ref: u.File}}, d.Files[1:]...)
}

// digests reads each file once, checks it against its checksum, and returns
// for each algorithm the digests of all the files.
func digests(s *store.Session, files []store.File, hashes ...algo.Hash) ([][][]byte, error) {
	sums := make([][][]byte, len(hashes))
	for _, f := range files {
		running, writers := make([]hash.Hash, len(hashes)), make([]io.Writer, len(hashes))
		for i, h := range hashes {
			running[i] = h.New()
			writers[i] = running[i]
		}
		if err := s.Copy(io.MultiWriter(writers...), f.Ref); err != nil {
			return nil, err
		}
		for i, d := range running {
			sums[i] = append(sums[i], d.Sum(nil))
		}
	}
	return sums, nil
}
