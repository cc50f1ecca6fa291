package planning

import (
	"testing"

	"cncd/internal/testenv"
)

func TestMain(m *testing.M) {
	testenv.SampleProperties()
	m.Run()
}
