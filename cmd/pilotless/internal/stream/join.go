package stream

// RegisterJoin adds --join, for a command that takes several sources.
func (f *Flags) RegisterJoin() {
	f.FlagSet.Bool("join", false, "read the sources, in the order given, as the parts of one recording")
}

// Joined returns the sources to open. With --join that is the first alone, and
// the others continue it.
func (f *Flags) Joined(names []string) []string {
	if join, _ := f.FlagSet.GetBool("join"); join {
		f.Options.Join = names[1:]
		return names[:1]
	}
	return names
}
