package textfile

import (
	"os"
	"path/filepath"
	"testing"
)

func TestTheFirstLineIsTheSameInEveryEncoding(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pin.txt")
	for name, content := range map[string]string{
		"UTF-8":                 "1あ",
		"two lines":             "1あ\nsecond\n",
		"Notepad":               "\ufeff1あ\r\n",
		"PowerShell":            "\xff\xfe1\x00\x42\x30\r\x00\n\x00",
		"big-endian":            "\xfe\xff\x001\x30\x42",
		"UTF-16 without a mark": "1\x00\x42\x30",
	} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if line, err := FirstLine(path); err != nil || line != "1あ" {
			t.Errorf("%s: %q, %v", name, line, err)
		}
	}
}
