package archive_test

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/longsig/longsig/archive"
)

const invoiceTable = "path,日付,金額,取引先\n請求/表1.pdf,2026/4/1,\"1,200\",㈱髙橋\nb.pdf,,５００,\n"

func encoded(e encoding.Encoding, text string) string {
	b, _ := e.NewEncoder().String(text)
	return b
}

func TestMetadataIsReadAsSpreadsheetsSaveIt(t *testing.T) {
	const want = "請求/表1.pdf map[取引先:㈱髙橋 日付:2026/4/1 金額:1,200]; b.pdf map[金額:５００]; "
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(invoiceTable) }
	for name, file := range map[string]string{
		"plain":                     invoiceTable,
		"a BOM":                     "\ufeff" + invoiceTable,
		"Shift_JIS and backslashes": encoded(japanese.ShiftJIS, with("\n", "\r\n", "請求/", `.\請求\`)),
		"UTF-16 and tabs":           encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), with("1,2", "1,2", ",", "\t")),
		"semicolons":                "sep=;\n" + with(`"1,200"`, "1,200", ",", ";"),
		"a title":                   "\"4月\" の請求書,,,\npath\n,,,\n" + invoiceTable,
		"empty rows and columns":    "," + with("\n", ",,\n\n,,,,\n,"),
		"spaces and old line ends":  with("\n", " \r", "path,", "ＰＡＴＨ , ", `,"`, `, "`),
		"the table twice":           invoiceTable + invoiceTable,
		"a formula for text":        with("５００", `="５００"`),
	} {
		rows, err := archive.ReadMetadata(strings.NewReader(file))
		got := ""
		for _, row := range rows {
			got += fmt.Sprint(row.Path, " ", row.Meta, "; ")
		}
		if err != nil || got != want {
			t.Errorf("%s: %s%v", name, got, err)
		}
	}
}

func TestMetadataThatCouldBeMisreadIsRefused(t *testing.T) {
	for file, want := range map[string]string{
		"":                                  `a column "path"`,
		"file,amount\na,1":                  `a column "path"`,
		"PK\x03\x04":                        "workbook",
		"path,name\na,M\xfcller":            "UTF-8",
		"path,name\na,\x82\xa0\nb,\xf0\x40": "line 3",
		"Title\n\npath,amount\na,1,200":     `line 4 has the value "200"`,
		"path,amount,Amount\na,1,2":         `"Amount" twice`,
		"path,note\na,\"open\nb,x\n":        "line 2",
		"path,amount\na,1\n,1":              "line 3 has no path",
		"path,amount\na,1\n./a,2":           "lines 2 and 3",
		"path,date\na,1/4/2026":             `line 2 has the date "1/4/2026"`,
		"path,date\na,26/4/1":               `line 2 has the date "26/4/1"`,
		"path,取引日\na,46113":                 "count of days",
		"path,amount\na,300-":               "dash",
		"path,amount\na,#REF!":              "spreadsheet's error",
		"path;amount\na;1.200":              `line 2 has the number "1.200"`,
	} {
		if _, err := archive.ReadMetadata(strings.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
}

func FuzzReadMetadata(f *testing.F) {
	f.Add(invoiceTable)
	f.Add("t\n\npath;a\n\"x\ny\";5\" disk\n")
	f.Fuzz(func(t *testing.T, file string) {
		rows, _ := archive.ReadMetadata(strings.NewReader(file))
		for i, row := range rows {
			if row.Path == "" || i > 0 && row.Line <= rows[i-1].Line {
				t.Errorf("%+v", rows)
			}
		}
	})
}
