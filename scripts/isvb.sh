# Run the isvb command, building it first if need be
need_programs
exec "$build/bin/isvb" "$@"
