package changes

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
)

func box(entries, place string) string {
	return stream("/Subtype/Form/BBox[0 0 600 800]"+entries, place+" 60 60 re f")
}

// rich adds to the signed letter a seal, a value that viewers draw, two layers
// of which one is off, an image, and a second page with the same resources.
var rich = signed.With(objects{
	1:  edit(signed[1], "/OCProperties<</OCGs[17 0 R 18 0 R]/D<</OFF[18 0 R]>>>>/Metadata 24 0 R"),
	2:  "<</Type/Pages/Kids[3 0 R 23 0 R]/Count 2/MediaBox[0 0 600 800]/Resources 16 0 R>>",
	3:  "<</Type/Page/Parent 2 0 R/Contents[4 0 R 19 0 R]/Resources 16 0 R/Annots 8 0 R>>",
	10: "<</FT/Sig/T(first)/Subtype/Widget/Rect[300 400 400 420]/V 9 0 R/AP<</N 15 0 R>>>>",
	11: "<</FT/Tx/T(note)/Subtype/Widget/Rect[50 600 150 620]/V(111)>>",
	16: "<</Font<</F1 5 0 R>>/XObject<</X 20 0 R/Y 21 0 R/I 22 0 R>>/Properties<</On 17 0 R/Off 18 0 R>>/ExtGState<</G<</ca 0.5>>>>>>",
	17: "<</Type/OCG/Name(layer)>>",
	18: "<</Type/OCG/Name(layer)>>",
	19: stream("", "/G gs /X Do /Y Do /OC/On BDC 9 99 60 60 re f EMC /OC/Off BDC 99 99 60 60 re f EMC 60 0 0 60 400 9 cm /I Do"),
	20: box("", "200 200"),
	21: box("/OC 18 0 R", "300 200"),
	22: stream("/Subtype/Image/Width 1/Height 1/BitsPerComponent 8/ColorSpace/DeviceGray", "a"),
	23: "<</Type/Page/Parent 2 0 R/Contents 19 0 R>>",
	24: stream("/Type/Metadata/Subtype/XML", "<x/>"),
})

func alter(num int, old, new string) string { return strings.Replace(rich[num], old, new, 1) }

// tagged marks the first line as content of a structure element.
var tagged = objects{
	1:  edit(rich[1], "/StructTreeRoot 25 0 R/MarkInfo<</Marked true>>"),
	3:  edit(rich[3], "/StructParents 0"),
	4:  stream("", "/P<</MCID 0>>BDC "+signedText+" EMC"),
	25: "<</Type/StructTreeRoot/K[26 0 R]/ParentTree<</Nums[0[26 0 R]]>>>>",
	26: "<</S/P/P 25 0 R/Pg 3 0 R/K 0>>",
}

