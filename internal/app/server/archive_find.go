package server

import (
	"cmp"
	"io"
	"time"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/report"
)

type entryList struct {
	Schema  int             `json:"schema"`
	Entries []archive.Entry `json:"entries"`
	Next    string          `json:"next,omitempty"`
}

// period reads a time, which lasts a second, or a day. On the page a day is one in the reader's zone.
func (c *call) period(name string) (start, end time.Time, err error) {
	text := c.form.get(name)
	if text == "" {
		return start, end, nil
	}
	if t, err := time.Parse(time.RFC3339, text); err == nil {
		return t, t.Add(time.Second), nil
	}
	day, err := archive.ParseDate(text)
	if err != nil {
		return start, end, badRequest.because("server.in-field", name, err)
	}
	start = time.Date(day.Year(), day.Month(), day.Day(), 0, 0, 0, 0, cmp.Or(c.reader.Zone, time.UTC))
	return start, start.AddDate(0, 0, 1), nil
}

func (c *call) filter() (f archive.Filter, err error) {
	f = archive.Filter{
		IDs: c.form.values["id"], Text: c.form.get("text"), Path: c.form.get("path"), Signer: c.form.get("signer"),
		Damaged: c.form.flag("damaged"), Held: c.form.flag("held"), Expired: c.form.flag("expired"),
	}
	for _, state := range c.form.values["state"] {
		f.States = append(f.States, archive.State(state))
	}
	for _, text := range c.form.values["where"] {
		condition, err := archive.ParseCondition(text)
		if err != nil {
			return f, badRequest.from(err)
		}
		f.Where = append(f.Where, condition)
	}
	if f.From, _, err = c.period("from"); err != nil {
		return f, err
	}
	if _, f.To, err = c.period("to"); err != nil {
		return f, err
	}
	if !f.To.IsZero() && !f.From.Before(f.To) {
		return f, badRequest.because("server.period-reversed")
	}
	return f, nil
}

// entries gives one page of what a filter finds.
func (c *call) entries(f archive.Filter) (list entryList, err error) {
	most := c.pageSize()
	f.After, f.Limit = c.form.get("after"), most+1
	list.Schema = report.Schema
	list.Entries, err = collect(c.archive.Find(c.r.Context(), f))
	if len(list.Entries) > most {
		list.Entries, list.Next = list.Entries[:most], list.Entries[most-1].Cursor
	}
	for i := range list.Entries {
		c.rewordStanding(&list.Entries[i].Standing)
	}
	return list, err
}

func (c *call) findEntries() (*reply, error) {
	f, err := c.selection()
	if err != nil {
		return nil, err
	}
	if c.wantsHTML() {
		return c.searchScreen(f)
	}
	list, err := c.entries(f)
	if err != nil {
		return nil, err
	}
	return c.json(list)
}

func (c *call) tabulateEntries() (*reply, error) {
	f, err := c.filter()
	if err != nil {
		return nil, err
	}
	if _, err := c.status(); err != nil {
		return nil, err
	}
	keys, err := c.archive.Keys(c.r.Context())
	if err != nil {
		return nil, archiveFault(err)
	}
	answer, err := c.spooled(csvType, func(w io.Writer) error { return archive.WriteEntries(w, keys, c.archive.Find(c.r.Context(), f)) })
	if err != nil {
		return nil, archiveFault(err)
	}
	return answer.attach("entries.csv"), nil
}
