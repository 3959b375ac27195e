package store

import (
	"cmp"
	"database/sql"
	"fmt"
	"math/big"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/testenv/services"
)

func TestNumbersSortAsTheirValuesDo(t *testing.T) {
	decimal := rapid.StringMatching(`-?(0|[1-9][0-9]{0,24})(\.[0-9]{0,1}[1-9])?`)
	rapid.Check(t, func(t *rapid.T) {
		a, b := decimal.Draw(t, "a"), decimal.Draw(t, "b")
		x, _ := new(big.Rat).SetString(a)
		y, _ := new(big.Rat).SetString(b)
		if got := strings.Compare(sortable(a), sortable(b)); got != x.Cmp(y) {
			t.Fatalf("%q and %q compare as %d", sortable(a), sortable(b), got)
		}
	})
}

func FuzzGlob(f *testing.F) {
	f.Add("a/**/*.p[d]f", "a/b/c.pdf")
	f.Fuzz(func(t *testing.T, pattern, path string) {
		g, err := parseGlob(pattern)
		if folded := string(fold(path)); err == nil && g.matches(folded) && !strings.Contains(folded, g.literal()) {
			t.Errorf("%q matches, and lacks %q", folded, g.literal())
		}
	})
}

func TestNotesAreFoundAroundErasedOnes(t *testing.T) {
	raw := "\x00\x00{\"document\":\"a\"}\n\x00\x00\x00{\"document\":\"b\"}\ngarbled\n"
	notes := parseNotes([]byte(raw), Extent{Offset: 100})
	if len(notes) != 2 || notes[0].at != (Extent{Offset: 102, Size: 17}) || notes[1].at != (Extent{Offset: 122, Size: 17}) {
		t.Errorf("%+v", notes)
	}
}

func FuzzDescription(f *testing.F) {
	const pack = "ed7951be2238f2847691d23aeefa6a60"
	f.Add(fmt.Appendf(nil, "text{\"document\":\"a\"}\n"+footerLayout, pack, 4, 0, noDigest))
	f.Fuzz(func(t *testing.T, file []byte) {
		size := int64(len(file))
		found := parseFooter(file[max(size-footerSize, 0):], pack, size)
		if found == nil {
			return
		}
		for _, n := range parseNotes(file[found.notes.Offset:found.notes.end()], found.notes) {
			if n.at.Offset < found.notes.Offset || n.at.end() > found.notes.end() {
				t.Errorf("a note lies at %+v", n.at)
			}
		}
	})
}

// fillInvoices catalogues invoices of ten years and a thousand partners, with no blobs behind them.
func fillInvoices(x *Index, n int) error {
	random, first := rand.New(rand.NewPCG(1, 2)), time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	return x.write(ctx, func(tx querier) error {
		for done := 0; done < n; done += pageSize {
			var e entry
			var entries []Entry
			for i := done; i < done+pageSize; i++ {
				date := first.AddDate(0, 0, random.IntN(3652))
				d := Document{ID: fmt.Sprintf("%064x", i), Files: []File{{Name: "invoice.pdf"}}, Unit: 1, Position: i}
				e.Documents = append(e.Documents, d)
				entries = append(entries, Entry{ID: int64(i + 1), Path: Name(fmt.Sprintf("%s/%d.pdf", date.Format("2006/01"), i)), Document: d, Meta: map[string]string{
					"date": date.Format("2006/1/2"), "amount": fmt.Sprint(random.IntN(1_000_000)), "partner": fmt.Sprint("partner ", random.IntN(1000)),
				}})
			}
			if err := cmp.Or(applyDocuments(ctx, tx, &e), insertEntries(ctx, tx, entries)); err != nil {
				return err
			}
		}
		return nil
	})
}

// SQLite can be led to read a whole range for each entry, which shows only on a large index.
func TestASearchLooksUpEachFurtherValueDirectly(t *testing.T) {
	x := must(OpenSQLite(ctx, filepath.Join(t.TempDir(), "index")))
	defer x.Close()
	s := &search{Query: Query{Where: []Condition{{"date", ">=", "2026-04-01"}, {"amount", "<", "5"}, {"amount", "!=", "3"}}}}
	must(0, s.plan(ctx, x.db))
	plan := strings.Join(must(collect(ctx, x.db, func(rows *sql.Rows) (step string, err error) {
		err = rows.Scan(new(int), new(int), new(int), &step)
		return step, err
	}, "EXPLAIN QUERY PLAN "+s.statement(), s.args...)), "\n")
	if strings.Count(plan, "SEARCH w USING PRIMARY KEY (entry=? AND name=?)") != 2 || strings.Contains(plan, "SCAN archive_values") {
		t.Error(plan)
	}
}

// BenchmarkSearch finds and loads entries among 1,000,000. Filling the index takes minutes.
func BenchmarkSearch(b *testing.B) {
	month := []Condition{{"date", ">=", "2026-04-01"}, {"date", "<=", "2026-04-30"}}
	year := []Condition{{"date", ">=", "2026-01-01"}, {"date", "<=", "2026-12-31"}}
	amounts := []Condition{{"amount", ">=", "100,000"}, {"amount", "<", "200,000"}}
	searches := []struct {
		name string
		Query
	}{
		{"month+amount", Query{Where: slices.Concat(month, amounts)}},
		{"year+amount", Query{Where: slices.Concat(year, amounts)}},
		{"year+amount+partner", Query{Where: slices.Concat(year, amounts, []Condition{{"partner", "=", "partner 7"}})}},
		{"path", Query{Path: "2026/04/*7.pdf"}},
		{"page", Query{After: 500_000, Limit: 100}},
	}
	for _, database := range []string{"sqlite", "postgres"} {
		b.Run(database, func(b *testing.B) {
			var x *Index
			if database == "sqlite" {
				x = must(OpenSQLite(ctx, filepath.Join(b.TempDir(), "index")))
			} else {
				x = must(OpenPostgres(ctx, services.Postgres(b)))
			}
			defer x.Close()
			must(0, fillInvoices(x, 1_000_000))
			if x.Pool != nil { // as the server does by itself in time
				must(0, x.db.exec(ctx, `VACUUM ANALYZE archive_values, archive_entries, archive_documents`))
			}
			for _, search := range searches {
				b.Run(search.name, func(b *testing.B) {
					found := 0
					for b.Loop() {
						found = 0
						for ids := range slices.Chunk(must(x.Match(ctx, search.Query)), 200) {
							found += len(must(x.Entries(ctx, ids)))
						}
					}
					b.ReportMetric(float64(found), "entries")
				})
			}
		})
	}
}
