package text

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
)

// Explain returns an error's message, with what packages context, json and strconv
// say in Go's terms put in a user's words.
func Explain(err error) string {
	message := err.Error()
	reword := func(cause error, words string) { message = strings.ReplaceAll(message, cause.Error(), words) }
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, e := range joined.Unwrap() {
			reword(e, Explain(e))
		}
		return message
	}
	reword(context.Canceled, "interrupted")
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		subject := "the JSON"
		if e.Field != "" {
			subject = strconv.Quote(e.Field[strings.LastIndex(e.Field, ".")+1:])
		}
		reword(e, fmt.Sprintf("%s should be %s, not %s", subject, jsonKind(e.Type), jsonValue(e.Value)))
	}
	if e, ok := errors.AsType[*strconv.NumError](err); ok {
		reword(e, "want "+parsedKind(e))
	}
	return message
}

func jsonKind(t reflect.Type) string {
	switch zero := reflect.Zero(t); {
	case zero.CanInt():
		return "a whole number"
	case zero.CanUint():
		return "a whole number from 0 upward"
	case zero.CanFloat():
		return "a number"
	case t.Kind() == reflect.Bool:
		return "true or false"
	case t.Kind() == reflect.String || t == reflect.TypeFor[[]byte]():
		return "a string"
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		return "an array"
	}
	return "an object"
}

// jsonValue rewords "array", "bool" or "number 1.5".
func jsonValue(value string) string {
	if number, ok := strings.CutPrefix(value, "number "); ok {
		return number
	}
	switch value {
	case "bool":
		return "true or false"
	case "array", "object":
		return "an " + value
	}
	return "a " + value
}

func parsedKind(e *strconv.NumError) string {
	switch {
	case e.Err == strconv.ErrRange:
		return "a smaller number"
	case e.Func == "ParseBool":
		return "true or false"
	case e.Func == "ParseUint":
		return "a whole number from 0 upward"
	case e.Func == "ParseInt" || e.Func == "Atoi":
		return "a whole number"
	}
	return "a number"
}
