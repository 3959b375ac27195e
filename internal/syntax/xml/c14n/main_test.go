package c14n

import (
	"testing"

	"github.com/longsig/longsig/internal/syntax/xml/xmltest"
)

func TestMain(m *testing.M) { xmltest.RunSeeded(m) }
