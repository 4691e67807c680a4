# Load a server with 64 clients for 60 (or SECONDS) seconds, checking answers and memory
need_programs
need_python test
PYTHONPATH=$root/tests "$venv/bin/python" "$root/tests/server/soak.py" "$@"
