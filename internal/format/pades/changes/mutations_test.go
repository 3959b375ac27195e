package changes

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

type mutation struct {
	name string
	do   func(*generator)
}

// ordinary are the things that programs do. They give the spellings something to work on.
var ordinary = []mutation{
	{"write again", func(g *generator) { n := g.object(); g.set(n, g.now[n]) }},
	{"write the first page again", func(g *generator) { g.set(3, g.now[3]) }},
	{"validation data", func(g *generator) {
		g.put(1, "/DSS", g.add("<</Certs["+g.add(pick(g, stream("", "der"), showsText))+"]>>"))
	}},
	{"metadata", func(g *generator) { g.trailer = "/Info " + g.add("<</Title(111)>>") }},
}

// mutations vary what an update means.
var mutations = []mutation{
	{"free", func(g *generator) { g.set(g.object(), "") }},
	{"redefine", func(g *generator) {
		g.set(pick(g, g.object(), 29), pick(g, g.now[g.object()], showsText, "null", "<<>>"))
	}},
	{"alias", func(g *generator) { n := g.object(); g.set(n, g.add(g.now[n])) }},
	{"renumber", func(g *generator) { g.rewrite(aReference, func(r string) string { return g.disguise(g.target(r)) }) }},
	{"redirect", func(g *generator) { g.rewrite(aReference, func(string) string { return g.reference() }) }},
	{"make direct", func(g *generator) { g.rewrite(aReference, g.target) }},
	{"make indirect", func(g *generator) { g.rewrite(`\[[^][]*\]|<<[^<>]*>>|\(\w*\)`, g.disguise) }},
	{"retype", func(g *generator) {
		g.rewrite(` \d+\.0\b| \d+\b`, func(n string) string { return pick(g, n+".0", strings.TrimSuffix(n, ".0"), "+"+n[1:], g.disguise(n)) })
	}},
	{"raise a generation", func(g *generator) {
		g.raised = g.object()
		g.set(g.raised, g.now[g.raised])
		for _, num := range sortedNumbers(g.now) {
			if old := " " + ref(g.raised); strings.Contains(g.now[num], old) && g.IntN(4) > 0 {
				g.set(num, strings.ReplaceAll(g.now[num], old, fmt.Sprint(" ", g.raised, " 1 R")))
			}
		}
	}},
	{"encode", func(g *generator) {
		n := pick(g, 4, 15, 19, 20)
		if head, rest, ok := strings.Cut(g.now[n], "\nstream\n"); ok {
			entries := regexp.MustCompile(`^<<|/Length \d+|>>$`).ReplaceAllString(head, "")
			g.set(n, stream(entries+"/Filter "+g.disguise("/ASCIIHexDecode"), fmt.Sprintf("%x>", strings.TrimSuffix(rest, "\nendstream"))))
		}
	}},
	{"compress", func(g *generator) {
		packed, rows := deflate(signedText), deflate("\x00"+signedText)
		predictor := func(n int) string {
			return fmt.Sprintf("/DecodeParms<</Predictor %d/Columns %d>>", n, pick(g, 1, len(signedText), 99))
		}
		hex := func(entries, data string) string {
			return stream("/Filter[/ASCIIHexDecode/FlateDecode]"+entries, fmt.Sprintf("%x", data)+pick(g, ">", "", ">00"))
		}
		g.set(4, pick(g, hex("", packed), hex("", packed[:len(packed)-4]), hex("", packed+deflate(forgedText)),
			stream("/Filter/FlateDecode"+predictor(g.IntN(16)), pick(g, packed, rows)), hex("/DecodeParms[null]", packed)))
		g.log = append(g.log, fmt.Sprintf("%.80s", g.now[4]))
	}},
	{"respell", func(g *generator) {
		n := pick(g, 3, 4, 12, 19, 20, 23)
		p := pick(g, [2]string{"stream\n", "stream"}, [2]string{"stream\n", "stream "}, [2]string{"stream\n", "stream\r"}, [2]string{"stream\n", "stream \r\n"},
			[2]string{"<<", "<</PieceInfo<</A>>"}, [2]string{"<<", "<</Tabs ID "}, [2]string{"<<", "<</M 1-2e"}, [2]string{">>", "/A>>"}, [2]string{" 0 R", "\x000%\rR"})
		g.log = append(g.log, fmt.Sprint(n, p))
		g.set(n, strings.Replace(g.now[n], p[0], p[1], 1))
	}},
	{"a harmless place", func(g *generator) {
		r := g.reference()
		switch g.IntN(4) {
		case 0:
			g.put(1, "/DSS", "<</Certs["+r+"]>>")
		case 1:
			g.put(pick(g, 1, 2, 3), pick(g, "/Metadata", "/PieceInfo", "/Version", "/Extensions", "/Tabs", "/StructTreeRoot"), r)
		case 2:
			g.addField("/Rect[0 0 0 0]/V " + g.add(edit(newTimestamp, "/Prop_Build "+r)))
		default:
			g.trailer = "/Info " + r
		}
		if num, _ := strconv.Atoi(strings.Fields(r)[0]); num < 999 && g.IntN(3) == 0 {
			g.set(num, showsText)
		}
	}},
	{"the trailer", func(g *generator) {
		g.trailer = pick(g, "/Root "+g.disguise(g.now[1]), "/Root "+g.now[1], "/Size 20", "/Size 5000", "/Size 2000000000", "/Size 99.0", "/Encrypt 29 0 R", "/ID[(a)(b)]", "/XRefStm 9.0")
		g.log = append(g.log, g.trailer)
	}},
	{"a widget", func(g *generator) { g.addField(pick(g, "/Rect[0 0 600 800]", "/Rect[9 9 500 9]", "") + g.look()) }},
	{"a widget", func(g *generator) { g.addField("/Rect[0 0 600 800]/V " + g.add(newTimestamp) + g.look()) }},
	{"a widget", func(g *generator) {
		g.addField(pick(g, "/Rect[0 0 0 0]", "/Rect[60 700 60 700]", "/Rect[40 690 200 730]") + "/V " + g.add(pick(g, newTimestamp, newSignature)) + g.look())
	}},
	{"a widget's name", func(g *generator) {
		g.addField("/Rect[0 0 0 0]/V " + g.add(newTimestamp))
		name := regexp.MustCompile(`/T\(s\d+\)`)
		g.set(g.next-1, name.ReplaceAllString(g.now[g.next-1], pick(g, "", "/T()", "/T(first)", "/T(second)", "/T(note)", "/T(note.)", "/T(note.a)", "/T(note\\000)", "/T<feff00730075006d>", "/T<feff001b656e001b006e006f00740065>")))
	}},
	{"a kid", func(g *generator) {
		parent := pick(g, 11, 13)
		g.put(parent, "/Kids", "["+pick(g, "", "25 0 R ")+g.add("<</FT/Sig/T(a)/Parent "+ref(parent)+"/V"+newTimestamp+">>")+"]")
	}},
	{"reorder", func(g *generator) {
		n := pick(g, 7, 7, 8)
		items := regexp.MustCompile(aReference).FindAllString(g.now[n], -1)
		slices.Reverse(items)
		g.set(n, "["+strings.Join(items, " ")+"]")
	}},
	{"round", func(g *generator) {
		g.rewrite(` [1-9]\d*\b`, func(n string) string { return n + pick(g, ".000999", ".00001", ".00000001") })
	}},
	{"hide what is inherited", func(g *generator) {
		g.put(pick(g, 3, 23, 11), pick(g, "/MediaBox", "/Resources", "/DA", "/Rotate"), pick(g, "null", g.add("null"), ref(29)))
	}},
	{"a font", func(g *generator) {
		n := pick(g, 16, 16, 6)
		g.set(n, strings.Replace(g.now[n], "/F1 5 0 R", "/F1 5 0 R/"+pick(g, "F2", "F3")+" "+g.add(strangeFont), 1))
	}},
	{"tag", func(g *generator) {
		g.addField("/Rect[0 0 0 0]/StructParent 1/V " + g.add(newTimestamp))
		kid := pick(g, "<</Type/OBJR/Obj "+ref(g.next-1)+">>", "<</Type/OBJR/Obj "+ref(g.next-1)+">>", "0")
		tag := g.add("<</S/Form/P 25 0 R/Pg 3 0 R/K " + kid + pick(g, "", "/Alt(nine)", "/ActualText(nine)") + ">>")
		g.set(25, "<</Type/StructTreeRoot/K[26 0 R "+tag+"]/ParentTree<</Nums["+pick(g, "0[26 0 R]1 "+tag, "0[26 0 R]1 "+tag, "0["+tag+"]", "0["+tag+"]0[26 0 R]")+"]>>>>")
		if g.IntN(4) == 0 {
			g.put(26, "/ActualText", "(nine)")
		}
	}},
	{"an empty field", func(g *generator) {
		if strings.HasPrefix(g.now[13], "<<") {
			g.set(13, edit(g.now[13], g.look()))
			g.put(13, "/Subtype", "/Widget")
		}
	}},
	{"a list", func(g *generator) {
		if g.IntN(2) == 0 {
			g.set(8, strings.Replace(g.now[8], pick(g, "25 0 R", "29 0 R", "13 0 R"), "", 1))
		} else {
			g.list(pick(g, 7, 8, 8), pick(g, g.reference(), "null", "13 0 R", "25 0 R"))
		}
	}},
	{"bookkeeping", func(g *generator) {
		p := pick(g, [2]string{"/F", "128"}, [2]string{"/F", "130"}, [2]string{"/Ff", "1"}, [2]string{"/Ff", "8192"}, [2]string{"/P", "3 0 R"}, [2]string{"/Type", "/Annot"}, [2]string{"/M", g.reference()})
		g.put(pick(g, 10, 11, 11, 13, 14, 14), p[0], p[1])
	}},
	{"spell out", func(g *generator) {
		p := pick(g, [2]string{"/Rotate", "0"}, [2]string{"/Rotate", "90"}, [2]string{"/CropBox", "[0 0 300 300]"}, [2]string{"/CropBox", "[0 0 600 800]"}, [2]string{"/Resources", "16 0 R"})
		g.put(pick(g, 3, 3, 23), p[0], p[1])
	}},
	{"the form's defaults", func(g *generator) {
		g.set(6, pick(g,
			strings.Replace(g.now[6], "/F1 5 0 R", "/F1 5 0 R/F2 "+g.add(strangeFont), 1), strings.Replace(g.now[6], "5 0 R", g.add(strangeFont), 1),
			"<</Fields 7 0 R/DR<<>>>>", "<</Fields 7 0 R/DA(/F1 30 Tf)>>", edit(rich[6], "/Q 2"), edit(rich[6], "/NeedAppearances true"), rich[6],
			edit(rich[6], "/NeedAppearances "+g.disguise("true"))))
		g.log = append(g.log, g.now[6])
	}},
}

