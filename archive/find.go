package archive

import (
	"context"
	"iter"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/width"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/normal"
)

const (
	// entriesAtOnce is how many entries are loaded together.
	entriesAtOnce = 200
	// maxConditions bounds the conditions of a filter, with the words of its Text.
	maxConditions = 50
)

// Entry is a document under one path, with the metadata that it has there. The
// same bytes under two paths are two entries, and other bytes may have the same path.
type Entry struct {
	Document
	// Path is relative, with "/" between its parts.
	Path string `json:"path"`
	// Meta has the values as they were given.
	Meta map[string]string `json:"meta"`
	// Cursor is for [Filter.After].
	Cursor string `json:"-"`
}

// Value returns the metadata under a key, in whatever width or case the entry spells that.
func (e Entry) Value(key string) string {
	_, value := store.Entry{Meta: e.Meta}.Value(key)
	return value
}

// Filter selects the entries that meet all that is set in it. Text is matched
// regardless of width, case and Unicode form.
type Filter struct {
	// IDs are documents, each by any unique prefix.
	IDs []string
	// Path is a pattern: * and ? stay within a name, and ** spans folders. It also
	// matches what lies below a folder that it matches, and at any depth if it has no "/".
	Path  string
	Where []Condition
	// Signer is part of a signer's name, subject, role or fingerprint.
	Signer string
	// Text is words, each of which is somewhere in the path or the metadata.
	Text string
	// From and To bound the proven time or, where none is known, the time of adding. To itself is outside.
	From, To time.Time

	// States are those that the last [Archive.Status] gave, or else the stored dates give.
	States []State
	// Damaged selects what the last check or status found so, Held what is under
	// a hold, and Expired what has reached its retention date.
	Damaged, Held, Expired bool

	// After is the Cursor of the entry to start behind. Limit, unless zero, is how many to give.
	After string
	Limit int
}

// Condition compares the metadata under a key with a value.
//
// Op is = != < <= > >= or ~, which means "contains". If Value reads as a date or
// as a number, it is compared as that, with the values that do too. One with
// leading zeros equals only the same digits. An empty Value with = selects the
// entries that lack the key, and != always selects what = does not.
type Condition struct{ Key, Op, Value string }

var operators = []string{"<=", ">=", "!=", "=", "<", ">", "~"}

// ParseCondition reads "KEY OP VALUE", as in "amount >= 1,200". Its error wraps [ErrInvalid].
func ParseCondition(text string) (Condition, error) {
	for at := range text {
		rest := []rune(text[at:min(at+8, len(text))])
		narrow := width.Fold.String(string(rest))
		i := slices.IndexFunc(operators, func(op string) bool { return strings.HasPrefix(narrow, op) })
		if i >= 0 {
			end := at + len(string(rest[:len(operators[i])]))
			c := Condition{strings.TrimSpace(text[:at]), operators[i], strings.TrimSpace(text[end:])}
			return c, c.check()
		}
	}
	return Condition{}, message.Err("archive.bad-condition", text, ErrInvalid)
}

// String gives the form that ParseCondition reads.
func (c Condition) String() string { return c.Key + " " + c.Op + " " + c.Value }

// dateLike matches what was surely meant as a date.
var dateLike = regexp.MustCompile(`^\d{4}[-/]\d{1,2}([-/]\d{1,2})?$`)

func (c Condition) check() error {
	equality := c.Op == "=" || c.Op == "!="
	_, isDate := normal.Date(c.Value)
	switch {
	case normal.Text(c.Key) == "", !slices.Contains(operators, c.Op), c.Value == "" && !equality,
		c.Op != "~" && strings.IndexAny(c.Value, "=<>") == 0: // as in == or =>
		return message.Err("archive.bad-condition", strings.TrimSpace(c.String()), ErrInvalid)
	case !equality && c.Op != "~" && !isDate && (normal.AmbiguousDate(c.Value) || dateLike.MatchString(normal.Text(c.Value))):
		// As text it would be compared with no date, and find nothing without a word.
		return message.Err("archive.bad-date", c.Value, ErrInvalid)
	}
	return nil
}

// ParseDate reads a time in RFC 3339, or a day as 2026-04-01, 2026/4/1 or
// 令和8年4月1日, which starts at midnight in UTC. Its error wraps [ErrInvalid].
func ParseDate(text string) (time.Time, error) {
	t, err := time.Parse(time.RFC3339, text)
	if err == nil {
		return t, nil
	}
	if day, ok := normal.Date(text); ok {
		return time.Parse(time.DateOnly, day)
	}
	return time.Time{}, message.Err("archive.bad-date", text, ErrInvalid)
}

