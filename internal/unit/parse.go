package unit

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// ParseBool reads true or false.
func ParseBool(text string) (bool, error) { return strconv.ParseBool(text) }

// ParseNumber reads a finite number.
func ParseNumber(text string) (float64, error) {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return v, nil
}

// ParseDuration reads a time, such as 20ms.
func ParseDuration(text string) (time.Duration, error) { return time.ParseDuration(text) }

// ParseRate reads a data rate, such as 64kbps.
func ParseRate(text string) (Rate, error) {
	v, err := ParseNumber(strings.TrimSuffix(text, "kbps"))
	return Rate(v * 1000), err
}

// ParseShare reads a percentage.
func ParseShare(text string) (Share, error) {
	v, err := ParseNumber(strings.TrimSuffix(text, "%"))
	return Share(v / 100), err
}

// ParseMeters reads a distance.
func ParseMeters(text string) (Meters, error) {
	v, err := ParseNumber(strings.TrimSuffix(text, "m"))
	return Meters(v), err
}