// spellings vary the syntax of a token, within the standard and beyond it. Each
// has a pattern, and what may take the place of a match, which is $0.
var spellings = []struct {
	pattern string
	with    []string
}{
	{` `, []string{"", "\t", "\r", "\r\n", "\n", "\f", "\x00", "\x80", "\xff", "\x0b", "%\n", " %)>>\r", "%\x00\xff\n"}},
	{`/`, []string{" /", "\n/", "% endobj\n/", "\x00/", "\xff/", "//", "{}/"}},
	{`\b\d+\b`, []string{"0$0", "+$0", "--$0", "$0.", "$0.0", "${0}e0", "$0-1", strings.Repeat("0", 20) + "$0", strings.Repeat("0", 300) + "$0"}},
	{`/[A-Z]\w*`, []string{"$0#", "$0#00", "$0\x80", "$0 null$0", "$0 1$0"}},
	{`/C`, []string{"/#43"}},
	{`\(\w`, []string{"$0\\\n", "$0\\\r\n", "$0\\", "$0\r", "$0\\400"}},
	{`\(1`, []string{`(\61`, `(\061`, `(\461`}},
	{`\(111\)`, []string{"<313131>", "<31 31\n31>", "<31\x003131>", "<feff003100310031>"}},
	{`^<<`, []string{
		"<</ 1", "<</A null", "<</Contents\xff29\xff0\xffR null", "<</" + strings.Repeat("n", 300) + " null",
		"<</PieceInfo" + nested(20), "<</PieceInfo" + nested(30), "<</PieceInfo" + nested(70), "<</PieceInfo<</A 99999999999999999999/B-.5/C<0>>>",
		"<</PieceInfo<</A(endobj\\)stream)/B/\x93\xfa#20/C[true null()<>]>>", "<</LastModified(" + strings.Repeat("x", 20000) + ")",
	}},
	{`>>$`, []string{">> ", ">>%", ">>>>", ">> 0 R", "/A>>"}},
}

func nested(depth int) string {
	return strings.Repeat("<</A", depth) + " 1" + strings.Repeat(">>", depth)
}

// respell spells one token of an object in another way.
func (g *generator) respell(num int) {
	s := pick(g, spellings...)
	text := g.now[num]
	head, _, _ := strings.Cut(text, "\nstream")
	pattern := regexp.MustCompile(s.pattern)
	places := pattern.FindAllStringIndex(head, -1)
	if places == nil || strings.Contains(text, "<ABCD>") {
		return
	}
	at := pick(g, places...)
	spelt := string(pattern.ExpandString(nil, pick(g, s.with...), text, at))
	g.log = append(g.log, fmt.Sprintf("in %d, %q spelt %.40q", num, text[at[0]:at[1]], spelt))
	g.set(num, text[:at[0]]+spelt+text[at[1]:])
}