// preparations are what the author of a file may do before having it signed.
// 25 and 26 are theirs, and 29 is never defined.
var preparations = []objects{
	{}, {}, {}, {},
	{3: alter(3, "19 0 R", "19 0 R 29 0 R")},
	{1: alter(1, "24 0 R", "29 0 R")},
	{1: alter(1, "24 0 R", "4 0 R")},
	{24: stream("", "\n4 0 obj\n"+showsText+"\nendobj\n")},
	{24: stream("", "\n4 0 obj\n"+showsText+"\nendobj\n"), 8: alter(8, "[", "[29 0 R ")},
	{25: "<</Subtype/Square/Rect[9 300 99 400]/IC[0] 1>>", 26: stream("/BBox[0 0 9 9] 1", "0 0 9 9 re f")},
	{25: "<</Subtype/Square/Rect[9 300 99 400]/IC[0] 1>>", 8: alter(8, "]", " 25 0 R]")},
	{25: "<</Type/Pages/Rotate 90/CropBox[0 0 300 300]>>", 3: alter(3, "2 0 R", "25 0 R")},
	{13: alter(13, "/Widget", "/Square/IC[0]")},
	{13: "<</FT/Sig/T(second)/Subtype/Line/Rect[0 0 0 0]/L[0 0 500 500]/C[0]>>", 8: alter(8, " 13 0 R", "")},
	{14: "<</Subtype/Square/Rect[9 300 99 400]/IC[0]/F 2.0>>"},
	{14: edit(rich[14], "/Type/OCMD/OCGs[18 0 R]/P/AllOff"), 21: alter(21, "18 0 R", "14 0 R")},
	{14: "<</Subtype/FreeText/Rect[9 300 199 400]/Contents(111)/DA(/F2 40 Tf)>>"},
	{7: "[10 0 R 13 0 R]", 8: "[10 0 R 13 0 R]"},
	{7: "[10 0 R]", 8: "[10 0 R<</Subtype/FreeText/Rect[9 300 199 400]/Contents(111)/DA(/F1 40 Tf)>>]"},
	{7: "[10 0 R]", 1: alter(1, "/AcroForm 6 0 R", "/AcroForm<</Fields 7 0 R>>")},
	{11: edit(rich[11], "/AP<<>>/DA(/F2 18 Tf)")},
	{11: edit(rich[11], "/DA(/F#32 18 Tf)")},
	{11: "<</FT/Btn/Ff 65536/T(note)/Subtype/Widget/Rect[50 600 150 620]/MK<</CA(111)>>/DA(/F2 18 Tf)>>"},
	{11: "<</FT/Ch/T(note)/Subtype/Widget/Rect[50 600 150 620]/Opt[(111)]/DA(/F2 18 Tf)>>"},
	{11: edit(rich[11], "/Ff 8192.0")},
	{6: edit(rich[6], "/NeedAppearances true")},
	{6: "<</Fields 7 0 R>>", 11: edit(rich[11], "/DA(/F1 18 Tf)")},
	{22: alter(22, "Component 8", "Component 8.0")},
	{3: alter(3, "19 0 R", "19 0R")},
	{3: alter(3, "<<", "<</Rotate\xff90\xff/A 1")},
	{3: edit(rich[3], "/CropBox null"), 2: edit(rich[2], "/CropBox[0 0 500 750]")},
	{20: box("/Matrix[1 0 0 1 0 -1000000]/BBox[0 0 600 2000000]", "200 1000200")},
	{25: alter(11, "111", "999"), 7: alter(7, "]", " 25 0 R]"), 6: edit(rich[6], "/NeedAppearances true")},
	{6: "<</Fields 7 0 R/DR 16 0 R/DA(/F1 9 Tf)>>"},
	{6: "<</Fields 7 0 R/DR 16 0 R/DA(/F1 9 Tf)>>", 4: stream("", strings.Replace(signedText, "/F1", "/F#32", 1))},
	{15: stream("/Subtype/Form/BBox[0 0 100 20]", "BT /F2 18 Tf (111) Tj ET")},
	{3: alter(3, "/Resources", "/Contents\xff33\xff0\xffR null/Resources")},
	{3: alter(3, "19 0 R", "19 0 R 32.0 0 R 33.0 0 R")},
	{11: "<</T(note)/V(111)/Kids[25 0 R]>>", 25: "<</FT/Tx/Parent 11 0 R/Subtype/Widget/Rect[50 600 150 620]>>", 8: alter(8, "11 0 R", "25 0 R")},
	tagged, tagged,
}

// generator makes a signed file and updates to it.
type generator struct {
	*rand.Rand
	// now is the document so far, and update what the present update lists.
	now, update objects
	trailer     string
	next        int
	// raised is an object whose generation the update raises, or zero.
	raised int
	log    []string
}

func pick[T any](g *generator, from ...T) T { return from[g.IntN(len(from))] }

func sortedNumbers(o objects) []int { return slices.Sorted(maps.Keys(o)) }

func ref(num int) string { return fmt.Sprint(num, " 0 R") }

func (g *generator) files() [][]byte {
	n := g.IntN(len(preparations))
	g.now, g.next = rich.With(preparations[n]), 32
	g.log = []string{fmt.Sprint("preparation ", n)}
	var files [][]byte
	if layout := g.IntN(5); layout < 2 {
		loose := maps.Clone(g.now)
		delete(loose, 5)
		delete(loose, 18)
		g.log = append(g.log, "signed with an object stream")
		files = append(files, withObjectStream([]byte("%PDF-1.7\n"), loose, objects{5: g.now[5], 18: g.now[18]}, 30, "", layout == 0))
	} else {
		files = append(files, pdftest.File(g.now))
	}
	if g.IntN(4) == 0 { // the author's own spelling of the frame
		files[0] = g.smudge(files[0], bytes.LastIndex(files[0], []byte("endobj")))
	}
	for range pick(g, 1, 1, 2) {
		g.update, g.trailer, g.raised = objects{}, "", 0
		for range pick(g, 1, 1, 2) {
			m := pick(g, pick(g, mutations, mutations, ordinary)...)
			g.log = append(g.log, m.name)
			m.do(g)
		}
		value := pick(g, "", "", newTimestamp, newSignature)
		if value != "" {
			g.addField("/Rect[0 0 0 0]/V " + g.add(value))
		}
		for len(g.update) > 0 && g.IntN(3) == 0 {
			g.respell(pick(g, sortedNumbers(g.update)...))
		}
		before := files[len(files)-1]
		files = append(files, g.smudge(g.write(before), len(before)))
	}
	return files
}

