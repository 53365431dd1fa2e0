# Ends the session of an oracle command once its parent is gone or says so.
# Standard input is a pipe: first the session's id, from the command; then either
# a line from the parent, which dismisses the guard, or end of file, which even
# the parent's SIGKILL causes.
read -r session || exit 0
read -r _ && exit 0

# GNU parallel, timeout and mpirun give their jobs process groups of their own.
# Linux shows them by session; elsewhere only the first group can be found.
members() {
	if [ -r /proc/self/stat ]; then
		cat /proc/[0-9]*/stat | sed -n "s/^\([0-9]*\) (.*) [^Z] [0-9]* [0-9]* $session .*/\1/p"
	elif kill -s 0 -- "-$session"; then
		echo "-$session"
	fi
}

kill -s TERM -- $(members)
for pause in 0.02 0.08 0.2 0.2 0.5 0.5 0.5; do
	[ -n "$(members)" ] || break
	sleep "$pause"
done
kill -s KILL -- "-$session" $(members)
