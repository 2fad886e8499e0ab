//go:build !linux

package ptt

// holdLinesOnClose does nothing here: the driver decides what closing does.
func holdLinesOnClose(string) {}
