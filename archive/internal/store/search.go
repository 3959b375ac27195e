package store

import (
	"context"
	"database/sql"
	"encoding/hex"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/normal"
)

// ErrInvalid means that a search, or something to be stored, is not well formed.
var ErrInvalid = message.Err("store.invalid")

// Condition compares the value under a key. Op is one of = != < <= > >= ~.
type Condition struct{ Key, Op, Value string }

// Query selects the entries that meet all that is set in it.
type Query struct {
	Documents          []string
	Path, Signer, Text string
	Where              []Condition
	// From and To bound the proven time or, without one, the time of adding. To is outside.
	From, To time.Time
	Held     bool
	// ExpiredAt selects those whose retention has ended by then.
	ExpiredAt time.Time
	// Keep, if set, has the last word. It must not use the index. Its unit has only what [GroupKey] needs.
	Keep func(document string, u Unit) bool
	// Among, if set, has all that Keep would keep, and saves asking it about the rest.
	Among *Shortlist

	After int64
	Limit int
}

// Shortlist is the documents of some groups, and some further ones.
type Shortlist struct {
	Groups    []GroupKey
	Documents []string
}

// Match returns the IDs of the entries that a query selects, in order.
func (x *Index) Match(ctx context.Context, q Query) ([]int64, error) {
	s := &search{Query: q, postgres: x.Pool != nil}
	if err := s.plan(ctx, x.db); err != nil {
		return nil, err
	}
	rows, err := x.db.rows(ctx, s.statement(), s.args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var ids []int64
	for (q.Limit == 0 || len(ids) < q.Limit) && rows.Next() {
		id, keep, err := s.scan(rows)
		if err != nil {
			return nil, err
		}
		if keep {
			ids = append(ids, id)
		}
	}
	return ids, rows.Err()
}

// search turns a Query into one statement, and finishes in Go what SQL does badly.
type search struct {
	Query
	postgres bool

	// from has the table that is read first, and id the column that names the entry in it.
	from, id string
	clauses  []string
	args     []any
	// The tables that the clauses need besides.
	entries, units bool

	glob   glob
	wanted map[string]bool // Documents, where they are too many to name
}

func (s *search) arg(value any) string {
	s.args = append(s.args, value)
	return fmt.Sprintf("$%d", len(s.args))
}

func (s *search) where(format string, args ...any) {
	s.clauses = append(s.clauses, fmt.Sprintf(format, args...))
}

func (s *search) contains(column string, part []byte) string {
	if s.postgres {
		return fmt.Sprintf("position(%s IN %s) > 0", s.arg(part), column)
	}
	return fmt.Sprintf("instr(%s, %s) > 0", column, s.arg(part))
}

func (s *search) plan(ctx context.Context, db querier) error {
	s.from, s.id = "archive_entries e", "e.id"
	if err := s.planRanges(ctx, db); err != nil {
		return err
	}
	for _, c := range s.Where {
		s.planCondition(c)
	}
	s.where("%s > %s", s.id, s.arg(s.After))
	s.planDocuments()
	s.planShortlist()
	return s.planText()
}

// keyRange is the values that the conditions on one key leave.
type keyRange struct {
	name  string
	spans []span
}

// inSpans tests the sortable form of the value w.
func (s *search) inSpans(spans []span) string {
	either := []string{"FALSE"}
	for _, span := range spans {
		either = append(either, fmt.Sprintf("w.sortable >= %s AND w.sortable < %s", s.arg([]byte(span.from)), s.arg([]byte(span.to))))
	}
	return strings.Join(either, " OR ")
}

// entriesIn selects the entries in a range from the index alone, span by span.
func (s *search) entriesIn(r keyRange) string {
	const values = "SELECT entry FROM archive_values WHERE "
	if len(r.spans) == 0 {
		return values + "FALSE"
	}
	var parts []string
	for _, span := range r.spans {
		parts = append(parts, fmt.Sprintf(values+"name = %s AND sortable >= %s AND sortable < %s", s.arg([]byte(r.name)), s.arg([]byte(span.from)), s.arg([]byte(span.to))))
	}
	return strings.Join(parts, " UNION ALL ")
}

func keyRanges(conditions []Condition) (ranges []keyRange) {
	for _, c := range conditions {
		if c.Op == "!=" || c.Op == "~" || c.Value == "" {
			continue
		}
		name := normal.Text(c.Key)
		i := slices.IndexFunc(ranges, func(r keyRange) bool { return r.name == name })
		if i < 0 {
			i, ranges = len(ranges), append(ranges, keyRange{name, []span{{"", last}}})
		}
		ranges[i].spans = intersectAll(ranges[i].spans, spans(c.Op, c.Value))
	}
	return ranges
}

// planRanges starts from the key whose range holds the fewest entries, and
// looks up the others for each of those. SQLite has no statistics to go by.
func (s *search) planRanges(ctx context.Context, db querier) error {
	ranges := keyRanges(s.Where)
	if len(ranges) == 0 {
		return nil
	}
	first, err := narrowest(ctx, db, ranges)
	if err != nil {
		return err
	}
	// Sorted first, the look-ups go through the table once. The limit keeps SQLite from undoing that.
	s.from, s.id = fmt.Sprintf("(SELECT entry FROM (%s) found ORDER BY +entry LIMIT %d) v", s.entriesIn(ranges[first]), int64(math.MaxInt64)), "v.entry"
	for _, r := range slices.Delete(ranges, first, first+1) {
		s.where("%s", s.hasValue(r.name, s.inSpans(r.spans)))
	}
	return nil
}

// narrowest counts ever further, so that it costs no more than the narrowest range does.
func narrowest(ctx context.Context, db querier, ranges []keyRange) (int, error) {
	for most := 10_000; len(ranges) > 1; most *= 4 {
		best := -1
		for i, r := range ranges {
			var counter search
			var n int
			query := fmt.Sprintf(`SELECT COUNT(*) FROM (%s LIMIT %d) counted`, counter.entriesIn(r), most)
			if err := db.row(ctx, query, counter.args...).Scan(&n); err != nil {
				return 0, err
			}
			if n < most {
				best, most = i, n
			}
		}
		if best >= 0 {
			return best, nil
		}
	}
	return 0, nil
}

// hasValue tests the entry's value w under a key. The test is kept out of the WHERE
// clause, where SQLite would take it as a reason to read its whole range for each entry.
func (s *search) hasValue(key, test string) string {
	return fmt.Sprintf("COALESCE((SELECT %s FROM archive_values w WHERE w.entry = %s AND w.name = %s), FALSE)", test, s.id, s.arg(fold(key)))
}

// codeLike matches a number whose leading zeros may matter, as those of a patient's ID do.
var codeLike = regexp.MustCompile(`^0\d+$`)

// planCondition adds what the ranges leave out.
func (s *search) planCondition(c Condition) {
	folded := fold(c.Value)
	literally := codeLike.Match(folded) || len(sortable(c.Value)) == maxSortable
	switch {
	case c.Value == "" && c.Op == "=":
		s.where("NOT %s", s.hasValue(c.Key, "TRUE"))
	case c.Value == "":
		s.where("%s", s.hasValue(c.Key, "TRUE"))
	case c.Op == "~":
		s.where("%s", s.hasValue(c.Key, s.contains("w.folded", folded)))
	case c.Op == "=" && literally:
		s.where("%s", s.hasValue(c.Key, "w.folded = "+s.arg(folded)))
	case c.Op == "!=" && literally:
		s.where("NOT %s", s.hasValue(c.Key, "w.folded = "+s.arg(folded)))
	case c.Op == "!=":
		s.where("NOT %s", s.hasValue(c.Key, s.inSpans(spans("=", c.Value))))
	}
}

func (s *search) planDocuments() {
	if len(s.Documents) > pageSize {
		s.entries, s.wanted = true, map[string]bool{}
		for _, id := range s.Documents {
			s.wanted[id] = true
		}
	} else if len(s.Documents) > 0 {
		var ids []string
		for _, id := range s.Documents {
			ids = append(ids, s.arg(key(id)))
		}
		s.entries = true
		s.where("e.document IN (%s)", strings.Join(ids, ","))
	}
	if s.Held {
		s.entries = true
		s.where("e.document IN (SELECT id FROM archive_documents WHERE held)")
	}
	if !s.ExpiredAt.IsZero() {
		s.entries = true
		s.where("e.document IN (SELECT id FROM archive_documents WHERE retain_until <> 0 AND retain_until <= %s)", s.arg(s.ExpiredAt.Unix()))
	}
	const proven = "CASE WHEN u.proven <> 0 THEN u.proven ELSE u.added END"
	if !s.From.IsZero() {
		s.where(proven+" >= %s", s.arg(s.From.Unix()))
	}
	if !s.To.IsZero() {
		s.where(proven+" < %s", s.arg(s.To.Unix()))
	}
	s.units = s.Keep != nil || !s.From.IsZero() || !s.To.IsZero()
}

func (s *search) planShortlist() {
	if s.Among == nil || len(s.Among.Groups)+len(s.Among.Documents) > maxClasses {
		return
	}
	units, ids := []string{"FALSE"}, []string{s.arg([]byte{})}
	for _, g := range s.Among.Groups {
		units = append(units, fmt.Sprintf("class = %s AND problem = %s", s.arg(g.class), s.arg(g.problem)))
	}
	for _, id := range s.Among.Documents {
		ids = append(ids, s.arg(key(id)))
	}
	s.where(`e.document IN (SELECT id FROM archive_documents WHERE unit IN (SELECT id FROM archive_units WHERE %s)
		UNION ALL SELECT id FROM archive_documents WHERE id IN (%s))`, strings.Join(units, " OR "), strings.Join(ids, ","))
}

func (s *search) planText() (err error) {
	s.entries = s.entries || s.Path != "" || s.Signer != "" || s.Text != ""
	if s.Signer != "" {
		s.where("%s", s.contains("e.folded_signers", []byte(foldName(s.Signer))))
	}
	for _, word := range strings.Fields(string(fold(s.Text))) {
		s.where("(%s OR EXISTS (SELECT 1 FROM archive_values w WHERE w.entry = e.id AND %s))",
			s.contains("e.folded_path", []byte(word)), s.contains("w.folded", []byte(word)))
	}
	if s.Path == "" {
		return nil
	}
	s.glob, err = parseGlob(s.Path)
	if err != nil {
		return message.Err("store.bad-pattern", s.Path, ErrInvalid)
	}
	literal := s.glob.literal()
	if literal != "" {
		s.where("%s", s.contains("e.folded_path", []byte(literal)))
	}
	return nil
}

// sifts reports whether rows are looked at in Go.
func (s *search) sifts() bool { return s.glob != nil || s.wanted != nil || s.Keep != nil }

func (s *search) statement() string {
	columns, tables, limit := s.id, s.from, ""
	if s.id != "e.id" && (s.entries || s.units) {
		tables += " JOIN archive_entries e ON e.id = " + s.id
	}
	if s.units {
		tables += " JOIN archive_documents d ON d.id = e.document JOIN archive_units u ON u.id = d.unit"
	}
	if s.sifts() {
		columns += ", e.document, e.folded_path"
	} else if s.Limit > 0 {
		limit = fmt.Sprintf(" LIMIT %d", s.Limit)
	}
	if s.Keep != nil {
		columns += ", u.class, u.problem, u.unexamined, u.retry_at"
	}
	return fmt.Sprintf("SELECT %s FROM %s WHERE %s ORDER BY 1%s", columns, tables, strings.Join(s.clauses, " AND "), limit)
}

func (s *search) scan(rows *sql.Rows) (id int64, keep bool, err error) {
	if !s.sifts() {
		err = rows.Scan(&id)
		return id, true, err
	}
	var raw, path sql.RawBytes
	var u Unit
	var retryAt int64
	columns := []any{&id, &raw, &path}
	if s.Keep != nil {
		columns = append(columns, &u.Class, &u.Problem, &u.Unexamined, &retryAt)
	}
	if err := rows.Scan(columns...); err != nil {
		return 0, false, err
	}
	u.RetryAt = fromUnix(retryAt)
	document := hex.EncodeToString(raw)
	keep = (s.glob == nil || s.glob.matches(string(path))) && (s.wanted == nil || s.wanted[document]) && (s.Keep == nil || s.Keep(document, u))
	return id, keep, nil
}

// Resolve returns up to two IDs that start with a prefix. Those of disposed
// documents count, so that a prefix never comes to mean another document.
func (x *Index) Resolve(ctx context.Context, prefix string) ([]string, error) {
	const digits = 64
	if _, err := hex.DecodeString(prefix + prefix); err != nil || prefix == "" || len(prefix) > digits {
		return nil, nil
	}
	fill := func(digit string) []byte { return key(prefix + strings.Repeat(digit, digits-len(prefix))) }
	return collect(ctx, x.db, scanID, `SELECT DISTINCT document FROM archive_events WHERE document BETWEEN $1 AND $2 ORDER BY document LIMIT 2`, fill("0"), fill("f"))
}
