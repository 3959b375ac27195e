package server

import (
	_ "embed"
	"fmt"
	"net/http"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/internal/render/html"
	"github.com/longsig/longsig/pki"
)

var (
	//go:embed page/page.js
	pageScript []byte
	//go:embed page/page.css
	pageStyle []byte
)

func asset(mediaType string, body []byte) func(*call) (*reply, error) {
	return func(*call) (*reply, error) { return bytesReply(http.StatusOK, mediaType+"; charset=utf-8", body), nil }
}

func (c *call) page() (*reply, error) {
	anchors := 0
	for _, pool := range []*pki.Pool{c.opts.Trust.Anchors, c.opts.Trust.SignerAnchors, c.opts.Trust.TSAAnchors} {
		anchors += pool.Counts().Certificates
	}
	l := html.Language(c.reader.Language)
	title, other := l.Text("Check a signed document", "電子署名の検証"), l.Pick("ja", "en")
	head := g.Group{
		html.Viewport(),
		h.TitleEl(title, g.Text(" – longsig")),
		h.Link(h.Rel("icon"), h.Href("data:,")),
		html.Style(),
		h.Link(h.Rel("stylesheet"), h.Href("page.css")),
		h.Script(h.Type("module"), h.Src("page.js")),
	}
	main := h.Main(
		h.Header(h.Class("top"), h.H1(title), h.A(h.ID("language"), h.Href("?lang="+other), h.Lang(other), l.Text("日本語", "English"))),
		h.NoScript(h.P(h.Class("notice"), l.Text("This page needs JavaScript.", "このページには JavaScript が必要です。"))),
		g.If(anchors == 0, h.P(h.Class("notice"), l.Text(
			"No issuer is trusted here yet, so no signature can be confirmed. Ask your administrator to start the service with --trust.",
			"信頼点が登録されていないため、どの署名も有効と判定できません。--trust を指定して起動するよう、管理者に依頼してください。"))),
		g.If(!c.open(), signInForm(l)),
		dropZone(l, c.opts.MaxUpload),
		toolbar(l),
		statusLine(l),
		h.Div(h.ID("results")),
		g.If(c.opts.Archive != nil, h.Div(h.ID("archive"),
			h.Data("failed", l.Pick("The state of the archive could not be read.", "長期保存の状況を取得できませんでした。")))),
	)
	return c.spooled(htmlType, l.Document(head, main, scriptTemplates(l)).Render)
}

var space = g.Text(" ")

// button is one that submits no form.
func button(children ...g.Node) g.Node { return h.Button(h.Type("button"), g.Group(children)) }

func filePicker(more ...g.Node) g.Node {
	return h.Input(g.Group(more), h.Type("file"), h.Multiple(), g.Attr("hidden"))
}

func signInForm(l html.Language) g.Node {
	return h.Form(h.ID("sign-in"), h.Class("notice"),
		h.Label(l.Text("Access token, from your administrator", "アクセストークン（管理者から受け取ったもの）"), h.Br(),
			h.Input(h.ID("token"), h.Type("password"), h.AutoComplete("current-password"), h.Required())),
		space, h.Button(l.Text("Use this token", "このトークンを使う")),
	)
}

func dropZone(l html.Language, maxUpload int64) g.Node {
	return h.Section(h.ID("drop"), h.Data("max", fmt.Sprint(maxUpload)),
		h.P(h.B(l.Text("Drop signed files here", "ファイルをここにドロップ")), space,
			button(h.ID("choose"), h.Class("primary"), l.Text("Choose files", "ファイルを選ぶ"))),
		h.P(h.Class("small"), l.Text(
			"PDF, XML, JSON, .p7m, .p7s and time-stamps, up to %.4g MB. Files are checked and not kept.",
			"PDF、XML、JSON、.p7m、.p7s、タイムスタンプ（%.4g MB まで）。ファイルは検証にだけ使い、保存しません。", float64(maxUpload)/(1<<20))),
		filePicker(h.ID("files")),
	)
}

func toolbar(l html.Language) g.Node {
	forget := h.AutoComplete("off")
	return h.Div(h.Class("bar"),
		h.Details(h.ID("options"),
			h.Summary(l.Text("Options", "検証の条件")),
			h.Label(l.Text("Check as of (empty means now)", "検証時刻（空欄なら現在）"), space,
				h.Input(h.ID("at"), h.Type("datetime-local"), forget), space, l.Text("UTC", "日本時間")),
			space,
			h.Label(l.Text("Profile", "プロファイル"), space, h.Select(h.ID("profile"), forget,
				h.Option(h.Value(""), l.Text("none", "指定しない")),
				g.Map(profiles, func(name string) g.Node { return h.Option(g.Text(name)) }))),
			space,
			h.Label(h.Input(h.ID("hpki"), h.Type("checkbox"), forget), space,
				l.Text("Demand an HPKI signing certificate", "HPKI 署名用証明書であることを求める")),
		),
		h.Span(h.ID("tools"), g.Attr("hidden"),
			button(h.ID("print"), l.Text("Print", "印刷")), space, button(h.ID("clear"), l.Text("Clear", "結果を消す"))),
	)
}

// statusLine carries the phrases that the script shows.
func statusLine(l html.Language) g.Node {
	return h.P(h.ID("status"), h.Role("status"),
		h.Data("working", l.Pick("Checking…", "検証しています…")),
		h.Data("tally", l.Pick(
			"Files: {all}. Valid {valid}, not valid {invalid}, cannot be confirmed {unknown}, not checked {unread}.",
			"{all} 件：有効 {valid}、無効 {invalid}、判定不能 {unknown}、未検証 {unread}")),
		h.Data("too-large", l.Pick("The file is too large", "ファイルが大きすぎます")),
		h.Data("unreachable", l.Pick("The file could not be sent to the service", "ファイルをサービスに送信できませんでした")),
	)
}

// scriptTemplates are the pieces that the script copies into the results.
func scriptTemplates(l html.Language) g.Node {
	return g.Group{
		h.Template(h.ID("problem"), h.Article(h.Class("report"), h.Header(h.Class("verdict unread"), html.Icon("unread"), h.Div(
			h.H2(g.El("bdi", h.Class("name")), space, h.Span(h.Class("word"))),
			h.P(h.Data("for", "no-signature"), g.Attr("hidden"), l.Text(
				"If its signature came as a separate file, such as a .p7s, drop the two together.",
				"署名が別のファイル（.p7s など）で届いている場合は、両方を一緒にドロップしてください。")),
			h.P(h.Class("small detail"), h.Lang("en")),
		)))),
		h.Template(h.ID("ask-content"), h.Div(h.Class("ask"),
			button(h.Class("primary"), l.Text("Choose the signed document", "署名対象の文書を選ぶ")), space,
			h.Span(h.Class("small"), l.Text("or drop it here", "またはここにドロップ")), space,
			filePicker(),
		)),
		h.Template(h.ID("ask-password"), h.Form(h.Class("ask"),
			h.Label(l.Text("Password", "パスワード"), space, h.Input(h.Type("password"), h.AutoComplete("off"), h.Required())), space,
			h.Button(h.Class("primary"), l.Text("Check", "検証する")),
		)),
		h.Template(h.ID("ask-again"), h.Div(h.Class("ask"), button(l.Text("Try again", "やり直す")))),
		h.Template(h.ID("download"), h.P(h.Class("download"),
			button(h.Data("pdf", l.Pick("Download the PDF as it was signed", "署名時点の PDF をダウンロード")),
				l.Text("Download what is signed", "署名された内容をダウンロード")),
			space, h.Span(h.Role("alert")),
		)),
	}
}