func (g *generator) write(file []byte) []byte {
	if g.raised == 0 && g.IntN(5) == 0 {
		packed := objects{}
		for num, text := range g.update {
			if strings.HasSuffix(text, ">>") && !strings.Contains(text, "/Contents<") {
				packed[num] = text
				delete(g.update, num)
			}
		}
		g.next += 2
		g.log = append(g.log, "an object stream")
		return withObjectStream(file, g.update, packed, g.next-2, g.trailer, g.IntN(2) == 0)
	}
	out := pdftest.Append(file, g.update, g.trailer)
	if at := bytes.LastIndex(out, fmt.Appendf(nil, "\n%d 0 obj", g.raised)) + 1; at >= len(file) {
		copy(out[at:], fmt.Sprint(g.raised, " 1"))
		out = bytes.Replace(out, fmt.Appendf(nil, "%010d 00000 n", at), fmt.Appendf(nil, "%010d 00001 n", at), 1)
	}
	return out
}

// smudges are odd spellings in an update's frame. Those of another length lie
// in its last section, so that no offset moves.
var smudges = [][2]string{
	{"/W[1 2 1]", "/W[1. 2 1]"}, {"/Index[", "/Index[2000000000 0 "}, {"/Index[", "/Index[1.0 0 "}, {"/Index[", "/DecodeParms 5 0 R/Index["},
	{"xref\n0 1", "xref0 1"}, {"xref\n0 1", "xref\n2000000000 0\n0 1"}, {"xref\n0 1\n0000000000", "xref\n1 1\n0000000007"},
	{" f \n", " f"}, {" n \n", " n"}, {"65535 f", "99999999999 f"}, {"trailer\n", "trailer%\n"},
	{"startxref\n", "startxref%\n"}, {"startxref\n", "startxref\x00"}, {"startxref\n", "startxref" + strings.Repeat(" ", 1100)},
	{"obj\n", "obj0"}, {"obj\n/", "obj /"}, {"endobj\n", "      \n"}, {" 0 obj\n", " 0obj \n"}, {"\nendobj\n3", "\n      \x003"},
	{" 00000 n \n", " 0 n % f \n"}, {" 00000 n \n", " 00000 n\n"}, {" 00000 n \n", " 00000 n\r\n"}, {" 00000 n \n", "  0000 n \n"},
	{"xref\n0 1\n", "xref\r\n0 1 \r\n"}, {"xref\n0 1\n", "xref 0 1 "}, {"trailer\n", "\ntrailer"}, {"%%EOF\n", "%%EOF"}, {"\nstartxref", "%\xff\nstartxref"},
	{"/Prev ", "/Prev +"}, {"/Prev ", "/Prev 00"}, {"/Size ", "/XRefStm 0/Size "}, {"\nendobj\n", "endobj \n"}, {" 0 obj\n", " 0 obj "},
}

func (g *generator) smudge(file []byte, from int) []byte {
	s := pick(g, smudges...)
	at := bytes.LastIndex(file, []byte(s[0]))
	if at < from || g.IntN(3) > 0 {
		return file
	}
	g.log = append(g.log, fmt.Sprintf("smudge %.30q", s))
	return slices.Concat(file[:at], []byte(s[1]), file[at+len(s[0]):])
}

func (g *generator) set(num int, text string) { g.now[num], g.update[num] = text, text }

func (g *generator) add(text string) string {
	g.set(g.next, text)
	g.next++
	return ref(g.next - 1)
}

func (g *generator) object() int { return pick(g, sortedNumbers(g.now)...) }

// disguise returns a reference to the text, which may be a flawed one.
func (g *generator) disguise(text string) string {
	r := g.add(text)
	switch g.IntN(4) {
	case 0:
		return g.add(r)
	case 1:
		return strings.Replace(r, " 0 ", " 1 ", 1)
	}
	return r
}

