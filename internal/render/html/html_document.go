package html

import (
	"fmt"
	"io"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"
)

// standalone is a document that needs nothing else, and may load nothing else.
func (l Language) standalone(title string, content ...g.Node) g.Node {
	return l.Document(
		g.Group{
			h.Meta(h.Name("generator"), h.Content("longsig")),
			h.Meta(g.Attr("http-equiv", "Content-Security-Policy"), h.Content("default-src 'none'; style-src "+StyleSource())),
			Viewport(),
			h.TitleEl(Text(title+" – "), l.Text("Verification report", "検証結果")),
			Style(),
		},
		h.Main(
			h.H1(l.Text("Verification report", "電子署名の検証結果")), newline,
			g.Group(content),
			h.Footer(l.Text(
				"Made by longsig. This report is not signed; the proof is in the files themselves.",
				"longsig で作成しました。この検証結果に署名はありません。証拠となるのは元のファイルです。")),
		),
	)
}

// summary is the table of many files.
func (l Language) summary(title string, entries []entry) g.Node {
	counts := map[string]int{}
	for _, e := range entries {
		counts[e.verdict.class]++
	}
	// One row is built at a time, as there can be any number.
	rows := g.NodeFunc(func(w io.Writer) error {
		for _, e := range entries {
			if err := (g.Group{l.summaryRow(e), newline}).Render(w); err != nil {
				return err
			}
		}
		return nil
	})
	return h.Section(h.Class("summary"),
		h.H2(Text(title)),
		h.P(l.Text("%d valid, %d not valid, %d cannot be confirmed, %d could not be read", "有効 %d、無効 %d、判定不能 %d、読み取り不可 %d",
			counts[valid], counts[invalid], counts[unknown], counts[unread])),
		Table([]g.Node{
			l.Text("File", "ファイル"), l.Text("Result", "結果"), l.Text("Confirmed signers", "確認できた署名者"), l.Text("Renew by", "延長期限"),
		}, rows),
	)
}

func (e entry) anchor() string { return fmt.Sprint("file-", e.number) }

func (l Language) summaryRow(e entry) g.Node {
	return h.Tr(
		h.Td(h.A(h.Href("#"+e.anchor()), Text(e.name))),
		h.Td(h.Class(e.verdict.class), h.B(e.verdict.badge())),
		h.Td(lines(e.signers)),
		l.DayCell(e.renewBy),
	)
}

func (v verdict) badge() g.Node { return g.Group{h.Class("badge"), Icon(v.class), Text(v.word)} }

func lines(texts []string) g.Node {
	return g.Map(texts, func(s string) g.Node { return h.Div(Text(s)) })
}

// article is all that is said of one file.
func (l Language) article(f *file) g.Node {
	var data, asOf g.Node
	if r := f.report; r != nil {
		data = g.Group{h.Data("indication", string(r.Indication)), h.Data("format", r.Format)}
		asOf = h.P(h.Class("small"), l.Text("As of %s", "検証時刻：%s", l.Moment(r.ValidationTime)))
	}
	v := f.verdict
	return g.Group{h.Article(h.Class("report"), h.ID(f.anchor()), data, g.If(f.missing != "", h.Data("missing", f.missing)),
		h.Header(h.Class("verdict "+v.class), Icon(v.class), h.Div(
			h.H2(bdi(h.Class("name"), Text(f.name)), space, h.Span(h.Class("word"), Text(v.word))),
			g.If(v.meaning != "", h.P(Text(v.meaning))),
			g.If(v.advice != "", h.P(h.B(Text(v.advice)))),
			g.If(f.cause != "", h.P(h.Class("small"), h.Lang("en"), Text(f.cause))),
			asOf,
		)),
		g.Map(f.proofs, l.section),
	), newline}
}