// Find gives the entries that a filter selects, in the order of their adding. An error comes last.
func (a *Archive) Find(ctx context.Context, f Filter) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		if err := a.findEntries(ctx, f, yield); err != nil {
			yield(Entry{}, err)
		}
	}
}

func (a *Archive) findEntries(ctx context.Context, f Filter, yield func(Entry, error) bool) error {
	d, err := a.newDescriber(ctx)
	if err != nil {
		return err
	}
	ids, err := d.match(f)
	if err != nil {
		return err
	}
	for some := range slices.Chunk(ids, entriesAtOnce) {
		entries, err := a.store.Entries(ctx, some)
		if err != nil {
			return err
		}
		for _, e := range entries {
			document, ok, err := d.document(e.Document)
			if err != nil {
				return err
			}
			if e.Meta == nil {
				e.Meta = map[string]string{}
			}
			if ok && !yield(Entry{document, string(e.Path), e.Meta, strconv.FormatInt(e.ID, 10)}, nil) {
				return nil
			}
		}
	}
	return nil
}

// Count returns how many entries Find would give.
func (a *Archive) Count(ctx context.Context, f Filter) (int, error) {
	d, err := a.newDescriber(ctx)
	if err != nil {
		return 0, err
	}
	ids, err := d.match(f)
	return len(ids), err
}

// Keys returns the keys of all the metadata in the archive, in order.
func (a *Archive) Keys(ctx context.Context) ([]string, error) { return a.store.Keys(ctx) }

func (d *describer) match(f Filter) ([]int64, error) {
	q, err := f.query(d.now)
	if err != nil {
		return nil, err
	}
	q.Documents, err = d.resolveAll(d.ctx, f.IDs)
	if err != nil {
		return nil, err
	}
	for _, id := range q.Documents {
		if _, err := d.find(d.ctx, id); err != nil {
			return nil, err
		}
	}
	if len(f.States) > 0 || f.Damaged {
		if err := d.selectStates(&q, f); err != nil {
			return nil, err
		}
	}
	return d.store.Match(d.ctx, q)
}

func (f Filter) query(now time.Time) (q store.Query, err error) {
	q = store.Query{Path: f.Path, Signer: f.Signer, Text: f.Text, From: f.From, To: f.To, Held: f.Held, Limit: max(f.Limit, 0)}
	if len(f.Where)+len(strings.Fields(f.Text)) > maxConditions {
		return q, limit.Exceeded("limit.conditions", maxConditions)
	}
	for _, c := range f.Where {
		if err := c.check(); err != nil {
			return q, err
		}
		q.Where = append(q.Where, store.Condition(c))
	}
	for _, s := range f.States {
		if !slices.Contains(states, s) {
			return q, message.Err("archive.bad-state", s, message.List(states), ErrInvalid)
		}
	}
	if f.Expired {
		q.ExpiredAt = now
	}
	if f.After != "" {
		q.After, err = strconv.ParseInt(f.After, 10, 64)
		if err != nil {
			return q, message.Err("archive.bad-cursor", f.After, ErrInvalid)
		}
	}
	return q, nil
}

// selectStates goes by the groups that Status counts, so that both agree.
func (d *describer) selectStates(q *store.Query, f Filter) error {
	groups, err := d.store.Groups(d.ctx, d.now)
	stateOf := map[store.GroupKey]State{}
	shortlist := &store.Shortlist{Documents: slices.Collect(maps.Keys(d.damage))}
	listed := 0
	for _, g := range groups {
		key := g.Sample.GroupKey(d.now)
		stateOf[key] = d.standing(g.Sample, d.now).State
		if !f.Damaged && slices.Contains(f.States, stateOf[key]) {
			shortlist.Groups, listed = append(shortlist.Groups, key), listed+g.Documents
		}
	}
	if listed <= batchDocuments { // of more, a page is found sooner by reading in order
		q.Among = shortlist
	}
	q.Keep = func(id string, u store.Unit) bool {
		state, damaged := stateOf[u.GroupKey(d.now)], d.damage[id] != ""
		if damaged {
			state = AtRisk
		}
		return (damaged || !f.Damaged) && (len(f.States) == 0 || slices.Contains(f.States, state))
	}
	return err
}
