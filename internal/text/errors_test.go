package text

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"testing"
)

func TestExplainRewordsEveryCause(t *testing.T) {
	var point struct{ Counts struct{ Lost int } }
	_, number := strconv.ParseFloat("x", 64)
	err := errors.Join(
		fmt.Errorf("a: %w", json.Unmarshal([]byte(`{"Counts": {"Lost": [1]}}`), &point)),
		fmt.Errorf("b: %w", json.Unmarshal([]byte(`true`), &point)),
		fmt.Errorf("c: %w", number),
		fmt.Errorf("d: %w", errors.Join(context.Canceled, errors.New("disk full"))),
	)
	want := `a: "Lost" should be a whole number, not an array
b: the JSON should be an object, not true or false
c: want a number
d: interrupted
disk full`
	if got := Explain(err); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