// put gives a dictionary an entry, in place of a simple one under the same key.
func (g *generator) put(num int, key, value string) {
	if text := g.now[num]; strings.HasPrefix(text, "<<") {
		g.log = append(g.log, fmt.Sprint(num, " ", key, " ", value))
		g.set(num, edit(regexp.MustCompile(key+`( \d+ 0 R| [\w.]+|/\w+)`).ReplaceAllString(text, ""), key+" "+value))
	}
}

// rewrite replaces one match of the pattern, anywhere but in the data of a stream.
func (g *generator) rewrite(pattern string, with func(match string) string) {
	var places [][3]int
	re := regexp.MustCompile(pattern)
	for _, num := range sortedNumbers(g.now) {
		head, _, _ := strings.Cut(g.now[num], "\nstream")
		for _, at := range re.FindAllStringIndex(head, -1) {
			places = append(places, [3]int{num, at[0], at[1]})
		}
	}
	if places != nil {
		p := pick(g, places...)
		text := g.now[p[0]]
		new := with(text[p[1]:p[2]])
		g.log = append(g.log, fmt.Sprintf("in %d, %s to %.40s", p[0], text[p[1]:p[2]], new))
		g.set(p[0], text[:p[1]]+" "+new+" "+text[p[2]:])
	}
}

func (g *generator) target(reference string) string {
	num, _ := strconv.Atoi(strings.Fields(reference)[0])
	return g.now[num]
}

// list puts an item at either end of an array.
func (g *generator) list(num int, item string) {
	if text := g.now[num]; strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		g.set(num, pick(g, "["+item+" "+text[1:], text[:len(text)-1]+" "+item+"]"))
	}
}

func (g *generator) addField(entries string) {
	r := g.add(fmt.Sprintf("<</FT/Sig/T(s%d)/Subtype/Widget%s>>", g.next, entries))
	g.list(7, r)
	g.list(8, r)
}

// reference names any object, or one that is missing, damaged or of another generation.
func (g *generator) reference() string {
	return pick(g, ref(g.object()), ref(g.object()), ref(25), ref(26), ref(29), ref(999), "4 1 R")
}

// look returns entries that may or may not make a widget show something.
func (g *generator) look() string {
	form := func(entries, content string) string {
		return "/AP<</N " + g.add(stream("/Subtype/Form/BBox[0 0 600 800]"+entries, content)) + ">>"
	}
	var look string
	switch g.IntN(9) {
	case 0:
		look = form("", pick(g, "", "q 0 0 1 1 re W n", "Q Q 0 0 1 1 re W n", "/OC/Off BDC", "EMC", "/G gs", "BT 7 Tr ET", "/X Do"))
	case 1:
		look = form("/Resources<</XObject<</X "+g.disguise(appearance(""))+">>>>", "/X Do")
	case 2:
		look = form("/Filter "+g.disguise("/ASCII85Decode"), "0 0 99 99 re f "+base85(""))
	case 3:
		look = pick(g, "/AP<</N %s>>", "/AP %s", "/MK %s", "/Parent %s", "/Kids[%s]", "/OC %s", "/P %s")
		look = fmt.Sprintf(look, g.reference())
	case 4:
		look = pick(g, "/MK<</BC[0]>>", "/Border[0 0 9]", "/BS<</W 9>>", "/DA(/F1 9 Tf)/Contents(9)", "/Parent<</FT/Tx/V(9)>>", "/F 24")
	case 5:
		look = form("/Resources<</XObject<</A 20 0 R/B "+g.add(appearance(""))+">>>>", pick(g, "/A /B Do", "/B Do", "q 2 0 0 2 0 0 cm /B Do Q"))
	case 6:
		look = "/AP " + pick(g, "<<>>", "<</N<<>>>>", "<</D 20 0 R>>", g.add(stream("/N 20 0 R", "")))
	case 7:
		box := pick(g, "", "/BBox[0 0 0 0]", "/BBox[0 0 600 800]", "/BBox[0 0 600 800]/Matrix[0 0 0 0 0 0]")
		look = "/AP<</N " + g.add(stream("/Subtype/Form/Resources 16 0 R"+box, pick(g, "", signedText+" /X Do"))) + ">>"
	}
	g.log = append(g.log, look)
	return look
}

const (
	aReference  = `\d+ 0 R`
	strangeFont = "<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding<</Differences[49/W]>>>>"
)
